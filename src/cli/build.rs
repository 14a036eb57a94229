//! `tigerc build`.

use std::path::{Path, PathBuf};

use super::output::{self, STANDARD_STREAM};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::driver::{Purpose, Session, simulate, tools};

/// Compile a program: to assembly for a simulator's target, to an executable for the others
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc build queens.tig -o queens.s")]
pub struct Build {
    /// The Tiger program, or - for standard input
    file: PathBuf,
    /// Where to write, or - for standard output [default: FILE with .s, or with no extension]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write assembly on any target
    #[arg(short = 'S')]
    assembly: bool,
}

impl Build {
    pub fn run(self, session: &mut Session) -> Result<u8> {
        let selection = session.load_machine()?;
        let file = files::read(&self.file, &mut session.sources)?;
        let checked = session.check(file)?;
        super::check::enforce_rules(session, &checked)?;
        let mut assembly = session.assemble(&checked, &selection, Purpose::Build)?;
        // The process is about to end, and freeing a large program piece by piece would only delay that.
        std::mem::forget(checked);
        let target = &selection.machine.target;
        if target.tools.simulator {
            let heap = session.options.limits(target, Purpose::Build)?.heap.0;
            let warnings = session
                .timings
                .stage("size for SPIM", || Ok(simulate::describe_for_spim(&mut assembly, target, heap)))?;
            output::report(session, &warnings);
        }
        let is_text = self.assembly || target.tools.simulator || target.tools.assembler.is_none();
        let bytes = if is_text {
            assembly.text.into_bytes()
        } else {
            let executable = session.timings.stage("as and ld", || tools::link(target, &assembly.text))?;
            std::fs::read(&executable.path)
                .map_err(|error| Diagnostic::failure(format!("the linker left no program: {error}")))?
        };
        let path = self.output.unwrap_or_else(|| default_output(&self.file, is_text));
        session.timings.stage("write", || output::write(session, &path, &bytes, !is_text))?;
        Ok(0)
    }
}

fn default_output(source: &Path, is_text: bool) -> PathBuf {
    match (source == Path::new(STANDARD_STREAM), is_text) {
        (true, true) => STANDARD_STREAM.into(),
        (true, false) => "a.out".into(),
        (false, _) => source.with_extension(if is_text { "s" } else { "" }),
    }
}
