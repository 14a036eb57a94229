//! Asking Datalog questions about a program: queries, reports, proofs and lints.
//!
//! A [`Question`] is the rulebook plus a goal or a query file. Its [`Demand`](demand::Demand) says where each relation
//! comes from. A [`World`](world::World) runs the stages that it needs and keeps their tables. The rules that remain are
//! then evaluated over those.

mod answer;
mod catalogue;
mod demand;
pub mod edits;
mod excerpt;
mod facts;
pub mod format;
mod gather;
mod identifiers;
mod joins;
pub mod lints;
mod names;
mod question;
mod quoting;
pub mod reference;
pub mod reports;
mod run;
mod sort;
pub mod souffle;
mod stages;
pub mod why;
mod world;
mod writer;

pub use answer::answer;
pub use question::Question;
pub use world::Audience;
