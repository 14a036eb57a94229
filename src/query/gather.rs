//! Runs the stages that some relations need, and gathers their tables into a [`World`].

use std::collections::BTreeSet;

use super::facts;
use super::question::Question;
use super::sort::Sort;
use super::world::{Audience, World};
use crate::base::diagnostic::Result;
use crate::datalog::dialect::program::{Program, RelationId};
use crate::driver::{Build, Checked, Selection, Session, Stage};
use crate::rules::{self, GroupFacts, GroupId};
use crate::translate;

/// The groups whose tables hold `tables`.
pub fn groups_for(program: &Program, tables: &[(RelationId, GroupId)]) -> BTreeSet<GroupId> {
    let group = |&(relation, holder): &(RelationId, GroupId)| match Sort::of_columns(program, relation)[..] {
        [Sort::Local(sort), ..] if holder == rules::owners::Facts::GROUP => match sort.is_machine_code() {
            true => rules::instructions::Facts::GROUP,
            false => rules::statements::Facts::GROUP,
        },
        _ => holder,
    };
    tables.iter().map(group).collect()
}

/// How far the compiler has to go for a group's facts. `None` for those of the source.
fn stage(group: GroupId) -> Option<Stage> {
    if [rules::source::Facts::GROUP, rules::syntax::Facts::GROUP, rules::positions::Facts::GROUP].contains(&group) {
        None
    } else if group <= rules::placement::Facts::GROUP
        || [rules::history::Facts::GROUP, rules::statements::Facts::GROUP].contains(&group)
    {
        Some(Stage::Lowered)
    } else {
        Some(Stage::Assembly)
    }
}

impl<'w> World<'w> {
    pub fn new(
        session: &'w mut Session,
        checked: &'w Checked,
        rules: &'w Program,
        groups: &BTreeSet<GroupId>,
        audience: Audience,
    ) -> Result<Self> {
        let recorded = groups.iter().copied().filter(|group| !group.group().is_query_only());
        session.engine.record(recorded, &mut session.sources)?;
        let compiled = compile(session, checked, groups);
        let mut runs = session.engine.take_recordings();
        session.engine.record([], &mut session.sources)?;
        let mut world = Self::empty(session, checked, rules, compiled?, audience);

        runs.reverse();
        runs.dedup_by_key(|run| (run.group, run.function));
        runs.retain(|run| run.function.is_none_or(|function| world.shows_code_of(function)));
        let supply = || Ok(groups.iter().flat_map(|&group| facts::runs(&world, group)).collect::<Vec<_>>());
        runs.extend(world.session.timings.stage("query facts", supply)?);
        world.fill(runs);
        Ok(world)
    }

    /// The world that the outputs of a question need.
    pub fn of(
        session: &'w mut Session,
        checked: &'w Checked,
        question: &'w Question,
        audience: Audience,
    ) -> Result<Self> {
        let book = session.engine.open(&mut session.sources)?;
        let needs = book.needs(&question.program, question.outputs.iter().copied());
        Self::new(session, checked, &question.program, &groups_for(&question.program, &needs.tables), audience)
    }
}

fn compile(session: &mut Session, checked: &Checked, groups: &BTreeSet<GroupId>) -> Result<Option<(Selection, Build)>> {
    if let Some(until) = groups.iter().copied().filter_map(stage).max() {
        let selection = session.load_machine()?;
        let build = session.build(checked, &selection, until)?;
        return Ok(Some((selection, build)));
    }
    if groups.contains(&rules::source::Facts::GROUP) {
        let facts = || translate::facts::source(&checked.program, session.options.optimises());
        session.timings.stage("source rules", || session.engine.for_program().derive(facts()))?;
    }
    Ok(None)
}
