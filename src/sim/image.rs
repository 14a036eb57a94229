//! An assembled program: decoded instructions, static data, and where both lie in the address space.

use index_vec::IndexVec;

use super::error::AssemblyError;

pub(super) const TEXT_START: u32 = 0x0040_0000;
/// The data segment begins with 64 KiB around `$gp`, which only `.extern` allocates from.
pub(super) const SEGMENT_START: u32 = 0x1000_0000;
pub(super) const GLOBAL_POINTER: u32 = 0x1000_8000;
pub(super) const DATA_START: u32 = 0x1001_0000;
pub(super) const STACK_POINTER: u32 = 0x7fff_eff8;
pub(super) const STACK_END: u32 = 0x8000_0000;

/// SPIM's start-up code comes first in the text segment.
pub(super) const START_UP_LENGTH: usize = 9;
/// The place in the start-up code that `main` returns to.
pub(super) const AFTER_MAIN: Position = Position::from_raw_unchecked(6);

index_vec::define_index_type! {
    /// An instruction's place in the text segment.
    pub(super) struct Position = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

impl Position {
    pub(super) fn address(self) -> u32 {
        TEXT_START + 4 * self.raw()
    }

    /// An address that is unaligned or below the text segment gives a position past the end of any program.
    pub(super) fn at(address: u32) -> Self {
        Self::from_raw(address.wrapping_sub(TEXT_START).rotate_right(2))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Register(pub u8);

impl Register {
    pub const ZERO: Self = Self(0);
    pub const AT: Self = Self(1);
    pub const V0: Self = Self(2);
    pub const A0: Self = Self(4);
    pub const A1: Self = Self(5);
    pub const A2: Self = Self(6);
    pub const GP: Self = Self(28);
    pub const SP: Self = Self(29);
    pub const RA: Self = Self(31);
    /// Takes the writes to `$zero`, so that the simulator never has to test for them.
    pub const DISCARD: Self = Self(32);
}

/// What an [`Instruction`] does.
///
/// The second operand of arithmetic is `t + constant`. One of the two is always zero, so a single opcode serves both
/// the register form and the immediate form.
#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Opcode {
    Add, Addu, Sub, Subu, And, Or, Xor, Nor, Slt, Sltu, Sll, Srl, Sra, Rotr, Mul,
    Movn, Movz, Clz, Clo, Seb, Seh, Wsbh,
    /// The constant is the position of the field, plus 256 times its width.
    Ext, Ins,
    Mult, Multu, Madd, Maddu, Msub, Msubu, Div, Divu, Mfhi, Mflo, Mthi, Mtlo,
    /// The address is `s + constant`. Loads write `d`; stores, `lwl` and `lwr` read `t`.
    Lb, Lbu, Lh, Lhu, Lw, Lwl, Lwr, Sb, Sh, Sw, Swl, Swr,
    /// The constant is the target's [`Position`].
    Beq, Bne, Bltz, Blez, Bgtz, Bgez, Bltzal, Bgezal, J, Jal,
    Jr, Jalr,
    Teq, Tne, Tlt, Tltu, Tge, Tgeu, Break, Syscall,
    /// Stands for SPIM's start-up code.
    StartUp,
}

/// One machine instruction, which reads `s` and `t` and writes `d`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub opcode: Opcode,
    pub d: Register,
    pub s: Register,
    pub t: Register,
    pub constant: u32,
}

/// A program that is ready to run.
#[derive(Debug)]
pub struct Image {
    pub(super) text: IndexVec<Position, Instruction>,
    /// The line of assembly behind each instruction.
    pub(super) lines: IndexVec<Position, u32>,
    pub(super) data: Vec<u8>,
    pub(super) entry: Position,
    pub(super) beyond_spim: Option<AssemblyError>,
}

impl Image {
    /// The least `-stext` that SPIM needs, which counts its own start-up code.
    pub fn text_bytes(&self) -> u64 {
        4 * self.text.len() as u64
    }

    /// The least `-sdata` that SPIM needs, which counts the 64 KiB below `.data`.
    pub fn data_bytes(&self) -> u64 {
        u64::from(DATA_START - SEGMENT_START) + self.data.len().next_multiple_of(8) as u64
    }

    /// The first line that runs here but not on SPIM 8.0: a release 2 instruction, or `.word label+offset`.
    pub fn beyond_spim(&self) -> Option<&AssemblyError> {
        self.beyond_spim.as_ref()
    }
}
