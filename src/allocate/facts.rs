//! The base facts about machine code.
//!
//! Within a block, instruction `i` has three moments: at `3i` it writes its scratch registers and any early
//! result, at `3i + 1` it reads its operands, and at `3i + 2` it writes its result.

use index_vec::{IndexVec, index_vec};

use crate::base::ids::{CodeBlock, Value};
use crate::code::{Code, Instr, Role};
use crate::rules::{extents, interference, liveness, roots, spill_costs, webs};

/// Values and the blocks that they are live after.
pub type LiveOut = Vec<(Value, CodeBlock)>;

pub fn read_moment(position: usize) -> i32 {
    3 * position as i32 + 1
}

fn write_moment(instr: &Instr, position: usize, definition: usize) -> i32 {
    let early = instr.is_scratch(definition) || instr.role.form().is_some_and(|form| form.early_result);
    read_moment(position) + if early { -1 } else { 1 }
}

/// Which values are read in a block before it writes them, and so may live across blocks.
pub fn exposures(code: &Code) -> Vec<(Value, CodeBlock)> {
    let mut seen_in: IndexVec<Value, Option<CodeBlock>> = index_vec![None; code.values.len()];
    let mut exposed = Vec::new();
    for (block, instr) in code.instrs() {
        let first_seen = instr.uses.iter().filter(|&&value| seen_in[value].replace(block) != Some(block));
        exposed.extend(first_seen.map(|&value| (value, block)));
        instr.defs.iter().for_each(|&value| seen_in[value] = Some(block));
    }
    exposed
}

pub fn liveness(code: &Code, excluded: &IndexVec<Value, bool>) -> liveness::Facts {
    let mut facts =
        liveness::Facts { reads_first: exposures(code), code_edge: code.edges().collect(), writes_in: Vec::new() };
    facts.reads_first.retain(|&(value, _)| !excluded[value]);
    let mut last_written: IndexVec<Value, Option<Option<CodeBlock>>> = index_vec![None; code.values.len()];
    facts.reads_first.iter().for_each(|&(value, _)| last_written[value] = Some(None));
    for (block, instr) in code.instrs() {
        for &value in &instr.defs {
            if last_written[value].as_mut().is_some_and(|last| last.replace(block) != Some(block)) {
                facts.writes_in.push((value, block));
            }
        }
    }
    facts
}

#[derive(Default)]
struct Spans {
    span: Vec<(Value, CodeBlock, i32, i32)>,
    last_write: Vec<(Value, CodeBlock, i32)>,
}

/// The stretches from a write, or the start of a block, to the last read of what it wrote.
fn spans(code: &Code, live_out: &LiveOut, wanted: impl Fn(Value) -> bool) -> Spans {
    let mut crosses: IndexVec<Value, bool> = index_vec![false; code.values.len()];
    live_out.iter().for_each(|&(value, _)| crosses[value] = true);
    let mut spans = Spans::default();
    let mut open: IndexVec<Value, Option<(i32, i32)>> = index_vec![None; code.values.len()];
    let mut opened = Vec::new();
    for (id, block) in code.blocks.iter_enumerated() {
        for (position, instr) in block.instrs.iter().enumerate() {
            for &value in instr.uses.iter().filter(|&&value| wanted(value)) {
                opened.extend(open[value].is_none().then_some(value));
                open[value].get_or_insert((-1, -1)).1 = read_moment(position);
            }
            for (definition, &value) in instr.defs.iter().enumerate().filter(|&(_, &value)| wanted(value)) {
                let from = write_moment(instr, position, definition);
                let to = if from < read_moment(position) { read_moment(position) + 2 } else { from };
                match open[value].replace((from, to)) {
                    Some((from, to)) => spans.span.extend((from < to).then_some((value, id, from, to))),
                    None => opened.push(value),
                }
            }
        }
        for value in opened.drain(..) {
            let (from, to) = open[value].take().expect("the value was opened");
            spans.span.extend((from < to).then_some((value, id, from, to)));
            spans.last_write.extend((from >= 0 && crosses[value]).then_some((value, id, from)));
        }
    }
    spans
}

fn writes(code: &Code, wanted: impl Fn(Value) -> bool) -> Vec<(Value, CodeBlock, i32, Value)> {
    let mut writes = Vec::new();
    for (id, block) in code.blocks.iter_enumerated() {
        for (position, instr) in block.instrs.iter().enumerate() {
            for (definition, &value) in instr.defs.iter().enumerate().filter(|&(_, &value)| wanted(value)) {
                let source = if let Role::Copy = instr.role { instr.uses[0] } else { value };
                writes.push((value, id, write_moment(instr, position, definition), source));
            }
        }
    }
    writes
}

pub fn interference(code: &Code, live_out: &LiveOut) -> interference::Facts {
    let Spans { span, last_write } = spans(code, live_out, |_| true);
    let mut clobbers_at = Vec::new();
    for (id, block) in code.blocks.iter_enumerated() {
        for (position, instr) in block.instrs.iter().enumerate() {
            if let Role::Call { clobbers, .. } = instr.role {
                clobbers_at.push((id, read_moment(position) + 1, clobbers.len() as i32));
            }
        }
    }
    interference::Facts { span, last_write, live_out: live_out.clone(), writes_at: writes(code, |_| true), clobbers_at }
}

/// `live_out` has only the values that are in a web.
pub fn webs(code: &Code, live_out: LiveOut, web_of: &IndexVec<Value, Option<Value>>) -> webs::Facts {
    let in_web = |value: Value| web_of[value].is_some();
    let Spans { span, last_write } = spans(code, &live_out, in_web);
    let copy_web = web_of.iter_enumerated().filter_map(|(value, &web)| Some((value, web?))).collect();
    webs::Facts { span, last_write, live_out, copy_web, writes_at: writes(code, in_web) }
}

/// Everything but the homes, which are not known yet. `None` when the code has no safepoint.
pub fn roots(code: &Code, live_out: &LiveOut) -> Option<roots::Facts> {
    let mut safepoint = Vec::new();
    for (id, block) in code.blocks.iter_enumerated() {
        let calls = block
            .instrs
            .iter()
            .enumerate()
            .filter(|(_, instr)| matches!(instr.role, Role::Call { safepoint: true, .. }));
        safepoint.extend(calls.map(|(position, instr)| (instr.id, id, read_moment(position) + 1)));
    }
    let is_reference = |value: Value| code.values[value].is_reference;
    (!safepoint.is_empty()).then(|| {
        let live_out = live_out.iter().copied().filter(|&(value, _)| is_reference(value)).collect();
        let Spans { span, last_write } = spans(code, &live_out, is_reference);
        let escaping_reference = code.escaping_references.iter().map(|&offset| (offset,)).collect();
        roots::Facts { span, last_write, live_out, safepoint, escaping_reference, ..Default::default() }
    })
}

/// For each wanted value and each block that mentions it: how many instructions there read it and write it.
fn mentions(code: &Code, wanted: impl Fn(Value) -> bool) -> Vec<(Value, CodeBlock, i32, i32)> {
    let mut latest: IndexVec<Value, Option<usize>> = index_vec![None; code.values.len()];
    let mut mentions: Vec<(Value, CodeBlock, i32, i32)> = Vec::new();
    for (block, instr) in code.instrs() {
        let operands = instr.uses.iter().map(|&value| (value, 1)).chain(instr.defs.iter().map(|&value| (value, 0)));
        for (value, reads) in operands.filter(|&(value, _)| code.register(value).is_none() && wanted(value)) {
            match latest[value].map(|at| &mut mentions[at]).filter(|mention| mention.1 == block) {
                Some(mention) => (mention.2, mention.3) = (mention.2 + reads, mention.3 + 1 - reads),
                None => {
                    latest[value] = Some(mentions.len());
                    mentions.push((value, block, reads, 1 - reads));
                }
            }
        }
    }
    mentions
}

pub fn spill_costs(code: &Code) -> spill_costs::Facts {
    let constants = code.constants();
    spill_costs::Facts {
        mentions: mentions(code, |value| code.values[value].stands_for.is_none()),
        code_weight: code.blocks.iter_enumerated().map(|(id, block)| (id, block.weight)).collect(),
        remakeable: constants.iter_enumerated().filter(|(_, form)| form.is_some()).map(|(value, _)| (value,)).collect(),
    }
}

pub fn extents(code: &Code, wanted: impl Fn(Value) -> bool) -> extents::Facts {
    let innermost = code.blocks.iter_enumerated().filter_map(|(id, block)| Some((id, block.innermost?)));
    extents::Facts {
        mentions: mentions(code, wanted),
        code_loop: innermost.collect(),
        loop_end: code.loops.iter().map(|span| (span.first, span.last)).collect(),
        outer_code_loop: code.loops.iter().filter_map(|span| Some((span.first, span.outer?))).collect(),
    }
}
