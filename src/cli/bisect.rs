//! `tigerc bisect`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use super::output;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::inspect::bisect::{self, Finding};

const AN_EDIT_DIFFERS: u8 = 10;
const DIFFERS_WITHOUT_EDITS: u8 = 11;

/// Find the optimiser's first edit after which a program behaves differently on the input that it is given
#[derive(clap::Args)]
#[command(
    after_help = "The status is 0 if nothing differs, 10 if an edit is found, and 11 if the program differs with \
                        no edits.\n\nExample:\n  tigerc bisect words.tig --rules mine.dl < words.in"
)]
pub struct Bisect {
    /// The Tiger program
    file: PathBuf,
    /// How long the unoptimised program may run; the simulator counts 50 million instructions as a second
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
}

impl Bisect {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let file = files::read(&self.file, &mut session.sources)?;
        let checked = session.check(file)?;
        super::check::enforce_rules(session, &checked)?;
        let input = if io::stdin().is_terminal() { Vec::new() } else { bisect::read_input(io::stdin(), "the input")? };
        let (status, report) =
            match bisect::bisect(session, &checked, &input, Duration::from_secs(self.timeout.into()))? {
                Finding::Same(report) => (0, report),
                Finding::Edit(report) => (AN_EDIT_DIFFERS, report),
                Finding::NoEdit(report) => (DIFFERS_WITHOUT_EDITS, report),
            };
        output::print(&report).map(|()| status)
    }
}
