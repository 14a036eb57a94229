//! Prepares a set of rules for either engine.

use index_vec::IndexVec;

use super::order;
use super::program::{Aggregate, Atom, Fold, Literal, Merge, Program, RelationId, Rule, Term, VariableId};
use super::strata::{self, Dependencies};
use crate::base::diagnostic::{Diagnostic, Result};

/// Stratified rules in which the body of every aggregate is one atom that holds the whole group and the value,
/// and repeats no variable.
pub struct Lowered {
    /// The program's relations, followed by helpers.
    pub arities: IndexVec<RelationId, usize>,
    /// Those of each relation's lattice columns.
    pub merges: IndexVec<RelationId, Vec<Merge>>,
    pub rules: Vec<Rule>,
}

impl Lowered {
    pub fn new(program: &Program, rules: &[&Rule]) -> Result<Self> {
        let stratum = strata::stratify(program, rules)?;
        let arities = program.relations.iter().map(|relation| relation.columns.len()).collect();
        let merges = program.relations.iter().map(|relation| relation.merges()).collect();
        let mut lowered = Self { arities, merges, rules: Vec::new() };
        for &original in rules {
            let mut rule = original.clone();
            for position in 0..rule.body.len() {
                if let Literal::Aggregate(aggregate) = &rule.body[position]
                    && !is_simple(aggregate)
                {
                    let is_complete = |atom: &Atom| stratum[atom.relation] != stratum[rule.head.relation];
                    let context = rule.body.iter().enumerate().filter(|&(other, literal)| match literal {
                        Literal::Atom(atom) => is_complete(atom),
                        Literal::Aggregate(inner) => other != position && is_simple(inner),
                        Literal::Not(_) | Literal::Compare(_) => true,
                    });
                    let context: Vec<_> = context.map(|(_, literal)| literal.clone()).collect();
                    let body = vec![Literal::Atom(lowered.matches(&rule, aggregate, &context)?)];
                    rule.body[position] = Literal::Aggregate(Aggregate { body, ..aggregate.clone() });
                }
            }
            lowered.rules.push(rule);
        }
        Ok(lowered)
    }

    pub fn dependencies(&self) -> Dependencies {
        Dependencies::new(self.arities.len(), &self.rules)
    }

    /// The relations that have rules.
    pub fn derived(&self) -> IndexVec<RelationId, bool> {
        let mut derived: IndexVec<_, _> = self.arities.iter().map(|_| false).collect();
        self.rules.iter().for_each(|rule| derived[rule.head.relation] = true);
        derived
    }

    /// The relations that are in a recursion with a lattice, the lattices too.
    ///
    /// What a rule sees of a lattice depends on when it looks. So there both engines run the same rounds: every rule
    /// reads the state at the round's start, and what it derives is added at the end.
    pub fn in_lockstep(&self) -> IndexVec<RelationId, bool> {
        let stratum = self.dependencies().strata();
        let recursive = self.rules.iter().filter(|rule| !rule.recursive_atoms(&stratum).is_empty());
        let lattices = recursive.map(|rule| rule.head.relation).filter(|&head| !self.merges[head].is_empty());
        let strata: Vec<_> = lattices.map(|lattice| stratum[lattice]).collect();
        stratum.iter().map(|stratum| strata.contains(stratum)).collect()
    }

    /// Drops the rules that `goals` do not depend on.
    pub fn keep(&mut self, goals: impl IntoIterator<Item = RelationId>) {
        let needed = self.dependencies().closure(goals);
        self.rules.retain(|rule| needed[rule.head.relation]);
    }

    /// The relations that get a set: those that must not hold a tuple twice, and those negated by whole rows.
    /// In any other input a duplicate only repeats work.
    pub fn distinct(&self, goals: &[RelationId]) -> IndexVec<RelationId, bool> {
        let mut distinct: IndexVec<_, _> = self.arities.iter().map(|_| false).collect();
        goals.iter().for_each(|&goal| distinct[goal] = true);
        for rule in &self.rules {
            distinct[rule.head.relation] = true;
            for literal in &rule.body {
                match literal {
                    Literal::Aggregate(Aggregate { fold: Fold::Count | Fold::Sum, body, .. }) => {
                        body.iter().filter_map(Literal::atom).for_each(|atom| distinct[atom.relation] = true);
                    }
                    Literal::Not(atom) if !atom.terms.contains(&Term::Any) => distinct[atom.relation] = true,
                    _ => {}
                }
            }
        }
        distinct
    }

    /// Adds a relation that holds `columns` for each match of `body`, a part of `rule`.
    fn helper(&mut self, rule: &Rule, mut columns: Vec<VariableId>, body: Vec<Literal>) -> Atom {
        columns.sort_unstable();
        columns.dedup();
        let relation = self.arities.push(columns.len());
        self.merges.push(Vec::new());
        let head = Atom { relation, terms: columns.into_iter().map(Term::Variable).collect(), span: rule.head.span };
        self.rules.push(Rule { head: head.clone(), body, variables: rule.variables.clone(), span: rule.span });
        head
    }

    /// An atom for the matches of an aggregate's body. `context` is the part of the rule that is complete by then.
    fn matches(&mut self, rule: &Rule, aggregate: &Aggregate, context: &[Literal]) -> Result<Atom> {
        let columns: Vec<_> = aggregate.body.iter().flat_map(Literal::variables).chain(aggregate.value).collect();
        let mut bound = order::nothing_bound(rule);
        order::steps(&aggregate.body, &mut bound, None);
        let stands_alone = columns.iter().all(|&variable| bound[variable]);
        // With the group spread over several atoms, the body alone could pair values that the rule never pairs.
        let holds_group = |atom: &Atom| aggregate.group.iter().all(|&key| atom.variables().any(|other| other == key));
        let is_anchored =
            aggregate.body.iter().any(|literal| matches!(literal, Literal::Atom(atom) if holds_group(atom)));

        let mut bound = order::nothing_bound(rule);
        let runnable = order::positioned_steps(context, &mut bound, None);
        let mut body = aggregate.body.clone();
        match aggregate.group.iter().find(|&&variable| !bound[variable]) {
            _ if stands_alone && is_anchored => {}
            None => {
                let context = runnable.iter().map(|&(position, _)| context[position].clone()).collect();
                body.insert(0, Literal::Atom(self.helper(rule, aggregate.group.clone(), context)));
            }
            Some(_) if stands_alone => {}
            Some(&variable) => {
                let name = rule.variables[variable].name.as_deref().unwrap_or("_");
                let error = Diagnostic::failure(format!("this aggregate depends on recursion through `{name}`"));
                let error = error.label(aggregate.span, format!("only a recursive atom binds `{name}`"));
                return Err(error.help("bind it also by an atom that is not recursive").into());
            }
        }
        Ok(self.helper(rule, columns, body))
    }
}

fn is_simple(aggregate: &Aggregate) -> bool {
    let [Literal::Atom(atom)] = &aggregate.body[..] else { return false };
    let variables: Vec<_> = atom.variables().collect();
    let repeats = variables.iter().enumerate().any(|(index, variable)| variables[..index].contains(variable));
    !repeats && aggregate.value.is_none_or(|value| variables.contains(&value))
}
