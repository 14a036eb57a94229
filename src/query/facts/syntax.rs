//! The facts of `rules/query/syntax.dl` and `rules/query/positions.dl`.

use std::fmt::Write;

use crate::base::ids::{Expression, Type};
use crate::query::excerpt::excerpt;
use crate::query::sort::Sort;
use crate::query::world::World;
use crate::rules::{Symbol, positions, syntax::Facts};
use crate::semantic::{ClassShape, ExpressionKind as Kind, Operator, Program, Role, Selector, Shape, VariableKind};

pub fn tree(world: &World) -> Facts {
    let (program, mut facts) = (world.program(), Facts::default());
    let mut is_target = vec![false; program.expressions.len()];
    // An assignment comes after its target.
    for e in program.expressions.indices().rev().filter(|e| world.shows(Sort::Expression, e.raw())) {
        if let Kind::Assign(target, _) = program.expressions[e].kind {
            is_target[target.index()] = true;
        }
        expression(program, e, is_target[e.index()], &mut facts);
    }
    for (v, info) in program.variables.iter_enumerated() {
        let kind = match info.kind {
            VariableKind::Local => "variable",
            VariableKind::Parameter => "parameter",
            VariableKind::Counter => "counter",
        };
        facts.variable_site.push((v, info.site));
        facts.variable_type.push((v, info.ty));
        facts.variable_kind.push((v, Symbol::new(kind)));
    }
    for (f, info) in program.functions.iter_enumerated() {
        facts.function_site.push((f, info.site));
        facts.function_body.extend(info.body.map(|body| (f, body)));
        facts.function_parent.extend(info.parent.map(|outer| (f, outer)));
        facts.function_parameter.extend(info.parameters.iter().zip(0..).map(|(&v, n)| (f, n, v)));
        facts.function_result.push((f, info.result));
        facts.library_function.extend(info.in_runtime.then_some((f,)));
    }
    for (t, info) in program.types.iter_enumerated() {
        facts.type_name.push((t, Symbol::new(&info.name)));
        facts.type_site.extend(info.site.map(|at| (t, at)));
        match &info.shape {
            Shape::Builtin => {}
            Shape::Function(parameters, result) => {
                facts.function_type.push((t, *result));
                facts.function_type_parameter.extend(parameters.iter().zip(0..).map(|(&ty, n)| (t, n, ty)));
            }
            Shape::Class(shape) => class(program, t, shape, &mut facts),
            Shape::Array(element) => facts.array_element.push((t, *element)),
            Shape::Record(declared) => fields(t, declared, &mut facts),
        }
    }
    facts
}

fn fields(t: Type, declared: &[(String, Type)], facts: &mut Facts) {
    facts.record_field.extend(declared.iter().zip(0..).map(|((name, ty), n)| (t, n, Symbol::new(name), *ty)));
}

fn class(program: &Program, t: Type, shape: &ClassShape, facts: &mut Facts) {
    fields(t, &shape.fields, facts);
    facts.class_type.push((t,));
    facts.class_parent.extend(shape.parent.map(|parent| (t, parent)));
    facts.class_initialiser.extend(shape.initialiser.map(|f| (t, f)));
    for &f in &shape.methods {
        if let Role::Method { selector } = program.functions[f].role {
            facts.method_of.push((f, t, selector));
        }
    }
}

fn expression(program: &Program, e: Expression, is_target: bool, facts: &mut Facts) {
    let info = &program.expressions[e];
    facts.expression.push((e, Symbol::new(kind_name(&info.kind))));
    facts.operand.extend(info.kind.operands().zip(0..).map(|(child, n)| (e, n, child)));
    facts.expression_site.push((e, info.site));
    facts.expression_type.push((e, info.ty));
    facts.expression_in.extend(info.function.map(|function| (e, function)));
    match info.kind {
        Kind::Int(value) => facts.int_literal.push((e, value)),
        Kind::String(ref bytes) => facts.string_literal.push((e, Symbol::new(&text_of(bytes)))),
        Kind::Binary(operator, ..) => facts.operator.push((e, Symbol::new(operator.symbol()))),
        Kind::Variable(variable) if !is_target => facts.reads_variable.push((e, variable)),
        Kind::Declare(variable, _) | Kind::For { counter: variable, .. } => facts.writes_variable.push((e, variable)),
        Kind::Call(callee, _) => facts.call_of.push((e, callee)),
        Kind::New => facts.call_of.extend(program.class(info.ty).and_then(|class| Some((e, class.initialiser?)))),
        Kind::Closure(f) => facts.closure_of.push((e, f)),
        Kind::Invoke(..) => {
            if let Some((Selector::Method(selector), _)) = program.dynamic_call(e) {
                facts.calls_selector.push((e, selector));
            }
        }
        Kind::Case(ref case) => {
            facts.case_label.extend(case.labels.iter().map(|&(k, arm)| (e, k, case.operands[arm + 1])));
            facts.case_default.extend(case.otherwise.map(|arm| (e, case.operands[arm + 1])));
        }
        Kind::Assign(target, _) => {
            if let Kind::Variable(variable) = program.expressions[target].kind {
                facts.writes_variable.push((e, variable));
            }
        }
        Kind::Field(record, position) => {
            facts.selects_field.push((e, Symbol::new(&program.field(program.expressions[record].ty, position).0)));
        }
        _ => {}
    }
}

fn kind_name(kind: &Kind) -> &'static str {
    match kind {
        Kind::Int(_) => "int",
        Kind::String(_) => "string",
        Kind::Nil => "nil",
        Kind::Break => "break",
        Kind::Variable(_) => "variable",
        Kind::Field(..) => "field",
        Kind::Index(..) => "index",
        Kind::Assign(..) => "assign",
        Kind::Binary(Operator::And, ..) => "and",
        Kind::Binary(Operator::Or, ..) => "or",
        Kind::Binary(..) => "binary",
        Kind::Extend(_) => "extend",
        Kind::Call(..) => "call",
        Kind::Record(_) => "record",
        Kind::Array { .. } => "array",
        Kind::Sequence(_) => "sequence",
        Kind::Declare(..) => "declare",
        Kind::If(..) => "if",
        Kind::While(..) => "while",
        Kind::For { .. } => "for",
        Kind::Closure(_) => "closure",
        Kind::Apply(_) => "apply",
        Kind::New => "new",
        Kind::Invoke(..) => "invoke",
        Kind::Case(case) if case.falls_through => "switch",
        Kind::Case(_) => "case",
        Kind::Length(_) => "length",
        Kind::Return(_) => "return",
    }
}

fn text_of(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    text
}

pub fn positions(world: &World) -> positions::Facts {
    const LONGEST_TEXT: usize = 60;
    let (program, sources, mut facts) = (world.program(), &world.session.sources, positions::Facts::default());
    for (site, &span) in program.sites.iter_enumerated().filter(|(site, _)| world.shows(Sort::Site, site.raw())) {
        let (line, column) = sources.line_column(span);
        facts.site_position.push((site, Symbol::new(&sources.file(span.file).name), line as i32, column as i32));
    }
    for (e, info) in program.expressions.iter_enumerated().filter(|(e, _)| world.shows(Sort::Expression, e.raw())) {
        facts.expression_text.push((e, Symbol::new(&excerpt(sources, program.sites[info.site], LONGEST_TEXT))));
    }
    facts
}
