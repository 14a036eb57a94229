//! Why a tuple holds.
//!
//! A run keeps the match that first derived each tuple. Its premises were all there before it, so no proof is circular.

use super::derivations::Source;
use super::dialect::program::{Atom, Literal, Merge, RelationId, Term, Type};
use super::evaluate::Database;
use super::plan::{self, Plan};
use crate::base::source::Span;

/// The last step of a proof.
#[derive(Debug)]
pub enum Reason {
    Supplied,
    /// The rule, and its premises in the order of its body. Comparisons are left out.
    Rule(Span, Vec<Premise>),
    /// The row of a lattice is the merge of these.
    Merged(Vec<Premise>),
    /// A bound kept changing, and jumped to its extreme from the merge of these.
    Widened(Vec<Premise>),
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

impl Database {
    /// After a run of a plan made [`with_proofs`](Plan::with_proofs): why a row holds, if it does. For a lattice, also
    /// why a row once held or was proposed.
    pub fn reason(&mut self, plan: &Plan, relation: RelationId, row: &[u32]) -> Option<Reason> {
        let table = plan.table(relation);
        let derivations = &mut self.derivations[table];
        let mut history = derivations.history(row)?;
        let (variant, start) = match derivations.sources[history.pop()?] {
            Source::Supplied => return Some(Reason::Supplied),
            Source::Rule(variant, start) => (variant, start),
            Source::Merge => {
                history.retain(|&entry| !matches!(derivations.sources[entry], Source::Merge));
                let parts: Vec<_> = history.iter().map(|&entry| derivations.rows.row(entry)).collect();
                return Some(merged(relation, row, &parts, &plan.tables[table].merges));
            }
        };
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

/// Explains `row` by those of the `parts` that decide some column.
fn merged(relation: RelationId, row: &[u32], parts: &[&[u32]], merges: &[Merge]) -> Reason {
    let (mut deciding, mut is_widened) = (Vec::new(), false);
    for (column, &merge) in (row.len() - merges.len()..).zip(merges) {
        let (mut value, mut last) = (parts[0][column], 0);
        for (number, part) in parts.iter().enumerate() {
            if merge.apply(value, part[column]) != value {
                (value, last) = (merge.apply(value, part[column]), number);
            }
        }
        // It takes two proper values to vary.
        deciding.extend((parts[last][column] != value).then_some(0).into_iter().chain([last]));
        is_widened |= value != row[column];
    }
    deciding.sort_unstable();
    deciding.dedup();
    let premises = deciding.into_iter().map(|number| Premise::Fact(relation, parts[number].to_vec())).collect();
    if is_widened { Reason::Widened(premises) } else { Reason::Merged(premises) }
}

pub fn matches(pattern: &[Option<u32>], row: &[u32]) -> bool {
    pattern.iter().zip(row).all(|(wanted, value)| wanted.is_none_or(|wanted| wanted == *value))
}
