//! Asking Datalog questions about a program: queries, reports, proofs and lints.
//!
//! A [`Question`] is the rulebook plus a goal or a query file. A [`World`](world::World) runs the stages that the
//! question needs and keeps their tables. The rules that remain are then evaluated over those.

mod answer;
pub mod edits;
mod excerpt;
mod facts;
pub mod format;
mod gather;
mod identifiers;
pub mod lints;
mod names;
mod question;
pub mod reference;
pub mod reports;
mod sort;
pub mod souffle;
pub mod why;
mod world;
mod writer;

pub use answer::answer;
pub use question::Question;
pub use world::Audience;
