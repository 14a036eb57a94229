//! Strength reduction: an element's address steps along with the counter that indexes it.

use rustc_hash::FxHashMap;

use super::addresses::{definitions, displaced, element};
use super::flatten::Appender;
use super::{Optimiser, unroll};
use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, Conversion, Exit, Exp, Op, Phi, Procedure, Tree, Ty};
use crate::rules::induction::Facts;

/// An address of the form `base + (index << shift)`.
struct Element {
    base: Exp,
    shift: i32,
}

/// The block with the loop's only backward edge.
fn latch(flow: &Flow, header: Block) -> Option<Block> {
    if let [_, latch] = flow.predecessors[header][..] { Some(latch) } else { None }
}

fn facts(procedure: &Procedure, flow: &Flow, optimiser: Optimiser) -> (Facts, FxHashMap<Temp, Element>) {
    let (mut facts, mut elements) =
        (Facts { outer_loop: flow.outer_facts(), ..Facts::default() }, FxHashMap::default());
    let definitions = definitions(procedure);
    let definition = |exp: Exp| definitions[exp.temp()?];
    for (id, block) in procedure.blocks.iter_enumerated() {
        let Some(header) = flow.innermost[id] else { continue };
        let latch = latch(flow, header);
        for (phi, latch) in block.phis.iter().zip(latch.filter(|_| id == header).into_iter().cycle()) {
            let stepped = definition(phi.argument(latch)).and_then(displaced);
            facts.carried_sum.extend(stepped.and_then(|(from, step)| Some((phi.result, header, from.temp()?, step))));
        }
        facts
            .loop_collects
            .extend(block.body.iter().any(|stm| optimiser.effects.is_safepoint(&stm.action)).then_some((header,)));
        if !optimiser.abilities.scaled_index {
            let results =
                block.phis.iter().map(|phi| phi.result).chain(block.body.iter().filter_map(|stm| stm.action.result()));
            facts
                .defined_in
                .extend(results.filter(|&temp| procedure.temps[temp].ty == Ty::Ref).map(|temp| (temp, header)));
        }
        for stm in block.body.iter().filter(|_| latch.is_some_and(|latch| flow.dominates(id, latch))) {
            let Some((address, Tree::Inside(base @ Exp::Temp(object), mut index))) = procedure.computation(&stm.action)
            else {
                continue;
            };
            let mut shift = 0;
            if let Some(Tree::Binary(Op::Shl | Op::Shl64, scaled, Exp::Const(bits))) = definition(index) {
                (index, shift) = (scaled, bits);
            }
            if let Some(Tree::Convert(Conversion::Widen, narrow)) = definition(index) {
                index = narrow;
            }
            facts.element_each_turn.extend(index.temp().map(|index| (address, header, object, index)));
            elements.insert(address, Element { base, shift });
        }
        if let Exit::Branch(test, [again, _]) = block.exit
            && let Some(counter) = block
                .phis
                .iter()
                .find(|phi| again == id && latch == Some(id) && test.op == Op::Ne && phi.argument(id) == test.left)
            && !block
                .body
                .iter()
                .map(|stm| stm.action.result())
                .chain(block.phis.iter().map(|phi| Some(phi.result)))
                .any(|temp| temp.map(Exp::Temp) == Some(test.right))
        {
            let is_plain = block.body.iter().all(|stm| matches!(stm.action, Action::Move(..) | Action::Store(..)));
            facts.one_block_loop.extend(is_plain.then_some((id, counter.result, block.body.len() as i32)));
        }
    }
    (facts, elements)
}

/// Reduces and unrolls. Gives whether anything changed. New blocks come after those that `flow` knows.
pub fn improve(procedure: &mut Procedure, flow: &Flow, optimiser: Optimiser) -> Result<bool> {
    let (facts, elements) = facts(procedure, flow, optimiser);
    if facts.element_each_turn.is_empty() && facts.one_block_loop.is_empty() {
        return Ok(false);
    }
    let derived = optimiser.rules.derive(facts)?;
    let mut stepping = FxHashMap::default();
    for &(address, header, counter, step) in &derived.stepping_address {
        if let (Some(element), Some(latch)) = (elements.get(&address), latch(flow, header)) {
            let blocks = [flow.preheader(header), header, latch];
            stepping.extend(
                reduce(procedure, blocks, element, counter, step, optimiser.tables.word)
                    .map(|pointer| (address, pointer)),
            );
        }
    }
    procedure.map_leaves(|leaf| {
        leaf.temp().and_then(|temp| stepping.get(&temp)).map_or(leaf, |&pointer| Exp::Temp(pointer))
    });
    for &(header, counter) in &derived.unroll {
        unroll::unroll(procedure, flow.preheader(header), header, counter, optimiser.tables.word);
    }
    Ok(!stepping.is_empty() || !derived.unroll.is_empty())
}

fn reduce(
    procedure: &mut Procedure,
    [preheader, header, latch]: [Block; 3],
    address: &Element,
    counter: Temp,
    step: i32,
    word: i32,
) -> Option<Temp> {
    let start = procedure.blocks[header].phis.iter().find(|phi| phi.result == counter)?.argument(preheader);
    let pointer = procedure.temp(Ty::Word);
    let mut append = |block: Block, make: &dyn Fn(&mut Appender) -> Exp| {
        let (mut body, site) = (std::mem::take(&mut procedure.blocks[block].body), procedure.blocks[block].exit_site);
        let value = make(&mut Appender { procedure, body: &mut body, site });
        procedure.blocks[block].body = body;
        (block, value)
    };
    let first = append(preheader, &|appender| element(appender, address.base, start, address.shift, word));
    let stride = Tree::Binary(Op::Add.on_words(word), Exp::Temp(pointer), Exp::Const(step << address.shift));
    let next = append(latch, &|appender| appender.compute(stride, Ty::Word));
    procedure.blocks[header].phis.push(Phi { result: pointer, arguments: vec![first, next] });
    Some(pointer)
}
