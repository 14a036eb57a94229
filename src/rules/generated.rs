//! What the code from the build script refers to.

pub use super::group::{Compiled, Group, GroupFacts, GroupId, Port, Scope};
#[allow(unused_imports, reason = "which of these are used depends on the rule files")]
pub use crate::datalog::dialect::program::{Comparator, Fold, Operator};
pub use crate::datalog::rows::Rows;
#[allow(unused_imports, reason = "which of these are used depends on the rule files")]
pub use crate::datalog::symbol::Symbol;
pub use crate::datalog::value::{Domain, Folded};

pub fn distinct<const N: usize>(rows: &Rows) -> impl Iterator<Item = [u32; N]> {
    let mut seen = rustc_hash::FxHashSet::default();
    rows.arrays().filter(move |&row| seen.insert(row))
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
