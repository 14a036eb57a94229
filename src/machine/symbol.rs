//! The operators of the trees that patterns cover.

use crate::ir::{Conversion, Name, Op};

/// An instruction that the compiler asks for by name rather than by covering a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Duty {
    Copy,
    Spill,
    Reload,
    Adjust,
    CheckStack,
    Call,
    TailCall,
    Jump,
    Return,
    Trap,
    IndirectCall,
    IndirectTailCall,
    TableJump,
}

impl Duty {
    pub const ALL: [Self; 13] = [
        Self::Copy,
        Self::Spill,
        Self::Reload,
        Self::Adjust,
        Self::CheckStack,
        Self::Call,
        Self::TailCall,
        Self::Jump,
        Self::Return,
        Self::Trap,
        Self::IndirectCall,
        Self::IndirectTailCall,
        Self::TableJump,
    ];

    /// Whether control goes to the address in its operand.
    pub fn is_indirect(self) -> bool {
        matches!(self, Self::IndirectCall | Self::IndirectTailCall | Self::TableJump)
    }

    /// Its name, and the kind of each operand.
    pub fn form(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Copy => ("copy", &["reg"]),
            Self::Spill => ("spill", &["reg", "const"]),
            Self::Reload => ("reload", &["const"]),
            Self::Adjust => ("adjust", &["const"]),
            Self::CheckStack => ("check_stack", &[]),
            Self::Call => ("call", &["name"]),
            Self::TailCall => ("tail_call", &["name"]),
            Self::Jump => ("jump", &[]),
            Self::Return => ("return", &[]),
            Self::Trap => ("trap", &["name", "const", "const"]),
            Self::IndirectCall => ("indirect_call", &["reg"]),
            Self::IndirectTailCall => ("indirect_tail_call", &["reg"]),
            Self::TableJump => ("table_jump", &["reg"]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Binary(Op),
    Convert(Conversion),
    /// With the number of bytes.
    Load(u8),
    Store(u8),
    Select,
    Branch,
    Duty(Duty),
    Const(i32),
    /// The value in a register; the number tells a statement's temporaries apart.
    Temp(u32),
    Name(Name),
    /// The address at an offset in the global area.
    Global(i32),
    /// The address at an offset from the stack pointer.
    Frame(i32),
}

const SIZED: [(u8, &str, &str); 3] = [(1, "load8", "store8"), (4, "load", "store"), (8, "load64", "store64")];

impl Symbol {
    /// Every symbol that is written as the head of a list.
    pub fn operators() -> impl Iterator<Item = Self> {
        let memory = SIZED.into_iter().flat_map(|(bytes, ..)| [Self::Load(bytes), Self::Store(bytes)]);
        let arithmetic = Op::ALL.iter().copied().map(Self::Binary).chain(Conversion::ALL.map(Self::Convert));
        arithmetic.chain(memory).chain([Self::Select, Self::Branch]).chain(Duty::ALL.map(Self::Duty))
    }

    pub fn name(self) -> &'static str {
        let sized = |bytes| SIZED.into_iter().find(|&(size, ..)| size == bytes).expect("a cell has 1, 4 or 8 bytes");
        match self {
            Self::Binary(op) => op.name(),
            Self::Convert(conversion) => conversion.name(),
            Self::Load(bytes) => sized(bytes).1,
            Self::Store(bytes) => sized(bytes).2,
            Self::Select => "select",
            Self::Branch => "branch",
            Self::Duty(duty) => duty.form().0,
            Self::Const(_) => "const",
            Self::Temp(_) => "temp",
            Self::Name(_) => "name",
            Self::Global(_) => "global",
            Self::Frame(_) => "frame",
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Select => 3,
            Self::Binary(_) | Self::Store(_) => 2,
            Self::Convert(_) | Self::Load(_) | Self::Branch => 1,
            Self::Duty(duty) => duty.form().1.len(),
            Self::Const(_) | Self::Temp(_) | Self::Name(_) | Self::Global(_) | Self::Frame(_) => 0,
        }
    }

    /// Whether a tree with this root has no value.
    pub fn is_statement(self) -> bool {
        match self {
            Self::Duty(duty) => !matches!(duty, Duty::Copy | Duty::Reload),
            other => matches!(other, Self::Store(_) | Self::Branch),
        }
    }
}

/// A node of an e-graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node {
    pub symbol: Symbol,
    operands: [egg::Id; 3],
}

impl Node {
    pub fn new(symbol: Symbol, children: &[egg::Id]) -> Self {
        let mut operands = [egg::Id::from(0); 3];
        operands[..children.len()].copy_from_slice(children);
        Self { symbol, operands }
    }
}

impl egg::Language for Node {
    type Discriminant = Symbol;

    fn discriminant(&self) -> Symbol {
        self.symbol
    }

    fn matches(&self, other: &Self) -> bool {
        self.symbol == other.symbol
    }

    fn children(&self) -> &[egg::Id] {
        &self.operands[..self.symbol.arity()]
    }

    fn children_mut(&mut self) -> &mut [egg::Id] {
        &mut self.operands[..self.symbol.arity()]
    }
}
