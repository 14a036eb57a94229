//! Looking names up, and binding errors.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::checker::{Binding, Checker, INVALID, Typed, UNKNOWN};
use super::program::ExpressionKind;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::{Function, Type};
use crate::syntax::{Ast, Dialect, Name};

/// A name as messages show it. Many may quote one declaration, so a very long name is cut.
pub fn shown(name: &str) -> String {
    match name.get(..60) {
        Some(start) if name.len() > 60 => format!("`{start}...`"),
        _ => format!("`{name}`"),
    }
}

impl<'a> Checker<'a> {
    pub fn type_named(&mut self, name: Name) -> Type {
        let spelling = self.ast.spelling(name);
        self.types.get(spelling).unwrap_or_else(|| {
            if let Some(error) = self.undefined("type", name) {
                self.errors.push(self.suggestions.offer(error, spelling, self.types.names(), |_| true));
            }
            UNKNOWN
        })
    }

    pub fn value_named(&mut self, name: Name) -> Typed {
        if let Some(object) = self.implied_object(name) {
            let object = self.read(object, name.0);
            return self.attribute(object, name);
        }
        let mut binding = self.values.get(self.ast.spelling(name));
        if self.dialect == Dialect::Epita && self.open_methods.last().map(|open| open.method) != self.function {
            binding = self.outside_methods(binding);
        }
        match binding {
            Some(Binding::Variable(variable)) => {
                return (ExpressionKind::Variable(variable), self.program.variables[variable].ty);
            }
            Some(Binding::Function(function)) if self.dialect == Dialect::Extended => {
                return self.function_value(function, name.0);
            }
            Some(Binding::Function(function)) => {
                let site = self.program.functions[function].site;
                let message = format!("{} is a function, not a variable", shown(self.ast.spelling(name)));
                let error = Diagnostic::new(Kind::Binding, message).label(name.0, "used as a variable");
                self.errors.push(self.point_at(error, Some(site), "declared here").help("a call needs parentheses"));
            }
            None => self.undefined_value("variable", name, |binding| matches!(binding, Binding::Variable(_))),
        }
        INVALID
    }

    pub fn function_named(&mut self, name: Name) -> Option<Function> {
        let names = if self.dialect == Dialect::Epita { &self.functions } else { &self.values };
        match names.get(self.ast.spelling(name)) {
            Some(Binding::Function(function)) => return Some(function),
            Some(Binding::Variable(variable)) => {
                let site = self.program.variables[variable].site;
                let message = format!("{} is a variable, not a function", shown(self.ast.spelling(name)));
                let error = Diagnostic::new(Kind::Binding, message).label(name.0, "called here");
                self.errors.push(self.point_at(error, Some(site), "declared here"));
            }
            None => self.undefined_value("function", name, |binding| matches!(binding, Binding::Function(_))),
        }
        None
    }

    #[cold]
    fn undefined_value(&mut self, what: &'static str, name: Name, suitable: fn(Binding) -> bool) {
        let Some(error) = self.undefined(what, name) else { return };
        let error = match (what, self.ast.spelling(name)) {
            ("variable", "true" | "false") => error.help("Tiger has no booleans: 0 is false and 1 is true"),
            ("variable", "null" | "NULL" | "None") => error.help("did you mean `nil`?"),
            (_, "return") => error.help("Tiger has no `return`: a function yields the value of its body"),
            (_, spelling) if let Some(advice) = self.class_advice(spelling) => error.help(advice),
            ("variable", spelling) if self.functions.get(spelling).is_some() => error.help("a call needs parentheses"),
            (_, spelling) => {
                let names =
                    if self.dialect == Dialect::Epita && what == "function" { &self.functions } else { &self.values };
                let is_suitable = |binding| self.dialect == Dialect::Extended || suitable(binding);
                self.suggestions
                    .offer(error, spelling, names.names(), |other| names.get(other).is_some_and(is_suitable))
            }
        };
        self.errors.push(error);
    }

    /// The error for an undefined name, the first time that a function uses it.
    fn undefined(&mut self, what: &'static str, name: Name) -> Option<Diagnostic> {
        let spelling = self.ast.spelling(name);
        self.undefined.insert((self.function, what, spelling)).then(|| {
            Diagnostic::new(Kind::Binding, format!("undefined {what} {}", shown(spelling)))
                .label(name.0, "not declared at this point")
        })
    }

    pub fn require_distinct(&mut self, what: &str, within: &str, names: impl IntoIterator<Item = (&'a Ast, Name)>) {
        let mut seen = FxHashMap::default();
        for (ast, name) in names {
            match seen.entry(ast.spelling(name)) {
                Entry::Vacant(entry) => {
                    entry.insert(name);
                }
                Entry::Occupied(first) => {
                    let message = format!("the {what} {} is declared twice in {within}", shown(first.key()));
                    let error = Diagnostic::new(Kind::Binding, message).label(name.0, "declared again");
                    self.errors.push(error.label(first.get().0, "first declared here"));
                }
            }
        }
    }
}
