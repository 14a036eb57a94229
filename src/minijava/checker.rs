//! The checker's state, and the order in which it takes a program.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Access, Ast, Class, Method, Node};
use super::hierarchy::{Family, Members};
use super::outline::{self, Meanings};
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::ids::{Expression, Function, Site, Type, Variable};
use crate::base::source::Span;
use crate::rules::java_flow;
use crate::semantic::*;

/// Adds a program to its runtime, and reports every error of binding and type. The facts are the shape of its code.
pub fn check(ast: &Ast, mut runtime: Program) -> Result<(Program, java_flow::Facts)> {
    runtime.nullable_arrays = true;
    let mut checker = Checker::new(ast, runtime);
    let methods = checker.declare_classes();
    checker.method_bodies(&methods);
    let Checker { mut program, mut errors, meanings, .. } = checker;
    if !errors.is_empty() {
        errors.sort_by_key(|error| error.labels[0].0.start);
        return Err(Errors(errors));
    }
    let bodies = methods.iter().map(|method| (method.function, method.source.body));
    let facts = outline::facts(ast, &meanings, &mut program, bodies);
    Ok((program, facts))
}

/// An expression that has no place yet, and its type.
pub type Typed = (ExpressionKind, Type);

/// Stands for an expression that has an error. No program that holds one leaves the checker.
pub const INVALID: Typed = (ExpressionKind::Nil, UNKNOWN);

pub struct ClassInfo<'a> {
    pub source: &'a Class<'a>,
    pub family: Family,
    /// An error has left some ancestor unknown, so the class may have any member and fit any type.
    pub is_orphan: bool,
}

#[derive(Clone, Copy)]
pub struct FieldInfo {
    pub owner: Type,
    pub access: Access,
    pub span: Span,
    pub position: usize,
    pub ty: Type,
}

#[derive(Clone, Copy)]
pub struct MethodInfo<'a> {
    pub owner: Type,
    pub source: &'a Method<'a>,
    pub function: Function,
}

pub struct Checker<'a> {
    pub ast: &'a Ast<'a>,
    pub program: Program,
    pub errors: Vec<Diagnostic>,
    pub suggestions: Suggestions,
    /// The undefined names that each method has been told of.
    pub undefined: FxHashSet<(Option<Function>, &'static str, &'a str)>,
    pub class_names: FxHashMap<&'a str, Type>,
    pub classes: FxHashMap<Type, ClassInfo<'a>>,
    /// For each type of elements, the type of their arrays.
    pub arrays: FxHashMap<Type, Type>,
    pub fields: Members<'a, FieldInfo>,
    pub methods: Members<'a, MethodInfo<'a>>,
    /// The methods that have been reported as overloaded. Calls of them get no further message.
    pub overloaded: FxHashSet<&'a str>,
    /// Each local or parameter in scope, and where it is declared. The unused parameter of `main` has no variable.
    pub locals: Scopes<'a, (Option<Variable>, Span)>,
    pub meanings: Meanings,
    /// The class, the method and the object of the code being checked.
    pub class: Type,
    pub function: Option<Function>,
    pub this: Option<Variable>,
    pub can_break: bool,
    /// The local whose initial value is being checked.
    pub initialising: Option<Variable>,
}

impl<'a> Checker<'a> {
    fn new(ast: &'a Ast<'a>, program: Program) -> Self {
        let variables: IndexVec<Node, _> = index_vec![None; ast.nodes.len()];
        Self {
            ast,
            program,
            errors: Vec::new(),
            suggestions: Suggestions::new(),
            undefined: FxHashSet::default(),
            class_names: FxHashMap::default(),
            classes: FxHashMap::default(),
            arrays: FxHashMap::default(),
            fields: Members::new(),
            methods: Members::new(),
            overloaded: FxHashSet::default(),
            locals: Scopes::new(),
            meanings: Meanings { variables, constants: index_vec![None; ast.nodes.len()], blank: FxHashSet::default() },
            class: UNKNOWN,
            function: None,
            this: None,
            can_break: false,
            initialising: None,
        }
    }

    pub fn site(&mut self, span: Span) -> Site {
        self.program.sites.push(span)
    }

    pub fn add(&mut self, (kind, ty): Typed, span: Span) -> Expression {
        let site = self.site(span);
        self.program.expressions.push(ExpressionInfo { kind, ty, site, function: self.function })
    }

    pub fn type_of(&self, expression: Expression) -> Type {
        self.program.expressions[expression].ty
    }

    pub fn span_of(&self, expression: Expression) -> Span {
        self.program.sites[self.program.expressions[expression].site]
    }

    pub fn fail(&mut self, error: Diagnostic) -> Typed {
        self.errors.push(error);
        INVALID
    }

    pub fn new_variable(&mut self, name: &str, span: Span, ty: Type, kind: VariableKind) -> Variable {
        let site = self.site(span);
        self.program.variables.push(VariableInfo { name: name.to_owned(), site, ty, kind, owner: self.function })
    }

    pub fn read(&mut self, variable: Variable, span: Span) -> Expression {
        self.add((ExpressionKind::Variable(variable), self.program.variables[variable].ty), span)
    }

    pub fn int(&mut self, value: i32, span: Span) -> Expression {
        self.add((ExpressionKind::Int(value), INT), span)
    }

    /// 0, `false` or `null`.
    pub fn default_value(&mut self, ty: Type, span: Span) -> Expression {
        self.add(
            if ty == INT || ty == BOOLEAN { (ExpressionKind::Int(0), ty) } else { (ExpressionKind::Nil, NIL) },
            span,
        )
    }

    pub fn declare(&mut self, variable: Variable, value: Expression, span: Span) -> Expression {
        self.add((ExpressionKind::Declare(variable, value), UNIT), span)
    }

    pub fn block(&mut self, items: Vec<Expression>, span: Span) -> Expression {
        self.add((ExpressionKind::Sequence(items), UNIT), span)
    }

    /// An expression, with its value dropped.
    pub fn discard(&mut self, expression: Expression) -> Expression {
        if self.type_of(expression) == UNIT {
            return expression;
        }
        let span = self.span_of(expression);
        let nothing = self.block(Vec::new(), span);
        self.block(vec![expression, nothing], span)
    }

    pub fn call_runtime(&self, name: &str, argument: Expression) -> ExpressionKind {
        ExpressionKind::Call(self.program.runtime_functions[name], vec![argument])
    }
}
