//! Checked rules: names are resolved, disjunctions are multiplied out, and atoms hold only plain terms.

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use super::names::Names;
pub use super::names::RelationId;
use crate::base::source::{FileId, Span};

index_vec::define_index_type! { pub struct EntityId = u32; }
index_vec::define_index_type! { pub struct RuleId = u32; }
index_vec::define_index_type! { pub struct VariableId = u32; }

pub const MAX_COLUMNS: usize = 32;

/// The raw value of `varies`. The number with these bits counts as varying in a flat column, which is safe.
pub const VARIES: u32 = 0x8000_0001;

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub entities: IndexVec<EntityId, Entity>,
    pub relations: IndexVec<RelationId, Relation>,
    pub rules: IndexVec<RuleId, Rule>,
    /// The names after `.input`, in the order written.
    pub inputs: Vec<(RelationId, Span)>,
    /// The names after `.output`, in the order written.
    pub outputs: Vec<(RelationId, Span)>,
    pub passes: Vec<PassFile>,
    pub edits: Vec<Edit>,
    pub edit_rules: Vec<EditRule>,
    pub names: Names,
}

impl Program {
    pub fn relation(&self, name: &str) -> Option<RelationId> {
        self.names.outside(name)
    }

    pub fn pass_in(&self, file: FileId) -> Option<&PassFile> {
        self.passes.iter().find(|pass| pass.span.file == file)
    }

    pub fn type_name(&self, ty: Type) -> &str {
        match ty {
            Type::Number => "number",
            Type::Symbol => "symbol",
            Type::Entity(entity) => &self.entities[entity].name,
        }
    }

    /// A relation as it is declared: `calls(caller: Function, callee: Function)`.
    pub fn signature(&self, relation: RelationId) -> String {
        let Relation { name, columns, .. } = &self.relations[relation];
        let column = |column: &Column| match (&column.name, column.merge, self.type_name(column.ty)) {
            (name, None, ty) => format!("{name}: {ty}"),
            (name, Some(Merge::Flat), ty) => format!("{name}: flat {ty}"),
            (name, Some(Merge::Least), _) => format!("{name}: least"),
            (name, Some(Merge::Greatest), _) => format!("{name}: greatest"),
        };
        format!("{name}({})", columns.iter().map(column).collect::<Vec<_>>().join(", "))
    }

    pub fn edit_signature(&self, edit: &Edit) -> String {
        let column =
            |(name, ty): &(String, Option<Type>)| format!("{name}: {}", ty.map_or("Tree", |ty| self.type_name(ty)));
        format!("{}({})", edit.name, edit.columns.iter().map(column).collect::<Vec<_>>().join(", "))
    }
}

/// A `.pass` line.
#[derive(Clone, Debug)]
pub struct PassFile {
    pub name: String,
    pub span: Span,
    pub place: Option<(Side, String, Span)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    Before,
    After,
}

/// An `.edit` declaration.
#[derive(Clone, Debug)]
pub struct Edit {
    pub name: String,
    pub doc: String,
    pub span: Span,
    /// Each column's name and type. `None` is `Tree`.
    pub columns: Vec<(String, Option<Type>)>,
}

/// A clause whose head is an edit.
#[derive(Clone, Debug)]
pub struct EditRule {
    pub edit: String,
    /// The head of its rules, which has the values that `arguments` need.
    pub table: RelationId,
    pub span: Span,
    pub arguments: Vec<Template>,
}

/// How to make an argument of an edit from a row of its rule's table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Template {
    /// A column of the row, and the name of its type.
    Column(usize, String),
    Number(i32),
    Text(String),
    Node {
        /// A text, or a column of symbols.
        operator: Box<Template>,
        operands: Vec<Template>,
        #[serde(skip)]
        span: Option<Span>,
    },
}

/// How to read the bits of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Domain {
    Number,
    Symbol,
    Entity,
}

impl From<Type> for Domain {
    fn from(ty: Type) -> Self {
        match ty {
            Type::Number => Self::Number,
            Type::Symbol => Self::Symbol,
            Type::Entity(_) => Self::Entity,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    Symbol,
    Entity(EntityId),
}

/// A type declared with `.type`.
#[derive(Clone, Debug)]
pub struct Entity {
    pub name: String,
    pub doc: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub doc: String,
    pub span: Span,
    pub columns: Vec<Column>,
    pub is_public: bool,
    /// Whether it is the union over all functions.
    pub is_shared: bool,
}

impl Relation {
    pub fn private(name: &str, span: Span, columns: Vec<Column>) -> Self {
        Self { name: name.into(), doc: String::new(), span, columns, is_public: false, is_shared: false }
    }

    /// Those of the lattice columns, which are the last.
    pub fn merges(&self) -> Vec<Merge> {
        self.columns.iter().filter_map(|column| column.merge).collect()
    }

    pub fn domains(&self) -> Vec<Domain> {
        self.columns.iter().map(|column| column.ty.into()).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub ty: Type,
    pub merge: Option<Merge>,
}

/// What a lattice column keeps of the values that are derived for one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Merge {
    Least,
    Greatest,
    /// The only one, or else [`VARIES`].
    Flat,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    pub variables: IndexVec<VariableId, Variable>,
    pub span: Span,
}

impl Rule {
    pub fn type_of(&self, expression: &Expression) -> Type {
        match &expression.form {
            Form::Term(Term::Variable(variable)) => self.variables[*variable].ty,
            Form::Term(Term::Text(_)) | Form::Apply(Operator::Concatenate | Operator::ToString, _) => Type::Symbol,
            Form::Apply(Operator::Min | Operator::Max, operands) => self.type_of(&operands[0]),
            _ => Type::Number,
        }
    }

    /// The positions of the atoms that grow while this rule runs.
    pub fn recursive_atoms(&self, stratum: &IndexVec<RelationId, usize>) -> Vec<usize> {
        let grows = |atom: &Atom| stratum[atom.relation] == stratum[self.head.relation];
        (0..self.body.len()).filter(|&at| matches!(&self.body[at], Literal::Atom(atom) if grows(atom))).collect()
    }

    /// Every atom of the body, those inside aggregates too, and how it is read.
    pub fn reads(&self) -> Vec<(&Atom, Reading)> {
        let mut atoms = Vec::new();
        for literal in &self.body {
            match literal {
                Literal::Atom(atom) => atoms.push((atom, Reading::Positive)),
                Literal::Not(atom) => atoms.push((atom, Reading::Negated)),
                Literal::Compare(_) => {}
                Literal::Aggregate(aggregate) => {
                    atoms.extend(
                        aggregate.body.iter().filter_map(Literal::atom).map(|atom| (atom, Reading::Aggregated)),
                    );
                }
            }
        }
        atoms
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Positive,
    Negated,
    Aggregated,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// `None` for one that stands for an expression, an aggregate or a `_`.
    pub name: Option<String>,
    pub ty: Type,
    /// The first mention.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Not(Atom),
    Compare(Comparison),
    Aggregate(Aggregate),
}

impl Literal {
    /// The atom of a positive or negated literal.
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Self::Atom(atom) | Self::Not(atom) => Some(atom),
            Self::Compare(_) | Self::Aggregate(_) => None,
        }
    }

    /// The variables that the rest of the rule can see.
    pub fn variables(&self) -> Vec<VariableId> {
        match self {
            Self::Atom(atom) | Self::Not(atom) => atom.variables().collect(),
            Self::Compare(comparison) => comparison.sides.iter().flat_map(Expression::variables).collect(),
            Self::Aggregate(aggregate) => aggregate.group.iter().copied().chain([aggregate.result]).collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: RelationId,
    pub terms: Vec<Term>,
    pub span: Span,
}

impl Atom {
    pub fn variables(&self) -> impl Iterator<Item = VariableId> {
        self.terms.iter().filter_map(Term::variable)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Any,
    Variable(VariableId),
    Number(i32),
    Text(String),
    Varies,
}

impl Term {
    pub fn variable(&self) -> Option<VariableId> {
        if let Self::Variable(variable) = self { Some(*variable) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Comparison {
    pub comparator: Comparator,
    pub sides: [Expression; 2],
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub fold: Fold,
    /// Bound here and nowhere else.
    pub result: VariableId,
    /// What is folded: `None` for `count`.
    pub value: Option<VariableId>,
    /// The variables shared with the rest of the rule, which has to bind them.
    pub group: Vec<VariableId>,
    /// Holds no aggregate, and no `_` in a positive atom.
    pub body: Vec<Literal>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Form {
    Term(Term),
    /// One operand or two.
    Apply(Operator, Vec<Expression>),
}

impl Expression {
    /// The variable that this is, if it is no more than that.
    pub fn variable(&self) -> Option<VariableId> {
        if let Form::Term(term) = &self.form { term.variable() } else { None }
    }

    pub fn variables(&self) -> Vec<VariableId> {
        match &self.form {
            Form::Term(term) => term.variable().into_iter().collect(),
            Form::Apply(_, operands) => operands.iter().flat_map(Self::variables).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Min,
    Max,
    Concatenate,
    ToString,
    Length,
    Ordinal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// The left side is a part of the right side.
    Contains,
    Lacks,
}

impl Comparator {
    pub(super) fn named(text: &str) -> Self {
        match text {
            "=" => Self::Equal,
            "!=" => Self::NotEqual,
            "<" => Self::Less,
            "<=" => Self::LessOrEqual,
            ">" => Self::Greater,
            _ => Self::GreaterOrEqual,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Count,
    Sum,
    Min,
    Max,
}

impl Fold {
    pub(super) fn named(text: &str) -> Option<Self> {
        match text {
            "count" => Some(Self::Count),
            "sum" => Some(Self::Sum),
            "min" => Some(Self::Min),
            "max" => Some(Self::Max),
            _ => None,
        }
    }
}
