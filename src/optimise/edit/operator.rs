//! The operators of the trees that rules can build.

use crate::ir::{Conversion, Op};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Binary(Op),
    Convert(Conversion),
    NaturalQuotient,
    Inside,
    Length,
    Select,
    Carried,
    Call,
    Assume,
}

impl Operator {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let others = [
            ("divu", Self::NaturalQuotient),
            ("inside", Self::Inside),
            ("length", Self::Length),
            ("select", Self::Select),
            ("carried", Self::Carried),
            ("call", Self::Call),
            ("assume", Self::Assume),
        ];
        let conversions = Conversion::ALL.map(|conversion| (conversion.name(), Self::Convert(conversion)));
        Op::ALL.iter().map(|&op| (op.name(), Self::Binary(op))).chain(conversions).chain(others)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|&(known, _)| known == name).map(|(_, operator)| operator)
    }

    pub fn takes(self, operands: usize) -> bool {
        match self {
            Self::Convert(_) | Self::Length | Self::Assume => operands == 1,
            Self::Binary(_) | Self::NaturalQuotient | Self::Inside => operands == 2,
            Self::Select | Self::Carried => operands == 3,
            Self::Call => operands >= 1,
        }
    }
}
