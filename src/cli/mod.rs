//! The command line. Each subcommand has a file with its arguments and its `run`.

mod bisect;
mod build;
mod check;
mod dump;
mod explore;
mod facts;
mod generate;
mod manual;
mod moment;
mod options;
mod output;
mod passes;
mod query;
mod report;
mod rules;
mod run;
mod target;
mod why;

use std::ffi::OsString;
use std::path::Path;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

use crate::base::diagnostic::{Kind, Result};
use crate::driver::Session;
use crate::guard;

/// A Tiger compiler whose analyses are Datalog files and whose machines are pattern files
#[derive(Parser)]
#[command(
    name = "tigerc",
    version,
    after_help = "`tigerc FILE` is `tigerc build FILE`.\n\nExample:\n  tigerc run queens.tig"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: options::Options,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Build),
    Run(run::Run),
    Check(check::Check),
    Dump(dump::Dump),
    Query(query::Query),
    Why(why::Why),
    Report(report::Report),
    Facts(facts::Facts),
    Rules(rules::Rules),
    Passes(passes::Passes),
    Bisect(bisect::Bisect),
    Explore(explore::Explore),
    Target(target::Target),
    Generate(generate::Generate),
    Completions(manual::Completions),
    Man(manual::Manual),
}

impl Command {
    /// Gives the exit status.
    fn run(self, session: &mut Session) -> Result<u8> {
        session.load_rules()?;
        match self {
            Self::Build(command) => command.run(session),
            Self::Run(command) => command.run(session),
            Self::Check(command) => command.run(session),
            Self::Dump(command) => command.run(session),
            Self::Query(command) => command.run(session),
            Self::Why(command) => command.run(session),
            Self::Report(command) => command.run(session),
            Self::Facts(command) => command.run(session),
            Self::Rules(command) => command.run(session),
            Self::Passes(command) => command.run(session),
            Self::Bisect(command) => command.run(session),
            Self::Explore(command) => command.run(session),
            Self::Target(command) => command.run(session),
            Self::Generate(command) => command.run(session),
            Self::Completions(command) => command.run(Arguments::command()),
            Self::Man(command) => command.run(Arguments::command()),
        }
    }
}

/// With no subcommand, the arguments are those of `build`. A word that looks like no file is a misspelt subcommand.
fn parse(mut words: Vec<OsString>) -> Result<Arguments, clap::Error> {
    let error = match Arguments::try_parse_from(&words) {
        Ok(arguments) => return Ok(arguments),
        Err(error) => error,
    };
    let is_file = |word: String| word == "-" || word.contains(['.', '/']) || Path::new(&word).is_file();
    let names_command = words.iter().skip(1).any(|word| word.to_str().is_some_and(Command::has_subcommand));
    match error.kind() {
        ErrorKind::InvalidSubcommand
            if !names_command
                && error.get(ContextKind::InvalidSubcommand).is_some_and(|word| is_file(word.to_string())) => {}
        ErrorKind::UnknownArgument if !names_command => {}
        _ => return Err(error),
    }
    words.insert(1, "build".into());
    Arguments::try_parse_from(words)
}

/// Runs the `tigerc` command with these words, the first of which is its own name, and gives the exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { command, options } = match parse(words.into_iter().collect()) {
        Ok(arguments) => arguments,
        Err(error) => {
            // Nothing more can be done if even this cannot be written.
            let _ = error.print();
            return if error.use_stderr() { Kind::Usage as u8 } else { 0 };
        }
    };
    guard::quiet_panics();
    let mut session = Session::new(options.into());
    let status = guard::on_large_stack(|| command.run(&mut session)).unwrap_or_else(|errors| {
        output::report(&session, &errors.0);
        errors.status()
    });
    output::report(&session, &session.take_warnings());
    output::say(&session.timings);
    status
}
