//! Iterated register coalescing (George and Appel): simplify, coalesce, freeze, spill, select.
//!
//! The worklists are lazy. A node may be listed after its reason has passed, so each is checked when taken.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::graph::{Graph, MoveId, State};
use super::priorities::Priorities;
use crate::base::diagnostic::Result;
use crate::base::ids::Value;
use crate::code::Code;
use crate::machine::registers::{Register, RegisterSet};
use crate::machine::target::Target;
use crate::rules::{interference, spill_priorities};

/// Each value's register, or the coalesced sets of values to spill. An empty set could not be spilled further.
pub type Colouring = std::result::Result<IndexVec<Value, Option<Register>>, Vec<Vec<Value>>>;

/// Nodes by their priority, as it was when they were listed.
type Candidates = BinaryHeap<Reverse<(i64, Value)>>;
/// The priority that each node would have without neighbours. The rules give it for the degree that a node has when
/// colouring gets stuck, and cannot follow the degrees as they fall after that.
type Stakes = IndexVec<Value, i64>;

const UNSPILLABLE: i64 = 1 << 56;
/// A move that fails the tests this often is given up, which bounds the work on a huge graph.
const MAX_TRIES: u8 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Queued,
    /// It failed the tests, and waits for a neighbour to become harmless.
    Waiting,
    Settled,
}

struct Colourer<'a> {
    code: &'a Code,
    graph: Graph,
    progress: IndexVec<MoveId, (Progress, u8)>,
    moves: BinaryHeap<Reverse<MoveId>>,
    simplifiable: Vec<Value>,
    freezable: Vec<Value>,
    /// Filled when first needed.
    spillable: Option<(Candidates, Stakes)>,
    removed: Vec<Value>,
}

/// Values in `barred` may not take a register that has to be saved first.
pub fn colour(
    code: &Code,
    target: &Target,
    interference: &interference::Derived,
    barred: &FxHashSet<Value>,
    priorities: &mut Priorities,
) -> Result<Colouring> {
    let mut graph = Graph::new(code, target.registers.all, interference);
    barred.iter().for_each(|&value| graph.nodes[value].allowed = graph.nodes[value].allowed - code.preserved);
    let mut colourer = Colourer {
        code,
        progress: index_vec![(Progress::Queued, 0); graph.moves.len()],
        moves: graph.moves.indices().map(Reverse).collect(),
        graph,
        simplifiable: Vec::new(),
        freezable: Vec::new(),
        spillable: None,
        removed: Vec::new(),
    };
    colourer.join_phis();
    colourer.graph.nodes.indices().for_each(|value| colourer.enlist(value));
    colourer.reduce();
    if colourer.graph.nodes.iter().any(|node| node.state == State::Present) {
        colourer.list_spillable(priorities)?;
        colourer.reduce();
    }
    Ok(colourer.select())
}

impl Colourer<'_> {
    /// SSA form cut variables into pieces. They are joined again whatever the pressure, since spilling only some
    /// pieces would cost a load and a store at each joint.
    fn join_phis(&mut self) {
        for id in self.graph.moves.indices() {
            let ends = self.graph.moves[id].ends;
            let [a, b] = ends.map(|end| self.graph.find(end));
            let is_phi = ends.iter().any(|&end| self.code.values[end].joins);
            if is_phi && a != b && self.graph.is_present(a) && self.graph.is_present(b) && !self.graph.interfere(a, b) {
                self.merge(a, b);
            }
        }
    }

    fn enlist(&mut self, value: Value) {
        if self.graph.is_present(value) && !self.graph.is_significant(value) {
            let list =
                if self.graph.nodes[value].open_moves == 0 { &mut self.simplifiable } else { &mut self.freezable };
            list.push(value);
        }
    }

    fn reduce(&mut self) {
        loop {
            if let Some(value) = self.simplifiable.pop() {
                if self.graph.is_present(value) && !self.graph.is_significant(value) {
                    self.remove(value);
                }
            } else if let Some(Reverse(copy)) = self.moves.pop() {
                self.coalesce(copy);
            } else if let Some(value) = self.freezable.pop() {
                if self.graph.is_present(value) && !self.graph.is_significant(value) {
                    self.remove(value);
                }
            } else if let Some(value) = self.cheapest_to_spill() {
                self.remove(value);
            } else {
                return;
            }
        }
    }

    /// Takes a node out of the graph, giving up its moves.
    fn remove(&mut self, value: Value) {
        self.graph.nodes[value].state = State::Removed;
        self.removed.push(value);
        for at in 0..self.graph.nodes[value].moves.len() {
            self.settle(self.graph.nodes[value].moves[at]);
        }
        for at in 0..self.graph.nodes[value].neighbours.len() {
            let neighbour = self.graph.nodes[value].neighbours[at];
            if self.graph.is_present(neighbour) {
                self.lose_neighbour(neighbour);
            }
        }
    }

    fn lose_neighbour(&mut self, value: Value) {
        let was_significant = self.graph.is_significant(value);
        self.graph.nodes[value].degree -= 1;
        if was_significant && !self.graph.is_significant(value) {
            self.enlist(value);
            self.wake_moves(value);
            for at in 0..self.graph.nodes[value].neighbours.len() {
                let neighbour = self.graph.nodes[value].neighbours[at];
                if self.graph.is_present(neighbour) {
                    self.wake_moves(neighbour);
                }
            }
        }
    }

    fn wake_moves(&mut self, value: Value) {
        while let Some(copy) = self.graph.nodes[value].waiting.pop() {
            if self.progress[copy].0 == Progress::Waiting {
                self.progress[copy].0 = Progress::Queued;
                self.moves.push(Reverse(copy));
            }
        }
    }

    fn settle(&mut self, copy: MoveId) {
        if std::mem::replace(&mut self.progress[copy].0, Progress::Settled) == Progress::Settled {
            return;
        }
        for end in self.graph.moves[copy].ends.map(|end| self.graph.find(end)) {
            if self.graph.is_present(end) {
                self.graph.nodes[end].open_moves -= 1;
                if self.graph.nodes[end].open_moves == 0 {
                    self.enlist(end);
                }
            }
        }
    }

    fn coalesce(&mut self, copy: MoveId) {
        if self.progress[copy].0 != Progress::Queued {
            return;
        }
        let [a, b] = self.graph.moves[copy].ends.map(|end| self.graph.find(end));
        let (low, high) = (a.min(b), a.max(b));
        let graph = &mut self.graph;
        let done = match self.code.register(low) {
            _ if low == high || !graph.is_present(high) => true,
            Some(register) if !graph.nodes[high].allowed.contains(register) => true,
            Some(register) => {
                let harmless =
                    |neighbour| !graph.is_significant(neighbour) || !graph.nodes[neighbour].allowed.contains(register);
                let is_safe = graph.neighbours(high).all(harmless);
                is_safe.then(|| self.precolour(high, register)).is_some()
            }
            None if graph.interfere(low, high) || (graph.nodes[low].allowed & graph.nodes[high].allowed).is_empty() => {
                true
            }
            None => {
                let (large, small) = graph.by_size(low, high);
                (graph.absorbs(large, small) || graph.stays_colourable(large, small))
                    .then(|| self.merge(large, small))
                    .is_some()
            }
        };
        self.progress[copy] = (Progress::Waiting, self.progress[copy].1 + 1);
        if done || self.progress[copy].1 == self.code.thresholds.pick(MAX_TRIES, 2) {
            self.settle(copy);
        } else {
            [low, high].into_iter().for_each(|end| self.graph.nodes[end].waiting.push(copy));
        }
    }

    fn precolour(&mut self, value: Value, register: Register) {
        self.graph.nodes[value].state = State::Merged(crate::code::value_of(register));
        for at in 0..self.graph.nodes[value].neighbours.len() {
            let neighbour = self.graph.nodes[value].neighbours[at];
            let node = &mut self.graph.nodes[neighbour];
            if node.state == State::Present && node.allowed.contains(register) {
                (node.allowed, node.degree) = (node.allowed - RegisterSet::of(register), node.degree - 1);
            } else if node.state == State::Present {
                self.lose_neighbour(neighbour);
            }
        }
    }

    fn merge(&mut self, a: Value, b: Value) {
        let (large, small) = self.graph.by_size(a, b);
        let mut shared = Vec::new();
        self.graph.merge(large, small, &mut shared);
        shared.into_iter().for_each(|neighbour| self.lose_neighbour(neighbour));
        if let Some((_, stakes)) = &mut self.spillable {
            stakes[large] = combined(stakes[large], stakes[small]);
        }
        self.enlist(large);
    }

    fn list_spillable(&mut self, priorities: &mut Priorities) -> Result<()> {
        let graph = &self.graph;
        let members = self.can_be_spilled().into_iter().map(|value| (value, graph.find(value)));
        let spilled_with: Vec<_> = members.filter(|&(_, node)| graph.is_present(node)).collect();
        let mut nodes: Vec<_> = spilled_with.iter().map(|&(_, node)| node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let stuck_degree = nodes.iter().map(|&node| (node, graph.nodes[node].degree as i32)).collect();
        let facts = spill_priorities::Facts { spilled_with, stuck_degree, ..Default::default() };
        let priorities = priorities.derive(self.code, facts)?;
        let mut stakes: Stakes = index_vec![UNSPILLABLE; self.code.values.len()];
        for node in nodes {
            stakes[node] = i64::from(priorities[node]) * (graph.nodes[node].degree as i64 + 1);
        }
        let present = graph.nodes.indices().filter(|&value| graph.is_present(value));
        self.spillable = Some((present.map(|value| Reverse((i64::MIN, value))).collect(), stakes));
        Ok(())
    }

    /// Spilling helps neither a scratch register nor a value that already lives only around one instruction.
    fn can_be_spilled(&self) -> Vec<Value> {
        let mut spillable: IndexVec<Value, bool> =
            self.code.values.iter().map(|info| info.stands_for.is_none()).collect();
        for (_, instr) in self.code.instrs() {
            (0..instr.defs.len()).filter(|&at| instr.is_scratch(at)).for_each(|at| spillable[instr.defs[at]] = false);
        }
        spillable
            .indices()
            .filter(|&value| spillable[value] && self.graph.nodes[value].state != State::Absent)
            .collect()
    }

    fn cheapest_to_spill(&mut self) -> Option<Value> {
        let (heap, stakes) = self.spillable.as_mut()?;
        loop {
            let Reverse((listed, value)) = heap.pop()?;
            if self.graph.is_present(value) {
                let now = stakes[value] / (self.graph.nodes[value].degree as i64 + 1);
                if now <= listed {
                    return Some(value);
                }
                heap.push(Reverse((now, value)));
            }
        }
    }

    fn select(self) -> Colouring {
        let Self { code, graph, .. } = &self;
        let mut registers: IndexVec<Value, Option<Register>> =
            code.values.indices().map(|value| code.register(value)).collect();
        // Registers that cost nothing more to use.
        let mut free_of_charge = (0..code.registers).map(Register::new).collect::<RegisterSet>() - code.preserved;
        let mut spilled = Vec::new();
        for &value in self.removed.iter().rev() {
            let node = &graph.nodes[value];
            let taken: RegisterSet =
                node.neighbours.iter().filter_map(|&neighbour| registers[graph.find(neighbour)]).collect();
            let free = node.allowed - taken;
            let partners =
                node.moves.iter().flat_map(|&copy| graph.moves[copy].ends.map(|end| (copy, graph.find(end))));
            let wished = partners
                .filter_map(|(copy, partner)| Some((copy, registers[partner].filter(|&wish| free.contains(wish))?)));
            registers[value] = wished.min().map(|(_, wish)| wish).or((free & free_of_charge).first()).or(free.first());
            match registers[value] {
                Some(register) => free_of_charge |= RegisterSet::of(register),
                None => spilled.push(value),
            }
        }
        if spilled.is_empty() {
            return Ok(code.values.indices().map(|value| registers[graph.find(value)]).collect());
        }
        Err(self.classes_to_spill(spilled))
    }

    fn classes_to_spill(&self, nodes: Vec<Value>) -> Vec<Vec<Value>> {
        let mut members: IndexVec<Value, Vec<Value>> = index_vec![Vec::new(); self.code.values.len()];
        self.can_be_spilled().into_iter().for_each(|value| members[self.graph.find(value)].push(value));
        let (mut chosen, stuck): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|&node| !members[node].is_empty());
        if chosen.is_empty() {
            // Only values that cannot be spilled went without, so a neighbour of each must make way.
            for node in stuck {
                let neighbours = self.graph.nodes[node].neighbours.iter().map(|&neighbour| self.graph.find(neighbour));
                let spillable = neighbours
                    .filter(|&neighbour| self.code.register(neighbour).is_none() && !members[neighbour].is_empty());
                chosen.push(
                    spillable
                        .min_by_key(|&neighbour| self.spillable.as_ref().map(|(_, stakes)| stakes[neighbour]))
                        .unwrap_or(node),
                );
            }
            chosen.sort_unstable();
            chosen.dedup();
        }
        chosen.into_iter().map(|node| std::mem::take(&mut members[node])).collect()
    }
}

/// The stake of two coalesced nodes. Values that cannot be spilled add nothing.
fn combined(a: i64, b: i64) -> i64 {
    if a.max(b) == UNSPILLABLE { a.min(b) } else { (a + b).min(UNSPILLABLE - 1) }
}
