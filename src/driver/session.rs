//! The files and rules of one run, and the front end.

use std::sync::{Mutex, PoisonError};

use super::options::{Options, Purpose};
use super::timings::Timings;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::ids::Site;
use crate::base::source::{FileId, Sources, Span};
use crate::embedded::RUNTIME;
use crate::ir::{Imported, Module};
use crate::machine::algebra::{self, Rewrite};
use crate::machine::{Machine, shipped};
use crate::minijava;
use crate::optimise::Pipeline;
use crate::rules::{Engine, java_flow};
use crate::semantic::{self, Program};
use crate::syntax::{self, Dialect};
use crate::translate::points_to::Targets;
use crate::translate::{self, Settings};

/// The files and rules of one run of the compiler.
pub struct Session {
    pub options: Options,
    pub sources: Sources,
    pub engine: Engine,
    pub timings: Timings,
    /// What a user's passes wanted and did not get.
    warnings: Mutex<Vec<Diagnostic>>,
}

/// A machine, with the algebra that its patterns are matched under and the passes that prepare code for it.
pub struct Selection {
    pub machine: Machine,
    pub rewrites: Vec<Rewrite>,
    pub pipeline: Pipeline,
}

/// A checked program, and the file that it came from.
pub struct Checked {
    pub program: Program,
    pub file: FileId,
    pub dialect: Dialect,
    /// The files that it imports, in order, and how their lines are numbered.
    pub imported_files: Vec<FileId>,
    pub imported: Vec<Imported>,
    /// For MiniJava, the shape of the code as `java_flow.dl` sees it.
    pub java_flow: Option<java_flow::Facts>,
}

impl Checked {
    /// Whether a file is the program's own, or one that it imports.
    pub fn has_file(&self, file: FileId) -> bool {
        self.lines_before(file).is_some()
    }

    /// How many lines are numbered before those of a file; `None` unless it is one of the user's program.
    pub fn lines_before(&self, file: FileId) -> Option<u32> {
        let imported = self.imported_files.binary_search(&file).ok().map(|at| self.imported[at].lines_before);
        imported.or((file == self.file).then_some(0))
    }
}

impl Session {
    /// A session with the shipped rules. [`Self::load_rules`] adds the user's.
    pub fn new(options: Options) -> Self {
        let (timings, engine) = (Timings::new(options.timings), Engine::shipped());
        Self { timings, options, sources: Sources::default(), engine, warnings: Mutex::default() }
    }

    pub fn warn(&self, warning: Diagnostic) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn load_rules(&mut self) -> Result<()> {
        if !self.options.rules.is_empty() || !Engine::IS_COMPILED {
            self.engine = self.timings.stage("read rules", || Engine::load(&self.options.rules, &mut self.sources))?;
        }
        Ok(())
    }

    pub fn load_algebra(&mut self) -> Result<Vec<Rewrite>> {
        let (name, text) = self.engine.file("algebra.rw");
        let file = self.sources.add(name, text);
        self.timings.stage("read algebra", || algebra::parse(&self.sources, file))
    }

    pub fn load_pipeline(&mut self) -> Result<Pipeline> {
        let file = match &self.options.pipeline {
            Some(path) => files::read(path, &mut self.sources)?,
            None => {
                let (name, text) = self.engine.file("pipeline.toml");
                self.sources.add(name, text)
            }
        };
        self.timings
            .stage("read pipeline", || Pipeline::new(file, &self.sources, self.engine.passes(), &self.options.disabled))
    }

    /// The line and column of a site, unless it is in the runtime. [`Imported`] says how lines are numbered.
    pub fn position(&self, checked: &Checked, site: Site) -> Option<(u32, u32)> {
        let span = checked.program.sites[site];
        let before = checked.lines_before(span.file)?;
        let (line, column) = self.sources.line_column(span);
        Some((before + line, column))
    }

    pub fn load_machine(&mut self) -> Result<Selection> {
        let Self { options, sources, timings, .. } = self;
        let target = options.target.as_deref().unwrap_or_else(|| shipped::default_target());
        let mut machine =
            timings.stage("read machine", || Machine::load(target, options.patterns.as_deref(), sources))?;
        if options.tiny_thresholds {
            machine.shorten_reach();
        }
        Ok(Selection { machine, rewrites: self.load_algebra()?, pipeline: self.load_pipeline()? })
    }

    pub fn dialect(&self, file: FileId) -> Dialect {
        let file = self.sources.file(file);
        self.options.dialect.unwrap_or_else(|| Dialect::of_file(&file.name, &file.text))
    }

    /// Parses and checks a program, with the runtime.
    pub fn check(&mut self, file: FileId) -> Result<Checked> {
        let checked = self.check_types(file)?;
        if let Some(facts) = &checked.java_flow {
            let check = || minijava::check_flow(&checked.program, facts.clone(), self.engine.for_program());
            self.timings.stage("flow rules", check)?;
        }
        Ok(checked)
    }

    /// As [`Self::check`], but it lets Java's errors of flow pass, so that a query can ask about them.
    pub fn check_types(&mut self, file: FileId) -> Result<Checked> {
        let dialect = self.dialect(file);
        let (mut program, imported_files, java_flow) = match dialect {
            Dialect::MiniJava => self.check_java(file).map(|(program, facts)| (program, Vec::new(), Some(facts)))?,
            _ => self.check_tiger(file, dialect).map(|(program, files)| (program, files, None))?,
        };
        program.add_dispatchers();
        let imported = self.number_lines(file, &imported_files);
        Ok(Checked { program, file, dialect, imported_files, imported, java_flow })
    }

    fn check_java(&mut self, file: FileId) -> Result<(Program, java_flow::Facts)> {
        let runtime = self.parse_runtime()?;
        let ast = self.timings.stage("parse", || minijava::parse(&self.sources, file))?;
        self.timings.stage("bind and type", || minijava::check(&ast, semantic::check_runtime(&runtime)?))
    }

    /// Also gives the files that were imported.
    fn check_tiger(&mut self, file: FileId, dialect: Dialect) -> Result<(Program, Vec<FileId>)> {
        let Self { sources, options, timings, .. } = self;
        let units = timings.stage("parse", || syntax::load(sources, file, dialect, &options.include))?;
        let runtime = self.parse_runtime()?;
        let program = self.timings.stage("bind and type", || semantic::check(&units, &runtime, dialect))?;
        Ok((program, units.iter().skip(1).map(|ast| ast.nodes[ast.root].span.file).collect()))
    }

    fn number_lines(&self, own: FileId, imported: &[FileId]) -> Vec<Imported> {
        let mut lines_before = 0;
        let number = |(&previous, &file): (&FileId, &FileId)| {
            let end = self.sources.file(previous).text.len();
            // One line is left between files, for the explorer's heading.
            lines_before += self.sources.line(Span::new(previous, end..end)) + 1;
            Imported { name: self.sources.file(file).name.clone(), lines_before }
        };
        std::iter::once(&own).chain(imported).zip(imported).map(number).collect()
    }

    fn parse_runtime(&mut self) -> Result<Vec<syntax::Ast>> {
        let files: Vec<_> =
            RUNTIME.iter().map(|&(name, text)| self.sources.add(format!("runtime/{name}"), text)).collect();
        let parse = |&file| syntax::parse_runtime(&self.sources, file);
        self.timings.stage("parse runtime", || files.iter().map(parse).collect())
    }

    pub fn translate(&self, checked: &Checked, machine: &Machine, purpose: Purpose) -> Result<Module> {
        let (options, target) = (&self.options, &machine.target);
        let limits = options.limits(target, purpose)?;
        let settings = Settings {
            word: target.word,
            unaligned_access: target.unaligned_access,
            optimise: options.optimises(),
            checks: !options.unchecked,
            heap: limits.heap.0,
            stack: limits.stack.0,
            gc_stress: options.gc_stress,
            thresholds: options.thresholds(),
            statistics: purpose == Purpose::RunWithStatistics,
            source_name: self.sources.file(checked.file).name.clone(),
            imported: checked.imported.clone(),
        };
        let (program, rules) = (&checked.program, self.engine.for_program());
        self.timings.stage("translate", || translate::translate(program, &settings, self.call_targets(checked)?, rules))
    }

    /// `None` if types alone must say what each call of a function value or a method may run.
    pub fn call_targets(&self, checked: &Checked) -> Result<Option<Targets>> {
        let targets =
            translate::points_to::targets(&checked.program, self.options.thresholds(), self.engine.for_program())?;
        if targets.is_none() {
            self.timings
                .note("skipped: points_to: its rules passed their limit, so calls are resolved by types".into());
        }
        Ok(targets)
    }
}
