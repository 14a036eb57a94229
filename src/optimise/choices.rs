//! Turns a branch around a little arithmetic into a selection, which cannot be mispredicted.

use crate::base::ids::Block;
use crate::ir::{Abilities, Action, Exit, Exp, LENGTH, Op, Procedure, Test, Tree};

/// The most statements and selections that replace one branch.
const BUDGET: usize = 4;
/// An outer choice becomes simple only once the one inside it is converted.
const ROUNDS: usize = 2;

pub fn convert(procedure: &mut Procedure, abilities: &Abilities) {
    for _ in 0..ROUNDS {
        procedure.tidy();
        let entries = procedure.predecessors();
        let mut changed = false;
        for head in procedure.blocks.indices() {
            let Exit::Branch(test, targets) = procedure.blocks[head].exit else { continue };
            let siblings = load_sibling_fields(procedure, targets);
            // Each side is an arm and the block it leads to, or else the join itself.
            let side = |target: Block| match procedure.blocks[target].exit {
                Exit::Jump(next) if entries[target].len() == 1 && (siblings || is_cheap(procedure, target)) => {
                    (target, next)
                }
                _ => (head, target),
            };
            let [(yes, join), (no, other)] = targets.map(side);
            if join == other && join > yes.max(no) && abilities.select.contains(&test.op) {
                changed |= merge(procedure, head, test, [yes, no], join);
            }
        }
        if !changed {
            break;
        }
    }
}

/// Whether each arm does nothing but load a different field of one record. Then both loads are safe on both paths.
fn load_sibling_fields(procedure: &Procedure, arms: [Block; 2]) -> bool {
    let field = |arm: Block| match (&procedure.blocks[arm].phis[..], &procedure.blocks[arm].body[..]) {
        ([], [only]) => match procedure.computation(&only.action)? {
            (_, Tree::Load(place)) if place.index.is_none() => Some(place),
            _ => None,
        },
        _ => None,
    };
    matches!(arms.map(field), [Some(one), Some(other)] if one.base == other.base && one.class != other.class && one.class != LENGTH && other.class != LENGTH)
}

fn is_cheap(procedure: &Procedure, arm: Block) -> bool {
    let is_cheap = |action| match procedure.computation(action) {
        Some((_, tree @ Tree::Binary(op, ..))) => op != Op::MulHigh && !tree.needs_check(),
        Some((_, tree)) => matches!(tree, Tree::Select(..) | Tree::Convert(..)),
        None => matches!(action, Action::Move(..)),
    };
    let block = &procedure.blocks[arm];
    block.phis.is_empty()
        && !block.rare
        && block.body.len() < BUDGET
        && block.body.iter().all(|stm| is_cheap(&stm.action))
}

fn merge(procedure: &mut Procedure, head: Block, test: Test, sides: [Block; 2], join: Block) -> bool {
    let arms = || sides.into_iter().filter(|&side| side != head);
    let selections =
        procedure.blocks[join].phis.iter().filter(|phi| phi.argument(sides[0]) != phi.argument(sides[1])).count();
    if selections > 2 || selections + arms().map(|arm| procedure.blocks[arm].body.len()).sum::<usize>() > BUDGET {
        return false;
    }
    for arm in arms() {
        let body = std::mem::take(&mut procedure.blocks[arm].body);
        procedure.blocks[head].body.extend(body);
    }
    for at in 0..procedure.blocks[join].phis.len() {
        let phi = &mut procedure.blocks[join].phis[at];
        let (result, [mut value, no]) = (phi.result, sides.map(|side| phi.argument(side)));
        phi.arguments.retain(|(from, _)| !sides.contains(from));
        if value != no {
            let (chosen, selection) = (procedure.temp_like(result), procedure.tree(Tree::Select(test, value, no)));
            procedure.blocks[head].push(Action::Move(chosen, selection));
            value = Exp::Temp(chosen);
        }
        procedure.blocks[join].phis[at].arguments.push((head, value));
    }
    procedure.blocks[head].exit = Exit::Jump(join);
    true
}
