//! Machine code: the instructions that selection chose, over values that allocation gives homes to.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use crate::base::ids::{CodeBlock, Function, Instruction, Site, Value, Variable};
use crate::ir::{Callee, Cause, Name, Thresholds};
use crate::machine::registers::{Register, RegisterSet, View};
use crate::machine::tile::TileId;

/// A piece of an instruction's text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Text(String),
    Break,
    /// By position in [`Instr::defs`].
    Def(usize, View),
    /// By position in [`Instr::uses`].
    Use(usize, View),
    Name(Name),
    Target,
    Here,
}

/// A tile's template with its operand tiles and constants written in. Its lines always stay together.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Form {
    pub pieces: Vec<Piece>,
    /// Whether the first of the definitions is a result. The others are scratch.
    pub has_result: bool,
    /// Whether the result is written before the last operand is read.
    pub early_result: bool,
    pub loads: bool,
    pub stores: bool,
    /// Whether it reads the stack pointer.
    pub addresses_frame: bool,
    pub latency: u8,
    /// The tile, then the operand tiles inside it.
    pub tiles: SmallVec<[TileId; 4]>,
}

index_vec::define_index_type! {
    /// A word of the frame for spilled values.
    pub struct SlotId = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Spill(SlotId),
    /// An argument that came on the stack, by position among those.
    Incoming(usize),
}

/// The words at a [`Name::JumpTable`].
#[derive(Debug, PartialEq, Eq)]
pub struct Table {
    pub number: u32,
    /// Positions among the successors of the block that jumps.
    pub entries: Vec<u32>,
}

#[derive(Clone, Debug)]
pub enum Role {
    /// Defines the registers that carry arguments.
    Entry,
    Copy,
    Plain(Arc<Form>),
    /// Computes a spilled constant again.
    Remake(Arc<Form>),
    /// Branches to the report of a run-time error.
    Check(Arc<Form>, Cause),
    /// Branches to the block's first successor.
    Branch(Arc<Form>),
    /// Goes to an address that was loaded from the table.
    Table(Arc<Table>),
    Call {
        callee: Callee,
        clobbers: RegisterSet,
        safepoint: bool,
    },
    TailCall(Callee),
    Return,
    Spill(Slot),
    Reload(Slot),
}

impl Role {
    pub fn form(&self) -> Option<&Arc<Form>> {
        match self {
            Self::Plain(form) | Self::Remake(form) | Self::Check(form, _) | Self::Branch(form) => Some(form),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Instr {
    pub role: Role,
    pub defs: SmallVec<[Value; 4]>,
    pub uses: SmallVec<[Value; 4]>,
    pub site: Site,
    /// Spill code has the number of the instruction that it serves.
    pub id: Instruction,
    /// Whether it may fault if it runs before the checks that precede it.
    pub guarded: bool,
    /// Whether control goes to the address in its last operand. The callee of such a call is the dispatcher that it
    /// stands for.
    pub is_indirect: bool,
}

impl Instr {
    pub fn new(role: Role, defs: &[Value], uses: &[Value], site: Site) -> Self {
        Self {
            role,
            defs: defs.into(),
            uses: uses.into(),
            site,
            id: Instruction::new(0),
            guarded: false,
            is_indirect: false,
        }
    }

    /// The operands that a transfer of control hands on, and the address that it follows if it has one.
    pub fn passed_and_followed(&self) -> (&[Value], &[Value]) {
        self.uses.split_at(self.uses.len() - usize::from(self.is_indirect))
    }

    /// Whether definition `position` is scratch: written at any time and dead afterwards.
    pub fn is_scratch(&self, position: usize) -> bool {
        self.role.form().is_some_and(|form| position > 0 || !form.has_result)
    }

    /// The form, if the instruction computes the same value wherever it stands.
    pub fn constant_form(&self) -> Option<&Arc<Form>> {
        match &self.role {
            Role::Plain(form) if self.uses.is_empty() && self.defs.len() == 1 && form.has_result && !form.loads => {
                Some(form)
            }
            _ => None,
        }
    }
}

/// A loop, as its first and last block. Its blocks are numbered together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoopSpan {
    pub first: CodeBlock,
    pub last: CodeBlock,
    pub outer: Option<CodeBlock>,
}

#[derive(Clone, Debug, Default)]
pub struct MachineBlock {
    pub instrs: Vec<Instr>,
    /// A branch's target comes first. Unless a table chooses, control goes on to the last one, by a jump if need be.
    pub successors: SmallVec<[CodeBlock; 2]>,
    /// How often it runs, in proportion to the others.
    pub weight: i32,
    /// Cold blocks are written after the others.
    pub cold: bool,
    /// The first block of the innermost loop that holds it.
    pub innermost: Option<CodeBlock>,
    /// Whether the frame exists while it runs.
    pub framed: bool,
    /// Whether it starts with the prologue.
    pub opens_frame: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ValueInfo {
    pub is_reference: bool,
    pub variable: Option<Variable>,
    /// It carries a phi's argument to the phi.
    pub joins: bool,
    /// For a value that lives only around one instruction: the spilled value that it stands for.
    pub stands_for: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Code {
    pub function: Function,
    pub site: Site,
    pub thresholds: Thresholds,
    /// How many of the first values are the machine's registers.
    pub registers: usize,
    pub values: IndexVec<Value, ValueInfo>,
    /// Every edge goes to a later block, except back to the first block of a loop.
    pub blocks: IndexVec<CodeBlock, MachineBlock>,
    pub loops: Vec<LoopSpan>,
    /// Bytes at the bottom of the frame, for outgoing arguments and escaping variables.
    pub fixed_bytes: i32,
    /// The offsets of the escaping variables that hold references.
    pub escaping_references: Vec<i32>,
    /// The registers that it must give back as it found them.
    pub preserved: RegisterSet,
    /// Whether it saves all of those, for the collector.
    pub saves_all: bool,
}

pub fn value_of(register: Register) -> Value {
    Value::new(register.index())
}

impl Code {
    pub fn register(&self, value: Value) -> Option<Register> {
        (value.index() < self.registers).then(|| Register::new(value.index()))
    }

    pub fn instrs(&self) -> impl Iterator<Item = (CodeBlock, &Instr)> {
        self.blocks.iter_enumerated().flat_map(|(id, block)| block.instrs.iter().map(move |instr| (id, instr)))
    }

    pub fn edges(&self) -> impl Iterator<Item = (CodeBlock, CodeBlock)> {
        self.blocks.iter_enumerated().flat_map(|(from, block)| block.successors.iter().map(move |&to| (from, to)))
    }

    /// For each value that is assigned once, and a constant at that, the instruction that makes it.
    pub fn constants(&self) -> IndexVec<Value, Option<Arc<Form>>> {
        let mut forms: IndexVec<Value, Option<Option<&Arc<Form>>>> = index_vec![None; self.values.len()];
        for (_, instr) in self.instrs() {
            for &value in &instr.defs {
                forms[value] =
                    Some(instr.constant_form().filter(|_| forms[value].is_none() && self.register(value).is_none()));
            }
        }
        forms.into_iter().map(|form| form.flatten().cloned()).collect()
    }

    /// Makes the frame at the entry.
    pub fn frame_everywhere(&mut self) {
        for (id, block) in self.blocks.iter_mut_enumerated() {
            (block.framed, block.opens_frame) = (true, id == 0);
        }
    }
}
