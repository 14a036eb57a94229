//! All that an instruction reads and writes. Scheduling, delay slots and peephole rules ask nothing else.
//!
//! Flags and reserved scratch registers are left out: they never live from one template to the next, and a
//! template's lines stay together.

use std::ops::BitOr;

use crate::allocate::{Allocated, Location};
use crate::base::ids::{CodeBlock, Value};
use crate::code::{Instr, Role};
use crate::machine::registers::{Register, RegisterSet, Registers};

/// What a piece of assembly is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    /// A label, a directive, a jump, or the padding of a delay slot.
    Nothing,
    /// An instruction of the allocated code, by its position in a block.
    Instr(CodeBlock, usize),
    Save(Register),
    Restore(Register),
    /// Makes or leaves the frame.
    Adjust,
    CheckStack,
    /// Reports a run-time error.
    Trap,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Places {
    pub registers: RegisterSet,
    pub stack_pointer: bool,
    /// The heap, the globals and the frame.
    pub memory: bool,
}

impl Places {
    const NONE: Self = Self { registers: RegisterSet::EMPTY, stack_pointer: false, memory: false };
    const STACK_POINTER: Self = Self { stack_pointer: true, ..Self::NONE };
    const MEMORY: Self = Self { memory: true, ..Self::NONE };

    pub fn of(registers: impl IntoIterator<Item = Register>) -> Self {
        Self { registers: registers.into_iter().collect(), ..Self::NONE }
    }

    pub fn overlaps(self, other: Self) -> bool {
        !(self.registers & other.registers).is_empty()
            || self.stack_pointer && other.stack_pointer
            || self.memory && other.memory
    }
}

impl BitOr for Places {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self {
            registers: self.registers | other.registers,
            stack_pointer: self.stack_pointer || other.stack_pointer,
            memory: self.memory || other.memory,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Access {
    pub reads: Places,
    pub writes: Places,
    /// The registers that the callee, the collector or the caller reads once control has gone there, which is after
    /// any delay slot. They read the stack pointer and memory too.
    pub passes: RegisterSet,
    /// The registers that the callee may change.
    pub clobbers: RegisterSet,
    /// Whether it may fault if it runs ahead of a check or a branch.
    pub guarded: bool,
}

impl Access {
    pub fn of(deed: Deed, allocated: &Allocated, registers: &Registers) -> Self {
        match deed {
            Deed::Nothing => Self::default(),
            Deed::Instr(block, position) => {
                Self::of_instr(&allocated.code.blocks[block].instrs[position], allocated, registers)
            }
            Deed::Save(register) => Self::plain(Places::of([register]) | Places::STACK_POINTER, Places::MEMORY),
            Deed::Restore(register) => Self::plain(Places::STACK_POINTER | Places::MEMORY, Places::of([register])),
            // Nothing is kept below the stack pointer, so moving it is a write of the frame.
            Deed::Adjust => Self::plain(Places::STACK_POINTER, Places::STACK_POINTER | Places::MEMORY),
            Deed::CheckStack => Self::plain(Places::STACK_POINTER, Places::NONE),
            Deed::Trap => {
                let (call, arguments) = (Self::call(registers), registers.carrying(2));
                Self { writes: call.writes | Places::of(arguments.iter()), passes: arguments, ..call }
            }
        }
    }

    fn of_instr(instr: &Instr, allocated: &Allocated, registers: &Registers) -> Self {
        let homes = |values: &[Value]| Places::of(values.iter().map(|&value| allocated.register(value)));
        let (defs, uses) = (homes(&instr.defs), homes(&instr.uses));
        // An address is read before any delay slot, and arguments after it.
        let transfer = |access: Self, more: RegisterSet| {
            let (passed, followed) = instr.passed_and_followed();
            Self { reads: access.reads | homes(followed), passes: homes(passed).registers | more, ..access }
        };
        match &instr.role {
            Role::Entry => Self::default(),
            Role::Copy | Role::Table(_) => Self::plain(uses, defs),
            Role::Plain(form) | Role::Remake(form) | Role::Check(form, _) | Role::Branch(form) => Self {
                reads: Places { stack_pointer: form.addresses_frame, memory: form.loads, ..uses },
                writes: Places { memory: form.stores, ..defs },
                guarded: instr.guarded,
                ..Self::default()
            },
            Role::Spill(_) => Self::plain(uses | Places::STACK_POINTER, Places::MEMORY),
            Role::Reload(_) => Self::plain(Places::STACK_POINTER | Places::MEMORY, defs),
            &Role::Call { clobbers, .. } => {
                let roots = allocated.roots(instr.id).into_iter().flatten().filter_map(|root| match *root {
                    Location::Register(register) => Some(register),
                    Location::Frame(_) => None,
                });
                transfer(Self { clobbers, ..Self::call(registers) }, roots.collect())
            }
            Role::Return | Role::TailCall(_) => {
                let address = Self::return_address(registers);
                let writes = Places { stack_pointer: address.stack_pointer, ..Places::NONE };
                transfer(Self::plain(address, writes), allocated.code.preserved)
            }
        }
    }

    fn plain(reads: Places, writes: Places) -> Self {
        Self { reads, writes, ..Self::default() }
    }

    /// What holds the return address: the link register, or else the top of the stack.
    fn return_address(registers: &Registers) -> Places {
        registers.link.map_or(Places::STACK_POINTER | Places::MEMORY, |link| Places::of([link]))
    }

    fn call(registers: &Registers) -> Self {
        let address = Self::return_address(registers);
        Self::plain(Places { stack_pointer: address.stack_pointer, ..Places::NONE }, address)
    }

    /// Whether the two must keep their order.
    pub fn conflicts(&self, other: &Self) -> bool {
        self.writes.overlaps(other.reads | other.writes) || self.reads.overlaps(other.writes)
    }

    /// The access of this and then `next`.
    pub fn then(self, next: Self) -> Self {
        let unwritten = Places { registers: next.reads.registers - self.writes.registers, ..next.reads };
        Self {
            reads: self.reads | unwritten,
            writes: self.writes | next.writes,
            passes: self.passes | next.passes,
            clobbers: self.clobbers | next.clobbers,
            guarded: self.guarded || next.guarded,
        }
    }
}
