//! Loop-invariant code motion, for arithmetic, loads and checks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Optimiser;
use super::numbering::{class_read, classes_written};
use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, Exit, Exp, Procedure, Tree};
use crate::rules::motion::Facts;

/// The rules relate each value to each loop around it, so loops nested deeper than this are left alone.
const MAX_DEPTH: u32 = 24;

/// After the temporaries come one number that stands for any constant, and the checks in the order of the blocks.
fn facts(procedure: &Procedure, flow: &Flow, optimiser: Optimiser) -> Facts {
    let mut facts = Facts { outer_loop: flow.outer_facts(), ..Facts::default() };
    let mut extra = (procedure.temps.len() + 1..).map(Temp::new);
    let steady = procedure.temps.next_idx();
    let mut writes = FxHashSet::default();
    for (id, block) in procedure.blocks.iter_enumerated() {
        let Some(header) = flow.innermost[id] else { continue };
        facts.stays_in.extend(block.phis.iter().map(|phi| (phi.result, header)));
        // Whether entering the loop is sure to reach this point with nothing printed.
        let mut is_certain = id == header;
        for stm in &block.body {
            writes.extend(classes_written(&stm.action, optimiser.effects).map(|class| (header, class)));
            let (subject, may_fault) = match (&stm.action, procedure.computation(&stm.action)) {
                (Action::Check(..), _) => (extra.next().expect("the numbers never end"), true),
                (_, Some((temp, tree))) if !matches!(tree, Tree::Cast(_)) => {
                    facts.reads_class.extend(class_read(tree, optimiser).map(|class| (temp, class)));
                    (temp, may_fault(tree, optimiser))
                }
                (other, _) => {
                    is_certain &= !matches!(other, Action::Call(..));
                    facts.stays_in.extend(other.result().map(|temp| (temp, header)));
                    continue;
                }
            };
            facts.movable.push((subject, header));
            facts.may_fault.extend(may_fault.then_some((subject,)));
            facts.runs_on_entry.extend((may_fault && is_certain).then_some((subject,)));
            let mut add = |leaf: Exp| facts.computed_from.extend(leaf.temp().map(|temp| (subject, temp)));
            stm.action.operands(&mut |operand| procedure.leaves(operand, &mut add));
        }
        if let Exit::Branch(test, targets) = block.exit
            && targets.iter().all(|&target| flow.innermost[target] == Some(header))
        {
            let [left, right] = [test.left, test.right].map(|side| side.temp().unwrap_or(steady));
            facts.inner_branch.push((id, header, left, right));
        }
    }
    facts.loop_writes = writes.into_iter().collect();
    facts
}

pub fn may_fault(tree: Tree, optimiser: Optimiser) -> bool {
    match tree {
        Tree::Load(place) => optimiser.tables.needs_check_to_load(place.class),
        Tree::Binary(..) => tree.needs_check(),
        _ => false,
    }
}

/// Gives the branches whose tests no longer change in their loops, each with its loop.
pub fn hoist(procedure: &mut Procedure, flow: &Flow, optimiser: Optimiser) -> Result<Vec<(Block, Block)>> {
    if flow.depth.iter().any(|&depth| depth > MAX_DEPTH) {
        return Ok(Vec::new());
    }
    let derived = optimiser.rules.derive(facts(procedure, flow, optimiser))?;
    let loops: FxHashMap<_, _> = derived.hoist.into_iter().collect();
    let mut extra = (procedure.temps.len() + 1..).map(Temp::new);
    // What is hoisted lands in a block that this walk has passed.
    for id in procedure.blocks.indices().filter(|&id| flow.innermost[id].is_some()) {
        for stm in std::mem::take(&mut procedure.blocks[id].body) {
            let subject = if let Action::Check(..) = stm.action { extra.next() } else { stm.action.result() };
            let header = subject.and_then(|subject| loops.get(&subject)).filter(|&&header| flow.in_loop(id, header));
            procedure.blocks[header.map_or(id, |&header| flow.preheader(header))].body.push(stm);
        }
    }
    Ok(derived.invariant_branch)
}
