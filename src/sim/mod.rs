//! An assembler and a simulator for the MIPS32 integer instructions, in the dialect of SPIM 8.0.
//!
//! Pseudo-instructions expand to the instructions that SPIM picks, and memory is laid out as SPIM lays it out, so a
//! program behaves alike on both. Where SPIM would carry on after a fault, or go wrong silently, this stops instead.

mod assembler;
mod directive;
mod error;
mod expand;
mod image;
mod limits;
mod machine;
mod memory;
mod mnemonic;
mod scanner;
mod spim;
mod system;
#[cfg(test)]
mod tests;

pub use assembler::assemble;
pub use image::Image;
pub use limits::Limits;
pub use machine::{End, Stats, run};
pub use spim::spim_flags;
