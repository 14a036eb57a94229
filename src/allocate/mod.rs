//! Register allocation: iterated register coalescing on the facts that the rules derive, then frames and stack maps.

mod colour;
mod crowding;
pub mod facts;
mod frame;
mod graph;
mod roots;
mod shrink_wrap;
mod spill;

use index_vec::{IndexVec, index_vec};

pub use frame::Frame;
pub use roots::{Location, StackMap};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{CodeBlock, Instruction, Value};
use crate::code::{Code, SlotId};
use crate::machine::registers::Register;
use crate::machine::target::Target;
use crate::rules::Rules;
use spill::Spiller;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// No instruction mentions the value.
    Nowhere,
    Register(Register),
    Slot(SlotId),
    /// A constant that is computed again at each use.
    Remade,
}

#[derive(Debug)]
pub struct Allocated {
    /// With spill code. Every value that it mentions has a register.
    pub code: Code,
    pub homes: IndexVec<Value, Home>,
    pub frame: Frame,
    /// By rising instruction number.
    pub maps: Vec<StackMap>,
    /// The code before any spilling, if it was asked for.
    pub before: Option<Code>,
}

impl Allocated {
    pub fn register(&self, value: Value) -> Register {
        if let Home::Register(register) = self.homes[value] {
            register
        } else {
            unreachable!("{value} has no register")
        }
    }

    /// The roots of a call, if it is a safepoint.
    pub fn roots(&self, call: Instruction) -> Option<&[Location]> {
        self.maps.binary_search_by_key(&call, |map| map.call).ok().map(|at| &self.maps[at].roots[..])
    }
}

/// Values and the blocks that they are live after.
pub type LiveOut = Vec<(Value, CodeBlock)>;

pub fn allocate(mut code: Code, target: &Target, rules: Rules, keep_before: bool) -> Result<Allocated> {
    let mut costs = None;
    let crowded = crowding::excess(&code, rules, &mut costs)?;
    let mut excluded: IndexVec<Value, bool> = index_vec![false; code.values.len()];
    // The stack maps need the liveness of a spilled reference.
    crowded.iter().for_each(|&value| excluded[value] = !code.values[value].is_reference);
    let mut live_out = rules.derive(facts::liveness(&code, &excluded))?.live_out;
    if crowded.is_empty() {
        shrink_wrap::split_values(&mut code, &mut live_out);
        costs = None;
    } else {
        code.frame_everywhere();
    }
    let instrs = code.blocks.iter_mut().flat_map(|block| &mut block.instrs);
    instrs.enumerate().for_each(|(number, instr)| instr.id = Instruction::new(number));
    let before = keep_before.then(|| code.clone());
    let root_facts = facts::roots(&code, &live_out);

    let mut spiller = Spiller::default();
    let mut spilled: Vec<_> = crowded.into_iter().map(|value| vec![value]).collect();
    let registers = loop {
        spiller.spill(&mut code, spilled, &mut live_out, rules)?;
        let interference = rules.derive(facts::interference(&code, &live_out))?;
        let barred = shrink_wrap::barred(&code);
        match colour::colour(&code, target, &interference, &barred, rules, &mut costs)? {
            Ok(registers) => break registers,
            // A spill outside the frame has no slot, and may not be needed once every register is open.
            Err(classes) if classes.iter().flatten().any(|value| barred.contains(value)) => {
                code.frame_everywhere();
                spilled = Vec::new();
            }
            Err(classes) if classes.iter().any(Vec::is_empty) => return Err(too_few_registers(target).into()),
            Err(classes) => spilled = classes,
        }
    };
    let (homes, slots) = spiller.finish(&mut code, registers);
    let frame = Frame::new(&mut code, &homes, slots, target);
    let maps = roots::stack_maps(root_facts, &code, &homes, &frame, rules)?;
    Ok(Allocated { code, homes, frame, maps, before })
}

fn too_few_registers(target: &Target) -> Diagnostic {
    let message =
        format!("target `{}` has too few free registers for the operands of one of its instructions", target.name);
    Diagnostic::failure(message).help("allocate more registers, or pass fewer arguments in them")
}
