//! Copying small blocks, before SSA form: a loop's test goes to its end, and a branch goes to where its answer is known.

use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::Block;
use crate::ir::{Action, BasicBlock, Exit, Exp, Procedure, Tree};
use crate::rules::{Rules, rotation::Facts};

const THREADED_MOVES: usize = 4;

/// Gives whether any loop changed.
pub fn rotate(procedure: &mut Procedure, flow: &Flow, rules: Rules) -> Result<bool> {
    if flow.headers.is_empty() {
        return Ok(false);
    }
    let mut facts =
        Facts { innermost_loop: flow.innermost_facts(), outer_loop: flow.outer_facts(), ..Facts::default() };
    for &header in &flow.headers {
        facts.header_size.push((header, procedure.blocks[header].body.len() as i32));
        let mut ends: Vec<_> = flow.predecessors[header].iter().copied().filter(|&latch| latch > header).collect();
        ends.push(header);
        facts.edge.extend(
            ends.into_iter()
                .flat_map(|from| procedure.blocks[from].exit.successors().iter().map(move |&to| (from, to))),
        );
    }
    facts.edge.sort_unstable();
    facts.edge.dedup();
    let rotated = rules.derive(facts)?.rotate;
    let preheaders: Vec<_> = rotated.iter().map(|&(header, _)| flow.predecessors[header].first().copied()).collect();
    for (&(header, inside), preheader) in rotated.iter().zip(preheaders) {
        let (Exit::Branch(test, [yes, _]), Some(preheader)) = (procedure.blocks[header].exit.clone(), preheader) else {
            continue;
        };
        // Both ways into the new header have just made the test, which neither could tell by dominance.
        let first = procedure.split_edge(header, inside);
        procedure.blocks[first].push(Action::Assume(if inside == yes { test } else { test.negated() }));
        let guard = procedure.copy_of(header);
        let guard = procedure.blocks.push(guard);
        procedure.blocks[preheader].exit.redirect(header, guard);
    }
    Ok(!rotated.is_empty())
}

/// Copies a branch on a truth value into the blocks that compute that value. The blocks must be sorted.
pub fn thread_jumps(procedure: &mut Procedure) {
    let is_header = procedure.loop_headers();
    for id in procedure.blocks.indices().rev() {
        if let Exit::Jump(join) = procedure.blocks[id].exit
            && !is_header[join]
            && decides(procedure, id, join)
        {
            let BasicBlock { body, exit, exit_site, .. } = procedure.copy_of(join);
            let block = &mut procedure.blocks[id];
            block.body.extend(body);
            (block.exit, block.exit_site) = (exit, exit_site);
        }
    }
}

/// Whether `join` only copies and branches, on something that the end of `block` sets to a constant, a comparison
/// or the result of an earlier join.
fn decides(procedure: &Procedure, block: Block, join: Block) -> bool {
    let (block, join) = (&procedure.blocks[block], &procedure.blocks[join]);
    let Exit::Branch(test, _) = join.exit else { return false };
    if join.body.len() > THREADED_MOVES || test.right.constant().is_none() {
        return false;
    }
    let mut tested = test.left;
    for stm in join.body.iter().rev() {
        match stm.action {
            Action::Move(temp, source) if !matches!(source, Exp::Tree(_)) => {
                tested = if tested == Exp::Temp(temp) { source } else { tested }
            }
            _ => return false,
        }
    }
    let is_comparison =
        |action| matches!(procedure.computation(action), Some((_, Tree::Binary(op, ..))) if op.is_comparison());
    let sets_tested = block.body.last().is_some_and(|last| last.action.result().map(Exp::Temp) == Some(tested));
    let mut ending = block.body.iter().rev().take(2);
    sets_tested
        && (block.body.len() == 1
            || ending.any(|stm| matches!(stm.action, Action::Move(_, Exp::Const(_))) || is_comparison(&stm.action)))
}
