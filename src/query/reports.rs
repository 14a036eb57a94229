//! The stock queries of `rules/reports/`.

use super::question::Question;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::driver::Session;
use crate::optimise::Level;
use crate::rules::SHIPPED;

/// The first line of a report about machine code that is clearest with every function and variable still there.
const PLAIN_LEVEL: &str = "// Default level: -O0";

#[derive(Clone, Copy)]
pub struct Report {
    pub name: &'static str,
    text: &'static str,
}

impl Report {
    pub fn all() -> impl Iterator<Item = Self> {
        let name = |path: &'static str| path.strip_prefix("reports/")?.strip_suffix(".dl");
        SHIPPED.iter().filter_map(move |file| Some(Self { name: name(file.name)?, text: file.text }))
    }

    pub fn named(name: &str) -> Result<Self> {
        Self::all().find(|report| report.name == name).ok_or_else(|| {
            let error = Diagnostic::new(Kind::Usage, format!("there is no report `{name}`"));
            let error = error.suggest(name, Self::all().map(|report| report.name));
            let guess = error.help.as_ref().map(|guess| format!("{guess} ")).unwrap_or_default();
            error.help(format!("{guess}the reports are:\n{}", Self::list().trim_end())).into()
        })
    }

    /// A line for each report, from the first `///` comment of its file.
    pub fn list() -> String {
        let line = |report: Self| {
            let summary = report.text.lines().find_map(|line| line.strip_prefix("/// ")).unwrap_or_default();
            let level = if report.is_plain() { " At -O0 unless -O is given." } else { "" };
            format!("  {:22} {summary}{level}\n", report.name)
        };
        Self::all().map(line).collect()
    }

    fn is_plain(self) -> bool {
        self.text.starts_with(PLAIN_LEVEL)
    }

    /// Also sets the session's level to the report's own, unless the user has chosen one.
    pub fn question(self, session: &mut Session) -> Result<Question> {
        if self.is_plain() && !session.options.level_is_chosen {
            session.options.level = Level::O0;
        }
        let file = session.sources.add(format!("rules/reports/{}.dl", self.name), self.text);
        Question::file(session, file, None)
    }
}
