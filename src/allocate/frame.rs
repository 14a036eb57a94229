//! The layout of a frame. From the stack pointer up: outgoing arguments, escaping variables, spill slots, saved
//! registers, the return address, and then the arguments that came on the stack.

use index_vec::IndexVec;

use super::home::Home;
use crate::base::ids::Value;
use crate::code::{Code, Role, Slot};
use crate::ir::layout::align;
use crate::machine::registers::{Register, RegisterSet};
use crate::machine::target::Target;

#[derive(Clone, Debug)]
pub struct Frame {
    /// How far the prologue lowers the stack pointer.
    pub size: i32,
    /// What a call adds to that by pushing its return address.
    pub pushed: i32,
    /// The saved registers and their offsets, without the link register.
    pub saved: Vec<(Register, i32)>,
    /// The link register, if it has to be saved.
    pub link: Option<Register>,
    pub return_address: i32,
    slots_start: i32,
    word: i32,
}

impl Frame {
    /// Lays the frame out, and opens it at the entry if code outside it turns out to need it.
    pub fn new(code: &mut Code, homes: &IndexVec<Value, Home>, slots: usize, target: &Target) -> Self {
        let (word, registers) = (target.word, &target.registers);
        let mut written = if code.saves_all { registers.all } else { RegisterSet::default() };
        let (mut calls, mut needed_outside) = (false, false);
        let register = |&value: &Value| if let Home::Register(register) = homes[value] { Some(register) } else { None };
        for (block, instr) in code.instrs() {
            let mut changed: RegisterSet = instr.defs.iter().filter_map(register).collect();
            if let Role::Call { clobbers, .. } = instr.role {
                (changed, calls) = (changed | clobbers, true);
            }
            written |= changed;
            let uses_frame = matches!(instr.role, Role::Spill(_)) || !(changed & code.preserved).is_empty();
            needed_outside |= uses_frame && !code.blocks[block].framed;
        }
        if needed_outside {
            code.frame_everywhere();
        }
        let saves_start = code.fixed_bytes + slots as i32 * word;
        let saved: Vec<_> = (written & code.preserved).iter().zip((saves_start..).step_by(word as usize)).collect();
        let used = saves_start + saved.len() as i32 * word;
        let link = registers.link.filter(|_| calls);
        let pushed = if registers.link.is_none() { word } else { 0 };
        let needed = used + if link.is_some() { word } else { 0 };
        let size = if needed == 0 && !calls { 0 } else { align(needed + pushed, target.stack_align) - pushed };
        let return_address = if link.is_some() { used } else { size };
        Self { size, pushed, saved, link, return_address, slots_start: code.fixed_bytes, word }
    }

    /// A slot's offset from the stack pointer, in a block that has or has not the frame.
    pub fn offset(&self, slot: Slot, framed: bool) -> i32 {
        match slot {
            Slot::Spill(slot) => self.slots_start + slot.index() as i32 * self.word,
            Slot::Incoming(position) => {
                (if framed { self.size } else { 0 }) + self.pushed + position as i32 * self.word
            }
        }
    }
}
