//! From the pairs of a text that has no mistakes to its [`Ast`].

use super::ast::*;
use super::builder::{Builder, Parts};
use super::grammar::{CALL_LINKS, Pair, Pairs, Rule};
use super::strings::string_value;
use super::wording;
use crate::base::diagnostic::Result;
use crate::base::source::{FileId, Span};

pub fn build(pairs: Pairs, text: &str, file: FileId) -> Result<Ast> {
    let mut builder = Builder::new(file);
    let first = pairs.peek();
    let is_declarations = first.as_ref().is_none_or(|pair| pair.as_rule() != Rule::exp);
    let root = match first {
        Some(pair) if !is_declarations => builder.expression(pair),
        first => {
            let pairs = first.filter(|pair| pair.as_rule() == Rule::library).map_or(pairs, Pair::into_inner);
            let declarations = pairs.map(|pair| builder.declaration(pair)).collect();
            builder.add(NodeKind::Let(declarations, Box::default()), Span::new(file, 0..text.len()))
        }
    };
    let Builder { nodes, arrows, imports, deepest, chain, too_long, .. } = builder;
    if let Some((span, links)) = too_long {
        return Err(wording::too_long(span, links).into());
    }
    let depth = Depth { nesting: deepest, chain };
    Ok(Ast { nodes, arrows, imports, root, is_declarations, depth, text: text.to_owned() })
}

impl Builder {
    pub fn expression(&mut self, pair: Pair) -> Node {
        self.nested(|builder| builder.operation(&mut Parts::of(pair), 0))
    }

    fn expressions(&mut self, parts: Parts) -> Vec<Node> {
        parts.0.map(|pair| self.expression(pair)).collect()
    }

    /// Precedence climbing: takes operands for as long as the operators bind at least as tightly as `weakest`.
    fn operation(&mut self, parts: &mut Parts, weakest: u8) -> Node {
        let beside = std::mem::take(&mut self.chain);
        let mut left = self.operand(parts);
        while let Some((operator, strength)) = parts.0.peek().map(|pair| infix(pair.as_str()))
            && strength >= weakest
        {
            let at = self.span(&parts.take());
            let right = self.operation(parts, strength + 1);
            self.lengthen_chain(at, 1);
            left = self.add_open_ended(NodeKind::Binary(operator, left, right), self.nodes[left].span);
        }
        self.chain = self.chain.max(beside);
        left
    }

    fn operand(&mut self, parts: &mut Parts) -> Node {
        let pair = parts.take();
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::name => return self.after_name(Name(span), parts),
            Rule::integer => NodeKind::Int(integer_value(&pair)),
            Rule::string => NodeKind::String(string_value(pair)),
            Rule::nil => NodeKind::Nil,
            Rule::loop_exit => NodeKind::Break,
            Rule::sequence => NodeKind::Sequence(self.expressions(Parts::of(pair))),
            Rule::scope => {
                let mut parts = Parts::of(pair);
                let mut declarations = Vec::new();
                while parts.next_rule().is_some_and(|rule| rule != Rule::exp) {
                    declarations.push(self.declaration(parts.take()));
                }
                NodeKind::Let(declarations.into(), self.expressions(parts).into())
            }
            Rule::instance => NodeKind::New(self.name(Parts::of(pair).take())),
            Rule::choice => {
                let mut parts = Parts::of(pair);
                NodeKind::Case(self.expression(parts.take()), parts.0.map(|arm| self.arm(arm)).collect())
            }
            Rule::anonymous => {
                let function =
                    self.function(Name(Span { end: span.start + "function".len() as u32, ..span }), Parts::of(pair));
                return self.add_open_ended(NodeKind::Function(Box::new(function)), span);
            }
            rule => {
                let kind = self.open_ended(rule, &mut Parts::of(pair));
                return self.add_open_ended(kind, span);
            }
        };
        let node = self.add(kind, span);
        self.suffixes(node, parts)
    }

    fn arm(&mut self, pair: Pair) -> Arm {
        let (mut parts, mut labels) = (Parts::of(pair), Vec::new());
        while let Some(label) = parts.take_if(Rule::label) {
            let (span, is_negative) = (self.span(&label), label.as_str().starts_with('-'));
            let value = integer_value(&Parts::of(label).take());
            labels.push((if is_negative { value.wrapping_neg() } else { value }, span));
        }
        Arm { labels, body: self.expression(parts.take()) }
    }

    fn open_ended(&mut self, rule: Rule, parts: &mut Parts) -> NodeKind {
        match rule {
            Rule::negation => NodeKind::Negate(self.nested(|builder| builder.operand(parts))),
            Rule::conditional => NodeKind::If(
                self.expression(parts.take()),
                self.expression(parts.take()),
                parts.take_if(Rule::exp).map(|pair| self.expression(pair)),
            ),
            Rule::while_loop => NodeKind::While(self.expression(parts.take()), self.expression(parts.take())),
            Rule::for_loop => NodeKind::For {
                counter: self.name(parts.take()),
                low: self.expression(parts.take()),
                high: self.expression(parts.take()),
                body: self.expression(parts.take()),
            },
            _ => unreachable!("{rule:?} is not an operand"),
        }
    }

    fn after_name(&mut self, name: Name, parts: &mut Parts) -> Node {
        let Some(rule @ (Rule::arguments | Rule::initialisers | Rule::subscript)) = parts.next_rule() else {
            let variable = self.add(NodeKind::Variable(name), name.0);
            return self.suffixes(variable, parts);
        };
        let pair = parts.take();
        let at = self.span(&pair);
        let mut inside = Parts::of(pair);
        let kind = match rule {
            Rule::arguments => NodeKind::Call(name, self.expressions(inside)),
            Rule::initialisers => {
                let mut fields = Vec::new();
                while let Some(field) = inside.take_if(Rule::name) {
                    fields.push((self.name(field), self.expression(inside.take())));
                }
                NodeKind::Record(name, fields)
            }
            _ => {
                let index = self.expression(inside.take());
                if let Some(fill) = parts.take_if(Rule::fill) {
                    let fill = self.expression(Parts::of(fill).take());
                    return self.add_open_ended(NodeKind::Array { ty: name, length: index, fill }, name.0);
                }
                self.lengthen_chain(at, 1);
                NodeKind::Index(self.add(NodeKind::Variable(name), name.0), index)
            }
        };
        let node = self.add(kind, Span { end: at.end, ..name.0 });
        self.suffixes(node, parts)
    }

    /// The fields, subscripts, calls and assignment that follow `node`.
    fn suffixes(&mut self, mut node: Node, parts: &mut Parts) -> Node {
        let start = self.nodes[node].span;
        while let Some(
            rule @ (Rule::field | Rule::subscript | Rule::application | Rule::method_call | Rule::assigned),
        ) = parts.next_rule()
        {
            let pair = parts.take();
            let at = self.span(&pair);
            let mut inside = Parts::of(pair);
            let first = inside.take();
            let kind = match rule {
                Rule::field => NodeKind::Field(node, self.name(first)),
                Rule::subscript => NodeKind::Index(node, self.expression(first)),
                Rule::application => NodeKind::Apply(node, self.expressions(Parts::of(first))),
                Rule::method_call => {
                    NodeKind::CallMember(node, self.name(first), self.expressions(Parts::of(inside.take())).into())
                }
                _ => {
                    let value = self.expression(first);
                    return self.add_open_ended(NodeKind::Assign(node, value), start);
                }
            };
            self.lengthen_chain(at, if matches!(rule, Rule::field | Rule::subscript) { 1 } else { CALL_LINKS });
            node = self.add(kind, Span { end: at.end, ..start });
        }
        node
    }
}

/// 2147483648 wraps to its own negation.
fn integer_value(pair: &Pair) -> i32 {
    pair.as_str().parse().unwrap_or(i32::MIN)
}

/// An operator and how tightly it binds.
fn infix(symbol: &str) -> (Operator, u8) {
    match symbol {
        "|" => (Operator::Or, 0),
        "&" => (Operator::And, 1),
        "=" => (Operator::Equal, 2),
        "<>" => (Operator::NotEqual, 2),
        "<" => (Operator::Less, 2),
        "<=" => (Operator::LessEqual, 2),
        ">" => (Operator::Greater, 2),
        ">=" => (Operator::GreaterEqual, 2),
        "+" => (Operator::Add, 3),
        "-" => (Operator::Subtract, 3),
        "*" => (Operator::Multiply, 4),
        "/" => (Operator::Divide, 4),
        _ => unreachable!("`{symbol}` is not an operator"),
    }
}
