//! The edits that move, add or change one statement.

use rustc_hash::FxHashMap;

use super::editor::Editor;
use super::request::{Argument, Refusal, Request, Verdict, require};
use crate::base::ids::{Block, Function, Temp};
use crate::ir::{Op, Ty};
use crate::ssa::{Access, Kind, Node};

impl Editor<'_> {
    /// The requests are in the order of their statements, so operands move before their users.
    pub fn move_all(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let mut passed = FxHashMap::default();
        let anchors = requests.iter().map(|it| it.temp(0)).filter(|&it| self.code.kind(it) == Kind::Anchor);
        let mut origins: FxHashMap<_, _> = anchors.map(|it| (it, self.code.nodes[it].block)).collect();
        let verdicts = requests.iter().map(|it| self.move_one(it.temp(0), it.block(1), &mut passed)).collect();
        origins.retain(|&anchor, &mut from| self.code.nodes[anchor].block != from);
        if !origins.is_empty() {
            self.anchor_anew(&origins);
        }
        verdicts
    }

    /// An anchor that has left a loop says nothing of the values of later turns, which a copy of the loop's code could
    /// bring out too. So a statement that reads such a value gets a new anchor where the old one was.
    fn anchor_anew(&mut self, origins: &FxHashMap<Temp, Block>) {
        let left_behind = |(temp, node): (Temp, &Node)| {
            let (anchor, &from) = node.guard.and_then(|guard| origins.get_key_value(&guard))?;
            let gap = self.end_of(self.code.nodes[*anchor].block);
            (!self.inputs_are_ready(temp, gap)).then_some((temp, from))
        };
        let mut anchors = FxHashMap::default();
        for (temp, from) in Vec::from_iter(self.code.members().filter_map(left_behind)) {
            let node = Node::new(Kind::Anchor, &[], None, self.code.nodes[temp].site);
            let anchor = *anchors.entry(from).or_insert_with(|| self.add(self.start_of(from), node));
            self.code.nodes[temp].guard = Some(anchor);
        }
    }

    /// `passed` remembers how many statements at the start of a block a check, or an assumption, may pass.
    fn move_one(&mut self, temp: Temp, to: Block, passed: &mut FxHashMap<(Block, bool), usize>) -> Verdict {
        let (from, kind) = (self.before(temp)?.block, self.code.kind(temp));
        if from == to {
            return Err(Refusal::Needless);
        }
        require(self.flow.dominates(to, from), "the block does not dominate the statement")?;
        require(self.inputs_are_ready(temp, self.end_of(to)), "an operand or the guard is not ready in that block")?;
        if let Kind::Check(..) | Kind::Assume(_) | Kind::Anchor = kind {
            require(self.code.blocks[to].successors[..] == [from], "a check or a guard would run where it did not")?;
            // An assumption may hold only because an earlier check has passed.
            let is_check = matches!(kind, Kind::Check(..));
            let is_obstacle = |node: &Node| match node.kind {
                Kind::Check(..) => !is_check && node.block == from,
                other => other.callee().is_some(),
            };
            let (body, count) = (&self.code.blocks[from].body, passed.entry((from, is_check)).or_default());
            *count += body[*count..].iter().take_while(|&&it| it != temp && !is_obstacle(&self.code.nodes[it])).count();
            require(body[*count] == temp, "a check would pass a call, or a guard would pass a check")?;
        } else {
            require(kind.is_arithmetic() || matches!(kind, Kind::Load(_)), "this kind of statement cannot move")?;
        }
        self.put(temp, self.end_of(to));
        Ok(())
    }

    pub fn insert(&mut self, block: Block, tree: &Argument) -> Verdict {
        let first = self.code.blocks[block].statements().next().expect("a block has an exit");
        let (gap, site) = (self.start_of(block), self.code.nodes[first].site);
        self.attempt(|editor| editor.builder(gap, site, None).statement(tree))
    }

    pub fn insert_after(&mut self, temp: Temp, tree: &Argument) -> Verdict {
        require(!self.code.kind(temp).is_exit(), "nothing can follow an exit")?;
        let (gap, site) = (self.after(temp)?, self.code.nodes[temp].site);
        self.attempt(|editor| editor.builder(gap, site, None).statement(tree))
    }

    pub fn replace(&mut self, temp: Temp, tree: &Argument) -> Verdict {
        let gap = self.before(temp)?;
        let Node { kind, ty, site, .. } = self.code.nodes[temp];
        if self.substitution.resolve(temp) != temp {
            return Err(Refusal::Conflict);
        }
        match (kind, tree, ty) {
            (_, &Argument::Temp(same), _) if same == temp => Err(Refusal::Needless),
            (Kind::Assume(_), ..) => Err(Refusal::Needless),
            (Kind::Check(..) | Kind::Branch(_), &Argument::Number(answer), _) => self.decide(temp, answer),
            (Kind::Check(..), &Argument::Temp(earlier), _) => self.cover(temp, earlier),
            (Kind::Branch(_), ..) => {
                let (op, sides) = self.attempt(|editor| editor.builder(gap, site, None).test(tree))?;
                self.code.nodes[temp].change(Kind::Branch(op), &sides);
                Ok(())
            }
            (.., None) => Err(Refusal::Because("the statement has no value")),
            (.., Some(ty)) => {
                let value = self.attempt(|editor| {
                    let value = editor.builder(gap, site, None).value(tree)?;
                    require(editor.fits(value, ty), "the value has the wrong type").map(|()| value)
                })?;
                self.substitution.replace(temp, value, self.code);
                if !matches!(kind, Kind::Call { .. } | Kind::Parameter) {
                    self.remove(temp);
                }
                Ok(())
            }
        }
    }

    /// Lets an earlier statement guard what `check` guarded.
    fn cover(&mut self, check: Temp, earlier: Temp) -> Verdict {
        let (gap, earlier) = (self.before(check)?, self.substitution.resolve(earlier));
        let guard = match self.code.kind(earlier) {
            Kind::Branch(op) => self.arm_guard(earlier, op, gap.block)?,
            kind => require(kind.can_guard(), "a check can be replaced only by a test or an allocation")
                .map(|()| earlier)?,
        };
        require(self.is_ready(guard, gap), "the test is not made on every path to the check")?;
        self.substitution.replace(check, guard, self.code);
        self.remove(check);
        Ok(())
    }

    /// An assumption at the start of the arm of `branch` that leads to `block`.
    fn arm_guard(&mut self, branch: Temp, op: Op, block: Block) -> Verdict<Temp> {
        let Node { block: head, site, ref operands, .. } = self.code.nodes[branch];
        let arms = &self.code.blocks[head].successors;
        let leads_there = |&arm: &Block| self.flow.predecessors[arm].len() == 1 && self.flow.dominates(arm, block);
        let side = arms.iter().position(leads_there).ok_or(Refusal::Because("no arm of the branch holds the check"))?;
        let (arm, node) = (arms[side], Node::new(Kind::Assume([op, op.negated()][side]), operands, None, site));
        let guard = self.arm_guards.get(&arm).copied().unwrap_or_else(|| self.add(self.start_of(arm), node));
        self.arm_guards.insert(arm, guard);
        Ok(guard)
    }

    pub fn decide(&mut self, temp: Temp, answer: i32) -> Verdict {
        match self.code.kind(temp) {
            Kind::Check(op, _) if answer != 0 => self.code.nodes[temp].kind = Kind::Assume(op),
            // Settling turns this into a jump, when no other edit relies on the graph any more.
            Kind::Branch(_) => {
                let sides = [answer, 0].map(|value| self.constant(Kind::Literal(value)));
                self.code.nodes[temp].change(Kind::Branch(Op::Ne), &sides);
            }
            Kind::Check(..) | Kind::Assume(_) | Kind::Gone => return Err(Refusal::Needless),
            _ => return Err(Refusal::Because("only a check or a branch can be decided")),
        }
        Ok(())
    }

    pub fn readdress(&mut self, temp: Temp, base: &Argument, offset: i32) -> Verdict {
        let gap = self.before(temp)?;
        let Node { kind, guard, site, .. } = self.code.nodes[temp];
        let access = kind.access().ok_or(Refusal::Because("only a load or a store has an address"))?;
        let base = self.attempt(|editor| {
            let base = editor.builder(gap, site, guard).value(base)?;
            require(editor.fits(base, Ty::Word) || editor.fits(base, Ty::Ref), "the base is no address").map(|()| base)
        })?;
        let node = &mut self.code.nodes[temp];
        node.operands.drain(..usize::from(access.is_indexed));
        node.operands[0] = base;
        let access = Access { offset, is_indexed: false, ..access };
        node.kind = if let Kind::Load(_) = kind { Kind::Load(access) } else { Kind::Store(access) };
        Ok(())
    }

    pub fn mark_tail_call(&mut self, temp: Temp) -> Verdict {
        let keeps_registers = |function: Function| self.context.tables.signatures[function].keeps_registers;
        let callee = self.code.kind(temp).callee().and_then(|callee| callee.function());
        let callee = callee.ok_or(Refusal::Because("this is no call of a function"))?;
        require(
            !keeps_registers(callee) && !keeps_registers(self.code.function),
            "the callee or the caller keeps registers",
        )?;
        match &mut self.code.nodes[temp].kind {
            Kind::Call { is_tail: is_tail @ false, .. } => *is_tail = true,
            _ => return Err(Refusal::Needless),
        }
        Ok(())
    }
}
