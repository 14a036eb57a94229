//! A finished program, with its input.

use std::fmt;

use super::tree::Node;

/// A well-typed program that ends, with status 120 if a check fails. It displays as its source.
#[derive(Clone)]
pub struct Program {
    pub(super) body: Node,
    pub(super) input: Vec<u8>,
    pub(super) is_extended: bool,
}

impl Program {
    /// What to give the program on standard input.
    pub fn input(&self) -> &[u8] {
        &self.input
    }
}

impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{}{}", if self.is_extended { "/* dialect: extended */\n" } else { "" }, self.body)
    }
}
