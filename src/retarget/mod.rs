//! Tools for those who write machines: checking, showing covers and exporting the shipped files.
//!
//! [`check`] looks for gaps (`coverage`) and dead patterns (`unused`), and then tests the patterns: `sample` makes
//! trees for each, `trial` gives them operands, `harness` writes the code, `execute` runs it and `verdict` judges it.

mod algebra;
mod check;
mod coverage;
mod execute;
mod export;
mod harness;
mod launch;
mod meaning;
mod numbers;
mod sample;
mod script;
mod tile;
mod trial;
mod unused;
mod verdict;

pub use algebra::check_algebra;
pub use check::check;
pub use export::export;
pub use tile::tile;
