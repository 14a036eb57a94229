//! Where a query gets each relation from.

use index_vec::{IndexVec, index_vec};

use super::sort::{LocalSort, Sort};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::FileId;
use crate::datalog::dialect::program::{Atom, Program, RelationId, Rule};
use crate::passes::supply::{GroupFiles, Supplies, Supply};
use crate::rules::{self, GroupFacts, GroupId, LOCAL_DESCRIPTION, Rulebook, Scope};

pub type Marks = IndexVec<RelationId, bool>;
pub type RulesByHead<'p> = IndexVec<RelationId, Vec<&'p Rule>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// In the runs of a group.
    Group(GroupId),
    /// In the code at the query's moment, one function at a time, as a pass has it.
    Moment,
    /// In both, as `edge` is. Each atom reads one or the other.
    Either(GroupId),
    /// The query derives it, from the rows of all functions together.
    Query,
}

pub struct Catalogue<'p> {
    pub book: &'p Rulebook,
    pub program: &'p Program,
    pub supplies: Supplies<'p>,
    pub homes: IndexVec<RelationId, Home>,
    /// The rules that every pass has.
    pub common: RulesByHead<'p>,
    /// What depends on the description of a function.
    pub reads_code: Marks,
    /// What depends on something that passes are not given.
    is_beyond_passes: Marks,
}

/// Marks the `seeds`, and whatever depends on them other than through a `barrier`.
pub fn spread(rules: &RulesByHead, seeds: impl Fn(RelationId) -> bool, barrier: impl Fn(RelationId) -> bool) -> Marks {
    let mut readers = index_vec![Vec::new(); rules.len()];
    for (head, rules) in rules.iter_enumerated().filter(|&(head, _)| !barrier(head)) {
        rules.iter().flat_map(|rule| rule.reads()).for_each(|(atom, _)| readers[atom.relation].push(head));
    }
    let mut pending: Vec<_> = rules.indices().filter(|&relation| seeds(relation)).collect();
    let mut marked = index_vec![false; rules.len()];
    while let Some(relation) = pending.pop() {
        if !std::mem::replace(&mut marked[relation], true) {
            pending.extend(&readers[relation]);
        }
    }
    marked
}

pub fn is_of_function(supply: Supply) -> bool {
    matches!(supply, Supply::Described { is_local: true, .. })
}

/// The sort that a relation of `owners.dl` lists.
pub fn owned_sort(book: &Rulebook, program: &Program, relation: RelationId) -> Option<LocalSort> {
    match Sort::of_columns(program, relation)[..] {
        [Sort::Local(sort), _] if book.inputs(rules::owners::Facts::GROUP).contains(&relation) => Some(sort),
        _ => None,
    }
}

impl<'p> Catalogue<'p> {
    /// `program` extends that of `book`, and the relations that are `named` stand for its strings.
    pub fn new(book: &'p Rulebook, program: &'p Program, named: &[RelationId]) -> Self {
        let supplies = supplies(book, program);
        let common = supplies.rules(program.relations[book.description()[0]].span.file);
        let mut is_input = index_vec![false; program.relations.len()];
        program.inputs.iter().for_each(|input| is_input[input.0] = true);
        let is_missing = |relation: RelationId| {
            let is_given = is_input[relation] && supplies.of(relation) == Supply::Rules && common[relation].is_empty();
            is_given || named.contains(&relation) && matches!(Sort::of_columns(program, relation)[0], Sort::Local(_))
        };
        let is_beyond_passes = spread(&common, is_missing, |_| false);
        let reads_code = spread(&common, |relation| is_of_function(supplies.of(relation)), |_| false);
        let holders: IndexVec<RelationId, _> = common.indices().map(|relation| book.holder(relation)).collect();
        let is_described = |relation| matches!(supplies.of(relation), Supply::Described { .. });
        let needs_moment = spread(&common, |it| is_described(it) && holders[it].is_none(), |_| false);

        let home = |relation: RelationId| {
            let (file, suits_passes) = (program.relations[relation].span.file, !is_beyond_passes[relation]);
            let is_library = || relation < book.program().relations.len() && book.groups_of(file).next().is_none();
            let is_owner = || owned_sort(book, program, relation).is_some_and(|sort| !sort.is_machine_code());
            match holders[relation] {
                Some(group) if suits_passes && reads_code[relation] || is_owner() => Home::Either(group),
                Some(group) => Home::Group(group),
                None if is_described(relation) => Home::Moment,
                None if !suits_passes || !is_library() => Home::Query,
                None if needs_moment[relation] => Home::Moment,
                // A user's helper over `edge` alone serves for the final code too, unless it is part of a pass.
                None if reads_code[relation] && (!book.is_added(file) || program.pass_in(file).is_some()) => {
                    Home::Moment
                }
                None => Home::Query,
            }
        };
        let homes = common.indices().map(home).collect();
        Self { book, program, supplies, homes, common, reads_code, is_beyond_passes }
    }

    /// The file of the pass that declares a relation.
    pub fn pass_of(&self, relation: RelationId) -> Option<FileId> {
        self.program.pass_in(self.program.relations[relation].span.file).map(|pass| pass.span.file)
    }

    /// Where a rule ties `this_function` to the code. It then has to run on one function at a time.
    pub fn tie<'r>(&self, rule: &'r Rule) -> Option<&'r Atom> {
        let this = self.program.relations.position(|relation| relation.name == "this_function")?;
        let atoms = || rule.reads().into_iter().map(|(atom, _)| atom);
        let is_local =
            |relation| Sort::of_columns(self.program, relation).iter().any(|it| matches!(it, Sort::Local(_)));
        let has_code = || {
            atoms().any(|atom| {
                is_local(atom.relation) || self.homes[atom.relation] == Home::Moment && atom.relation != this
            })
        };
        atoms().find(|atom| atom.relation == this).filter(|_| has_code())
    }

    /// Refuses a rule that is to run on one function at a time, if it reads what no pass could.
    pub fn check_for_function(&self, rule: &Rule) -> Result<()> {
        let Some((atom, _)) = rule.reads().into_iter().find(|(atom, _)| self.is_beyond_passes[atom.relation]) else {
            return Ok(());
        };
        let error = Diagnostic::failure("a rule that runs on each function can read only what a pass can");
        let error = error.label(atom.span, "a pass is not given this");
        let help = "to find the function of a temporary or a block, use `temp_in(t, f)` or `block_in(b, f)`";
        Err(match self.tie(rule) {
            Some(this) => error.label(this.span, "this makes the rule run on each function").help(help),
            None => error.label(rule.head.span, "this is derived for each function"),
        }
        .into())
    }
}

fn supplies<'p>(book: &Rulebook, program: &'p Program) -> Supplies<'p> {
    let group = |id: GroupId| GroupFiles {
        number: id.index(),
        is_whole_program: id.group().scope == Scope::Program,
        files: book.files(id),
        inputs: book.inputs(id).to_vec(),
    };
    let groups: Vec<_> = GroupId::all().filter(|id| !id.group().is_query_only()).map(group).collect();
    // Only users have rules for a relation of the description that no group derives, so any file may count as theirs.
    let mut files: Vec<_> = program.rules.iter().map(|rule| rule.span.file).collect();
    files.dedup();
    Supplies::new(program, book.description().split_at(LOCAL_DESCRIPTION).into(), &groups, &files)
}
