//! The rules of one compilation, and the running of groups.

use std::path::PathBuf;
use std::sync::OnceLock;

use super::group::{GroupFacts, GroupId, Handed};
use super::halt::Halt;
use super::overrides::Overrides;
use super::rulebook::Rulebook;
use super::runners::{GroupRunner, Runners, Wanted};
use super::shelf::{PassRecording, Recording, Shelf};
use super::shipped::{PASSES, SHIPPED};
use crate::base::diagnostic::{Diagnostic, Errors, Kind, Result};
use crate::base::ids::Function;
use crate::base::source::Sources;
use crate::datalog::limits::{Allowance, LIMITS, Limits};
use crate::datalog::rows::Rows;
use crate::passes::outline::Pass;

#[derive(Default)]
pub struct Engine {
    /// For each replaced file, its shipped name, its own name and its text.
    replaced: Vec<(&'static str, String, String)>,
    /// `None` while only ascent programs are needed.
    book: Option<Rulebook>,
    wanted: Wanted,
    pub(super) runners: Runners,
    pub(super) shelf: Shelf,
    /// Rules that pass a limit for one function would take as long to pass it for each of the others.
    failure: OnceLock<Errors>,
}

impl Engine {
    /// If not, no rules can run until the engine has been [`load`](Self::load)ed or [`open`](Self::open)ed.
    pub const IS_COMPILED: bool = !cfg!(feature = "interpret-rules");

    /// The shipped rules, which need no parsing.
    pub fn shipped() -> Self {
        Self::default()
    }

    /// The shipped rules with a user's files and folders laid over them.
    pub fn load(paths: &[PathBuf], sources: &mut Sources) -> Result<Self> {
        let overrides = Overrides::read(paths, sources)?;
        let files = overrides.replacements().iter().map(|&(name, file)| (name, sources.file(file)));
        let replaced = files.map(|(name, file)| (name, file.name.clone(), file.text.clone())).collect();
        let mut engine = Self { replaced, ..Self::default() };
        if overrides.has_datalog() || !Self::IS_COMPILED {
            engine.adopt(Rulebook::new(&overrides, sources)?)?;
        }
        Ok(engine)
    }

    /// Parses the shipped rules if that has not been done. A query-only group can run only after this.
    pub fn open(&mut self, sources: &mut Sources) -> Result<&Rulebook> {
        if self.book.is_none() {
            self.adopt(Rulebook::new(&Overrides::default(), sources)?)?;
        }
        Ok(self.book.as_ref().expect("it was just adopted"))
    }

    /// `None` until the engine is [`open`](Self::open).
    pub fn rulebook(&self) -> Option<&Rulebook> {
        self.book.as_ref()
    }

    /// Keeps every table of every run of `groups`, and no longer those of other groups.
    pub fn record(&mut self, groups: impl IntoIterator<Item = GroupId>, sources: &mut Sources) -> Result<()> {
        self.open(sources)?;
        self.wanted.recorded_groups = groups.into_iter().collect();
        self.plan()
    }

    /// The recorded runs by group and then by function. Runs that agree in both keep their order in time.
    pub fn take_recordings(&self) -> Vec<Recording> {
        let mut recordings = std::mem::take(&mut *self.shelf.recordings());
        recordings.sort_by_key(|recording| (recording.group, recording.function));
        recordings
    }

    /// As [`record`](Self::record), for the passes with these names.
    pub fn record_passes(&mut self, names: impl IntoIterator<Item = String>, sources: &mut Sources) -> Result<()> {
        self.open(sources)?;
        self.wanted.recorded_passes = names.into_iter().collect();
        self.plan()
    }

    /// By pass, phase and function. Runs that agree in all three keep their order in time.
    pub fn take_pass_recordings(&self) -> Vec<PassRecording> {
        let mut recordings = std::mem::take(&mut *self.shelf.pass_recordings());
        recordings.sort_by(|a, b| (&a.pass, a.phase, a.function).cmp(&(&b.pass, b.phase, b.function)));
        recordings
    }

    /// The shipped rules, with every group and pass run on both engines. Any difference is an internal error.
    pub fn cross_checked(sources: &mut Sources) -> Result<Self> {
        let mut engine = Self { wanted: Wanted { cross_check: true, ..Wanted::default() }, ..Self::default() };
        engine.open(sources)?;
        Ok(engine)
    }

    /// The shipped passes and then the user's.
    pub fn passes(&self) -> &[Pass] {
        self.book.as_ref().map_or_else(|| &PASSES[..], Rulebook::passes)
    }

    pub fn for_program(&self) -> Rules<'_> {
        Rules { engine: self, function: None }
    }

    pub fn for_function(&self, function: Function) -> Rules<'_> {
        Rules { engine: self, function: Some(function) }
    }

    /// The path and text of the shipped file with this base name, or of the user's replacement for it.
    pub fn file(&self, name: &str) -> (String, &str) {
        if let Some((_, path, text)) = self.replaced.iter().find(|(shipped, ..)| *shipped == name) {
            return (path.clone(), text);
        }
        let file = SHIPPED.iter().find(|file| file.name == name).expect("the file is shipped");
        (file.path.into(), file.text)
    }

    fn adopt(&mut self, book: Rulebook) -> Result<()> {
        self.book = Some(book);
        self.plan()
    }

    fn plan(&mut self) -> Result<()> {
        self.runners = Runners::new(self.book.as_ref().expect("the engine is open"), &self.wanted)?;
        Ok(())
    }
}

/// The engine, and what it is being asked about.
#[derive(Clone, Copy)]
pub struct Rules<'e> {
    pub(super) engine: &'e Engine,
    pub(super) function: Option<Function>,
}

impl Rules<'_> {
    /// It is an error to pass the limits.
    pub fn derive<F: GroupFacts>(self, facts: F) -> Result<F::Derived> {
        Ok(F::decode(&self.run(F::GROUP, facts.encode())?))
    }

    /// `None` if the rules pass the allowance.
    pub fn derive_within<F: GroupFacts>(self, facts: F, allowance: Allowance) -> Result<Option<F::Derived>> {
        match self.run_within(F::GROUP, facts.encode(), allowance.limits()) {
            Ok(tables) => Ok(Some(F::decode(&tables))),
            Err(halt) => Ok(halt.into_outcome()?.ok()),
        }
    }

    /// Whether anything but the shipped rules may read this group's facts.
    pub fn observed<F: GroupFacts>(self) -> bool {
        self.engine.runners.group(F::GROUP).is_some_and(|runner| runner.is_observed)
    }

    pub fn run(self, id: GroupId, inputs: Vec<Rows>) -> Result<Vec<Rows>> {
        let failure = &self.engine.failure;
        if let Some(errors) = failure.get() {
            return Err(errors.clone());
        }
        self.run_within(id, inputs, LIMITS).map_err(|halt| failure.get_or_init(|| halt.into_errors()).clone())
    }

    pub fn run_within(self, id: GroupId, inputs: Vec<Rows>, limits: Limits) -> Result<Vec<Rows>, Halt> {
        let (engine, group) = (self.engine, id.group());
        let mut tables = match (engine.runners.group(id).zip(engine.rulebook()), &group.compiled) {
            (Some((runner, book)), _) => self.interpret(id, runner, book, inputs, limits)?,
            (None, Some(compiled)) => {
                let tables = compiled.run(Handed::Owned(inputs), limits, compiled.goals)?;
                group.exports.iter().for_each(|&(name, at)| engine.shelf.export(id, name, tables[at].clone()));
                tables
            }
            (None, None) => {
                let message = format!("the query-only group `{}` ran before `Engine::open`", group.name);
                return Err(Halt::Failure(Diagnostic::new(Kind::Internal, message).into()));
            }
        };
        tables.truncate(group.outputs.len());
        for (table, port) in tables.iter_mut().zip(group.outputs).filter(|(_, port)| port.sorted) {
            table.sort(port.domains);
        }
        Ok(tables)
    }

    fn interpret(
        self,
        id: GroupId,
        runner: &GroupRunner,
        book: &Rulebook,
        inputs: Vec<Rows>,
        limits: Limits,
    ) -> Result<Vec<Rows>, Halt> {
        let shelf = &self.engine.shelf;
        let imports = book.chapter(id).imports.iter().map(|&(relation, from, span)| {
            let given = shelf.import(from, &book.program().relations[relation].name);
            given.map_err(|error| Errors::from(error.label(span, "read here")))
        });
        let ran = runner.interpreted.run(book, inputs, &imports.collect::<Result<Vec<_>>>()?, limits)?;
        if let Some([inputs, tables]) = ran.record {
            shelf.recordings().push(Recording { group: id, function: self.function, inputs, tables });
        }
        runner.exports.iter().for_each(|(name, at)| shelf.export(id, name, ran.results[*at].clone()));
        Ok(ran.results)
    }
}
