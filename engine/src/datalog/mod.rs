//! A Datalog dialect and its evaluator. Nothing here knows Tiger.

pub mod absence;
mod derivations;
pub mod dialect;
pub mod evaluate;
pub mod given;
pub mod index;
pub mod lattice;
pub mod limits;
pub mod plan;
pub mod proof;
pub mod rows;
pub mod symbol;
pub mod table;
pub mod value;
