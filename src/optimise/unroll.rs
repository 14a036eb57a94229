//! Unrolling a counted loop of one block.
//!
//! The unrolled loop goes before the original and always leaves it at least one turn. So everything after the loop
//! still gets its values from the original.

use rustc_hash::FxHashMap;

use super::addresses::displaced;
use super::flatten::Appender;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, BasicBlock, Exit, Exp, Op, Phi, Place, Procedure, Test, Tree, Ty, map_leaves};

const TURNS: i32 = 4;

/// `counter` steps by one, and the loop goes round until its next value equals the right side of the exit's test.
pub fn unroll(procedure: &mut Procedure, preheader: Block, header: Block, counter: Temp, word: i32) {
    let original = procedure.blocks[header].clone();
    let Exit::Branch(Test { right: past, .. }, _) = original.exit else { return };
    let Some(counter) = original.phis.iter().position(|phi| phi.result == counter) else { return };
    let known_turns = Op::Sub.apply_to(past, original.phis[counter].argument(preheader));
    if known_turns.is_some_and(|turns| (1..=2 * TURNS).contains(&turns)) {
        return;
    }
    let site = original.exit_site;
    let [unrolled, rest] = [(); 2].map(|()| procedure.blocks.push(BasicBlock::new(Exit::Jump(header), site)));
    let starts: Vec<_> = original.phis.iter().map(|phi| phi.argument(preheader)).collect();
    let carried: Vec<_> = original.phis.iter().map(|phi| procedure.temp_like(phi.result)).collect();
    let step_of = |phi: &Phi| {
        let (_, tree) = original
            .body
            .iter()
            .filter_map(|stm| procedure.computation(&stm.action))
            .find(|&(temp, _)| Exp::Temp(temp) == phi.argument(header))?;
        displaced(tree)
            .filter(|&(from, step)| from == Exp::Temp(phi.result) && step.unsigned_abs() < 1 << 12)
            .map(|(_, step)| step)
    };
    let steps: Vec<_> = original.phis.iter().map(step_of).collect();

    let mut values: Vec<_> = carried.iter().map(|&temp| Exp::Temp(temp)).collect();
    let mut body = Vec::new();
    for turn in 0..TURNS {
        let mut names: FxHashMap<_, _> = original.phis.iter().map(|phi| phi.result).zip(values).collect();
        // An address that steps is the first turn's plus an offset, which costs no instruction.
        let rebase = |mut place: Place| {
            for ((phi, step), &first) in original.phis.iter().zip(&steps).zip(&carried) {
                match (*step, Exp::Temp(phi.result)) {
                    (Some(step), moving) if place.base == moving => {
                        (place.base, place.offset) = (Exp::Temp(first), place.offset + turn * step)
                    }
                    (Some(step), moving) if place.index == Some(moving) => {
                        (place.index, place.offset) =
                            (Some(Exp::Temp(first)), place.offset + turn * step * place.cell.size(word));
                    }
                    _ => {}
                }
            }
            place
        };
        let named = |names: &FxHashMap<Temp, Exp>, leaf: Exp| {
            leaf.temp().and_then(|temp| names.get(&temp)).copied().unwrap_or(leaf)
        };
        for mut stm in procedure.copy_of(header).body {
            match &mut stm.action {
                Action::Store(place, _) => *place = rebase(*place),
                &mut Action::Move(_, Exp::Tree(tree)) => {
                    if let Tree::Load(place) = &mut procedure.trees[tree] {
                        *place = rebase(*place);
                    }
                }
                _ => {}
            }
            stm.action.each_operand(&mut |operand| {
                map_leaves(&mut procedure.trees, operand, &mut |leaf| named(&names, leaf))
            });
            if let Some(result) = stm.action.result_mut() {
                let fresh = procedure.temp_like(*result);
                names.insert(std::mem::replace(result, fresh), Exp::Temp(fresh));
            }
            body.push(stm);
        }
        let mut appender = Appender { procedure, body: &mut body, site };
        let next =
            |((phi, step), &first): ((&Phi, &Option<i32>), &Temp)| match (*step, appender.procedure.temps[first].ty) {
                (Some(step), ty) => {
                    let add = if ty == Ty::Int { Op::Add } else { Op::Add.on_words(word) };
                    appender.compute(Tree::Binary(add, Exp::Temp(first), Exp::Const((turn + 1) * step)), ty)
                }
                (None, _) => named(&names, phi.argument(header)),
            };
        values = original.phis.iter().zip(&steps).zip(&carried).map(next).collect();
    }

    // The unrolled loop runs (turns - 1) / TURNS times, and stops at the counter's value after those.
    let mut before = std::mem::take(&mut procedure.blocks[preheader].body);
    let mut appender = Appender { procedure, body: &mut before, site };
    let turns = appender.arithmetic(Op::Sub, past, starts[counter]);
    let all_but_one = appender.arithmetic(Op::Add, turns, Exp::Const(-1));
    let whole = appender.arithmetic(Op::And, all_but_one, Exp::Const(-TURNS));
    let stop = appender.arithmetic(Op::Add, starts[counter], whole);
    let entry = &mut procedure.blocks[preheader];
    (entry.body, entry.exit) = (before, Exit::Branch(Test::new(Op::Ne, whole, Exp::Const(0)), [unrolled, rest]));
    let again = Test::new(Op::Ne, values[counter], stop);
    (procedure.blocks[unrolled].body, procedure.blocks[unrolled].exit) = (body, Exit::Branch(again, [unrolled, rest]));
    for (at, &result) in carried.iter().enumerate() {
        let arguments = vec![(preheader, starts[at]), (unrolled, values[at])];
        let joined = procedure.temp_like(result);
        procedure.blocks[unrolled].phis.push(Phi { result, arguments: arguments.clone() });
        procedure.blocks[rest].phis.push(Phi { result: joined, arguments });
        procedure.blocks[header].phis[at].arguments =
            vec![(rest, Exp::Temp(joined)), (header, original.phis[at].argument(header))];
    }
    // With these edges split, the copies for the two sets of phis never meet in one block, so all can coalesce.
    procedure.split_edge(preheader, unrolled);
    procedure.split_edge(unrolled, rest);
    if whole.constant().is_some() {
        procedure.decide_branch(preheader, true);
    }
}
