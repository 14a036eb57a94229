//! `tigerc check`.

use std::path::PathBuf;

use super::output;
use crate::base::diagnostic::{Result, without_errors};
use crate::base::{files, render};
use crate::driver::{Checked, Session};
use crate::query::lints;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Reports on standard error
    Text,
    /// One array on standard output
    Json,
}

/// Report errors and warnings, and compile nothing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc check queens.tig --format json")]
pub struct Check {
    /// The Tiger programs, or - for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// How to print the messages
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

impl Check {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let mut diagnostics = Vec::new();
        for path in &self.files {
            let checked = files::read(path, &mut session.sources).and_then(|file| session.check(file));
            let found = checked.and_then(|checked| lints::all(session, &checked));
            diagnostics.extend(found.unwrap_or_else(|errors| errors.0));
        }
        match self.format {
            Format::Text => output::report(session, &diagnostics),
            Format::Json => output::print(&format!("{:#}\n", render::json(&diagnostics, &session.sources)))?,
        }
        Ok(without_errors(diagnostics).map_or_else(|errors| errors.status(), |_| 0))
    }
}

/// Before a compilation: shows the warnings of the user's rules, and stops at their errors.
pub fn enforce_rules(session: &mut Session, checked: &Checked) -> Result<()> {
    let warnings = without_errors(lints::added(session, checked)?)?;
    output::report(session, &warnings);
    Ok(())
}
