//! The checker's state, and the order in which it takes the runtime and the program.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::hierarchy::{Attribute, Hierarchy};
use super::program::*;
use super::scope::{Mark, Scopes};
use super::suggestions::Suggestions;
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::ids::{Expression, Function, Site, Type, Variable};
use crate::base::source::Span;
use crate::syntax::{Ast, Declaration, Dialect, Node, Units, VariableDeclaration};

/// The functions of the runtime that a program can call.
pub const LIBRARY: [&str; 15] = [
    "print",
    "print_err",
    "printi",
    "print_int",
    "flush",
    "getchar",
    "ord",
    "chr",
    "size",
    "concat",
    "substring",
    "strcmp",
    "streq",
    "not",
    "exit",
];

/// Resolves the names and checks the types of a program and its runtime, and reports every error in them.
pub fn check(program: &Units, runtime: &[Ast], dialect: Dialect) -> Result<Program> {
    let mut checker = Checker::new(&program.raw);
    checker.runtime(runtime);
    checker.dialect = dialect;
    checker.main(&program[0]);
    checker.finish()
}

/// The runtime alone. Another front end adds its program to this, and sets [`Program::main`].
pub fn check_runtime(runtime: &[Ast]) -> Result<Program> {
    let mut checker = Checker::new(runtime);
    checker.runtime(runtime);
    checker.finish()
}

/// A declaration and the file that holds it: the runtime's outermost declarations span several.
pub type Declared<'a, T> = (&'a Ast, &'a T);

/// The type of something whose error has been reported. It fits everything, so that one mistake gets one message.
pub const UNKNOWN: Type = Type::from_raw_unchecked(u32::MAX);

/// What a name means in the name space of values.
#[derive(Clone, Copy)]
pub enum Binding {
    Variable(Variable),
    Function(Function),
}

/// The value and type of an expression, before it is added to the program.
pub type Typed = (ExpressionKind, Type);

/// Stands for an expression that has an error. No program that holds one leaves the checker.
pub const INVALID: Typed = (ExpressionKind::Nil, UNKNOWN);

/// Where a scope began, in each name space.
#[derive(Clone, Copy)]
pub struct Marks {
    pub types: Mark,
    pub values: Mark,
    pub functions: Mark,
}

/// A method whose body is being checked.
#[derive(Clone, Copy)]
pub struct OpenMethod {
    pub method: Function,
    pub object: Variable,
    /// What the name `self` means outside all methods.
    pub hidden: Option<Binding>,
}

/// An attribute whose initial value has not been checked, and the scope that the value sees.
#[derive(Clone, Copy)]
pub struct Unchecked<'a> {
    pub attribute: Attribute,
    pub declared: Declared<'a, VariableDeclaration>,
    pub marks: Marks,
    pub open_methods: usize,
}

/// How far the checking of an attribute has come.
#[derive(Clone, Copy)]
pub enum Progress<'a> {
    Waiting(Unchecked<'a>),
    Started,
    /// The initialiser's assignment of it.
    Done(Expression),
}

pub struct Checker<'a> {
    pub dialect: Dialect,
    /// The files of the program.
    pub units: &'a [Ast],
    pub program: Program,
    pub errors: Vec<Diagnostic>,
    pub types: Scopes<'a, Type>,
    pub values: Scopes<'a, Binding>,
    /// Only `epita` keeps functions apart from `values`.
    pub functions: Scopes<'a, Binding>,
    pub function_types: FxHashMap<(Vec<Type>, Type), Type>,
    /// The closure that stands for each named function that is used as a value.
    pub function_values: FxHashMap<Function, Function>,
    /// The class `Object`, in the dialects that have classes.
    pub root_class: Option<Type>,
    pub hierarchy: Hierarchy<'a>,
    /// The innermost is last.
    pub open_methods: Vec<OpenMethod>,
    /// By the site of the attribute's name.
    pub attributes: FxHashMap<Site, Progress<'a>>,
    /// The sites of the members that `epita` does not let anything use yet.
    pub later_members: FxHashSet<Site>,
    /// How many expressions are being checked.
    pub depth: usize,
    /// The position of each field in its record.
    pub fields: FxHashMap<(Type, &'a str), usize>,
    /// The undefined names that each function has been told of.
    pub undefined: FxHashSet<(Option<Function>, &'static str, &'a str)>,
    pub suggestions: Suggestions,
    /// Nodes that wait for their left operand.
    pub waiting: Vec<Node>,
    pub ast: &'a Ast,
    pub function: Option<Function>,
    pub in_loop: bool,
    pub in_runtime: bool,
}

impl<'a> Checker<'a> {
    fn new(units: &'a [Ast]) -> Self {
        let ast = &units[0];
        let builtin = |name: &str| TypeInfo { name: name.to_owned(), site: None, shape: Shape::Builtin };
        let mut types = Scopes::new();
        types.bind("int", INT);
        types.bind("string", STRING);
        let program = Program {
            sites: IndexVec::with_capacity(ast.nodes.len()),
            runtime_sites: 0,
            types: ["unit", "int", "string", "nil", "word", "boolean"].into_iter().map(builtin).collect(),
            variables: IndexVec::new(),
            functions: IndexVec::new(),
            expressions: IndexVec::with_capacity(ast.nodes.len()),
            main: Function::new(0),
            runtime_functions: FxHashMap::default(),
            runtime_variables: Vec::new(),
            nullable_arrays: false,
        };
        Self {
            dialect: Dialect::Book,
            units,
            functions: Scopes::new(),
            function_types: FxHashMap::default(),
            function_values: FxHashMap::default(),
            root_class: None,
            hierarchy: Hierarchy::default(),
            open_methods: Vec::new(),
            attributes: FxHashMap::default(),
            later_members: FxHashSet::default(),
            depth: 0,
            program,
            errors: Vec::new(),
            types,
            values: Scopes::new(),
            fields: FxHashMap::default(),
            undefined: FxHashSet::default(),
            suggestions: Suggestions::new(),
            waiting: Vec::new(),
            ast,
            function: None,
            in_loop: false,
            in_runtime: true,
        }
    }

    fn finish(self) -> Result<Program> {
        let Self { program, mut errors, .. } = self;
        // A file that is imported twice has its errors twice.
        let mut seen = FxHashSet::default();
        errors.retain(|error| self.units.len() == 1 || seen.insert((error.labels[0].0, error.message.clone())));
        errors.sort_by_key(|error| error.labels.first().map(|(span, _)| (span.file, span.start)));
        if errors.is_empty() { Ok(program) } else { Err(Errors(errors)) }
    }

    /// The runtime's types are one run and its functions another, with the variables between headers and bodies.
    fn runtime(&mut self, files: &'a [Ast]) {
        let (mut types, mut variables, mut functions) = (Vec::new(), Vec::new(), Vec::new());
        let mut value_names = Vec::new();
        for ast in files {
            for declaration in ast.declarations() {
                match declaration {
                    Declaration::Type(ty) => types.push((ast, ty)),
                    Declaration::Variable(variable) => {
                        variables.push((ast, variable));
                        value_names.push((ast, variable.name));
                    }
                    Declaration::Function(function) => {
                        functions.push((ast, function));
                        value_names.push((ast, function.name));
                    }
                    Declaration::Import(_) => unreachable!("the runtime's grammar has no imports"),
                }
            }
        }
        let marks = self.enter();
        self.types.bind("word", WORD);
        self.declare_types(&types);
        self.require_distinct("name", "the runtime", value_names);
        let headers = self.function_headers(&functions);
        for (ast, variable) in variables {
            self.ast = ast;
            let declared = self.declare_variable(variable);
            self.program.runtime_variables.push(declared);
        }
        self.function_bodies(&functions, &headers);
        self.program.runtime_functions =
            headers.into_iter().map(|function| (self.program.functions[function].name.clone(), function)).collect();
        self.program.runtime_sites = self.program.sites.len();
        self.leave(marks);
    }

    fn main(&mut self, ast: &'a Ast) {
        for name in LIBRARY {
            if let Some(&function) = self.program.runtime_functions.get(name) {
                self.bind_function(name, function);
            }
        }
        if self.dialect != Dialect::Book {
            self.declare_root_class();
        }
        let site = self.site(ast.nodes[ast.root].span);
        let main = self.program.functions.push(FunctionInfo {
            name: "main".to_owned(),
            site,
            parent: None,
            parameters: Vec::new(),
            result: UNIT,
            body: None,
            in_runtime: false,
            role: Role::Plain,
        });
        (self.ast, self.function, self.in_runtime, self.program.main) = (ast, Some(main), false, main);
        let body = if ast.is_declarations { self.library(ast) } else { self.expression(ast.root) };
        self.program.functions[main].body = Some(body);
    }

    pub fn enter(&self) -> Marks {
        Marks { types: self.types.enter(), values: self.values.enter(), functions: self.functions.enter() }
    }

    pub fn leave(&mut self, marks: Marks) {
        self.types.leave(marks.types);
        self.values.leave(marks.values);
        self.functions.leave(marks.functions);
    }

    pub fn bind_function(&mut self, name: &'a str, function: Function) {
        let names = if self.dialect == Dialect::Epita { &mut self.functions } else { &mut self.values };
        names.bind(name, Binding::Function(function));
    }

    /// Does `work` as a part of the body of `function`.
    pub fn within<T>(&mut self, function: Function, work: impl FnOnce(&mut Self) -> T) -> T {
        let outside = (self.function.replace(function), std::mem::take(&mut self.in_loop));
        let result = work(self);
        (self.function, self.in_loop) = outside;
        result
    }

    /// The parameters that a call lists, which are all but a method's `self`.
    pub fn listed_parameters(&self, function: Function) -> &[Variable] {
        let info = &self.program.functions[function];
        &info.parameters[usize::from(matches!(info.role, Role::Method { .. }))..]
    }

    /// The types of the listed parameters, and of the result.
    pub fn signature(&self, function: Function) -> (Vec<Type>, Type) {
        let parameters = self.listed_parameters(function).iter().map(|&variable| self.program.variables[variable].ty);
        (parameters.collect(), self.program.functions[function].result)
    }

    pub fn read(&mut self, variable: Variable, span: Span) -> Expression {
        self.add(ExpressionKind::Variable(variable), self.program.variables[variable].ty, span)
    }

    pub fn site(&mut self, span: Span) -> Site {
        self.program.sites.push(span)
    }

    pub fn add(&mut self, kind: ExpressionKind, ty: Type, span: Span) -> Expression {
        let site = self.site(span);
        self.program.expressions.push(ExpressionInfo { kind, ty, site, function: self.function })
    }

    pub fn type_of(&self, expression: Expression) -> Type {
        self.program.expressions[expression].ty
    }

    pub fn span_of(&self, expression: Expression) -> Span {
        self.program.sites[self.program.expressions[expression].site]
    }

    /// Adds a label at a declaration, unless it is the library's, which the user cannot see.
    pub fn point_at(&self, diagnostic: Diagnostic, site: Option<Site>, text: &str) -> Diagnostic {
        match site {
            Some(site) if self.program.is_users(site) => diagnostic.label(self.program.sites[site], text),
            _ => diagnostic,
        }
    }
}
