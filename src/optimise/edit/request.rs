//! An edit as a rule asked for it.

use smallvec::SmallVec;

use crate::base::ids::{Block, Class, Function, Temp};
use crate::rules::{Symbol, Template};

macro_rules! verbs {
    ($($verb:ident $name:literal $columns:expr,)*) => {
        /// The edits of `rules/ir/edits.dl`, in the order in which they are made.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Verb { $($verb,)* }

        impl Verb {
            pub fn named(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$verb),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Self::$verb => $name,)* }
            }

            pub fn columns(self) -> &'static [&'static str] {
                match self { $(Self::$verb => &$columns,)* }
            }
        }
    };
}

verbs! {
    Move "move" ["Temp", "Block"],
    Insert "insert" ["Block", "Tree"],
    InsertAfter "insert_after" ["Temp", "Tree"],
    Replace "replace" ["Temp", "Tree"],
    Readdress "readdress" ["Temp", "Tree", "number"],
    Decide "decide" ["Temp", "number"],
    Keep "keep" ["Temp", "Class"],
    Delete "delete" ["Temp"],
    Skip "skip" ["Block", "Block"],
    TailCall "tail_call" ["Temp"],
    ComputeOn "compute_on" ["Temp", "Block", "Block"],
    Reuse "reuse" ["Temp"],
    KeepInLoop "keep_in_loop" ["Block", "Class"],
    Choose "choose" ["Block"],
    Copy "copy" ["Block", "Block"],
    Unswitch "unswitch" ["Block", "Block"],
    UnrollLoop "unroll_loop" ["Block", "Temp", "number"],
    LoopBack "loop_back" ["Temp"],
    Expand "expand" ["Temp"],
}

impl Verb {
    /// Edits of one family are made together.
    pub fn family(self) -> Self {
        match self {
            Self::Skip => Self::Delete,
            Self::Reuse => Self::ComputeOn,
            other => other,
        }
    }

    pub fn changes_graph(self) -> bool {
        self >= Self::ComputeOn
    }

    /// Whether SSA form may need phis afterwards, which the budget may not have room for.
    pub fn may_add_phis(self) -> bool {
        matches!(self, Self::Keep | Self::Reuse | Self::KeepInLoop | Self::Copy | Self::Unswitch | Self::LoopBack)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    Temp(Temp),
    Block(Block),
    Class(Class),
    Function(Function),
    Number(i32),
    Text(Symbol),
    Tree(Symbol, Vec<Argument>),
}

impl Argument {
    /// The types of variable that a template may hold.
    pub const TYPES: [&str; 6] = ["Temp", "Block", "Class", "Function", "number", "symbol"];

    /// A rule's template, with the values of one of its rows.
    pub fn new(template: &Template, row: &[u32]) -> Self {
        match template {
            Template::Column(column, ty) => match (&ty[..], row[*column]) {
                ("Temp", raw) => Self::Temp(Temp::from_raw(raw)),
                ("Block", raw) => Self::Block(Block::from_raw(raw)),
                ("Class", raw) => Self::Class(Class::from_raw(raw)),
                ("Function", raw) => Self::Function(Function::from_raw(raw)),
                ("number", raw) => Self::Number(raw as i32),
                (_, raw) => Self::Text(Symbol::from_raw(raw)),
            },
            Template::Number(number) => Self::Number(*number),
            Template::Text(text) => Self::Text(Symbol::new(text)),
            Template::Node { operator, operands, .. } => {
                let Self::Text(operator) = Self::new(operator, row) else { unreachable!("an operator is a symbol") };
                Self::Tree(operator, operands.iter().map(|operand| Self::new(operand, row)).collect())
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub verb: Verb,
    /// Which of its pass's edit rules derived it, and as which row.
    pub rule: usize,
    pub row: usize,
    /// They have the types of [`Verb::columns`].
    pub arguments: SmallVec<[Argument; 2]>,
}

macro_rules! accessors {
    ($($method:ident $variant:ident $ty:ty,)*) => {$(
        pub fn $method(&self, column: usize) -> $ty {
            let Argument::$variant(value) = self.arguments[column] else { unreachable!("the pipeline checks the columns") };
            value
        }
    )*};
}

impl Request {
    accessors! { temp Temp Temp, block Block Block, class Class Class, number Number i32, }
}

/// Why an edit was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It would change nothing.
    Needless,
    /// The function has grown as much as it may.
    Budget,
    /// The command line said to leave it out.
    Withheld,
    /// An edit that comes earlier has changed the same thing.
    Conflict,
    /// It would leave the code ill formed.
    Because(&'static str),
}

impl Refusal {
    pub fn text(self) -> &'static str {
        match self {
            Self::Needless => "it would change nothing",
            Self::Budget => "the function has used its budget",
            Self::Withheld => "it was withheld",
            Self::Conflict => "an earlier edit changed the same code",
            Self::Because(reason) => reason,
        }
    }
}

pub type Verdict<T = ()> = Result<T, Refusal>;

pub fn require(condition: bool, reason: &'static str) -> Verdict {
    if condition { Ok(()) } else { Err(Refusal::Because(reason)) }
}
