//! The syntax tree. Nodes live in an arena, so dropping a deep tree does not recurse.

use index_vec::IndexVec;

use crate::base::source::Span;

index_vec::define_index_type! {
    /// An expression in an [`Ast`].
    pub struct Node = u32;
}

/// One parsed file.
#[derive(Debug)]
pub struct Ast {
    pub nodes: IndexVec<Node, NodeInfo>,
    /// The program. For a file of the runtime, a `Let` with no body.
    pub root: Node,
    pub(super) text: String,
}

impl Ast {
    pub fn spelling(&self, Name(span): Name) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }
}

/// One occurrence of an identifier.
#[derive(Clone, Copy, Debug)]
pub struct Name(pub Span);

#[derive(Debug)]
pub struct NodeInfo {
    pub kind: NodeKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum NodeKind {
    /// 2147483648, which only follows a minus, wraps to its own negation.
    Int(i32),
    String(Vec<u8>),
    Nil,
    Break,
    Variable(Name),
    Field(Node, Name),
    Index(Node, Node),
    Assign(Node, Node),
    Negate(Node),
    Binary(Operator, Node, Node),
    Call(Name, Vec<Node>),
    Record(Name, Vec<(Name, Node)>),
    Array {
        ty: Name,
        length: Node,
        fill: Node,
    },
    Sequence(Vec<Node>),
    If(Node, Node, Option<Node>),
    While(Node, Node),
    For {
        counter: Name,
        low: Node,
        high: Node,
        body: Node,
    },
    Let(Box<[Declaration]>, Box<[Node]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Only MiniJava has it.
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    And,
    Or,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::And => "&",
            Self::Or => "|",
        }
    }
}

#[derive(Debug)]
pub enum Declaration {
    Type(TypeDeclaration),
    Variable(VariableDeclaration),
    Function(FunctionDeclaration),
}

#[derive(Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub definition: Definition,
}

#[derive(Debug)]
pub enum Definition {
    Alias(Name),
    Record(Vec<TypedName>),
    Array(Name),
}

#[derive(Debug)]
pub struct VariableDeclaration {
    pub name: Name,
    pub annotation: Option<Name>,
    pub value: Node,
}

#[derive(Debug)]
pub struct FunctionDeclaration {
    pub name: Name,
    pub parameters: Vec<TypedName>,
    pub result: Option<Name>,
    /// `None` for a primitive.
    pub body: Option<Node>,
}

/// A parameter, or a field of a record type.
#[derive(Clone, Copy, Debug)]
pub struct TypedName {
    pub name: Name,
    pub ty: Name,
}
