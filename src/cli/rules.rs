//! `tigerc rules`.

use std::path::{Path, PathBuf};

use super::output;
use crate::base::diagnostic::{Diagnostic, Errors, Kind, Result};
use crate::base::files;
use crate::driver::Session;
use crate::inspect::bisect::trial::{self, Corpus, Verdict};
use crate::query::Question;
use crate::query::reference::Reference;
use crate::retarget;
use crate::rules::SHIPPED;

/// List, export or check rule files
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc rules list escapes")]
pub struct Rules {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print every relation with its columns and meaning
    #[command(after_help = "Example:\n  tigerc rules list loop")]
    List {
        /// List only what mentions this word
        word: Option<String>,
        /// How to print the list
        #[arg(long, value_enum, default_value_t = Format::Text)]
        format: Format,
    },
    /// Write the shipped rule files to a folder, to edit and give back with --rules
    #[command(after_help = "Example:\n  tigerc rules export my-rules")]
    Export {
        /// The folder to write to
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Replace files that differ from the shipped ones
        #[arg(long)]
        force: bool,
    },
    /// Check rule files, test each rewrite of algebra.rw on many operands, and run each pass of yours on many programs
    #[command(
        after_help = "Examples:\n  tigerc rules check no-recursion.dl\n  tigerc rules check sizes.dl --program lengths.tig"
    )]
    Check {
        /// Files and folders, as --rules takes them [default: the shipped rules]
        #[arg(value_name = "FILE|DIR")]
        paths: Vec<PathBuf>,
        /// Also check a program for `tigerc query --file`
        #[arg(long, value_name = "QUERY.dl")]
        query: Vec<PathBuf>,
        /// How many generated programs to run your passes on [default: 64 if a file has `.pass`, else 0]
        #[arg(long, value_name = "N")]
        seeds: Option<u64>,
        /// Run them on this program too, with FILE.in as its input if that exists; may be repeated
        #[arg(long, value_name = "FILE.tig")]
        program: Vec<PathBuf>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Markdown,
}

impl Rules {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        match self.command {
            Command::List { word, format } => list(session, &word.unwrap_or_default(), format),
            Command::Export { folder, force } => export(&folder, force),
            Command::Check { paths, query, seeds, program } => {
                return check(session, paths, &query, Corpus { files: &program, seeds });
            }
        }
        .map(|()| 0)
    }
}

fn list(session: &mut Session, word: &str, format: Format) -> Result<()> {
    let reference = Reference { book: session.engine.open(&mut session.sources)?, sources: &session.sources, word };
    let text = match format {
        Format::Text => reference.text(),
        Format::Markdown => reference.markdown(),
    };
    if text.is_empty() {
        return Err(Diagnostic::failure(format!("no relation mentions `{word}`")).into());
    }
    output::print(&text)
}

fn export(folder: &Path, force: bool) -> Result<()> {
    // The groups are fixed when the compiler is built, so a copy of their manifest would do nothing.
    let shipped = SHIPPED.iter().filter(|file| file.name != "groups.toml" && !file.is_stand_in());
    let shipped: Vec<_> = shipped.map(|file| (folder.join(file.name), file.text.as_bytes())).collect();
    let is_edited =
        |(path, text): &&(PathBuf, &[u8])| path.is_file() && std::fs::read(path).is_ok_and(|it| it != *text);
    if let Some((path, _)) = shipped.iter().filter(|_| !force).find(is_edited) {
        let error = Diagnostic::failure(format!("`{}` exists and differs from the shipped file", path.display()));
        return Err(error.help("choose another folder, or replace it with --force").into());
    }
    for (path, text) in shipped {
        make_folder(path.parent().unwrap_or(folder))?;
        files::write(&path, text, false)?;
    }
    Ok(())
}

pub fn make_folder(path: &Path) -> Result<()> {
    let refuse = |error: std::io::Error| format!("cannot make the folder `{}`: {}", path.display(), error.kind());
    std::fs::create_dir_all(path).map_err(|error| Diagnostic::failure(refuse(error)).into())
}

fn check(session: &mut Session, paths: Vec<PathBuf>, queries: &[PathBuf], corpus: Corpus) -> Result<u8> {
    session.options.rules.extend(paths);
    let known = session.sources.names().count();
    session.load_rules()?;
    let own_files = trial::own_files(session, known);
    let rewrites = session.load_algebra()?;
    for path in queries {
        let file = files::read(path, &mut session.sources)?;
        Question::file(session, file, None)?;
    }
    let findings = retarget::check_algebra(&rewrites);
    if findings.iter().any(|finding| finding.kind != Kind::Warning) {
        return Err(Errors(findings));
    }
    output::report(session, &findings);
    let program = session.engine.open(&mut session.sources)?.program();
    let (relations, rules) = (program.relations.len(), program.rules.len());
    let verdict = trial::test_passes(session, own_files, corpus)?;
    output::report(session, &session.take_warnings());
    match verdict {
        Verdict::Wrong(report) => output::print(&report).map(|()| Kind::Failure as u8),
        Verdict::Agrees(tally) => {
            let rewrites = rewrites.len();
            output::print(&format!("{tally}ok: {relations} relations, {rules} rules, {rewrites} rewrites\n"))
                .map(|()| 0)
        }
    }
}
