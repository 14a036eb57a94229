//! What the optimiser and lowering may ask of a machine, found by trying its patterns.

use super::term::Term;
use super::tiler::Tiler;
use crate::ir::{Abilities, Name, Op};
use crate::machine::Machine;
use crate::machine::nonterminal::{REGISTER, STATEMENT};
use crate::machine::symbol::{Duty, Symbol};

pub fn abilities(machine: &Machine) -> Abilities {
    // Without the algebra: what it does for these trees it may not do for others.
    let tiler = Tiler::new(&machine.patterns, &[]);
    let word = machine.target.word;
    let cost = |build: &dyn Fn(&mut Term, [egg::Id; 4]) -> egg::Id| {
        let mut term = Term::default();
        let temps = [0, 1, 2, 3].map(|number| term.add(Symbol::Temp(number), &[]));
        build(&mut term, temps);
        tiler.cover(&term, REGISTER, None).map(|cover| cover.cost(&machine.patterns))
    };
    let binary = |op| cost(&|term, [x, y, ..]| term.add(Symbol::Binary(op), &[x, y]));
    let selects = |op: Op| {
        let selection = cost(&|term, [x, y, yes, no]| {
            let test = term.add(Symbol::Binary(op), &[x, y]);
            term.add(Symbol::Select, &[test, yes, no])
        });
        selection.is_some()
    };
    let element = |offset| {
        cost(&|term, [base, index, ..]| {
            let [two, offset] = [2, offset].map(|value| term.add(Symbol::Const(value), &[]));
            let scaled = term.add(Symbol::Binary(Op::Shl.on_words(word)), &[index, two]);
            let sum = term.add(Symbol::Binary(Op::Add.on_words(word)), &[base, scaled]);
            let address = term.add(Symbol::Binary(Op::Add.on_words(word)), &[sum, offset]);
            term.add(Symbol::Load(4), &[address])
        })
    };
    let load = cost(&|term, [address, ..]| term.add(Symbol::Load(4), &[address]));
    let comparisons = Op::ALL.iter().copied().filter(|op| op.is_comparison() && (word == 8 || !op.is_wide()));
    Abilities {
        select: comparisons.filter(|&op| selects(op)).collect(),
        multiply_high: binary(Op::MulHigh).is_some(),
        scaled_index: element(crate::ir::layout::ELEMENTS_OFFSET) <= load,
        tail_call_arguments: machine.patterns.has(Duty::TailCall).then_some(machine.target.registers.arguments.len()),
    }
}

/// How many tests for a small constant cost as much as a test of bounds, the load of an entry and the jump to it.
pub fn table_cost(machine: &Machine) -> Option<i32> {
    let (patterns, word) = (&machine.patterns, machine.target.word);
    let jump = patterns.tiles[patterns.duty(Duty::TableJump, &|_| 0)?].cost.0;
    let tiler = Tiler::new(patterns, &[]);
    let branch = |op| {
        let mut term = Term::default();
        let sides = [Symbol::Temp(0), Symbol::Const(10)].map(|leaf| term.add(leaf, &[]));
        let test = term.add(Symbol::Binary(op), &sides);
        term.add(Symbol::Branch, &[test]);
        Some(tiler.cover(&term, STATEMENT, None)?.cost(patterns).0)
    };
    let mut entry = Term::default();
    let leaves = [Symbol::Name(Name::JumpTable(0)), Symbol::Temp(0), Symbol::Const(word.ilog2() as i32)];
    let [table, index, shift] = leaves.map(|leaf| entry.add(leaf, &[]));
    let offset = entry.add(Symbol::Binary(Op::Shl.on_words(word)), &[index, shift]);
    let address = entry.add(Symbol::Binary(Op::Add.on_words(word)), &[table, offset]);
    entry.add(Symbol::Load(word as u8), &[address]);
    let whole = branch(Op::Geu)? + tiler.cover(&entry, REGISTER, None)?.cost(patterns).0 + jump;
    Some(whole.div_ceil(branch(Op::Eq)?.max(1)).clamp(1, 1 << 20) as i32)
}
