//! Runs the stages in order.

mod back_end;
mod guard;
mod options;
pub mod simulate;
mod timings;
pub mod tools;

pub use back_end::{Build, Stage, Unit};
pub use guard::{on_large_stack, quiet_panics};
pub use options::{Options, Purpose};
pub use timings::Timings;

use crate::base::diagnostic::Result;
use crate::base::source::{FileId, Sources};
use crate::embedded::RUNTIME;
use crate::ir::Module;
use crate::machine::algebra::{self, Rewrite};
use crate::machine::{Machine, shipped};
use crate::rules::Engine;
use crate::semantic::{self, Program};
use crate::syntax;
use crate::translate::{self, Settings};

/// The files and rules of one run of the compiler.
pub struct Session {
    pub options: Options,
    pub sources: Sources,
    pub engine: Engine,
    pub timings: Timings,
}

/// A machine, with the algebra that its patterns are matched under.
pub struct Selection {
    pub machine: Machine,
    pub rewrites: Vec<Rewrite>,
}

/// A checked program, and the file that it came from.
pub struct Checked {
    pub program: Program,
    pub file: FileId,
}

impl Session {
    /// A session with the shipped rules. [`Self::load_rules`] adds the user's.
    pub fn new(options: Options) -> Self {
        Self { timings: Timings::new(options.timings), options, sources: Sources::default(), engine: Engine::shipped() }
    }

    pub fn load_rules(&mut self) -> Result<()> {
        if !self.options.rules.is_empty() {
            self.engine = self.timings.stage("read rules", || Engine::load(&self.options.rules, &mut self.sources))?;
        }
        Ok(())
    }

    pub fn load_algebra(&mut self) -> Result<Vec<Rewrite>> {
        let (name, text) = self.engine.file("algebra.rw");
        let file = self.sources.add(name, text);
        self.timings.stage("read algebra", || algebra::parse(&self.sources, file))
    }

    pub fn load_machine(&mut self) -> Result<Selection> {
        let Self { options, sources, timings, .. } = self;
        let target = options.target.as_deref().unwrap_or_else(|| shipped::default_target());
        let mut machine =
            timings.stage("read machine", || Machine::load(target, options.patterns.as_deref(), sources))?;
        if options.tiny_thresholds {
            machine.shorten_reach();
        }
        Ok(Selection { machine, rewrites: self.load_algebra()? })
    }

    /// Parses and checks a program, with the runtime.
    pub fn check(&mut self, file: FileId) -> Result<Checked> {
        let runtime: Vec<_> =
            RUNTIME.iter().map(|&(name, text)| self.sources.add(format!("runtime/{name}"), text)).collect();
        let Self { sources, timings, .. } = &*self;
        let ast = timings.stage("parse", || syntax::parse(sources, file))?;
        let runtime = timings.stage("parse runtime", || {
            runtime.iter().map(|&file| syntax::parse_runtime(sources, file)).collect::<Result<Vec<_>>>()
        })?;
        Ok(Checked { program: timings.stage("bind and type", || semantic::check(&ast, &runtime))?, file })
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
        };
        self.timings.stage("translate", || translate::translate(&checked.program, &settings, self.engine.for_program()))
    }
}
