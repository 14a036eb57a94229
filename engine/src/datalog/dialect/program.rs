//! Checked rules: names are resolved, disjunctions are multiplied out, and atoms hold only plain terms.

use std::collections::HashMap;

use index_vec::IndexVec;

use crate::base::source::Span;

index_vec::define_index_type! { pub struct EntityId = u32; }
index_vec::define_index_type! { pub struct RelationId = u32; }
index_vec::define_index_type! { pub struct RuleId = u32; }
index_vec::define_index_type! { pub struct VariableId = u32; }

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub entities: IndexVec<EntityId, Entity>,
    pub relations: IndexVec<RelationId, Relation>,
    pub rules: IndexVec<RuleId, Rule>,
    /// The names after `.input`, in the order written.
    pub inputs: Vec<(RelationId, Span)>,
    /// The names after `.output`, in the order written.
    pub outputs: Vec<(RelationId, Span)>,
    pub(super) names: HashMap<String, RelationId>,
}

impl Program {
    pub fn relation(&self, name: &str) -> Option<RelationId> {
        self.names.get(name).copied()
    }

    /// Frees a name for files that are added later. The rules that are already here keep the old relation.
    pub fn hide(&mut self, name: &str) {
        self.names.remove(name);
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
        let columns: Vec<_> =
            columns.iter().map(|column| format!("{}: {}", column.name, self.type_name(column.ty))).collect();
        format!("{name}({})", columns.join(", "))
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
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub ty: Type,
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
