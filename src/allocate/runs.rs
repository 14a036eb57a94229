//! Undoing selection's cuts, for the liveness of a crowd.
//!
//! Liveness costs a tuple for each value and each block that it is live in. A block with the phis of a thousand
//! variables has been cut in dozens, which pays only where all values are compared with each other.

use index_vec::{IndexVec, index_vec};

use crate::base::ids::CodeBlock;
use crate::code::{Code, MachineBlock, Role};

/// The same code with each straight run of blocks in its first one, and the others empty and out of reach. A block
/// with a safepoint stays as it is.
pub fn joined(code: &Code) -> Code {
    let mut ways_in: IndexVec<CodeBlock, usize> = index_vec![0; code.blocks.len()];
    code.edges().for_each(|(_, to)| ways_in[to] += 1);
    let collects = |block: &MachineBlock| {
        block.instrs.iter().any(|instr| matches!(instr.role, Role::Call { safepoint: true, .. }))
    };
    let mut joined = code.clone();
    let mut first = CodeBlock::new(0);
    for id in code.blocks.indices().skip(1) {
        let (before, block) = (&code.blocks[id - 1], &code.blocks[id]);
        if before.successors[..] == [id] && ways_in[id] == 1 && !collects(before) && !collects(block) {
            let MachineBlock { instrs, successors, .. } = std::mem::take(&mut joined.blocks[id]);
            joined.blocks[first].instrs.extend(instrs);
            joined.blocks[first].successors = successors;
        } else {
            first = id;
        }
    }
    joined
}
