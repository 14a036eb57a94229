//! Why a tuple holds.
//!
//! A run keeps the match that first derived each tuple. Its premises were all there before it, so no proof is circular.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::dialect::program::{Atom, Literal, RelationId, Term};
use super::evaluate::Database;
use super::index::Index;
use super::plan::{self, Plan, TableId, VariantId};
use super::value::Domain;
use crate::base::source::Span;

index_vec::define_index_type! {
    /// A fact of a [`Proof`].
    pub struct FactId = u32;
}

/// A proof tree in which a fact that is used twice is stored once. It may be far too deep to walk by recursion.
#[derive(Debug)]
pub struct Proof {
    /// The first is the one that was asked about.
    pub facts: IndexVec<FactId, Fact>,
}

#[derive(Debug)]
pub struct Fact {
    pub relation: RelationId,
    pub row: Vec<u32>,
    /// The rule, or `None` for a fact that was supplied.
    pub rule: Option<Span>,
    /// In the order of the rule's body. Comparisons are left out.
    pub premises: Vec<Premise>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Premise {
    Fact(FactId),
    /// No row matches. `None` stands for `_`.
    Absent {
        relation: RelationId,
        pattern: Vec<Option<u32>>,
    },
    /// The aggregate written at `span` came to `value`.
    Aggregate {
        span: Span,
        value: u32,
        domain: Domain,
    },
}

/// For each derived row of a table, the variant that derived it and the values of its variables.
#[derive(Default)]
pub(super) struct Derivations {
    starts: Vec<(VariantId, usize)>,
    values: Vec<u32>,
}

impl Derivations {
    pub fn push(&mut self, variant: VariantId, values: impl Iterator<Item = u32>) {
        self.starts.push((variant, self.values.len()));
        self.values.extend(values);
    }
}

impl Database {
    /// After a run of a plan made [`with_proofs`](Plan::with_proofs): the proof of a row of a goal, if it holds.
    pub fn prove(&self, plan: &Plan, goal: RelationId, row: &[u32]) -> Option<Proof> {
        let (facts, indexes, known) = Default::default();
        let mut prover = Prover { plan, database: self, facts, rows: IndexVec::new(), indexes, known };
        let mut next = prover.fact(goal, row.to_vec())?;
        while next < prover.facts.len() {
            prover.explain(next);
            next += 1;
        }
        Some(Proof { facts: prover.facts })
    }
}

struct Prover<'p> {
    plan: &'p Plan,
    database: &'p Database,
    facts: IndexVec<FactId, Fact>,
    /// Where each fact is stored.
    rows: IndexVec<FactId, (TableId, usize)>,
    indexes: FxHashMap<TableId, Index>,
    known: FxHashMap<(TableId, usize), FactId>,
}

impl Prover<'_> {
    fn fact(&mut self, relation: RelationId, row: Vec<u32>) -> Option<FactId> {
        let table = self.plan.table(relation);
        let rows = &self.database.tables[table].rows;
        let index = self.indexes.entry(table).or_insert_with(|| Index::new((0..rows.arity() as u32).collect()));
        index.catch_up(rows);
        let number = index.candidates(row.iter().copied()).find(|&number| rows.row(number) == row)?;
        Some(*self.known.entry((table, number)).or_insert_with(|| {
            self.rows.push((table, number));
            self.facts.push(Fact { relation, row, rule: None, premises: Vec::new() })
        }))
    }

    fn explain(&mut self, fact: FactId) {
        let (plan, (table, number)) = (self.plan, self.rows[fact]);
        let derivations = &self.database.derivations[table];
        let supplied = self.database.tables[table].rows.len() - derivations.starts.len();
        let Some((variant, start)) = number.checked_sub(supplied).map(|derived| derivations.starts[derived]) else {
            return;
        };
        let (rule, values) = (&plan.rules[plan.variants[variant].rule], &derivations.values[start..]);
        let value =
            |term: &Term| term.variable().map(|variable| values[variable.index()]).or_else(|| plan::constant(term));
        let pattern = |atom: &Atom| atom.terms.iter().map(value).collect::<Vec<_>>();
        let premises = rule.body.iter().filter_map(|literal| match literal {
            Literal::Atom(atom) => {
                self.fact(atom.relation, pattern(atom).into_iter().flatten().collect()).map(Premise::Fact)
            }
            Literal::Not(atom) => Some(Premise::Absent { relation: atom.relation, pattern: pattern(atom) }),
            Literal::Aggregate(aggregate) => {
                let (value, domain) = (values[aggregate.result.index()], rule.variables[aggregate.result].ty.into());
                Some(Premise::Aggregate { span: aggregate.span, value, domain })
            }
            Literal::Compare(_) => None,
        });
        self.facts[fact].premises = premises.collect();
        self.facts[fact].rule = Some(rule.span);
    }
}
