//! Indexing and making arrays.

use super::ast::{Node, TypeName};
use super::checker::{Checker, INVALID, Typed};
use super::types::type_error;
use super::wording::lacks;
use crate::base::diagnostic::Kind;
use crate::base::ids::{Expression, Type, Variable};
use crate::base::source::Span;
use crate::semantic::*;

impl<'a> Checker<'a> {
    pub fn index(&mut self, array: Node, index: Node, span: Span) -> Typed {
        let (array, index) = (self.expression(array), self.typed(index, INT, "an index"));
        let ty = self.type_of(array);
        match self.element_of(ty) {
            Some(STRING) => self.fail(lacks(Kind::Type, "strings", span)),
            Some(element) => (ExpressionKind::Index(array, index), element),
            None if ty == UNKNOWN => INVALID,
            None => self.fail(type_error("only an array can be indexed", self.span_of(array), self.this_is(ty))),
        }
    }

    /// Java evaluates every length, and then checks every length, before it makes anything (section 15.10.2).
    pub fn new_array(&mut self, ty: TypeName<'a>, lengths: &[Node], span: Span) -> Typed {
        let ty = self.resolve(ty);
        let lengths: Vec<_> = lengths.iter().map(|&length| self.typed(length, INT, "the length of an array")).collect();
        match lengths[..] {
            _ if ty == UNKNOWN => return INVALID,
            [length] => return self.filled(ty, length, span),
            _ => {}
        }
        let (mut items, mut variables) = (Vec::new(), Vec::new());
        for length in lengths {
            let variable = self.new_variable("length", self.span_of(length), INT, VariableKind::Local);
            items.push(self.declare(variable, length, span));
            variables.push(variable);
        }
        items.extend(variables[1..].iter().map(|&length| self.fail_if_negative(ty, length, span)));
        items.push(self.nested(ty, &variables, span));
        (ExpressionKind::Sequence(items), ty)
    }

    fn filled(&mut self, ty: Type, length: Expression, span: Span) -> Typed {
        let fill = self.default_value(self.element_of(ty).unwrap_or(UNKNOWN), span);
        (ExpressionKind::Array { length, fill }, ty)
    }

    /// An array with no rows would never try the length of one, so this makes an array of that length.
    fn fail_if_negative(&mut self, ty: Type, length: Variable, span: Span) -> Expression {
        let test = ExpressionKind::Binary(Operator::Less, self.read(length, span), self.int(0, span));
        let (test, length) = (self.add((test, BOOLEAN), span), self.read(length, span));
        let failure = self.filled(ty, length, span);
        let failure = self.add(failure, span);
        let failure = self.discard(failure);
        self.add((ExpressionKind::If(test, failure, None), UNIT), span)
    }

    /// `(var rows := ty[n] of nil; for row := 0 to n - 1 do rows[row] := ...; rows)`, where `n` is the first length.
    fn nested(&mut self, ty: Type, lengths: &[Variable], span: Span) -> Expression {
        let length = self.read(lengths[0], span);
        let array = self.filled(ty, length, span);
        let array = self.add(array, span);
        let Some(element) = self.element_of(ty).filter(|_| lengths.len() > 1) else { return array };
        let rows = self.new_variable("rows", span, ty, VariableKind::Local);
        let counter = self.new_variable("row", span, INT, VariableKind::Counter);
        let (declaration, low) = (self.declare(rows, array, span), self.int(0, span));
        let high = ExpressionKind::Binary(Operator::Subtract, self.read(lengths[0], span), self.int(1, span));
        let high = self.add((high, INT), span);
        let place = ExpressionKind::Index(self.read(rows, span), self.read(counter, span));
        let assign =
            ExpressionKind::Assign(self.add((place, element), span), self.nested(element, &lengths[1..], span));
        let body = self.add((assign, UNIT), span);
        let fill = self.add((ExpressionKind::For { counter, low, high, body }, UNIT), span);
        let items = vec![declaration, fill, self.read(rows, span)];
        self.add((ExpressionKind::Sequence(items), ty), span)
    }
}
