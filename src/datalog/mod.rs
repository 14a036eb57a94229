//! A Datalog dialect and its evaluator. Nothing here knows Tiger.

pub mod dialect;
pub mod rows;
pub mod symbol;
pub mod value;
