//! Edits to a procedure's graph of blocks.

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::{Action, BasicBlock, ENTRY, Exit, Exp, JumpTable, Phi, Procedure, Stm};
use crate::base::ids::Block;

/// Each block's predecessors, in block order.
pub type Predecessors = IndexVec<Block, SmallVec<[Block; 4]>>;

/// The blocks that can be reached, of `count` in all. Of a block's successors, the first comes first.
pub fn reverse_postorder<S: IntoIterator<Item = Option<Block>>>(
    count: usize,
    successors: impl Fn(Block) -> S,
) -> Vec<Block> {
    let mut seen: IndexVec<Block, bool> = index_vec![false; count];
    let mut order = Vec::with_capacity(count);
    let mut stack = vec![(ENTRY, false)];
    while let Some((block, finished)) = stack.pop() {
        if finished {
            order.push(block);
        } else if !std::mem::replace(&mut seen[block], true) {
            stack.push((block, true));
            for target in successors(block) {
                target.into_iter().filter(|&target| !seen[target]).for_each(|target| stack.push((target, false)));
            }
        }
    }
    order.reverse();
    order
}

impl Procedure {
    pub fn edges(&self) -> impl Iterator<Item = (Block, Block)> {
        self.blocks
            .iter_enumerated()
            .flat_map(|(from, block)| block.exit.successors().iter().map(move |&to| (from, to)))
    }

    pub fn predecessors(&self) -> Predecessors {
        let mut predecessors = index_vec![SmallVec::new(); self.blocks.len()];
        self.edges().for_each(|(from, to)| predecessors[to].push(from));
        predecessors
    }

    /// Puts a new, empty block on an edge.
    pub fn split_edge(&mut self, from: Block, to: Block) -> Block {
        let middle = self.blocks.push(BasicBlock::new(Exit::Jump(to), self.blocks[from].exit_site));
        self.blocks[from].exit.redirect(to, middle);
        self.rename_predecessor(to, from, middle);
        middle
    }

    /// Tells the phis of `block` that control now comes from `new` instead of `old`.
    pub fn rename_predecessor(&mut self, block: Block, old: Block, new: Block) {
        let arguments = self.blocks[block].phis.iter_mut().flat_map(|phi| &mut phi.arguments);
        arguments.filter(|(from, _)| *from == old).for_each(|(from, _)| *from = new);
    }

    /// The reachable blocks in reverse postorder. Of a branch's two targets the first comes first, unless
    /// `second_first` says otherwise.
    pub fn reverse_postorder(&self, second_first: impl Fn(Block, [Block; 2]) -> bool) -> Vec<Block> {
        reverse_postorder(self.blocks.len(), |block| {
            let targets = self.blocks[block].exit.successors();
            let is_turned = matches!(*targets, [a, b] if second_first(block, [a, b]));
            (0..targets.len()).map(move |side| Some(targets[side ^ usize::from(is_turned)]))
        })
    }

    /// Keeps the blocks of `order`, renumbered in that order.
    pub fn reorder(&mut self, order: &[Block]) {
        let mut number: IndexVec<Block, Option<Block>> = index_vec![None; self.blocks.len()];
        order.iter().enumerate().for_each(|(position, &block)| number[block] = Some(Block::new(position)));
        let mut old: IndexVec<Block, _> = std::mem::take(&mut self.blocks).into_iter().map(Some).collect();
        self.blocks = order.iter().map(|&block| old[block].take().expect("each block is listed once")).collect();
        for block in &mut self.blocks {
            for target in block.exit.successors_mut() {
                *target = number[*target].expect("a kept block leads to kept blocks");
            }
            for phi in &mut block.phis {
                phi.arguments.retain_mut(|(from, _)| number[*from].map(|new| *from = new).is_some());
            }
        }
    }

    /// Drops unreachable blocks and numbers the rest in reverse postorder, which the rules rely on.
    pub fn sort_blocks(&mut self) {
        self.reorder(&self.reverse_postorder(|_, _| false));
    }

    /// Gives each loop one way in: a block that leads nowhere else. The blocks must be sorted, and stay so.
    pub fn add_preheaders(&mut self) {
        let count = self.blocks.len();
        for (header, predecessors) in self.predecessors().into_iter_enumerated() {
            let entries: SmallVec<[Block; 4]> = predecessors.iter().copied().filter(|&from| from < header).collect();
            let has_one = matches!(entries[..], [only] if self.blocks[only].exit == Exit::Jump(header));
            if entries.len() == predecessors.len() || has_one {
                continue;
            }
            let preheader = self.blocks.push(BasicBlock::new(Exit::Jump(header), self.blocks[entries[0]].exit_site));
            entries.iter().for_each(|&from| self.blocks[from].exit.redirect(header, preheader));
            for at in 0..self.blocks[header].phis.len() {
                let phi = &mut self.blocks[header].phis[at];
                let (result, arguments) =
                    (phi.result, phi.arguments.extract_if(.., |(from, _)| entries.contains(from)).collect::<Vec<_>>());
                let value = if let [(_, only)] = arguments[..] {
                    only
                } else {
                    let result = self.temp_like(result);
                    self.blocks[preheader].phis.push(Phi { result, arguments });
                    Exp::Temp(result)
                };
                self.blocks[header].phis[at].arguments.push((preheader, value));
            }
        }
        if self.blocks.len() > count {
            self.sort_blocks();
        }
    }

    /// Skips empty blocks, joins straight lines and sorts the blocks.
    pub fn tidy(&mut self) {
        self.sort_blocks();
        self.skip_empty_blocks();
        self.join_straight_lines();
        self.sort_blocks();
    }

    /// Whether an edge goes back to each block. The blocks must be sorted.
    pub fn loop_headers(&self) -> IndexVec<Block, bool> {
        let mut is_header = index_vec![false; self.blocks.len()];
        self.edges().filter(|(from, to)| to <= from).for_each(|(_, to)| is_header[to] = true);
        is_header
    }

    fn skip_empty_blocks(&mut self) {
        // Skipping an empty header would merge its loop with the one inside.
        let is_header = self.loop_headers();
        // Going backward, a chain of empty blocks is already short when its predecessor looks at it.
        for id in self.blocks.indices().rev() {
            for side in 0..self.blocks[id].exit.successors().len() {
                let next = self.blocks[id].exit.successors()[side];
                let skipped = &self.blocks[next];
                if let Exit::Jump(target) = skipped.exit
                    && !is_header[next]
                    && skipped.body.is_empty()
                    && skipped.phis.is_empty()
                    && !skipped.rare
                    && self.blocks[target].phis.is_empty()
                {
                    self.blocks[id].exit.successors_mut()[side] = target;
                }
            }
            let exit = &mut self.blocks[id].exit;
            match exit {
                Exit::Branch(_, [yes, no]) if yes == no => *exit = Exit::Jump(*yes),
                // Some of its targets may now be the same.
                Exit::Table(table) => *exit = JumpTable::exit(table.index, table.blocks().collect()),
                _ => {}
            }
        }
    }

    fn join_straight_lines(&mut self) {
        let mut entries: IndexVec<Block, u32> = index_vec![0; self.blocks.len()];
        let mut reached = Vec::new();
        for id in self.blocks.indices() {
            if id == ENTRY || entries[id] > 0 {
                reached.push(id);
                self.blocks[id].exit.successors().iter().for_each(|&target| entries[target] += 1);
            }
        }
        for id in reached {
            while let Exit::Jump(next) = self.blocks[id].exit
                && entries[next] == 1
            {
                let husk = BasicBlock::new(Exit::Unreachable, self.site);
                let tail = std::mem::replace(&mut self.blocks[next], husk);
                tail.exit.successors().iter().for_each(|&target| self.rename_predecessor(target, next, id));
                let block = &mut self.blocks[id];
                let moves = tail.phis.iter().map(|phi| Action::Move(phi.result, phi.argument(id)));
                block.body.extend(moves.map(|action| Stm { action, site: tail.exit_site }));
                block.body.extend(tail.body);
                (block.exit, block.exit_site) = (tail.exit, tail.exit_site);
                block.rare |= tail.rare;
            }
        }
    }
}
