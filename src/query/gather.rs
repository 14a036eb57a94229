//! Runs the stages that a demand needs, and gathers their tables into a [`World`].

use std::collections::BTreeSet;

use super::demand::{Demand, Table};
use super::facts;
use super::names::Names;
use super::run::{Run, Source};
use super::sort::Sort;
use super::stages::{self, Evaluation};
use super::world::{Audience, World};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::datalog::dialect::program::RelationId;
use crate::datalog::dialect::syntax::Name;
use crate::driver::{Build, Checked, Selection, Session, Stage};
use crate::optimise::{Pipeline, Snapshot, Viewpoint};
use crate::rules::{self, GroupFacts, GroupId, Scope};
use crate::translate;

/// What to gather.
pub struct Order<'w> {
    pub demand: &'w Demand,
    /// The groups to have tables of.
    pub groups: BTreeSet<GroupId>,
    pub named: &'w [(RelationId, Name)],
    pub audience: Audience,
}

impl<'w> Order<'w> {
    pub fn new(demand: &'w Demand, named: &'w [(RelationId, Name)], audience: Audience) -> Self {
        let group = |&(_, table): &(RelationId, Table)| match table {
            Table::Recorded(Source::Group(group), _) => Some(group),
            Table::Owners { sort, .. } if sort.is_machine_code() => Some(rules::instructions::Facts::GROUP),
            Table::Owners { at_moment: false, .. } => Some(rules::statements::Facts::GROUP),
            _ => None,
        };
        Self { demand, groups: demand.tables.iter().filter_map(group).collect(), named, audience }
    }
}

/// How far the compiler has to go for a group's facts. `None` for those of the source.
fn stage(group: GroupId) -> Option<Stage> {
    let of_the_ir = [rules::history::Facts::GROUP, rules::statements::Facts::GROUP];
    let of_queries = [rules::syntax::Facts::GROUP, rules::positions::Facts::GROUP];
    if group <= rules::points_to::Facts::GROUP || of_queries.contains(&group) {
        None
    } else if group <= rules::placement::Facts::GROUP || of_the_ir.contains(&group) {
        Some(Stage::Lowered)
    } else {
        Some(Stage::Assembly)
    }
}

/// Whether a group has run by any moment, on the whole program.
fn has_run_by_moment(group: GroupId) -> bool {
    group.group().scope == Scope::Program && !group.group().is_query_only()
}

impl<'w> World<'w> {
    pub fn new(session: &'w mut Session, checked: &'w Checked, order: Order<'w>) -> Result<Self> {
        let Order { demand, mut groups, named, audience } = order;
        let until = groups
            .iter()
            .filter(|&&it| !(demand.needs_moment() && has_run_by_moment(it)))
            .filter_map(|&it| stage(it))
            .max();
        let selection = (demand.needs_moment() || until.is_some()).then(|| session.load_machine()).transpose()?;
        let keeps_temps = selection.as_ref().is_none_or(|it| !it.pipeline.at(session.options.level).is_empty());
        if let Some(errors) = demand.temp_mismatch.as_ref().filter(|_| !keeps_temps) {
            return Err(errors.clone());
        }

        let (mut snapshot, mut at_moment) = (None, Vec::new());
        if let Some(selection) = selection.as_ref().filter(|_| demand.needs_moment()) {
            let viewpoint =
                Viewpoint { step: step(demand, &selection.pipeline)?, relations: stages::described(&demand.stages) };
            let recorded = groups.iter().copied().filter(|&group| has_run_by_moment(group)).chain(demand.imported());
            (snapshot, at_moment) =
                recording(session, recorded, |session| session.snapshot(checked, selection, &viewpoint).map(Some))?;
            if demand.moment.is_some() || until.is_none() {
                groups.retain(|&group| !has_run_by_moment(group));
            }
        }
        let (compiled, mut runs) = recording(session, groups.iter().copied(), |session| {
            compile(session, checked, selection.zip(until), &groups)
        })?;
        let mut world = Self::empty(session, checked, demand, audience);
        (world.compiled, world.snapshot, world.keeps_temps) = (compiled, snapshot, keeps_temps);

        runs.retain(|run| run.function.is_none_or(|function| world.shows_code_of(function)));
        // The passes use group `flow` too, so it has runs for functions that have no final code.
        let is_gone = |function| world.unit(function).is_none();
        runs.retain(|run| run.source != Source::Group(rules::flow::Facts::GROUP) || !run.function.is_some_and(is_gone));
        if groups.contains(&rules::ssa::Facts::GROUP) {
            runs.extend(facts::temps_of_dropped(&world).into_iter().map(Run::from));
        }
        let supply = || {
            runs.extend(groups.iter().flat_map(|&group| facts::runs(&world, group)).map(Run::from));
            world.snapshot.as_ref().map(|snapshot| world.run_stages(snapshot, &at_moment, named)).transpose()
        };
        let staged = world.session.timings.stage("query facts", supply)?;
        at_moment.retain(|run| !matches!(run.source, Source::Group(group) if groups.contains(&group)));
        runs.extend(at_moment.into_iter().chain(staged.into_iter().flatten()));
        world.fill(runs);
        Ok(world)
    }

    fn run_stages(&self, snapshot: &Snapshot, groups: &[Run], named: &[(RelationId, Name)]) -> Result<Vec<Run>> {
        for &function in snapshot.left_out.iter().filter(|&&function| self.shows_code_of(function)) {
            let info = &self.program().functions[function];
            let warning =
                Diagnostic::new(Kind::Warning, format!("passes cannot see `{}`, so it has no rows", info.name));
            self.session.warn(warning.label(self.program().sites[info.site], "too costly to describe"));
        }
        let is_global =
            |named: &&(RelationId, Name)| !matches!(Sort::of_columns(self.rules, named.0)[0], Sort::Local(_));
        let named = &Names::new(self).rows(named.iter().filter(is_global))?;
        let shows = &|function| self.shows_code_of(function);
        Evaluation { program: self.rules, snapshot, groups, named, shows }.run(&self.demand.stages)
    }
}

/// The first step that has not run at the demand's moment. With nothing to go by, that is where `dump ssa` looks.
fn step(demand: &Demand, pipeline: &Pipeline) -> Result<usize> {
    let first = demand.passes.iter().filter_map(|pass| pipeline.find(pass).ok()).min();
    let usual = || first.unwrap_or_else(|| pipeline.find("inlining").map_or(0, |step| step + 1));
    demand.moment.as_ref().map_or_else(|| Ok(usual()), |moment| pipeline.step_after(moment))
}

/// Does some work, and gives one run of each of `groups` for each function: the last, but for SSA form the first, since
/// later ones only repair it.
fn recording<T>(
    session: &mut Session,
    groups: impl Iterator<Item = GroupId>,
    work: impl FnOnce(&Session) -> Result<T>,
) -> Result<(T, Vec<Run>)> {
    session.engine.record(groups.filter(|group| !group.group().is_query_only()), &mut session.sources)?;
    let result = work(session);
    let mut runs = session.engine.take_recordings();
    session.engine.record([], &mut session.sources)?;
    runs.dedup_by(|later, kept| {
        let is_same = (later.group, later.function) == (kept.group, kept.function);
        if is_same && later.group != rules::ssa::Facts::GROUP {
            std::mem::swap(later, kept);
        }
        is_same
    });
    Ok((result?, runs.into_iter().map(Run::from).collect()))
}

fn compile(
    session: &Session,
    checked: &Checked,
    wanted: Option<(Selection, Stage)>,
    groups: &BTreeSet<GroupId>,
) -> Result<Option<(Selection, Build)>> {
    if let Some(facts) = checked.java_flow.as_ref().filter(|_| groups.contains(&rules::java_flow::Facts::GROUP)) {
        session.timings.stage("flow rules", || session.engine.for_program().derive(facts.clone()))?;
    }
    if let Some((selection, until)) = wanted {
        let build = session.build(checked, &selection, until)?;
        return Ok(Some((selection, build)));
    }
    if groups.contains(&rules::points_to::Facts::GROUP) {
        session.timings.stage("source rules", || session.call_targets(checked))?;
    }
    if groups.contains(&rules::source::Facts::GROUP) {
        let facts =
            || translate::facts::source(&checked.program, session.options.optimises(), session.options.thresholds());
        session.timings.stage("source rules", || session.engine.for_program().derive(facts()))?;
    }
    Ok(None)
}
