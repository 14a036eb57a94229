//! What the user asked for.

use std::path::PathBuf;

use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::size::Size;
use crate::ir::Thresholds;
use crate::machine::target::{Limits, Target};
use crate::optimise::{Level, Withheld};
use crate::syntax::Dialect;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `None` leaves the choice to each file.
    pub dialect: Option<Dialect>,
    /// Where `import` looks, after the importing file's folder.
    pub include: Vec<PathBuf>,
    /// A shipped target's name or a target file's path.
    pub target: Option<String>,
    pub patterns: Option<PathBuf>,
    pub rules: Vec<PathBuf>,
    /// Another order of the passes, and the names of those to leave out.
    pub pipeline: Option<PathBuf>,
    pub disabled: Vec<String>,
    pub withheld: Withheld,
    pub level: Level,
    /// Whether the user chose the level. If not, a report chooses its own.
    pub level_is_chosen: bool,
    pub verify: bool,
    pub gc_stress: bool,
    /// For tests: makes every size threshold tiny, so that small programs reach the code behind it.
    pub tiny_thresholds: bool,
    pub heap: Option<Size>,
    pub stack: Option<Size>,
    pub unchecked: bool,
    pub debug_lines: bool,
    pub timings: bool,
    /// `None` for one thread a core.
    pub threads: Option<usize>,
}

/// What the code is for, which decides the default limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Build,
    Run,
    RunWithStatistics,
}

/// The top of the stack is this far from its limit, so a multiple of it suits any alignment.
const STACK_UNIT: u64 = 256;
const LARGEST_32_BIT: u64 = 2047 << 20;

impl Options {
    pub fn optimises(&self) -> bool {
        self.level > Level::O0
    }

    pub fn thresholds(&self) -> Thresholds {
        if self.tiny_thresholds { Thresholds::Tiny } else { Thresholds::Usual }
    }

    pub fn limits(&self, target: &Target, purpose: Purpose) -> Result<Limits> {
        let defaults = if purpose == Purpose::Build { target.build_limits } else { target.limits };
        let (heap, stack) = (self.heap.unwrap_or(defaults.heap), self.stack.unwrap_or(defaults.stack));
        if target.word == 4 && heap.max(stack).0 > LARGEST_32_BIT {
            let message = format!("on the 32-bit target `{}`, --heap and --stack are at most 2047M", target.name);
            return Err(Diagnostic::new(Kind::Usage, message).into());
        }
        Ok(Limits { heap, stack: Size(stack.0.next_multiple_of(STACK_UNIT)) })
    }
}
