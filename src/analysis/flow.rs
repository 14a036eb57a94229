//! Dominators and loops, from the `flow` group.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use crate::base::diagnostic::Result;
use crate::base::ids::Block;
use crate::ir::{ENTRY, Predecessors, Procedure};
use crate::rules::flow::{Derived, Facts};
use crate::rules::{Allowance, Rules};

pub struct Flow {
    pub predecessors: Predecessors,
    /// The entry is its own.
    pub dominator: IndexVec<Block, Block>,
    /// The blocks in preorder of the dominator tree.
    pub preorder: Vec<Block>,
    /// Each block's place in `preorder`, and the place of the last block that it dominates.
    pub span: IndexVec<Block, (i32, i32)>,
    /// The header of the innermost loop that holds each block.
    pub innermost: IndexVec<Block, Option<Block>>,
    /// For a header, the header of the loop around its own.
    pub outer: IndexVec<Block, Option<Block>>,
    pub depth: IndexVec<Block, u32>,
    /// Outer loops come before inner ones.
    pub headers: Vec<Block>,
}

type WaysIn = (Vec<(Block, i32, Block)>, Vec<(Block, i32)>);

/// The facts `way_in` and `ways_in`: each block's forward edges, numbered from the latest, and their count.
pub fn ways_in(predecessors: &Predecessors) -> WaysIn {
    let (mut each, mut counts) = (Vec::new(), Vec::new());
    for (block, predecessors) in predecessors.iter_enumerated().skip(1) {
        let forward = predecessors.iter().rev().filter(|&&from| from < block);
        each.extend(forward.clone().zip(0..).map(|(&from, position)| (block, position, from)));
        counts.push((block, forward.count() as i32));
    }
    (each, counts)
}

impl Flow {
    /// The blocks must be in reverse postorder.
    pub fn new(procedure: &Procedure, rules: Rules) -> Result<Self> {
        Self::of(procedure.predecessors(), rules)
    }

    pub fn of(predecessors: Predecessors, rules: Rules) -> Result<Self> {
        Ok(Self::by(predecessors, rules, |facts| rules.derive(facts).map(Some))?.expect("it has no allowance to pass"))
    }

    /// `None` if the rules pass the allowance.
    pub fn within(predecessors: Predecessors, rules: Rules, allowance: Allowance) -> Result<Option<Self>> {
        Self::by(predecessors, rules, |facts| rules.derive_within(facts, allowance))
    }

    fn by(
        predecessors: Predecessors,
        rules: Rules,
        derive: impl FnOnce(Facts) -> Result<Option<Derived>>,
    ) -> Result<Option<Self>> {
        let count = predecessors.len();
        let mut flow = Self {
            predecessors,
            dominator: index_vec![ENTRY; count],
            preorder: vec![ENTRY; count],
            span: index_vec![(0, 0); count],
            innermost: index_vec![None; count],
            outer: index_vec![None; count],
            depth: index_vec![0; count],
            headers: Vec::new(),
        };
        if count == 1 && !rules.observed::<Facts>() {
            return Ok(Some(flow));
        }
        let (way_in, ways_in) = ways_in(&flow.predecessors);
        let edge = flow.predecessors.iter_enumerated().flat_map(|(to, all)| all.iter().map(move |&from| (from, to)));
        let Some(derived) = derive(Facts { edge: edge.collect(), way_in, ways_in })? else { return Ok(None) };
        // The comparisons keep the tree and the nest of loops free of cycles whatever a user's rules say.
        derived
            .idom
            .into_iter()
            .filter(|(block, above)| above < block)
            .for_each(|(block, above)| flow.dominator[block] = above);
        for (block, header) in derived.innermost_loop.into_iter().filter(|(block, header)| header <= block) {
            flow.innermost[block] = Some(header);
        }
        derived
            .outer_loop
            .into_iter()
            .filter(|(header, outer)| outer < header)
            .for_each(|(header, outer)| flow.outer[header] = Some(outer));
        derived.loop_depth.into_iter().for_each(|(block, depth)| flow.depth[block] = depth.max(0) as u32);
        flow.headers = flow.innermost.indices().filter(|&block| flow.innermost[block] == Some(block)).collect();
        flow.number_tree();
        Ok(Some(flow))
    }

    fn number_tree(&mut self) {
        let mut size: IndexVec<Block, i32> = index_vec![1; self.dominator.len()];
        for block in self.dominator.indices().skip(1).rev() {
            size[self.dominator[block]] += size[block];
        }
        // The next free place under each block.
        let mut next: IndexVec<Block, i32> = index_vec![0; size.len()];
        for block in self.dominator.indices() {
            let place = next[self.dominator[block]];
            next[self.dominator[block]] += size[block];
            next[block] = place + 1;
            self.span[block] = (place, place + size[block] - 1);
            self.preorder[place as usize] = block;
        }
    }

    pub fn dominates(&self, above: Block, block: Block) -> bool {
        (self.span[above].0..=self.span[above].1).contains(&self.span[block].0)
    }

    /// The headers of the loops that hold a block, from the innermost.
    pub fn loops_around(&self, block: Block) -> impl Iterator<Item = Block> {
        std::iter::successors(self.innermost.get(block).copied().flatten(), |&header| self.outer[header])
    }

    pub fn in_loop(&self, block: Block, header: Block) -> bool {
        self.loops_around(block).take_while(|&around| around >= header).any(|around| around == header)
    }

    /// The blocks of a loop and of those inside it, in order.
    pub fn blocks_of(&self, header: Block) -> Vec<Block> {
        let (mut members, mut seen) = (vec![header], FxHashSet::from_iter([header]));
        let mut next = 0;
        while let Some(&block) = members.get(next) {
            members.extend(self.predecessors[block].iter().filter(|&&from| from > header && seen.insert(from)));
            next += 1;
        }
        members.sort_unstable();
        members
    }

    /// The only way into a loop, once it has been given a preheader.
    pub fn preheader(&self, header: Block) -> Block {
        self.predecessors[header][0]
    }

    pub fn innermost_facts(&self) -> Vec<(Block, Block)> {
        self.innermost.iter_enumerated().filter_map(|(block, header)| Some((block, (*header)?))).collect()
    }

    pub fn outer_facts(&self) -> Vec<(Block, Block)> {
        self.headers.iter().filter_map(|&header| Some((header, self.outer[header]?))).collect()
    }

    pub fn idom_facts(&self) -> Vec<(Block, Block)> {
        self.dominator.iter_enumerated().skip(1).map(|(block, &above)| (block, above)).collect()
    }
}
