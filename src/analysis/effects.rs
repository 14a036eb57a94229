//! What calls may do, from the `call_graph` and `effects` groups.

use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::base::diagnostic::Result;
use crate::base::ids::{Class, Function};
use crate::ir::{Action, Callee, Module, Procedure, RAW, Storage, Tables, Tree, Ty};
use crate::rules::{Rules, call_graph, effects};

pub struct Effects {
    pub reachable: IndexVec<Function, bool>,
    pub may_collect: IndexVec<Function, bool>,
    pub checks_stack: IndexVec<Function, bool>,
    /// The classes that a call may write, sorted.
    writes: IndexVec<Function, Vec<Class>>,
    /// The variables in memory that a call may read or write, sorted.
    touches: IndexVec<Function, Vec<Class>>,
    /// The rules gave up on these, so a call may read or write anything in `stored`.
    opaque: IndexVec<Function, bool>,
    stored: Vec<Class>,
    /// Nothing ever loads the class.
    pub unread: IndexVec<Class, bool>,
    /// A global that only the program's body mentions.
    pub private: IndexVec<Class, bool>,
}

/// The runtime functions that lowering will make a statement call.
fn implied_callee(action: &Action, tables: &Tables) -> Option<Function> {
    match action {
        Action::New(_, record) if record.size > tables.max_inline_record() => Some(tables.hooks.allocate),
        Action::New(..) => Some(tables.hooks.refill),
        Action::Check(..) => Some(tables.hooks.fail_at),
        Action::Store(place, _) if tables.is_heap_reference(*place) => Some(tables.hooks.remember),
        _ => None,
    }
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

fn invocations(module: &Module) -> Vec<(Function, Function)> {
    let of = |procedure: &Procedure| {
        let direct = procedure.blocks.iter().flat_map(|block| block.calls()).filter_map(|call| call.callee.function());
        let implied = procedure.statements().filter_map(|(_, stm)| implied_callee(&stm.action, &module.tables));
        distinct(direct.chain(implied).map(|callee| (procedure.function, callee)))
    };
    module.procedures.par_iter().flat_map_iter(of).collect()
}

/// Reachability and recursion.
pub fn call_graph(module: &Module, rules: Rules) -> Result<(Vec<(Function, Function)>, call_graph::Derived)> {
    let hooks = module.tables.hooks;
    let invokes = invocations(module);
    let entry_point = [hooks.start, hooks.new_stack, hooks.stack_overflow].map(|function| (function,)).to_vec();
    let facts =
        call_graph::Facts { call_order: postorder(&invokes, hooks.start), invokes: invokes.clone(), entry_point };
    Ok((invokes, rules.derive(facts)?))
}

/// Numbers the functions that `root` leads to in depth-first postorder.
fn postorder(invokes: &[(Function, Function)], root: Function) -> Vec<(Function, i32)> {
    let mut unvisited: FxHashMap<_, _> = invokes.chunk_by(|a, b| a.0 == b.0).map(|calls| (calls[0].0, calls)).collect();
    let mut order = Vec::new();
    let mut stack = Vec::from_iter(unvisited.remove_entry(&root));
    while let Some((function, calls)) = stack.pop() {
        match calls {
            [] => order.push((function, order.len() as i32)),
            [(_, callee), rest @ ..] => {
                stack.extend([Some((function, rest)), unvisited.remove_entry(callee)].into_iter().flatten())
            }
        }
    }
    order
}

impl Effects {
    pub fn new(module: &Module, rules: Rules) -> Result<Self> {
        let tables = &module.tables;
        let functions = |members: &[(Function,)]| {
            let mut set = index_vec![false; tables.signatures.len()];
            members.iter().for_each(|&(function,)| set[function] = true);
            set
        };
        let (mut invokes, graph) = call_graph(module, rules)?;
        let reachable = functions(&graph.reachable);
        invokes.retain(|&(caller, _)| reachable[caller]);
        let mut facts = effects::Facts { invokes, main_function: vec![(tables.main,)], ..Default::default() };
        facts.tiny_thresholds = tables.thresholds.fact();
        let procedures = module.procedures.par_iter().filter(|procedure| reachable[procedure.function]);
        for (procedure, classes) in procedures.map(|procedure| (procedure, accesses(procedure))).collect::<Vec<_>>() {
            describe(&mut facts, procedure, classes, tables);
        }
        for (class, info) in tables.classes.iter_enumerated() {
            match info.storage {
                Storage::Global => facts.global_class.push((class,)),
                Storage::Frame => facts.frame_class.push((class,)),
                Storage::Fixed => facts.fixed_class.push((class,)),
                Storage::Heap | Storage::Raw => {}
            }
            facts.pinned_class.extend(info.pinned.then_some((class,)));
        }
        let hooks = tables.hooks;
        // Lowering adds the loads of these.
        facts.pinned_class.extend(
            [hooks.heap_next, hooks.heap_limit, hooks.nursery_base, hooks.nursery_size].map(|global| (global.class,)),
        );
        let derived = rules.derive(facts)?;
        let by_function = |pairs: &[(Function, Class)]| {
            let mut lists = index_vec![Vec::new(); tables.signatures.len()];
            pairs.iter().for_each(|&(function, class)| lists[function].push(class));
            lists
        };
        let classes = |members: &[(Class,)]| {
            let mut set = index_vec![false; tables.classes.len()];
            members.iter().for_each(|&(class,)| set[class] = true);
            set
        };
        Ok(Self {
            reachable,
            may_collect: functions(&derived.may_collect),
            checks_stack: functions(&graph.may_recurse),
            writes: by_function(&derived.may_write),
            touches: by_function(&derived.may_touch),
            opaque: functions(&derived.opaque),
            stored: derived.stored_class.iter().map(|&(class,)| class).collect(),
            unread: classes(&derived.unread_class),
            private: classes(&derived.private_class),
        })
    }

    pub fn collects(&self, callee: Callee) -> bool {
        callee.function().is_some_and(|function| self.may_collect[function])
    }

    pub fn is_safepoint(&self, action: &Action) -> bool {
        matches!(action, Action::New(..)) || matches!(action, Action::Call(_, call) if self.collects(call.callee))
    }

    pub fn written_by(&self, callee: Callee) -> &[Class] {
        callee.function().map_or(&[RAW], |function| self.listed(function, &self.writes))
    }

    pub fn touched_by(&self, callee: Callee) -> &[Class] {
        callee.function().map_or(&[], |function| self.listed(function, &self.touches))
    }

    fn listed<'a>(&'a self, function: Function, lists: &'a IndexVec<Function, Vec<Class>>) -> &'a [Class] {
        if self.opaque[function] { &self.stored } else { &lists[function] }
    }
}

/// The classes that a procedure loads, and those that it stores.
fn accesses(procedure: &Procedure) -> [Vec<Class>; 2] {
    let (mut loads, mut stores) = (Vec::new(), Vec::new());
    procedure.all_trees(|tree| loads.extend(if let Tree::Load(place) = tree { Some(place.class) } else { None }));
    for (_, stm) in procedure.statements() {
        match &stm.action {
            Action::Store(place, _) => stores.push(place.class),
            Action::Call(_, call) if call.callee.function().is_none() => {
                stores.push(RAW);
                loads.push(RAW);
            }
            _ => {}
        }
    }
    [loads, stores].map(|classes| distinct(classes.into_iter()))
}

fn describe(facts: &mut effects::Facts, procedure: &Procedure, [loads, stores]: [Vec<Class>; 2], tables: &Tables) {
    let function = procedure.function;
    facts.loads_class.extend(loads.into_iter().map(|class| (function, class)));
    facts.stores_class.extend(stores.into_iter().map(|class| (function, class)));
    facts.runtime_function.extend(tables.signatures[function].in_runtime.then_some((function,)));
    facts.starts_collection.extend(tables.signatures[function].collects.then_some((function,)));
    facts
        .receives_frames
        .extend(procedure.parameters.iter().any(|&temp| procedure.temps[temp].ty == Ty::Word).then_some((function,)));
}
