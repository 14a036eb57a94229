//! What the values of a column are.

use crate::datalog::dialect::program::{Column, EntityId, Merge, Program, RelationId, Type, VARIES};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Number,
    Symbol,
    Site,
    Expression,
    Function,
    Variable,
    Type,
    Class,
    /// Something that each function numbers from zero.
    Local(LocalSort),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LocalSort {
    Block,
    Temp,
    Statement,
    CodeBlock,
    Value,
    Instruction,
    /// A type that this module knows nothing more of.
    Other(EntityId),
}

impl Sort {
    pub fn of(program: &Program, ty: Type) -> Self {
        let entity = match ty {
            Type::Number => return Self::Number,
            Type::Symbol => return Self::Symbol,
            Type::Entity(entity) => entity,
        };
        match program.type_name(ty) {
            "Site" => Self::Site,
            "Expression" => Self::Expression,
            "Function" => Self::Function,
            "Variable" => Self::Variable,
            "Type" => Self::Type,
            "Class" => Self::Class,
            "Block" => Self::Local(LocalSort::Block),
            "Temp" => Self::Local(LocalSort::Temp),
            "Statement" => Self::Local(LocalSort::Statement),
            "CodeBlock" => Self::Local(LocalSort::CodeBlock),
            "Value" => Self::Local(LocalSort::Value),
            "Instruction" => Self::Local(LocalSort::Instruction),
            _ => Self::Local(LocalSort::Other(entity)),
        }
    }

    /// Whether `value` is `varies`, and so no thing of this sort. A number can tell only by its column.
    pub fn is_varies(self, value: u32) -> bool {
        value == VARIES && self != Self::Number
    }

    pub fn of_columns(program: &Program, relation: RelationId) -> Vec<Self> {
        program.relations[relation].columns.iter().map(|column| Self::of(program, column.ty)).collect()
    }
}

pub fn varies_in(column: &Column, value: u32) -> bool {
    value == VARIES && column.merge == Some(Merge::Flat)
}

impl LocalSort {
    /// What comes before the number in the name of such a thing.
    pub fn prefix(self, program: &Program) -> String {
        match self {
            Self::Block | Self::CodeBlock => "b".into(),
            Self::Temp => "t".into(),
            Self::Statement => "s".into(),
            Self::Instruction => "i".into(),
            Self::Value => "#".into(),
            Self::Other(entity) => program.entities[entity].name.to_lowercase(),
        }
    }

    pub fn is_machine_code(self) -> bool {
        matches!(self, Self::CodeBlock | Self::Value | Self::Instruction)
    }
}
