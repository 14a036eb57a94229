//! The tree IR, used from translation to instruction selection.
//!
//! A [`Procedure`] is a graph of basic blocks. Statements have effects; the trees under them have none, so any
//! part of a tree may be evaluated at any moment within its statement.

mod graph;
mod imported;
pub mod layout;
mod module;
mod operator;
pub mod print;
mod procedure;
mod thresholds;
mod tree;

pub use graph::{Predecessors, reverse_postorder};
pub use imported::Imported;
pub use module::*;
pub use operator::*;
pub use procedure::*;
pub use thresholds::*;
pub use tree::*;
