//! `tigerc dump`.

use std::path::PathBuf;

use super::moment::MomentOptions;
use super::output;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::inspect::dump::{self, Format, Phase, Request};

/// Print a program as one phase of the compiler sees it
#[derive(clap::Args)]
#[command(
    allow_missing_positional = true,
    after_help = "Examples:\n  tigerc dump ir queens.tig -O0\n  tigerc dump --after ranges queens.tig\n  tigerc dump asm queens.tig --annotate\n  tigerc dump cfg queens.tig --format dot | dot -Tsvg > cfg.svg"
)]
pub struct Dump {
    /// What to show
    #[arg(required_unless_present = "moment")]
    phase: Option<Phase>,
    /// The Tiger program, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    moment: MomentOptions,
    /// Show the runtime's functions too
    #[arg(long)]
    runtime: bool,
    /// How to write tiles, cfg and interference
    #[arg(long, default_value = "text")]
    format: Format,
    /// With asm: add source lines, patterns and what the registers hold, as comments
    #[arg(long)]
    annotate: bool,
}

impl Dump {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let file = files::read(&self.file, &mut session.sources)?;
        let Self { phase, moment, format, annotate, runtime: with_runtime, .. } = self;
        let request =
            Request { phase: phase.unwrap_or(Phase::Ssa), moment: moment.moment(), format, with_runtime, annotate };
        output::print(&dump::dump(session, file, &request)?)?;
        Ok(0)
    }
}
