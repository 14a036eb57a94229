//! Tools for those who write machines: checking, showing covers and exporting the shipped files.

mod algebra;
mod meaning;
mod numbers;

pub use algebra::check_algebra;
