//! The shape of a procedure's graph, and its dominators.

use index_vec::{IndexVec, index_vec};

use super::fault::{Verdict, ensure};
use super::liveness::Predecessors;
use crate::base::ids::Block;
use crate::ir::{ENTRY, Form, Procedure};

pub struct Graph {
    /// The reachable blocks, in reverse postorder.
    pub order: Vec<Block>,
    /// Only the reachable ones.
    pub predecessors: Predecessors<Block>,
}

impl Graph {
    pub fn new(procedure: &Procedure, form: Form) -> Verdict<Self> {
        for (from, to) in procedure.edges() {
            let site = procedure.blocks[from].exit_site;
            ensure!(to != ENTRY, site, "{from} goes back to the entry");
            ensure!(to < procedure.blocks.len(), site, "{from} goes to {to}, which does not exist");
        }
        for (id, mut predecessors) in procedure.predecessors().into_iter_enumerated() {
            let block = &procedure.blocks[id];
            predecessors.dedup();
            for phi in &block.phis {
                ensure!(form == Form::Ssa && id != ENTRY, block.exit_site, "{id} may have no phi");
                let mut sources: Vec<_> = phi.arguments.iter().map(|&(from, _)| from).collect();
                sources.sort_unstable();
                ensure!(
                    sources[..] == predecessors[..],
                    block.exit_site,
                    "the phi for {} lists {sources:?}, but the predecessors of {id} are {predecessors:?}",
                    phi.result
                );
            }
        }
        let order = procedure.reverse_postorder(|_, _| false);
        let mut predecessors: Predecessors<Block> = index_vec![Default::default(); procedure.blocks.len()];
        for &from in &order {
            procedure.blocks[from].exit.successors().iter().for_each(|&to| predecessors[to].push(from));
        }
        Ok(Self { order, predecessors })
    }

    /// By Cooper, Harvey and Kennedy's iteration.
    pub fn dominators(&self) -> Dominators {
        let count = self.predecessors.len();
        let mut rank: IndexVec<Block, usize> = index_vec![0; count];
        self.order.iter().enumerate().for_each(|(position, &block)| rank[block] = position);
        let mut parent: IndexVec<Block, Option<Block>> = index_vec![None; count];
        parent[ENTRY] = Some(ENTRY);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in &self.order[1..] {
                let meet = |mut a: Block, mut b: Block| {
                    while a != b {
                        let later = if rank[a] > rank[b] { &mut a } else { &mut b };
                        *later = parent[*later].unwrap_or(ENTRY);
                    }
                    a
                };
                // From the latest back, the arms of a long `else if` take one step each.
                let known = self.predecessors[block].iter().rev().copied().filter(|&from| parent[from].is_some());
                let found = known.reduce(meet);
                changed |= std::mem::replace(&mut parent[block], found) != found;
            }
        }
        let parent = |block: Block| parent[block].unwrap_or(ENTRY);
        let mut sizes: IndexVec<Block, usize> = index_vec![1; count];
        self.order[1..].iter().rev().for_each(|&block| sizes[parent(block)] += sizes[block]);
        let mut spans: IndexVec<Block, (usize, usize)> = index_vec![(0, 1); count];
        for &block in &self.order[1..] {
            let first = spans[parent(block)].1;
            spans[parent(block)].1 += sizes[block];
            spans[block] = (first, first + 1);
        }
        Dominators(spans)
    }
}

/// Each block's subtree, as a range of places in a preorder of the dominator tree.
pub struct Dominators(IndexVec<Block, (usize, usize)>);

impl Dominators {
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        (self.0[above].0..self.0[above].1).contains(&self.0[below].0)
    }
}
