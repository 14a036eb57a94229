//! The syntax tree as an outline: one node a line, with its parts indented below it.

use std::fmt::Write;

use super::ast::*;

/// Deeper lines give their depth as a number, or a long sum would print in quadratic space.
const MAX_INDENT: usize = 40;

/// Appends one line of an outline.
pub fn outline_line(out: &mut String, depth: usize, text: &str) {
    out.extend(std::iter::repeat_n("  ", depth.min(MAX_INDENT)));
    if depth > MAX_INDENT {
        let _ = write!(out, "[{depth}] ");
    }
    out.push_str(text);
    out.push('\n');
}

/// The string literal that stands for `bytes`.
pub fn quote(bytes: &[u8]) -> String {
    let mut literal = String::from('"');
    for &byte in bytes {
        match byte {
            b'\n' => literal.push_str("\\n"),
            b'\t' => literal.push_str("\\t"),
            b'"' | b'\\' => literal.extend(['\\', byte as char]),
            b' '..=b'~' => literal.push(byte as char),
            _ => literal.push_str(&format!("\\{byte:03}")),
        }
    }
    literal + "\""
}

#[derive(Clone, Copy)]
enum Item<'a> {
    Node(Node),
    Declaration(&'a Declaration),
    Initialiser(Name, Node),
    Body(&'a [Node]),
}

pub fn dump(ast: &Ast) -> String {
    let mut out = String::new();
    let mut pending = vec![(0, Item::Node(ast.root))];
    while let Some((depth, item)) = pending.pop() {
        let (text, parts) = match item {
            Item::Node(node) => expression(ast, node),
            Item::Declaration(item) => declaration(ast, item),
            Item::Initialiser(name, value) => (format!("{} =", ast.spelling(name)), items(&[value])),
            Item::Body(body) => ("in".to_owned(), items(body)),
        };
        outline_line(&mut out, depth, &text);
        pending.extend(parts.into_iter().rev().map(|part| (depth + 1, part)));
    }
    out
}

fn items(nodes: &[Node]) -> Vec<Item<'static>> {
    nodes.iter().copied().map(Item::Node).collect()
}

fn expression(ast: &Ast, node: Node) -> (String, Vec<Item<'_>>) {
    let named = |word: &str, name| format!("{word} {}", ast.spelling(name));
    match ast.nodes[node].kind {
        NodeKind::Int(value) => (value.unsigned_abs().to_string(), Vec::new()),
        NodeKind::String(ref bytes) => (quote(bytes), Vec::new()),
        NodeKind::Nil => ("nil".into(), Vec::new()),
        NodeKind::Break => ("break".into(), Vec::new()),
        NodeKind::Variable(name) => (named("variable", name), Vec::new()),
        NodeKind::Field(record, name) => (named("field", name), items(&[record])),
        NodeKind::Index(array, index) => ("index".into(), items(&[array, index])),
        NodeKind::Assign(place, value) => (":=".into(), items(&[place, value])),
        NodeKind::Negate(operand) => ("negate".into(), items(&[operand])),
        NodeKind::Binary(operator, left, right) => (operator.symbol().into(), items(&[left, right])),
        NodeKind::Call(name, ref arguments) => (named("call", name), items(arguments)),
        NodeKind::Record(name, ref fields) => {
            (named("record", name), fields.iter().map(|&(name, value)| Item::Initialiser(name, value)).collect())
        }
        NodeKind::Array { ty, length, fill } => (named("array", ty), items(&[length, fill])),
        NodeKind::Sequence(ref nodes) => ("sequence".into(), items(nodes)),
        NodeKind::If(condition, then, None) => ("if".into(), items(&[condition, then])),
        NodeKind::If(condition, then, Some(otherwise)) => ("if".into(), items(&[condition, then, otherwise])),
        NodeKind::While(condition, body) => ("while".into(), items(&[condition, body])),
        NodeKind::For { counter, low, high, body } => (named("for", counter), items(&[low, high, body])),
        NodeKind::Let(ref declarations, ref body) => {
            ("let".into(), declarations.iter().map(Item::Declaration).chain([Item::Body(body)]).collect())
        }
    }
}

fn declaration(ast: &Ast, declaration: &Declaration) -> (String, Vec<Item<'static>>) {
    let annotation = |name: Option<Name>| name.map_or(String::new(), |name| format!(": {}", ast.spelling(name)));
    let list = |names: &[TypedName]| {
        let each = names.iter().map(|typed| format!("{}: {}", ast.spelling(typed.name), ast.spelling(typed.ty)));
        each.collect::<Vec<_>>().join(", ")
    };
    match declaration {
        Declaration::Type(TypeDeclaration { name, definition }) => {
            let definition = match definition {
                Definition::Alias(other) => ast.spelling(*other).to_owned(),
                Definition::Record(fields) => format!("{{{}}}", list(fields)),
                Definition::Array(element) => format!("array of {}", ast.spelling(*element)),
            };
            (format!("type {} = {definition}", ast.spelling(*name)), Vec::new())
        }
        Declaration::Variable(variable) => (
            format!("var {}{}", ast.spelling(variable.name), annotation(variable.annotation)),
            items(&[variable.value]),
        ),
        Declaration::Function(FunctionDeclaration { name, parameters, result, body }) => {
            let word = if body.is_some() { "function" } else { "primitive" };
            let text = format!("{word} {}({}){}", ast.spelling(*name), list(parameters), annotation(*result));
            (text, items(body.as_slice()))
        }
    }
}
