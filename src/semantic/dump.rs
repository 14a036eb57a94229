//! The typed program as an outline: its types, then each function with the type of every expression.

use super::program::*;
use crate::base::ids::{Expression, Function, Type, Variable};
use crate::syntax::{outline_line, quote};

/// Shows the user's program, without the runtime. Names carry their ids, which tell apart those that hide each other.
pub fn dump(program: &Program) -> String {
    let mut out = String::new();
    for (ty, info) in program.types.iter_enumerated() {
        let definition = match &info.shape {
            _ if info.site.is_none_or(|site| !program.is_users(site)) => continue,
            Shape::Builtin | Shape::Function(..) => continue,
            Shape::Array(element) => format!("array of {}", type_name(program, *element)),
            Shape::Record(fields) => field_list(program, fields),
            Shape::Class(ClassShape { parent, fields, .. }) => {
                let parent = parent.map_or(String::new(), |parent| format!(" extends {}", type_name(program, parent)));
                format!("class{parent} {}", field_list(program, fields))
            }
        };
        outline_line(&mut out, 0, &format!("type {} = {definition}", type_name(program, ty)));
    }
    for (function, info) in program.functions.iter_enumerated().filter(|(_, info)| !info.in_runtime) {
        if let Role::Dispatcher { .. } = info.role {
            continue;
        }
        outline_line(&mut out, 0, &header(program, function));
        let mut pending = Vec::from_iter(info.body.map(|body| (1, body)));
        while let Some((depth, expression)) = pending.pop() {
            let info = &program.expressions[expression];
            outline_line(&mut out, depth, &format!("{} : {}", label(program, expression), type_name(program, info.ty)));
            let first = pending.len();
            pending.extend(info.kind.operands().map(|operand| (depth + 1, operand)));
            pending[first..].reverse();
        }
    }
    out
}

fn field_list(program: &Program, fields: &[(String, Type)]) -> String {
    let fields = fields.iter().map(|(name, ty)| format!("{name}: {}", type_name(program, *ty)));
    format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
}

fn type_name(program: &Program, ty: Type) -> String {
    let info = &program.types[ty];
    if info.site.is_some() { format!("{}#{}", info.name, ty.index()) } else { info.name.clone() }
}

fn variable_name(program: &Program, variable: Variable) -> String {
    format!("{}#{}", program.variables[variable].name, variable.index())
}

fn function_name(program: &Program, function: Function) -> String {
    let info = &program.functions[function];
    if info.in_runtime || function == program.main {
        info.name.clone()
    } else {
        format!("{}#{}", info.name, function.index())
    }
}

fn typed_variable(program: &Program, variable: Variable) -> String {
    format!("{}: {}", variable_name(program, variable), type_name(program, program.variables[variable].ty))
}

fn header(program: &Program, function: Function) -> String {
    let info = &program.functions[function];
    let parameters: Vec<_> = info.parameters.iter().map(|&parameter| typed_variable(program, parameter)).collect();
    let parent = info.parent.map_or(String::new(), |parent| format!(" in {}", function_name(program, parent)));
    let (name, result) = (function_name(program, function), type_name(program, info.result));
    format!("function {name}({}): {result}{parent}", parameters.join(", "))
}

fn label(program: &Program, expression: Expression) -> String {
    match program.expressions[expression].kind {
        ExpressionKind::Int(value) => value.to_string(),
        ExpressionKind::String(ref bytes) => quote(bytes),
        ExpressionKind::Nil => "nil".into(),
        ExpressionKind::Break => "break".into(),
        ExpressionKind::Variable(variable) => variable_name(program, variable),
        ExpressionKind::Field(record, position) => {
            format!("field {}", program.field(program.expressions[record].ty, position).0)
        }
        ExpressionKind::Index(..) => "index".into(),
        ExpressionKind::Assign(..) => ":=".into(),
        ExpressionKind::Binary(operator, ..) => operator.symbol().into(),
        ExpressionKind::Extend(_) => "extend".into(),
        ExpressionKind::Call(function, _) => format!("call {}", function_name(program, function)),
        ExpressionKind::Record(_) => "record".into(),
        ExpressionKind::Array { .. } => "array".into(),
        ExpressionKind::Sequence(_) => "sequence".into(),
        ExpressionKind::Declare(variable, _) => format!("var ({})", typed_variable(program, variable)),
        ExpressionKind::If(..) => "if".into(),
        ExpressionKind::While(..) => "while".into(),
        ExpressionKind::For { counter, .. } => format!("for {}", variable_name(program, counter)),
        ExpressionKind::Closure(function) => format!("closure {}", function_name(program, function)),
        ExpressionKind::Apply(_) => "apply".into(),
        ExpressionKind::New => "new".into(),
        ExpressionKind::Invoke(method, _) => format!("invoke {}", function_name(program, method)),
        ExpressionKind::Case(ref case) => {
            let labels = case.labels.iter().map(|(label, arm)| format!(" {label}:{arm}"));
            let otherwise = case.otherwise.map(|arm| format!(" else:{arm}"));
            format!(
                "{}{}",
                if case.falls_through { "switch" } else { "case" },
                String::from_iter(labels.chain(otherwise))
            )
        }
        ExpressionKind::Length(_) => "length".into(),
        ExpressionKind::Return(_) => "return".into(),
    }
}
