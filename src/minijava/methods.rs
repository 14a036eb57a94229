//! The headers and bodies of methods, and where the program starts.

use super::ast::{Access, Method, NodeKind};
use super::checker::{Checker, MethodInfo};
use super::names::binding_error;
use crate::base::ids::{Function, Type};
use crate::base::source::Span;
use crate::semantic::*;

/// The method at which the program starts.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    source: &'a Method<'a>,
    /// It is the program's `main` function, which has no parameter and is never called. If not, that function calls it.
    is_main: bool,
}

fn can_start(method: &Method) -> bool {
    let takes_strings = matches!(&method.parameters[..], [only]
        if only.ty.dimensions == 1 && matches!(only.ty.base.text, "String" | "java.lang.String"));
    method.is_static && method.access == Access::Public && method.result.base.text == "void" && takes_strings
}

impl<'a> Checker<'a> {
    fn new_function(&mut self, name: String, span: Span, parent: Option<Function>) -> Function {
        let (site, parameters, role) = (self.site(span), Vec::new(), Role::Plain);
        let info = FunctionInfo { name, site, parent, parameters, result: UNIT, body: None, in_runtime: false, role };
        self.program.functions.push(info)
    }

    /// The first class that has a `main` is the main class.
    pub fn declare_main(&mut self) -> Option<Entry<'a>> {
        let ast = self.ast;
        let named_main = || ast.classes.iter().flat_map(|class| &class.methods).filter(|it| it.name.text == "main");
        let found = named_main().find(|method| can_start(method));
        let span = found.or(named_main().next()).map_or(ast.classes[0].name.span, |method| method.name.span);
        self.program.main = self.new_function("main".to_owned(), span, None);
        let Some(source) = found else {
            let label = "no class has `public static void main(String[] args)`";
            self.errors.push(binding_error("a program needs a main method", span, label));
            return None;
        };
        let parameter = source.parameters[0].name.text;
        let mut body = ast.nodes[source.first..source.body].iter();
        let uses_parameter = body.any(|node| matches!(node.kind, NodeKind::Name(name) if name.text == parameter));
        let is_called =
            ast.nodes.iter().any(|node| matches!(node.kind, NodeKind::Call(_, name, _) if name.text == "main"));
        Some(Entry { source, is_main: !uses_parameter && !is_called })
    }

    pub fn declare_method(&mut self, owner: Type, source: &'a Method<'a>, entry: Option<Entry>) -> MethodInfo<'a> {
        let entry = entry.filter(|entry| std::ptr::eq(entry.source, source));
        let function = match entry {
            Some(Entry { is_main: true, .. }) => self.program.main,
            _ => self.header(owner, source),
        };
        if let Some(Entry { is_main: false, .. }) = entry {
            self.call_from_main(function, source.name.span);
        }
        let method = MethodInfo { owner, source, function };
        let overridden = self.declare_member(method);
        if !source.is_static {
            let selector = match overridden.map(|other| self.program.functions[other].role) {
                Some(Role::Method { selector }) => selector,
                _ => function,
            };
            self.program.functions[function].role = Role::Method { selector };
            if let Shape::Class(shape) = &mut self.program.types[owner].shape {
                shape.methods.push(function);
            }
        }
        method
    }

    fn header(&mut self, owner: Type, source: &'a Method<'a>) -> Function {
        let name = format!("{}.{}", self.program.types[owner].name, source.name.text);
        let function = self.new_function(name, source.name.span, Some(self.program.main));
        self.function = Some(function);
        let mut parameters = Vec::new();
        if !source.is_static {
            parameters.push(self.new_variable("this", source.name.span, owner, VariableKind::Parameter));
        }
        for parameter in &source.parameters {
            let ty = self.resolve(parameter.ty);
            parameters.push(self.new_variable(parameter.name.text, parameter.name.span, ty, VariableKind::Parameter));
        }
        self.program.functions[function].parameters = parameters;
        self.program.functions[function].result = self.resolve(source.result);
        function
    }

    /// The program has no arguments, so `main` gets an empty array.
    fn call_from_main(&mut self, function: Function, span: Span) {
        self.function = Some(self.program.main);
        let ty = self.program.variables[self.program.functions[function].parameters[0]].ty;
        let (length, fill) = (self.int(0, span), self.default_value(NIL, span));
        let arguments = self.add((ExpressionKind::Array { length, fill }, ty), span);
        let call = self.add((ExpressionKind::Call(function, vec![arguments]), UNIT), span);
        self.program.functions[self.program.main].body = Some(call);
    }

    /// The types of the parameters that are written.
    pub fn parameter_types(&mut self, method: MethodInfo<'a>) -> Vec<Type> {
        if method.function == self.program.main {
            return vec![self.resolve(method.source.parameters[0].ty)];
        }
        let written = &self.program.functions[method.function].parameters[usize::from(!method.source.is_static)..];
        written.iter().map(|&parameter| self.program.variables[parameter].ty).collect()
    }

    pub fn method_bodies(&mut self, methods: &[MethodInfo<'a>]) {
        for &MethodInfo { owner, source, function } in methods {
            let mut variables = self.program.functions[function].parameters.clone().into_iter();
            self.class = owner;
            self.function = Some(function);
            self.this = if source.is_static { None } else { variables.next() };
            let mark = self.locals.enter();
            source.parameters.iter().for_each(|parameter| self.bind("parameter", parameter.name, variables.next()));
            self.program.functions[function].body = Some(self.statement(source.body));
            self.locals.leave(mark);
        }
    }
}
