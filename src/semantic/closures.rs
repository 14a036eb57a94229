//! Making function values.

use super::checker::{Checker, Typed};
use super::program::*;
use crate::base::ids::{Function, Variable};
use crate::base::source::Span;
use crate::syntax::FunctionDeclaration;

impl Checker<'_> {
    pub fn anonymous(&mut self, declaration: &FunctionDeclaration) -> Typed {
        let function = self.function_header(declaration, Role::Closure);
        self.function_body(declaration, function);
        self.closure(function)
    }

    /// The value of a named function, which is mentioned at `span`.
    pub fn function_value(&mut self, function: Function, span: Span) -> Typed {
        let known = self.function_values.get(&function).copied();
        let wrapper = known.unwrap_or_else(|| self.wrapper(function, span));
        self.function_values.insert(function, wrapper);
        self.closure(wrapper)
    }

    fn closure(&mut self, function: Function) -> Typed {
        (ExpressionKind::Closure(function), self.function_type(self.signature(function)))
    }

    /// A closure that only calls `function`. The library's stands where it was first mentioned.
    fn wrapper(&mut self, function: Function, mention: Span) -> Function {
        let FunctionInfo { ref name, site, parent, ref parameters, result, in_runtime, .. } =
            self.program.functions[function];
        let (name, originals) = (format!("{name}.value"), parameters.clone());
        let span = if in_runtime { mention } else { self.program.sites[site] };
        let site = self.site(span);
        let wrapper = self.program.functions.next_idx();
        let copy = |original: Variable| {
            let original = &self.program.variables[original];
            let copy = VariableInfo { name: original.name.clone(), site, owner: Some(wrapper), ..*original };
            self.program.variables.push(copy)
        };
        let parameters: Vec<_> = originals.into_iter().map(copy).collect();
        let body = self.within(wrapper, |checker| {
            let arguments = parameters.iter().map(|&parameter| checker.read(parameter, span)).collect();
            checker.add(ExpressionKind::Call(function, arguments), result, span)
        });
        self.program.functions.push(FunctionInfo {
            name,
            site,
            parent: parent.or(Some(self.program.main)),
            parameters,
            result,
            body: Some(body),
            in_runtime: false,
            role: Role::Closure,
        })
    }
}
