//! The base facts of the `points_to` rule group, and its run.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::names;
use crate::base::diagnostic::Result;
use crate::base::ids::{Expression, Function, Type, Variable};
use crate::ir::Thresholds;
use crate::rules::points_to::Facts;
use crate::rules::{Allowance, Rules, Symbol};
use crate::semantic::{ExpressionKind as Kind, Program, Role, Selector, Shape};

/// Each call of a function value or a method, with each function that it may run, sorted.
pub type Targets = Vec<(Expression, Function)>;

/// For each expression, the rules may derive so many tuples and examine so many rows.
const TUPLES: usize = 12;
const STEPS: usize = 150;
/// A small program has the allowance of one with this many more expressions.
const FLOOR: usize = 10_000;

/// `None` if the rules passed their allowance, so that types alone must say what a call may run.
pub fn targets(program: &Program, thresholds: Thresholds, rules: Rules) -> Result<Option<Targets>> {
    if !rules.observed::<Facts>() && program.functions.iter().all(|info| info.role == Role::Plain) {
        return Ok(Some(Targets::new()));
    }
    let size = thresholds.pick(program.expressions.len() + FLOOR, 10);
    let allowance = Allowance { steps: (STEPS * size) as u64, tuples: TUPLES * size };
    Ok(rules.derive_within(facts(program), allowance)?.map(|derived| derived.call_target))
}

struct Gatherer<'a> {
    program: &'a Program,
    facts: Facts,
    classes: FxHashMap<Type, Symbol>,
    functions: IndexVec<Function, String>,
}

fn facts(program: &Program) -> Facts {
    let classes: Vec<_> = program.types.indices().filter(|&ty| program.class(ty).is_some()).collect();
    let names = names::distinct(classes.iter().map(|&ty| program.types[ty].name.as_str()));
    let classes = classes.iter().copied().zip(names.map(|name| Symbol::new(&name))).collect();
    let mut gatherer = Gatherer { program, facts: Facts::default(), classes, functions: names::functions(program) };
    program.types.indices().for_each(|ty| gatherer.class(ty));
    program.functions.indices().for_each(|function| gatherer.function(function));
    program.expressions.indices().for_each(|expression| gatherer.expression(expression));
    gatherer.facts
}

impl Gatherer<'_> {
    fn has_kinds(&self, ty: Type) -> bool {
        matches!(self.program.types[ty].shape, Shape::Class(_) | Shape::Function(..))
    }

    fn followed(&self, expression: Expression) -> Option<Expression> {
        self.has_kinds(self.program.expressions[expression].ty).then_some(expression)
    }

    fn class(&mut self, ty: Type) {
        let Some(class) = self.program.class(ty) else { return };
        let kind = self.classes[&ty];
        self.facts.superclass.extend(class.parent.map(|parent| (kind, self.classes[&parent])));
        for &method in &class.methods {
            if let Role::Method { selector } = self.program.functions[method].role {
                self.facts.defines_method.push((kind, method, selector));
            }
        }
    }

    fn function(&mut self, function: Function) {
        let info = &self.program.functions[function];
        self.facts.value_returned.extend(info.body.and_then(|body| self.followed(body)).map(|body| (function, body)));
        let first = match info.role {
            Role::Closure => 1,
            Role::Method { .. } => 0,
            Role::Plain | Role::Dispatcher { .. } => return,
        };
        if info.role == Role::Closure {
            self.facts.closure_code.push((Symbol::new(&self.functions[function]), function));
        }
        for (&parameter, number) in info.parameters.iter().zip(first..) {
            if self.has_kinds(self.program.variables[parameter].ty) {
                self.facts.value_taken.push((function, number, parameter));
            }
        }
    }

    fn give(&mut self, variable: Variable, value: Expression) {
        self.facts.value_given.extend(self.followed(value).map(|value| (variable, value)));
    }

    fn store(&mut self, (ty, position): (Type, i32), value: Expression) {
        self.facts.value_stored.extend(self.followed(value).map(|value| (ty, position, value)));
    }

    fn cell(&self, place: Expression) -> (Type, i32) {
        let type_of = |expression: Expression| self.program.expressions[expression].ty;
        match self.program.expressions[place].kind {
            Kind::Field(object, position) => {
                let (owner, position) = self.program.field_owner(type_of(object), position);
                (owner, position as i32)
            }
            Kind::Index(array, _) => (type_of(array), 0),
            _ => unreachable!("a cell is a field or an element"),
        }
    }

    fn expression(&mut self, e: Expression) {
        let (program, info) = (self.program, &self.program.expressions[e]);
        match info.kind {
            Kind::Declare(variable, value) => self.give(variable, value),
            Kind::Assign(place, value) => match program.expressions[place].kind {
                Kind::Variable(variable) => self.give(variable, value),
                _ => self.store(self.cell(place), value),
            },
            Kind::Record(ref fields) => fields.iter().zip(0..).for_each(|(&value, n)| self.store((info.ty, n), value)),
            Kind::Array { fill, .. } => self.store((info.ty, 0), fill),
            Kind::Return(Some(value)) => self.facts.value_returned.extend(info.function.zip(self.followed(value))),
            Kind::Call(callee, ref arguments) => {
                let parameters = program.functions[callee].parameters.iter();
                parameters.zip(arguments).for_each(|(&parameter, &argument)| self.give(parameter, argument));
            }
            _ => {}
        }
        if let Some((selector, operands)) = program.dynamic_call(e) {
            match selector {
                Selector::Type(_) => self.facts.applies.push((e, operands[0])),
                Selector::Method(selector) => self.facts.sends.push((e, selector, operands[0])),
            }
            for (&argument, number) in operands.iter().zip(0..).skip(1) {
                self.facts.value_passed.extend(self.followed(argument).map(|argument| (e, number, argument)));
            }
        }
        if self.has_kinds(info.ty) {
            self.sources_of(e);
        }
    }

    fn sources_of(&mut self, e: Expression) {
        let info = &self.program.expressions[e];
        match info.kind {
            Kind::New => self.facts.makes.push((e, self.classes[&info.ty])),
            Kind::Closure(function) => self.facts.makes.push((e, Symbol::new(&self.functions[function]))),
            Kind::Variable(variable) => self.facts.value_read.push((e, variable)),
            Kind::Call(callee, _) => self.facts.result_of.push((e, callee)),
            Kind::Field(..) | Kind::Index(..) => {
                let (ty, position) = self.cell(e);
                self.facts.value_loaded.push((e, ty, position));
            }
            Kind::Sequence(ref items) => self.facts.takes_value_of.extend(items.last().map(|&last| (e, last))),
            Kind::If(..) | Kind::Case(_) => {
                self.facts.takes_value_of.extend(info.kind.operands().skip(1).map(|arm| (e, arm)))
            }
            _ => {}
        }
    }
}
