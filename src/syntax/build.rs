//! From the pairs of a text that has no mistakes to its [`Ast`].

use std::iter::Peekable;

use index_vec::IndexVec;

use super::ast::*;
use super::grammar::{MAX_CHAIN, Pair, Pairs, Rule};
use super::wording;
use crate::base::diagnostic::Result;
use crate::base::source::{FileId, Span};

pub fn build(pairs: Pairs, text: &str, file: FileId) -> Result<Ast> {
    let mut builder = Builder { file, nodes: IndexVec::new(), chain: 0, too_long: None };
    let root = match pairs.peek() {
        Some(pair) if pair.as_rule() == Rule::exp => builder.expression(pair),
        _ => {
            let declarations = pairs.map(|pair| builder.declaration(pair)).collect();
            builder.add(NodeKind::Let(declarations, Box::default()), Span::new(file, 0..text.len()))
        }
    };
    match builder.too_long {
        Some(span) => Err(wording::too_long(span).into()),
        None => Ok(Ast { nodes: builder.nodes, root, text: text.to_owned() }),
    }
}

struct Builder {
    file: FileId,
    nodes: IndexVec<Node, NodeInfo>,
    /// The longest chain in what has been built of the current operand.
    chain: u32,
    /// Where a chain first passed [`MAX_CHAIN`].
    too_long: Option<Span>,
}

/// The pairs inside one pair.
struct Parts<'a>(Peekable<Pairs<'a>>);

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a>) -> Self {
        Self(pair.into_inner().peekable())
    }

    fn take(&mut self) -> Pair<'a> {
        self.0.next().expect("the grammar requires this part")
    }

    fn take_if(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    fn next_rule(&mut self) -> Option<Rule> {
        self.0.peek().map(Pair::as_rule)
    }
}

impl Builder {
    fn span(&self, pair: &Pair) -> Span {
        let span = pair.as_span();
        Span::new(self.file, span.start()..span.end())
    }

    fn name(&self, pair: Pair) -> Name {
        Name(self.span(&pair))
    }

    fn add(&mut self, kind: NodeKind, span: Span) -> Node {
        self.nodes.push(NodeInfo { kind, span })
    }

    /// Adds a node that ends with the latest one. Its pair would take in the white space after it too.
    fn add_open_ended(&mut self, kind: NodeKind, start: Span) -> Node {
        let end = self.nodes.last().map_or(start.end, |last| last.span.end);
        self.add(kind, Span { end, ..start })
    }

    fn lengthen_chain(&mut self, at: Span) {
        self.chain += 1;
        if self.chain > MAX_CHAIN {
            self.too_long.get_or_insert(at);
        }
    }

    fn expression(&mut self, pair: Pair) -> Node {
        self.operation(&mut Parts::of(pair), 0)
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
            self.lengthen_chain(at);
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
            Rule::integer => NodeKind::Int(pair.as_str().parse().unwrap_or(i32::MIN)),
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
            rule => {
                let kind = self.open_ended(rule, &mut Parts::of(pair));
                return self.add_open_ended(kind, span);
            }
        };
        self.add(kind, span)
    }

    fn open_ended(&mut self, rule: Rule, parts: &mut Parts) -> NodeKind {
        match rule {
            Rule::negation => NodeKind::Negate(self.operand(parts)),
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
        if !matches!(parts.next_rule(), Some(Rule::arguments | Rule::initialisers)) {
            return self.place(name, parts);
        }
        let pair = parts.take();
        let span = Span { end: self.span(&pair).end, ..name.0 };
        let kind = if pair.as_rule() == Rule::arguments {
            NodeKind::Call(name, self.expressions(Parts::of(pair)))
        } else {
            let (mut parts, mut fields) = (Parts::of(pair), Vec::new());
            while let Some(field) = parts.take_if(Rule::name) {
                fields.push((self.name(field), self.expression(parts.take())));
            }
            NodeKind::Record(name, fields)
        };
        self.add(kind, span)
    }

    /// A variable with its fields, subscripts and assignment; or an array literal, which starts the same way.
    fn place(&mut self, name: Name, parts: &mut Parts) -> Node {
        let mut place = None;
        while let Some(rule @ (Rule::field | Rule::subscript)) = parts.next_rule() {
            let pair = parts.take();
            let at = self.span(&pair);
            let selector = Parts::of(pair).take();
            let kind = if rule == Rule::field {
                NodeKind::Field(self.place_or_variable(place, name), self.name(selector))
            } else {
                let index = self.expression(selector);
                if let Some(fill) = parts.take_if(Rule::fill) {
                    let fill = self.expression(Parts::of(fill).take());
                    return self.add_open_ended(NodeKind::Array { ty: name, length: index, fill }, name.0);
                }
                NodeKind::Index(self.place_or_variable(place, name), index)
            };
            self.lengthen_chain(at);
            place = Some(self.add(kind, Span { end: at.end, ..name.0 }));
        }
        let place = self.place_or_variable(place, name);
        let Some(assigned) = parts.take_if(Rule::assigned) else { return place };
        let value = self.expression(Parts::of(assigned).take());
        self.add_open_ended(NodeKind::Assign(place, value), name.0)
    }

    fn place_or_variable(&mut self, place: Option<Node>, name: Name) -> Node {
        place.unwrap_or_else(|| self.add(NodeKind::Variable(name), name.0))
    }

    fn declaration(&mut self, pair: Pair) -> Declaration {
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        let name = self.name(parts.take());
        match rule {
            Rule::variable => Declaration::Variable(VariableDeclaration {
                name,
                annotation: parts.take_if(Rule::name).map(|pair| self.name(pair)),
                value: self.expression(parts.take()),
            }),
            Rule::function | Rule::primitive => Declaration::Function(FunctionDeclaration {
                name,
                parameters: self.typed_names(parts.take()),
                result: parts.take_if(Rule::name).map(|pair| self.name(pair)),
                body: parts.take_if(Rule::exp).map(|pair| self.expression(pair)),
            }),
            _ => {
                let pair = parts.take();
                let definition = match pair.as_rule() {
                    Rule::record_type => Definition::Record(self.typed_names(pair)),
                    Rule::array_type => Definition::Array(self.name(Parts::of(pair).take())),
                    _ => Definition::Alias(self.name(pair)),
                };
                Declaration::Type(TypeDeclaration { name, definition })
            }
        }
    }

    fn typed_names(&self, pair: Pair) -> Vec<TypedName> {
        let mut names = pair.into_inner().map(|pair| self.name(pair));
        std::iter::from_fn(|| Some(TypedName { name: names.next()?, ty: names.next()? })).collect()
    }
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

fn string_value(pair: Pair) -> Vec<u8> {
    let (text, span) = (pair.get_input().as_bytes(), pair.as_span());
    let (mut value, mut at) = (Vec::new(), span.start() + 1);
    for part in pair.into_inner() {
        value.extend_from_slice(&text[at..part.as_span().start()]);
        at = part.as_span().end();
        if part.as_rule() == Rule::escape {
            value.push(escape_value(&part.as_str()[1..]));
        }
    }
    value.extend_from_slice(&text[at..span.end() - 1]);
    value
}

fn escape_value(escape: &str) -> u8 {
    let number = |digits, radix| u8::from_str_radix(digits, radix).expect("the grammar admits only bytes");
    match escape.as_bytes()[0] {
        b'a' => 7,
        b'b' => 8,
        b't' => 9,
        b'n' => 10,
        b'v' => 11,
        b'f' => 12,
        b'r' => 13,
        b'^' => escape.as_bytes()[1] ^ 64,
        b'x' => number(&escape[1..], 16),
        b'0'..=b'9' => number(escape, 10),
        itself => itself,
    }
}
