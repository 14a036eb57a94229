//! `--verify`: checkers of each stage's result.
//!
//! They use no rules and none of the allocator's facts, so they catch unsound rules as well as bugs.

mod allocation;
mod barriers;
mod calls;
mod fault;
mod frame;
mod graph;
mod guards;
mod liveness;
mod order;
mod renaming;
mod rewrites;
mod temporaries;
#[cfg(test)]
mod tests;
mod touches;
mod types;

use index_vec::IndexVec;

use crate::allocate::Allocated;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::ids::{Function, Site};
use crate::base::source::Span;
use crate::emit::item::Orders;
use crate::ir::{Callee, Form, Hooks, Procedure, Tables};
use crate::machine::Machine;
use crate::machine::target::Target;
use crate::ssa::{Code, Renaming};
use calls::Callees;
use fault::{Fault, Verdict};
use graph::Graph;

pub struct Verifier<'a> {
    tables: &'a Tables,
    callees: Callees,
    sites: &'a IndexVec<Site, Span>,
    /// Whether the user gave rules, which are then the likelier cause.
    blames_rules: bool,
}

impl<'a> Verifier<'a> {
    /// A verifier for `procedures`, and for what later stages make of them.
    pub fn new(
        tables: &'a Tables,
        procedures: &[Procedure],
        sites: &'a IndexVec<Site, Span>,
        blames_rules: bool,
    ) -> Self {
        Self { tables, callees: Callees::new(tables, procedures), sites, blames_rules }
    }

    pub fn procedure(&self, stage: &str, form: Form, procedure: &Procedure) -> Result<()> {
        self.report(stage, procedure.function, self.ir(procedure, form, false).map(drop))
    }

    /// Checks what a pass has left.
    pub fn code(&self, pass: &str, code: &Code) -> Result<()> {
        let graph = guards::form(code).and_then(|()| self.ir(&code.to_procedure(), Form::Ssa, false));
        self.report(pass, code.function, graph.and_then(|graph| guards::check(code, &graph, self.tables)))
    }

    pub fn renaming(&self, pass: &str, function: Function, renaming: &Renaming) -> Result<()> {
        self.report(pass, function, renaming::check(renaming))
    }

    pub fn lowered(&self, procedure: &Procedure) -> Result<()> {
        let graph = self.ir(procedure, Form::Plain, true);
        let verdict = graph.and_then(|graph| barriers::check(procedure, &graph, self.tables, &self.callees));
        self.report("lower", procedure.function, verdict)
    }

    /// Checks that the entry points have code, and that no recursion avoids the functions that check the stack.
    pub fn call_graph(&self, checks_stack: &IndexVec<Function, bool>) -> Result<()> {
        let Hooks { start, new_stack, stack_overflow, .. } = self.tables.hooks;
        for entry in [start, new_stack, stack_overflow] {
            if self.callees.signature(Callee::Function(entry)).is_none() {
                return Err(self.error("effects", entry, "it is an entry point, but has no code").into());
            }
        }
        // An indirect call passes its dispatcher by, so a check there does not count.
        let checks = checks_stack.iter().zip(&self.tables.signatures).map(|(&checks, it)| checks && it.slot.is_none());
        self.callees.unchecked_cycle(&checks.collect()).map_or(Ok(()), |(function, site)| {
            let message = "it can recur without a check of the stack".into();
            self.report("effects", function, Err(Fault { site, message }))
        })
    }

    /// The allocator must have kept the code that it started from.
    pub fn allocation(&self, allocated: &Allocated, target: &Target) -> Result<()> {
        let verdict = frame::check(allocated, target, self.tables, &self.callees)
            .and_then(|()| allocation::check(allocated, &target.registers));
        self.report("allocate", allocated.code.function, verdict)
    }

    /// Scheduling, delay slots and peephole rules must have kept what the allocated code does.
    pub fn order(&self, orders: &Orders, allocated: &Allocated, machine: &Machine) -> Result<()> {
        let touches: Vec<_> = orders.first.iter().map(|item| touches::of(item.deed, allocated, machine)).collect();
        let (target, site) = (&machine.target, allocated.code.site);
        let verdict = order::check(orders, &touches, target, site)
            .and_then(|()| rewrites::check(orders, &touches, target, site))
            .and_then(|()| touches::check_known(&orders.first, &touches, &target.registers, site));
        self.report("emit", allocated.code.function, verdict)
    }

    fn ir(&self, procedure: &Procedure, form: Form, is_lowered: bool) -> Verdict<Graph> {
        let graph = Graph::new(procedure, form)?;
        types::check(procedure, self.tables, &self.callees, is_lowered)?;
        temporaries::check(procedure, &graph, form, &self.callees)?;
        Ok(graph)
    }

    fn report(&self, stage: &str, function: Function, verdict: Verdict) -> Result<()> {
        verdict.map_err(|Fault { site, message }| {
            self.error(stage, function, &message)
                .label(self.sites[site], "--verify found it in the code for this")
                .into()
        })
    }

    fn error(&self, stage: &str, function: Function, message: &str) -> Diagnostic {
        let what = format!("after stage `{stage}`, in function `{}`: {message}", self.tables.signatures[function].name);
        if self.blames_rules {
            Diagnostic::failure(format!("the rules are unsound: {what}"))
                .help("if this also happens without --rules, it is a bug in tigerc")
        } else {
            Diagnostic::new(Kind::Internal, format!("internal error {what}")).help("this is a bug in tigerc")
        }
    }
}
