//! The result of lowering.

use index_vec::IndexVec;

use crate::base::ids::Block;
use crate::ir::Procedure;

/// What the rules say of a block, for the back end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Note {
    pub weight: i32,
    pub cold: bool,
    pub innermost: Option<Block>,
    pub framed: bool,
    pub opens_frame: bool,
    /// Where the constants that it needs in registers are best computed.
    pub constant_home: Option<Block>,
    /// The same, for constants that take more than one instruction.
    pub long_constant_home: Option<Block>,
}

#[derive(Clone, Debug)]
pub struct Lowered {
    /// Each loop's blocks lie together, and a branch's second target is the one to fall through to.
    pub procedure: Procedure,
    pub notes: IndexVec<Block, Note>,
    /// Each loop's header, its last block, and the header of the loop around it.
    pub loops: Vec<(Block, Block, Option<Block>)>,
    /// Where trace ordering put each block that the `flow` and `placement` groups saw.
    pub renumbering: IndexVec<Block, Block>,
}
