//! Runs the groups and the passes of `rules/`. Each group is a module here, with the `Facts` it takes and what is
//! `Derived`.

mod engine;
mod generated;
mod group;
mod halt;
mod interpreted;
mod loading;
mod overrides;
mod released;
mod rulebook;
mod runners;
mod shelf;
mod shipped;
mod stages;
mod storage;
mod store;

pub use engine::{Engine, Rules};
pub use group::{Group, GroupFacts, GroupId, Port, Scope};
pub use halt::{Outcome, Passed};
pub use rulebook::Rulebook;
pub use shelf::{PassRecording, Recording};
pub use shipped::*;
pub use stages::{Evidence, Linked, Proofs, Survey};

pub use crate::datalog::dialect::program::{Side, Template};
pub use crate::datalog::given::Given;
pub use crate::datalog::limits::Allowance;
pub use crate::datalog::rows::Rows;
pub use crate::datalog::symbol::Symbol;
pub use crate::passes::outline::{EditRule, Origin, Pass, Phase, Place};
