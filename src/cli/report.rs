//! `tigerc report`.

use std::path::PathBuf;

use super::output;
use super::query::View;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::driver::Session;
use crate::query::reports;

/// Run a stock query on a program
#[derive(clap::Args)]
#[command(after_help = format!(
    "Reports:\n{}\nExample:\n  tigerc report call-graph queens.tig --format dot",
    reports::Report::list()
))]
pub struct Report {
    /// The report. Without one, they are listed
    name: Option<String>,
    /// The Tiger program, or - for standard input
    file: Option<PathBuf>,
    #[command(flatten)]
    view: View,
}

impl Report {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let Some(name) = self.name else { return output::print(&reports::Report::list()).map(|()| 0) };
        let question = reports::Report::named(&name)?.question(session)?;
        let Some(file) = self.file else {
            let error = Diagnostic::new(Kind::Usage, "the report needs a program");
            return Err(error.help(format!("write `tigerc report {name} FILE`")).into());
        };
        self.view.show(session, &file, &question)
    }
}
