//! `tigerc facts`.

use std::path::PathBuf;

use super::moment::MomentOptions;
use super::output;
use super::query::Runtime;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::query::souffle;

/// Write the relations about a program as tab-separated .facts files, with declarations for Soufflé
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc facts queens.tig --out facts")]
pub struct Facts {
    /// The Tiger program, or - for standard input
    file: PathBuf,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Write only these relations [default: all that the compiler gives or derives for itself]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    #[command(flatten)]
    moment: MomentOptions,
    #[command(flatten)]
    runtime: Runtime,
}

impl Facts {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let file = files::read(&self.file, &mut session.sources)?;
        let checked = session.check(file)?;
        let written = souffle::files(session, &checked, &self.only, self.moment.moment(), self.runtime.audience())?;
        super::rules::make_folder(&self.out)?;
        for (name, text) in written {
            output::write(session, &self.out.join(name), text.as_bytes(), false)?;
        }
        Ok(0)
    }
}
