//! The functions that stand for a choice among several closures or methods.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::program::*;
use crate::base::ids::{Expression, Function};

impl Program {
    /// What a call of a function value or a method asks for, and its operands.
    pub fn dynamic_call(&self, expression: Expression) -> Option<(Selector, &[Expression])> {
        match self.expressions[expression].kind {
            ExpressionKind::Apply(ref operands) => Some((Selector::Type(self.expressions[operands[0]].ty), operands)),
            ExpressionKind::Invoke(method, ref operands) => match self.functions[method].role {
                Role::Method { selector } => Some((Selector::Method(selector), operands)),
                _ => unreachable!("only a method is invoked"),
            },
            _ => None,
        }
    }

    /// Adds a dispatcher for each selector that is called and that several functions answer.
    pub fn add_dispatchers(&mut self) {
        let mut answers: FxHashMap<Selector, (Function, bool)> = FxHashMap::default();
        let closures = self.expressions.iter().filter_map(|info| match info.kind {
            ExpressionKind::Closure(function) => Some((Selector::Type(info.ty), function)),
            _ => None,
        });
        let methods = self.functions.iter_enumerated().filter_map(|(function, info)| match info.role {
            Role::Method { selector } => Some((Selector::Method(selector), function)),
            _ => None,
        });
        for (selector, function) in closures.chain(methods) {
            let (first, has_others) = answers.entry(selector).or_insert((function, false));
            *has_others |= *first != function;
        }
        let called = self.expressions.indices().filter_map(|expression| Some(self.dynamic_call(expression)?.0));
        let wanted: BTreeMap<_, _> =
            called.filter_map(|selector| Some((selector, answers.get(&selector).filter(|it| it.1)?.0))).collect();
        for (selector, model) in wanted {
            let name = match selector {
                Selector::Method(method) => format!("{}.dispatch", self.functions[method].name),
                Selector::Type(_) => "function.dispatch".to_owned(),
            };
            let FunctionInfo { site, result, .. } = self.functions[model];
            let role = Role::Dispatcher { selector, model };
            let parameters = Vec::new();
            self.functions.push(FunctionInfo {
                name,
                site,
                parent: None,
                parameters,
                result,
                body: None,
                in_runtime: false,
                role,
            });
        }
    }
}
