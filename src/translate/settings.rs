//! The choices that shape the IR.

use crate::ir::{Imported, Thresholds};

/// What translation needs to know of the machine and the command line.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Bytes in a word.
    pub word: i32,
    pub unaligned_access: bool,
    /// Off, the result is the textbook's: static links, and loops that test at the top.
    pub optimise: bool,
    pub checks: bool,
    pub heap: u64,
    pub stack: u64,
    pub gc_stress: bool,
    pub thresholds: Thresholds,
    pub statistics: bool,
    /// The file name in run-time errors.
    pub source_name: String,
    pub imported: Vec<Imported>,
}
