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
    Member(&'a Member),
    Arm(&'a Arm),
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
            Item::Member(Member::Attribute(attribute)) => variable(ast, attribute),
            Item::Member(Member::Method(method)) => function(ast, "method ", method),
            Item::Arm(Arm { labels, body }) => {
                let labels: Vec<_> = labels.iter().map(|(label, _)| label.to_string()).collect();
                (if labels.is_empty() { "else".to_owned() } else { labels.join(", ") + ":" }, items(&[*body]))
            }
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
        NodeKind::Function(ref anonymous) => function(ast, "", anonymous),
        NodeKind::Apply(callee, ref arguments) => ("apply".into(), [items(&[callee]), items(arguments)].concat()),
        NodeKind::CallMember(object, name, ref arguments) => {
            (named("call member", name), [items(&[object]), items(arguments)].concat())
        }
        NodeKind::New(name) => (named("new", name), Vec::new()),
        NodeKind::Case(chooser, ref arms) => {
            ("case".into(), [Item::Node(chooser)].into_iter().chain(arms.iter().map(Item::Arm)).collect())
        }
    }
}

fn declaration<'a>(ast: &Ast, declaration: &'a Declaration) -> (String, Vec<Item<'a>>) {
    match declaration {
        Declaration::Type(TypeDeclaration { name, definition }) => {
            let (definition, parts) = match definition {
                Definition::Alias(other) => (type_name(ast, *other), Vec::new()),
                Definition::Record(fields) => (format!("{{{}}}", typed_names(ast, fields)), Vec::new()),
                Definition::Array(element) => (format!("array of {}", type_name(ast, *element)), Vec::new()),
                Definition::Class(Class { parent, members }) => {
                    let parent = parent.map_or(String::new(), |parent| format!(" extends {}", ast.spelling(parent)));
                    (format!("class{parent}"), members.iter().map(Item::Member).collect())
                }
            };
            (format!("type {} = {definition}", ast.spelling(*name)), parts)
        }
        Declaration::Variable(declared) => variable(ast, declared),
        Declaration::Function(declared) => {
            function(ast, if declared.body.is_some() { "function " } else { "primitive " }, declared)
        }
        Declaration::Import(position) => (format!("import {}", quote(&ast.imports[*position].path)), Vec::new()),
    }
}

fn variable(ast: &Ast, variable: &VariableDeclaration) -> (String, Vec<Item<'static>>) {
    (format!("var {}{}", ast.spelling(variable.name), annotation(ast, variable.annotation)), items(&[variable.value]))
}

fn function(ast: &Ast, prefix: &str, function: &FunctionDeclaration) -> (String, Vec<Item<'static>>) {
    let (name, parameters) = (ast.spelling(function.name), typed_names(ast, &function.parameters));
    (format!("{prefix}{name}({parameters}){}", annotation(ast, function.result)), items(function.body.as_slice()))
}

fn annotation(ast: &Ast, ty: Option<TypeName>) -> String {
    ty.map_or(String::new(), |ty| format!(": {}", type_name(ast, ty)))
}

fn typed_names(ast: &Ast, names: &[TypedName]) -> String {
    let each = names.iter().map(|typed| format!("{}: {}", ast.spelling(typed.name), type_name(ast, typed.ty)));
    each.collect::<Vec<_>>().join(", ")
}

fn type_name(ast: &Ast, ty: TypeName) -> String {
    match ty {
        TypeName::Named(name) => ast.spelling(name).to_owned(),
        TypeName::Function(arrow) => {
            let ArrowInfo { parameters, result, .. } = &ast.arrows[arrow];
            let parameters: Vec<_> = parameters.iter().map(|&parameter| type_name(ast, parameter)).collect();
            format!(
                "({}) -> {}",
                parameters.join(", "),
                result.map_or("()".to_owned(), |result| type_name(ast, result))
            )
        }
    }
}
