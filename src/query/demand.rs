//! What it takes to derive some relations: the tables of groups, stages over the code at one moment, and the query's
//! own rules over both.

use std::collections::{BTreeMap, BTreeSet};

use super::catalogue::{Catalogue, Home, owned_sort};
use super::identifiers::Numbered;
use super::joins::{self, Joins};
use super::run::Source;
use super::sort::LocalSort;
use super::stages::{Feed, Part, Stage};
use crate::base::diagnostic::{Errors, Result};
use crate::base::source::FileId;
use crate::datalog::dialect::lower::Lowered;
use crate::datalog::dialect::program::{Atom, Literal, Program, RelationId, Rule};
use crate::datalog::dialect::strata::Dependencies;
use crate::datalog::plan::Plan;
use crate::optimise::Moment;
use crate::rules::{DESCRIPTION, GroupId, Rulebook};

/// Where the rows of one of the query's relations come from.
#[derive(Clone, Copy)]
pub enum Table {
    /// The runs of this source have them, under this relation.
    Recorded(Source, RelationId),
    /// The things of a sort with their functions: those of the moment, or all others.
    Owners { sort: LocalSort, at_moment: bool },
}

pub struct Demand {
    /// That of the question, with a twin for each relation that is needed in two forms.
    pub program: Program,
    /// One for each output of the question.
    pub goals: Vec<RelationId>,
    pub tables: Vec<(RelationId, Table)>,
    pub rules: Vec<Rule>,
    pub stages: Vec<Stage>,
    /// What the user chose. Without it, the moment is just before the first of the `passes`.
    pub moment: Option<Moment>,
    pub passes: BTreeSet<String>,
    /// The error to give if the final code turns out not to have the temporaries of the moment.
    pub temp_mismatch: Option<Errors>,
}

/// The relations to derive, and how.
pub struct Request<'a> {
    pub program: &'a Program,
    pub outputs: &'a [RelationId],
    /// The relations that stand for strings.
    pub named: &'a [RelationId],
    pub moment: Option<&'a Moment>,
    /// Whether a rule outside the pipeline counts.
    pub includes: &'a dyn Fn(&Rule) -> bool,
}

impl Demand {
    /// Finds every mistake that can be found before a stage has run.
    pub fn new(book: &Rulebook, request: &Request) -> Result<Self> {
        let catalogue = &Catalogue::new(book, request.program, request.named);
        let (mut rules, mut tied) = own_rules(catalogue, request);
        tied.iter().try_for_each(|rule| catalogue.check_for_function(rule))?;
        let mut twins = Twins { program: request.program.clone(), made: BTreeMap::new() };
        let chosen = joins::at_moment(catalogue, &rules, request.moment.is_some());
        for (number, rule) in rules.iter_mut().enumerate() {
            let atoms = atoms(&mut rule.body).into_iter().enumerate();
            for (_, atom) in atoms.filter(|(position, _)| chosen.contains(&(number, *position))) {
                atom.relation = twins.of(atom.relation);
            }
        }
        let goal = |&output: &RelationId| match catalogue.homes[output] {
            Home::Either(_) if request.moment.is_some() => twins.of(output),
            _ => output,
        };
        let goals: Vec<_> = request.outputs.iter().map(goal).collect();
        let needed = Dependencies::new(twins.program.relations.len(), &rules).closure(goals.iter().copied());

        // Each of these is a relation of the query, with the relation that the stages derive for it.
        let (mut tables, mut wanted) = (Vec::new(), Vec::new());
        for relation in needed.indices().filter(|&relation| needed[relation]) {
            let twin = twins.made.iter().find(|twin| *twin.1 == relation).map(|twin| *twin.0);
            let original = twin.unwrap_or(relation);
            match (owned_sort(book, request.program, original), catalogue.homes[original]) {
                (Some(sort), _) => tables.push((relation, Table::Owners { sort, at_moment: twin.is_some() })),
                (_, Home::Group(group) | Home::Either(group)) if twin.is_none() => {
                    tables.push((relation, Table::Recorded(Source::Group(group), relation)));
                }
                (_, Home::Query) => {}
                _ => wanted.push((relation, original)),
            }
        }
        let mut program = twins.program;
        for rule in &mut tied {
            let head = rule.head.relation;
            rule.head.relation = program.relations.push(program.relations[head].clone());
            wanted.push((head, rule.head.relation));
        }
        let passes = passes(catalogue, &wanted, &tied);
        let mut stages = Vec::new();
        tables.extend(plan_stages(catalogue, (&wanted, &tied), request.named, &mut stages)?);
        for rules in stages.iter().map(|stage| &stage.rules).chain([&rules]).filter(|rules| !rules.is_empty()) {
            Lowered::new(&program, &Vec::from_iter(rules))?;
        }

        let sources = tables.iter().map(|&(relation, table)| (relation, table.source())).collect();
        let joins = Joins { program: &program, rules: &rules, tables: sources, named: request.named };
        joins.check(true)?;
        let temp_mismatch = joins.check(false).err();
        Ok(Self { program, goals, tables, rules, stages, moment: request.moment.cloned(), passes, temp_mismatch })
    }

    pub fn plan(&self) -> Result<Plan> {
        Plan::new(&self.program, &Vec::from_iter(&self.rules), &self.goals)
    }

    pub fn reads(&self, relation: RelationId) -> bool {
        let mut rules = self.stages.iter().flat_map(|stage| &stage.rules).chain(&self.rules);
        rules.any(|rule| rule.reads().iter().any(|(atom, _)| atom.relation == relation))
    }

    pub fn needs_moment(&self) -> bool {
        self.moment.is_some() || self.tables.iter().any(|(_, table)| matches!(table.source(), Source::Stage(_)))
    }

    /// The groups that the stages read.
    pub fn imported(&self) -> BTreeSet<GroupId> {
        let group = |&(_, feed): &(RelationId, Feed)| match feed {
            Feed::From(Source::Group(group)) => Some(group),
            _ => None,
        };
        self.stages.iter().flat_map(|stage| &stage.inputs).filter_map(group).collect()
    }
}

impl Table {
    fn source(self) -> Source {
        match self {
            Self::Recorded(source, _) => source,
            Self::Owners { at_moment: true, .. } => Source::Stage(0),
            Self::Owners { at_moment: false, .. } => Source::Group(Numbered::OWNERS),
        }
    }
}

/// For a relation that both a group and the passes have, a second of its name for the rows of the passes.
struct Twins {
    program: Program,
    made: BTreeMap<RelationId, RelationId>,
}

impl Twins {
    fn of(&mut self, relation: RelationId) -> RelationId {
        let relations = &mut self.program.relations;
        *self.made.entry(relation).or_insert_with(|| relations.push(relations[relation].clone()))
    }
}

/// In the order of [`Rule::reads`].
fn atoms(body: &mut [Literal]) -> Vec<&mut Atom> {
    let of = |literal| match literal {
        &mut (Literal::Atom(ref mut atom) | Literal::Not(ref mut atom)) => vec![atom],
        Literal::Aggregate(aggregate) => atoms(&mut aggregate.body),
        Literal::Compare(_) => Vec::new(),
    };
    body.iter_mut().flat_map(of).collect()
}

/// The rules that run over all functions together, and those that `this_function` ties to one at a time.
fn own_rules(catalogue: &Catalogue, request: &Request) -> (Vec<Rule>, Vec<Rule>) {
    let Catalogue { book, program, homes, .. } = catalogue;
    let is_own = |rule: &Rule| homes[rule.head.relation] != Home::Moment && (request.includes)(rule);
    let candidates = book.needs_of(program, request.outputs.iter().copied(), is_own).rules;
    let (tied, rules): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|rule| catalogue.tie(rule).is_some());
    let needed = Dependencies::new(homes.len(), rules.iter().copied()).closure(request.outputs.iter().copied());
    let kept = |rules: Vec<&Rule>| rules.into_iter().filter(|rule| needed[rule.head.relation]).cloned().collect();
    (kept(rules), kept(tied))
}

/// The passes whose relations about the code are wanted, or are read by a library for what is wanted.
fn passes(catalogue: &Catalogue, wanted: &[(RelationId, RelationId)], tied: &[Rule]) -> BTreeSet<String> {
    let reads = |rule: &Rule| rule.reads().into_iter().map(|(atom, _)| atom.relation).collect::<Vec<_>>();
    let known = wanted.iter().map(|wanted| wanted.1).filter(|&relation| relation < catalogue.homes.len());
    let mut pending: Vec<_> = known.chain(tied.iter().flat_map(reads)).collect();
    let (mut seen, mut passes) = (BTreeSet::new(), BTreeSet::new());
    while let Some(relation) = pending.pop() {
        if catalogue.reads_code[relation] && seen.insert(relation) {
            match catalogue.program.pass_in(catalogue.program.relations[relation].span.file) {
                Some(pass) => _ = passes.insert(pass.name.clone()),
                None => pending.extend(catalogue.common[relation].iter().flat_map(|rule| reads(rule))),
            }
        }
    }
    passes
}

/// A pass's rules for the relations of other files apply to it alone, so each pass gets stages of its own.
fn plan_stages(
    catalogue: &Catalogue,
    (wanted, tied): (&[(RelationId, RelationId)], &[Rule]),
    named: &[RelationId],
    stages: &mut Vec<Stage>,
) -> Result<Vec<(RelationId, Table)>> {
    let mut parts: BTreeMap<Option<FileId>, Vec<(RelationId, RelationId)>> = BTreeMap::new();
    for &(relation, derived) in wanted {
        let pass = (derived < catalogue.homes.len()).then(|| catalogue.pass_of(derived)).flatten();
        parts.entry(pass).or_default().push((relation, derived));
    }
    let mut tables = Vec::new();
    for (pass, wanted) in parts {
        let mut rules = pass.map_or_else(|| catalogue.common.clone(), |file| catalogue.supplies.rules(file));
        let mut extra: Vec<_> = named.iter().map(|&relation| (relation, Feed::Named)).collect();
        if pass.is_none() {
            for rule in tied {
                rules.resize(rule.head.relation.index(), Vec::new());
                rules.push(vec![rule]);
            }
            extra.extend(every_view(catalogue.book.program()));
        }
        let goals: Vec<_> = wanted.iter().map(|wanted| wanted.1).collect();
        let places = Part { catalogue, rules, extra }.plan(&goals, stages)?;
        let table = |(&(relation, derived), stage)| (relation, Table::Recorded(Source::Stage(stage), derived));
        tables.extend(wanted.iter().zip(places).map(table));
    }
    Ok(tables)
}

/// `intervals.dl` works only on the views that a pass has made `wanted`. A query wants them all.
fn every_view(program: &Program) -> Option<(RelationId, Feed)> {
    let wanted = program.names.public("wanted")?;
    let is_views = matches!(&program.relations[wanted].columns[..], [only] if program.type_name(only.ty) == "View");
    let view_of = DESCRIPTION.iter().position(|port| port.name == "view_of")?;
    is_views.then_some((wanted, Feed::FirstColumn(view_of)))
}
