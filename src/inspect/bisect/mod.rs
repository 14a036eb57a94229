//! Finding the edit that changes what a program does: `tigerc bisect`, and the testing of passes in `tigerc rules check`.

mod behaviour;
mod bench;
mod program;
mod report;
mod search;
pub mod trial;

pub use behaviour::read_input;
pub use program::{Finding, bisect};
