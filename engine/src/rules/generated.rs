//! What the code from the build script refers to.

#![allow(unused_imports, dead_code, reason = "which of these are used depends on the rule files")]

pub use super::group::{Compiled, Group, GroupFacts, GroupId, Port, Scope};
pub(super) use super::storage;
pub use super::storage::{Pattern, by, delta};
pub use super::store::{Shape, Store};
pub use crate::datalog::dialect::program::{Comparator, Fold, Merge, Operator};
pub use crate::datalog::limits::Meter;
pub use crate::datalog::rows::Rows;
pub use crate::datalog::symbol::Symbol;
pub use crate::datalog::value::{Domain, Folded};

pub fn exists(matches: impl Iterator<Item = ()>) -> impl Iterator<Item = ()> {
    matches.take(1)
}

/// An aggregate in the form that ascent calls.
pub fn aggregator<Matches: Iterator, const N: usize>(
    folded: &mut Folded,
    group: [u32; N],
    domain: Domain,
    fold: Fold,
    value: impl Fn(Matches::Item) -> u32,
) -> impl FnOnce(Matches) -> std::option::IntoIter<u32> {
    move |matches| folded.get(&group, domain, fold, matches.map(value)).into_iter()
}
