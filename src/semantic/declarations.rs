//! Checking declarations.

use super::checker::{Binding, Checker, Declared, LIBRARY, UNKNOWN};
use super::names::shown;
use super::program::*;
use super::types::{Demand, type_error};
use crate::base::ids::{Expression, Function, Type, Variable};
use crate::syntax::{Ast, Declaration, Definition, FunctionDeclaration, Name, TypeDeclaration, VariableDeclaration};

const RUN: &str = "one run of declarations";

impl<'a> Checker<'a> {
    /// The body of a program that has only declarations. It runs `_main`, if there is one.
    pub fn library(&mut self, ast: &'a Ast) -> Expression {
        let mut items = Vec::new();
        self.declarations(ast.declarations(), &mut items);
        if let Some(Binding::Function(main)) = self.functions.get("_main") {
            let FunctionInfo { site, result, ref parameters, .. } = self.program.functions[main];
            if let Some(&first) = parameters.first() {
                let span = self.program.sites[self.program.variables[first].site];
                self.errors.push(type_error("`_main` cannot have parameters", span, "nothing would give this a value"));
            }
            items.push(self.add(ExpressionKind::Call(main, Vec::new()), result, self.program.sites[site]));
        }
        let ty = items.last().map_or(UNIT, |&last| self.type_of(last));
        self.add(ExpressionKind::Sequence(items), ty, ast.nodes[ast.root].span)
    }

    /// Binds the declarations of a `let`, and adds the `Declare` of each variable to `declares`.
    pub fn declarations(&mut self, declarations: &'a [Declaration], declares: &mut Vec<Expression>) {
        let ast = self.ast;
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
                    Declaration::Import(position) => {
                        let unit = ast.imports[*position].unit.expect("the imports have been loaded");
                        self.ast = &self.units[unit.index()];
                        self.declarations(self.ast.declarations(), declares);
                        self.ast = ast;
                    }
                }
            }
            self.declare_types(&types);
            self.require_distinct("function", RUN, functions.iter().map(|(_, function)| (ast, function.name)));
            let headers = self.function_headers(&functions);
            self.function_bodies(&functions, &headers);
        }
    }

    pub fn new_variable(&mut self, name: Name, ty: Type, kind: VariableKind, owner: Option<Function>) -> Variable {
        let site = self.site(name.0);
        self.program.variables.push(VariableInfo { name: self.ast.spelling(name).to_owned(), site, ty, kind, owner })
    }

    /// Returns the variable and its initial value.
    pub fn declare_variable(&mut self, declaration: &VariableDeclaration) -> (Variable, Expression) {
        let value = self.expression(declaration.value);
        let declared = declaration.annotation.map(|annotation| self.resolve(annotation));
        let (value, ty) = self.initial_value(declaration, declared, value);
        let variable = self.new_variable(declaration.name, ty, VariableKind::Local, self.function);
        self.values.bind(self.ast.spelling(declaration.name), Binding::Variable(variable));
        (variable, value)
    }

    /// The initial value of a variable or an attribute, and the type that the declaration gives it.
    pub fn initial_value(
        &mut self,
        declaration: &VariableDeclaration,
        declared: Option<Type>,
        value: Expression,
    ) -> (Expression, Type) {
        if let (Some(ty), Some(annotation)) = (declared, declaration.annotation) {
            return (self.require(value, ty, Demand::Annotation("the initial value", annotation)), ty);
        }
        if self.type_of(value) != NIL {
            return (value, self.type_of(value));
        }
        let name = shown(self.ast.spelling(declaration.name));
        let error = self.error_at(format!("the type of {name} cannot be told from `nil`"), value);
        let kinds = if self.root_class.is_some() { "record or class" } else { "record" };
        self.errors.push(error.help(format!("name its {kinds} type: `var name: type := nil`")));
        (value, UNKNOWN)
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
        let mut classes = Vec::new();
        for (ast, declaration, ty) in made {
            self.ast = ast;
            self.program.types[ty].shape = match declaration.definition {
                Definition::Array(element) => Shape::Array(self.resolve(element)),
                Definition::Record(ref fields) => {
                    self.require_distinct("field", "one record", fields.iter().map(|field| (ast, field.name)));
                    let fields = fields.iter().enumerate().map(|(position, field)| {
                        self.fields.insert((ty, ast.spelling(field.name)), position);
                        (ast.spelling(field.name).to_owned(), self.resolve(field.ty))
                    });
                    Shape::Record(fields.collect())
                }
                Definition::Class(ref class) => {
                    classes.push((ty, class));
                    Shape::Class(ClassShape::default())
                }
                Definition::Alias(_) => unreachable!("an alias makes no type"),
            };
        }
        if !classes.is_empty() {
            self.declare_classes(&classes);
        }
    }

    pub fn function_headers(&mut self, run: &[Declared<'a, FunctionDeclaration>]) -> Vec<Function> {
        let declare = |&(ast, declaration): &Declared<'a, FunctionDeclaration>| {
            self.ast = ast;
            let name = ast.spelling(declaration.name);
            let function =
                self.in_library(declaration).unwrap_or_else(|| self.function_header(declaration, Role::Plain));
            self.bind_function(name, function);
            function
        };
        run.iter().map(declare).collect()
    }

    /// The library's function that a user's `primitive` declares again.
    fn in_library(&mut self, declaration: &FunctionDeclaration) -> Option<Function> {
        let name = self.ast.spelling(declaration.name);
        if declaration.body.is_some() || self.in_runtime || !LIBRARY.contains(&name) {
            return None;
        }
        let function = *self.program.runtime_functions.get(name)?;
        let parameters = declaration.parameters.iter().map(|parameter| self.resolve(parameter.ty)).collect();
        let result = declaration.result.map_or(UNIT, |result| self.resolve(result));
        (self.signature(function) == (parameters, result)).then(|| {
            self.require_distinct_parameters(declaration);
            function
        })
    }

    fn require_distinct_parameters(&mut self, declaration: &FunctionDeclaration) {
        let ast = self.ast;
        let names = declaration.parameters.iter().map(|parameter| (ast, parameter.name));
        self.require_distinct("parameter", "one function", names);
    }

    /// Adds a function with no body yet, and does not bind its name.
    pub fn function_header(&mut self, declaration: &FunctionDeclaration, role: Role) -> Function {
        let function = self.program.functions.next_idx();
        self.require_distinct_parameters(declaration);
        let parameters = declaration.parameters.iter().map(|parameter| {
            let ty = self.resolve(parameter.ty);
            self.new_variable(parameter.name, ty, VariableKind::Parameter, Some(function))
        });
        let info = FunctionInfo {
            parameters: parameters.collect(),
            name: self.ast.spelling(declaration.name).to_owned(),
            site: self.site(declaration.name.0),
            parent: self.function,
            result: declaration.result.map_or(UNIT, |result| self.resolve(result)),
            body: None,
            in_runtime: self.in_runtime,
            role,
        };
        self.program.functions.push(info)
    }

    pub fn function_bodies(&mut self, run: &[Declared<'a, FunctionDeclaration>], headers: &[Function]) {
        for (&(ast, declaration), &function) in run.iter().zip(headers) {
            self.ast = ast;
            self.function_body(declaration, function);
        }
    }

    pub fn function_body(&mut self, declaration: &FunctionDeclaration, function: Function) {
        let Some(body) = declaration.body else { return };
        let mark = self.values.enter();
        for (position, parameter) in declaration.parameters.iter().enumerate() {
            let variable = self.listed_parameters(function)[position];
            self.values.bind(self.ast.spelling(parameter.name), Binding::Variable(variable));
        }
        let demand = match declaration.result {
            Some(result) => Demand::Annotation("the function's body", result),
            None => Demand::Procedure(function),
        };
        let result = self.program.functions[function].result;
        let body = self.within(function, |checker| checker.typed(body, result, demand));
        self.program.functions[function].body = Some(body);
        self.values.leave(mark);
    }
}
