//! What the `placement` group says of each block: how hot it is, and whether it needs the frame.

use index_vec::{IndexVec, index_vec};

use super::lowered::Note;
use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Function};
use crate::ir::{Action, ENTRY, Exit, Exp, Name, Procedure, Tables};
use crate::rules::{Rules, placement::Facts};

/// Also adds a block for the prologue on each edge into the frame that needs one.
pub fn notes(
    procedure: &mut Procedure,
    flow: &Flow,
    tables: &Tables,
    optimise: bool,
    rules: Rules,
) -> Result<IndexVec<Block, Note>> {
    let derived = rules.derive(facts(procedure, flow, tables, optimise))?;
    let mut notes: IndexVec<Block, Note> = index_vec![Note { weight: 1, ..Note::default() }; procedure.blocks.len()];
    notes.iter_mut().zip(&flow.innermost).for_each(|(note, &innermost)| note.innermost = innermost);
    derived.weight.into_iter().for_each(|(block, weight)| notes[block].weight = weight);
    derived.cold.into_iter().filter(|&(block,)| block != ENTRY).for_each(|(block,)| notes[block].cold = true);
    derived.framed.into_iter().for_each(|(block,)| notes[block].framed = true);
    let preheader = |block, header| flow.in_loop(block, header).then(|| flow.preheader(header));
    derived.constant_home.into_iter().for_each(|(block, header)| notes[block].constant_home = preheader(block, header));
    derived
        .long_constant_home
        .into_iter()
        .for_each(|(block, header)| notes[block].long_constant_home = preheader(block, header));
    notes[ENTRY].opens_frame = notes[ENTRY].framed;
    let openings: Vec<_> = procedure.edges().filter(|&(from, to)| !notes[from].framed && notes[to].framed).collect();
    for (from, to) in openings {
        if flow.predecessors[to].len() == 1 {
            notes[to].opens_frame = true;
        } else {
            procedure.split_edge(from, to);
            let (weight, cold) = (notes[from].weight, notes[from].cold || notes[to].cold);
            notes.push(Note { weight, cold, framed: true, opens_frame: true, ..Note::default() });
        }
    }
    Ok(notes)
}

fn facts(procedure: &Procedure, flow: &Flow, tables: &Tables, optimise: bool) -> Facts {
    let mut facts = Facts {
        edge: procedure.edges().collect(),
        idom: flow.idom_facts(),
        innermost_loop: flow.innermost_facts(),
        outer_loop: flow.outer_facts(),
        loop_depth: flow
            .depth
            .iter_enumerated()
            .filter(|&(_, &depth)| depth > 0)
            .map(|(block, &depth)| (block, depth as i32))
            .collect(),
        entry_block: vec![(ENTRY,)],
        optimising: Vec::from_iter(optimise.then_some(())),
        tiny_thresholds: tables.thresholds.fact(),
        ..Facts::default()
    };
    for (id, block) in procedure.blocks.iter_enumerated() {
        facts.rare_block.extend((id != ENTRY && (block.rare || block.exit == Exit::Unreachable)).then_some((id,)));
        let keeps_registers = |function: Function| tables.signatures[function].keeps_registers;
        let is_call = |action: &Action| matches!(action, Action::Call(_, call) if !call.callee.function().is_some_and(keeps_registers));
        facts.makes_call.extend(block.body.iter().any(|stm| is_call(&stm.action)).then_some((id,)));
    }
    let mut addresses_frame = !procedure.frames.is_empty() || tables.signatures[procedure.function].keeps_registers;
    if tables.signatures[procedure.function].in_runtime {
        procedure.all_leaves(|leaf| addresses_frame |= leaf == Exp::Name(Name::StackPointer));
    }
    facts.addresses_frame.extend(addresses_frame.then_some(()));
    facts
}
