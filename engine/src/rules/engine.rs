//! Chooses how each group runs: as its ascent program, or on the evaluator.

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};

use index_vec::IndexVec;

use super::group::{GroupFacts, GroupId};
use super::interpreted::{self, Interpreted, Recording, Shelf, Wanted};
use super::overrides::Overrides;
use super::rulebook::Rulebook;
use super::shipped::SHIPPED;
use crate::base::diagnostic::{Diagnostic, Errors, Kind, Result};
use crate::base::ids::Function;
use crate::base::source::Sources;
use crate::datalog::rows::Rows;

/// The rules of one compilation.
#[derive(Default)]
pub struct Engine {
    /// For each replaced file, its shipped name, its own name and its text.
    replaced: Vec<(&'static str, String, String)>,
    /// `None` while only ascent programs are needed.
    book: Option<Rulebook>,
    /// Both are empty until there is a rulebook.
    wanted: IndexVec<GroupId, Wanted>,
    interpreted: IndexVec<GroupId, Option<Interpreted>>,
    shelf: Mutex<Shelf>,
    /// Rules that pass a limit for one function would take as long to pass it for each of the others.
    failure: OnceLock<Errors>,
}

impl Engine {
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
        if overrides.has_datalog() {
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
        self.wanted.iter_mut().for_each(|wanted| wanted.recording = false);
        groups.into_iter().for_each(|id| self.wanted[id].recording = true);
        self.plan()
    }

    /// The recorded runs by group and then by function. Runs that agree in both keep their order in time.
    pub fn take_recordings(&self) -> Vec<Recording> {
        let mut recordings = std::mem::take(&mut interpreted::lock(&self.shelf).recordings);
        recordings.sort_by_key(|recording| (recording.group, recording.function));
        recordings
    }

    /// Runs both engines on every group that the user has not changed. Any difference is an internal error.
    pub fn cross_checked(mut self, sources: &mut Sources) -> Result<Self> {
        self.open(sources)?;
        self.wanted.iter_mut().for_each(|wanted| wanted.cross_check = true);
        self.plan().map(|()| self)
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
        self.wanted = GroupId::all().map(|_| Wanted::default()).collect();
        self.plan()
    }

    fn plan(&mut self) -> Result<()> {
        let book = self.book.as_ref().expect("the engine is open");
        let groups = self.wanted.iter_enumerated().map(|(id, &wanted)| Interpreted::new(book, id, wanted));
        self.interpreted = groups.collect::<Result<_>>()?;
        interpreted::lock(&self.shelf).forget_plans();
        Ok(())
    }

    fn interpreted(&self, id: GroupId) -> Option<&Interpreted> {
        self.interpreted.get(id)?.as_ref()
    }
}

/// The engine, and what it is being asked about.
#[derive(Clone, Copy)]
pub struct Rules<'e> {
    engine: &'e Engine,
    function: Option<Function>,
}

impl Rules<'_> {
    pub fn derive<F: GroupFacts>(self, facts: F) -> Result<F::Derived> {
        Ok(F::decode(&self.run(F::GROUP, facts.encode())?))
    }

    /// Whether anything but the shipped rules may read this group's facts.
    pub fn observed<F: GroupFacts>(self) -> bool {
        self.engine.interpreted(F::GROUP).is_some_and(|interpreted| interpreted.is_observed)
    }

    pub(super) fn run(self, id: GroupId, inputs: Vec<Rows>) -> Result<Vec<Rows>> {
        let (engine, group) = (self.engine, id.group());
        if let Some(errors) = engine.failure.get() {
            return Err(errors.clone());
        }
        let mut tables = match (engine.interpreted(id).zip(engine.rulebook()), &group.compiled) {
            (Some((interpreted, book)), _) => {
                let outcome = interpreted.run(book, &engine.shelf, self.function, inputs);
                outcome.map_err(|errors| engine.failure.get_or_init(|| errors).clone())?
            }
            (None, Some(compiled)) => (compiled.run)(inputs),
            (None, None) => {
                let message = format!("the query-only group `{}` ran before `Engine::open`", group.name);
                return Err(Diagnostic::new(Kind::Internal, message).into());
            }
        };
        tables.truncate(group.outputs.len());
        for (table, port) in tables.iter_mut().zip(group.outputs).filter(|(_, port)| port.sorted) {
            table.sort(port.domains);
        }
        Ok(tables)
    }
}
