//! Where results and messages go.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::{files, render};
use crate::driver::Session;

pub const STANDARD_STREAM: &str = "-";

/// Writes to standard error. If that fails there is nowhere left to complain.
pub fn say(text: impl Display) {
    let _ = std::io::stderr().write_all(text.to_string().as_bytes());
}

pub fn report(session: &Session, diagnostics: &[Diagnostic]) {
    say(render::render(diagnostics, &session.sources, render::wants_colour()));
}

pub fn print(text: &str) -> Result<()> {
    files::write(Path::new(STANDARD_STREAM), text.as_bytes(), false)
}

/// Writes a result whole, unless it would replace a file that this run has read.
pub fn write(session: &Session, path: &Path, bytes: &[u8], executable: bool) -> Result<()> {
    let real = path.canonicalize().ok().filter(|real| path != Path::new(STANDARD_STREAM) && real.is_file());
    if real.is_some() && session.sources.names().any(|name| Path::new(name).canonicalize().ok() == real) {
        let error = Diagnostic::failure(format!("the output would overwrite the input `{}`", path.display()));
        return Err(error.help("name another file with -o").into());
    }
    files::write(path, bytes, executable)
}
