//! The base facts of the `source` rule group.

use super::homes::value_type;
use crate::base::ids::{Expression, Variable};
use crate::ir::{Thresholds, layout};
use crate::rules::{Symbol, source::Facts};
use crate::semantic::{ExpressionKind as Kind, Program, Role};

pub fn source(program: &Program, optimise: bool, thresholds: Thresholds) -> Facts {
    let mut facts = Facts { tiny_thresholds: thresholds.fact(), ..Facts::default() };
    facts.main_function.push((program.main,));
    facts.optimising.extend(optimise.then_some(()));
    for (function, info) in program.functions.iter_enumerated() {
        facts.function_name.push((function, Symbol::new(&info.name)));
    }
    for (variable, info) in program.variables.iter_enumerated() {
        if let Some(owner) = info.owner.filter(|&owner| !program.functions[owner].in_runtime) {
            facts.variable_name.push((variable, Symbol::new(&info.name)));
            facts.declared_in.push((variable, owner));
        }
    }
    for info in &program.expressions {
        let Some(function) = info.function.filter(|&function| !program.functions[function].in_runtime) else {
            continue;
        };
        match info.kind {
            Kind::Variable(variable) => facts.mentioned_in.push((variable, function)),
            Kind::Assign(target, _) => {
                if let Kind::Variable(variable) = program.expressions[target].kind {
                    facts.assigned.push((variable,));
                }
            }
            Kind::Declare(variable, value) => given(&mut facts, program, variable, value),
            Kind::For { counter, .. } => facts.given_other.push((counter,)),
            Kind::Closure(code) => facts.hands_to.push((function, code)),
            Kind::New => facts.calls.extend(program.class(info.ty).and_then(|it| Some((function, it.initialiser?)))),
            Kind::Call(callee, ref arguments) => {
                facts.calls.push((function, callee));
                if !program.functions[callee].in_runtime {
                    for (&parameter, &argument) in program.functions[callee].parameters.iter().zip(arguments) {
                        given(&mut facts, program, parameter, argument);
                    }
                }
            }
            _ => {}
        }
        if let Kind::Declare(array, value) = info.kind
            && let Kind::Array { length, .. } = program.expressions[value].kind
        {
            match program.expressions[length].kind {
                Kind::Int(length) => facts.created_with_length.push((array, length)),
                Kind::Variable(length) => facts.created_with_length_of.push((array, length)),
                _ => {}
            }
        }
    }
    detached(&mut facts, program);
    distinct(&mut facts.mentioned_in);
    distinct(&mut facts.assigned);
    distinct(&mut facts.calls);
    distinct(&mut facts.given_constant);
    distinct(&mut facts.given_variable);
    distinct(&mut facts.given_other);
    facts
}

fn detached(facts: &mut Facts, program: &Program) {
    for (function, info) in program.functions.iter_enumerated() {
        if let Role::Closure | Role::Method { .. } = info.role {
            facts.detached.push((function,));
            facts.given_other.extend(info.parameters.iter().map(|&parameter| (parameter,)));
        }
    }
    for class in program.types.indices().filter_map(|ty| program.class(ty)) {
        let Some(initialiser) = class.initialiser else { continue };
        facts.hands_to.extend(class.methods.iter().map(|&method| (initialiser, method)));
        facts.given_other.push((program.functions[initialiser].parameters[0],));
    }
    if facts.detached.is_empty() {
        return;
    }
    let mut in_loop = index_vec::index_vec![false; program.expressions.len()];
    for (expression, info) in program.expressions.iter_enumerated().rev() {
        let repeats = in_loop[expression] || matches!(info.kind, Kind::While(..) | Kind::For { .. });
        info.kind.operands().for_each(|operand| in_loop[operand] = repeats);
        if let Kind::Declare(variable, _) | Kind::For { counter: variable, .. } = info.kind {
            facts.declared_in_loop.extend(repeats.then_some((variable,)));
        } else if let Kind::Sequence(items) = &info.kind {
            declared_together(facts, program, items);
        }
    }
}

/// A `let` with more variables than a record can hold counts as several.
fn declared_together(facts: &mut Facts, program: &Program, items: &[Expression]) {
    let declared = |&item: &Expression| match program.expressions[item].kind {
        Kind::Declare(variable, _) => value_type(program.variables[variable].ty).map(|_| variable),
        _ => None,
    };
    for part in Vec::from_iter(items.iter().filter_map(declared)).chunks(layout::MAX_FIELDS) {
        facts.declared_with.extend(part.iter().map(|&variable| (variable, part[0])));
    }
}

fn given(facts: &mut Facts, program: &Program, variable: Variable, value: Expression) {
    match program.expressions[value].kind {
        Kind::Int(value) => facts.given_constant.push((variable, value)),
        Kind::Variable(source) => facts.given_variable.push((variable, source)),
        _ => facts.given_other.push((variable,)),
    }
}

fn distinct<T: Ord>(tuples: &mut Vec<T>) {
    tuples.sort_unstable();
    tuples.dedup();
}
