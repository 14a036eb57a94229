//! From the flat list of an expression's pairs to a tree.

use super::ast::*;
use super::build::Builder;
use super::grammar::{Pair, Parts, Rule};
use super::numbers;
use super::wording::syntax;
use crate::base::source::Span;
use crate::syntax::Operator;

/// An operator and how tightly it binds. `=` is none.
fn infix(symbol: &str) -> Option<(Operator, u8)> {
    Some(match symbol {
        "||" => (Operator::Or, 0),
        "&&" => (Operator::And, 1),
        "==" => (Operator::Equal, 2),
        "!=" => (Operator::NotEqual, 2),
        "<" => (Operator::Less, 3),
        "<=" => (Operator::LessEqual, 3),
        ">" => (Operator::Greater, 3),
        ">=" => (Operator::GreaterEqual, 3),
        "+" => (Operator::Add, 4),
        "-" => (Operator::Subtract, 4),
        "*" => (Operator::Multiply, 5),
        "/" => (Operator::Divide, 5),
        "%" => (Operator::Remainder, 5),
        _ => return None,
    })
}

impl<'a> Builder<'a> {
    /// Assignment binds least tightly, and groups to the right.
    pub fn expression(&mut self, pair: Pair<'a>) -> Node {
        let (mut parts, mut places) = (Parts::of(pair), Vec::new());
        let mut value = self.operation(&mut parts, 0);
        while parts.0.next().is_some() {
            places.push(value);
            value = self.operation(&mut parts, 0);
        }
        let assign = |value, place| self.add_open_ended(NodeKind::Assign(place, value), self.ast.span(place));
        places.into_iter().rev().fold(value, assign)
    }

    /// Precedence climbing: takes operands for as long as the operators bind at least as tightly as `weakest`.
    fn operation(&mut self, parts: &mut Parts<'a>, weakest: u8) -> Node {
        let mut left = self.operand(parts);
        while let Some((operator, strength)) = parts.0.peek().and_then(|pair| infix(pair.as_str()))
            && strength >= weakest
        {
            parts.take();
            let right = self.operation(parts, strength + 1);
            left = self.add_open_ended(NodeKind::Binary(operator, left, right), self.ast.span(left));
        }
        left
    }

    fn operand(&mut self, parts: &mut Parts<'a>) -> Node {
        let mut prefixes = Vec::new();
        while let Some(prefix) = parts.take_if(&[Rule::negative, Rule::negation, Rule::char_cast]) {
            prefixes.push((prefix.as_rule(), self.span(&prefix)));
        }
        let mut node = self.primary(parts);
        while let Some(suffix) = parts.take_if(&[Rule::selection, Rule::subscript]) {
            let (rule, span) = (suffix.as_rule(), Span { end: self.span(&suffix).end, ..self.ast.span(node) });
            let mut inside = Parts::of(suffix);
            let kind = match (inside.take(), inside.0.next()) {
                (index, _) if rule == Rule::subscript => NodeKind::Index(node, self.expression(index)),
                (name, None) => NodeKind::Field(node, self.name(name)),
                (name, Some(arguments)) => NodeKind::Call(Some(node), self.name(name), self.arguments(arguments)),
            };
            node = self.add(kind, span);
        }
        prefixes.into_iter().rev().fold(node, |node, (rule, span)| {
            let kind = match rule {
                Rule::negative => NodeKind::Negate(node),
                Rule::negation => NodeKind::Not(node),
                _ => NodeKind::Character(node),
            };
            self.add_open_ended(kind, span)
        })
    }

    fn primary(&mut self, parts: &mut Parts<'a>) -> Node {
        let pair = parts.take();
        let mut span = self.span(&pair);
        let kind = match (pair.as_rule(), pair.as_str()) {
            (Rule::literal, "null") => NodeKind::Null,
            (Rule::literal, "this") => NodeKind::This,
            (Rule::literal, word) => NodeKind::Boolean(word == "true"),
            (Rule::number, text) => NodeKind::Int(numbers::value(text, true).expect("a flawed number is a mistake")),
            (Rule::parenthesised, _) => NodeKind::Parenthesised(self.expression(Parts::of(pair).take())),
            (Rule::creation, _) => self.creation(Parts::of(pair), span),
            (_, name) => match parts.take_if(&[Rule::arguments]) {
                Some(arguments) => {
                    if name == "yield" {
                        self.errors.push(syntax("a call of `yield` needs an object", span, "write `this.yield`"));
                    }
                    span.end = self.span(&arguments).end;
                    NodeKind::Call(None, self.name(pair), self.arguments(arguments))
                }
                None => NodeKind::Name(self.name(pair)),
            },
        };
        self.add(kind, span)
    }

    fn arguments(&mut self, pair: Pair<'a>) -> Vec<Node> {
        pair.into_inner().map(|pair| self.expression(pair)).collect()
    }

    fn creation(&mut self, mut parts: Parts<'a>, span: Span) -> NodeKind<'a> {
        let base = parts.take();
        let (is_primitive, base) = (base.as_rule() == Rule::primitive, self.name(base));
        if let Some(arguments) = parts.take_if(&[Rule::arguments]) {
            if is_primitive {
                self.errors.push(syntax(format!("`{}` is not a class", base.text), base.span, "`new` needs one here"));
            }
            return NodeKind::New(base, self.arguments(arguments));
        }
        let (mut ty, mut lengths) = (TypeName { base, dimensions: 0 }, Vec::new());
        let mut has_gap = false;
        for dimension in parts.0 {
            if dimension.as_rule() == Rule::subscript {
                has_gap |= lengths.len() < ty.dimensions;
                lengths.push(self.expression(Parts::of(dimension).take()));
            }
            ty.dimensions += 1;
        }
        if has_gap || lengths.is_empty() {
            self.errors.push(syntax("this array lacks a length", span, "only the last of several `[]` may be empty"));
        }
        self.check_value_type(ty);
        NodeKind::NewArray(ty, lengths)
    }
}
