//! Letting the paths that make no call run without a frame.
//!
//! The rules choose the blocks that need the frame. Values are split where it opens, so that those outside it
//! can stay in registers that need no saving.

use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::LiveOut;
use crate::base::ids::Value;
use crate::code::{Code, Instr, Role};

fn values_in(code: &Code, framed: bool) -> FxHashSet<Value> {
    let instrs = code.blocks.iter().filter(|block| block.framed == framed).flat_map(|block| &block.instrs);
    instrs
        .flat_map(|instr| instr.defs.iter().chain(&instr.uses))
        .copied()
        .filter(|&value| code.register(value).is_none())
        .collect()
}

fn is_wrapped(code: &Code) -> bool {
    code.blocks.iter().skip(1).any(|block| block.opens_frame)
}

/// The values that may not take a register that has to be saved.
pub fn barred(code: &Code) -> FxHashSet<Value> {
    if is_wrapped(code) { values_in(code, false) } else { FxHashSet::default() }
}

pub fn split_values(code: &mut Code, live_out: &mut LiveOut) {
    if !is_wrapped(code) {
        return;
    }
    let mut shared: Vec<_> = values_in(code, false).intersection(&values_in(code, true)).copied().collect();
    shared.sort_unstable();
    let twin = |value: Value| (value, code.values.push(code.values[value]));
    let twins: FxHashMap<_, _> = shared.into_iter().map(twin).collect();
    for instr in code.blocks.iter_mut().filter(|block| block.framed).flat_map(|block| &mut block.instrs) {
        instr
            .defs
            .iter_mut()
            .chain(&mut instr.uses)
            .for_each(|value| *value = twins.get(value).copied().unwrap_or(*value));
    }
    let openings: Vec<_> = code.edges().filter(|&(_, to)| code.blocks[to].opens_frame).collect();
    for (from, to) in openings {
        let arriving =
            live_out.iter().filter(|&&(_, block)| block == from).filter_map(|(value, _)| twins.get_key_value(value));
        let mut arriving: Vec<_> = arriving.collect();
        arriving.sort_unstable();
        let copies = arriving.into_iter().map(|(&value, &twin)| Instr::new(Role::Copy, &[twin], &[value], code.site));
        code.blocks[to].instrs.splice(0..0, copies);
    }
    for (value, _) in live_out.iter_mut().filter(|&&mut (_, block)| code.blocks[block].framed) {
        *value = twins.get(value).copied().unwrap_or(*value);
    }
}
