//! Joining the pieces of phis before a crowd is thinned.
//!
//! SSA form cuts a variable into a piece for each phi. Spilled one by one, the pieces would be copied from slot to
//! slot at every joint. So those that never conflict become one set, which gets one slot and needs no copies.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::facts::{self, LiveOut};
use super::runs;
use crate::base::diagnostic::Result;
use crate::base::ids::{CodeBlock, Value};
use crate::code::{Code, Role};
use crate::rules::Rules;

/// A web's liveness costs about a tuple for each block that it spans. Each of its copies pays for so many blocks,
const BLOCKS_FOR_A_COPY: usize = 8;
/// and a function may spend so many more.
const FREE_BLOCKS: usize = 20_000;
/// With more of its values live at once than this, a web is no one variable, and its conflicts would be many.
const WIDEST: usize = 8;

/// Disjoint sets of values.
pub struct Sets(IndexVec<Value, Value>);

impl Sets {
    fn new(code: &Code) -> Self {
        Self(code.values.indices().collect())
    }

    /// The value that stands for the set.
    pub fn find(&mut self, mut value: Value) -> Value {
        while self.0[value] != value {
            self.0[value] = self.0[self.0[value]];
            value = self.0[value];
        }
        value
    }

    fn merge(&mut self, from: Value, into: Value) {
        let from = self.find(from);
        self.0[from] = self.find(into);
    }
}

/// A copy to or from the carrier of a phi.
struct Joint {
    ends: [Value; 2],
    block: CodeBlock,
}

/// Sets of values that copies join, and that can share a place.
pub fn coalesce(code: &Code, rules: Rules) -> Result<Sets> {
    let mut sets = Sets::new(code);
    if !code.values.iter().any(|info| info.joins) {
        return Ok(sets);
    }
    let code = &runs::joined(code);
    let mut joints = joints(code);
    let mut web_of = affordable_webs(code, &joints);
    if web_of.iter().all(Option::is_none) {
        return Ok(sets);
    }
    let mut live_out = rules.derive(facts::liveness(code, &web_of.iter().map(Option::is_none).collect()))?.live_out;
    drop_wide_webs(&mut web_of, &mut live_out);
    let mut conflicts: IndexVec<Value, Vec<Value>> = index_vec![Vec::new(); code.values.len()];
    for (value, other) in rules.derive(facts::webs(code, live_out, &web_of))?.web_conflict {
        conflicts[value].push(other);
        conflicts[other].push(value);
    }
    joints.retain(|joint| web_of[joint.ends[0]].is_some());
    joints.sort_by_key(|joint| std::cmp::Reverse(code.blocks[joint.block].weight));
    for joint in joints {
        let mut ends = joint.ends.map(|end| sets.find(end));
        ends.sort_by_key(|&end| conflicts[end].len());
        let [small, large] = ends;
        if small != large && conflicts[small].iter().all(|&other| sets.find(other) != large) {
            sets.merge(small, large);
            let moved = std::mem::take(&mut conflicts[small]);
            conflicts[large].extend(moved);
        }
    }
    Ok(sets)
}

/// Leaves out the copies from one variable to another, and of a value that many share, which would tangle the webs.
fn joints(code: &Code) -> Vec<Joint> {
    let copies = code.instrs().filter(|(_, instr)| matches!(instr.role, Role::Copy));
    let copies = copies.map(|(block, instr)| Joint { ends: [instr.defs[0], instr.uses[0]], block });
    let mut joints: Vec<_> = copies.filter(|joint| joint.ends.iter().any(|&end| code.values[end].joins)).collect();
    let mut takers: IndexVec<Value, usize> = index_vec![0; code.values.len()];
    joints.iter().for_each(|joint| takers[joint.ends[1]] += 1);
    joints.retain(|joint| {
        let [to, from] = joint.ends.map(|end| code.values[end]);
        let is_one_variable = match (to.variable, from.variable) {
            (Some(to), Some(from)) => to == from,
            _ => takers[joint.ends[1]] <= WIDEST,
        };
        is_one_variable
            && to.is_reference == from.is_reference
            && joint.ends.iter().all(|&end| code.register(end).is_none())
    });
    joints
}

/// The web of each value, if its liveness is worth deriving.
fn affordable_webs(code: &Code, joints: &[Joint]) -> IndexVec<Value, Option<Value>> {
    let mut webs = Sets::new(code);
    joints.iter().for_each(|joint| webs.merge(joint.ends[0], joint.ends[1]));
    let mut copies: IndexVec<Value, usize> = index_vec![0; code.values.len()];
    joints.iter().for_each(|joint| copies[webs.find(joint.ends[0])] += 1);
    let mut spans: IndexVec<Value, Option<(usize, usize)>> = index_vec![None; code.values.len()];
    let in_use = code.blocks.iter().filter(|block| !block.instrs.is_empty() || !block.successors.is_empty());
    for (position, block) in in_use.enumerate() {
        for &value in block.instrs.iter().flat_map(|instr| instr.defs.iter().chain(&instr.uses)) {
            spans[webs.find(value)].get_or_insert((position, position)).1 = position;
        }
    }
    let mut spare = FREE_BLOCKS;
    let is_affordable = |(web, span): (Value, Option<(usize, usize)>)| {
        let Some((first, last)) = span.filter(|_| copies[web] > 0) else { return false };
        let unpaid = (last - first).saturating_sub(BLOCKS_FOR_A_COPY * copies[web]);
        spare.checked_sub(unpaid).map(|left| spare = left).is_some()
    };
    let chosen: IndexVec<Value, bool> = spans.into_iter_enumerated().map(is_affordable).collect();
    code.values.indices().map(|value| Some(webs.find(value)).filter(|&web| chosen[web])).collect()
}

fn drop_wide_webs(web_of: &mut IndexVec<Value, Option<Value>>, live_out: &mut LiveOut) {
    let mut widths: FxHashMap<(Value, CodeBlock), usize> = FxHashMap::default();
    let mut is_wide: IndexVec<Value, bool> = index_vec![false; web_of.len()];
    for (web, block) in live_out.iter().filter_map(|&(value, block)| Some((web_of[value]?, block))) {
        let width = widths.entry((web, block)).or_default();
        *width += 1;
        is_wide[web] |= *width > WIDEST;
    }
    web_of.iter_mut().for_each(|web| *web = web.filter(|&web| !is_wide[web]));
    live_out.retain(|&(value, _)| web_of[value].is_some());
}
