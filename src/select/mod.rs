//! Instruction selection. Each statement goes into an e-graph, the algebra adds its equal forms, egg matches the
//! tiles, and dynamic programming finds the cheapest cover.

mod abilities;
mod calls;
mod function;
mod graph;
pub mod plan;
pub mod record;
pub mod term;
pub mod tiler;
mod trees;

pub use abilities::{abilities, table_cost};
pub use function::{Plans, select};
