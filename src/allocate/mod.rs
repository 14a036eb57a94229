//! Register allocation: iterated register coalescing on the facts that the rules derive, then frames and stack maps.

mod allocated;
mod colour;
mod crowding;
pub mod facts;
mod frame;
mod graph;
mod home;
mod priorities;
mod roots;
mod runs;
mod shrink_wrap;
mod spill;
mod webs;

use index_vec::{IndexVec, index_vec};

pub use allocated::Allocated;
pub use facts::LiveOut;
pub use frame::Frame;
pub use home::Home;
pub use roots::Location;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{Instruction, Value};
use crate::code::Code;
use crate::machine::target::Target;
use crate::rules::{self, Rules};
use priorities::Priorities;
use spill::Spiller;

pub fn allocate(mut code: Code, target: &Target, rules: Rules, keep_before: bool) -> Result<Allocated> {
    let mut priorities = Priorities::new(rules);
    let crowded = crowding::excess(&code, rules, &mut priorities)?;
    let (mut live_out, root_facts) = if crowded.is_empty() {
        let mut live_out = rules.derive(facts::liveness(&code, &index_vec![false; code.values.len()]))?.live_out;
        shrink_wrap::split_values(&mut code, &mut live_out);
        priorities = Priorities::new(rules);
        number(&mut code);
        let root_facts = facts::roots(&code, &live_out);
        (live_out, root_facts)
    } else {
        code.frame_everywhere();
        number(&mut code);
        liveness_in_a_crowd(&code, &crowded, rules)?
    };
    let before = keep_before.then(|| code.clone());

    let mut spiller = Spiller::default();
    let mut spilled = crowded;
    let registers = loop {
        spiller.spill(&mut code, spilled, &mut live_out, rules)?;
        let interference = rules.derive(facts::interference(&code, &live_out))?;
        let barred = shrink_wrap::barred(&code);
        match colour::colour(&code, target, &interference, &barred, &mut priorities)? {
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

fn number(code: &mut Code) {
    let instrs = code.blocks.iter_mut().flat_map(|block| &mut block.instrs);
    instrs.enumerate().for_each(|(number, instr)| instr.id = Instruction::new(number));
}

/// Colouring needs the liveness of the values that stay, and the stack maps that of every reference.
fn liveness_in_a_crowd(
    code: &Code,
    crowded: &[Vec<Value>],
    rules: Rules,
) -> Result<(LiveOut, Option<rules::roots::Facts>)> {
    let mut excluded: IndexVec<Value, bool> = index_vec![false; code.values.len()];
    crowded.iter().flatten().for_each(|&value| excluded[value] = true);
    let mut root_facts = None;
    if crowded.iter().flatten().any(|&value| code.values[value].is_reference) {
        let (joined, others) = (runs::joined(code), code.values.iter().map(|info| !info.is_reference).collect());
        root_facts = facts::roots(&joined, &rules.derive(facts::liveness(&joined, &others))?.live_out);
    }
    let live_out = rules.derive(facts::liveness(code, &excluded))?.live_out;
    let root_facts = root_facts.or_else(|| facts::roots(code, &live_out));
    Ok((live_out, root_facts))
}

fn too_few_registers(target: &Target) -> Diagnostic {
    let message =
        format!("target `{}` has too few free registers for the operands of one of its instructions", target.name);
    Diagnostic::failure(message).help("allocate more registers, or pass fewer arguments in them")
}
