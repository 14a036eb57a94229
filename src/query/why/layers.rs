//! Finds the step that derived a fact, in whichever evaluation derived it.
//!
//! The rules that only queries run are one layer. Each recorded run of a group is another, which is repeated from its
//! inputs with proofs kept. A fact that one layer was given may have been derived in another.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::base::diagnostic::Result;
use crate::base::ids::Function;
use crate::datalog::absence::{Attempt, Obstacle};
use crate::datalog::dialect::program::{RelationId, Type, VARIES};
use crate::datalog::evaluate::Database;
use crate::datalog::plan::Plan;
use crate::datalog::proof::{self, Pattern, Premise, Reason};
use crate::datalog::rows::Rows;
use crate::query::identifiers::Numbering;
use crate::query::sort::Sort;
use crate::query::world::World;
use crate::query::writer::Absence;
use crate::rules::{GroupId, Recording};

/// A recorded run, or `None` for the layer of the query.
pub type Layer<'w> = Option<&'w Recording>;

pub struct Layers<'w> {
    world: &'w World<'w>,
    query: (Plan, Database),
    plans: FxHashMap<GroupId, Plan>,
    repeated: FxHashMap<(GroupId, Option<Function>), Database>,
}

impl<'w> Layers<'w> {
    pub fn new(world: &'w World<'w>, goal: RelationId) -> Result<Self> {
        let needs = world.book().needs(world.rules, [goal]);
        let plan = Plan::with_proofs(world.rules, &needs.rules, &[goal])?;
        let database = world.evaluate(&plan, &needs.tables, Vec::new())?;
        Ok(Self { world, query: (plan, database), plans: FxHashMap::default(), repeated: FxHashMap::default() })
    }

    pub fn rows(&self, goal: RelationId) -> &Rows {
        self.query.1.rows(&self.query.0, goal)
    }

    /// Why a fact of `layer` holds, and the layer of its premises. Every row has the identifiers of the whole program.
    pub fn reason(&mut self, layer: Layer<'w>, relation: RelationId, row: &[u32]) -> Result<(Reason, Layer<'w>)> {
        let pattern: Pattern = row.iter().copied().map(Some).collect();
        let mut candidates = vec![layer];
        let runs = self.deriving_runs(relation, &pattern);
        let is_only = runs.len() == 1;
        let has_row = |(run, local): &(&Recording, Pattern)| {
            let mut tables = run.tables.iter().filter(|table| table.0 == relation);
            is_only || tables.any(|(_, rows)| rows.iter().any(|row| proof::matches(local, row)))
        };
        // Going only to earlier groups keeps the proof free of cycles.
        let is_earlier = |run: &&Recording| layer.is_none_or(|current| run.group < current.group);
        candidates.extend(runs.into_iter().find(has_row).map(|(run, _)| run).filter(is_earlier).map(Some));
        for layer in candidates {
            let Some(local) = self.localised(layer, relation, &pattern) else { continue };
            let (plan, database) = self.evaluated(layer)?;
            let local: Vec<_> = local.into_iter().flatten().collect();
            let mut reason = database.reason(plan, relation, &local).unwrap_or(Reason::Supplied);
            if let Reason::Rule(_, premises) | Reason::Merged(premises) | Reason::Widened(premises) = &mut reason {
                let translator = self.translator(layer);
                premises.iter_mut().for_each(|premise| translator.premise(premise));
                return Ok((reason, layer));
            }
        }
        Ok((Reason::Supplied, layer))
    }

    /// How each rule fails to derive a row.
    pub fn absence(&mut self, relation: RelationId, pattern: &Pattern) -> Result<Absence> {
        let (layer, local) = match self.deriving_runs(relation, pattern).into_iter().next() {
            Some((run, local)) => (Some(run), local),
            None => match self.world.book().deriver(relation) {
                Some(group) => return Ok(Absence::NotRun(format!("group `{}`", group.group().name))),
                None => (None, pattern.clone()),
            },
        };
        let (plan, database) = self.evaluated(layer)?;
        let mut attempts = database.attempts(plan, relation, &local);
        let translator = self.translator(layer);
        attempts.iter_mut().for_each(|attempt| translator.attempt(attempt));
        Ok(Absence::Failed(attempts))
    }

    /// The runs that could have derived such a row, each with the row in its own numbering.
    fn deriving_runs(&self, relation: RelationId, pattern: &Pattern) -> Vec<(&'w Recording, Pattern)> {
        let runs = self.world.book().deriver(relation).map_or(&[][..], |group| self.world.runs(group));
        runs.iter().filter_map(|run| Some((run, self.localised(Some(run), relation, pattern)?))).collect()
    }

    fn localised(&self, layer: Layer, relation: RelationId, pattern: &Pattern) -> Option<Pattern> {
        let world = self.world;
        let column = |(sort, &value): (Sort, &Option<u32>)| match (sort, value, layer) {
            (Sort::Local(sort), Some(value), Some(run)) if value != VARIES => {
                world.numbering(run).raw(sort, world.identifiers.get(sort, value)).map(Some)
            }
            _ => Some(value),
        };
        Sort::of_columns(world.rules, relation).into_iter().zip(pattern).map(column).collect()
    }

    fn evaluated(&mut self, layer: Layer) -> Result<(&Plan, &mut Database)> {
        let Some(run) = layer else { return Ok((&self.query.0, &mut self.query.1)) };
        let plan = match self.plans.entry(run.group) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let goals: Vec<_> = run.tables.iter().map(|table| table.0).collect();
                place.insert(Plan::with_proofs(self.world.rules, &self.world.book().rules(run.group), &goals)?)
            }
        };
        let database = match self.repeated.entry((run.group, run.function)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let mut database = Database::new(plan);
                run.inputs.iter().for_each(|(relation, rows)| database.supply(plan, *relation, rows.clone()));
                database.run(plan)?;
                place.insert(database)
            }
        };
        Ok((plan, database))
    }

    fn translator(&self, layer: Layer) -> Translator<'w> {
        Translator { world: self.world, numbering: layer.map(|run| self.world.numbering(run)) }
    }
}

/// From the numbers of a layer to the identifiers of the whole program.
struct Translator<'w> {
    world: &'w World<'w>,
    numbering: Option<Numbering<'w>>,
}

impl Translator<'_> {
    fn value(&self, ty: Type, value: &mut u32) {
        if let Some(numbering) = self.numbering {
            *value = self.world.global(numbering, Sort::of(self.world.rules, ty), *value);
        }
    }

    fn row<'v>(&self, relation: RelationId, values: impl Iterator<Item = Option<&'v mut u32>>) {
        for (column, value) in self.world.rules.relations[relation].columns.iter().zip(values) {
            value.into_iter().for_each(|value| self.value(column.ty, value));
        }
    }

    fn premise(&self, premise: &mut Premise) {
        match premise {
            Premise::Fact(relation, row) => self.row(*relation, row.iter_mut().map(Some)),
            Premise::Absent(relation, pattern) => self.row(*relation, pattern.iter_mut().map(Option::as_mut)),
            Premise::Aggregate { value, ty, .. } => self.value(*ty, value),
        }
    }

    fn attempt(&self, attempt: &mut Attempt) {
        attempt.found.iter_mut().for_each(|(relation, row)| self.row(*relation, row.iter_mut().map(Some)));
        match &mut attempt.obstacle {
            Obstacle::Present(relation, row) => self.row(*relation, row.iter_mut().map(Some)),
            Obstacle::Missing(relation, pattern) => self.row(*relation, pattern.iter_mut().map(Option::as_mut)),
            Obstacle::False(_, values) => values.iter_mut().for_each(|(_, ty, value)| self.value(*ty, value)),
        }
    }
}
