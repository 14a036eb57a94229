//! `tigerc target export`.

use std::path::{Path, PathBuf};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::source::Sources;
use crate::machine::Machine;

/// Writes a machine's two files side by side, and gives their paths. Without `force`, it writes nothing if a file
/// of either name has other contents.
pub fn export(machine: &Machine, sources: &Sources, folder: &Path, force: bool) -> Result<Vec<PathBuf>> {
    let (patterns, named_at) = &machine.target.patterns;
    let target = sources.file(named_at.file);
    let beside = |name: &str| folder.join(Path::new(name).file_name().unwrap_or_default());
    let outputs = [(beside(&target.name), &target.text), (beside(patterns), &sources.file(machine.patterns.file).text)];
    let differs = |path: &Path, text: &str| {
        path.exists() && !(path.is_file() && std::fs::read(path).is_ok_and(|old| old == text.as_bytes()))
    };
    if let Some((path, _)) = outputs.iter().find(|(path, text)| !force && differs(path, text)) {
        let error = Diagnostic::failure(format!("`{}` exists, with other contents", path.display()));
        return Err(error.help("choose another folder, or overwrite it with --force").into());
    }
    std::fs::create_dir_all(folder)
        .map_err(|error| Diagnostic::failure(format!("cannot make the folder `{}`: {error}", folder.display())))?;
    outputs.into_iter().map(|(path, text)| files::write(&path, text.as_bytes(), false).map(|()| path)).collect()
}
