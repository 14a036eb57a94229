//! `tigerc why`.

use std::path::PathBuf;

use super::moment::MomentOptions;
use super::output;
use super::query::Runtime;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::query::why::{self, Fact};

/// Print the proof of a fact about a program, or the reason why it does not hold
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc why queens.tig 'escapes(\"solutions\")'")]
pub struct Why {
    /// The Tiger program, or - for standard input
    file: PathBuf,
    /// One atom. Things are named by strings, as queries print them, and _ matches anything
    fact: String,
    #[command(flatten)]
    moment: MomentOptions,
    #[command(flatten)]
    runtime: Runtime,
}

impl Why {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let fact = Fact::parse(session, &self.fact, self.moment.moment())?;
        let file = files::read(&self.file, &mut session.sources)?;
        let checked = session.check_types(file)?;
        output::print(&why::explain(session, &checked, &fact, self.runtime.audience())?)?;
        Ok(0)
    }
}
