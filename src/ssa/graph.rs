//! Edits to the graph of blocks.

use index_vec::{IndexVec, index_vec};
use smallvec::{SmallVec, smallvec};

use super::code::{Code, CodeBlock, Kind, Node};
use crate::base::ids::{Block, Site, Temp};
use crate::ir::{ENTRY, Op, Predecessors};

impl Code {
    /// An empty block that jumps to `target`, or with none is unreachable at its end.
    pub fn add_block(&mut self, target: Option<Block>, site: Site) -> Block {
        let kind = if target.is_some() { Kind::Jump } else { Kind::Unreachable };
        let exit = self.nodes.push(Node { block: self.blocks.next_idx(), ..Node::new(kind, &[], None, site) });
        let (phis, body, predecessors) = Default::default();
        self.blocks.push(CodeBlock {
            phis,
            body,
            exit,
            successors: target.into_iter().collect(),
            predecessors,
            rare: false,
        })
    }

    pub fn end_with_jump(&mut self, block: Block, target: Block) {
        self.nodes[self.blocks[block].exit].change(Kind::Jump, &[]);
        self.blocks[block].successors = [target][..].into();
    }

    pub fn end_with_branch(&mut self, block: Block, op: Op, sides: [Temp; 2], targets: [Block; 2]) {
        self.nodes[self.blocks[block].exit].change(Kind::Branch(op), &sides);
        self.blocks[block].successors = targets.into();
    }

    /// Gives the phis of `to` operands for a new edge from `from`, which are those for the edge from `model`.
    pub fn add_way_like(&mut self, to: Block, model: Block, from: Block) {
        let block = &mut self.blocks[to];
        if !block.phis.is_empty() {
            let way = block.way_from(model);
            block.predecessors.push(from);
            for &phi in &block.phis {
                let operands = &mut self.nodes[phi].operands;
                operands.push(operands[way]);
            }
        }
    }

    /// Tells the phis of `block` that control now comes from `new` instead of `old`.
    pub fn rename_predecessor(&mut self, block: Block, old: Block, new: Block) {
        let block = &mut self.blocks[block];
        if !block.phis.is_empty() {
            let way = block.way_from(old);
            block.predecessors[way] = new;
        }
    }

    /// Puts a new, empty block on an edge.
    pub fn split_edge(&mut self, from: Block, to: Block) -> Block {
        let middle = self.add_block(Some(to), self.exit_site(from));
        self.blocks[from].successors.iter_mut().filter(|target| **target == to).for_each(|target| *target = middle);
        self.rename_predecessor(to, from, middle);
        middle
    }

    /// A block that runs exactly when the edge is taken.
    pub fn block_on_edge(&mut self, from: Block, to: Block) -> Block {
        if self.blocks[from].successors.len() == 1 { from } else { self.split_edge(from, to) }
    }

    /// Moves a block's statements from `position` on, and its exit, to a new block that it jumps to.
    pub fn split_block(&mut self, block: Block, position: usize) -> Block {
        let rest = self.add_block(Some(self.blocks.next_idx()), self.exit_site(block));
        self.blocks[rest].body = self.blocks[block].body.split_off(position);
        self.exchange_exits(block, rest);
        self.claim_members(rest);
        rest
    }

    /// The successors of `from` come to follow `to`.
    fn exchange_exits(&mut self, from: Block, to: Block) {
        self.blocks[from].successors.clone().into_iter().for_each(|target| self.rename_predecessor(target, from, to));
        let [one, other] = self.blocks.raw.get_disjoint_mut([from.index(), to.index()]).expect("the blocks differ");
        std::mem::swap(&mut one.exit, &mut other.exit);
        std::mem::swap(&mut one.successors, &mut other.successors);
        self.nodes[one.exit].block = from;
        self.nodes[other.exit].block = to;
    }

    fn claim_members(&mut self, block: Block) {
        self.blocks[block].members().for_each(|temp| self.nodes[temp].block = block);
    }

    pub fn edges(&self) -> impl Iterator<Item = (Block, Block)> {
        self.blocks.iter_enumerated().flat_map(|(from, block)| block.successors.iter().map(move |&to| (from, to)))
    }

    /// The blocks must be sorted.
    pub fn predecessors(&self) -> Predecessors {
        self.blocks.iter().map(|block| SmallVec::from_slice(&block.predecessors)).collect()
    }

    /// The blocks must be sorted.
    pub fn is_header(&self, block: Block) -> bool {
        self.blocks[block].predecessors.last() >= Some(&block)
    }

    /// Drops unreachable blocks, numbers the rest in reverse postorder, and makes their predecessors exact.
    pub fn sort_blocks(&mut self) {
        let successors = |block: Block| [0, 1].map(|side| self.blocks[block].successors.get(side).copied());
        let order = crate::ir::reverse_postorder(self.blocks.len(), successors);
        if order.len() < self.blocks.len() || !order.is_sorted() {
            self.renumber(&order);
        }
        // The ways into a block with phis are listed anew beside the old list, which says where their operands are.
        let mut listed = Vec::new();
        for (id, block) in self.blocks.iter_mut_enumerated() {
            let old = std::mem::take(&mut block.predecessors);
            listed.extend((!block.phis.is_empty()).then_some((id, old)));
        }
        for from in self.blocks.indices() {
            for side in 0..self.blocks[from].successors.len() {
                let to = self.blocks[from].successors[side];
                self.blocks[to].predecessors.push(from);
            }
        }
        let mut way: IndexVec<Block, usize> = IndexVec::new();
        for (id, old) in listed.into_iter().filter(|(id, old)| self.blocks[*id].predecessors != *old) {
            way.resize(order.len() + 1, 0);
            old.iter().enumerate().for_each(|(position, &from)| way[from] = position);
            for &phi in &self.blocks[id].phis {
                let operands = &mut self.nodes[phi].operands;
                *operands = self.blocks[id].predecessors.iter().map(|&from| operands[way[from]]).collect();
            }
        }
    }

    /// Keeps the blocks of `order`, in that order.
    fn renumber(&mut self, order: &[Block]) {
        let nowhere = Block::new(order.len());
        let mut number: IndexVec<Block, Block> = index_vec![nowhere; self.blocks.len()];
        order.iter().enumerate().for_each(|(position, &block)| number[block] = Block::new(position));
        let mut old: IndexVec<Block, _> = std::mem::take(&mut self.blocks).into_iter().map(Some).collect();
        self.blocks = order.iter().map(|&block| old[block].take().expect("each block is listed once")).collect();
        old.iter().flatten().flat_map(CodeBlock::members).for_each(|temp| self.nodes[temp].kind = Kind::Gone);
        for (id, &was) in self.blocks.indices().zip(order) {
            let block = &mut self.blocks[id];
            block.successors.iter_mut().for_each(|to| *to = number[*to]);
            block.predecessors.iter_mut().for_each(|from| *from = number[*from]);
            if id != was {
                self.claim_members(id);
            }
        }
    }

    /// Gives whether any edge changed. The blocks must be sorted.
    pub(super) fn skip_empty_blocks(&mut self) -> bool {
        let mut changed = false;
        // Going backward, a chain of empty blocks is already short when its predecessor looks at it.
        for id in self.blocks.indices().rev() {
            for side in 0..self.blocks[id].successors.len() {
                let next = self.blocks[id].successors[side];
                let skipped = &self.blocks[next];
                // Skipping a header would merge its loop with the one inside, and a preheader has to stay.
                if let [target] = skipped.successors[..]
                    && skipped.body.is_empty()
                    && skipped.phis.is_empty()
                    && !skipped.rare
                    && self.blocks[target].phis.is_empty()
                    && !self.is_header(next)
                    && (target < next || !self.is_header(target))
                {
                    self.blocks[id].successors[side] = target;
                    changed = true;
                }
            }
            if let [yes, no] = self.blocks[id].successors[..]
                && yes == no
            {
                self.end_with_jump(id, yes);
            }
        }
        changed
    }

    /// Lets the ways into a join that only passes its phis on go straight to the next join. Gives whether any did. The
    /// blocks must be sorted.
    pub(super) fn merge_joins(&mut self) -> bool {
        let mut changed = false;
        for id in self.blocks.indices().rev() {
            let block = &self.blocks[id];
            let [next] = block.successors[..] else { continue };
            let join = &self.blocks[next];
            // Each phi of the next join gets an operand for each way, so it may not have many more.
            let only_merges = block.body.is_empty() && !block.rare && join.phis.len() <= block.phis.len() + 4;
            if !only_merges
                || block.phis.is_empty()
                || join.predecessors.len() < 2
                || self.is_header(id)
                || self.is_header(next)
            {
                continue;
            }
            let ways = block.predecessors.clone();
            if ways.iter().any(|&from| self.blocks[from].successors.contains(&next)) {
                continue;
            }
            let own = join.phis.first().map_or(0, |_| join.way_from(id));
            for phi in join.phis.clone() {
                let value = &self.nodes[self.nodes[phi].operands[own]];
                let is_merged_here = value.kind == Kind::Phi && value.block == id;
                let values = if is_merged_here {
                    value.operands.clone()
                } else {
                    smallvec![self.nodes[phi].operands[own]; ways.len()]
                };
                self.nodes[phi].operands.extend(values);
            }
            for &from in &ways {
                self.blocks[from].successors.iter_mut().filter(|to| **to == id).for_each(|to| *to = next);
            }
            self.blocks[next].predecessors.extend(ways);
            changed = true;
        }
        changed
    }

    /// Gives whether any blocks were joined. The blocks must be sorted.
    pub(super) fn join_straight_lines(&mut self) -> bool {
        let mut changed = false;
        for id in self.blocks.indices() {
            while let [next] = self.blocks[id].successors[..]
                && next > id
                && self.blocks[next].predecessors.len() == 1
                && self.blocks[next].phis.is_empty()
            {
                let body = std::mem::take(&mut self.blocks[next].body);
                body.iter().for_each(|&temp| self.nodes[temp].block = id);
                self.blocks[id].body.extend(body);
                self.blocks[id].rare |= self.blocks[next].rare;
                self.exchange_exits(next, id);
                changed = true;
            }
        }
        changed
    }

    /// Gives each loop one way in: a block that leads nowhere else. The blocks must be sorted.
    pub(super) fn add_preheaders(&mut self) -> bool {
        let count = self.blocks.len();
        for header in self.blocks.indices().filter(|&block| block != ENTRY) {
            let predecessors = &self.blocks[header].predecessors;
            let entries: SmallVec<[Block; 4]> = predecessors.iter().copied().filter(|&from| from < header).collect();
            let has_one = matches!(entries[..], [only] if self.blocks[only].successors.len() == 1);
            if has_one || !self.is_header(header) {
                continue;
            }
            let preheader = self.add_block(Some(header), self.exit_site(entries[0]));
            for &from in &entries {
                self.blocks[from].successors.iter_mut().filter(|to| **to == header).for_each(|to| *to = preheader);
            }
            for phi in self.blocks[header].phis.clone() {
                let arriving = &self.nodes[phi].operands[..entries.len()];
                let value = if arriving.iter().all(|&value| value == arriving[0]) {
                    arriving[0]
                } else {
                    self.add_phi(preheader, Node { operands: arriving.into(), ..self.nodes[phi].clone() })
                };
                self.nodes[phi].operands.push(value);
            }
            self.blocks[header].predecessors.push(preheader);
            self.blocks[preheader].predecessors = entries;
        }
        self.blocks.len() > count
    }
}
