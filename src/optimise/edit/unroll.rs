//! Unrolling a counted loop of one block.
//!
//! The unrolled loop goes before the original and always leaves it at least one turn. So everything after the loop
//! still gets its values from the original.

use rustc_hash::FxHashMap;

use super::editor::Editor;
use super::request::{Refusal, Verdict, require};
use crate::base::ids::{Block, Temp};
use crate::ir::{Op, Ty};
use crate::ssa::{Code, Kind, Node};

const MOST_TURNS: i32 = 64;
/// A larger step might not fit in an offset.
const LARGEST_STEP: u32 = 1 << 12;

/// A phi of the loop.
struct Carried {
    phi: Temp,
    /// Its values before the loop, and at the end of a turn.
    start: Temp,
    next: Temp,
    /// What each turn adds to it, if that is a small literal.
    step: Option<i32>,
    /// The phi that takes its place in the unrolled loop.
    unrolled: Temp,
}

impl Editor<'_> {
    pub fn unroll(&mut self, header: Block, counter: Temp, turns: i32) -> Verdict {
        require(
            (2..=MOST_TURNS).contains(&turns) && turns.count_ones() == 1,
            "the turns are no power of two up to 64",
        )?;
        let code = &*self.code;
        let (block, before) = (&code.blocks[header], self.flow.predecessors[header].first().copied());
        let before = before.filter(|&before| block.predecessors[..] == [before, header]);
        let before = before.ok_or(Refusal::Because("this is no loop of one block"))?;
        let test = &code.nodes[block.exit];
        let goes_round = test.kind == Kind::Branch(if block.successors[0] == header { Op::Ne } else { Op::Eq });
        require(goes_round && block.phis.contains(&counter), "the loop does not go round until two ints are equal")?;
        let (next, past) = (test.operands[0], test.operands[1]);
        let steps_by_one = code.nodes[counter].operands[1] == next && code.displaced(next) == Some((counter, 1));
        require(
            steps_by_one && self.is_ready(past, self.end_of(before)),
            "the counter does not step by one to a bound",
        )?;
        self.budget.spend((turns as usize + 1) * code.size_of(header) + 8)?;
        unroll(self.code, [before, header], (counter, past), turns, self.context.tables.word);
        Ok(())
    }
}

fn unroll(code: &mut Code, [before, header]: [Block; 2], (counter, past): (Temp, Temp), turns: i32, word: i32) {
    let [unrolled, rest] = [(); 2].map(|()| code.add_block(Some(header), code.exit_site(header)));
    let phis = code.blocks[header].phis.clone();
    let describe = |phi: Temp| {
        let (start, next) = (code.nodes[phi].operands[0], code.nodes[phi].operands[1]);
        let step = code.displaced(next).filter(|&(from, step)| from == phi && step.unsigned_abs() < LARGEST_STEP);
        let unrolled = code.add_phi(unrolled, code.nodes[phi].clone());
        Carried { phi, start, next, step: step.map(|(_, step)| step), unrolled }
    };
    let carried: Vec<_> = phis.into_iter().map(describe).collect();
    let mut values: Vec<_> = carried.iter().map(|it| it.unrolled).collect();
    for turn in 0..turns {
        let mut names: FxHashMap<_, _> = carried.iter().map(|it| it.phi).zip(values).collect();
        for temp in code.blocks[header].body.clone() {
            let mut node = code.nodes[temp].clone();
            rebase(&mut node, &carried, turn, word);
            node.map_inputs(|input| names.get(&input).copied().unwrap_or(input));
            names.insert(temp, code.append(unrolled, node));
        }
        let next = |it: &Carried| match it.step {
            Some(step) => {
                let ty = code.nodes[it.phi].ty;
                let add = if ty == Some(Ty::Int) { Op::Add } else { Op::Add.on_words(word) };
                let sides = [it.unrolled, code.literal((turn + 1) * step)];
                code.append(unrolled, Node::new(Kind::Binary(add), &sides, ty, code.exit_site(header)))
            }
            None => names.get(&it.next).copied().unwrap_or(it.next),
        };
        values = carried.iter().map(next).collect();
    }

    // The unrolled loop runs (all - 1) / turns times, and stops at the counter's value after those.
    let position = carried.iter().position(|it| it.phi == counter).expect("the counter is a phi of the loop");
    let [zero, minus_one, mask] = [0, -1, -turns].map(|value| code.literal(value));
    let mut compute = |op, left, right| match code.fold(op, left, right) {
        Some(value) => code.literal(value),
        None => code.append(before, Node::new(Kind::Binary(op), &[left, right], Some(Ty::Int), code.exit_site(header))),
    };
    let all = compute(Op::Sub, past, carried[position].start);
    let all_but_one = compute(Op::Add, all, minus_one);
    let whole = compute(Op::And, all_but_one, mask);
    let stop = compute(Op::Add, carried[position].start, whole);
    code.end_with_branch(before, Op::Ne, [whole, zero], [unrolled, rest]);
    code.end_with_branch(unrolled, Op::Ne, [values[position], stop], [unrolled, rest]);
    for (it, value) in carried.iter().zip(values) {
        code.nodes[it.unrolled].operands = [it.start, value][..].into();
        code.nodes[it.phi].operands[0] = code.add_phi(rest, code.nodes[it.unrolled].clone());
    }
    for block in [unrolled, rest] {
        code.blocks[block].predecessors = [before, unrolled][..].into();
    }
    code.blocks[header].predecessors[0] = rest;
    // With this edge split, the copies for the two sets of phis never meet in one block, so all can coalesce.
    code.split_edge(unrolled, rest);
}

/// An address that steps is the first turn's plus an offset, which costs no instruction.
fn rebase(node: &mut Node, carried: &[Carried], turn: i32, word: i32) {
    let (Kind::Load(access) | Kind::Store(access)) = &mut node.kind else { return };
    let scales = [Some(1), access.is_indexed.then(|| access.cell.size(word))];
    for (operand, scale) in node.operands.iter_mut().zip(scales.into_iter().flatten()) {
        if let Some(&Carried { step: Some(step), unrolled, .. }) = carried.iter().find(|it| it.phi == *operand) {
            *operand = unrolled;
            access.offset += turn * step * scale;
        }
    }
}
