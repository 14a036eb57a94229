//! What the analyses of the whole program are told of one function.

use crate::base::ids::{Class, Function};
use crate::ir::{Action, Callee, Cell, Procedure, RAW, Storage, Tables, Tree, Ty};

/// What a statement does that other functions could see.
pub enum Deed {
    Load(Class),
    Store(Class, Cell),
    Call(Callee),
    Allocate { size: i32 },
    Check,
}

pub struct Summary {
    pub function: Function,
    /// Once for each call.
    pub callees: Vec<Function>,
    /// Those, and the runtime's that lowering will add. This list and the next two are sorted sets.
    pub invoked: Vec<Function>,
    pub loads: Vec<Class>,
    pub stores: Vec<Class>,
    /// Whether some parameter is a word, which may be the address of a frame.
    pub takes_words: bool,
}

impl Summary {
    pub fn new(function: Function, takes_words: bool, deeds: impl Iterator<Item = Deed>, tables: &Tables) -> Self {
        let (mut callees, mut invoked, mut loads, mut stores) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        deeds.for_each(|deed| match deed {
            Deed::Load(class) => loads.push(class),
            Deed::Store(class, cell) => {
                let needs_barrier = cell == Cell::Value(Ty::Ref) && tables.classes[class].storage == Storage::Heap;
                invoked.extend(needs_barrier.then_some(tables.hooks.remember));
                stores.push(class);
            }
            Deed::Call(Callee::Function(callee)) => callees.push(callee),
            Deed::Call(Callee::Service(_)) => {
                [&mut loads, &mut stores].into_iter().for_each(|classes| classes.push(RAW))
            }
            Deed::Allocate { size } if size > tables.max_inline_record() => invoked.push(tables.hooks.allocate),
            Deed::Allocate { .. } => invoked.push(tables.hooks.refill),
            Deed::Check => invoked.push(tables.hooks.fail_at),
        });
        invoked.extend(&callees);
        Self {
            function,
            callees,
            invoked: distinct(invoked),
            loads: distinct(loads),
            stores: distinct(stores),
            takes_words,
        }
    }

    pub fn of(procedure: &Procedure, tables: &Tables) -> Self {
        let mut deeds = Vec::new();
        procedure.all_trees(|tree| {
            deeds.extend(if let Tree::Load(place) = tree { Some(Deed::Load(place.class)) } else { None })
        });
        deeds.extend(procedure.statements().filter_map(|(_, stm)| match &stm.action {
            Action::Store(place, _) => Some(Deed::Store(place.class, place.cell)),
            Action::Call(_, call) => Some(Deed::Call(call.callee)),
            Action::New(_, record) => Some(Deed::Allocate { size: record.size }),
            Action::Check(..) => Some(Deed::Check),
            Action::Move(..) | Action::Assume(_) => None,
        }));
        let takes_words = procedure.parameters.iter().any(|&temp| procedure.temps[temp].ty == Ty::Word);
        Self::new(procedure.function, takes_words, deeds.into_iter(), tables)
    }
}

fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
