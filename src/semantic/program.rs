//! The typed program: every name resolved, every expression typed, the runtime included.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::ids::{Expression, Function, Site, Type, Variable};
use crate::base::source::Span;
pub use crate::syntax::Operator;

pub const UNIT: Type = Type::from_raw_unchecked(0);
pub const INT: Type = Type::from_raw_unchecked(1);
pub const STRING: Type = Type::from_raw_unchecked(2);
pub const NIL: Type = Type::from_raw_unchecked(3);
/// An unsigned machine word. Only the runtime can name it.
pub const WORD: Type = Type::from_raw_unchecked(4);

#[derive(Debug)]
pub struct Program {
    pub sites: IndexVec<Site, Span>,
    pub types: IndexVec<Type, TypeInfo>,
    pub variables: IndexVec<Variable, VariableInfo>,
    pub functions: IndexVec<Function, FunctionInfo>,
    /// Operands come before the expression that holds them.
    pub expressions: IndexVec<Expression, ExpressionInfo>,
    /// The program's body, named `main`.
    pub main: Function,
    /// The runtime's outermost functions and primitives.
    pub runtime_functions: FxHashMap<String, Function>,
    /// The runtime's outermost variables, with their initial values, in order.
    pub runtime_variables: Vec<(Variable, Expression)>,
}

#[derive(Debug)]
pub struct TypeInfo {
    pub name: String,
    pub site: Option<Site>,
    pub shape: Shape,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Shape {
    Builtin,
    Record(Vec<(String, Type)>),
    Array(Type),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    Local,
    Parameter,
    Counter,
}

#[derive(Debug)]
pub struct VariableInfo {
    pub name: String,
    /// The name in the declaration.
    pub site: Site,
    pub ty: Type,
    pub kind: VariableKind,
    /// `None` for the runtime's outermost variables.
    pub owner: Option<Function>,
}

#[derive(Debug)]
pub struct FunctionInfo {
    pub name: String,
    /// The name in the declaration.
    pub site: Site,
    /// `None` for `main` and the runtime's outermost functions.
    pub parent: Option<Function>,
    pub parameters: Vec<Variable>,
    pub result: Type,
    /// `None` for a primitive.
    pub body: Option<Expression>,
    pub in_runtime: bool,
}

#[derive(Debug)]
pub struct ExpressionInfo {
    pub kind: ExpressionKind,
    pub ty: Type,
    pub site: Site,
    /// The function whose body holds it; `None` in the initial value of an outermost runtime variable.
    pub function: Option<Function>,
}

#[derive(Debug)]
pub enum ExpressionKind {
    Int(i32),
    String(Vec<u8>),
    Nil,
    Break,
    Variable(Variable),
    /// A record and the position of a field in its declaration.
    Field(Expression, usize),
    Index(Expression, Expression),
    /// A `Variable`, `Field` or `Index`, and its new value.
    Assign(Expression, Expression),
    /// Unary minus is `0 - e`, or a negative `Int` when `e` is a literal.
    Binary(Operator, Expression, Expression),
    /// An `int` where the runtime needs a `word`, sign-extended.
    Extend(Expression),
    Call(Function, Vec<Expression>),
    Record(Vec<Expression>),
    Array {
        length: Expression,
        fill: Expression,
    },
    /// Also a `let`: its `Declare`s, then its body. The value is the last item's; with no items there is none.
    Sequence(Vec<Expression>),
    Declare(Variable, Expression),
    If(Expression, Expression, Option<Expression>),
    While(Expression, Expression),
    For {
        counter: Variable,
        low: Expression,
        high: Expression,
        body: Expression,
    },
}

impl ExpressionKind {
    /// The direct operands, in evaluation order.
    pub fn operands(&self) -> impl Iterator<Item = Expression> + '_ {
        let (fixed, list): ([Option<Expression>; 3], &[Expression]) = match *self {
            Self::Int(_) | Self::String(_) | Self::Nil | Self::Break | Self::Variable(_) => ([None; 3], &[]),
            Self::Field(a, _) | Self::Extend(a) | Self::Declare(_, a) => ([Some(a), None, None], &[]),
            Self::Index(a, b)
            | Self::Assign(a, b)
            | Self::Binary(_, a, b)
            | Self::While(a, b)
            | Self::Array { length: a, fill: b } => ([Some(a), Some(b), None], &[]),
            Self::If(a, b, c) => ([Some(a), Some(b), c], &[]),
            Self::For { low, high, body, .. } => ([Some(low), Some(high), Some(body)], &[]),
            Self::Call(_, ref list) | Self::Record(ref list) | Self::Sequence(ref list) => ([None; 3], list),
        };
        fixed.into_iter().flatten().chain(list.iter().copied())
    }
}
