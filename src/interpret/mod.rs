//! The IR interpreter: the oracle that the later stages are tested against.
//!
//! It runs the runtime's library like any other code, so output and run-time errors are those of compiled code.
//! Only allocation is its own, and it never collects.

mod machine;
mod memory;
mod terms;

pub use terms::{End, Settings, Streams};

use crate::ir::Module;

/// Runs a module that has not been lowered. It may be in SSA form.
pub fn run<'a>(module: &'a Module, settings: &'a Settings, streams: Streams<'a>) -> End {
    let Err(end) = machine::Machine::new(module, settings, streams).and_then(machine::Machine::run);
    end
}
