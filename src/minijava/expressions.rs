//! Checking expressions.

use super::ast::{Name, Node, NodeKind, symbol};
use super::checker::{Checker, INVALID, Typed};
use super::names::binding_error;
use super::types::type_error;
use super::wording::lacks;
use crate::base::diagnostic::Kind;
use crate::base::ids::{Expression, Type};
use crate::base::source::Span;
use crate::semantic::*;

impl<'a> Checker<'a> {
    pub fn expression(&mut self, node: Node) -> Expression {
        let (ast, span) = (self.ast, self.ast.span(node));
        let typed = match *ast.kind(node) {
            NodeKind::Int(value) => (ExpressionKind::Int(value), INT),
            NodeKind::Boolean(value) => (ExpressionKind::Int(value.into()), BOOLEAN),
            NodeKind::Null => (ExpressionKind::Nil, NIL),
            NodeKind::This => self.object(|| "`this`".to_owned(), span),
            NodeKind::Name(name) => self.variable(node, name),
            NodeKind::Parenthesised(inner) => {
                let value = self.expression(inner);
                self.meanings.constants[node] = self.constant(node);
                return value;
            }
            NodeKind::Field(object, name) => self.selection(object, name),
            NodeKind::Index(array, index) => self.index(array, index, span),
            NodeKind::Call(receiver, name, ref arguments) => self.call(receiver, name, arguments, span),
            NodeKind::New(class, ref arguments) => self.new_object(class, arguments),
            NodeKind::NewArray(ty, ref lengths) => self.new_array(ty, lengths, span),
            NodeKind::Negate(operand) => self.negate(operand, span),
            NodeKind::Not(operand) => {
                let operand = self.typed(operand, BOOLEAN, "the operand of `!`");
                (self.call_runtime("not", operand), if self.type_of(operand) == BOOLEAN { BOOLEAN } else { UNKNOWN })
            }
            NodeKind::Character(operand) => self.misplaced_cast(operand, span),
            NodeKind::Binary(operator, left, right) => self.binary(operator, left, right, span),
            NodeKind::Assign(place, value) => self.assignment_with_value(place, value, span),
            _ => unreachable!("a statement is no operand"),
        };
        self.meanings.constants[node] = self.constant(node);
        self.add(typed, span)
    }

    pub fn typed(&mut self, node: Node, wanted: Type, what: &str) -> Expression {
        let value = self.expression(node);
        self.require(value, wanted, |_| what.to_owned())
    }

    fn selection(&mut self, object: Node, name: Name<'a>) -> Typed {
        let Some(class) = self.as_class(object) else {
            let object = self.expression(object);
            return self.field(object, name);
        };
        let message = format!("the class {} has no static field {}", self.describe(class), shown(name.text));
        self.fail(binding_error(message, name.span, "a field belongs to an object"))
    }

    fn new_object(&mut self, class: Name<'a>, arguments: &[Node]) -> Typed {
        let ty = self.class_named(class);
        arguments.iter().for_each(|&argument| _ = self.expression(argument));
        if let Some(&first) = arguments.first().filter(|_| ty != UNKNOWN) {
            let message = format!("a new {} takes no arguments", self.describe(ty));
            self.errors.push(type_error(message, self.ast.span(first), "the class has no constructor"));
        }
        (ExpressionKind::New, ty)
    }

    fn negate(&mut self, operand: Node, span: Span) -> Typed {
        if let NodeKind::Int(value) = *self.ast.kind(operand) {
            self.meanings.constants[operand] = Some(value);
            return (ExpressionKind::Int(value.wrapping_neg()), INT);
        }
        let zero = self.int(0, Span { end: span.start + 1, ..span });
        (ExpressionKind::Binary(Operator::Subtract, zero, self.typed(operand, INT, "the operand of `-`")), INT)
    }

    fn misplaced_cast(&mut self, operand: Node, span: Span) -> Typed {
        self.expression(operand);
        self.fail(lacks(Kind::Type, "casts", span).help("the only one is in `System.out.print((char) e)`"))
    }

    fn binary(&mut self, operator: Operator, left: Node, right: Node, span: Span) -> Typed {
        let operands = [self.expression(left), self.expression(right)];
        let kind = ExpressionKind::Binary(operator, operands[0], operands[1]);
        let (wanted, result) = match operator {
            Operator::Equal | Operator::NotEqual => {
                self.check_comparable(operator, operands, span);
                return (kind, BOOLEAN);
            }
            Operator::And | Operator::Or => (BOOLEAN, BOOLEAN),
            Operator::Less | Operator::LessEqual | Operator::Greater | Operator::GreaterEqual => (INT, BOOLEAN),
            _ => (INT, INT),
        };
        for operand in operands {
            self.require(operand, wanted, |_| format!("an operand of `{}`", symbol(operator)));
        }
        (kind, if operands.iter().all(|&operand| self.type_of(operand) == wanted) { result } else { UNKNOWN })
    }

    fn check_comparable(&mut self, operator: Operator, operands: [Expression; 2], span: Span) {
        let [a, b] = operands.map(|operand| self.type_of(operand));
        if a == UNIT || b == UNIT || !self.fits_in_java(a, b) && !self.fits_in_java(b, a) {
            let message =
                format!("`{}` cannot compare {} with {}", symbol(operator), self.describe(a), self.describe(b));
            self.errors.push(type_error(message, span, "the type of one operand must fit that of the other"));
        }
    }

    /// The target and the new value of an assignment.
    pub fn assignment(&mut self, place: Node, value: Node) -> (Expression, Expression) {
        let (target, value) = (self.expression(place), self.expression(value));
        let is_place = matches!(
            self.ast.kind(self.ast.without_parentheses(place)),
            NodeKind::Name(_) | NodeKind::Field(..) | NodeKind::Index(..)
        );
        if let ExpressionKind::Length(_) = self.program.expressions[target].kind {
            self.errors.push(type_error(
                "the length of an array cannot be assigned",
                self.span_of(target),
                "it is fixed",
            ));
        } else if is_place {
            self.require(value, self.type_of(target), |_| "the value assigned".to_owned());
        } else {
            let message = "only a variable, a field or an array element can be assigned";
            self.errors.push(type_error(message, self.span_of(target), "this is a value"));
        }
        (target, value)
    }

    /// An assignment of the typed program has no value, so a variable keeps it: `(var t; place := (t := value; t); t)`.
    fn assignment_with_value(&mut self, place: Node, value: Node, span: Span) -> Typed {
        let (target, value) = self.assignment(place, value);
        let ty = self.type_of(target);
        if ty == UNKNOWN {
            return INVALID;
        }
        if let ExpressionKind::Variable(variable) = self.program.expressions[target].kind {
            let assign = self.add((ExpressionKind::Assign(target, value), UNIT), span);
            return (ExpressionKind::Sequence(vec![assign, self.read(variable, span)]), ty);
        }
        let kept = self.new_variable("assigned", span, ty, VariableKind::Local);
        let (zero, slot) = (self.default_value(ty, span), self.read(kept, span));
        let declaration = self.declare(kept, zero, span);
        let keep = vec![self.add((ExpressionKind::Assign(slot, value), UNIT), span), self.read(kept, span)];
        let value = self.add((ExpressionKind::Sequence(keep), ty), span);
        let assign = self.add((ExpressionKind::Assign(target, value), UNIT), span);
        (ExpressionKind::Sequence(vec![declaration, assign, self.read(kept, span)]), ty)
    }
}
