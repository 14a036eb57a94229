//! `tigerc dump`.

use std::path::PathBuf;

use super::output;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::inspect::dump::{self, Phase};

/// Print a program as one phase of the compiler sees it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc dump ir queens.tig -O0")]
pub struct Dump {
    /// What to show
    phase: Phase,
    /// The Tiger program, or - for standard input
    file: PathBuf,
    /// Show the runtime's functions too
    #[arg(long)]
    runtime: bool,
}

impl Dump {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let file = files::read(&self.file, &mut session.sources)?;
        output::print(&dump::dump(session, file, self.phase, self.runtime)?)?;
        Ok(0)
    }
}
