//! The result of allocation.

use index_vec::IndexVec;

use super::frame::Frame;
use super::home::Home;
use super::roots::{Location, StackMap};
use crate::base::ids::{Instruction, Value};
use crate::code::Code;
use crate::machine::registers::Register;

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
