//! The edits that copy blocks, or merge the arms of a branch.

use rustc_hash::{FxHashMap, FxHashSet};

use super::editor::Editor;
use super::request::{Refusal, Request, Verdict, require};
use crate::base::ids::{Block, Temp};
use crate::ssa::{Kind, Node};

impl Editor<'_> {
    pub fn choose(&mut self, head: Block) -> Verdict {
        let blocks = &self.code.blocks;
        let test = &self.code.nodes[blocks[head].exit];
        let (Kind::Branch(op), &[left, right], site) = (test.kind, &test.operands[..], test.site) else {
            return Err(Refusal::Because("the block does not end in a branch"));
        };
        require(self.context.abilities.select.contains(&op), "the machine cannot select by this comparison")?;
        // Each side is an empty arm and the block it leads to, or else the join itself.
        let side = |target: Block| match blocks[target].successors[..] {
            [next] if self.flow.predecessors[target].len() == 1 && blocks[target].members().count() == 1 => {
                (target, next)
            }
            _ => (head, target),
        };
        let [(yes, join), (no, other)] = [0, 1].map(|way| side(blocks[head].successors[way]));
        require(join == other && self.flow.innermost[join] != Some(join), "the arms are not empty, or do not meet")?;
        let phis = blocks[join].phis.clone();
        self.budget.spend(phis.len())?;
        for &phi in &phis {
            let [mut value, no] =
                [yes, no].map(|from| self.code.nodes[phi].operands[self.code.blocks[join].way_from(from)]);
            if value != no {
                let operands = [left, right, value, no].into();
                value = self.code.append(head, Node { kind: Kind::Select(op), operands, site, ..self.code.nodes[phi] });
            }
            self.code.nodes[phi].operands.push(value);
        }
        self.code.blocks[join].predecessors.push(head);
        self.code.end_with_jump(head, join);
        Ok(())
    }

    /// The requests are in falling order of the block to copy, so a copy includes what its original has taken in.
    pub fn copy_all(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let mut extended = FxHashSet::default();
        let mut copy = |request: &Request| {
            let (from, block) = (request.block(0), request.block(1));
            let successors = &self.code.blocks[block].successors;
            if !self.code.blocks[from].successors.contains(&block) {
                return Err(if extended.contains(&from) {
                    Refusal::Conflict
                } else {
                    Refusal::Because("there is no such edge")
                });
            }
            if self.flow.innermost[block] == Some(block) {
                let stays_inside =
                    |next: &Block| self.flow.span.get(*next).is_none() || self.flow.in_loop(*next, block);
                let is_simple =
                    !extended.contains(&block) && successors.iter().filter(|it| stays_inside(it)).count() == 1;
                require(is_simple && from != block, "the loop would get a second way in")?;
            }
            let original = &self.code.blocks[block];
            // The copy is one more way into each successor, so each phi there gets an operand.
            let operands: usize = successors.iter().map(|&next| self.code.blocks[next].phis.len()).sum();
            self.budget.spend(original.body.len() + original.phis.len() + 1 + operands.div_ceil(2))?;
            let onto = self.code.block_on_edge(from, block);
            extended.insert(onto);
            self.copy_onto(onto, block);
            Ok(())
        };
        requests.iter().map(&mut copy).collect()
    }

    /// Replaces the jump from `onto` to `block` with a copy of that block.
    fn copy_onto(&mut self, onto: Block, block: Block) {
        let code = &mut *self.code;
        let (body, successors) = (code.blocks[block].body.clone(), code.blocks[block].successors.clone());
        let original = &code.blocks[block];
        let way = original.phis.first().map_or(0, |_| original.way_from(onto));
        let arriving: Vec<_> = original.phis.iter().map(|&phi| (phi, code.nodes[phi].operands[way])).collect();
        let mut exit = code.nodes[original.exit].clone();
        if successors.is_empty() && body.is_empty() && arriving.iter().all(|&(phi, _)| self.variables.of(phi).is_none())
        {
            // No other block can read its phis, so there is nothing to repair.
            exit.map_inputs(|input| arriving.iter().find(|&&(phi, _)| phi == input).map_or(input, |&(_, value)| value));
        } else {
            self.assign_all(onto, &arriving);
            body.into_iter().for_each(|temp| self.duplicate(temp, onto));
        }
        let code = &mut *self.code;
        code.nodes[code.blocks[onto].exit] = Node { block: onto, ..exit };
        code.blocks[onto].rare |= code.blocks[block].rare;
        successors.iter().for_each(|&next| code.add_way_like(next, block, onto));
        code.blocks[onto].successors = successors;
    }

    /// A copy of a phi or a statement assigns the same variable as its original.
    fn duplicate(&mut self, temp: Temp, block: Block) {
        let node = self.code.nodes[temp].clone();
        let copy = if node.kind == Kind::Phi { self.code.add_phi(block, node) } else { self.code.append(block, node) };
        self.variables.join(copy, temp);
    }

    pub fn unswitch_all(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let mut copied = FxHashSet::default();
        requests.iter().map(|request| self.unswitch(request.block(0), request.block(1), &mut copied)).collect()
    }

    fn unswitch(&mut self, header: Block, branch: Block, copied: &mut FxHashSet<Block>) -> Verdict {
        require(self.flow.in_loop(branch, header), "the branch is not in that loop")?;
        // An outer loop comes first, so its copying shows here before any search.
        if copied.contains(&header) {
            return Err(Refusal::Conflict);
        }
        let (before, test) = (self.flow.preheader(header), self.code.blocks[branch].exit);
        let (Kind::Branch(op), &[left, right]) = (self.code.kind(test), &self.code.nodes[test].operands[..]) else {
            return Err(Refusal::Because("the block does not end in a branch"));
        };
        require(self.inputs_are_ready(test, self.end_of(before)), "the test is not ready before the loop")?;
        let members = self.flow.blocks_of(header);
        self.budget.spend(members.iter().map(|&block| self.code.size_of(block)).sum())?;
        copied.extend(&members);
        let twins: FxHashMap<_, _> =
            members.iter().map(|&block| (block, self.code.add_block(None, self.code.site))).collect();
        let twin_of = |block: Block| twins.get(&block).copied().unwrap_or(block);
        for &block in &members {
            let (twin, original) = (twins[&block], self.code.blocks[block].clone());
            original.phis.iter().chain(&original.body).for_each(|&temp| self.duplicate(temp, twin));
            let code = &mut *self.code;
            code.nodes[code.blocks[twin].exit] = Node { block: twin, ..code.nodes[original.exit].clone() };
            original
                .successors
                .iter()
                .filter(|next| !twins.contains_key(next))
                .for_each(|&next| code.add_way_like(next, block, twin));
            code.blocks[twin].successors = original.successors.into_iter().map(twin_of).collect();
            code.blocks[twin].predecessors = original.predecessors.into_iter().map(twin_of).collect();
            code.blocks[twin].rare = original.rare;
        }
        self.code.end_with_branch(before, op, [left, right], [header, twins[&header]]);
        self.decide(test, 1)?;
        self.decide(self.code.blocks[twins[&branch]].exit, 0)
    }
}
