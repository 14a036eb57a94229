//! Data types that every stage shares.

pub mod diagnostic;
pub mod ids;
pub mod source;
