//! The interference graph while it is being coalesced and simplified.
//!
//! Machine registers are not nodes. Each node has the set of registers that it may still take, and is significant
//! when it has at least as many neighbours as that.

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use crate::base::ids::Value;
use crate::code::{Code, Role};
use crate::machine::registers::RegisterSet;
use crate::rules::interference::Derived;

index_vec::define_index_type! {
    pub struct MoveId = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// A machine register, or a value that no instruction mentions.
    Absent,
    Present,
    /// Simplified away, and waiting for its register.
    Removed,
    /// Coalesced into another node or a machine register.
    Merged(Value),
}

pub struct Node {
    pub state: State,
    pub allowed: RegisterSet,
    /// Some may have left the graph.
    pub neighbours: Vec<Value>,
    /// How many of the neighbours are present.
    pub degree: usize,
    pub moves: SmallVec<[MoveId; 4]>,
    /// The moves that have failed the tests since it or a neighbour last became harmless.
    pub waiting: Vec<MoveId>,
    /// How many ends of unsettled moves it has.
    pub open_moves: usize,
    mark: u32,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub ends: [Value; 2],
    pub weight: i32,
}

pub struct Graph {
    pub nodes: IndexVec<Value, Node>,
    /// From the most often run.
    pub moves: IndexVec<MoveId, Move>,
    mark: u32,
}

impl Graph {
    pub fn new(code: &Code, all: RegisterSet, derived: &Derived) -> Self {
        let mut degrees: IndexVec<Value, usize> = index_vec![0; code.values.len()];
        let between_nodes = || derived.interferes.iter().filter(|&&(a, b)| a != b && code.register(a.min(b)).is_none());
        between_nodes().flat_map(|&(a, b)| [a, b]).for_each(|value| degrees[value] += 1);
        let node = |degree| {
            let (neighbours, moves, waiting) = (Vec::with_capacity(degree), SmallVec::new(), Vec::new());
            Node { state: State::Absent, allowed: all, neighbours, degree, moves, waiting, open_moves: 0, mark: 0 }
        };
        let mut nodes: IndexVec<Value, Node> = degrees.into_iter().map(node).collect();
        let mut moves = Vec::new();
        let mut clobber_sets = Vec::new();
        for (block, instr) in code.instrs() {
            for &value in instr.defs.iter().chain(&instr.uses).filter(|&&value| code.register(value).is_none()) {
                nodes[value].state = State::Present;
            }
            match instr.role {
                Role::Copy => {
                    moves.push(Move { ends: [instr.defs[0], instr.uses[0]], weight: code.blocks[block].weight })
                }
                Role::Call { clobbers, .. } if !clobber_sets.contains(&clobbers) => clobber_sets.push(clobbers),
                _ => {}
            }
        }
        for &(a, b) in between_nodes() {
            nodes[a].neighbours.push(b);
            nodes[b].neighbours.push(a);
        }
        for &(a, b) in &derived.interferes {
            if let Some(register) = code.register(a.min(b)) {
                nodes[a.max(b)].allowed = nodes[a.max(b)].allowed - RegisterSet::of(register);
            }
        }
        // The sets that calls clobber are nested, so the rules tell them apart by size.
        for &(value, count) in &derived.survives_call {
            let clobbered = clobber_sets.iter().filter(|set| set.len() as i32 == count);
            nodes[value].allowed = clobbered.fold(nodes[value].allowed, |allowed, &set| allowed - set);
        }
        moves.sort_by_key(|copy| std::cmp::Reverse(copy.weight));
        let moves = IndexVec::<MoveId, _>::from_vec(moves);
        for (id, copy) in moves.iter_enumerated() {
            for end in copy.ends.into_iter().filter(|&end| code.register(end).is_none()) {
                nodes[end].moves.push(id);
                nodes[end].open_moves += 1;
            }
        }
        Self { nodes, moves, mark: 0 }
    }

    /// The node or machine register that a value was coalesced into.
    pub fn find(&self, mut value: Value) -> Value {
        while let State::Merged(into) = self.nodes[value].state {
            value = into;
        }
        value
    }

    pub fn is_present(&self, value: Value) -> bool {
        self.nodes[value].state == State::Present
    }

    pub fn is_significant(&self, value: Value) -> bool {
        self.nodes[value].degree >= self.nodes[value].allowed.len()
    }

    pub fn neighbours(&self, value: Value) -> impl Iterator<Item = Value> {
        self.nodes[value].neighbours.iter().copied().filter(|&neighbour| self.is_present(neighbour))
    }

    pub fn interfere(&self, a: Value, b: Value) -> bool {
        let (a, b) = self.by_size(a, b);
        self.nodes[b].neighbours.contains(&a)
    }

    /// The node with the longer list of neighbours, and then the other.
    pub fn by_size(&self, a: Value, b: Value) -> (Value, Value) {
        if self.nodes[a].neighbours.len() >= self.nodes[b].neighbours.len() { (a, b) } else { (b, a) }
    }

    /// George's test: each neighbour of `small` is harmless or already a neighbour of `large`, which loses no register.
    pub fn absorbs(&self, large: Value, small: Value) -> bool {
        (self.nodes[large].allowed - self.nodes[small].allowed).is_empty()
            && self
                .neighbours(small)
                .all(|neighbour| !self.is_significant(neighbour) || self.interfere(neighbour, large))
    }

    /// Briggs's test: the merged node has fewer significant neighbours than registers.
    pub fn stays_colourable(&mut self, a: Value, b: Value) -> bool {
        let mut room = (self.nodes[a].allowed & self.nodes[b].allowed).len();
        self.mark += 1;
        for end in [a, b] {
            for at in 0..self.nodes[end].neighbours.len() {
                let neighbour = self.nodes[end].neighbours[at];
                if room == 0 {
                    return false;
                }
                if self.is_present(neighbour)
                    && self.is_significant(neighbour)
                    && self.nodes[neighbour].mark != self.mark
                {
                    self.nodes[neighbour].mark = self.mark;
                    room -= 1;
                }
            }
        }
        room > 0
    }

    /// Merges `small` into `large`, and lists the neighbours that they shared, each of which now has one fewer.
    pub fn merge(&mut self, large: Value, small: Value, shared: &mut Vec<Value>) {
        for at in 0..self.nodes[small].neighbours.len() {
            let neighbour = self.nodes[small].neighbours[at];
            if !self.is_present(neighbour) {
                continue;
            }
            if self.interfere(neighbour, large) {
                shared.push(neighbour);
            } else {
                self.nodes[neighbour].neighbours.push(large);
                self.nodes[large].neighbours.push(neighbour);
                self.nodes[large].degree += 1;
            }
        }
        let small = &mut self.nodes[small];
        small.state = State::Merged(large);
        let (allowed, open_moves, moves) = (small.allowed, small.open_moves, std::mem::take(&mut small.moves));
        let waiting = std::mem::take(&mut small.waiting);
        let large = &mut self.nodes[large];
        large.waiting.extend(waiting);
        large.allowed = large.allowed & allowed;
        large.open_moves += open_moves;
        large.moves.extend(moves);
    }
}
