//! Finds the step that derived a fact, in whichever evaluation derived it.
//!
//! The rules that only queries run are one layer. Each run of a group or a stage is another, which is repeated from its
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
use crate::query::demand::Table;
use crate::query::identifiers::Numbering;
use crate::query::run::{Run, Source};
use crate::query::sort::Sort;
use crate::query::stages::Feed;
use crate::query::world::World;
use crate::query::writer::Absence;

/// A recorded run, or `None` for the layer of the query.
pub type Layer<'w> = Option<&'w Run>;

pub struct Layers<'w> {
    world: &'w World<'w>,
    query: (Plan, Database),
    plans: FxHashMap<Source, Plan>,
    repeated: FxHashMap<(Source, Option<Function>), Database>,
}

impl<'w> Layers<'w> {
    pub fn new(world: &'w World<'w>) -> Result<Self> {
        let plan = Plan::with_proofs(world.rules, &Vec::from_iter(&world.demand.rules), &world.demand.goals)?;
        let database = world.evaluate(&plan, Vec::new())?;
        Ok(Self { world, query: (plan, database), plans: FxHashMap::default(), repeated: FxHashMap::default() })
    }

    pub fn rows(&self, goal: RelationId) -> &Rows {
        self.query.1.rows(&self.query.0, goal)
    }

    /// Why a fact of `layer` holds, and the layer of its premises. Every row has the identifiers of the whole program.
    pub fn reason(&mut self, layer: Layer<'w>, relation: RelationId, row: &[u32]) -> Result<(Reason, Layer<'w>)> {
        let pattern: Pattern = row.iter().copied().map(Some).collect();
        let local = self.localised(layer, relation, &pattern).into_iter().flatten().flatten().collect::<Vec<_>>();
        let (plan, database) = self.evaluated(layer)?;
        let mut reason =
            plan.uses(relation).then(|| database.reason(plan, relation, &local)).flatten().unwrap_or(Reason::Supplied);
        if let Reason::Rule(_, premises) | Reason::Merged(premises) | Reason::Widened(premises) = &mut reason {
            let translator = self.translator(layer);
            premises.iter_mut().for_each(|premise| translator.premise(premise));
            return Ok((reason, layer));
        }
        for (source, relation) in self.suppliers(layer, relation) {
            let runs = self.runs(source, relation, &pattern);
            let is_only = runs.len() == 1;
            let has_row = |(run, local): &(&Run, Pattern)| {
                is_only || run.table(relation).is_some_and(|it| it.rows().iter().any(|row| proof::matches(local, row)))
            };
            if let Some((run, _)) = runs.into_iter().find(has_row) {
                return self.reason(Some(run), relation, row);
            }
        }
        Ok((Reason::Supplied, layer))
    }

    /// How each rule fails to derive a row.
    pub fn absence(&mut self, mut relation: RelationId, pattern: &Pattern) -> Result<Absence> {
        let (mut layer, mut local) = (None, pattern.clone());
        let has_own_rules = self.world.demand.rules.iter().any(|rule| rule.head.relation == relation);
        while let Some(&(source, derived)) = self.suppliers(layer, relation).first() {
            let runs = self.runs(source, derived, pattern);
            // A row without a temporary or a block may still say which function it is about.
            let sorts = Sort::of_columns(self.world.rules, relation);
            let named = sorts.iter().zip(pattern).find_map(|(&sort, &value)| value.filter(|_| sort == Sort::Function));
            let about = runs.iter().position(|(run, _)| named.is_some() && run.function.map(Function::raw) == named);
            let Some((run, row)) = runs.into_iter().nth(about.unwrap_or(0)) else {
                return Ok(Absence::NotRun(match source {
                    Source::Group(group) => format!("group `{}`", group.group().name),
                    Source::Stage(_) => "the passes".into(),
                }));
            };
            if has_own_rules && matches!(source, Source::Stage(_)) {
                break;
            }
            (layer, relation, local) = (Some(run), derived, row);
        }
        let (plan, database) = self.evaluated(layer)?;
        let mut attempts = database.attempts(plan, relation, &local);
        let translator = self.translator(layer);
        attempts.iter_mut().for_each(|attempt| translator.attempt(attempt));
        Ok(Absence::Failed(attempts))
    }

    /// The sources that may have derived what a layer is given for a relation, each with its own relation for it.
    /// They come before the layer, which keeps a proof free of cycles.
    fn suppliers(&self, layer: Layer, relation: RelationId) -> Vec<(Source, RelationId)> {
        let demand = self.world.demand;
        let deriver = self.world.book().deriver(relation).map(Source::Group);
        match layer.map(|run| run.source) {
            None => {
                let supplier = |&(given, table): &(RelationId, Table)| match table {
                    Table::Recorded(source @ Source::Stage(_), derived) if given == relation => Some((source, derived)),
                    Table::Recorded(..) if given == relation => Some((deriver?, relation)),
                    _ => None,
                };
                demand.tables.iter().filter_map(supplier).collect()
            }
            Some(Source::Stage(stage)) => {
                let supplier = |&(input, feed): &(RelationId, Feed)| match feed {
                    Feed::From(source) if input == relation => Some((source, relation)),
                    _ => None,
                };
                demand.stages[stage].inputs.iter().filter_map(supplier).collect()
            }
            Some(group) => deriver.filter(|&earlier| earlier < group).map(|it| (it, relation)).into_iter().collect(),
        }
    }

    /// The runs that could have derived such a row, each with the row in its own numbering.
    fn runs(&self, source: Source, relation: RelationId, pattern: &Pattern) -> Vec<(&'w Run, Pattern)> {
        let runs = self.world.runs(source).iter();
        runs.filter_map(|run| Some((run, self.localised(Some(run), relation, pattern)?))).collect()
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
        let plan = match self.plans.entry(run.source) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let goals: Vec<_> = run.tables.iter().map(|table| table.0).collect();
                let rules = match run.source {
                    Source::Group(group) => self.world.book().rules(group),
                    Source::Stage(stage) => Vec::from_iter(&self.world.demand.stages[stage].rules),
                };
                place.insert(Plan::with_proofs(self.world.rules, &rules, &goals)?)
            }
        };
        let database = match self.repeated.entry((run.source, run.function)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let mut database = Database::new(plan);
                run.inputs.iter().for_each(|(relation, given)| database.lend(plan, *relation, given));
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
