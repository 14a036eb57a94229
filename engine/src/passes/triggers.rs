//! Finds which inputs have to have rows for a stage to derive anything. Most stages then need not run at all.

use std::collections::BTreeMap;

use super::outline::Probe;
use crate::datalog::dialect::program::{Atom, Literal, RelationId, Rule};

/// A condition with more alternatives than this is weakened.
const MAX_ALTERNATIVES: usize = 16;

/// Holds if every probe of one alternative finds a row. Probes keep the order in which the rules mention them.
type Condition = Vec<Vec<Probe>>;

/// A condition that holds whenever a goal has a row. `probe` gives that for an atom of a relation that is an input.
pub fn of(rules: &[&Rule], goals: &[RelationId], probe: impl Fn(&Atom) -> Option<Probe>) -> Condition {
    let mut conditions: BTreeMap<RelationId, Condition> = BTreeMap::new();
    let mut is_settled = false;
    // Conditions only get weaker, so this ends.
    while !std::mem::replace(&mut is_settled, true) {
        for rule in rules {
            let mut body = vec![Vec::new()];
            for literal in &rule.body {
                let Literal::Atom(atom) = literal else { continue };
                let mut ways = conditions.get(&atom.relation).cloned().unwrap_or_default();
                ways.extend(probe(atom).map(|probe| vec![probe]));
                body = simplified(body.iter().flat_map(|start| ways.iter().map(|way| both(start, way))).collect());
            }
            let known = conditions.entry(rule.head.relation).or_default();
            if !body.iter().all(|new| known.iter().any(|old| implies(new, old))) {
                *known = simplified([std::mem::take(known), body].concat());
                is_settled = false;
            }
        }
    }
    simplified(goals.iter().filter_map(|goal| conditions.get(goal)).flatten().cloned().collect())
}

fn both(first: &[Probe], second: &[Probe]) -> Vec<Probe> {
    first.iter().chain(second.iter().filter(|probe| !first.contains(probe))).cloned().collect()
}

fn implies(stronger: &[Probe], weaker: &[Probe]) -> bool {
    weaker.iter().all(|probe| stronger.contains(probe))
}

/// The same condition without idle alternatives, or a weaker one if that is still too long.
fn simplified(mut condition: Condition) -> Condition {
    loop {
        let mut kept: Condition = Vec::new();
        for alternative in condition {
            if !kept.iter().any(|other| implies(&alternative, other)) {
                kept.retain(|other| !implies(other, &alternative));
                kept.push(alternative);
            }
        }
        if kept.len() <= MAX_ALTERNATIVES {
            return kept;
        }
        let longest = kept.iter().map(Vec::len).max().unwrap_or(1);
        kept.iter_mut().for_each(|alternative| alternative.truncate(longest - 1));
        condition = kept;
    }
}
