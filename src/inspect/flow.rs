//! `dump cfg`: the control-flow graph that instructions are selected from.

use index_vec::{IndexVec, index_vec};

use super::dot;
use super::subject::Compiled;
use crate::base::ids::Block;
use crate::ir::Exit;

/// What the rules say of a block.
pub fn remarks(compiled: &Compiled, block: Block) -> String {
    let note = &compiled.lowered.notes[block];
    let place = |header| if header == block { "loop header".into() } else { format!("in loop {header}") };
    let remarks =
        [Some(format!("weight {}", note.weight)), note.innermost.map(place), note.cold.then(|| "cold".into())];
    remarks.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn statements(compiled: &Compiled, block: Block) -> impl Iterator<Item = String> {
    (0..=compiled.lowered.procedure.blocks[block].body.len()).map(move |at| compiled.statement(block, at).0)
}

pub fn text(compiled: &Compiled) -> String {
    let procedure = &compiled.lowered.procedure;
    let mut predecessors: IndexVec<Block, Vec<Block>> = index_vec![Vec::new(); procedure.blocks.len()];
    procedure.edges().for_each(|(from, to)| predecessors[to].push(from));
    let list = |word: &str, blocks: &[Block]| {
        let names: String = blocks.iter().map(|block| format!(" {block}")).collect();
        if blocks.is_empty() { names } else { format!("; {word}{names}") }
    };
    let mut text = format!("function {}\n", compiled.name());
    for (id, block) in procedure.blocks.iter_enumerated() {
        let (from, to) = (list("from", &predecessors[id]), list("to", block.exit.successors()));
        text += &format!("{id}: {}{from}{to}\n", remarks(compiled, id));
        text.extend(statements(compiled, id).map(|statement| format!("    {statement}\n")));
    }
    text
}

pub fn graph(compiled: &Compiled) -> Vec<String> {
    let (function, mut lines) = (compiled.function, Vec::new());
    for (id, block) in compiled.lowered.procedure.blocks.iter_enumerated() {
        let body: String = statements(compiled, id).map(|statement| statement + "\n").collect();
        let label = dot::quote(&format!("{id}: {}\n{body}", remarks(compiled, id)));
        let style = if compiled.lowered.notes[id].cold { ", style=dashed" } else { "" };
        lines.push(format!("{function}_{id} [shape=box, label={label}{style}]"));
        let sides = matches!(block.exit, Exit::Branch(..)).then_some([" [label=true]", " [label=false]"]);
        for (side, to) in block.exit.successors().iter().enumerate() {
            lines.push(format!("{function}_{id} -> {function}_{to}{}", sides.map_or("", |labels| labels[side])));
        }
    }
    lines
}
