//! The files that a user names with `--rules`.

use std::path::{Path, PathBuf};

use super::shipped::SHIPPED;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::source::{FileId, Sources};

#[derive(Clone, Default)]
pub struct Overrides {
    /// Files named like a shipped one, with that name.
    replacements: Vec<(&'static str, FileId)>,
    pub additions: Vec<FileId>,
}

impl Overrides {
    /// Reads files and folders. Of two replacements for one file, the later counts.
    pub fn read(paths: &[PathBuf], sources: &mut Sources) -> Result<Self> {
        let mut overrides = Self::default();
        let mut seen = Vec::new();
        for path in paths {
            for path in if path.is_dir() { rule_files(path)? } else { vec![path.clone()] } {
                let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
                if let Some(name) = shipped_name(&path) {
                    overrides.replacements.retain(|&(other, _)| other != name);
                    overrides.replacements.push((name, files::read(&path, sources)?));
                } else if path.extension().is_some_and(|extension| extension == "rw" || extension == "toml") {
                    let error = Diagnostic::failure(format!("`{}` is not a Datalog file", path.display()));
                    return Err(error
                        .help("the only other files that can be replaced are `algebra.rw` and `pipeline.toml`, by those names")
                        .into());
                } else if !seen.contains(&identity) {
                    seen.push(identity);
                    overrides.additions.push(files::read(&path, sources)?);
                }
            }
        }
        Ok(overrides)
    }

    pub fn replacements(&self) -> &[(&'static str, FileId)] {
        &self.replacements
    }

    pub fn replacement(&self, name: &str) -> Option<FileId> {
        self.replacements.iter().find(|&&(replaced, _)| replaced == name).map(|&(_, file)| file)
    }

    pub fn has_datalog(&self) -> bool {
        !self.additions.is_empty() || self.replacements.iter().any(|(name, _)| name.ends_with(".dl"))
    }
}

/// The shipped file that `path` would replace. The manifest is fixed, since Rust depends on it.
fn shipped_name(path: &Path) -> Option<&'static str> {
    let names = SHIPPED.iter().map(|file| file.name);
    names.filter(|&name| name != "groups.toml").find(|&name| path.file_name().is_some_and(|own| own == name))
}

fn rule_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let refuse = |problem: String| Diagnostic::failure(format!("`{}` {problem}", folder.display()));
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = entries.map_err(|error| refuse(format!("cannot be read: {}", error.kind())))?;
    paths.retain(|path| {
        // Editors and archivers leave hidden files that end in the same way.
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let is_rules = path.extension().is_some_and(|extension| extension == "dl") || shipped_name(path).is_some();
        is_rules && !is_hidden && !path.is_dir()
    });
    paths.sort();
    if paths.is_empty() { Err(refuse("holds no rule files".into()).into()) } else { Ok(paths) }
}
