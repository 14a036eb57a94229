//! What the optimiser may ask of a machine, found by trying its patterns.

use super::term::Term;
use super::tiler::Tiler;
use crate::ir::{Abilities, Op};
use crate::machine::Machine;
use crate::machine::nonterminal::REGISTER;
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
