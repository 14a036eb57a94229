//! Cutting extreme pressure before liveness, whose cost is the number of live values times the number of blocks.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use super::priorities::Priorities;
use super::{facts, webs};
use crate::base::diagnostic::Result;
use crate::base::ids::{CodeBlock, Value};
use crate::code::Code;
use crate::rules::{Rules, spill_priorities};

/// With more values than this live across blocks at once, most will be spilled whatever the colouring does.
const CROWD: usize = 56;
/// In a function of this many blocks each round of colouring is dear, so a smaller crowd is thinned first.
const MANY_BLOCKS: usize = 600;

/// A value or a set of them, and the first and last block in which it may be live.
type Extent = (Value, CodeBlock, CodeBlock);

/// The sets of values to spill so that, where there is a crowd, about as many stay as there are registers.
pub fn excess(code: &Code, rules: Rules, priorities: &mut Priorities) -> Result<Vec<Vec<Value>>> {
    let thresholds = code.thresholds;
    let crowd = thresholds.pick(if code.blocks.len() > MANY_BLOCKS { code.registers } else { CROWD }, 5);
    let mut crosses: IndexVec<Value, bool> = index_vec![false; code.values.len()];
    facts::exposures(code).into_iter().for_each(|(value, _)| crosses[value] = true);
    if crosses.iter().filter(|&&crosses| crosses).count() <= thresholds.pick(2 * CROWD, 10) {
        return Ok(Vec::new());
    }
    let extents = rules.derive(facts::extents(code, |value| crosses[value]))?.extent;
    if pressure(code, &extents).iter().all(|&count| count <= crowd) {
        return Ok(Vec::new());
    }
    let mut sets = webs::coalesce(code, rules)?;
    let mut hulls: IndexVec<Value, Option<Extent>> = index_vec![None; code.values.len()];
    for (value, first, last) in extents {
        let set = sets.find(value);
        hulls[set] = Some(hulls[set].map_or((set, first, last), |hull| (set, hull.1.min(first), hull.2.max(last))));
    }
    let extents: Vec<_> = hulls.iter().flatten().copied().collect();
    let members = code.values.indices().map(|value| (value, sets.find(value)));
    let members: Vec<_> = members.filter(|&(_, set)| hulls[set].is_some()).collect();
    let crowded_blocks = extents.iter().map(|&(set, first, last)| (set, (last - first).index() as i32 + 1)).collect();
    let facts = spill_priorities::Facts { spilled_with: members.clone(), crowded_blocks, ..Default::default() };
    let chosen = thin(code, extents, &priorities.derive(code, facts)?, crowd);
    let mut by_set: IndexVec<Value, Vec<Value>> = index_vec![Vec::new(); code.values.len()];
    members.into_iter().for_each(|(value, set)| by_set[set].push(value));
    Ok(chosen.into_iter().map(|set| std::mem::take(&mut by_set[set])).collect())
}

/// How many extents go on past each block.
fn pressure(code: &Code, extents: &[Extent]) -> IndexVec<CodeBlock, usize> {
    let mut changes: IndexVec<CodeBlock, isize> = index_vec![0; code.blocks.len()];
    for &(_, first, last) in extents {
        changes[first] += 1;
        changes[last] -= 1;
    }
    let mut count = 0;
    let running = |change| {
        count += change;
        count as usize
    };
    changes.into_iter().map(running).collect()
}

fn thin(code: &Code, mut extents: Vec<Extent>, priorities: &IndexVec<Value, i32>, crowd: usize) -> Vec<Value> {
    let (pressure, staying) = (pressure(code, &extents), code.thresholds.pick(code.registers * 2 / 3, 3));
    extents.sort_unstable_by_key(|&(set, first, _)| (std::cmp::Reverse(first), set));
    // The sets that stay, by priority and by where they end.
    let (mut by_priority, mut by_end) = (BTreeSet::new(), BTreeSet::new());
    let mut excess = Vec::new();
    for (block, &count) in pressure.iter_enumerated() {
        while let Some((set, _, last)) = extents.pop_if(|extent| extent.1 <= block) {
            by_priority.insert((priorities[set], set, last));
            by_end.insert((last, set));
        }
        while let Some(&(last, set)) = by_end.first().filter(|first| first.0 <= block) {
            by_end.pop_first();
            by_priority.remove(&(priorities[set], set, last));
        }
        while count > crowd && by_priority.len() > staying {
            let (_, set, last) = by_priority.pop_first().expect("the set is not empty");
            by_end.remove(&(last, set));
            excess.push(set);
        }
    }
    excess
}
