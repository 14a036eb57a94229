//! What a run is given, and how it ends.

use std::io::{Read, Write};

use crate::base::ids::Site;

pub struct Settings<'a> {
    pub big_endian: bool,
    /// The bytes that a run may allocate in all.
    pub heap: u64,
    pub stack: u64,
    /// A step is a statement or the exit of a block.
    pub max_steps: Option<u64>,
    /// The line and column of a site in the program.
    pub position: &'a dyn Fn(Site) -> Option<(u32, u32)>,
}

pub struct Streams<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub errors: &'a mut dyn Write,
}

#[derive(Debug, PartialEq, Eq)]
pub enum End {
    Exit(i32),
    /// The code did something that has no meaning, as unchecked code may.
    Fault(String),
    OutOfSteps,
}
