//! Binding and type checking: a syntax tree in, a typed [`Program`] out.

mod checker;
mod declarations;
mod dump;
mod expressions;
mod names;
mod program;
mod scope;
mod suggestions;
#[cfg(test)]
mod tests;
mod types;

pub use checker::{LIBRARY, check};
pub use dump::dump;

pub use program::*;
