//! Puts a body in the order in which it runs.
//!
//! Atoms keep their written order, except that one which shares no variable with those before it waits for one that
//! does. Everything that can only discard a match comes as early as its variables allow.

use index_vec::{IndexVec, index_vec};

use super::program::{Aggregate, Atom, Comparator, Comparison, Expression, Literal, Rule, Term, VariableId};

/// Which variables have a value.
pub type Bound = IndexVec<VariableId, bool>;

pub fn nothing_bound(rule: &Rule) -> Bound {
    index_vec![false; rule.variables.len()]
}

#[derive(Clone, Copy, Debug)]
pub enum Step<'r> {
    /// A positive atom, and its position in the body.
    Join(usize, &'r Atom),
    Not(&'r Atom),
    Test(&'r Comparison),
    Bind(VariableId, &'r Expression),
    Aggregate(&'r Aggregate),
}

impl Step<'_> {
    pub fn bind(&self, bound: &mut Bound) {
        match *self {
            Step::Join(_, atom) => atom.variables().for_each(|variable| bound[variable] = true),
            Step::Bind(variable, _) | Step::Aggregate(&Aggregate { result: variable, .. }) => bound[variable] = true,
            Step::Not(_) | Step::Test(_) => {}
        }
    }
}

/// Orders `body`, starting with the atom at `first` if there is one, and marks what it binds.
/// A literal whose variables are never bound is left out.
pub fn steps<'r>(body: &'r [Literal], bound: &mut Bound, first: Option<usize>) -> Vec<Step<'r>> {
    positioned_steps(body, bound, first).into_iter().map(|(_, step)| step).collect()
}

/// As [`steps`], with the position in `body` of each.
pub fn positioned_steps<'r>(body: &'r [Literal], bound: &mut Bound, first: Option<usize>) -> Vec<(usize, Step<'r>)> {
    let mut mentions = index_vec![0; bound.len()];
    let mut waiting: Vec<_> = body.iter().map(Literal::variables).enumerate().collect();
    waiting.iter().flat_map(|(_, variables)| variables).for_each(|&variable| mentions[variable] += 1);
    let mut steps = Vec::new();
    loop {
        let ready = waiting.iter().filter_map(|(position, variables)| {
            let (urgency, step) = ready(body, *position, variables, bound, &mentions)?;
            Some((if first == Some(*position) { Urgency::First } else { urgency }, *position, step))
        });
        let Some((_, position, step)) = ready.min_by_key(|&(urgency, ..)| urgency) else { return steps };
        waiting.retain(|&(other, _)| other != position);
        step.bind(bound);
        steps.push((position, step));
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    First,
    Arithmetic,
    Filter,
    Aggregate,
    Connected,
    Product,
    /// A value that only the head uses.
    Last,
}

fn ready<'r>(
    body: &'r [Literal],
    position: usize,
    variables: &[VariableId],
    bound: &Bound,
    mentions: &IndexVec<VariableId, u32>,
) -> Option<(Urgency, Step<'r>)> {
    let all_bound = |variables: &[VariableId]| variables.iter().all(|&variable| bound[variable]);
    let is_folded =
        |variable| body.iter().any(|other| matches!(other, Literal::Aggregate(it) if it.result == variable));
    match &body[position] {
        Literal::Atom(atom) => {
            let urgency = if all_bound(variables) && !atom.terms.contains(&Term::Any) {
                Urgency::Filter
            } else if variables.iter().any(|&variable| bound[variable]) {
                Urgency::Connected
            } else {
                Urgency::Product
            };
            Some((urgency, Step::Join(position, atom)))
        }
        Literal::Not(atom) => all_bound(variables).then_some((Urgency::Filter, Step::Not(atom))),
        Literal::Aggregate(aggregate) => {
            all_bound(&aggregate.group).then_some((Urgency::Aggregate, Step::Aggregate(aggregate)))
        }
        Literal::Compare(comparison) if all_bound(variables) => Some((Urgency::Arithmetic, Step::Test(comparison))),
        Literal::Compare(Comparison { comparator: Comparator::Equal, sides: [left, right] }) => {
            [(left, right), (right, left)].into_iter().find_map(|(target, value)| {
                let variable =
                    target.variable().filter(|&variable| all_bound(&value.variables()) && !is_folded(variable))?;
                let urgency = if mentions[variable] > 1 { Urgency::Arithmetic } else { Urgency::Last };
                Some((urgency, Step::Bind(variable, value)))
            })
        }
        Literal::Compare(_) => None,
    }
}
