//! What a caller may rely on, from a call graph of the verifier's own.

use index_vec::{IndexVec, index_vec};

use crate::base::ids::{Function, Site};
use crate::ir::{Action, Callee, Procedure, Service, Tables, Ty};

struct Known {
    site: Site,
    parameters: Vec<Ty>,
    result: Option<Ty>,
}

pub struct Callees {
    known: IndexVec<Function, Option<Known>>,
    callers: IndexVec<Function, Vec<Function>>,
    collects: IndexVec<Function, bool>,
}

impl Callees {
    pub fn new(tables: &Tables, procedures: &[Procedure]) -> Self {
        let count = tables.signatures.len();
        let mut callees = Self {
            known: std::iter::repeat_with(|| None).take(count).collect(),
            callers: index_vec![Vec::new(); count],
            collects: index_vec![false; count],
        };
        let mut collecting = Vec::new();
        for procedure in procedures {
            let parameters = procedure.parameters.iter().map(|&temp| procedure.temps[temp].ty).collect();
            let function = procedure.function;
            callees.known[function] = Some(Known { site: procedure.site, parameters, result: procedure.result });
            let called =
                procedure.blocks.iter().flat_map(|block| block.calls()).filter_map(|call| call.callee.function());
            called.for_each(|callee| callees.callers[callee].push(function));
            let allocates = procedure.statements().any(|(_, stm)| matches!(stm.action, Action::New(..)));
            collecting.extend((allocates || tables.signatures[function].collects).then_some(function));
        }
        while let Some(function) = collecting.pop() {
            if !std::mem::replace(&mut callees.collects[function], true) {
                collecting.extend(&callees.callers[function]);
            }
        }
        callees
    }

    /// The types of the parameters and the result. `None` for a function that has no code.
    pub fn signature(&self, callee: Callee) -> Option<(&[Ty], Option<Ty>)> {
        Some(match callee {
            Callee::Function(function) => self.known[function].as_ref().map(|it| (&it.parameters[..], it.result))?,
            Callee::Service(Service::Read | Service::Write) => (&[Ty::Int, Ty::Word, Ty::Int], Some(Ty::Int)),
            Callee::Service(Service::Exit) => (&[Ty::Int], None),
            Callee::Service(Service::Memory) => (&[Ty::Word], Some(Ty::Word)),
        })
    }

    pub fn collects(&self, callee: Callee) -> bool {
        callee.function().is_some_and(|function| self.collects[function])
    }

    pub fn is_safepoint(&self, action: &Action) -> bool {
        matches!(action, Action::New(..)) || matches!(action, Action::Call(_, call) if self.collects(call.callee))
    }

    /// A function on a cycle of calls in which none checks the stack.
    pub fn unchecked_cycle(&self, checks_stack: &IndexVec<Function, bool>) -> Option<(Function, Site)> {
        let mut is_done = checks_stack.clone();
        let mut is_open: IndexVec<Function, bool> = index_vec![false; is_done.len()];
        let mut stack: Vec<_> = is_done.indices().map(|function| (function, false)).collect();
        while let Some((function, is_leaving)) = stack.pop() {
            if is_leaving {
                is_done[function] = true;
            } else if !is_done[function] {
                if std::mem::replace(&mut is_open[function], true) {
                    return Some((function, self.known[function].as_ref()?.site));
                }
                stack.push((function, true));
                stack.extend(self.callers[function].iter().map(|&caller| (caller, false)));
            }
        }
        None
    }
}
