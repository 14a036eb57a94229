//! Inlining, in rounds from the leaves of the call graph.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Level, tail};
use crate::analysis::call_graph;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Class, Function, Site, Temp};
use crate::ir::{Action, BasicBlock, Call, Exit, Exp, Module, Name, Procedure, Stm, Storage, Tables, Tree, map_leaves};
use crate::rules::{Rules, inlining::Facts};

const ROUNDS: usize = 10;
/// A caller stops taking in all but the smallest callees at this size.
const LARGE_CALLER: usize = 3000;
const SMALLEST: usize = 12;

fn size(procedure: &Procedure) -> usize {
    let weight = |stm: &Stm| match &stm.action {
        Action::Assume(_) | Action::Move(_, Exp::Temp(_) | Exp::Const(_) | Exp::Name(_)) => 0,
        Action::New(_, record) => 5 + record.fields.len(),
        Action::Call(_, call) => 2 + call.arguments.len(),
        _ => 1,
    };
    procedure
        .blocks
        .iter()
        .map(|block| block.body.iter().map(weight).sum::<usize>() + block.exit.successors().len() / 2)
        .sum()
}

/// What the rules are told of one procedure.
struct Summary {
    size: usize,
    /// For each callee: its number of calls, and of those, how many are hot and how many rare.
    calls: Vec<(Function, [i32; 3])>,
    has_state: bool,
}

fn summarise(procedure: &Procedure, tables: &Tables) -> Summary {
    // In reverse postorder, a block that a backward edge spans is in a loop or about to leave one.
    let mut loop_end = vec![None; procedure.blocks.len()];
    procedure.edges().filter(|(from, to)| to <= from).for_each(|(from, to)| loop_end[to.index()] = Some(from));
    let (mut calls, mut spanned_until) = (Vec::<(Function, [i32; 3])>::new(), None);
    for (id, block) in procedure.blocks.iter_enumerated() {
        spanned_until = spanned_until.max(loop_end[id.index()]);
        let counts = [1, (Some(id) <= spanned_until).into(), block.rare.into()];
        calls.extend(block.calls().filter_map(|call| Some((call.callee.function()?, counts))));
    }
    calls.sort_unstable();
    let total =
        |group: &[(Function, [i32; 3])]| (group[0].0, [0, 1, 2].map(|at| group.iter().map(|call| call.1[at]).sum()));
    let is_global = |class: Class| tables.classes[class].storage == Storage::Global;
    let mut has_state = false;
    if tables.signatures[procedure.function].in_runtime {
        procedure.all_trees(|tree| has_state |= matches!(tree, Tree::Load(place) if is_global(place.class)));
        has_state |= procedure.statements().any(|(_, stm)| matches!(stm.action, Action::Store(..)));
    }
    Summary { size: size(procedure), calls: calls.chunk_by(|a, b| a.0 == b.0).map(total).collect(), has_state }
}

fn facts(module: &Module, summaries: &FxHashMap<Function, Summary>, level: Level) -> Facts {
    let mut facts = Facts { inlining_freely: Vec::from_iter((level == Level::O2).then_some(())), ..Facts::default() };
    for function in module.procedures.iter().map(|procedure| procedure.function) {
        let (summary, signature) = (&summaries[&function], &module.tables.signatures[function]);
        facts.function_size.push((function, summary.size as i32));
        facts
            .call_sites
            .extend(summary.calls.iter().map(|&(callee, [all, hot, rare])| (function, callee, all, hot, rare)));
        facts.never_inline.extend(signature.never_inline.then_some((function,)));
        facts.runtime_function.extend(signature.in_runtime.then_some((function,)));
        facts.has_runtime_state.extend(summary.has_state.then_some((function,)));
    }
    facts
}

pub fn inline(module: &mut Module, level: Level, rules: Rules) -> Result<()> {
    let tables = &module.tables;
    let mut summaries: FxHashMap<_, _> =
        module.procedures.par_iter().map(|p| (p.function, summarise(p, tables))).collect();
    for _ in 0..ROUNDS {
        let (_, graph) = call_graph(module, rules)?;
        module.procedures.retain(|procedure| graph.reachable.binary_search(&(procedure.function,)).is_ok());
        let facts =
            Facts { cycle_head: graph.cycle_head, may_recurse: graph.may_recurse, ..facts(module, &summaries, level) };
        let chosen = rules.derive(facts)?.inline;
        if chosen.is_empty() {
            break;
        }
        let changed = expand_all(module, &chosen, &summaries);
        summaries.extend(changed);
    }
    Ok(())
}

/// `chosen` is sorted pairs of caller and callee. Gives the new summaries of the callers.
fn expand_all(
    module: &mut Module,
    chosen: &[(Function, Function)],
    summaries: &FxHashMap<Function, Summary>,
) -> Vec<(Function, Summary)> {
    let Module { tables, procedures } = module;
    let mut bodies = FxHashMap::default();
    for &(_, callee) in chosen {
        // The rules may not inline what the collector relies on finding in a frame of its own.
        if let Ok(at) = procedures.binary_search_by_key(&callee, |procedure| procedure.function)
            && !tables.signatures[callee].never_inline
        {
            bodies.entry(callee).or_insert_with(|| procedures[at].clone());
        }
    }
    let expand = |caller: &mut Procedure| {
        let function = caller.function;
        chosen.get(chosen.partition_point(|pair| pair.0 < function)).filter(|pair| pair.0 == function)?;
        let mut grown = summaries[&function].size;
        expand_calls(caller, tables, &mut |callee| {
            let body = bodies.get(&callee).filter(|_| chosen.binary_search(&(function, callee)).is_ok())?;
            let size = summaries[&callee].size;
            (size <= SMALLEST || grown + size <= LARGE_CALLER).then(|| grown += size).map(|()| body)
        });
        caller.tidy();
        tail::make_loops(caller);
        Some((function, summarise(caller, tables)))
    };
    procedures.par_iter_mut().filter_map(expand).collect()
}

fn expand_calls<'b>(
    caller: &mut Procedure,
    tables: &Tables,
    body_of: &mut impl FnMut(Function) -> Option<&'b Procedure>,
) {
    for id in caller.blocks.indices() {
        let mut current = id;
        for stm in std::mem::take(&mut caller.blocks[id].body) {
            if let Action::Call(result, call) = &stm.action
                && let Some(callee) = call.callee.function().and_then(&mut *body_of)
            {
                // The runtime has no lines of its own in the program's line table.
                let site = tables.signatures[callee.function].in_runtime.then_some(stm.site);
                current = splice(caller, current, callee, (*result, call), site);
            } else {
                caller.blocks[current].body.push(stm);
            }
        }
    }
}

/// Puts a copy of `callee` at the end of `block`, and gives the block that follows it and has the old exit.
fn splice(
    caller: &mut Procedure,
    block: Block,
    callee: &Procedure,
    (result, call): (Option<Temp>, &Call),
    site: Option<Site>,
) -> Block {
    let (temps, trees, blocks, frames) =
        (caller.temps.len(), caller.trees.len(), caller.blocks.len(), caller.frames.len());
    caller.temps.extend(callee.temps.iter().copied());
    caller.frames.extend(callee.frames.iter().cloned());
    caller.trees.extend(callee.trees.iter().copied());
    // The callee cannot assign the caller's temporaries, so a parameter that it leaves alone is its argument.
    let counts = callee.assignment_counts();
    let mut arguments = FxHashMap::default();
    for (&parameter, &argument) in callee.parameters.iter().zip(&call.arguments) {
        if counts[parameter] == 1 {
            arguments.insert(parameter, argument);
        } else {
            caller.blocks[block].push(Action::Move(parameter + temps, argument));
        }
    }
    let mut rename = |leaf| match leaf {
        Exp::Temp(temp) => arguments.get(&temp).copied().unwrap_or(Exp::Temp(temp + temps)),
        Exp::Name(Name::Frame(frame)) => Exp::Name(Name::Frame(frame + frames)),
        other => other,
    };
    let after = Block::new(blocks + callee.blocks.len());
    for original in &callee.blocks {
        let mut copy = original.clone();
        let mut relocate = |operand: &mut Exp| {
            if let Exp::Tree(id) = operand {
                *id += trees;
            }
            map_leaves(&mut caller.trees, operand, &mut rename);
        };
        for stm in &mut copy.body {
            stm.action.each_operand(&mut relocate);
            stm.action.result_mut().into_iter().for_each(|temp| *temp += temps);
            stm.site = site.unwrap_or(stm.site);
        }
        copy.exit.each_operand(&mut relocate);
        copy.exit.successors_mut().iter_mut().for_each(|target| *target += blocks);
        copy.exit_site = site.unwrap_or(copy.exit_site);
        if let Exit::Return(value) = copy.exit {
            result.zip(value).into_iter().for_each(|(result, value)| copy.push(Action::Move(result, value)));
            copy.exit = Exit::Jump(after);
        }
        caller.blocks.push(copy);
    }
    let before = &mut caller.blocks[block];
    let rest = BasicBlock::new(std::mem::replace(&mut before.exit, Exit::Jump(Block::new(blocks))), before.exit_site);
    caller.blocks.push(rest)
}
