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
/// An int that is 0 or 1. Only MiniJava can name it.
pub const BOOLEAN: Type = Type::from_raw_unchecked(5);

#[derive(Debug)]
pub struct Program {
    pub sites: IndexVec<Site, Span>,
    /// How many of the sites are the runtime's. They come first.
    pub runtime_sites: usize,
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
    /// Whether an array can be nil, as in Java.
    pub nullable_arrays: bool,
}

impl Program {
    /// Whether a site is in the user's program, or in a file that it imports.
    pub fn is_users(&self, site: Site) -> bool {
        site.index() >= self.runtime_sites
    }

    pub fn class(&self, ty: Type) -> Option<&ClassShape> {
        if let Shape::Class(class) = &self.types.get(ty)?.shape { Some(class) } else { None }
    }

    /// A class and then its ancestors, the nearest first.
    pub fn lineage(&self, ty: Type) -> impl Iterator<Item = (Type, &ClassShape)> {
        let with_shape = |ty| Some((ty, self.class(ty)?));
        std::iter::successors(with_shape(ty), move |(_, class)| with_shape(class.parent?))
    }

    /// The record or class that declares a field of `ty`, and the field's position among those that it declares.
    pub fn field_owner(&self, ty: Type, position: usize) -> (Type, usize) {
        let declaring = self.lineage(ty).find(|(_, class)| class.inherited <= position);
        declaring.map_or((ty, position), |(owner, class)| (owner, position - class.inherited))
    }

    /// The name and type of a field of a record or an object.
    pub fn field(&self, ty: Type, position: usize) -> &(String, Type) {
        let (owner, position) = self.field_owner(ty, position);
        match &self.types[owner].shape {
            Shape::Record(fields) | Shape::Class(ClassShape { fields, .. }) => &fields[position],
            _ => unreachable!("only records and objects have fields"),
        }
    }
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
    /// The types of the parameters and of the result. No two types of a program have the same.
    Function(Vec<Type>, Type),
    Class(ClassShape),
}

/// What a class declares itself.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct ClassShape {
    pub parent: Option<Type>,
    /// How many fields its ancestors have. Its own are numbered from there.
    pub inherited: usize,
    pub fields: Vec<(String, Type)>,
    pub methods: Vec<Function>,
    /// A procedure that takes the new object, calls the parent's initialiser and assigns the fields. A class needs one
    /// if its parent has one, or if its methods mention variables around it.
    pub initialiser: Option<Function>,
}

/// How a function is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// By `Call`.
    Plain,
    /// Only by `Apply`. The value of a named function is one of these that calls it.
    Closure,
    /// Only by `Invoke`. Its first parameter is the object. `selector` is the topmost method that it overrides, or itself.
    Method { selector: Function },
    /// It has no source. It takes the arguments that `model` takes, and calls whichever function answers the selector.
    Dispatcher { selector: Selector, model: Function },
}

/// What a call asks of its first operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Selector {
    /// The code of a closure of this type.
    Type(Type),
    Method(Function),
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
    pub role: Role,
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
    /// A record or an object, and the position of a field in its type.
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
    /// A function value, for a function whose role is [`Role::Closure`].
    Closure(Function),
    /// A call of the first operand, with the others as arguments.
    Apply(Vec<Expression>),
    /// An object of the expression's type, with every field 0 or nil until its class's initialiser has run.
    New,
    /// A call of a method, as the type of the first operand has it. The class of that object decides which runs.
    Invoke(Function, Vec<Expression>),
    Case(Box<Case>),
    /// The length of an array.
    Length(Expression),
    /// A function whose body has no value gives its result only by these.
    Return(Option<Expression>),
}

/// Tiger's `case` or Java's `switch`.
#[derive(Debug)]
pub struct Case {
    /// The int that chooses, and then the arms.
    pub operands: Vec<Expression>,
    /// Each label once, with its arm, counting from 0.
    pub labels: Vec<(i32, usize)>,
    pub otherwise: Option<usize>,
    /// Whether an arm goes on into the next, a `Break` leaves it, and no match is no error.
    pub falls_through: bool,
}

impl ExpressionKind {
    /// The direct operands, in evaluation order.
    pub fn operands(&self) -> impl Iterator<Item = Expression> + '_ {
        let (fixed, list): ([Option<Expression>; 3], &[Expression]) = match *self {
            Self::Int(_) | Self::String(_) | Self::Nil | Self::Break | Self::Variable(_) => ([None; 3], &[]),
            Self::Closure(_) | Self::New => ([None; 3], &[]),
            Self::Return(a) => ([a, None, None], &[]),
            Self::Case(ref case) => ([None; 3], &case.operands),
            Self::Apply(ref list) | Self::Invoke(_, ref list) => ([None; 3], list),
            Self::Field(a, _) | Self::Extend(a) | Self::Declare(_, a) | Self::Length(a) => ([Some(a), None, None], &[]),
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
