//! What the operators of trees take and give.

use super::numbers::Domain;
use crate::ir::Conversion;
use crate::machine::symbol::{Duty, Symbol};
use crate::machine::tree::Tree;
use crate::machine::variable::{Kind, Variable};

/// What the compiler may put at one position of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Statement,
    Int,
    Word,
    /// A comparison.
    Test,
    /// The address of a cell of so many bytes.
    Address(u8),
    Constant(Domain),
}

/// The sizes that decide which trees a machine sees.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub word: i32,
    /// The stack pointer moves by multiples of this.
    pub stack_step: i32,
    /// Accesses stay below these offsets.
    pub globals: i64,
    pub frame: i64,
}

/// No program within the compiler's limits has a larger offset.
pub const MAX_OFFSET: i64 = 1 << 28;

/// The value of an operator that touches no memory. An int is sign-extended. `None` if it is undefined.
pub fn apply(symbol: Symbol, operands: &[i64]) -> Option<i64> {
    match (symbol, operands) {
        (Symbol::Const(value), []) => Some(value.into()),
        (Symbol::Binary(op), &[left, right]) => op.apply(left, right),
        (Symbol::Convert(Conversion::Widen), &[value]) if (value as i32) < 0 => None,
        (Symbol::Convert(_), &[value]) => Some((value as i32).into()),
        (Symbol::Select, &[test, yes, no]) => Some(if test != 0 { yes } else { no }),
        _ => None,
    }
}

/// Whether an operator gives a word or an int, unless that depends on where it stands.
pub fn width(symbol: Symbol) -> Option<Sort> {
    match symbol {
        Symbol::Const(_) | Symbol::Temp(_) | Symbol::Select => None,
        _ if symbol.is_statement() => Some(Sort::Statement),
        Symbol::Binary(op) if op.is_comparison() || !op.is_wide() => Some(Sort::Int),
        Symbol::Convert(Conversion::Narrow) | Symbol::Load(1 | 4) => Some(Sort::Int),
        _ => Some(Sort::Word),
    }
}

impl Sizes {
    /// A 64-bit machine sees every operator.
    pub const WIDEST: Self = Self { word: 8, stack_step: 8, globals: MAX_OFFSET, frame: MAX_OFFSET };

    pub fn bytes(self, sort: Sort) -> i32 {
        if matches!(sort, Sort::Word | Sort::Address(_)) { self.word } else { 4 }
    }

    pub fn sees(self, symbol: Symbol) -> bool {
        let is_wide = matches!(symbol, Symbol::Binary(op) if op.is_wide());
        self.word == 8 || !is_wide && !matches!(symbol, Symbol::Convert(_) | Symbol::Load(8) | Symbol::Store(8))
    }

    fn fits(self, symbol: Symbol, sort: Sort) -> bool {
        self.sees(symbol)
            && match (sort, width(symbol)) {
                (Sort::Test, _) => matches!(symbol, Symbol::Binary(op) if op.is_comparison()),
                (Sort::Constant(domain), _) => matches!(symbol, Symbol::Const(value) if domain.contains(value.into())),
                (Sort::Statement, own) | (_, own @ Some(Sort::Statement)) => own == Some(sort),
                (_, own) => own.is_none_or(|own| self.bytes(own) == self.bytes(sort)),
            }
    }

    /// The sort of an operand of `symbol`, which itself stands as `own`.
    pub fn operand(self, symbol: Symbol, position: usize, own: Sort) -> Sort {
        let up_to = |high, step: i32| Sort::Constant(Domain::up_to(high, step.into()));
        match (symbol, position) {
            (Symbol::Binary(op), 1) if op.is_shift() => up_to(if op.is_wide() { 63 } else { 31 }, 1),
            (Symbol::Binary(op), _) if op.is_wide() => Sort::Word,
            (Symbol::Load(bytes) | Symbol::Store(bytes), 0) => Sort::Address(bytes),
            (Symbol::Convert(Conversion::Narrow) | Symbol::Store(8), _) => Sort::Word,
            (Symbol::Select | Symbol::Branch, 0) => Sort::Test,
            (Symbol::Select, _) => own,
            (Symbol::Duty(Duty::Spill), 1) | (Symbol::Duty(Duty::Reload), _) => up_to(self.frame - 1, self.word),
            (Symbol::Duty(Duty::Adjust), _) => {
                Sort::Constant(Domain { low: -self.frame, high: self.frame, step: self.stack_step.into() })
            }
            (Symbol::Duty(Duty::Trap), 1..) => up_to(i32::MAX.into(), 1),
            (Symbol::Duty(_), _) => Sort::Word,
            _ => Sort::Int,
        }
    }

    /// Notes the sort of each variable of a tree that stands as `sort`. False if the compiler makes no such tree.
    pub fn infer(self, tree: &Tree, sort: Sort, sorts: &mut [Sort]) -> bool {
        match tree {
            Tree::Node(symbol, operands) => {
                let operands = operands.iter().enumerate();
                operands.fold(self.fits(*symbol, sort), |fits, (at, operand)| {
                    self.infer(operand, self.operand(*symbol, at, sort), sorts) && fits
                })
            }
            Tree::Variable(position) => {
                if !matches!(sorts[*position], Sort::Constant(_)) {
                    sorts[*position] = sort;
                }
                true
            }
            Tree::Computed(_) => true,
        }
    }

    /// The numbers that a leaf of some kind may hold, if it holds one.
    pub fn domain(self, kind: Kind, sort: Sort) -> Option<Domain> {
        match (kind, sort) {
            (Kind::Const | Kind::Any, Sort::Constant(domain)) => Some(domain),
            (Kind::Const, _) => Some(Domain::INT),
            (Kind::Global, Sort::Address(bytes)) => Some(Domain::up_to(self.globals - 1, bytes.into())),
            (Kind::Frame, Sort::Address(bytes)) => Some(Domain::up_to(self.frame - 1, bytes.into())),
            (Kind::Global | Kind::Frame, _) => Some(Domain::up_to(MAX_OFFSET, 4)),
            _ => None,
        }
    }

    pub fn domains(self, variables: &[Variable], sorts: &[Sort]) -> Vec<Option<Domain>> {
        variables.iter().zip(sorts).map(|(variable, &sort)| self.domain(variable.kind, sort)).collect()
    }

    /// Whether a leaf of some kind may stand as `sort`.
    pub fn admits(self, kind: Kind, sort: Sort) -> bool {
        match kind {
            Kind::Const => sort != Sort::Test,
            Kind::Name | Kind::Global | Kind::Frame => self.fits(Symbol::Global(0), sort),
            Kind::Derived(_) | Kind::Any => true,
        }
    }
}
