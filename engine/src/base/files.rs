//! Reading text files and writing output files. The path `-` is standard input or output.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::decode::decode;
use super::diagnostic::{Diagnostic, Result};
use super::source::{FileId, Sources};

/// The largest input file, in bytes.
pub const MAX_FILE_SIZE: u64 = 64 << 20;

/// Linux gives up on a path after this many symbolic links.
const MAX_LINKS: usize = 40;

/// Reads and decodes a text file, and adds it to `sources`.
pub fn read(path: &Path, sources: &mut Sources) -> Result<FileId> {
    let is_standard = path == Path::new("-");
    let name = if is_standard { "<stdin>".to_owned() } else { path.display().to_string() };
    let refuse = |problem: &str| refusal(&name, problem);
    if !is_standard && path.is_dir() {
        return Err(refuse("is a folder, not a file").into());
    }
    let bytes = if is_standard { read_bounded(io::stdin()) } else { File::open(path).and_then(read_bounded) };
    let bytes = bytes.map_err(|error| match error.kind() {
        ErrorKind::NotFound => refuse("does not exist"),
        _ => refuse(&format!("cannot be read: {}", cause(&error))),
    })?;
    add(name, &bytes, sources)
}

/// Decodes the bytes of a text file, and adds it to `sources`.
pub fn add(name: String, bytes: &[u8], sources: &mut Sources) -> Result<FileId> {
    if bytes.len() as u64 > MAX_FILE_SIZE {
        return Err(refusal(&name, &format!("is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20)).into());
    }
    let text = decode(bytes).map_err(|problem| refusal(&name, &problem.to_string()))?;
    Ok(sources.add(name, text))
}

fn refusal(name: &str, problem: &str) -> Diagnostic {
    Diagnostic::failure(format!("`{name}` {problem}"))
}

/// Stops just past the limit, since a device or a pipe may never end.
fn read_bounded(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Writes a file whole or not at all. A reader that has closed its pipe wants no more, which is not an error.
pub fn write(path: &Path, bytes: &[u8], executable: bool) -> Result<()> {
    let is_standard = path == Path::new("-");
    let written = if is_standard {
        let mut out = io::stdout().lock();
        out.write_all(bytes).and_then(|()| out.flush())
    } else if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        // Renaming over a device or a pipe would replace it.
        File::options().write(true).open(path).and_then(|mut file| file.write_all(bytes))
    } else {
        follow_links(path).and_then(|path| replace(&path, bytes, executable))
    };
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            let name = if is_standard { "standard output".to_owned() } else { format!("`{}`", path.display()) };
            Err(Diagnostic::failure(format!("cannot write {name}: {}", cause(&error))).into())
        }
        _ => Ok(()),
    }
}

/// Unlike `fs::canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn replace(path: &Path, bytes: &[u8], executable: bool) -> io::Result<()> {
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if executable { 0o777 } else { 0o666 });
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().prefix(".tigerc").make_in(folder, |path| options.open(path))?;
    file.as_file_mut().write_all(bytes)?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

/// The system's words for an error, without its number.
fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    fn message<T: std::fmt::Debug>(result: Result<T>) -> String {
        result.unwrap_err().0.remove(0).message
    }

    #[test]
    fn unreadable_inputs_are_named() {
        let folder = tempfile::tempdir().unwrap();
        let (binary, large) = (folder.path().join("binary"), folder.path().join("large"));
        fs::write(&binary, [0; 64]).unwrap();
        File::create(&large).unwrap().set_len(MAX_FILE_SIZE + 1).unwrap();
        let cases = [
            (folder.path().to_owned(), "is a folder, not a file"),
            (folder.path().join("absent"), "does not exist"),
            (binary, "is a binary file, not text"),
            (large, "is larger than the limit of 64 MiB"),
        ];
        for (path, problem) in cases {
            assert_eq!(message(read(&path, &mut Sources::default())), format!("`{}` {problem}", path.display()));
        }
    }

    #[test]
    fn endless_input_is_cut_off() {
        assert_eq!(read_bounded(io::repeat(0)).unwrap().len() as u64, MAX_FILE_SIZE + 1);
    }

    #[test]
    fn writing_follows_links_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let (link, target) = (folder.path().join("link"), folder.path().join("tärget file"));
        symlink("tärget file", &link).unwrap();
        for (bytes, executable) in [(b"one", true), (b"two", false)] {
            write(&link, bytes, executable).unwrap();
            assert_eq!(fs::read(&target).unwrap(), bytes);
            assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o100 != 0, executable);
        }
        assert!(link.is_symlink());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }

    #[test]
    fn failed_writes_are_errors() {
        let folder = tempfile::tempdir().unwrap();
        let cases =
            [(folder.path().to_owned(), "is a directory"), (folder.path().join("a/b"), "no such file or directory")];
        for (path, problem) in cases {
            assert_eq!(message(write(&path, b"", false)), format!("cannot write `{}`: {problem}", path.display()));
        }
    }
}
