//! Stack maps, from the roots that the rules derive.

use index_vec::IndexVec;

use super::frame::Frame;
use super::home::Home;
use crate::base::diagnostic::Result;
use crate::base::ids::{Instruction, Value};
use crate::code::{Code, Slot, value_of};
use crate::machine::registers::Register;
use crate::rules::{Rules, roots::Facts};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Location {
    Register(Register),
    /// An offset from the stack pointer.
    Frame(i32),
}

/// Where the live references are while a call that may collect is under way.
#[derive(Clone, Debug)]
pub struct StackMap {
    pub call: Instruction,
    /// Sorted.
    pub roots: Vec<Location>,
}

pub fn stack_maps(
    facts: Option<Facts>,
    code: &Code,
    homes: &IndexVec<Value, Home>,
    frame: &Frame,
    rules: Rules,
) -> Result<Vec<StackMap>> {
    let Some(mut facts) = facts else { return Ok(Vec::new()) };
    for (value, home) in homes.iter_enumerated().filter(|&(value, _)| code.values[value].is_reference) {
        match *home {
            Home::Register(register) => facts.in_register.push((value, value_of(register))),
            Home::Slot(slot) => facts.in_slot.push((value, frame.offset(Slot::Spill(slot), true))),
            Home::Nowhere | Home::Remade => {}
        }
    }
    let mut maps: Vec<_> = facts.safepoint.iter().map(|&(call, ..)| StackMap { call, roots: Vec::new() }).collect();
    let derived = rules.derive(facts)?;
    let in_registers = derived
        .root_register
        .into_iter()
        .filter_map(|(call, value)| Some((call, Location::Register(code.register(value)?))));
    for (call, location) in
        in_registers.chain(derived.root_slot.into_iter().map(|(call, offset)| (call, Location::Frame(offset))))
    {
        if let Ok(at) = maps.binary_search_by_key(&call, |map| map.call) {
            maps[at].roots.push(location);
        }
    }
    Ok(maps)
}
