//! `tigerc dump`.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Command, ValueEnum};

use super::moment::MomentOptions;
use super::output;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::files;
use crate::driver::Session;
use crate::inspect::dump::{self, Format, Phase, Request};

/// Print a program as one phase of the compiler sees it
#[derive(clap::Args)]
#[command(
    override_usage = "tigerc dump [OPTIONS] <PHASE> <FILE>\n       tigerc dump [OPTIONS] --before|--after <NAME> <FILE>",
    after_help = "Examples:\n  tigerc dump ir queens.tig -O0\n  tigerc dump --after ranges queens.tig\n  tigerc dump asm queens.tig --annotate\n  tigerc dump cfg queens.tig --format dot | dot -Tsvg > cfg.svg"
)]
pub struct Dump {
    /// What to show
    #[arg(value_parser = PhaseOrFile)]
    phase: OsString,
    /// The Tiger program, or - for standard input
    #[arg(required_unless_present = "moment")]
    file: Option<PathBuf>,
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

/// Offers the phases but takes any word, since the file comes first when the phase is left out.
#[derive(Clone)]
struct PhaseOrFile;

impl TypedValueParser for PhaseOrFile {
    type Value = OsString;

    fn parse_ref(&self, _: &Command, _: Option<&Arg>, word: &OsStr) -> Result<OsString, clap::Error> {
        Ok(word.to_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Phase::value_variants().iter().filter_map(Phase::to_possible_value)))
    }
}

fn phase_named(word: &OsStr) -> Result<Phase> {
    let word = word.to_string_lossy();
    Phase::from_str(&word, false).map_err(|_| {
        let phases: Vec<_> = PhaseOrFile.possible_values().into_iter().flatten().collect();
        let names: Vec<_> = phases.iter().map(PossibleValue::get_name).collect();
        let error = Diagnostic::new(Kind::Usage, format!("there is no phase `{word}`"));
        error.help(format!("the phases are {}", names.join(", "))).into()
    })
}

impl Dump {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let Self { phase, file, moment, format, annotate, runtime: with_runtime } = self;
        let (phase, path) = match file {
            Some(path) => (phase_named(&phase)?, path),
            None => (Phase::Ssa, phase.into()),
        };
        let file = files::read(&path, &mut session.sources)?;
        let request = Request { phase, moment: moment.moment(), format, with_runtime, annotate };
        output::print(&dump::dump(session, file, &request)?)?;
        Ok(0)
    }
}
