//! Unswitching: a small loop with a test that never changes becomes two loops, and the test chooses between them.
//! It runs after SSA form, when a copy of a block can keep the same temporaries.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Flow;
use crate::base::ids::Block;
use crate::ir::{Exit, Procedure};

const MAX_STATEMENTS: usize = 40;

/// `branches` pairs a block with the header of its loop, which has no loop inside it.
pub fn unswitch(procedure: &mut Procedure, flow: &Flow, branches: &[(Block, Block)]) {
    if branches.is_empty() {
        return;
    }
    let mut members: FxHashMap<Block, Vec<Block>> = FxHashMap::default();
    flow.innermost_facts().into_iter().for_each(|(block, header)| members.entry(header).or_default().push(block));
    let outer: FxHashSet<_> = flow.outer.iter().flatten().collect();
    for &(branch, header) in branches.iter().filter(|(_, header)| !outer.contains(header)) {
        let (Exit::Branch(mut test, _), Some(blocks)) =
            (procedure.blocks[branch].exit.clone(), members.remove(&header))
        else {
            continue;
        };
        if !blocks.contains(&branch)
            || blocks.iter().map(|&block| procedure.blocks[block].body.len() + 1).sum::<usize>() > MAX_STATEMENTS
        {
            continue;
        }
        let first = procedure.blocks.len();
        let twin =
            |block: Block| blocks.iter().position(|&member| member == block).map_or(block, |at| Block::new(first + at));
        for &block in &blocks {
            let mut copy = procedure.copy_of(block);
            copy.exit.successors_mut().iter_mut().for_each(|target| *target = twin(*target));
            procedure.blocks.push(copy);
        }
        procedure.decide_branch(branch, true);
        procedure.decide_branch(twin(branch), false);
        test.each_operand(&mut |operand| procedure.unshare(operand));
        procedure.blocks[flow.preheader(header)].exit = Exit::Branch(test, [header, twin(header)]);
    }
}
