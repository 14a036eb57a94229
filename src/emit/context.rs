//! The machine and the program that assembly is written for.

use crate::base::ids::Site;
use crate::ir::{Imported, Tables};
use crate::machine::Machine;

/// What every function's assembly is written with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub machine: &'a Machine,
    pub tables: &'a Tables,
    /// The line and column of a site, unless it is in the runtime.
    pub position: &'a (dyn Fn(Site) -> Option<(u32, u32)> + Sync),
    pub imported: &'a [Imported],
    pub optimise: bool,
    /// Whether to write line tables.
    pub debug_lines: bool,
}
