//! The IR interpreter: the oracle that the later stages are tested against.
//!
//! It runs the runtime's library like any other code, so output and run-time errors are those of compiled code.
//! Only allocation is its own, and it never collects.

mod machine;
mod memory;

use std::io::{Read, Write};

use crate::base::ids::Site;
use crate::ir::Module;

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

/// Runs a module that has not been lowered. It may be in SSA form.
pub fn run<'a>(module: &'a Module, settings: &'a Settings, streams: Streams<'a>) -> End {
    let Err(end) = machine::Machine::new(module, settings, streams).and_then(machine::Machine::run);
    end
}
