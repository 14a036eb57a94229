//! Binding and type checking: a syntax tree in, a typed [`Program`] out.

mod aliases;
mod calls;
mod case;
mod checker;
mod classes;
mod closures;
mod declarations;
mod dispatchers;
mod dump;
mod expressions;
mod hierarchy;
mod names;
mod objects;
mod operators;
mod program;
mod scope;
mod suggestions;
#[cfg(test)]
mod tests;
mod types;
mod versions;

pub use checker::{LIBRARY, UNKNOWN, check, check_runtime};
pub use dump::dump;
pub use names::shown;
pub use scope::Scopes;
pub use suggestions::Suggestions;

pub use program::*;
