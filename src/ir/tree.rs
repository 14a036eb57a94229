//! Expression trees: values with no effects.

use super::{Conversion, Op};
use crate::base::ids::{Class, Temp};

index_vec::define_index_type! {
    /// An inner node, in its procedure's arena.
    pub struct TreeId = u32;
}

index_vec::define_index_type! {
    /// A string literal of the module.
    pub struct Literal = u32;
}

index_vec::define_index_type! {
    /// A record of escaping variables in a procedure's frame.
    pub struct FrameId = u32;
}

/// What a temporary holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    /// 32 bits.
    Int,
    /// Nil or the start of an object. The collector sees and moves it.
    Ref,
    /// A machine word that the collector does not see.
    Word,
}

impl Ty {
    pub fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Ref => "ref",
            Self::Word => "word",
        }
    }
}

/// What a memory cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    /// Read as an int from 0 to 255.
    Byte,
    Value(Ty),
}

impl Cell {
    pub fn ty(self) -> Ty {
        match self {
            Self::Byte => Ty::Int,
            Self::Value(ty) => ty,
        }
    }

    pub fn size(self, word: i32) -> i32 {
        match self {
            Self::Byte => 1,
            Self::Value(Ty::Int) => 4,
            Self::Value(_) => word,
        }
    }
}

/// An address known when the program is linked or the frame is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Name {
    String(Literal),
    /// The 256 one-byte strings.
    ByteStrings,
    /// The area of global variables.
    Globals,
    Frame(FrameId),
    StackPointer,
    /// The collector's tables: global roots, then stack maps.
    RootTables,
    /// The stack map of the procedure that mentions it.
    OwnMap,
    /// The addresses for one table jump, by its number in the procedure. Only selection mentions it.
    JumpTable(u32),
    /// The address at a byte offset in the area of method tables. Only selection mentions it.
    MethodTables(i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Exp {
    Temp(Temp),
    Tree(TreeId),
    Name(Name),
    /// Sign-extended where a word is wanted. Nil is 0.
    Const(i32),
}

impl Exp {
    pub fn temp(self) -> Option<Temp> {
        if let Self::Temp(temp) = self { Some(temp) } else { None }
    }

    pub fn constant(self) -> Option<i32> {
        if let Self::Const(value) = self { Some(value) } else { None }
    }
}

impl Op {
    /// The result, when the operands are constants and it is one too.
    pub fn apply_to(self, left: Exp, right: Exp) -> Option<i32> {
        self.apply(left.constant()?.into(), right.constant()?.into())?.try_into().ok()
    }
}

/// A comparison that steers a branch, a check or a selection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    pub op: Op,
    pub left: Exp,
    pub right: Exp,
}

impl Test {
    pub fn new(op: Op, left: Exp, right: Exp) -> Self {
        Self { op, left, right }
    }

    pub fn negated(self) -> Self {
        Self { op: self.op.negated(), ..self }
    }

    pub fn each_operand(&mut self, visit: &mut impl FnMut(&mut Exp)) {
        visit(&mut self.left);
        visit(&mut self.right);
    }
}

/// The cell at `base + index * size of the cell + offset`. The parts stay apart so that no temporary points into
/// the middle of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub class: Class,
    pub cell: Cell,
    pub base: Exp,
    /// An int that is not negative.
    pub index: Option<Exp>,
    pub offset: i32,
}

impl Place {
    pub fn new(class: Class, cell: Cell, base: Exp, offset: i32) -> Self {
        Self { class, cell, base, index: None, offset }
    }

    pub fn each_operand(&mut self, visit: &mut impl FnMut(&mut Exp)) {
        visit(&mut self.base);
        self.index.iter_mut().for_each(visit);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tree {
    /// Shift counts are constants.
    Binary(Op, Exp, Exp),
    Convert(Conversion, Exp),
    Load(Place),
    /// The first value if the test holds, else the second. Both are evaluated.
    Select(Test, Exp, Exp),
    /// An object's address plus a word. It is stale after the next collection.
    Inside(Exp, Exp),
    /// A word as a reference or the reverse. It stays where it is written.
    Cast(Exp),
}

impl Tree {
    pub fn each_operand(&mut self, visit: &mut impl FnMut(&mut Exp)) {
        match self {
            Self::Binary(_, left, right) | Self::Inside(left, right) => {
                visit(left);
                visit(right);
            }
            Self::Convert(_, operand) | Self::Cast(operand) => visit(operand),
            Self::Load(place) => place.each_operand(visit),
            Self::Select(test, yes, no) => {
                test.each_operand(visit);
                visit(yes);
                visit(no);
            }
        }
    }
}
