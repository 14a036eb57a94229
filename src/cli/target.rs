//! `tigerc target`.

use std::path::{Path, PathBuf};

use super::output::{self, STANDARD_STREAM};
use crate::base::diagnostic::{Errors, Kind, Result};
use crate::base::files;
use crate::driver::Session;
use crate::machine::patterns::Patterns;
use crate::machine::{self, Machine, shipped};
use crate::retarget;

/// List, export and check machine descriptions, and show how they cover a tree
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc target export NAME my-port && tigerc target check my-port/NAME.toml")]
pub struct Target {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the shipped targets
    #[command(after_help = "Example:\n  tigerc target list")]
    List,
    /// Write a target's file and its pattern file into a folder, to start a port from
    #[command(after_help = "Example:\n  tigerc target export NAME my-port")]
    Export {
        /// A target that `tigerc target list` shows
        name: String,
        /// The folder, which is made if need be
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Overwrite files that have other contents
        #[arg(long)]
        force: bool,
    },
    /// Find trees with no cover, patterns that are never chosen, and patterns that compute the wrong thing
    #[command(after_help = "Example:\n  tigerc target check my-port/machine.toml")]
    Check {
        /// The target [default: that of --target]
        #[arg(value_name = "NAME|FILE.toml")]
        name: Option<String>,
    },
    /// Show the cheapest cover of a tree; with --patterns, no target is needed
    #[command(after_help = "Example:\n  tigerc target tile '(store (add p 8) (mul x 4))'")]
    Tile {
        /// The tree, in which a bare name is a temporary, or - for standard input
        #[arg(allow_negative_numbers = true)]
        tree: String,
        /// Cover the tree as written, without the equal forms of algebra.rw
        #[arg(long)]
        no_algebra: bool,
    },
}

impl Target {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        match self.action {
            Action::List => list(session)?,
            Action::Export { name, folder, force } => {
                let machine = Machine::load(&name, None, &mut session.sources)?;
                let paths = retarget::export(&machine, &session.sources, &folder, force)?;
                output::print(&paths.iter().map(|path| format!("{}\n", path.display())).collect::<String>())?;
            }
            Action::Check { name } => return check(session, name),
            Action::Tile { tree, no_algebra } => tile(session, tree, no_algebra)?,
        }
        Ok(0)
    }
}

fn list(session: &mut Session) -> Result<()> {
    let mut names: Vec<_> = shipped::target_names().collect();
    names.sort_unstable();
    let width = names.iter().map(|name| name.len()).max().unwrap_or(0);
    let mut text = String::new();
    for name in names {
        let (file, _) = shipped::find_target(name, &mut session.sources)?;
        let description = machine::target::Target::parse(&session.sources, file)?.description;
        let note = if name == shipped::default_target() { " (the default)" } else { "" };
        text += &format!("{name:width$}  {description}{note}\n");
    }
    output::print(&text)
}

fn check(session: &mut Session, name: Option<String>) -> Result<u8> {
    session.options.target = name.or(session.options.target.take());
    let machine = session.load_machine()?.machine;
    let findings = retarget::check(session, &machine)?;
    output::report(session, &findings.diagnostics);
    output::print(&(findings.summary.join("\n  ") + "\n"))?;
    let has_errors = findings.diagnostics.iter().any(|diagnostic| diagnostic.kind != Kind::Warning);
    Ok(if has_errors { Errors(findings.diagnostics).status() } else { 0 })
}

fn tile(session: &mut Session, tree: String, no_algebra: bool) -> Result<()> {
    let (patterns, registers, rewrites) = match session.options.patterns.clone() {
        Some(path) if session.options.target.is_none() => {
            let file = files::read(&path, &mut session.sources)?;
            (Patterns::parse(&session.sources, file, None)?, None, session.load_algebra()?)
        }
        _ => {
            let selection = session.load_machine()?;
            (selection.machine.patterns, Some(selection.machine.target.registers), selection.rewrites)
        }
    };
    let file = match tree.as_str() {
        STANDARD_STREAM => files::read(Path::new(STANDARD_STREAM), &mut session.sources)?,
        _ => session.sources.add("<tree>", tree),
    };
    let rewrites = if no_algebra { &[][..] } else { &rewrites };
    output::print(&retarget::tile(&session.sources, file, &patterns, rewrites, registers.as_ref())?)
}
