//! The target and pattern files inside the binary, and the finding of a user's own.

use std::path::{Path, PathBuf};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::source::{FileId, Sources, Span};
use crate::embedded::{PATTERNS, TARGETS};

fn text_of(files: &[(&'static str, &'static str)], name: &str) -> Option<&'static str> {
    files.iter().find(|&&(file, _)| file == name).map(|&(_, text)| text)
}

pub fn default_target() -> &'static str {
    text_of(TARGETS, "default").expect("targets/default names a target").trim()
}

pub fn target_names() -> impl Iterator<Item = &'static str> {
    TARGETS.iter().filter_map(|(file, _)| file.strip_suffix(".toml"))
}

pub fn target_text(name: &str) -> Option<&'static str> {
    text_of(TARGETS, &format!("{name}.toml"))
}

pub fn patterns_text(file: &str) -> Option<&'static str> {
    text_of(PATTERNS, file)
}

/// A target's file and, unless it is a shipped one, the folder that holds it.
pub fn find_target(name: &str, sources: &mut Sources) -> Result<(FileId, Option<PathBuf>)> {
    if let Some(text) = target_text(name) {
        return Ok((sources.add(format!("targets/{name}.toml"), text), None));
    }
    let path = Path::new(name);
    if path.extension().is_none() && !path.is_file() && !name.contains('/') {
        let known = target_names().collect::<Vec<_>>().join(", ");
        let error = Diagnostic::new(crate::base::diagnostic::Kind::Usage, format!("unknown target `{name}`"));
        let error = error.help(format!("give a .toml file, or one of: {known}"));
        return Err(error.suggest(name, target_names()).into());
    }
    Ok((files::read(path, sources)?, Some(path.parent().unwrap_or(Path::new("")).to_owned())))
}

/// The pattern file that a target names: beside the target file, in `../patterns` from it, or shipped.
pub fn find_patterns((name, span): &(String, Span), folder: Option<&Path>, sources: &mut Sources) -> Result<FileId> {
    let places = folder.into_iter().flat_map(|folder| [folder.join(name), folder.join("../patterns").join(name)]);
    if let Some(path) = places.into_iter().find(|path| path.exists()) {
        return files::read(&path, sources);
    }
    let missing =
        || Diagnostic::failure(format!("cannot find the pattern file `{name}`")).label(*span, "not beside this file");
    Ok(sources.add(format!("patterns/{name}"), patterns_text(name).ok_or_else(missing)?))
}
