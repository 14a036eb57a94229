//! Removes the checks and branches that the `ranges` group proves cannot fail.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::addresses::{definitions, displaced};
use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Statement, Temp};
use crate::ir::{Action, Cell, Exit, Exp, LENGTH, Op, Procedure, Test, Tree, layout};
use crate::rules::{Rules, ranges::Facts};

/// Each question about a temporary meets each fact about it, so the facts are limited.
const FACTS_EACH: u8 = 16;
/// Constants up to this size can be added to each other and to a length without wrapping.
const SMALL: u32 = 1 << 28;

#[derive(Clone, Copy)]
enum Goal {
    Check(Block, usize),
    /// The branch's test has this answer.
    Branch(Block, bool),
    /// The division that computes this has no negative dividend.
    Dividend(Temp),
}

/// Literals get numbers after the temporaries. Statements are numbered in preorder of the dominator tree, so the
/// places where a fact holds are one range of numbers.
struct Gatherer {
    facts: Facts,
    definitions: IndexVec<Temp, Option<Tree>>,
    literals: FxHashMap<i32, Temp>,
    fact_counts: IndexVec<Temp, u8>,
    goals: IndexVec<Statement, Goal>,
    at: i32,
}

impl Gatherer {
    fn operand(&mut self, exp: Exp) -> Option<Temp> {
        let Exp::Const(value) = exp else { return exp.temp() };
        let next = Temp::new(self.definitions.len() + self.literals.len());
        (value.unsigned_abs() <= SMALL).then(|| {
            *self.literals.entry(value).or_insert_with(|| {
                self.facts.literal.push((next, value));
                next
            })
        })
    }

    fn know(&mut self, test: Test, until: i32) -> Option<()> {
        let test = if matches!(test.op, Op::Gt | Op::Ge) { test.mirrored() } else { test };
        let gap = [Op::Le, Op::Lt].iter().position(|&op| op == test.op)? as i32;
        let (low, high) = (self.operand(test.left)?, self.operand(test.right)?);
        for (subject, bound, list) in
            [(low, high, &mut self.facts.known_below), (high, low, &mut self.facts.known_above)]
        {
            if let Some(count) = self.fact_counts.get_mut(subject).filter(|count| **count < FACTS_EACH) {
                *count += 1;
                list.push((subject, bound, gap, self.at - 1, until));
            }
        }
        Some(())
    }

    fn ask(&mut self, test: Test, goal: Goal) -> Option<()> {
        let test = if test.left.constant().is_some() && test.op != Op::Ltu { test.mirrored() } else { test };
        let (id, at) = (self.goals.next_idx(), self.at);
        match (test.op, test.right) {
            (Op::Ltu, length) if matches!(goal, Goal::Check(..)) => {
                let (index, length) = (self.operand(test.left)?, self.operand(length)?);
                self.facts.asks_in_bounds.push((id, index, length, at));
            }
            (Op::Ge, Exp::Const(0)) => self.facts.asks_natural.push((id, test.left.temp()?, at)),
            (Op::Ne, Exp::Const(0)) if matches!(goal, Goal::Check(..)) => {
                self.facts.asks_positive.push((id, test.left.temp()?, at))
            }
            _ => return None,
        }
        self.goals.push(goal);
        Some(())
    }

    fn definition(&self, exp: Exp) -> Option<Tree> {
        self.definitions[exp.temp()?]
    }

    /// The positive constant `k` when `subtracted` is `dividend / k * k`.
    fn modulus(&self, dividend: Exp, subtracted: Exp) -> Option<i32> {
        let Tree::Binary(Op::Mul, a, b) = self.definition(subtracted)? else { return None };
        let (quotient, modulus) = if a.constant().is_some() { (b, a) } else { (a, b) };
        modulus.constant().filter(|&k| {
            k > 0 && k as u32 <= SMALL && self.definition(quotient) == Some(Tree::Binary(Op::Div, dividend, modulus))
        })
    }

    fn describe(&mut self, temp: Temp, tree: Tree) -> Option<()> {
        let at = self.at;
        match tree {
            Tree::Load(place) if place.class == LENGTH => self.facts.ranges_up_to.push((temp, layout::MAX_LENGTH)),
            Tree::Load(place) if place.cell == Cell::Byte => self.facts.ranges_up_to.push((temp, 255)),
            Tree::Binary(op, ..) if op.is_comparison() => self.facts.ranges_up_to.push((temp, 1)),
            Tree::Binary(op @ (Op::Add | Op::Sub), left, right) => match displaced(tree) {
                Some((base, step)) => self.facts.plus_constant.push((
                    temp,
                    base.temp()?,
                    Some(step).filter(|step| step.unsigned_abs() <= SMALL)?,
                    at,
                )),
                None if op == Op::Add => self.facts.sum_of.push((temp, left.temp()?, right.temp()?, at)),
                None => {
                    let modulus = self.modulus(left, right)?;
                    self.facts.remainder_of.push((temp, left.temp()?, modulus, at));
                }
            },
            Tree::Binary(Op::Mul, other, Exp::Const(factor @ 1..))
            | Tree::Binary(Op::Mul, Exp::Const(factor @ 1..), other) => {
                self.facts.multiple_of.push((temp, other.temp()?, factor, at));
            }
            Tree::Binary(Op::Div, dividend, Exp::Const(divisor @ 1..)) => {
                self.facts.quotient_of.push((temp, dividend.temp()?, divisor, at));
                self.ask(Test::new(Op::Ge, dividend, Exp::Const(0)), Goal::Dividend(temp));
            }
            _ => {}
        }
        Some(())
    }
}

fn gather(procedure: &Procedure, flow: &Flow) -> Gatherer {
    let mut ends = Vec::with_capacity(flow.preorder.len());
    flow.preorder
        .iter()
        .for_each(|&id| ends.push(ends.last().unwrap_or(&0) + procedure.blocks[id].body.len() as i32 + 3));
    let end_of = |block: Block| ends[flow.span[block].0 as usize];
    let (facts, literals, goals) = Default::default();
    let fact_counts = index_vec![0; procedure.temps.len()];
    let mut gatherer = Gatherer { facts, definitions: definitions(procedure), literals, fact_counts, goals, at: 0 };
    for &id in &flow.preorder {
        let (block, until) = (&procedure.blocks[id], ends[flow.span[id].1 as usize]);
        // The rules look at the point before a fact. That must not be in the block before, which may be a sibling.
        gatherer.at += 2;
        if let [from] = flow.predecessors[id][..]
            && let Exit::Branch(test, [yes, _]) = procedure.blocks[from].exit
        {
            gatherer.know(if id == yes { test } else { test.negated() }, until);
        }
        for phi in block.phis.iter().filter(|phi| procedure.temps[phi.result].ty == crate::ir::Ty::Int) {
            let [one, other] = phi.arguments[..] else { continue };
            let (first, second) = if one.0 < other.0 { (one, other) } else { (other, one) };
            if let (Some(a), Some(b)) = (gatherer.operand(first.1), gatherer.operand(second.1)) {
                let list = if second.0 < id { &mut gatherer.facts.either_of } else { &mut gatherer.facts.loop_carried };
                list.push((phi.result, a, end_of(first.0), b, end_of(second.0)));
            }
        }
        for (position, stm) in block.body.iter().enumerate() {
            gatherer.at += 1;
            match (&stm.action, procedure.computation(&stm.action)) {
                (_, Some((temp, tree))) => gatherer.describe(temp, tree),
                (&Action::Assume(test), _) if test.left.temp().or(test.right.temp()).is_some() => {
                    gatherer.know(test, until)
                }
                (&Action::Check(test, _), _) => gatherer.ask(test, Goal::Check(id, position)),
                _ => None,
            };
        }
        gatherer.at += 1;
        if let Exit::Branch(test, _) = block.exit {
            gatherer
                .ask(test, Goal::Branch(id, true))
                .or_else(|| gatherer.ask(test.negated(), Goal::Branch(id, false)));
        }
    }
    gatherer
}

/// Gives the divisions whose dividends are never negative, by their results, sorted.
pub fn remove_checks(procedure: &mut Procedure, flow: &Flow, rules: Rules) -> Result<Vec<Temp>> {
    let Gatherer { facts, goals, .. } = gather(procedure, flow);
    let mut natural_dividends = Vec::new();
    for (goal,) in if goals.is_empty() { Vec::new() } else { rules.derive(facts)?.proved } {
        match goals[goal] {
            Goal::Check(block, at) => procedure.blocks[block].body[at].action = Action::NOTHING,
            Goal::Branch(block, holds) => procedure.decide_branch(block, holds),
            Goal::Dividend(result) => natural_dividends.push(result),
        }
    }
    natural_dividends.sort_unstable();
    Ok(natural_dividends)
}
