//! `tigerc explore`.

use std::path::{Path, PathBuf};

use super::output::{self, STANDARD_STREAM};
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::inspect::explore;

/// Write a web page that shows every stage of a compilation, and works offline
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc explore queens.tig -O0 -o queens.html")]
pub struct Explore {
    /// The Tiger program, or - for standard input
    file: PathBuf,
    /// Where to write, or - for standard output [default: FILE with .html]
    #[arg(short, long, value_name = "PAGE.html")]
    output: Option<PathBuf>,
}

impl Explore {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let file = files::read(&self.file, &mut session.sources)?;
        let page = explore::page(session, file)?;
        let is_piped = self.file == Path::new(STANDARD_STREAM);
        let path = self.output.unwrap_or_else(|| if is_piped { self.file } else { self.file.with_extension("html") });
        output::write(session, &path, page.as_bytes(), false)?;
        Ok(0)
    }
}
