//! The checker's state, and the order in which it takes the runtime and the program.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::program::*;
use super::scope::Scopes;
use super::suggestions::Suggestions;
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::ids::{Expression, Function, Site, Type, Variable};
use crate::base::source::Span;
use crate::syntax::{Ast, Declaration, Node, NodeKind};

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
pub fn check(program: &Ast, runtime: &[Ast]) -> Result<Program> {
    let mut checker = Checker::new(program);
    checker.runtime(runtime);
    checker.main(program);
    let Checker { program, mut errors, .. } = checker;
    errors.sort_by_key(|error| error.labels.first().map(|(span, _)| (span.file, span.start)));
    if errors.is_empty() { Ok(program) } else { Err(Errors(errors)) }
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

pub struct Checker<'a> {
    pub program: Program,
    pub errors: Vec<Diagnostic>,
    pub types: Scopes<'a, Type>,
    pub values: Scopes<'a, Binding>,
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
    fn new(ast: &'a Ast) -> Self {
        let builtin = |name: &str| TypeInfo { name: name.to_owned(), site: None, shape: Shape::Builtin };
        let mut types = Scopes::new();
        types.bind("int", INT);
        types.bind("string", STRING);
        let program = Program {
            sites: IndexVec::with_capacity(ast.nodes.len()),
            types: ["unit", "int", "string", "nil", "word"].into_iter().map(builtin).collect(),
            variables: IndexVec::new(),
            functions: IndexVec::new(),
            expressions: IndexVec::with_capacity(ast.nodes.len()),
            main: Function::new(0),
            runtime_functions: FxHashMap::default(),
            runtime_variables: Vec::new(),
        };
        Self {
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

    /// The runtime's types are one run and its functions another, with the variables between headers and bodies.
    fn runtime(&mut self, files: &'a [Ast]) {
        let (mut types, mut variables, mut functions) = (Vec::new(), Vec::new(), Vec::new());
        let mut value_names = Vec::new();
        for ast in files {
            let NodeKind::Let(declarations, _) = &ast.nodes[ast.root].kind else { continue };
            for declaration in declarations {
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
                }
            }
        }
        let marks = (self.types.enter(), self.values.enter());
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
        self.types.leave(marks.0);
        self.values.leave(marks.1);
    }

    fn main(&mut self, ast: &'a Ast) {
        for name in LIBRARY {
            if let Some(&function) = self.program.runtime_functions.get(name) {
                self.values.bind(name, Binding::Function(function));
            }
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
        });
        (self.ast, self.function, self.in_runtime, self.program.main) = (ast, Some(main), false, main);
        self.program.functions[main].body = Some(self.expression(ast.root));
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
        match site.map(|site| self.program.sites[site]) {
            Some(span) if self.in_runtime || span.file == self.ast.nodes[self.ast.root].span.file => {
                diagnostic.label(span, text)
            }
            _ => diagnostic,
        }
    }
}
