//! Which relations depend on which, and the order in which they can be completed.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};

use super::program::{Program, Reading, RelationId, Rule};
use crate::base::diagnostic::{Diagnostic, Result};

/// The relations that each relation's rules read.
pub struct Dependencies(IndexVec<RelationId, Vec<RelationId>>);

impl Dependencies {
    pub fn new<'r>(relations: usize, rules: impl IntoIterator<Item = &'r Rule>) -> Self {
        let mut reads = index_vec![Vec::new(); relations];
        for rule in rules {
            reads[rule.head.relation].extend(rule.reads().iter().map(|(atom, _)| atom.relation));
        }
        Self(reads)
    }

    /// Marks `goals` and everything that they depend on.
    pub fn closure(&self, goals: impl IntoIterator<Item = RelationId>) -> IndexVec<RelationId, bool> {
        let mut reached = index_vec![false; self.0.len()];
        let mut pending: Vec<_> = goals.into_iter().collect();
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut reached[relation], true) {
                pending.extend(&self.0[relation]);
            }
        }
        reached
    }

    /// Numbers the strongly connected components, each after those that it reads (Tarjan, without recursion).
    pub fn strata(&self) -> IndexVec<RelationId, usize> {
        const NONE: usize = usize::MAX;
        let mut stratum = index_vec![NONE; self.0.len()];
        let mut low: IndexVec<RelationId, usize> = index_vec![NONE; self.0.len()];
        let (mut open, mut strata) = (Vec::new(), 0);
        for root in self.0.indices() {
            let mut path = Vec::new();
            let mut entering = (low[root] == NONE).then_some(root);
            loop {
                if let Some(relation) = entering.take() {
                    low[relation] = open.len();
                    path.push((relation, open.len(), 0));
                    open.push(relation);
                }
                let Some(&mut (relation, depth, ref mut edge)) = path.last_mut() else { break };
                match self.0[relation].get(*edge) {
                    Some(&read) if low[read] == NONE => entering = Some(read),
                    Some(&read) => {
                        *edge += 1;
                        if stratum[read] == NONE {
                            low[relation] = low[relation].min(low[read]);
                        }
                    }
                    None => {
                        path.pop();
                        if low[relation] == depth {
                            open.drain(depth..).for_each(|member| stratum[member] = strata);
                            strata += 1;
                        }
                    }
                }
            }
        }
        stratum
    }

    /// A shortest chain of reads, both ends included.
    fn path(&self, from: RelationId, to: RelationId) -> Vec<RelationId> {
        let mut reader: IndexVec<RelationId, Option<RelationId>> = index_vec![None; self.0.len()];
        let mut pending = VecDeque::from([from]);
        while let Some(relation) = pending.pop_front() {
            for &read in &self.0[relation] {
                if read != from && reader[read].is_none() {
                    reader[read] = Some(relation);
                    pending.push_back(read);
                }
            }
        }
        let mut path: Vec<_> = std::iter::successors(Some(to), |&relation| reader[relation]).collect();
        path.reverse();
        path
    }
}

/// The stratum of each relation, or an error if `rules` negate or aggregate in a cycle.
pub fn stratify(program: &Program, rules: &[&Rule]) -> Result<IndexVec<RelationId, usize>> {
    let dependencies = Dependencies::new(program.relations.len(), rules.iter().copied());
    let stratum = dependencies.strata();
    // A user's rules come last, and are the likelier place of the mistake.
    for rule in rules.iter().rev() {
        let head = rule.head.relation;
        for (atom, reading) in rule.reads() {
            if reading != Reading::Positive && stratum[atom.relation] == stratum[head] {
                let what = if reading == Reading::Negated { "negation" } else { "aggregation" };
                let name = |relation: RelationId| program.relations[relation].name.as_str();
                let cycle: Vec<_> =
                    [head].into_iter().chain(dependencies.path(atom.relation, head)).map(name).collect();
                let error = Diagnostic::failure(format!("{what} in a cycle: {}", cycle.join(" -> ")));
                let label = format!("`{}` has to be complete here, but it depends on this rule", name(atom.relation));
                return Err(error.label(atom.span, label).into());
            }
        }
    }
    Ok(stratum)
}
