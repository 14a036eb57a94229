//! The syntax tree. Nodes live in an arena, so dropping a deep tree does not recurse.

use index_vec::IndexVec;

use crate::base::source::Span;

index_vec::define_index_type! {
    /// An expression in an [`Ast`].
    pub struct Node = u32;
}

index_vec::define_index_type! {
    /// A function type in an [`Ast`].
    pub struct Arrow = u32;
}

index_vec::define_index_type! {
    /// A file of a program. The first is the one that the user named.
    pub struct Unit = u32;
}

/// One parsed file.
#[derive(Debug)]
pub struct Ast {
    pub nodes: IndexVec<Node, NodeInfo>,
    pub arrows: IndexVec<Arrow, ArrowInfo>,
    pub imports: Vec<Import>,
    /// The program. For a file of declarations, a `Let` with no body.
    pub root: Node,
    pub is_declarations: bool,
    pub(super) depth: Depth,
    pub(super) text: String,
}

impl Ast {
    pub fn spelling(&self, Name(span): Name) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    pub fn span_of(&self, ty: TypeName) -> Span {
        match ty {
            TypeName::Named(name) => name.0,
            TypeName::Function(arrow) => self.arrows[arrow].span,
        }
    }

    /// The declarations of the outermost `Let`.
    pub fn declarations(&self) -> &[Declaration] {
        if let NodeKind::Let(declarations, _) = &self.nodes[self.root].kind { declarations } else { &[] }
    }
}

/// The deepest nesting and the longest chain of operators.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    pub nesting: usize,
    pub chain: u32,
}

#[derive(Debug)]
pub struct Import {
    pub path: Vec<u8>,
    pub span: Span,
    /// How many expressions hold it.
    pub nesting: usize,
    /// The file, once it has been found.
    pub unit: Option<Unit>,
}

/// A type, where a declaration mentions one.
#[derive(Clone, Copy, Debug)]
pub enum TypeName {
    Named(Name),
    Function(Arrow),
}

#[derive(Debug)]
pub struct ArrowInfo {
    pub parameters: Vec<TypeName>,
    pub result: Option<TypeName>,
    pub span: Span,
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
    /// An anonymous function. Its name is the word `function`.
    Function(Box<FunctionDeclaration>),
    /// A call of anything but a name or a member.
    Apply(Node, Vec<Node>),
    /// A call of a method, or of a function in a field.
    CallMember(Node, Name, Box<[Node]>),
    New(Name),
    Case(Node, Vec<Arm>),
}

#[derive(Debug)]
pub struct Arm {
    /// Empty for `else`.
    pub labels: Vec<(i32, Span)>,
    pub body: Node,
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
    /// A position in [`Ast::imports`].
    Import(usize),
}

#[derive(Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub definition: Definition,
}

#[derive(Debug)]
pub enum Definition {
    Alias(TypeName),
    Record(Vec<TypedName>),
    Array(TypeName),
    Class(Class),
}

#[derive(Debug)]
pub struct Class {
    pub parent: Option<Name>,
    pub members: Vec<Member>,
}

#[derive(Debug)]
pub enum Member {
    Attribute(VariableDeclaration),
    Method(FunctionDeclaration),
}

#[derive(Debug)]
pub struct VariableDeclaration {
    pub name: Name,
    pub annotation: Option<TypeName>,
    pub value: Node,
}

#[derive(Debug)]
pub struct FunctionDeclaration {
    pub name: Name,
    pub parameters: Vec<TypedName>,
    pub result: Option<TypeName>,
    /// `None` for a primitive.
    pub body: Option<Node>,
}

/// A parameter, or a field of a record type.
#[derive(Clone, Copy, Debug)]
pub struct TypedName {
    pub name: Name,
    pub ty: TypeName,
}
