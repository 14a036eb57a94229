//! The outside assembler, linker and runner that a target file names. None is started through a shell.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::machine::target::{Target, Tool};

/// A linked program in a folder that goes when this does.
pub struct Executable {
    pub path: PathBuf,
    _folder: TempDir,
}

fn command(tool: &Tool, input: &Path, output: &Path) -> Command {
    let mut command = Command::new(&tool.program);
    command.args(
        tool.arguments
            .iter()
            .map(|argument| argument.fill(&[("input", &input.display()), ("output", &output.display())])),
    );
    command
}

fn cannot_start(tool: &Tool, role: &str, error: &std::io::Error) -> Diagnostic {
    let program = &tool.program;
    if error.kind() != ErrorKind::NotFound {
        return Diagnostic::failure(format!("cannot start the {role} `{program}`: {error}"));
    }
    let missing = Diagnostic::failure(format!("the {role} `{program}` is not installed"));
    tool.package
        .iter()
        .fold(missing, |missing, package| missing.help(format!("on Debian it is in the package `{package}`")))
}

fn apply(tool: &Tool, role: &str, input: &Path, output: &Path) -> Result<()> {
    const LINES_SHOWN: usize = 12;
    let done =
        command(tool, input, output).stdin(Stdio::null()).output().map_err(|error| cannot_start(tool, role, &error))?;
    if done.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&done.stderr).lines().take(LINES_SHOWN).collect::<Vec<_>>().join("\n");
    let failure = Diagnostic::failure(format!("the {role} `{}` failed ({}):\n{said}", tool.program, done.status));
    Err(failure.help("`tigerc build -S` writes the assembly that it was given").into())
}

pub fn link(target: &Target, assembly: &str) -> Result<Executable> {
    let Some(assembler) = &target.tools.assembler else {
        let error = Diagnostic::failure(format!("target `{}` names no assembler", target.name));
        return Err(error.help("`tigerc build -S` writes its assembly").into());
    };
    let scratch = |error| Diagnostic::failure(format!("cannot write a temporary file: {error}"));
    let folder = tempfile::Builder::new().prefix("tigerc").tempdir().map_err(scratch)?;
    let [source, object, path] = ["program.s", "program.o", "program"].map(|name| folder.path().join(name));
    std::fs::write(&source, assembly).map_err(scratch)?;
    match &target.tools.linker {
        Some(linker) => {
            apply(assembler, "assembler", &source, &object).and_then(|()| apply(linker, "linker", &object, &path))?
        }
        None => apply(assembler, "assembler", &source, &path)?,
    }
    Ok(Executable { path, _folder: folder })
}

impl Executable {
    /// Starts the program, directly or through the target's runner, and gives what `wait` makes of it.
    pub fn run<T>(&self, target: &Target, wait: impl FnOnce(&mut Command) -> std::io::Result<T>) -> Result<T> {
        let is_native = cfg!(target_os = "linux") && target.tools.native_on.as_deref() == Some(std::env::consts::ARCH);
        let Some(runner) = target.tools.runner.as_ref().filter(|_| !is_native) else {
            return Ok(wait(&mut Command::new(&self.path))
                .map_err(|error| Diagnostic::failure(format!("cannot start the program: {error}")))?);
        };
        let mut command = command(runner, &self.path, &self.path);
        if !runner.arguments.iter().any(|argument| argument.mentions("input")) {
            command.arg(&self.path);
        }
        Ok(wait(&mut command).map_err(|error| cannot_start(runner, "runner", &error))?)
    }
}
