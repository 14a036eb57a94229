//! Why a tuple does not hold: for each rule that could derive it, the match that gets furthest and what stops it.

use index_vec::{IndexVec, index_vec};

use super::dialect::order::{self, Step};
use super::dialect::program::{Aggregate, Atom, Expression, Form, RelationId, Rule, Term, Type, VariableId};
use super::evaluate::Database;
use super::plan::{self, Plan};
use super::proof::Pattern;
use super::value::Domain;
use crate::base::source::Span;

/// The search uses no index. After this many rows it settles for the best match so far.
const MAX_ROWS: usize = 20_000_000;

#[derive(Debug)]
pub struct Attempt {
    pub rule: Span,
    /// The rows that matched before the obstacle.
    pub found: Vec<(RelationId, Vec<u32>)>,
    pub obstacle: Obstacle,
}

#[derive(Debug)]
pub enum Obstacle {
    /// No row matches a positive atom.
    Missing(RelationId, Pattern),
    /// This row matches a negated atom.
    Present(RelationId, Vec<u32>),
    /// The comparison or aggregate written here fails, with these values of its named variables.
    False(Span, Vec<(String, Type, u32)>),
}

type Values = IndexVec<VariableId, Option<u32>>;

impl Database {
    /// After a run in which no row of `relation` matches `pattern`. Rules whose heads cannot match are left out.
    pub fn attempts(&self, plan: &Plan, relation: RelationId, pattern: &[Option<u32>]) -> Vec<Attempt> {
        let attempt = |rule: &Rule| {
            let mut values: Values = index_vec![None; rule.variables.len()];
            let mut given = rule.head.terms.iter().zip(pattern);
            given.all(|(term, value)| value.is_none_or(|value| unify(term, value, &mut values))).then_some(())?;
            let steps = order::steps(&rule.body, &mut values.iter().map(Option::is_some).collect(), None);
            let mut search = Search { database: self, plan, rule, steps: &steps, found: vec![], best: None, rows: 0 };
            search.run(0, values);
            search.best.map(|(_, attempt)| attempt)
        };
        plan.rules.iter().filter(|rule| rule.head.relation == relation).filter_map(attempt).collect()
    }
}

fn unify(term: &Term, value: u32, values: &mut Values) -> bool {
    match term.variable() {
        Some(variable) => *values[variable].get_or_insert(value) == value,
        None => plan::constant(term).is_none_or(|constant| constant == value),
    }
}

fn known(term: &Term, values: &Values) -> Option<u32> {
    term.variable().map_or_else(|| plan::constant(term), |variable| values[variable])
}

struct Search<'s> {
    database: &'s Database,
    plan: &'s Plan,
    rule: &'s Rule,
    steps: &'s [Step<'s>],
    found: Vec<(RelationId, Vec<u32>)>,
    /// With the number of steps that it passed.
    best: Option<(usize, Attempt)>,
    rows: usize,
}

impl<'s> Search<'s> {
    fn run(&mut self, depth: usize, mut values: Values) {
        let Some(&step) = self.steps.get(depth) else { return };
        let (target, value, span, variables) = match step {
            Step::Join(_, atom) => return self.join(depth, atom, &values),
            Step::Not(atom) => {
                return match self.matching(atom, &values).first() {
                    Some((row, _)) => self.fail(depth, Obstacle::Present(atom.relation, row.to_vec())),
                    None => self.run(depth + 1, values),
                };
            }
            Step::Test(comparison) => {
                let [left, right] = &comparison.sides;
                let domain = Domain::from(self.rule.type_of(left));
                let sides = self.value(left, &values).zip(self.value(right, &values));
                if sides.is_some_and(|(left, right)| domain.test(comparison.comparator, left, right)) {
                    return self.run(depth + 1, values);
                }
                let span = Span { end: right.span.end, ..left.span };
                return self.fail(depth, self.falsehood(span, [left.variables(), right.variables()].concat(), &values));
            }
            Step::Bind(variable, value) => (variable, self.value(value, &values), value.span, value.variables()),
            Step::Aggregate(it) => (it.result, self.fold(it, &values), it.span, it.group.clone()),
        };
        if value.is_some_and(|value| unify(&Term::Variable(target), value, &mut values)) {
            self.run(depth + 1, values);
        } else {
            self.fail(depth, self.falsehood(span, variables, &values));
        }
    }

    fn join(&mut self, depth: usize, atom: &Atom, values: &Values) {
        let matches = self.matching(atom, values);
        if matches.is_empty() {
            let pattern = atom.terms.iter().map(|term| known(term, values)).collect();
            self.fail(depth, Obstacle::Missing(atom.relation, pattern));
        }
        for (row, values) in matches {
            self.found.push((atom.relation, row.to_vec()));
            self.run(depth + 1, values);
            self.found.pop();
            if self.rows > MAX_ROWS {
                break;
            }
        }
    }

    /// The rows that match, each with the values that it leads to.
    fn matching(&mut self, atom: &Atom, values: &Values) -> Vec<(&'s [u32], Values)> {
        let rows = self.database.rows(self.plan, atom.relation);
        let pattern: Pattern = atom.terms.iter().map(|term| known(term, values)).collect();
        self.rows += rows.len();
        let extend = |row: &'s [u32]| {
            let mut values = values.clone();
            atom.terms.iter().zip(row).all(|(term, &value)| unify(term, value, &mut values)).then_some((row, values))
        };
        rows.iter().filter(|row| super::proof::matches(&pattern, row)).filter_map(extend).collect()
    }

    fn fold(&mut self, aggregate: &Aggregate, values: &Values) -> Option<u32> {
        let matches = self.matching(aggregate.body[0].atom().expect("lowering leaves one atom"), values);
        let folded = matches.iter().map(|(_, values)| aggregate.value.and_then(|value| values[value]).unwrap_or(0));
        Domain::from(self.rule.variables[aggregate.result].ty).fold(aggregate.fold, folded)
    }

    fn value(&self, expression: &Expression, values: &Values) -> Option<u32> {
        match &expression.form {
            Form::Term(term) => known(term, values),
            Form::Apply(operator, operands) => {
                let left = self.value(&operands[0], values)?;
                let right = operands.get(1).map_or(Some(left), |right| self.value(right, values))?;
                Domain::from(self.rule.type_of(expression)).apply(*operator, left, right)
            }
        }
    }

    fn falsehood(&self, span: Span, mut variables: Vec<VariableId>, values: &Values) -> Obstacle {
        variables.sort_unstable();
        variables.dedup();
        let shown = |variable: VariableId| {
            let declared = &self.rule.variables[variable];
            // A variable without a name stands for an aggregate, or for an expression in an atom.
            Some((declared.name.clone().unwrap_or_else(|| "the value".into()), declared.ty, values[variable]?))
        };
        Obstacle::False(span, variables.into_iter().filter_map(shown).collect())
    }

    fn fail(&mut self, depth: usize, obstacle: Obstacle) {
        if self.best.as_ref().is_none_or(|&(furthest, _)| depth > furthest) {
            self.best = Some((depth, Attempt { rule: self.rule.span, found: self.found.clone(), obstacle }));
        }
    }
}
