//! The parsers, for the targets in `fuzz/`. Only `cargo fuzz` builds this.

use std::io;
use std::sync::LazyLock;

use crate::base::diagnostic::Result;
use crate::base::source::{FileId, Sources};
use crate::base::{files, render};
use crate::datalog::dialect::{parse, program::Program, strata};
use crate::embedded;
use crate::machine::patterns::Patterns;
use crate::machine::target::Target;
use crate::machine::{algebra, shipped};
use crate::{semantic, sim, syntax};

/// Decodes the bytes, reads them with `read`, and renders whatever it says of them.
fn with_file(mut sources: Sources, bytes: &[u8], read: impl FnOnce(&Sources, FileId) -> Result<()>) {
    if let Err(errors) = files::add("input".into(), bytes, &mut sources).and_then(|file| read(&sources, file)) {
        render::render(&errors.0, &sources, false);
        render::json(&errors.0, &sources);
    }
}

pub fn tiger(bytes: &[u8]) {
    static RUNTIME: LazyLock<(Sources, Vec<syntax::Ast>)> = LazyLock::new(|| {
        let mut sources = Sources::default();
        let files: Vec<_> = embedded::RUNTIME.iter().map(|&(name, text)| sources.add(name, text)).collect();
        let trees =
            files.into_iter().map(|file| syntax::parse_runtime(&sources, file).expect("the runtime parses")).collect();
        (sources, trees)
    });
    with_file(RUNTIME.0.clone(), bytes, |sources, file| {
        let dialect = syntax::Dialect::of_file("input", &sources.file(file).text);
        let ast = syntax::parse(sources, file, dialect)?;
        // A fuzzed program must not make the compiler open files.
        if !ast.imports.is_empty() {
            return Ok(());
        }
        semantic::check(&syntax::Units::from_iter([ast]), &RUNTIME.1, dialect).map(drop)
    });
}

pub fn rules(bytes: &[u8]) {
    with_file(Sources::default(), bytes, |sources, file| {
        let mut program = Program::default();
        program.add_files(&[parse::file(file, &sources.file(file).text)?])?;
        strata::stratify(&program, &program.rules.iter().collect::<Vec<_>>()).map(drop)
    });
}

pub fn patterns(bytes: &[u8]) {
    static TARGET: LazyLock<Target> = LazyLock::new(|| {
        let mut sources = Sources::default();
        let (file, _) = shipped::find_target(shipped::default_target(), &mut sources).expect("the target is shipped");
        Target::parse(&sources, file).expect("the target parses")
    });
    with_file(Sources::default(), bytes, |sources, file| Patterns::parse(sources, file, Some(&TARGET)).map(drop));
    with_file(Sources::default(), bytes, |sources, file| algebra::parse(sources, file).map(drop));
}

pub fn target(bytes: &[u8]) {
    with_file(Sources::default(), bytes, |sources, file| Target::parse(sources, file).map(drop));
}

pub fn assembly(bytes: &[u8]) {
    if let Ok(image) = sim::assemble(&String::from_utf8_lossy(bytes)) {
        let limits = sim::Limits { heap: 1 << 20, stack: 1 << 20, max_steps: Some(10_000) };
        sim::run(&image, limits, &mut io::empty(), &mut io::sink(), &mut io::sink());
    }
}
