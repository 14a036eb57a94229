//! Binding and type checking: a syntax tree in, a typed [`Program`] out.

mod program;

pub use program::*;
