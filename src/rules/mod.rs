//! Runs the groups of rules in `rules/`. Each group is a module here, with the `Facts` it takes and what is `Derived`.

mod engine;
mod generated;
mod group;
mod interpreted;
mod overrides;
mod rulebook;
mod storage;
#[cfg(test)]
mod tests;

#[allow(unused_imports, reason = "the interface of this module")]
pub use {
    crate::datalog::symbol::Symbol,
    engine::{Engine, Rules},
    group::{Group, GroupFacts, GroupId, Scope},
    interpreted::Recording,
    rulebook::{Needs, Rulebook},
};

include!(concat!(env!("OUT_DIR"), "/groups.rs"));
