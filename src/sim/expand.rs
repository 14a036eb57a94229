//! Turns a mnemonic and its operands into the machine instructions that SPIM 8.0 makes of them.
//!
//! Some expansions are longer than they need be (`li` of -1 takes two instructions, `seq` four). They are kept, since
//! code size, branch distances, instruction counts and the fate of `$at` must all agree with SPIM's.

use std::ops::RangeInclusive;

use super::assembler::{Assembler, Hole, split_for_access};
use super::image::Opcode::{self, *};
use super::image::{DATA_START, GLOBAL_POINTER, Register, SEGMENT_START};
use super::mnemonic::{Form, Order};
use super::scanner::{Address, Operand, Refusal};

const ZERO: Register = Register::ZERO;
const AT: Register = Register::AT;
const SIGNED: RangeInclusive<i32> = -0x8000..=0x7fff;
const UNSIGNED: RangeInclusive<i32> = 0..=0xffff;
const DISTANCE: RangeInclusive<i32> = 0..=31;
const UPPER_HALF: u32 = 0xffff_0000;
const LOWER_HALF: u32 = 0x0000_ffff;

/// The last operand of an operation.
#[derive(Clone, Copy)]
enum Source {
    Register(Register),
    Constant(u32),
}

impl<'a> Assembler<'a> {
    pub(super) fn expand(&mut self, name: &str, form: Form, operands: &[Operand<'a>]) -> Result<(), Refusal> {
        use Operand::{Number as N, Register as R};
        if matches!(form, Form::Shift(Rotr) | Form::Unary(Seb | Seh | Wsbh) | Form::BitField(_)) {
            self.note_beyond_spim(name);
        }
        match (form, operands) {
            (Form::Arithmetic(op), &[R(d), R(s), x]) => self.arithmetic(op, d, s, source(x)?),
            (Form::Arithmetic(op), &[R(d), N(k)]) => self.arithmetic(op, d, d, Source::Constant(k)),
            (Form::Immediate(op), &[R(d), R(s), N(k)] | &[R(d @ s), N(k)]) => {
                self.with_constant(op, d, s, within(k, if matches!(op, And | Or | Xor) { UNSIGNED } else { SIGNED })?);
            }
            (Form::Shift(op), &[R(d), R(s), N(k)]) => self.with_constant(op, d, s, within(k, DISTANCE)?),
            (Form::Shift(op) | Form::ThreeRegisters(op), &[R(d), R(s), R(t)]) => self.with_registers(op, d, s, t),
            (Form::Rotate(toward, back), &[R(d), R(s), x]) => self.rotate(toward, back, d, s, source(x)?)?,
            (Form::Unary(op), &[R(d), R(s)]) => self.with_registers(op, d, s, ZERO),
            (Form::FromZero(op), &[R(d), R(t)]) => self.with_registers(op, d, ZERO, t),
            (Form::Abs, &[R(d), R(s)]) => {
                if d != s {
                    self.with_registers(Addu, d, ZERO, s);
                }
                self.skip(Bgez, s, ZERO, 1);
                self.with_registers(Sub, d, ZERO, s);
            }
            (Form::BitField(op), &[R(d), R(s), N(first), N(width)]) => {
                let room = 32 - within(first, DISTANCE)? as i32;
                self.with_constant(op, d, s, first | within(width, 1..=room)? << 8);
            }
            (Form::Accumulate(op) | Form::Trap(op) | Form::Divide(op, Mflo), &[R(s), R(t)])
            | (Form::Divide(op, Mflo), &[R(ZERO), R(s), R(t)]) => self.with_registers(op, ZERO, s, t),
            (Form::Divide(op, fetch), &[R(d), R(s), x]) => self.divide(op, fetch, d, s, source(x)?)?,
            (Form::CheckedMultiply(op), &[R(d), R(s), x]) => self.checked_multiply(op, d, s, source(x)?),
            (Form::ReadAccumulator(op), &[R(d)]) => self.with_registers(op, d, ZERO, ZERO),
            (Form::WriteAccumulator(op), &[R(s)]) => self.with_registers(op, ZERO, s, ZERO),
            (Form::SetEqual(when_equal), &[R(d), R(s), x]) => {
                let t = self.in_register(source(x)?);
                self.set_unless(Beq, d, s, t, !when_equal);
                self.load_constant(d, when_equal.into());
            }
            (Form::SetOrdered(order, less), &[R(d), R(s), x]) => {
                let t = self.in_register(source(x)?);
                if order != Order::Greater {
                    self.set_unless(Bne, d, s, t, true);
                }
                let (smaller, larger) = if order == Order::AtMost { (s, t) } else { (t, s) };
                self.with_registers(less, d, smaller, larger);
            }
            (Form::Lui, &[R(d), N(k)]) => self.load_constant(d, within(k, UNSIGNED)? << 16),
            (Form::Li, &[R(d), N(k)]) => self.load_constant(d, k),
            (Form::La, &[R(d), x]) => self.load_address(d, address(x)?),
            (Form::Load(op), &[R(d), x]) => self.access(op, d, d, address(x)?)?,
            (Form::Store(op), &[R(t), x]) => self.access(op, ZERO, t, address(x)?)?,
            (Form::LoadUnaligned, &[R(d), x]) => self.access_unaligned(Lwl, Lwr, d, d, address(x)?)?,
            (Form::StoreUnaligned, &[R(t), x]) => self.access_unaligned(Swl, Swr, ZERO, t, address(x)?)?,
            (Form::BranchEqual(op), &[R(s), x, to]) => {
                let t = self.in_register(source(x)?);
                self.branch(op, s, t, label(to)?);
            }
            (Form::BranchOrdered(order, less), &[R(s), x, to]) => {
                self.branch_ordered(order, less, s, source(x)?, label(to)?)?;
            }
            (Form::BranchZero(op), &[R(s), to]) => self.branch(op, s, ZERO, label(to)?),
            (Form::BranchAlways(op), &[to]) => self.branch(op, ZERO, ZERO, label(to)?),
            (Form::Jump(_, op), &[R(s)]) => self.with_registers(op, Register::RA, s, ZERO),
            (Form::Jump(_, Jalr), &[R(d), R(s)]) => self.with_registers(Jalr, d, s, ZERO),
            (Form::Jump(op, _), &[to]) => {
                let at = self.emit(op, Register::RA, ZERO, ZERO, 0);
                self.refer(label(to)?, 0, Hole::Jump(at));
            }
            (Form::TrapImmediate(op), &[R(s), N(k)]) => self.with_constant(op, ZERO, s, within(k, SIGNED)?),
            (Form::Break, &[N(_)]) => self.bare(Break),
            (Form::Bare(op), []) => self.bare(op),
            _ => return Err(format!("`{name}` does not take these operands")),
        }
        Ok(())
    }

    fn bare(&mut self, op: Opcode) {
        self.emit(op, ZERO, ZERO, ZERO, 0);
    }

    fn with_registers(&mut self, op: Opcode, d: Register, s: Register, t: Register) {
        self.emit(op, d, s, t, 0);
    }

    fn with_constant(&mut self, op: Opcode, d: Register, s: Register, constant: u32) {
        self.emit(op, d, s, ZERO, constant);
    }

    fn load_constant(&mut self, d: Register, value: u32) {
        if value & UPPER_HALF == 0 || value & LOWER_HALF == 0 {
            self.with_constant(Addu, d, ZERO, value);
        } else {
            self.with_constant(Addu, AT, ZERO, value & UPPER_HALF);
            self.with_constant(Or, d, AT, value & LOWER_HALF);
        }
    }

    fn in_register(&mut self, source: Source) -> Register {
        match source {
            Source::Register(register) => register,
            Source::Constant(0) => ZERO,
            Source::Constant(value) => {
                self.load_constant(AT, value);
                AT
            }
        }
    }

    fn arithmetic(&mut self, op: Opcode, d: Register, s: Register, source: Source) {
        match (op, source) {
            (Sub, Source::Constant(k)) => self.arithmetic(Add, d, s, Source::Constant(k.wrapping_neg())),
            (Subu, Source::Constant(k)) => self.arithmetic(Addu, d, s, Source::Constant(k.wrapping_neg())),
            (Add | Addu | Slt | Sltu, Source::Constant(k)) if fits(k, SIGNED) => self.with_constant(op, d, s, k),
            (And | Or | Xor, Source::Constant(k)) if fits(k, UNSIGNED) => self.with_constant(op, d, s, k),
            (Mul, Source::Constant(k)) => {
                self.load_constant(AT, k);
                self.with_registers(op, d, s, AT);
            }
            _ => {
                let t = self.in_register(source);
                self.with_registers(op, d, s, t);
            }
        }
    }

    fn rotate(&mut self, toward: Opcode, back: Opcode, d: Register, s: Register, by: Source) -> Result<(), Refusal> {
        match by {
            Source::Register(t) => {
                self.with_registers(Subu, AT, ZERO, t);
                self.with_registers(back, AT, s, AT);
                self.with_registers(toward, d, s, t);
            }
            Source::Constant(k) => {
                self.with_constant(back, AT, s, 32 - within(k, DISTANCE)?);
                self.with_constant(toward, d, s, k);
            }
        }
        self.with_registers(Or, d, d, AT);
        Ok(())
    }

    fn divide(&mut self, op: Opcode, fetch: Opcode, d: Register, s: Register, by: Source) -> Result<(), Refusal> {
        match by {
            Source::Constant(0) => return Err("division by the constant zero".into()),
            Source::Constant(_) => {}
            Source::Register(t) => self.break_unless(Bne, t, ZERO),
        }
        let t = self.in_register(by);
        self.with_registers(op, ZERO, s, t);
        self.with_registers(fetch, d, ZERO, ZERO);
        Ok(())
    }

    fn checked_multiply(&mut self, op: Opcode, d: Register, s: Register, by: Source) {
        if matches!(by, Source::Constant(0)) {
            return self.load_constant(d, 0);
        }
        let t = self.in_register(by);
        self.with_registers(op, ZERO, s, t);
        self.with_registers(Mfhi, AT, ZERO, ZERO);
        if op == Mult {
            self.with_registers(Mflo, d, ZERO, ZERO);
            self.with_constant(Sra, d, d, 31);
        }
        self.break_unless(Beq, AT, if op == Mult { d } else { ZERO });
        self.with_registers(Mflo, d, ZERO, ZERO);
    }

    /// Branches over the next `count` instructions.
    fn skip(&mut self, op: Opcode, s: Register, t: Register, count: u32) {
        self.emit(op, ZERO, s, t, self.image.text.next_idx().raw() + 1 + count);
    }

    fn break_unless(&mut self, op: Opcode, s: Register, t: Register) {
        self.skip(op, s, t, 1);
        self.bare(Break);
    }

    /// Runs the instruction that comes next if `op` holds, and otherwise sets `d` to `value` in its place.
    fn set_unless(&mut self, op: Opcode, d: Register, s: Register, t: Register, value: bool) {
        self.skip(op, s, t, 2);
        self.load_constant(d, value.into());
        self.skip(Beq, ZERO, ZERO, 1);
    }

    fn branch(&mut self, op: Opcode, s: Register, t: Register, label: &'a str) {
        let at = self.emit(op, Register::RA, s, t, 0);
        self.refer(label, 0, Hole::Branch(at));
    }

    fn branch_ordered(
        &mut self,
        order: Order,
        less: Opcode,
        s: Register,
        x: Source,
        to: &'a str,
    ) -> Result<(), Refusal> {
        let when_less = match (order, x) {
            (Order::Less | Order::AtLeast, _) => {
                self.arithmetic(less, AT, s, x);
                order == Order::Less
            }
            (_, Source::Register(t)) => {
                self.with_registers(less, AT, t, s);
                order == Order::Greater
            }
            (_, Source::Constant(k)) if less == Slt => {
                let next = (k as i32).checked_add(1).ok_or("SPIM turns this comparison with 2147483647 around")?;
                self.arithmetic(less, AT, s, Source::Constant(next as u32));
                order == Order::AtMost
            }
            (_, Source::Constant(k)) => {
                self.load_constant(AT, k);
                if order == Order::AtMost {
                    self.branch(Beq, s, AT, to);
                } else {
                    self.skip(Beq, s, AT, 2);
                }
                self.with_registers(less, AT, s, AT);
                order == Order::AtMost
            }
        };
        self.branch(if when_less { Bne } else { Beq }, AT, ZERO, to);
        Ok(())
    }

    /// The value of `label+offset`, unless the label comes later. SPIM has shorter forms only for such addresses.
    fn known(&self, address: Address) -> Option<u32> {
        let start = address.label.map_or(Some(0), |label| self.labels.get(label).copied())?;
        Some(start.wrapping_add(address.offset))
    }

    fn load_address(&mut self, d: Register, address: Address<'a>) {
        let value = match (address.label, address.base) {
            (None, Some(base)) => return self.arithmetic(Add, d, base, Source::Constant(address.offset)),
            (_, Some(_)) => AT,
            (_, None) => d,
        };
        if let Some(known) = self.known(address) {
            self.load_constant(value, known);
        } else if let Some(label) = address.label {
            let upper = self.emit(Addu, AT, ZERO, ZERO, 0);
            let lower = self.emit(Or, value, AT, ZERO, 0);
            self.refer(label, address.offset, Hole::Bits(upper, UPPER_HALF));
            self.refer(label, address.offset, Hole::Bits(lower, LOWER_HALF));
        }
        if let Some(base) = address.base {
            self.with_registers(Add, d, base, AT);
        }
    }

    fn access(&mut self, op: Opcode, d: Register, t: Register, address: Address<'a>) -> Result<(), Refusal> {
        let Address { label, offset, base } = address;
        match (label, base, self.known(address)) {
            (None, ..) if fits(offset, SIGNED) => _ = self.emit(op, d, base.unwrap_or(ZERO), t, offset),
            (None, ..) if fits(offset, UNSIGNED) => {
                return Err(format!("SPIM would take the offset {offset} as {}", offset as i16));
            }
            (Some(_), None, Some(external @ SEGMENT_START..DATA_START)) => {
                self.emit(op, d, Register::GP, t, external.wrapping_sub(GLOBAL_POINTER));
            }
            _ => {
                let (high, low) = split_for_access(offset);
                let upper = self.emit(Addu, AT, ZERO, ZERO, high);
                if let Some(base) = base.filter(|&base| base != ZERO) {
                    self.with_registers(Addu, AT, AT, base);
                }
                let lower = self.emit(op, d, AT, t, low);
                if let Some(label) = label {
                    self.refer(label, offset, Hole::Access(upper, lower));
                }
            }
        }
        Ok(())
    }

    fn access_unaligned(
        &mut self,
        left: Opcode,
        right: Opcode,
        d: Register,
        t: Register,
        address: Address<'a>,
    ) -> Result<(), Refusal> {
        self.access(left, d, t, Address { offset: address.offset.wrapping_add(3), ..address })?;
        self.access(right, d, t, address)
    }
}

fn fits(value: u32, range: RangeInclusive<i32>) -> bool {
    range.contains(&(value as i32))
}

fn within(value: u32, range: RangeInclusive<i32>) -> Result<u32, Refusal> {
    let refusal = || format!("{} is out of range: this takes {} to {}", value as i32, range.start(), range.end());
    fits(value, range.clone()).then_some(value).ok_or_else(refusal)
}

fn source(operand: Operand) -> Result<Source, Refusal> {
    match operand {
        Operand::Register(register) => Ok(Source::Register(register)),
        Operand::Number(value) => Ok(Source::Constant(value)),
        Operand::Address(_) => Err("expected a register or a number, found an address".into()),
    }
}

fn address(operand: Operand) -> Result<Address, Refusal> {
    match operand {
        Operand::Address(address) => Ok(address),
        Operand::Number(offset) => Ok(Address { label: None, offset, base: None }),
        Operand::Register(_) => Err("expected an address, found a register without parentheses".into()),
    }
}

fn label(operand: Operand<'_>) -> Result<&str, Refusal> {
    match operand {
        Operand::Address(Address { label: Some(label), offset: 0, base: None }) => Ok(label),
        _ => Err("expected a label as the last operand".into()),
    }
}
