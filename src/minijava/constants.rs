//! Constant expressions (section 15.29). They decide what may be a `case` label, and which conditions never vary.

use super::ast::{Node, NodeKind};
use super::checker::Checker;
use crate::syntax::Operator;

impl Checker<'_> {
    /// The value of a node whose parts have been checked, with 0 and 1 for `false` and `true`.
    pub fn constant(&self, node: Node) -> Option<i32> {
        let known = &self.meanings.constants;
        Some(match *self.ast.kind(node) {
            NodeKind::Int(value) => value,
            NodeKind::Boolean(value) => value.into(),
            NodeKind::Parenthesised(a) => known[a]?,
            NodeKind::Negate(a) => known[a]?.wrapping_neg(),
            NodeKind::Not(a) => (known[a]? == 0).into(),
            NodeKind::Binary(operator, a, b) => apply(operator, known[a]?, known[b]?)?,
            _ => return None,
        })
    }
}

/// A division by zero is not a constant: it fails when it runs.
fn apply(operator: Operator, a: i32, b: i32) -> Option<i32> {
    Some(match operator {
        Operator::Divide | Operator::Remainder if b == 0 => return None,
        Operator::Add => a.wrapping_add(b),
        Operator::Subtract => a.wrapping_sub(b),
        Operator::Multiply => a.wrapping_mul(b),
        Operator::Divide => a.wrapping_div(b),
        Operator::Remainder => a.wrapping_rem(b),
        Operator::Equal => (a == b).into(),
        Operator::NotEqual => (a != b).into(),
        Operator::Less => (a < b).into(),
        Operator::LessEqual => (a <= b).into(),
        Operator::Greater => (a > b).into(),
        Operator::GreaterEqual => (a >= b).into(),
        Operator::And => a & b,
        Operator::Or => a | b,
    })
}
