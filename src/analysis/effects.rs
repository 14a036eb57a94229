//! What calls may do, from the `call_graph` and `effects` groups.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::summary::Summary;
use crate::base::diagnostic::Result;
use crate::base::ids::{Class, Function};
use crate::ir::{Action, Callee, RAW, Storage, Tables};
use crate::rules::{Rules, call_graph, effects};

pub struct Effects {
    pub reachable: IndexVec<Function, bool>,
    pub may_collect: IndexVec<Function, bool>,
    pub checks_stack: IndexVec<Function, bool>,
    /// The classes that a call may write, sorted.
    writes: IndexVec<Function, Vec<Class>>,
    /// The rules gave up on these, so a call may write anything in `stored`.
    opaque: IndexVec<Function, bool>,
    stored: Vec<Class>,
}

fn invocations(summaries: &[&Summary]) -> Vec<(Function, Function)> {
    summaries.iter().flat_map(|summary| summary.invoked.iter().map(|&callee| (summary.function, callee))).collect()
}

/// Reachability and recursion. `summaries` are by rising function number, and `roots` are to stay although nothing
/// calls them yet.
pub fn call_graph(
    summaries: &[&Summary],
    tables: &Tables,
    roots: &[Function],
    rules: Rules,
) -> Result<call_graph::Derived> {
    let (hooks, invokes) = (tables.hooks, invocations(summaries));
    let entry_point =
        [hooks.start, hooks.new_stack, hooks.stack_overflow].iter().chain(roots).map(|&it| (it,)).collect();
    rules.derive(call_graph::Facts { call_order: postorder(&invokes, hooks.start), invokes, entry_point })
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
    /// The arguments are those of [`call_graph`].
    pub fn new(summaries: &[&Summary], tables: &Tables, roots: &[Function], rules: Rules) -> Result<Self> {
        let functions = |members: &[(Function,)]| {
            let mut set = index_vec![false; tables.signatures.len()];
            members.iter().for_each(|&(function,)| set[function] = true);
            set
        };
        let (mut invokes, graph) = (invocations(summaries), call_graph(summaries, tables, roots, rules)?);
        let reachable = functions(&graph.reachable);
        invokes.retain(|&(caller, _)| reachable[caller]);
        let mut facts = effects::Facts { invokes, main_function: vec![(tables.main,)], ..Default::default() };
        facts.tiny_thresholds = tables.thresholds.fact();
        summaries.iter().filter(|it| reachable[it.function]).for_each(|summary| describe(&mut facts, summary, tables));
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
        Ok(Self {
            reachable,
            may_collect: functions(&derived.may_collect),
            checks_stack: functions(&graph.may_recurse),
            writes: by_function(&derived.may_write),
            opaque: functions(&derived.opaque),
            stored: derived.stored_class.iter().map(|&(class,)| class).collect(),
        })
    }

    pub fn collects(&self, callee: Callee) -> bool {
        callee.function().is_some_and(|function| self.may_collect[function])
    }

    pub fn is_safepoint(&self, action: &Action) -> bool {
        matches!(action, Action::New(..)) || matches!(action, Action::Call(_, call) if self.collects(call.callee))
    }

    pub fn written_by(&self, callee: Callee) -> &[Class] {
        let listed = |function: Function| if self.opaque[function] { &self.stored[..] } else { &self.writes[function] };
        callee.function().map_or(&[RAW], listed)
    }
}

fn describe(facts: &mut effects::Facts, summary: &Summary, tables: &Tables) {
    let function = summary.function;
    facts.loads_class.extend(summary.loads.iter().map(|&class| (function, class)));
    facts.stores_class.extend(summary.stores.iter().map(|&class| (function, class)));
    facts.runtime_function.extend(tables.signatures[function].in_runtime.then_some((function,)));
    facts.starts_collection.extend(tables.signatures[function].collects.then_some((function,)));
    facts.receives_frames.extend(summary.takes_words.then_some((function,)));
}
