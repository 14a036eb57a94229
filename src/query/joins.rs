//! Keeps a query from joining columns that are numbered differently.
//!
//! An atom of a relation that both the passes and a group have reads whichever its neighbours do. Then the numberings
//! of each column follow from the rules, and a variable that could match in none is an error.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::catalogue::{Catalogue, Home, owned_sort};
use super::identifiers::Numbered;
use super::run::Source;
use super::sort::{LocalSort, Sort};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::datalog::dialect::program::{Atom, Literal, Program, RelationId, Rule, Term, Type, VariableId};
use crate::rules::GroupId;

/// For each variable of a rule, the least that it is compared with or taken from, directly or not.
fn classes(rule: &Rule) -> Vec<VariableId> {
    fn links(rule: &Rule, body: &[Literal], found: &mut Vec<Vec<VariableId>>) {
        for literal in body {
            match literal {
                Literal::Compare(it) if matches!(rule.type_of(&it.sides[0]), Type::Entity(_)) => {
                    found.push(literal.variables());
                }
                Literal::Aggregate(aggregate) => {
                    found.push(aggregate.value.into_iter().chain([aggregate.result]).collect());
                    links(rule, &aggregate.body, found);
                }
                _ => {}
            }
        }
    }
    let (mut classes, mut found) = (Vec::from_iter(rule.variables.indices()), Vec::new());
    links(rule, &rule.body, &mut found);
    for linked in found {
        let merged: BTreeSet<_> = linked.iter().map(|variable| classes[variable.index()]).collect();
        classes
            .iter_mut()
            .filter(|class| merged.contains(class))
            .for_each(|class| *class = *merged.first().unwrap_or(class));
    }
    classes
}

/// Each column of an atom that has a variable and is numbered within a function.
fn local_columns(program: &Program, atom: &Atom) -> Vec<(usize, LocalSort, VariableId)> {
    let columns = Sort::of_columns(program, atom.relation).into_iter().zip(&atom.terms).enumerate();
    let local = |(column, (sort, term)): (usize, (Sort, &Term))| match sort {
        Sort::Local(sort) => Some((column, sort, term.variable()?)),
        _ => None,
    };
    columns.filter_map(local).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    /// In the rule at this position.
    Variable(usize, VariableId),
    Column(RelationId, usize),
    /// The position of a rule, and that of an atom among those that it reads.
    Atom(usize, usize),
}

/// Sets of slots that values flow between.
#[derive(Default)]
struct Flows(FxHashMap<Slot, Slot>);

impl Flows {
    fn root(&mut self, slot: Slot) -> Slot {
        let path: Vec<_> = std::iter::successors(Some(slot), |slot| self.0.get(slot).copied()).collect();
        let (&root, rest) = path.split_last().expect("it starts at the slot");
        self.0.extend(rest.iter().map(|&slot| (slot, root)));
        root
    }

    fn link(&mut self, one: Slot, other: Slot) {
        let (one, other) = (self.root(one), self.root(other));
        if one != other {
            self.0.insert(one, other);
        }
    }
}

/// The atoms of [`Home::Either`] that are to read the code at the moment, each as the position of its rule and its own
/// among the rule's reads. Those that nothing ties to either do so if the moment `is_chosen`.
pub fn at_moment(catalogue: &Catalogue, rules: &[Rule], is_chosen: bool) -> BTreeSet<(usize, usize)> {
    let Catalogue { book, program, homes, .. } = catalogue;
    let (mut flows, mut open, mut fixed, mut usual) = (Flows::default(), Vec::new(), Vec::new(), Vec::new());
    for (number, rule) in rules.iter().enumerate() {
        let classes = classes(rule);
        let slot = |variable: VariableId| Slot::Variable(number, classes[variable.index()]);
        for (column, _, variable) in local_columns(program, &rule.head) {
            flows.link(slot(variable), Slot::Column(rule.head.relation, column));
        }
        for (position, (atom, _)) in rule.reads().into_iter().enumerate() {
            let home = homes[atom.relation];
            open.extend(matches!(home, Home::Either(_)).then_some((number, position)));
            for (column, sort, variable) in local_columns(program, atom) {
                match home {
                    Home::Query => flows.link(slot(variable), Slot::Column(atom.relation, column)),
                    Home::Moment | Home::Group(_) => fixed.push((slot(variable), home == Home::Moment)),
                    Home::Either(group) => {
                        flows.link(slot(variable), Slot::Atom(number, position));
                        if owned_sort(book, program, atom.relation).is_none() {
                            usual.push((slot(variable), Numbered::of(Source::Group(group), sort, true)));
                        }
                    }
                }
            }
        }
    }
    let mut needs_moment: FxHashMap<Slot, bool> = FxHashMap::default();
    fixed.into_iter().for_each(|(slot, is_moment)| *needs_moment.entry(flows.root(slot)).or_default() |= is_moment);
    // Two groups that number blocks differently agree at the moment.
    let mut first = FxHashMap::default();
    for (root, numbered) in usual.into_iter().map(|(slot, numbered)| (flows.root(slot), numbered)) {
        if *first.entry(root).or_insert(numbered) != numbered {
            needs_moment.entry(root).or_insert(true);
        }
    }
    let reads_moment =
        |&(rule, atom): &(usize, usize)| *needs_moment.get(&flows.root(Slot::Atom(rule, atom))).unwrap_or(&is_chosen);
    open.into_iter().filter(reads_moment).collect()
}

type Numberings = BTreeSet<Numbered>;

/// The rules that a query evaluates over the tables of all functions.
pub struct Joins<'a> {
    pub program: &'a Program,
    pub rules: &'a [Rule],
    pub tables: Vec<(RelationId, Source)>,
    /// The relations that stand for strings, which fit anything.
    pub named: &'a [RelationId],
}

impl Joins<'_> {
    /// `keeps_temps` says whether the final code has the temporaries of the moment.
    pub fn check(&self, keeps_temps: bool) -> Result<()> {
        let mut columns = self.given(keeps_temps);
        let classes: Vec<_> = self.rules.iter().map(classes).collect();
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (rule, classes) in self.rules.iter().zip(&classes) {
                for (column, _, variable) in local_columns(self.program, &rule.head) {
                    let uses = self.uses(rule, classes, variable, &columns).into_iter().map(|(_, it)| it.clone());
                    let found = uses.reduce(|one, other| &one & &other).unwrap_or_default();
                    let known = columns.entry((rule.head.relation, column)).or_default();
                    found.into_iter().for_each(|numbered| has_grown |= known.insert(numbered));
                }
            }
        }
        // A user's rules come last, and are the likelier place of the mistake.
        for (rule, classes) in self.rules.iter().zip(&classes).rev() {
            for variable in rule.variables.indices().filter(|&variable| classes[variable.index()] == variable) {
                let mut uses = self.uses(rule, classes, variable, &columns);
                uses.retain(|(_, numberings)| !numberings.is_empty());
                let mut pairs = uses.iter().flat_map(|one| uses.iter().map(move |other| [*one, *other]));
                if let Some(pair) = pairs.find(|[one, other]| one.1.is_disjoint(other.1)) {
                    return Err(self.mismatch(rule.variables[variable].ty, pair).into());
                }
            }
        }
        Ok(())
    }

    fn given(&self, keeps_temps: bool) -> FxHashMap<(RelationId, usize), Numberings> {
        let earlier = || GroupId::all().map(Numbered::Group).chain([Numbered::Final]);
        let mut columns = FxHashMap::default();
        let sources = self.tables.iter().map(|&(relation, source)| (relation, Some(source)));
        for (relation, source) in sources.chain(self.named.iter().map(|&relation| (relation, None))) {
            for (column, sort) in Sort::of_columns(self.program, relation).into_iter().enumerate() {
                let Sort::Local(sort) = sort else { continue };
                let numberings = match source {
                    None => earlier().chain([Numbered::Moment]).collect(),
                    Some(Source::Group(group)) if group == Numbered::OWNERS => earlier().collect(),
                    Some(source) => [Numbered::of(source, sort, keeps_temps)].into(),
                };
                columns.insert((relation, column), numberings);
            }
        }
        columns
    }

    /// The atoms of a body that hold a variable or one of its class, with the numberings of the column.
    fn uses<'c>(
        &self,
        rule: &Rule,
        classes: &[VariableId],
        variable: VariableId,
        columns: &'c FxHashMap<(RelationId, usize), Numberings>,
    ) -> Vec<(Span, &'c Numberings)> {
        static NONE: Numberings = Numberings::new();
        let mut uses = Vec::new();
        for (atom, _) in rule.reads() {
            for (column, _, other) in local_columns(self.program, atom) {
                if classes[other.index()] == classes[variable.index()] {
                    uses.push((atom.span, columns.get(&(atom.relation, column)).unwrap_or(&NONE)));
                }
            }
        }
        uses
    }

    fn mismatch(&self, ty: Type, pair: [(Span, &Numberings); 2]) -> Diagnostic {
        let name = self.program.type_name(ty);
        let help = match Sort::of(self.program, ty) {
            Sort::Local(LocalSort::Temp) => {
                "no pass runs at this level, so the final code has other temporaries; try -O1"
            }
            Sort::Local(LocalSort::Statement) => {
                "join on a site: `as_statement` and `temp_site` give that of a pass's statement, and `statement_site` that of a final one"
            }
            _ => "join on something that lasts, such as a temporary, a variable or a site",
        };
        let error =
            Diagnostic::failure(format!("these two `{name}` columns are numbered differently, and never match"));
        let label = |error: Diagnostic, (span, numberings): (Span, &Numberings)| {
            error.label(
                span,
                match numberings.last() {
                    Some(Numbered::Moment) => "this has the numbers that passes see".into(),
                    Some(Numbered::Group(group)) if !numberings.contains(&Numbered::Final) => {
                        format!("this has the numbers of group `{}`", group.group().name)
                    }
                    _ => "this has the numbers of the final code".into(),
                },
            )
        };
        pair.into_iter().fold(error, label).help(help)
    }
}
