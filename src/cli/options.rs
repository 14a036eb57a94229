//! The options that every subcommand takes.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::base::size::Size;
use crate::driver;
use crate::optimise::{Level, Withheld};
use crate::syntax::Dialect;

#[derive(clap::Args)]
#[command(next_help_heading = "Compiler options")]
pub struct Options {
    /// The language [default: minijava for a .java file, the one that a first comment `/* dialect: NAME */` names, or book]
    #[arg(long, global = true, value_name = "NAME", value_parser = dialects(), overrides_with = "dialect")]
    dialect: Option<Dialect>,
    /// A folder in which `import` looks for files; may be repeated
    #[arg(short = 'I', global = true, value_name = "DIR")]
    include: Vec<PathBuf>,
    /// A shipped target (see `tigerc target list`) or a target file
    #[arg(long, global = true, value_name = "NAME|FILE.toml", overrides_with = "target")]
    target: Option<String>,
    /// A pattern file to use instead of the target's
    #[arg(long, global = true, value_name = "FILE.pat")]
    patterns: Option<PathBuf>,
    /// A rule file, or a folder of them; may be repeated
    #[arg(long, global = true, value_name = "FILE|DIR")]
    rules: Vec<PathBuf>,
    /// Another order of the passes; `tigerc rules export` writes the shipped one
    #[arg(long, global = true, value_name = "FILE")]
    pipeline: Option<PathBuf>,
    /// Leave out these passes (see `tigerc passes`)
    #[arg(long, global = true, value_name = "NAME", value_delimiter = ',')]
    disable: Vec<String>,
    /// Leave out a third of the optimiser's edits, chosen by this seed
    #[arg(long, global = true, hide = true, value_name = "SEED")]
    drop_edits: Option<u64>,
    /// 0 is the textbook translation, 1 the cheap passes, 2 everything [default: 2]
    #[arg(short = 'O', global = true, value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=2), overrides_with = "level")]
    level: Option<u8>,
    /// Write line tables, for gdb and perf
    #[arg(short = 'g', global = true)]
    debug_lines: bool,
    /// Check each stage's result without using the rules
    #[arg(long, global = true)]
    verify: bool,
    /// Collect at every allocation, and poison freed memory
    #[arg(long, global = true)]
    gc_stress: bool,
    /// Make every size threshold tiny, to test the code behind it
    #[arg(long, global = true, hide = true)]
    tiny_thresholds: bool,
    /// The most memory for the heap, such as 512K, 64M or 2G
    #[arg(long, global = true, value_name = "SIZE")]
    heap: Option<Size>,
    /// The most memory for the stack
    #[arg(long, global = true, value_name = "SIZE")]
    stack: Option<Size>,
    /// Leave out the nil, bounds, division and range checks
    #[arg(long, global = true)]
    unchecked: bool,
    /// Print each stage's time on standard error
    #[arg(long, global = true)]
    timings: bool,
    /// The number of threads [default: one for each core]
    #[arg(short = 'j', long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: Option<u16>,
}

fn dialects() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(Dialect::ALL.map(Dialect::name)).map(|name| Dialect::named(&name).unwrap_or_default())
}

impl From<Options> for driver::Options {
    fn from(options: Options) -> Self {
        let Options {
            dialect,
            include,
            target,
            patterns,
            rules,
            pipeline,
            disable,
            drop_edits,
            level,
            debug_lines,
            verify,
            gc_stress,
            tiny_thresholds,
            heap,
            stack,
            unchecked,
            timings,
            jobs,
        } = options;
        let level = level.map(|level| [Level::O0, Level::O1, Level::O2][usize::from(level)]);
        Self {
            dialect,
            include,
            target,
            patterns,
            rules,
            pipeline,
            disabled: disable,
            withheld: drop_edits.map_or(Withheld::Nothing, Withheld::Random),
            level: level.unwrap_or_default(),
            level_is_chosen: level.is_some(),
            verify,
            gc_stress,
            tiny_thresholds,
            heap,
            stack,
            unchecked,
            debug_lines,
            timings,
            threads: jobs.map(usize::from),
        }
    }
}
