//! The tree of a program's classes.

use index_vec::{IndexVec, index_vec};

use crate::base::ids::Type;
use crate::semantic::Program;

/// A depth-first walk comes to each class before its subclasses and after them.
#[derive(Clone, Copy)]
pub enum Visit {
    Enter(Type),
    Leave(Type),
}

pub fn walk(program: &Program) -> Vec<Visit> {
    let mut subclasses: IndexVec<Type, Vec<Visit>> = index_vec![Vec::new(); program.types.len()];
    let mut pending = Vec::new();
    for ty in program.types.indices().rev() {
        match program.class(ty).map(|class| class.parent) {
            Some(Some(parent)) => subclasses[parent].push(Visit::Enter(ty)),
            Some(None) => pending.push(Visit::Enter(ty)),
            None => {}
        }
    }
    let mut visits = Vec::new();
    while let Some(visit) = pending.pop() {
        visits.push(visit);
        if let Visit::Enter(ty) = visit {
            pending.push(Visit::Leave(ty));
            pending.append(&mut subclasses[ty]);
        }
    }
    visits
}
