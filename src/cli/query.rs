//! `tigerc query`.

use std::path::{Path, PathBuf};

use super::moment::MomentOptions;
use super::output;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::Session;
use crate::query::format::{self, Format};
use crate::query::{self, Audience, Question};

/// Ask a Datalog question about a program
#[derive(clap::Args)]
#[command(after_help = "`tigerc rules list` gives the relations.\n\nExamples:
  tigerc query queens.tig 'escapes(v), variable_site(v, at)'
  tigerc query queens.tig 'calls(\"place\", callee)' --format json
  tigerc query queens.tig 'computes(t, `(mul x k:const)`), temp_site(t, at)' --before strength")]
pub struct Query {
    /// The Tiger program, or - for standard input
    file: PathBuf,
    /// The body of a rule. Each variable that does not start with _ becomes a column
    #[arg(required_unless_present = "query", conflicts_with = "query")]
    goal: Option<String>,
    /// A Datalog program to run instead, whose .output relations are printed
    #[arg(long = "file", value_name = "QUERY.dl")]
    query: Option<PathBuf>,
    #[command(flatten)]
    moment: MomentOptions,
    #[command(flatten)]
    view: View,
}

/// How answers are shown.
#[derive(clap::Args)]
pub struct View {
    /// How to print the rows
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    #[command(flatten)]
    runtime: Runtime,
}

#[derive(clap::Args)]
pub struct Runtime {
    /// Include the runtime's functions and variables
    #[arg(long)]
    runtime: bool,
}

impl Runtime {
    pub fn audience(&self) -> Audience {
        if self.runtime { Audience::WithRuntime } else { Audience::Program }
    }
}

impl View {
    pub fn show(&self, session: &mut Session, program: &Path, question: &Question) -> Result<u8> {
        let file = files::read(program, &mut session.sources)?;
        let checked = session.check_types(file)?;
        let answers = query::answer(session, &checked, question, self.runtime.audience())?;
        output::print(&format::write(&answers, self.format))?;
        Ok(0)
    }
}

impl Query {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let moment = self.moment.moment();
        let question = match &self.query {
            Some(path) => {
                files::read(path, &mut session.sources).and_then(|file| Question::file(session, file, moment))?
            }
            None => Question::goal(session, &self.goal.unwrap_or_default(), moment)?,
        };
        self.view.show(session, &self.file, &question)
    }
}
