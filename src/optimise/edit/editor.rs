//! The state of one batch of edits.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::request::{Argument, Refusal, Request, Verb, Verdict};
use crate::analysis::Flow;
use crate::base::ids::{Block, Site, Temp};
use crate::ir::ENTRY;
use crate::optimise::budget::Budget;
use crate::optimise::context::Context;
use crate::ssa::{Code, Kind, Node, Substitution, Variables};

/// A place between two of the statements that the rules saw. Those have even ranks, and what an edit puts between
/// them has the odd rank of its gap, and comes after what was put there before.
#[derive(Clone, Copy)]
pub struct Gap {
    pub block: Block,
    rank: u32,
}

pub struct Editor<'a> {
    pub code: &'a mut Code,
    /// The graph as the rules saw it.
    pub flow: &'a Flow,
    pub context: &'a Context<'a>,
    pub budget: &'a mut Budget,
    pub substitution: Substitution,
    pub variables: Variables,
    /// The guard at the start of each arm of a branch that has been given one.
    pub arm_guards: FxHashMap<Block, Temp>,
    ranks: IndexVec<Temp, u32>,
    /// The rank of each block's first statement.
    starts: IndexVec<Block, u32>,
}

impl<'a> Editor<'a> {
    pub fn new(code: &'a mut Code, flow: &'a Flow, context: &'a Context<'a>, budget: &'a mut Budget) -> Self {
        let (substitution, variables, arm_guards, ranks, starts) = Default::default();
        let mut editor = Self { code, flow, context, budget, substitution, variables, arm_guards, ranks, starts };
        editor.rank();
        editor
    }

    fn rank(&mut self) {
        self.ranks = index_vec![0; self.code.nodes.len()];
        self.starts.clear();
        for (id, block) in self.code.blocks.iter_enumerated() {
            let parameters = if id == ENTRY { &self.code.parameters[..] } else { &[] };
            let mut rank = 0;
            for &temp in [parameters, &block.phis, &block.body, &[block.exit]].into_iter().flatten() {
                rank += 2;
                self.ranks[temp] = rank;
            }
            self.starts.push(2 * (parameters.len() + block.phis.len() + 1) as u32);
        }
    }

    /// Orders nodes as they run.
    pub fn position(&self, temp: Temp) -> (Block, u32) {
        (self.code.nodes[temp].block, self.ranks[temp])
    }

    /// The source that a request is about.
    pub fn site_of(&self, request: &Request) -> Site {
        match request.arguments[0] {
            Argument::Temp(temp) => self.code.nodes[temp].site,
            _ => self.code.exit_site(request.block(usize::from(request.verb == Verb::Copy))),
        }
    }

    pub fn start_of(&self, block: Block) -> Gap {
        Gap { block, rank: self.starts[block] - 1 }
    }

    pub fn end_of(&self, block: Block) -> Gap {
        Gap { block, rank: self.ranks[self.code.blocks[block].exit] - 1 }
    }

    /// The gap before a phi or a parameter is at the start of the block, and sees only those before it.
    pub fn before(&self, temp: Temp) -> Verdict<Gap> {
        match self.position(temp) {
            _ if self.code.kind(temp).is_constant() => Err(Refusal::Needless),
            (block, rank) if rank % 2 == 0 && self.code.kind(temp) != Kind::Gone => Ok(Gap { block, rank: rank - 1 }),
            _ => Err(Refusal::Conflict),
        }
    }

    pub fn after(&self, temp: Temp) -> Verdict<Gap> {
        self.before(temp).map(|Gap { block, rank }| Gap { block, rank: (rank + 2).max(self.starts[block] - 1) })
    }

    /// Whether every path to `gap` has passed `temp`.
    pub fn is_ready(&self, temp: Temp, gap: Gap) -> bool {
        let (block, rank) = self.position(temp);
        match self.code.kind(temp) {
            Kind::Gone => false,
            kind if kind.is_constant() => true,
            _ if block == gap.block => rank <= gap.rank,
            _ => self.flow.dominates(block, gap.block),
        }
    }

    pub fn inputs_are_ready(&self, temp: Temp, gap: Gap) -> bool {
        self.code.nodes[temp].inputs().all(|input| self.is_ready(self.substitution.resolve(input), gap))
    }

    pub fn constant(&mut self, kind: Kind) -> Temp {
        let temp = self.code.constant(kind);
        self.ranks.resize(self.code.nodes.len(), 0);
        temp
    }

    /// A new statement or phi.
    pub fn add(&mut self, gap: Gap, node: Node) -> Temp {
        let temp = self.code.nodes.push(node);
        self.ranks.resize(self.code.nodes.len(), 0);
        self.put(temp, gap);
        temp
    }

    /// Its old block forgets it at the next [`commit`](Self::commit).
    pub fn put(&mut self, temp: Temp, gap: Gap) {
        let (node, block) = (&mut self.code.nodes[temp], &mut self.code.blocks[gap.block]);
        node.block = gap.block;
        self.ranks[temp] = gap.rank;
        if node.kind == Kind::Phi { &mut block.phis } else { &mut block.body }.push(temp);
    }

    pub fn remove(&mut self, temp: Temp) {
        self.code.nodes[temp].change(Kind::Gone, &[]);
    }

    /// Runs `build`, and removes the statements that it added if it fails.
    pub fn attempt<T>(&mut self, build: impl FnOnce(&mut Self) -> Verdict<T>) -> Verdict<T> {
        let first = self.code.nodes.len();
        let built = build(self).and_then(|built| self.budget.spend(self.code.nodes.len() - first).map(|()| built));
        for temp in (first..self.code.nodes.len()).map(Temp::new).filter(|_| built.is_err()) {
            if !self.code.kind(temp).is_constant() {
                self.remove(temp);
            }
        }
        built
    }

    /// Brings the blocks' lists and all operands up to date.
    pub fn commit(&mut self) {
        let Code { blocks, nodes, .. } = &mut *self.code;
        for (id, block) in blocks.iter_mut_enumerated() {
            let stays = |temp: &Temp| nodes[*temp].kind != Kind::Gone && nodes[*temp].block == id;
            block.phis.retain(stays);
            block.body.retain(stays);
            if !block.body.is_sorted_by_key(|&temp| self.ranks[temp]) {
                block.body.sort_by_key(|&temp| self.ranks[temp]);
            }
        }
        self.substitution.apply(self.code);
    }

    /// A variable with the type and the name of `model`, which nothing assigns yet.
    pub fn variable_like(&mut self, model: Node) -> Temp {
        let variable =
            self.code.nodes.push(Node { kind: Kind::Gone, operands: Default::default(), guard: None, ..model });
        self.ranks.resize(self.code.nodes.len(), 0);
        self.variables.join(variable, variable);
        variable
    }

    /// A copy of `value` that has the type and the name of `model`.
    pub fn copy_node(&self, model: Temp, value: Temp) -> Node {
        Node { kind: Kind::Copy, operands: [value][..].into(), guard: None, ..self.code.nodes[model] }
    }

    /// Assigns `variable` at the end of a block, once the graph is being changed.
    pub fn assign(&mut self, block: Block, variable: Temp, value: Temp) {
        let site = self.code.exit_site(block);
        let copy = self.code.append(block, Node { site, ..self.copy_node(variable, value) });
        self.variables.join(copy, variable);
    }

    /// Assigns several variables at once: all values are read before any variable changes.
    pub fn assign_all(&mut self, block: Block, assignments: &[(Temp, Temp)]) {
        let hold = |&(variable, value): &(Temp, Temp)| {
            if assignments.len() == 1 { value } else { self.code.append(block, self.copy_node(variable, value)) }
        };
        let held: Vec<_> = assignments.iter().map(hold).collect();
        assignments.iter().zip(held).for_each(|(&(variable, _), value)| self.assign(block, variable, value));
    }
}
