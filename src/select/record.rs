//! What selection chose, kept for those who look inside the compiler.

use std::sync::Arc;

use index_vec::IndexVec;

use super::plan::Plan;
use crate::base::ids::{Block, CodeBlock, Temp, Value};
use crate::ir::FrameId;

/// The cover of one tree.
pub struct Tiling {
    pub block: Block,
    /// The position of the statement in its block; the exit comes last. `None` on entry to the function.
    pub statement: Option<usize>,
    pub plan: Arc<Plan>,
    /// The value behind each of the plan's temporaries.
    pub temps: Vec<Value>,
}

#[derive(Default)]
pub struct Record {
    /// In the order of the code.
    pub tilings: Vec<Tiling>,
    pub values: IndexVec<Temp, Option<Value>>,
    /// The first and last machine block of each IR block.
    pub extents: IndexVec<Block, (CodeBlock, CodeBlock)>,
    pub frame_offsets: IndexVec<FrameId, i32>,
}
