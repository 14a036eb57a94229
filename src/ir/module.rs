//! A whole program in IR.

use index_vec::IndexVec;

use super::{Cell, Exp, Literal, Name, Place, Procedure, Thresholds, Ty};
use crate::base::ids::{Class, Function, Variable};

/// What the cells of a class are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// The runtime's own view of memory.
    Raw,
    /// Lengths, the bytes of strings and the offsets of method tables: they never change.
    Fixed,
    /// One field of one record type, or the elements of one array type.
    Heap,
    Global,
    /// A variable or static link in a frame.
    Frame,
}

/// Where a cell can be loaded without harm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Safety {
    /// Its base is never nil.
    Anywhere,
    /// After the check of its base or its index.
    Checked,
    /// Only where it was written to be, since no check shows that the object has such a cell: a call has found that out.
    Dispatched,
}

#[derive(Clone, Debug)]
pub struct ClassInfo {
    pub name: String,
    pub cell: Cell,
    pub storage: Storage,
    pub variable: Option<Variable>,
    /// The rules want it in memory, although nothing captures it.
    pub pinned: bool,
    pub safety: Safety,
}

impl ClassInfo {
    pub fn new(name: impl Into<String>, cell: Cell, storage: Storage, safety: Safety) -> Self {
        Self { name: name.into(), cell, storage, variable: None, pinned: false, safety }
    }
}

pub const RAW: Class = Class::from_raw_unchecked(0);
pub const LENGTH: Class = Class::from_raw_unchecked(1);
pub const BYTES: Class = Class::from_raw_unchecked(2);
/// Stands for where objects are: a collection writes it and [`super::Tree::Inside`] reads it.
pub const PLACEMENT: Class = Class::from_raw_unchecked(3);

#[derive(Clone, Debug, Default)]
pub struct Signature {
    /// The source name, with a number added when it is taken.
    pub name: String,
    pub in_runtime: bool,
    pub never_inline: bool,
    /// It preserves every register but its arguments', so a call on a slow path costs the fast path nothing.
    pub keeps_registers: bool,
    /// It starts the collector's walk of the stack.
    pub collects: bool,
    /// Its first parameter is the object or the closure that it was found in.
    pub has_receiver: bool,
    /// For a dispatcher: where the function that it calls is in its receiver's method table, in bytes.
    pub slot: Option<i32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Global {
    pub class: Class,
    pub offset: i32,
    pub initial: i32,
}

/// The parts of the runtime that compiled code reaches without a call in the source.
#[derive(Clone, Copy, Debug)]
pub struct Hooks {
    pub start: Function,
    pub new_stack: Function,
    pub fail_at: Function,
    pub stack_overflow: Function,
    pub out_of_memory: Function,
    pub refill: Function,
    pub allocate: Function,
    pub remember: Function,
    pub heap_next: Global,
    pub heap_limit: Global,
    pub nursery_base: Global,
    pub nursery_size: Global,
}

/// Everything about a program but its code.
#[derive(Clone, Debug)]
pub struct Tables {
    /// Bytes in a word: 4 or 8.
    pub word: i32,
    pub thresholds: Thresholds,
    pub signatures: IndexVec<Function, Signature>,
    pub classes: IndexVec<Class, ClassInfo>,
    pub strings: IndexVec<Literal, Vec<u8>>,
    /// By rising offset.
    pub globals: Vec<Global>,
    /// All the method tables, a word for each entry.
    pub method_tables: Vec<Option<Function>>,
    pub main: Function,
    pub hooks: Hooks,
}

impl Tables {
    /// Records of more bytes than this are allocated by a call, and may be old from birth.
    pub fn max_inline_record(&self) -> i32 {
        self.thresholds.pick(256, 16)
    }

    /// Whether the cell is a reference in a record or an array, so that a store to it may need the write barrier.
    pub fn is_heap_reference(&self, place: Place) -> bool {
        place.cell == Cell::Value(Ty::Ref) && self.classes[place.class].storage == Storage::Heap
    }

    /// Whether a load of the class is safe only behind a guard.
    pub fn needs_check_to_load(&self, class: Class) -> bool {
        self.classes[class].safety != Safety::Anywhere
    }

    pub fn global(&self, global: Global) -> Place {
        Place::new(global.class, self.classes[global.class].cell, Exp::Name(Name::Globals), global.offset)
    }
}

#[derive(Clone, Debug)]
pub struct Module {
    pub tables: Tables,
    /// By rising function number.
    pub procedures: Vec<Procedure>,
}

/// What the target's patterns offer beyond the operators that every machine must cover.
#[derive(Clone, Debug, Default)]
pub struct Abilities {
    /// The comparisons that can steer a [`super::Tree::Select`].
    pub select: Vec<super::Op>,
    pub multiply_high: bool,
    /// Whether an element costs no more to address than a field.
    pub scaled_index: bool,
    /// How many arguments a tail call can take.
    pub tail_call_arguments: Option<usize>,
}
