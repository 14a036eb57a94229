//! `tigerc passes`.

use super::output;
use crate::base::diagnostic::Result;
use crate::driver::Session;

/// List the optimiser's passes in order, each with its level and its file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc passes --format tsv")]
pub struct Passes {
    /// How to print the list
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Aligned, under a header, with a row for each time that a pass runs
    Table,
    /// Tab-separated, with no header and each pass once
    Tsv,
}

impl Passes {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let pipeline = session.load_pipeline()?;
        let rows = pipeline
            .steps
            .iter()
            .enumerate()
            .filter(|(_, step)| step.is_on)
            .map(|(number, step)| (pipeline.label(number), step, &session.engine.passes()[step.pass].origin.path));
        let rows: Vec<_> = rows.filter(|(label, step, _)| self.format == Format::Table || label == step.name).collect();
        let width = rows.iter().map(|(label, ..)| label.len()).max().unwrap_or(0).max("pass".len());
        let line = |name: &str, level: &str, file: &str| match self.format {
            Format::Table => format!("{name:<width$}  {level:<5}  {file}\n"),
            Format::Tsv => format!("{name}\t{level}\t{file}\n"),
        };
        let header = (self.format == Format::Table).then(|| line("pass", "level", "file"));
        let lines = rows.iter().map(|(label, step, file)| line(label, &(step.level as u8).to_string(), file));
        output::print(&header.into_iter().chain(lines).collect::<String>()).map(|()| 0)
    }
}
