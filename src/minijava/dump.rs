//! The syntax tree as an outline: one node a line, with its parts indented below it.

use super::ast::*;
use crate::syntax::outline_line;

pub fn dump(ast: &Ast) -> String {
    let mut out = String::new();
    let access = |access: Access| access.word().map_or(String::new(), |word| format!("{word} "));
    for class in &ast.classes {
        let parent = class.parent.map_or(String::new(), |parent| format!(" extends {}", parent.text));
        outline_line(&mut out, 0, &format!("class {}{parent}", class.name.text));
        for (field_access, field) in &class.fields {
            outline_line(&mut out, 1, &format!("field {}{}", access(*field_access), typed_name(field)));
        }
        for method in &class.methods {
            let modifiers = access(method.access) + if method.is_static { "static " } else { "" };
            let parameters = method.parameters.iter().map(typed_name).collect::<Vec<_>>().join(", ");
            let (result, name) = (type_name(method.result), method.name.text);
            outline_line(&mut out, 1, &format!("method {modifiers}{result} {name}({parameters})"));
            let mut pending = vec![(2, method.body)];
            while let Some((depth, node)) = pending.pop() {
                outline_line(&mut out, depth, &label(ast.kind(node)));
                pending.extend(ast.kind(node).parts().into_iter().rev().map(|part| (depth + 1, part)));
            }
        }
    }
    out
}

fn type_name(ty: TypeName) -> String {
    format!("{}{}", ty.base.text, "[]".repeat(ty.dimensions))
}

fn typed_name(typed: &TypedName) -> String {
    format!("{} {}", type_name(typed.ty), typed.name.text)
}

fn label(kind: &NodeKind) -> String {
    match kind {
        NodeKind::Int(value) => value.cast_unsigned().to_string(),
        NodeKind::Boolean(value) => value.to_string(),
        NodeKind::Null => "null".into(),
        NodeKind::This => "this".into(),
        NodeKind::Name(name) => format!("name {}", name.text),
        NodeKind::Parenthesised(_) => "parentheses".into(),
        NodeKind::Field(_, name) => format!("field {}", name.text),
        NodeKind::Index(..) => "index".into(),
        NodeKind::Call(receiver, name, _) => format!("call {}{}", if receiver.is_some() { "." } else { "" }, name.text),
        NodeKind::New(class, _) => format!("new {}", class.text),
        NodeKind::NewArray(ty, _) => format!("new {}", type_name(*ty)),
        NodeKind::Negate(_) => "negate".into(),
        NodeKind::Not(_) => "!".into(),
        NodeKind::Character(_) => "(char)".into(),
        NodeKind::Binary(operator, ..) => symbol(*operator).into(),
        NodeKind::Assign(..) => "=".into(),
        NodeKind::Empty => "empty".into(),
        NodeKind::Block(_) => "block".into(),
        NodeKind::Locals(_) => "declare".into(),
        NodeKind::Local(local, _) => typed_name(local),
        NodeKind::Effects(_) => "evaluate".into(),
        NodeKind::If(..) => "if".into(),
        NodeKind::While(..) => "while".into(),
        NodeKind::For { .. } => "for".into(),
        NodeKind::Switch(..) => "switch".into(),
        NodeKind::Group(labels, _) => {
            let words = labels.iter().map(|label| if let Label::Case(_) = label { "case" } else { "default" });
            words.collect::<Vec<_>>().join(", ")
        }
        NodeKind::Break => "break".into(),
        NodeKind::Return(_) => "return".into(),
    }
}
