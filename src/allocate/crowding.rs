//! Cutting extreme pressure before liveness, whose cost is the number of live values times the number of blocks.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use super::facts;
use crate::base::diagnostic::Result;
use crate::base::ids::{CodeBlock, Value};
use crate::code::Code;
use crate::rules::Rules;

/// With more values than this live across blocks at once, most will be spilled whatever the colouring does.
const CROWD: usize = 56;
/// In a function of this many blocks each round of colouring is dear, so a smaller crowd is thinned first.
const MANY_BLOCKS: usize = 600;

pub type Costs = IndexVec<Value, i64>;

/// What spilling each value costs. The rules run once, and only if something may be spilled.
pub fn costs<'c>(code: &Code, rules: Rules, cache: &'c mut Option<Costs>) -> Result<&'c Costs> {
    if cache.is_none() {
        let mut costs = index_vec![0; code.values.len()];
        for (value, cost) in rules.derive(facts::spill_costs(code))?.spill_cost {
            // A sum that wrapped was very large.
            costs[value] = (cost as u32).into();
        }
        *cache = Some(costs);
    }
    Ok(cache.get_or_insert_default())
}

/// The values to spill so that, where there is a crowd, about as many stay as there are registers.
pub fn excess(code: &Code, rules: Rules, cache: &mut Option<Costs>) -> Result<Vec<Value>> {
    let thresholds = code.thresholds;
    let crowd = thresholds.pick(if code.blocks.len() > MANY_BLOCKS { code.registers + 4 } else { CROWD }, 5);
    let staying = thresholds.pick(code.registers * 2 / 3, 3);
    let mut crosses: IndexVec<Value, bool> = index_vec![false; code.values.len()];
    facts::exposures(code).into_iter().for_each(|(value, _)| crosses[value] = true);
    if crosses.iter().filter(|&&crosses| crosses).count() <= thresholds.pick(2 * CROWD, 10) {
        return Ok(Vec::new());
    }
    let mut extents = rules.derive(facts::extents(code, |value| crosses[value]))?.extent;
    let mut pressure: IndexVec<CodeBlock, isize> = index_vec![0; code.blocks.len()];
    for &(_, first, last) in &extents {
        pressure[first] += 1;
        pressure[last] -= 1;
    }
    pressure.iter_mut().fold(0, |before, change| {
        *change += before;
        *change
    });
    if pressure.iter().all(|&count| count as usize <= crowd) {
        return Ok(Vec::new());
    }
    let costs = costs(code, rules, cache)?;
    extents.sort_unstable_by_key(|&(value, first, _)| (std::cmp::Reverse(first), value));
    // The values that stay, by cost for each block that they occupy and by where they end.
    let (mut by_worth, mut by_end) = (BTreeSet::new(), BTreeSet::new());
    let mut excess = Vec::new();
    for (block, &count) in pressure.iter_enumerated() {
        while let Some((value, first, last)) = extents.pop_if(|extent| extent.1 <= block) {
            let worth = costs[value] * 1024 / (last.index() - first.index() + 1) as i64;
            by_worth.insert((worth, value, last));
            by_end.insert((last, worth, value));
        }
        while let Some(&(last, worth, value)) = by_end.first().filter(|first| first.0 <= block) {
            by_end.pop_first();
            by_worth.remove(&(worth, value, last));
        }
        while count as usize > crowd && by_worth.len() > staying {
            let (worth, value, last) = by_worth.pop_first().expect("the set is not empty");
            by_end.remove(&(last, worth, value));
            excess.push(value);
        }
    }
    Ok(excess)
}
