//! A rule file as written.

use super::program::{Comparator, Fold, Operator, Side};
use crate::base::source::{FileId, Span};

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
    pub pass: Option<Pass>,
    pub public: Vec<Name>,
    pub shared: Vec<Name>,
    pub edits: Vec<Declaration>,
    pub clauses: Vec<Clause>,
}

impl File {
    /// Whether its relations are private unless `.public` names them.
    pub fn is_scoped(&self) -> bool {
        self.pass.is_some() || !self.public.is_empty()
    }

    pub fn is_public(&self, name: &str) -> bool {
        !self.is_scoped() || self.public.iter().any(|public| public.text == name)
    }

    pub fn is_input(&self, name: &str) -> bool {
        self.inputs.iter().any(|input| input.text == name)
    }

    pub fn declaration(&self, name: &str) -> Option<&Declaration> {
        self.declarations.iter().find(|declaration| declaration.name.text == name)
    }

    /// Moves the types and relations to a file of their own, so that they can be added before the rules.
    pub fn take_declarations(&mut self) -> Self {
        let (types, declarations) = (std::mem::take(&mut self.types), std::mem::take(&mut self.declarations));
        Self { types, declarations, ..Self::default() }
    }
}

#[derive(Clone, Debug)]
pub struct Pass {
    pub name: Name,
    pub place: Option<(Side, Name)>,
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
    pub columns: Vec<Column>,
    pub claim: Claim,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: Name,
    pub ty: Name,
    pub is_flat: bool,
}

/// How a declaration stands to another of the same name. Only whoever puts files together can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// There must be no other.
    Sole,
    /// It hides the other from the files that are not standard.
    Shadow,
    /// It means the relation of that file.
    Same(FileId),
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
    Varies,
    Tree(Box<Tree>),
}

#[derive(Clone, Debug)]
pub enum Tree {
    /// The operator, which is a text unless it was in braces, and the operands, which are trees.
    Node(Node, Vec<Node>),
    /// A variable or `_`.
    Name(Node),
    /// The same, with `:const`.
    Constant(Node),
    /// An integer, a string, or an expression in braces.
    Value(Node),
}

impl Tree {
    /// Whether it matches only integer literals.
    pub fn is_number(&self) -> bool {
        matches!(self, Self::Constant(value) | Self::Value(value) if !matches!(value.form, Form::Text(_)))
    }
}
