//! A rule file as written.

use super::program::{Comparator, Fold, Operator};
use crate::base::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct File {
    pub types: Vec<TypeDeclaration>,
    pub declarations: Vec<Declaration>,
    pub inputs: Vec<Name>,
    pub outputs: Vec<Name>,
    pub clauses: Vec<Clause>,
}

impl File {
    /// Moves the types and relations to a file of their own, so that they can be added before the rules.
    pub fn take_declarations(&mut self) -> Self {
        let (types, declarations) = (std::mem::take(&mut self.types), std::mem::take(&mut self.declarations));
        Self { types, declarations, ..Self::default() }
    }
}

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub doc: String,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub doc: String,
    /// Each column's name and type.
    pub columns: Vec<(Name, Name)>,
}

/// A rule, or a fact: a rule whose body is the empty conjunction.
#[derive(Clone, Debug)]
pub struct Clause {
    pub head: Call,
    pub body: Node,
    pub span: Span,
}

/// An atom, or the use of a functor.
#[derive(Clone, Debug)]
pub struct Call {
    pub name: Name,
    pub arguments: Vec<Node>,
    pub span: Span,
}

/// A condition or a value.
#[derive(Clone, Debug)]
pub struct Node {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Form {
    Or(Vec<Node>),
    And(Vec<Node>),
    Not(Box<Node>),
    Compare(Comparator, Box<[Node; 2]>),
    Call(Call),
    Apply(Operator, Vec<Node>),
    Aggregate { fold: Fold, value: Option<Box<Node>>, body: Box<Node> },
    Variable(String),
    Wildcard,
    Number(i32),
    Text(String),
}
