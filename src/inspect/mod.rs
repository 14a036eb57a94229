//! Looking inside the compiler.

mod annotate;
pub mod bisect;
mod dot;
pub mod dump;
pub mod explore;
mod flow;
mod interference;
mod liveness;
mod subject;
mod tiles;
