//! Ordering blocks into traces, so that control falls through wherever it can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexVec, index_vec};

use super::lowered::{Lowered, Note};
use crate::analysis::Flow;
use crate::base::ids::Block;
use crate::ir::{ENTRY, Exit, Procedure};

pub fn arrange(mut procedure: Procedure, notes: IndexVec<Block, Note>, flow: &Flow) -> Lowered {
    let order = order(&procedure, &notes, flow);
    let mut number: IndexVec<Block, Block> = index_vec![ENTRY; order.len()];
    order.iter().enumerate().for_each(|(position, &block)| number[block] = Block::new(position));
    procedure.reorder(&order);
    let renumber = |block: Option<Block>| block.map(|block| number[block]);
    let renumbered = |&block: &Block| {
        let note = notes[block];
        let [innermost, constant_home, long_constant_home] =
            [note.innermost, note.constant_home, note.long_constant_home].map(renumber);
        Note { innermost, constant_home, long_constant_home, ..note }
    };
    let mut last = number.clone();
    for block in flow.innermost.indices().rev() {
        let around = if flow.innermost[block] == Some(block) { flow.outer[block] } else { flow.innermost[block] };
        around.into_iter().for_each(|header| last[header] = last[header].max(last[block]));
    }
    let loops =
        flow.headers.iter().map(|&header| (number[header], last[header], renumber(flow.outer[header]))).collect();
    let notes = order.iter().map(renumbered).collect();
    orient_branches(&mut procedure, &notes);
    Lowered { procedure, notes, loops, renumbering: number }
}

/// A block is placed once all the ways into it are. Among such blocks the deepest in loops goes first, which keeps
/// each loop together, and then the one most lately made ready, which continues the trace.
fn order(procedure: &Procedure, notes: &IndexVec<Block, Note>, flow: &Flow) -> Vec<Block> {
    let is_forward = |from: Block, to: Block| from < to || flow.span.get(from).is_none();
    let mut waiting: IndexVec<Block, usize> = index_vec![0; notes.len()];
    procedure.edges().filter(|&(from, to)| is_forward(from, to)).for_each(|(_, to)| waiting[to] += 1);
    let mut order = Vec::with_capacity(notes.len());
    let mut ready = BinaryHeap::from([(0, false, 0, Reverse(0), ENTRY)]);
    while let Some((.., block)) = ready.pop() {
        order.push(block);
        for (side, &next) in procedure.blocks[block].exit.successors().iter().enumerate() {
            if is_forward(block, next) {
                waiting[next] -= 1;
                // A cold block is written elsewhere, so placing it at once lets the trace go on past it.
                let depth = flow.depth.get(next).copied().unwrap_or(0);
                ready.extend((waiting[next] == 0).then_some((
                    depth,
                    notes[next].cold,
                    order.len(),
                    Reverse(side),
                    next,
                )));
            }
        }
    }
    order
}

/// Makes each branch's second target the block that is written next, or failing that the forward one.
fn orient_branches(procedure: &mut Procedure, notes: &IndexVec<Block, Note>) {
    // For hot and for cold blocks: the one that is written after the current one.
    let mut following = [None; 2];
    for id in procedure.blocks.indices().rev() {
        let block = &mut procedure.blocks[id];
        let next = following[usize::from(notes[id].cold)].replace(id);
        if let Exit::Branch(test, [yes, no]) = block.exit
            && next != Some(no)
            && (next == Some(yes) || no <= id || notes[no].cold)
        {
            block.exit = Exit::Branch(test.negated(), [no, yes]);
        }
    }
}
