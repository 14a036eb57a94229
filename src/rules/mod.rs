//! Runs the groups of rules in `rules/`. Each group is a module here, with the `Facts` it takes and what is `Derived`.

mod engine;
mod generated;
mod group;

pub use crate::datalog::symbol::Symbol;
#[allow(unused_imports)]
pub use engine::{Engine, Rules};
pub use group::Group;

include!(concat!(env!("OUT_DIR"), "/groups.rs"));
