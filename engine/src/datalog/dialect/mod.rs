//! The language itself: from text to checked rules in join order. The build script shares this folder.

pub mod check;
mod edits;
mod flat;
pub mod lower;
pub mod names;
pub mod order;
pub mod parse;
pub mod program;
mod resolve;
pub mod strata;
pub mod syntax;
pub mod trees;
mod typing;
