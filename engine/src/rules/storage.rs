//! Lets ascent read and write a [`Store`] in place of its hash maps of vectors.
//!
//! For each rule, ascent writes code that moves every index of every relation that the rule mentions. To keep that
//! short, a relation has two columns for ascent: a [`Pattern`] to search by, and the row. It then has one index, which
//! holds nothing. ascent's total, delta and new are all the same reference to the store, and the pattern says which
//! rows are meant. That is sound for the programs of `build/ascent.rs`, in which a recursive rule starts from the delta
//! of one atom, and reads the others under names that ascent takes for constant.
//!
//! A debug build inlines little of this, since there is a copy for every atom of every rule.

use std::cell::Ref;
use std::marker::PhantomData;
use std::ops::Range;

use ascent_runtime::internal::{
    RelFullIndexRead, RelFullIndexWrite, RelIndexMerge, RelIndexRead, RelIndexWrite, ToRelIndex,
};

use super::store::{Settled, Store};
use crate::datalog::index::{self, Chain};

macro_rules! rel_codegen {
    ($($ignored:tt)*) => {};
}
macro_rules! rel {
    ($name:ident, $row:ty, $($ignored:tt)*) => { $crate::rules::storage::NoRows<$row> };
}
macro_rules! rel_ind_common {
    ($($ignored:tt)*) => { $crate::rules::storage::Version<'m> };
}
macro_rules! rel_full_ind {
    ($name:ident, $row:ty, $indices:tt, ser, ($width:literal), $($ignored:tt)*) => {
        $crate::rules::storage::Insertion<$width>
    };
}
macro_rules! rel_ind {
    ($name:ident, $row:ty, $indices:tt, ser, ($width:literal), $($ignored:tt)*) => {
        $crate::rules::storage::Search<$width>
    };
}
pub(crate) use {rel, rel_codegen, rel_full_ind, rel_ind, rel_ind_common};

/// Which rows of `N` columns are meant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pattern<const N: usize> {
    /// A bit for each column that has to have its value.
    key: u32,
    values: [u32; N],
    is_delta: bool,
}

#[inline(always)]
pub fn by<const N: usize>(key: u32, values: [u32; N]) -> Pattern<N> {
    Pattern { key, values, is_delta: false }
}

/// The rows that the last round has added or changed; or in a head, the place for the next.
#[inline(always)]
pub fn delta<const N: usize>() -> Pattern<N> {
    Pattern { key: 0, values: [0; N], is_delta: true }
}

impl<const N: usize> Pattern<N> {
    #[inline]
    fn hash(&self) -> u64 {
        index::hash((0..N).filter(|column| self.key >> column & 1 == 1).map(|column| self.values[column]))
    }

    #[inline]
    fn matches(&self, row: &[u32; N]) -> bool {
        (0..N).all(|column| self.key >> column & 1 == 0 || row[column] == self.values[column])
    }
}

/// Stands in for ascent's own list of a relation's rows.
pub struct NoRows<T>(PhantomData<T>);

impl<T> Default for NoRows<T> {
    #[inline(always)]
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T> NoRows<T> {
    #[inline(always)]
    pub fn push(&mut self, _: T) {}

    #[inline(always)]
    pub fn len(&self) -> usize {
        0
    }

    #[inline(always)]
    pub fn iter(&self) -> std::iter::Empty<&T> {
        std::iter::empty()
    }
}

#[derive(Clone, Copy, Default)]
pub struct Version<'m>(Option<&'m Store<'m>>);

impl<'m> Version<'m> {
    #[inline(always)]
    pub fn attach<T>(&mut self, store: &'m Store<'m>) -> NoRows<T> {
        self.0 = Some(store);
        NoRows(PhantomData)
    }

    #[inline]
    fn store(self) -> &'m Store<'m> {
        self.0.expect("every relation is attached before the run")
    }
}

impl RelIndexMerge for Version<'_> {
    /// ascent starts with the relation in `delta`.
    #[inline(never)]
    fn init(new: &mut Self, delta: &mut Self, total: &mut Self) {
        (*new, *total) = (*delta, *delta);
        total.store().start_rounds();
    }

    #[inline(never)]
    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, total: &mut Self) {
        total.store().end_round();
    }

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}

/// ascent's index by the pattern.
#[derive(Default)]
pub struct Search<const N: usize>;

impl<'m, const N: usize> ToRelIndex<Version<'m>> for Search<N> {
    type RelIndex<'r>
        = Reader<'m, N>
    where
        'm: 'r;
    type RelIndexWrite<'r>
        = Self
    where
        'm: 'r;

    #[cfg_attr(debug_assertions, inline(never))]
    #[cfg_attr(not(debug_assertions), inline)]
    fn to_rel_index<'r>(&'r self, version: &'r Version<'m>) -> Reader<'m, N> {
        Reader { store: version.store(), settled: version.store().settled() }
    }

    #[inline(always)]
    fn to_rel_index_write<'r>(&'r mut self, _: &'r mut Version<'m>) -> Self {
        Self
    }
}

impl<const N: usize> RelIndexWrite for Search<N> {
    type Key = (Pattern<N>,);
    type Value = ([u32; N],);

    #[inline(always)]
    fn index_insert(&mut self, _: Self::Key, _: Self::Value) {}
}

impl<const N: usize> RelIndexMerge for Search<N> {
    #[inline(always)]
    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, _: &mut Self) {}

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}

pub struct Reader<'m, const N: usize> {
    store: &'m Store<'m>,
    settled: Ref<'m, Settled>,
}

impl<'r, const N: usize> RelIndexRead<'r> for Reader<'_, N> {
    type Key = (Pattern<N>,);
    type Value = (&'r [u32; N],);
    type IteratorType = Matches<'r, N>;

    #[cfg_attr(debug_assertions, inline(never))]
    #[cfg_attr(not(debug_assertions), inline)]
    fn index_get(&'r self, &(pattern,): &Self::Key) -> Option<Matches<'r, N>> {
        let (mut rows, mut scan, mut chain) = (self.store.rows(&self.settled), 0..0, Chain::default());
        if pattern.is_delta {
            (rows, scan) = self.settled.delta();
        } else if pattern.key == 0 {
            scan = 0..rows.len();
        } else if pattern.key.count_ones() as usize == N
            && let Some(is_there) = self.store.contains(pattern.values)
        {
            // The rule knows every column, so it looks at none.
            let values = const { &[0; N] };
            return is_there.then_some(Matches { values, scan: 0..1, chain, pattern });
        } else {
            chain = self.settled.candidates(pattern.key, pattern.hash());
        }
        Some(Matches { values: rows.values(), scan, chain, pattern })
    }

    fn len_estimate(&'r self) -> usize {
        self.store.rows(&self.settled).len()
    }

    #[cfg_attr(debug_assertions, inline(never))]
    #[cfg_attr(not(debug_assertions), inline)]
    fn is_empty(&'r self) -> bool {
        self.store.is_empty(&self.settled)
    }
}

#[derive(Clone)]
pub struct Matches<'r, const N: usize> {
    values: &'r [u32],
    /// Rows that need no comparison.
    scan: Range<usize>,
    chain: Chain<'r>,
    pattern: Pattern<N>,
}

impl<'r, const N: usize> Iterator for Matches<'r, N> {
    type Item = (&'r [u32; N],);

    #[cfg_attr(debug_assertions, inline(never))]
    #[cfg_attr(not(debug_assertions), inline)]
    fn next(&mut self) -> Option<Self::Item> {
        if let Some(number) = self.scan.next() {
            return Some((self.values[number * N..].first_chunk()?,));
        }
        loop {
            let row = self.values[self.chain.next()? * N..].first_chunk()?;
            if self.pattern.matches(row) {
                return Some((row,));
            }
        }
    }

    /// ascent calls this for every atom, and the default goes through two more closures.
    #[inline(always)]
    fn for_each<F: FnMut(Self::Item)>(self, mut body: F) {
        for row in self {
            body(row);
        }
    }
}

/// ascent's index by both columns, through which it adds rows.
#[derive(Default)]
pub struct Insertion<const N: usize>;

impl<'m, const N: usize> ToRelIndex<Version<'m>> for Insertion<N> {
    type RelIndex<'r>
        = Self
    where
        'm: 'r;
    type RelIndexWrite<'r>
        = Writer<'m, N>
    where
        'm: 'r;

    #[inline(always)]
    fn to_rel_index<'r>(&'r self, _: &'r Version<'m>) -> Self {
        Self
    }

    #[inline(always)]
    fn to_rel_index_write<'r>(&'r mut self, version: &'r mut Version<'m>) -> Writer<'m, N> {
        Writer(*version)
    }
}

/// ascent asks this before it inserts, and the store knows better.
impl<'r, const N: usize> RelFullIndexRead<'r> for Insertion<N> {
    type Key = (Pattern<N>, [u32; N]);

    #[inline(always)]
    fn contains_key(&'r self, _: &Self::Key) -> bool {
        false
    }
}

pub struct Writer<'m, const N: usize>(Version<'m>);

impl<const N: usize> RelFullIndexWrite for Writer<'_, N> {
    type Key = (Pattern<N>, [u32; N]);
    type Value = ();

    #[inline(never)]
    fn insert_if_not_present(&mut self, row: &Self::Key, (): ()) -> bool {
        self.0.store().insert(row.1)
    }
}

impl<const N: usize> RelIndexWrite for Writer<'_, N> {
    type Key = (Pattern<N>, [u32; N]);
    type Value = ();

    #[inline(always)]
    fn index_insert(&mut self, _: Self::Key, (): ()) {}
}

impl<const N: usize> RelIndexMerge for Writer<'_, N> {
    #[inline(always)]
    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, _: &mut Self) {}

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}
