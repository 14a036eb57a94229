//! Runs the groups of rules in `rules/`. Each group is a module here, with the `Facts` it takes and what is `Derived`.

mod engine;
mod generated;
mod group;
mod interpreted;
mod overrides;
mod rulebook;
mod shipped;
mod storage;
#[cfg(test)]
mod tests;

pub use engine::{Engine, Rules};
pub use group::{Group, GroupFacts, GroupId, Scope};
pub use interpreted::Recording;
pub use rulebook::Rulebook;
pub use shipped::*;

pub use crate::datalog::symbol::Symbol;
