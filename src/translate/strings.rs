//! String comparison, and strings of one byte.
//!
//! Tiger has no character type, so programs spell a character `substring(s, i, 1)`, `chr(i)` or `"a"`. When
//! optimising, such a string stays a byte for as long as it can.

use super::builder::Builder;
use super::place::length_of;
use crate::base::ids::{Expression, Function};
use crate::ir::{BYTES, Cause, Cell, Conversion, Exp, Name, Op, Place, Test, Ty, layout};
use crate::semantic::ExpressionKind as Kind;

impl Builder<'_, '_> {
    pub fn byte_at(&mut self, string: Exp, index: Exp) -> Exp {
        self.load(Place { index: Some(index), ..Place::new(BYTES, Cell::Byte, string, layout::ELEMENTS_OFFSET) })
    }

    /// The static string for a byte.
    pub fn byte_string(&mut self, byte: Exp) -> Exp {
        if let Some(byte) = byte.constant().and_then(|byte| u8::try_from(byte).ok()) {
            return self.shared.literal(&[byte]);
        }
        let byte = self.convert(Conversion::Widen, byte);
        let offset = self.word_binary(Op::Shl, byte, Exp::Const(layout::BYTE_STRING_SHIFT));
        self.binary(Op::Add.on_words(self.word()), Exp::Name(Name::ByteStrings), offset, Ty::Ref)
    }

    fn calls_for_one_byte(&self, callee: Function, arguments: &[Expression]) -> bool {
        match *arguments {
            [_] => callee == self.shared.runtime("chr"),
            [_, _, count] => callee == self.shared.runtime("substring") && matches!(self.kind(count), Kind::Int(1)),
            _ => false,
        }
    }

    fn is_one_byte(&self, expression: Expression) -> bool {
        match self.kind(expression) {
            Kind::String(bytes) => bytes.len() == 1,
            Kind::Call(callee, arguments) => self.calls_for_one_byte(*callee, arguments),
            _ => false,
        }
    }

    /// The byte of a string for which [`Self::is_one_byte`] holds.
    fn only_byte(&mut self, expression: Expression) -> Exp {
        let outer = std::mem::replace(&mut self.site, self.program.expressions[expression].site);
        let byte = match self.kind(expression) {
            Kind::String(bytes) => Exp::Const(bytes[0].into()),
            Kind::Call(_, arguments) => self.byte_from_call(arguments),
            _ => unreachable!("only literals and calls are known to have one byte"),
        };
        self.site = outer;
        byte
    }

    fn byte_from_call(&mut self, arguments: &[Expression]) -> Exp {
        if let [string, index, _] = *arguments {
            let (string, index) = self.pair(string, index);
            let (string, index) = (self.leaf(string, Ty::Ref), self.leaf(index, Ty::Int));
            let length = self.load(length_of(string));
            self.check(Test::new(Op::Ltu, index, length), Cause::Substring);
            let byte = self.byte_at(string, index);
            self.pin(byte, Ty::Int)
        } else {
            let byte = self.value(arguments[0]);
            let byte = self.pin(byte, Ty::Int);
            self.check_byte(byte);
            byte
        }
    }

    /// The value of a library call that makes or takes a one-byte string, or `None` with nothing emitted.
    pub fn short_string_call(&mut self, callee: Function, arguments: &[Expression]) -> Option<Exp> {
        if !self.optimising() {
            None
        } else if self.calls_for_one_byte(callee, arguments) {
            let byte = self.byte_from_call(arguments);
            Some(self.byte_string(byte))
        } else if callee == self.shared.runtime("ord") && self.is_one_byte(arguments[0]) {
            Some(self.only_byte(arguments[0]))
        } else {
            None
        }
    }

    pub fn compare_strings(&mut self, op: Op, left: Expression, right: Expression) -> Test {
        if self.optimising() && self.is_one_byte(left) && self.is_one_byte(right) {
            return Test::new(op, self.only_byte(left), self.only_byte(right));
        }
        let is_short =
            |side| self.is_one_byte(side) || matches!(self.kind(side), Kind::String(bytes) if bytes.is_empty());
        let by_address = self.optimising() && (is_short(left) || is_short(right));
        let (left, right) = self.pair(left, right);
        match op {
            Op::Eq | Op::Ne if by_address => Test::new(op.on_words(self.word()), left, right),
            Op::Eq | Op::Ne => Test::new(op.negated(), self.call_runtime("streq", vec![left, right]), Exp::Const(0)),
            _ => Test::new(op, self.call_runtime("strcmp", vec![left, right]), Exp::Const(0)),
        }
    }
}
