//! Looking inside the compiler.

pub mod dump;
