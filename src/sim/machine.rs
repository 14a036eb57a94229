//! Executes an image. There are no delay slots, as in SPIM's default mode.

use std::io::{Read, Write};
use std::ops::{Index, IndexMut};

use super::image::{AFTER_MAIN, GLOBAL_POINTER, Image, Opcode, Position, Register, STACK_POINTER, START_UP_LENGTH};
use super::limits::Limits;
use super::memory::Memory;
use super::system::{Stop, System};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    Exit(i32),
    OutOfSteps,
    /// The message begins with the line of assembly.
    Fault(String),
}

/// Counts of machine instructions, after pseudo-instructions have been expanded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    pub instructions: u64,
    pub loads: u64,
    pub stores: u64,
    pub calls: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub end: End,
    pub stats: Stats,
}

/// Runs a program from `main` until it ends.
pub fn run(
    image: &Image,
    limits: Limits,
    stdin: &mut dyn Read,
    stdout: &mut dyn Write,
    stderr: &mut dyn Write,
) -> Outcome {
    let mut system = System { stdin, stdout, stderr };
    let mut outcome = execute(image, limits.max_steps.unwrap_or(u64::MAX), Memory::new(image, limits), &mut system);
    if let (Err(Stop::Exit(status)), End::Exit(_)) = (system.flush(), &outcome.end) {
        outcome.end = End::Exit(status);
    }
    outcome
}

/// Has room for every value of a byte, so that indexing needs no check.
struct Registers([u32; 256]);

impl Index<Register> for Registers {
    type Output = u32;

    fn index(&self, register: Register) -> &u32 {
        &self.0[usize::from(register.0)]
    }
}

impl IndexMut<Register> for Registers {
    fn index_mut(&mut self, register: Register) -> &mut u32 {
        &mut self.0[usize::from(register.0)]
    }
}

/// HI and LO, which have no value after a division that has no result.
struct Accumulator {
    hi: Option<u32>,
    lo: Option<u32>,
}

impl Accumulator {
    fn holding(value: u64) -> Self {
        Self { hi: Some((value >> 32) as u32), lo: Some(value as u32) }
    }

    fn add(&mut self, term: u64) {
        let sum = self.hi.zip(self.lo).map(|(hi, lo)| (u64::from(hi) << 32 | u64::from(lo)).wrapping_add(term));
        *self = sum.map_or(Self { hi: None, lo: None }, Self::holding);
    }
}

fn signed_product(s: u32, t: u32) -> u64 {
    (i64::from(s as i32) * i64::from(t as i32)) as u64
}

fn unsigned_product(s: u32, t: u32) -> u64 {
    u64::from(s) * u64::from(t)
}

/// The mask and the position of the field of `ext` or `ins`.
fn bit_field(constant: u32) -> (u32, u32) {
    (u32::MAX >> (32 - (constant >> 8)), constant & 31)
}

/// `new` under the mask and `old` elsewhere.
fn merge(old: u32, new: u32, mask: u32) -> u32 {
    old & !mask | new & mask
}

const OVERFLOW: &str = "arithmetic overflow";
const NO_QUOTIENT: &str = "the last division was by zero, or of -2147483648 by -1, and has no result";

/// The state is in local variables, and the whole loop in one function, so that it stays in the host's registers.
fn execute(image: &Image, max_steps: u64, mut memory: Memory, system: &mut System) -> Outcome {
    use Opcode::*;
    let text = image.text.as_slice();
    let mut registers = Registers([0; 256]);
    registers[Register::GP] = GLOBAL_POINTER;
    registers[Register::SP] = STACK_POINTER;
    registers[Register::RA] = AFTER_MAIN.address();
    let mut accumulator = Accumulator::holding(0);
    let mut stats = Stats::default();
    let mut steps_left = max_steps;
    let mut next = image.entry;

    let stop = loop {
        let Some(instruction) = text.get(next) else {
            break Some(Stop::Fault("execution ran past the last instruction".into()));
        };
        if steps_left == 0 {
            break (instruction.opcode == StartUp).then_some(Stop::Exit(0));
        }
        steps_left -= 1;
        next += 1;
        let (d, constant) = (instruction.d, instruction.constant);
        let (s, t) = (registers[instruction.s], registers[instruction.t]);
        let operand = t.wrapping_add(constant);
        let address = s.wrapping_add(constant);

        macro_rules! or_fault {
            ($value:expr, $message:expr) => {
                match $value {
                    Some(value) => value,
                    None => break Some(Stop::Fault($message.into())),
                }
            };
        }
        macro_rules! cell {
            ($counter:ident, $address:expr) => {{
                stats.$counter += 1;
                or_fault!(memory.cell($address), memory.describe_fault($address))
            }};
        }
        macro_rules! branch {
            ($taken:expr) => {
                if $taken {
                    // Without this the host uses a conditional move, and cannot run ahead of the comparison.
                    std::hint::black_box(());
                    next = Position::from_raw(constant);
                }
            };
        }
        macro_rules! trap {
            ($taken:expr) => {
                or_fault!((!$taken).then_some(()), "a trap's condition holds")
            };
        }

        match instruction.opcode {
            Add => registers[d] = or_fault!((s as i32).checked_add(operand as i32), OVERFLOW) as u32,
            Addu => registers[d] = s.wrapping_add(operand),
            Sub => registers[d] = or_fault!((s as i32).checked_sub(t as i32), OVERFLOW) as u32,
            Subu => registers[d] = s.wrapping_sub(t),
            And => registers[d] = s & operand,
            Or => registers[d] = s | operand,
            Xor => registers[d] = s ^ operand,
            Nor => registers[d] = !(s | t),
            Slt => registers[d] = ((s as i32) < operand as i32).into(),
            Sltu => registers[d] = (s < operand).into(),
            Sll => registers[d] = s.wrapping_shl(operand),
            Srl => registers[d] = s.wrapping_shr(operand),
            Sra => registers[d] = (s as i32).wrapping_shr(operand) as u32,
            Rotr => registers[d] = s.rotate_right(operand),
            Mul => {
                accumulator = Accumulator::holding(signed_product(s, t));
                registers[d] = s.wrapping_mul(t);
            }
            Movn => registers[d] = if t != 0 { s } else { registers[d] },
            Movz => registers[d] = if t == 0 { s } else { registers[d] },
            Clz => registers[d] = s.leading_zeros(),
            Clo => registers[d] = s.leading_ones(),
            Seb => registers[d] = s as i8 as u32,
            Seh => registers[d] = s as i16 as u32,
            Wsbh => registers[d] = s.swap_bytes().rotate_left(16),
            Ext => {
                let (mask, first) = bit_field(constant);
                registers[d] = s >> first & mask;
            }
            Ins => {
                let (mask, first) = bit_field(constant);
                registers[d] = merge(registers[d], s << first, mask << first);
            }

            Mult => accumulator = Accumulator::holding(signed_product(s, t)),
            Multu => accumulator = Accumulator::holding(unsigned_product(s, t)),
            Madd => accumulator.add(signed_product(s, t)),
            Maddu => accumulator.add(unsigned_product(s, t)),
            Msub => accumulator.add(signed_product(s, t).wrapping_neg()),
            Msubu => accumulator.add(unsigned_product(s, t).wrapping_neg()),
            Div => {
                accumulator.hi = (s as i32).checked_rem(t as i32).map(i32::cast_unsigned);
                accumulator.lo = (s as i32).checked_div(t as i32).map(i32::cast_unsigned);
            }
            // SPIM skips the unsigned division of these two bit patterns as well.
            Divu if (s, t) == (1 << 31, u32::MAX) => accumulator = Accumulator { hi: None, lo: None },
            Divu => accumulator = Accumulator { hi: s.checked_rem(t), lo: s.checked_div(t) },
            Mfhi => registers[d] = or_fault!(accumulator.hi, NO_QUOTIENT),
            Mflo => registers[d] = or_fault!(accumulator.lo, NO_QUOTIENT),
            Mthi => accumulator.hi = Some(s),
            Mtlo => accumulator.lo = Some(s),

            Lb => registers[d] = i8::from_le_bytes(*cell!(loads, address)) as u32,
            Lbu => registers[d] = u8::from_le_bytes(*cell!(loads, address)).into(),
            Lh => registers[d] = i16::from_le_bytes(*cell!(loads, address)) as u32,
            Lhu => registers[d] = u16::from_le_bytes(*cell!(loads, address)).into(),
            Lw => registers[d] = u32::from_le_bytes(*cell!(loads, address)),
            Lwl => {
                let (word, shift) = (u32::from_le_bytes(*cell!(loads, address & !3)), 24 - address % 4 * 8);
                registers[d] = merge(t, word << shift, u32::MAX << shift);
            }
            Lwr => {
                let (word, shift) = (u32::from_le_bytes(*cell!(loads, address & !3)), address % 4 * 8);
                registers[d] = merge(t, word >> shift, u32::MAX >> shift);
            }
            Sb => *cell!(stores, address) = [t as u8],
            Sh => *cell!(stores, address) = (t as u16).to_le_bytes(),
            Sw => *cell!(stores, address) = t.to_le_bytes(),
            Swl => {
                let (word, shift) = (cell!(stores, address & !3), 24 - address % 4 * 8);
                *word = merge(u32::from_le_bytes(*word), t >> shift, u32::MAX >> shift).to_le_bytes();
            }
            Swr => {
                let (word, shift) = (cell!(stores, address & !3), address % 4 * 8);
                *word = merge(u32::from_le_bytes(*word), t << shift, u32::MAX << shift).to_le_bytes();
            }

            Beq => branch!(s == t),
            Bne => branch!(s != t),
            Bltz => branch!((s as i32) < 0),
            Blez => branch!(s as i32 <= 0),
            Bgtz => branch!(s as i32 > 0),
            Bgez => branch!(s as i32 >= 0),
            Bltzal | Bgezal => {
                let taken = ((s as i32) < 0) == (instruction.opcode == Bltzal);
                registers[d] = next.address();
                stats.calls += u64::from(taken);
                branch!(taken);
            }
            J => next = Position::from_raw(constant),
            Jal => {
                registers[d] = next.address();
                stats.calls += 1;
                next = Position::from_raw(constant);
            }
            Jr => next = or_fault!(landing(s, text.len()), wild_jump(s)),
            Jalr => {
                registers[d] = next.address();
                stats.calls += 1;
                next = or_fault!(landing(s, text.len()), wild_jump(s));
            }

            Teq => trap!(s == operand),
            Tne => trap!(s != operand),
            Tlt => trap!((s as i32) < operand as i32),
            Tltu => trap!(s < operand),
            Tge => trap!(s as i32 >= operand as i32),
            Tgeu => trap!(s >= operand),
            Break => break Some(Stop::Fault("`break`, or the check inside a `div`, `rem` or `mulo`".into())),
            Syscall => {
                let arguments = [Register::A0, Register::A1, Register::A2].map(|register| registers[register]);
                match system.call(&mut memory, registers[Register::V0], arguments) {
                    Ok(result) => registers[Register::V0] = result,
                    Err(stop) => break Some(stop),
                }
            }
            StartUp => {
                // Only the program's own instructions count.
                steps_left += 1;
                break Some(Stop::Exit(0));
            }
        }
    };

    let end = match stop {
        None => End::OutOfSteps,
        Some(Stop::Exit(status)) => End::Exit(status),
        Some(Stop::Fault(message)) => End::Fault(format!("assembly line {}: {message}", image.lines[next - 1])),
    };
    Outcome { end, stats: Stats { instructions: max_steps - steps_left, ..stats } }
}

/// Where a jump through a register goes, if it may go there.
fn landing(address: u32, text_length: usize) -> Option<Position> {
    let position = Position::at(address);
    ((START_UP_LENGTH..text_length).contains(&position.index()) || position == AFTER_MAIN).then_some(position)
}

#[cold]
fn wild_jump(address: u32) -> String {
    format!("a jump to {address:#010x}, which is not an instruction of the program")
}
