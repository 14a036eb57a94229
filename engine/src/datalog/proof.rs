//! Why a tuple holds.
//!
//! A run keeps the match that first derived each tuple. Its premises were all there before it, so no proof is circular.

use super::dialect::program::{Atom, Literal, RelationId, Term, Type};
use super::evaluate::Database;
use super::index::Index;
use super::plan::{self, Plan, VariantId};
use crate::base::source::Span;

/// The last step of a proof.
#[derive(Debug)]
pub enum Reason {
    Supplied,
    /// The rule, and its premises in the order of its body. Comparisons are left out.
    Rule(Span, Vec<Premise>),
}

/// A row with holes. `None` stands for `_`.
pub type Pattern = Vec<Option<u32>>;

#[derive(Debug, PartialEq, Eq)]
pub enum Premise {
    Fact(RelationId, Vec<u32>),
    /// No row matches.
    Absent(RelationId, Pattern),
    /// The aggregate written at `span` came to `value`.
    Aggregate {
        span: Span,
        value: u32,
        ty: Type,
    },
}

/// For each derived row of a table, the variant that derived it and the values of its variables.
#[derive(Default)]
pub(super) struct Derivations {
    starts: Vec<(VariantId, usize)>,
    values: Vec<u32>,
    /// Finds a row's number. It is made when the first proof needs it.
    index: Option<Index>,
}

impl Derivations {
    pub fn push(&mut self, variant: VariantId, values: impl Iterator<Item = u32>) {
        self.starts.push((variant, self.values.len()));
        self.values.extend(values);
    }
}

impl Database {
    /// After a run of a plan made [`with_proofs`](Plan::with_proofs): why a row holds, if it does.
    pub fn reason(&mut self, plan: &Plan, relation: RelationId, row: &[u32]) -> Option<Reason> {
        let table = plan.table(relation);
        let (rows, derivations) = (&self.tables[table].rows, &mut self.derivations[table]);
        let index = derivations.index.get_or_insert_with(|| Index::new((0..rows.arity() as u32).collect()));
        index.catch_up(rows);
        let number = index.candidates(row.iter().copied()).find(|&number| rows.row(number) == row)?;
        let Some(derived) = number.checked_sub(rows.len() - derivations.starts.len()) else {
            return Some(Reason::Supplied);
        };
        let (variant, start) = derivations.starts[derived];
        let (rule, values) = (&plan.rules[plan.variants[variant].rule], &derivations.values[start..]);
        let value =
            |term: &Term| term.variable().map(|variable| values[variable.index()]).or_else(|| plan::constant(term));
        let pattern = |atom: &Atom| atom.terms.iter().map(value).collect::<Pattern>();
        let premises = rule.body.iter().filter_map(|literal| match literal {
            Literal::Atom(atom) => Some(Premise::Fact(atom.relation, pattern(atom).into_iter().flatten().collect())),
            Literal::Not(atom) => Some(Premise::Absent(atom.relation, pattern(atom))),
            Literal::Aggregate(aggregate) => {
                let (value, ty) = (values[aggregate.result.index()], rule.variables[aggregate.result].ty);
                Some(Premise::Aggregate { span: aggregate.span, value, ty })
            }
            Literal::Compare(_) => None,
        });
        Some(Reason::Rule(rule.span, premises.collect()))
    }
}

pub fn matches(pattern: &[Option<u32>], row: &[u32]) -> bool {
    pattern.iter().zip(row).all(|(wanted, value)| wanted.is_none_or(|wanted| wanted == *value))
}
