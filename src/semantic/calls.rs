//! Checking calls.

use super::checker::{Binding, Checker, INVALID, Typed, UNKNOWN};
use super::names::shown;
use super::program::*;
use super::types::{Demand, type_error};
use crate::base::diagnostic::Diagnostic;
use crate::base::ids::{Expression, Function};
use crate::base::source::Span;
use crate::syntax::{Dialect, Name, Node};

impl Checker<'_> {
    pub fn call(&mut self, name: Name, arguments: &[Node], span: Span) -> Typed {
        if self.holds_function(name) {
            let (kind, ty) = self.value_named(name);
            let callee = self.add(kind, ty, name.0);
            return self.apply(callee, arguments, span);
        }
        let Some(function) = self.function_named(name) else {
            self.values_of(arguments);
            return INVALID;
        };
        (
            ExpressionKind::Call(function, self.arguments(function, arguments, span)),
            self.program.functions[function].result,
        )
    }

    /// Whether a name is an attribute, or a variable that may hold a function.
    fn holds_function(&self, name: Name) -> bool {
        let may_hold = |ty| ty == UNKNOWN || matches!(self.shape(ty), Shape::Function(..));
        self.dialect == Dialect::Extended
            && (self.implied_object(name).is_some()
                || matches!(self.values.get(self.ast.spelling(name)),
                    Some(Binding::Variable(variable)) if may_hold(self.program.variables[variable].ty)))
    }

    pub fn values_of(&mut self, nodes: &[Node]) -> Vec<Expression> {
        nodes.iter().map(|&node| self.expression(node)).collect()
    }

    /// The arguments of a call of a function or a method.
    pub fn arguments(&mut self, function: Function, arguments: &[Node], span: Span) -> Vec<Expression> {
        let mut values = self.values_of(arguments);
        let wanted = self.listed_parameters(function).len();
        if values.len() == wanted {
            for (position, value) in values.iter_mut().enumerate() {
                let wanted = self.program.variables[self.listed_parameters(function)[position]].ty;
                *value = self.require(*value, wanted, Demand::Argument(function, position));
            }
        } else {
            let FunctionInfo { name, site, .. } = &self.program.functions[function];
            let error = wrong_count(&shown(name), wanted, values.len(), span);
            self.errors.push(self.point_at(error, Some(*site), "declared here"));
        }
        values
    }

    /// A call of a function value.
    pub fn apply(&mut self, callee: Expression, arguments: &[Node], span: Span) -> Typed {
        let (ty, mut values) = (self.type_of(callee), self.values_of(arguments));
        let Shape::Function(ref parameters, result) = *self.shape(ty) else {
            if ty != UNKNOWN {
                self.errors.push(self.error_at("only a function can be called", callee));
            }
            return INVALID;
        };
        if values.len() == parameters.len() {
            for (position, (value, wanted)) in values.iter_mut().zip(parameters.clone()).enumerate() {
                *value = self.require(*value, wanted, Demand::Applied(callee, position));
            }
        } else {
            let what = format!("a function of type {}", self.describe(ty));
            self.errors.push(wrong_count(&what, parameters.len(), values.len(), span));
        }
        values.insert(0, callee);
        (ExpressionKind::Apply(values), result)
    }
}

#[cold]
fn wrong_count(callee: &str, wanted: usize, given: usize, span: Span) -> Diagnostic {
    let count = |number| format!("{number} argument{}", if number == 1 { "" } else { "s" });
    type_error(format!("{callee} takes {}", count(wanted)), span, format!("called with {}", count(given)))
}
