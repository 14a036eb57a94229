//! The IR in SSA form, as the optimiser holds it.
//!
//! It has the statements of a [`Procedure`](crate::ir::Procedure), flattened so that each has one operator, and every
//! statement, phi and literal has a number. So rules can name anything, and an edit need not know what it is editing.

mod code;
mod enter;
mod graph;
mod leave;
mod print;
mod procedure;
mod rename;
mod settle;

pub use code::*;
pub use enter::flatten;
pub use leave::leave;
pub use rename::{Renaming, Scopes, Variables, joining_edges};
pub use settle::Substitution;
