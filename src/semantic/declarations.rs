//! Checking declarations.

use rustc_hash::FxHashMap;

use super::checker::{Binding, Checker, Declared, UNKNOWN};
use super::names::shown;
use super::program::*;
use super::types::{Demand, type_error};
use crate::base::ids::{Expression, Function, Type, Variable};
use crate::syntax::{Declaration, Definition, FunctionDeclaration, Name, TypeDeclaration, VariableDeclaration};

const RUN: &str = "one run of declarations";

impl<'a> Checker<'a> {
    /// Binds the declarations of a `let`, and returns the `Declare` of each variable.
    pub fn declarations(&mut self, declarations: &'a [Declaration]) -> Vec<Expression> {
        let (ast, mut declares) = (self.ast, Vec::new());
        for run in declarations.chunk_by(|a, b| std::mem::discriminant(a) == std::mem::discriminant(b)) {
            let (mut types, mut functions) = (Vec::new(), Vec::new());
            for declaration in run {
                match declaration {
                    Declaration::Type(ty) => types.push((ast, ty)),
                    Declaration::Function(function) => functions.push((ast, function)),
                    Declaration::Variable(declaration) => {
                        let (variable, value) = self.declare_variable(declaration);
                        let mut span = declaration.name.0;
                        span.end = ast.nodes[declaration.value].span.end;
                        declares.push(self.add(ExpressionKind::Declare(variable, value), UNIT, span));
                    }
                }
            }
            self.declare_types(&types);
            self.require_distinct("function", RUN, functions.iter().map(|(_, function)| (ast, function.name)));
            let headers = self.function_headers(&functions);
            self.function_bodies(&functions, &headers);
        }
        declares
    }

    pub fn new_variable(&mut self, name: Name, ty: Type, kind: VariableKind, owner: Option<Function>) -> Variable {
        let site = self.site(name.0);
        self.program.variables.push(VariableInfo { name: self.ast.spelling(name).to_owned(), site, ty, kind, owner })
    }

    /// Returns the variable and its initial value.
    pub fn declare_variable(&mut self, declaration: &VariableDeclaration) -> (Variable, Expression) {
        let mut value = self.expression(declaration.value);
        let mut ty = self.type_of(value);
        let name = self.ast.spelling(declaration.name);
        if let Some(annotation) = declaration.annotation {
            ty = self.type_named(annotation);
            value = self.require(value, ty, Demand::Annotation("the initial value", annotation));
        } else if ty == NIL {
            let error = self.error_at(format!("the type of {} cannot be told from `nil`", shown(name)), value);
            self.errors.push(error.help("name its record type: `var name: type := nil`"));
            ty = UNKNOWN;
        }
        let variable = self.new_variable(declaration.name, ty, VariableKind::Local, self.function);
        self.values.bind(name, Binding::Variable(variable));
        (variable, value)
    }

    /// Binds a run of mutually recursive types: first the new ones, then the aliases, and then their contents.
    pub fn declare_types(&mut self, run: &[Declared<'a, TypeDeclaration>]) {
        self.require_distinct("type", RUN, run.iter().map(|&(ast, ty)| (ast, ty.name)));
        let mut made = Vec::new();
        for &(ast, declaration) in run {
            if !matches!(declaration.definition, Definition::Alias(_)) {
                let (name, site) = (ast.spelling(declaration.name), Some(self.site(declaration.name.0)));
                let ty = self.program.types.push(TypeInfo { name: name.to_owned(), site, shape: Shape::Builtin });
                self.types.bind(name, ty);
                made.push((ast, declaration, ty));
            }
        }
        self.declare_aliases(run);
        for (ast, declaration, ty) in made {
            self.ast = ast;
            self.program.types[ty].shape = match declaration.definition {
                Definition::Array(element) => Shape::Array(self.type_named(element)),
                Definition::Record(ref fields) => {
                    self.require_distinct("field", "one record", fields.iter().map(|field| (ast, field.name)));
                    let fields = fields.iter().enumerate().map(|(position, field)| {
                        self.fields.insert((ty, ast.spelling(field.name)), position);
                        (ast.spelling(field.name).to_owned(), self.type_named(field.ty))
                    });
                    Shape::Record(fields.collect())
                }
                Definition::Alias(_) => unreachable!("an alias makes no type"),
            };
        }
    }

    /// Follows each chain of aliases once, and binds every name along it to what lies at its end.
    fn declare_aliases(&mut self, run: &[Declared<'a, TypeDeclaration>]) {
        let aliases = run.iter().filter_map(|&(ast, declaration)| match declaration.definition {
            Definition::Alias(target) => Some((ast.spelling(declaration.name), (ast, declaration.name, target))),
            _ => None,
        });
        // An alias that is on the chain being followed maps to `None`.
        let mut unbound: FxHashMap<_, _> = aliases.clone().map(|(name, alias)| (name, Some(alias))).collect();
        for (mut name, _) in aliases {
            let (mut chain, mut last) = (Vec::new(), None);
            while let Some(alias @ (ast, _, target)) = unbound.get_mut(name).and_then(Option::take) {
                chain.push(name);
                (name, last) = (ast.spelling(target), Some(alias));
            }
            let Some((ast, declared, target)) = last else { continue };
            self.ast = ast;
            let ty = if unbound.contains_key(name) {
                let message = format!("the type {} is defined in terms of itself", shown(ast.spelling(declared)));
                let error = type_error(message, target.0, "this leads back to it");
                self.errors.push(error.help("a cycle of types must pass through a record or an array"));
                UNKNOWN
            } else {
                self.type_named(target)
            };
            for name in chain {
                unbound.remove(name);
                self.types.bind(name, ty);
            }
        }
    }

    pub fn function_headers(&mut self, run: &[Declared<'a, FunctionDeclaration>]) -> Vec<Function> {
        run.iter().map(|&declared| self.function_header(declared)).collect()
    }

    fn function_header(&mut self, (ast, declaration): Declared<'a, FunctionDeclaration>) -> Function {
        self.ast = ast;
        let (name, function) = (ast.spelling(declaration.name), self.program.functions.next_idx());
        let names = declaration.parameters.iter().map(|parameter| (ast, parameter.name));
        self.require_distinct("parameter", "one function", names);
        let parameters = declaration.parameters.iter().map(|parameter| {
            let ty = self.type_named(parameter.ty);
            self.new_variable(parameter.name, ty, VariableKind::Parameter, Some(function))
        });
        let info = FunctionInfo {
            parameters: parameters.collect(),
            name: name.to_owned(),
            site: self.site(declaration.name.0),
            parent: self.function,
            result: declaration.result.map_or(UNIT, |result| self.type_named(result)),
            body: None,
            in_runtime: self.in_runtime,
            role: Role::Plain,
        };
        self.values.bind(name, Binding::Function(function));
        self.program.functions.push(info)
    }

    pub fn function_bodies(&mut self, run: &[Declared<'a, FunctionDeclaration>], headers: &[Function]) {
        let outside = (self.function, self.in_loop);
        for (&(ast, declaration), &function) in run.iter().zip(headers) {
            let Some(body) = declaration.body else { continue };
            (self.ast, self.function, self.in_loop) = (ast, Some(function), false);
            let mark = self.values.enter();
            for (parameter, &variable) in
                declaration.parameters.iter().zip(&self.program.functions[function].parameters)
            {
                self.values.bind(ast.spelling(parameter.name), Binding::Variable(variable));
            }
            let demand = match declaration.result {
                Some(result) => Demand::Annotation("the function's body", result),
                None => Demand::Procedure(function),
            };
            let body = self.typed(body, self.program.functions[function].result, demand);
            self.program.functions[function].body = Some(body);
            self.values.leave(mark);
        }
        (self.function, self.in_loop) = outside;
    }
}
