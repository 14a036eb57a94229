//! Runs a group on the evaluator: because a user changed it, or because more than its outputs is wanted.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::group::GroupId;
use super::rulebook::Rulebook;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::ids::Function;
use crate::datalog::dialect::program::RelationId;
use crate::datalog::evaluate::Database;
use crate::datalog::plan::Plan;
use crate::datalog::rows::Rows;
use crate::datalog::value::Domain;

/// One run of a recorded group.
#[derive(Debug)]
pub struct Recording {
    pub group: GroupId,
    pub function: Option<Function>,
    /// What the run started from, as given. With [`Rulebook::rules`] this is enough to repeat it for a proof.
    pub inputs: Vec<(RelationId, Rows)>,
    /// Every relation of the group at the end, inputs too, sorted and without duplicates.
    pub tables: Vec<(RelationId, Rows)>,
}

/// What runs leave behind for each other and for queries.
#[derive(Default)]
pub struct Shelf {
    exported: FxHashMap<(GroupId, RelationId), Rows>,
    /// Databases that already hold a group's imports. Loading those for every function would be quadratic.
    primed: FxHashMap<GroupId, Vec<Database>>,
    pub recordings: Vec<Recording>,
}

impl Shelf {
    /// A database fits only the plan that it was made for.
    pub fn forget_plans(&mut self) {
        self.primed.clear();
    }
}

pub fn lock(shelf: &Mutex<Shelf>) -> MutexGuard<'_, Shelf> {
    shelf.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub recording: bool,
    pub cross_check: bool,
}

pub struct Interpreted {
    id: GroupId,
    plan: Plan,
    exports: BTreeSet<RelationId>,
    is_recorded: bool,
    /// The relations that the ascent program returns, if it is to be compared.
    compared: Option<Vec<RelationId>>,
    pub is_observed: bool,
}

impl Interpreted {
    /// `None` if the group's ascent program is enough.
    pub fn new(book: &Rulebook, id: GroupId, wanted: Wanted) -> Result<Option<Self>> {
        let (chapter, exports, compiled) = (book.chapter(id), book.exports(id), id.group().compiled.as_ref());
        let is_observed = chapter.is_changed || wanted.recording || !exports.is_empty();
        let compared = compiled.filter(|_| wanted.cross_check && !chapter.is_changed).map(|compiled| {
            let internal = compiled.internal.iter().map(|name| book.program().relation(name).expect("it is shipped"));
            chapter.outputs.iter().copied().chain(internal).collect()
        });
        if !is_observed && compared.is_none() && compiled.is_some() {
            return Ok(None);
        }
        let recorded = chapter.relations.iter().filter(|_| wanted.recording);
        let goals: Vec<_> = chapter.outputs.iter().chain(&exports).chain(recorded).copied().collect();
        let plan = Plan::new(book.program(), &book.rules(id), &goals)?;
        Ok(Some(Self { id, plan, exports, is_recorded: wanted.recording, compared, is_observed }))
    }

    /// From a table for each input to one for each output.
    pub fn run(
        &self,
        book: &Rulebook,
        shelf: &Mutex<Shelf>,
        function: Option<Function>,
        inputs: Vec<Rows>,
    ) -> Result<Vec<Rows>> {
        let (chapter, plan) = (book.chapter(self.id), &self.plan);
        let given = if self.is_recorded || self.compared.is_some() { inputs.clone() } else { Vec::new() };
        let mut database = if chapter.imports.is_empty() { Database::new(plan) } else { self.primed(book, shelf)? };
        chapter.inputs.iter().zip(inputs).for_each(|(&relation, rows)| database.supply(plan, relation, rows));
        database.run(plan)?;

        if let Some((compared, compiled)) = self.compared.as_ref().zip(self.id.group().compiled.as_ref()) {
            for (&relation, rows) in compared.iter().zip((compiled.run)(given.clone())) {
                self.compare(book, relation, rows, database.rows(plan, relation).clone())?;
            }
        }
        if self.is_recorded {
            let table = |&relation| (relation, sorted(book, relation, database.rows(plan, relation).clone()));
            let tables = chapter.relations.iter().map(table).collect();
            let mut shelf = lock(shelf);
            let imports = chapter
                .imports
                .iter()
                .map(|&(relation, from, _)| (relation, shelf.exported[&(from, relation)].clone()));
            let inputs = chapter.inputs.iter().copied().zip(given).chain(imports).collect();
            shelf.recordings.push(Recording { group: self.id, function, inputs, tables });
        }
        for &relation in &self.exports {
            let mut shelf = lock(shelf);
            shelf.exported.insert((self.id, relation), database.rows(plan, relation).clone());
            shelf.primed.clear();
        }
        let outputs = chapter.outputs.iter().map(|&relation| database.take(plan, relation)).collect();
        if !chapter.imports.is_empty() {
            database.reset(plan, chapter.imports.iter().map(|&(relation, ..)| relation));
            lock(shelf).primed.entry(self.id).or_default().push(database);
        }
        Ok(outputs)
    }

    fn primed(&self, book: &Rulebook, shelf: &Mutex<Shelf>) -> Result<Database> {
        let mut shelf = lock(shelf);
        if let Some(database) = shelf.primed.get_mut(&self.id).and_then(Vec::pop) {
            return Ok(database);
        }
        let mut database = Database::new(&self.plan);
        for &(relation, from, span) in &book.chapter(self.id).imports {
            let rows = shelf.exported.get(&(from, relation)).ok_or_else(|| {
                let message = format!("`{}` has not been computed", book.program().relations[relation].name);
                Diagnostic::failure(message)
                    .label(span, format!("group `{}` did not run before this", from.group().name))
            })?;
            database.supply(&self.plan, relation, rows.clone());
        }
        Ok(database)
    }

    fn compare(&self, book: &Rulebook, relation: RelationId, compiled: Rows, evaluated: Rows) -> Result<()> {
        let [compiled, evaluated] = [compiled, evaluated].map(|rows| sorted(book, relation, rows));
        if compiled == evaluated {
            return Ok(());
        }
        let (declared, group) = (&book.program().relations[relation], self.id.group().name);
        let message = format!("ascent and the evaluator disagree on `{}` in group `{group}`", declared.name);
        let label = format!("{} tuples against {}", compiled.len(), evaluated.len());
        Err(Diagnostic::new(Kind::Internal, message).label(declared.span, label).into())
    }
}

fn sorted(book: &Rulebook, relation: RelationId, mut rows: Rows) -> Rows {
    let domains: Vec<Domain> =
        book.program().relations[relation].columns.iter().map(|column| column.ty.into()).collect();
    rows.sort(&domains);
    rows
}
