//! Checking operators.

use super::checker::{Checker, INVALID, Typed, UNKNOWN};
use super::program::*;
use super::types::Demand;
use crate::base::ids::{Expression, Type};
use crate::base::source::Span;
use crate::syntax::{Dialect, Node, NodeKind};

impl Checker<'_> {
    pub fn negate(&mut self, operand: Node, span: Span) -> Typed {
        if let NodeKind::Int(value) = self.ast.nodes[operand].kind {
            return (ExpressionKind::Int(value.wrapping_neg()), INT);
        }
        let zero = self.add(ExpressionKind::Int(0), INT, Span { end: span.start + 1, ..span });
        let operand = self.expression(operand);
        self.binary(Operator::Subtract, zero, operand)
    }

    pub fn binary(&mut self, operator: Operator, left: Expression, right: Expression) -> Typed {
        let types = [self.type_of(left), self.type_of(right)];
        let is_epita = self.dialect == Dialect::Epita;
        let (operands, result) = match operator {
            Operator::And | Operator::Or if is_epita && types == [INT, INT] => {
                return (ExpressionKind::Binary(operator, left, self.truth(right)), INT);
            }
            Operator::Equal | Operator::NotEqual if is_epita && types == [UNIT, UNIT] => {
                let answer =
                    self.add(ExpressionKind::Int((operator == Operator::Equal).into()), INT, self.span_of(right));
                return (ExpressionKind::Sequence(vec![left, right, answer]), INT);
            }
            _ if types == [INT, INT] => return (ExpressionKind::Binary(operator, left, right), INT),
            Operator::Add | Operator::Subtract | Operator::Multiply if types.contains(&WORD) => (WORD, WORD),
            Operator::Add if types == [STRING, STRING] => {
                let error = self.error_at("`+` does not join strings", left);
                self.errors.push(error.help("write `concat(a, b)`"));
                return INVALID;
            }
            Operator::Add
            | Operator::Subtract
            | Operator::Multiply
            | Operator::Divide
            | Operator::And
            | Operator::Or => {
                let sound = types.iter().all(|&ty| ty == INT);
                (INT, if sound { INT } else { UNKNOWN })
            }
            _ => (self.compared_type(operator, left, right), INT),
        };
        let [left, right] =
            [left, right].map(|value| self.require(value, operands, Demand::Operand(operator.symbol())));
        (ExpressionKind::Binary(operator, left, right), result)
    }

    /// An int as 0 or 1.
    fn truth(&mut self, value: Expression) -> Expression {
        use Operator::{Add, Divide, Multiply, Subtract};
        let span = self.span_of(value);
        match self.program.expressions[value].kind {
            ExpressionKind::Int(0 | 1) => value,
            ExpressionKind::Binary(operator, ..) if !matches!(operator, Add | Subtract | Multiply | Divide) => value,
            _ => {
                let zero = self.add(ExpressionKind::Int(0), INT, span);
                self.add(ExpressionKind::Binary(Operator::NotEqual, value, zero), INT, span)
            }
        }
    }

    /// The type at which a comparison is made.
    fn compared_type(&mut self, operator: Operator, left: Expression, right: Expression) -> Type {
        let symbol = operator.symbol();
        let problem = match self.common_type(self.type_of(left), self.type_of(right)) {
            Some(ty @ (INT | STRING | WORD | UNKNOWN)) => return ty,
            None if self.hierarchy.contains(self.type_of(left)) && self.hierarchy.contains(self.type_of(right)) => {
                format!("the class of one operand of `{symbol}` must fit that of the other")
            }
            Some(ty) if matches!(self.shape(ty), Shape::Function(..)) => "functions cannot be compared".to_owned(),
            None => format!("the operands of `{symbol}` must have the same type"),
            Some(_) if !matches!(operator, Operator::Equal | Operator::NotEqual) => {
                format!("`{symbol}` compares only integers or strings")
            }
            Some(UNIT) => format!("the operands of `{symbol}` must have values"),
            Some(NIL) => "`nil` cannot be compared with `nil`".to_owned(),
            Some(ty) => return ty,
        };
        self.disagreement(&problem, left, right);
        UNKNOWN
    }
}
