//! Derives relations from the code at one moment, as a pass does: function by function, with the pass's numbers.
//!
//! The rules are not the pass's own programs, which derive only what its edits need. They are cut in the same three
//! stages: the shared relations on each function, what depends on no one function, and the rest on each function.

use std::collections::BTreeSet;

use super::catalogue::{Catalogue, RulesByHead, is_of_function, spread};
use super::run::{Run, Source};
use crate::base::diagnostic::Result;
use crate::base::ids::Function;
use crate::datalog::dialect::program::{Program, RelationId, Rule};
use crate::datalog::evaluate::Database;
use crate::datalog::lattice::Lattice;
use crate::datalog::plan::Plan;
use crate::datalog::table::Table;
use crate::optimise::{Described, Snapshot};
use crate::passes::supply::Supply;
use crate::rules::{DESCRIPTION, Given, GroupId, Rows};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    EveryFunction,
    Once,
    ShownFunctions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feed {
    /// A position in the description.
    Described(usize),
    /// The first column of one.
    FirstColumn(usize),
    /// A group that runs on the whole program, or the union of the runs of an earlier stage.
    From(Source),
    /// The things that a string of the query stands for.
    Named,
}

pub struct Stage {
    pub reach: Reach,
    pub rules: Vec<Rule>,
    pub inputs: Vec<(RelationId, Feed)>,
    pub goals: Vec<RelationId>,
}

/// The rules of one pass, or of none.
pub struct Part<'p> {
    pub catalogue: &'p Catalogue<'p>,
    pub rules: RulesByHead<'p>,
    /// The inputs that only the query has.
    pub extra: Vec<(RelationId, Feed)>,
}

impl Part<'_> {
    /// Adds the stages for `goals`, and gives the one that has each goal.
    pub fn plan(&self, goals: &[RelationId], stages: &mut Vec<Stage>) -> Result<Vec<usize>> {
        let is_shared =
            |relation: RelationId| self.catalogue.program.relations.get(relation).is_some_and(|it| it.is_shared);
        let is_local =
            spread(&self.rules, |relation| is_of_function(self.supply(relation)) || self.is_views(relation), is_shared);
        let needed = self.closure(goals, is_shared);
        let among =
            |test: &dyn Fn(RelationId) -> bool| needed.iter().copied().filter(|&it| test(it)).collect::<Vec<_>>();
        let (shared, linked) = (among(&is_shared), among(&|relation| !is_local[relation]));
        let local: Vec<_> = goals.iter().copied().filter(|&goal| is_local[goal]).collect();
        let first = stages.len();
        stages.push(self.stage(Reach::EveryFunction, &shared, (&[], first))?);
        stages.push(self.stage(Reach::Once, &linked, (&shared, first))?);
        stages.push(self.stage(Reach::ShownFunctions, &local, (&linked, first + 1))?);
        Ok(goals.iter().map(|&goal| first + 1 + usize::from(is_local[goal])).collect())
    }

    fn supply(&self, relation: RelationId) -> Supply {
        let is_known = relation < self.catalogue.program.relations.len();
        if is_known { self.catalogue.supplies.of(relation) } else { Supply::Rules }
    }

    fn is_views(&self, relation: RelationId) -> bool {
        self.extra.iter().any(|&(it, feed)| it == relation && matches!(feed, Feed::FirstColumn(_)))
    }

    fn closure(&self, goals: &[RelationId], is_ready: impl Fn(RelationId) -> bool) -> BTreeSet<RelationId> {
        let (mut found, mut pending) = (BTreeSet::new(), goals.to_vec());
        while let Some(relation) = pending.pop() {
            if found.insert(relation) && !is_ready(relation) {
                pending
                    .extend(self.rules[relation].iter().flat_map(|rule| rule.reads()).map(|(atom, _)| atom.relation));
            }
        }
        found
    }

    /// The relations that are `ready` come from the stage `earlier`.
    fn stage(&self, reach: Reach, goals: &[RelationId], (ready, earlier): (&[RelationId], usize)) -> Result<Stage> {
        let needed = self.closure(goals, |relation| ready.contains(&relation));
        let derived = needed.iter().filter(|relation| !ready.contains(relation));
        let mut rules: Vec<_> = derived.flat_map(|&relation| &self.rules[relation]).map(|&rule| rule.clone()).collect();
        rules.sort_by_key(|rule| rule.span);
        rules.iter().rev().try_for_each(|rule| self.catalogue.check_for_function(rule))?;
        let input = |&relation: &RelationId| match self.supply(relation) {
            _ if ready.contains(&relation) => Some((relation, Feed::From(Source::Stage(earlier)))),
            Supply::Described { position, .. } => Some((relation, Feed::Described(position))),
            Supply::Imported(group) => Some((relation, Feed::From(Source::Group(GroupId::new(group))))),
            Supply::Rules => self.extra.iter().copied().find(|extra| extra.0 == relation),
        };
        Ok(Stage { reach, rules, inputs: needed.iter().filter_map(input).collect(), goals: goals.to_vec() })
    }
}

/// The positions in the description of what some stages read.
pub fn described(stages: &[Stage]) -> Vec<usize> {
    let is_read = |&position: &usize| {
        let mut feeds = stages.iter().flat_map(|stage| &stage.inputs).map(|input| input.1);
        feeds.any(|feed| feed == Feed::Described(position) || feed == Feed::FirstColumn(position))
    };
    (0..DESCRIPTION.len()).filter(is_read).collect()
}

/// What the stages start from.
pub struct Evaluation<'a> {
    pub program: &'a Program,
    pub snapshot: &'a Snapshot,
    /// The last run, by the snapshot's moment, of each group that runs on the whole program.
    pub groups: &'a [Run],
    pub named: &'a [(RelationId, Rows)],
    pub shows: &'a dyn Fn(Function) -> bool,
}

impl Evaluation<'_> {
    pub fn run(&self, stages: &[Stage]) -> Result<Vec<Run>> {
        let mut runs = Vec::new();
        for (number, stage) in stages.iter().enumerate().filter(|(_, stage)| !stage.goals.is_empty()) {
            let plan = Plan::new(self.program, &Vec::from_iter(&stage.rules), &stage.goals)?;
            let fixed: Vec<_> = stage.inputs.iter().map(|&input| self.fixed(input, &runs)).collect();
            let is_reached = |it: &&Described| stage.reach == Reach::EveryFunction || (self.shows)(it.code.function);
            let subjects = match stage.reach {
                Reach::Once => vec![None],
                _ => self.snapshot.functions.iter().filter(is_reached).map(Some).collect(),
            };
            for subject in subjects {
                let input = |(&(relation, feed), fixed): (&(RelationId, Feed), &Option<Given>)| {
                    (relation, fixed.clone().unwrap_or_else(|| self.described(feed, subject)))
                };
                let inputs: Vec<_> = stage.inputs.iter().zip(&fixed).map(input).collect();
                let mut database = Database::new(&plan);
                inputs.iter().for_each(|(relation, given)| database.lend(&plan, *relation, given));
                database.run(&plan)?;
                let tables = stage.goals.iter().map(|&goal| (goal, Given::new(database.take(&plan, goal)))).collect();
                runs.push(Run {
                    source: Source::Stage(number),
                    function: subject.map(|it| it.code.function),
                    inputs,
                    tables,
                });
            }
        }
        Ok(runs)
    }

    fn described(&self, feed: Feed, subject: Option<&Described>) -> Given {
        let table = |position: usize| {
            let tables = subject.map_or(&self.snapshot.program, |subject| &subject.tables);
            tables[position].clone().expect("the snapshot has what the stages read")
        };
        match feed {
            Feed::Described(position) => table(position),
            Feed::FirstColumn(position) => {
                Given::new(Rows::from_arrays(table(position).rows().iter().map(|row| [row[0]]).collect()))
            }
            _ => unreachable!("the others are the same for every function"),
        }
    }

    /// An input that is not part of the description.
    fn fixed(&self, (relation, feed): (RelationId, Feed), runs: &[Run]) -> Option<Given> {
        let parts: Vec<&Rows> = match feed {
            Feed::Described(_) | Feed::FirstColumn(_) => return None,
            Feed::Named => self.named.iter().filter(|named| named.0 == relation).map(|named| &named.1).collect(),
            Feed::From(source) => {
                let runs = self.groups.iter().chain(runs).filter(|run| run.source == source);
                runs.filter_map(|run| run.table(relation)).map(Given::rows).collect()
            }
        };
        let declared = &self.program.relations[relation];
        let (mut rows, merges) = (Rows::new(declared.columns.len()), declared.merges());
        if merges.is_empty() {
            parts.into_iter().for_each(|part| rows.extend(part));
            return Some(Given::new(Table::distinct(rows).rows));
        }
        let mut lattice = Lattice::new(rows.arity(), merges);
        parts.into_iter().flat_map(Rows::iter).for_each(|row| _ = lattice.merge(&mut rows, row));
        Some(Given::new(rows))
    }
}
