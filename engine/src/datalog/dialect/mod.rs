//! The language itself: from text to checked rules in join order. The build script shares this folder.

pub mod check;
pub mod lower;
pub mod order;
pub mod parse;
pub mod program;
mod resolve;
pub mod strata;
pub mod syntax;
mod typing;
