//! The normal form that every pass sees: no phi with one value, no branch on literals, no block that only passes control
//! on, a preheader for each loop, and literals on the right.

use index_vec::IndexVec;

use super::code::{Code, Kind, Node};
use crate::base::ids::Temp;

/// Each round can uncover work for another, as when a branch's phi loses its other values. What is left is harmless.
const ROUNDS: usize = 4;

/// Values that are to go, and what stands in for each.
#[derive(Default)]
pub struct Substitution(IndexVec<Temp, Option<Temp>>);

impl Substitution {
    pub fn replace(&mut self, temp: Temp, value: Temp, code: &mut Code) {
        let value = self.resolve(value);
        if value != temp {
            self.0.resize(code.nodes.len(), None);
            self.0[temp] = Some(value);
            code.pass_name_on(temp, value);
        }
    }

    pub fn resolve(&self, mut temp: Temp) -> Temp {
        while let Some(&Some(next)) = self.0.get(temp) {
            temp = next;
        }
        temp
    }

    /// Rewrites every use.
    pub fn apply(&mut self, code: &mut Code) {
        if self.0.is_empty() {
            return;
        }
        for temp in self.0.indices() {
            self.0[temp] = self.0[temp].map(|next| self.resolve(next));
        }
        let replacements = std::mem::take(&mut self.0);
        let Code { blocks, nodes, .. } = code;
        let members = blocks.iter().flat_map(|block| block.members());
        members.for_each(|temp| {
            nodes[temp].map_inputs(|input| replacements.get(input).copied().flatten().unwrap_or(input))
        });
    }
}

impl Code {
    /// Lets `heir` stand for the source variable that `temp` held, unless it has one of its own.
    pub(super) fn pass_name_on(&mut self, temp: Temp, heir: Temp) {
        if !self.kind(heir).is_constant() {
            self.nodes[heir].variable = self.nodes[heir].variable.or(self.nodes[temp].variable);
        }
    }

    /// The blocks must be sorted.
    pub fn settle(&mut self) {
        for _ in 0..ROUNDS {
            self.remove_plain_phis();
            if !(self.fold_branches() || self.skip_empty_blocks() || self.merge_joins()) {
                break;
            }
            self.sort_blocks();
        }
        if self.join_straight_lines() {
            self.sort_blocks();
        }
        if self.add_preheaders() {
            self.sort_blocks();
        }
        self.normalise_statements();
    }

    fn remove_plain_phis(&mut self) {
        let mut substitution = Substitution::default();
        for _ in 0..ROUNDS {
            let mut found = false;
            for block in self.blocks.indices() {
                let mut phis = std::mem::take(&mut self.blocks[block].phis);
                phis.retain(|&phi| {
                    let values = self.nodes[phi].operands.iter().map(|&value| substitution.resolve(value));
                    let mut others = values.filter(|&value| value != phi);
                    let Some(only) = others.next().filter(|&only| others.all(|other| other == only)) else {
                        return true;
                    };
                    substitution.replace(phi, only, self);
                    self.nodes[phi].kind = Kind::Gone;
                    found = true;
                    false
                });
                self.blocks[block].phis = phis;
            }
            if !found {
                break;
            }
        }
        substitution.apply(self);
    }

    fn fold_branches(&mut self) -> bool {
        let mut changed = false;
        for block in self.blocks.indices() {
            let exit = &self.nodes[self.blocks[block].exit];
            if let (Kind::Branch(op), &[left, right]) = (exit.kind, &exit.operands[..])
                && let Some(answer) = self.fold(op, left, right)
            {
                self.end_with_jump(block, self.blocks[block].successors[usize::from(answer == 0)]);
                changed = true;
            }
        }
        changed
    }

    fn normalise_statements(&mut self) {
        for block in self.blocks.indices() {
            let mut has_lost_guard = false;
            for position in 0..=self.blocks[block].body.len() {
                let temp = self.blocks[block].body.get(position).copied().unwrap_or(self.blocks[block].exit);
                has_lost_guard |= self.has_lost_guard(temp);
                self.put_literal_right(temp);
            }
            if has_lost_guard {
                for temp in std::mem::take(&mut self.blocks[block].body) {
                    if self.has_lost_guard(temp) {
                        let anchor = self.append(block, Node::new(Kind::Anchor, &[], None, self.nodes[temp].site));
                        self.nodes[temp].guard = Some(anchor);
                    }
                    self.blocks[block].body.push(temp);
                }
            }
        }
    }

    /// Where copies of a guard meet, only its place says that a statement is safe.
    fn has_lost_guard(&self, temp: Temp) -> bool {
        self.nodes[temp].guard.is_some_and(|guard| !self.kind(guard).can_guard())
    }

    fn put_literal_right(&mut self, temp: Temp) {
        let node = &self.nodes[temp];
        let [left, right, ..] = node.operands[..] else { return };
        if self.value_of(left).is_none() || self.kind(right).is_constant() {
            return;
        }
        let node = &mut self.nodes[temp];
        if let Kind::Binary(op) | Kind::Select(op) | Kind::Branch(op) | Kind::Assume(op) = &mut node.kind
            && (op.commutes() || op.is_comparison())
        {
            *op = op.mirrored();
            node.operands.swap(0, 1);
        }
    }
}
