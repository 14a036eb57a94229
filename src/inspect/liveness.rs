//! What the allocator's rules derive for one function, laid along its instructions.

use index_vec::{IndexVec, index_vec};

use super::subject::Compiled;
use crate::allocate::{LiveOut, facts};
use crate::base::diagnostic::Result;
use crate::base::ids::{CodeBlock, Instruction, Value};
use crate::code::Code;
use crate::datalog::rows::Rows;
use crate::driver::Session;

/// Interference takes about a step for each instruction and each value that is live there. The allocator spills
/// before it derives a graph that costs more than this, so such a function is shown after spilling.
const MOST_WORK: usize = 1_500_000;

pub struct Liveness<'a> {
    pub code: &'a Code,
    pub is_after_spilling: bool,
    pub values: IndexVec<Value, Life>,
    /// Sorted, with the lower value first.
    pub interferes: Vec<(Value, Value)>,
    /// The references that each call that may collect must keep, sorted.
    pub live_references: Vec<(Instruction, Value)>,
}

#[derive(Clone, Default)]
pub struct Life {
    /// Whether an instruction reads or writes the value.
    pub is_mentioned: bool,
    /// From one moment until just before another, counted through the function with three to an instruction.
    pub ranges: Vec<(usize, usize)>,
    pub spill_cost: Option<u32>,
    /// The most registers that a call may change while the value is live.
    pub clobbered: i32,
}

/// A relation of the run that has just ended. A user's rule file may have left it out.
fn recorded(session: &Session, name: &str) -> Option<Rows> {
    let mut tables = session.engine.take_recordings().pop()?.tables.into_iter();
    let wanted = session.engine.rulebook()?.program().relation(name)?;
    tables.find(|(relation, _)| *relation == wanted).map(|(_, rows)| rows)
}

impl<'a> Liveness<'a> {
    pub fn new(compiled: &Compiled<'a>) -> Result<Self> {
        let session = compiled.subject.session;
        let rules = session.engine.for_function(compiled.function);
        let live_out_of = |code: &Code| -> Result<LiveOut> {
            Ok(rules.derive(facts::liveness(code, &index_vec![false; code.values.len()]))?.live_out)
        };
        let mut code = compiled.allocated.before.as_ref().expect("the stages were kept");
        let mut live_out = live_out_of(code)?;
        let mut live_references = Vec::new();
        if let Some(facts) = facts::roots(code, &live_out) {
            rules.derive(facts)?;
            let rows = recorded(session, "live_reference").filter(|rows| rows.arity() == 2);
            let pairs = rows.iter().flat_map(|rows| rows.arrays());
            live_references.extend(pairs.map(|[call, value]| (Instruction::from_raw(call), Value::from_raw(value))));
        }
        let costs = rules.derive(facts::spill_costs(code))?.spill_cost;
        let work: usize = live_out.iter().map(|&(_, block)| code.blocks[block].instrs.len()).sum();
        let is_after_spilling = work > MOST_WORK;
        if is_after_spilling {
            code = &compiled.allocated.code;
            live_out = live_out_of(code)?;
        }
        let derived = rules.derive(facts::interference(code, &live_out))?;

        let mut values = index_vec![Life::default(); code.values.len()];
        for &value in code.instrs().flat_map(|(_, instr)| instr.defs.iter().chain(&instr.uses)) {
            values[value].is_mentioned = true;
        }
        costs.into_iter().for_each(|(value, cost)| values[value].spill_cost = Some(cost as u32));
        for (value, clobbered) in derived.survives_call {
            values[value].clobbered = values[value].clobbered.max(clobbered);
        }
        if let Some(segments) = recorded(session, "segment").filter(|rows| rows.arity() == 4) {
            join_segments(code, &segments, &mut values);
        }
        Ok(Self { code, is_after_spilling, values, interferes: derived.interferes, live_references })
    }

    /// The values that need a home.
    pub fn virtual_values(&self) -> impl Iterator<Item = Value> {
        self.values.indices().filter(|&value| self.values[value].is_mentioned && self.code.register(value).is_none())
    }
}

/// `segments` is sorted by value, block and start.
fn join_segments(code: &Code, segments: &Rows, values: &mut IndexVec<Value, Life>) {
    let mut end = 0;
    let extent = |instructions: usize| {
        let start = end;
        end += 3 * instructions;
        (start, end)
    };
    let extents: IndexVec<CodeBlock, _> = code.blocks.iter().map(|block| block.instrs.len()).map(extent).collect();
    for [value, block, from, to] in segments.arrays() {
        let (start, end) = extents[CodeBlock::from_raw(block)];
        let [from, to] = [from, to].map(|moment| (start + (moment as i32).max(0) as usize).min(end));
        let ranges = &mut values[Value::from_raw(value)].ranges;
        match ranges.last_mut() {
            Some(last) if from <= last.1 => last.1 = last.1.max(to),
            _ => ranges.push((from, to)),
        }
    }
}
