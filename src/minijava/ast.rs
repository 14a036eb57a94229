//! The syntax tree of a MiniJava program.

use index_vec::IndexVec;

use crate::base::source::Span;
use crate::syntax::Operator;

index_vec::define_index_type! {
    /// A statement or an expression. Its parts have lower numbers.
    pub struct Node = u32;
}

pub struct Ast<'a> {
    pub classes: Vec<Class<'a>>,
    pub nodes: IndexVec<Node, NodeInfo<'a>>,
    /// The empty stretch at which the file starts.
    pub start: Span,
}

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct TypeName<'a> {
    pub base: Name<'a>,
    pub dimensions: usize,
}

/// A field, a parameter or a local.
#[derive(Clone, Copy)]
pub struct TypedName<'a> {
    pub ty: TypeName<'a>,
    pub name: Name<'a>,
}

/// From the narrowest to the widest. A program is one package, so only `Private` keeps anything out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Private,
    Package,
    Protected,
    Public,
}

impl Access {
    pub fn word(self) -> Option<&'static str> {
        match self {
            Self::Private => Some("private"),
            Self::Package => None,
            Self::Protected => Some("protected"),
            Self::Public => Some("public"),
        }
    }
}

pub struct Class<'a> {
    pub name: Name<'a>,
    pub parent: Option<Name<'a>>,
    pub fields: Vec<(Access, TypedName<'a>)>,
    pub methods: Vec<Method<'a>>,
}

pub struct Method<'a> {
    pub access: Access,
    pub is_static: bool,
    pub result: TypeName<'a>,
    pub name: Name<'a>,
    pub parameters: Vec<TypedName<'a>>,
    pub body: Node,
    /// The lowest node of the body.
    pub first: Node,
}

pub struct NodeInfo<'a> {
    pub kind: NodeKind<'a>,
    pub span: Span,
}

pub enum NodeKind<'a> {
    Int(i32),
    Boolean(bool),
    Null,
    This,
    Name(Name<'a>),
    Parenthesised(Node),
    Field(Node, Name<'a>),
    Index(Node, Node),
    Call(Option<Node>, Name<'a>, Vec<Node>),
    New(Name<'a>, Vec<Node>),
    /// The type of the whole array, and the lengths of its first dimensions.
    NewArray(TypeName<'a>, Vec<Node>),
    Negate(Node),
    Not(Node),
    /// `(char) e`.
    Character(Node),
    Binary(Operator, Node, Node),
    Assign(Node, Node),

    Empty,
    Block(Vec<Node>),
    /// A declaration, whose parts are `Local`s.
    Locals(Vec<Node>),
    Local(TypedName<'a>, Option<Node>),
    /// An expression statement, or the list of them that a `for` has.
    Effects(Vec<Node>),
    If(Node, Node, Option<Node>),
    While(Node, Node),
    For {
        start: Node,
        test: Option<Node>,
        update: Node,
        body: Node,
    },
    /// The selector, and the `Group`s.
    Switch(Node, Vec<Node>),
    /// Labels of a switch, and the statements up to the next label.
    Group(Vec<Label>, Vec<Node>),
    Break,
    Return(Option<Node>),
}

#[derive(Clone, Copy)]
pub enum Label {
    Case(Node),
    Default(Span),
}

impl NodeKind<'_> {
    /// The direct parts, in the order written.
    pub fn parts(&self) -> Vec<Node> {
        match *self {
            Self::Int(_) | Self::Boolean(_) | Self::Null | Self::This | Self::Name(_) => Vec::new(),
            Self::Empty | Self::Break => Vec::new(),
            Self::Parenthesised(a) | Self::Field(a, _) | Self::Negate(a) | Self::Not(a) | Self::Character(a) => vec![a],
            Self::Index(a, b) | Self::Binary(_, a, b) | Self::Assign(a, b) | Self::While(a, b) => vec![a, b],
            Self::Local(_, a) | Self::Return(a) => Vec::from_iter(a),
            Self::New(_, ref list) | Self::NewArray(_, ref list) => list.clone(),
            Self::Block(ref list) | Self::Locals(ref list) | Self::Effects(ref list) => list.clone(),
            Self::Call(a, _, ref list) => a.iter().chain(list).copied().collect(),
            Self::If(a, b, c) => [a, b].into_iter().chain(c).collect(),
            Self::For { start, test, update, body } => [start].into_iter().chain(test).chain([update, body]).collect(),
            Self::Switch(a, ref list) => [&[a], &list[..]].concat(),
            Self::Group(ref labels, ref list) => {
                let cases = labels.iter().filter_map(|label| if let Label::Case(a) = label { Some(a) } else { None });
                cases.chain(list).copied().collect()
            }
        }
    }
}

impl<'a> Ast<'a> {
    pub fn kind(&self, node: Node) -> &NodeKind<'a> {
        &self.nodes[node].kind
    }

    pub fn span(&self, node: Node) -> Span {
        self.nodes[node].span
    }

    pub fn without_parentheses(&self, mut node: Node) -> Node {
        while let NodeKind::Parenthesised(inner) = *self.kind(node) {
            node = inner;
        }
        node
    }
}

/// An operator as Java spells it.
pub fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Equal => "==",
        Operator::NotEqual => "!=",
        Operator::And => "&&",
        Operator::Or => "||",
        _ => operator.symbol(),
    }
}
