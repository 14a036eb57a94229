//! Finding and parsing the files that a program imports.
//!
//! Each file is parsed once, but is checked and compiled once for each `import` of it. So the limits on a program's
//! size and depth are applied here, to what the imports would expand to.

use std::path::{Path, PathBuf};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::ast::{Ast, Depth, Import, Unit};
use super::dialect::Dialect;
use super::grammar::{MAX_CHAIN, MAX_NESTING};
use super::parse::{parse, parse_import};
use super::wording;
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::files::{self, MAX_FILE_SIZE};
use crate::base::source::{FileId, Sources, Span};

/// How much text the second and later imports of files may add to a program.
const MAX_REPEATED_BYTES: u64 = 4 << 20;

/// The files of a program.
pub type Units = IndexVec<Unit, Ast>;

/// Parses a program and all that it imports. `include` lists the folders to look in after the importing file's.
pub fn load(sources: &mut Sources, file: FileId, dialect: Dialect, include: &[PathBuf]) -> Result<Units> {
    let ast = parse(sources, file, dialect)?;
    if ast.imports.is_empty() {
        return Ok(IndexVec::from_iter([ast]));
    }
    let own_path = Path::new(&sources.file(file).name).canonicalize();
    let known = own_path.into_iter().map(|path| (path, Progress::Open)).collect();
    let mut loader = Loader { sources, include, units: Units::new(), known, bytes: 0, repeated: 0, errors: Vec::new() };
    let stopped = loader.add(ast, file, 0).err();
    loader.errors.extend(stopped);
    if loader.errors.is_empty() { Ok(loader.units) } else { Err(Errors(loader.errors)) }
}

/// A file with all that it imports.
#[derive(Clone, Copy)]
struct Expansion {
    unit: Unit,
    bytes: u64,
    depth: Depth,
}

#[derive(Clone, Copy)]
enum Progress {
    /// Its imports are being loaded.
    Open,
    Loaded(Expansion),
    /// Its errors have been reported.
    Faulty,
}

struct Loader<'a> {
    sources: &'a mut Sources,
    include: &'a [PathBuf],
    units: Units,
    /// By canonical path.
    known: FxHashMap<PathBuf, Progress>,
    /// The size of the imported files, and what importing them again adds.
    bytes: u64,
    repeated: u64,
    errors: Vec<Diagnostic>,
}

/// The error is a limit that was passed, after which nothing more is read.
type Limited<T> = Result<T, Diagnostic>;

impl Loader<'_> {
    /// Loads the imports of a file that lies `nesting` levels down.
    fn add(&mut self, mut ast: Ast, file: FileId, nesting: usize) -> Limited<Expansion> {
        let (own, mut imports) = (ast.depth, std::mem::take(&mut ast.imports));
        let mut whole = Expansion { bytes: ast.text.len() as u64, depth: own, unit: self.units.push(ast) };
        for import in &mut imports {
            let Some(part) = self.import(import, file, nesting + import.nesting + 1)? else { continue };
            import.unit = Some(part.unit);
            whole.bytes += part.bytes;
            // An import outside every expression is in no chain of operators.
            let chain = part.depth.chain + if import.nesting > 0 { own.chain } else { 0 };
            whole.depth.chain = whole.depth.chain.max(chain);
            whole.depth.nesting = whole.depth.nesting.max(import.nesting + 1 + part.depth.nesting);
            if nesting + whole.depth.nesting > MAX_NESTING {
                return Err(too_deep(import.span));
            }
            if chain > MAX_CHAIN {
                return Err(wording::too_long(import.span, 1));
            }
        }
        self.units[whole.unit].imports = imports;
        Ok(whole)
    }

    /// Gives `None` after an error.
    fn import(&mut self, import: &Import, importer: FileId, nesting: usize) -> Limited<Option<Expansion>> {
        if nesting > MAX_NESTING {
            return Err(too_deep(import.span));
        }
        let Some((path, canonical)) = self.find(import, importer) else { return Ok(None) };
        match self.known.get(&canonical) {
            None => {}
            Some(Progress::Faulty) => return Ok(None),
            Some(Progress::Open) => {
                let error = Diagnostic::failure(format!("`{}` imports itself", path.display()));
                self.errors.push(error.label(import.span, "this closes a cycle of imports"));
                return Ok(None);
            }
            Some(&Progress::Loaded(expansion)) => {
                self.repeated += expansion.bytes;
                return if self.repeated > MAX_REPEATED_BYTES {
                    Err(too_often(import.span))
                } else {
                    Ok(Some(expansion))
                };
            }
        }
        let Some((file, ast)) = self.read(&path, import.span)? else {
            self.known.insert(canonical, Progress::Faulty);
            return Ok(None);
        };
        self.known.insert(canonical.clone(), Progress::Open);
        let expansion = self.add(ast, file, nesting)?;
        self.known.insert(canonical, Progress::Loaded(expansion));
        Ok(Some(expansion))
    }

    /// The file's path for messages, and its canonical one.
    fn find(&mut self, import: &Import, importer: FileId) -> Option<(PathBuf, PathBuf)> {
        let name = String::from_utf8_lossy(&import.path);
        let beside = Path::new(&self.sources.file(importer).name).parent().unwrap_or(Path::new(""));
        let folders = std::iter::once(beside).chain(self.include.iter().map(PathBuf::as_path));
        let mut files = folders.map(|folder| folder.join(&*name)).filter(|path| path.is_file());
        let found = files.find_map(|path| path.canonicalize().ok().map(|canonical| (path, canonical)));
        if found.is_none() {
            let error = Diagnostic::failure(format!("cannot find the file `{}`", name.escape_debug()));
            let help = "it is looked for beside the importing file, and then in each folder given with -I";
            self.errors.push(error.label(import.span, "imported here").help(help));
        }
        found
    }

    fn read(&mut self, path: &Path, at: Span) -> Limited<Option<(FileId, Ast)>> {
        // On its own, `-` is standard input.
        let path = if path == Path::new("-") { Path::new("./-") } else { path };
        let file = match files::read(path, self.sources) {
            Ok(file) => file,
            Err(errors) => {
                self.errors.extend(errors.0.into_iter().map(|error| error.label(at, "imported here")));
                return Ok(None);
            }
        };
        self.bytes += self.sources.file(file).text.len() as u64;
        if self.bytes > MAX_FILE_SIZE {
            let label = format!("its imported files pass {} MiB here", MAX_FILE_SIZE >> 20);
            return Err(Diagnostic::failure("the program is too large").label(at, label));
        }
        let parsed = parse_import(self.sources, file).map_err(|errors| self.errors.extend(errors.0));
        Ok(parsed.ok().map(|ast| (file, ast)))
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::failure("the imports are nested too deeply")
        .label(span, format!("more than {MAX_NESTING} levels of imports and expressions"))
}

fn too_often(span: Span) -> Diagnostic {
    Diagnostic::failure("files are imported too many times")
        .label(span, format!("repeated imports add more than {} MiB to the program", MAX_REPEATED_BYTES >> 20))
        .help("each `import` stands for all of its file's declarations again, so import a shared file once")
}
