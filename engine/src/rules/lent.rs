//! The inputs of a pass's ascent program, which are read where they lie.

#![allow(unused, reason = "which of these are used depends on the rule files")]

use std::cell::Cell;
use std::marker::PhantomData;

use ascent_runtime::internal::{RelIndexRead, RelIndexWrite, ToRelIndex};

use super::storage::{Matches, NoRows, Tuple};
use crate::datalog::given::Given;
use crate::datalog::index::Index;
use crate::datalog::rows::Rows;

macro_rules! lent_rel {
    ($name:ident, $row:ty, $($ignored:tt)*) => { $crate::rules::storage::NoRows<'m, $row> };
}
macro_rules! lent_common {
    ($($ignored:tt)*) => { $crate::rules::lent::Lent<'m> };
}
macro_rules! lent_full_ind {
    ($name:ident, $row:ty, $indices:tt, ser, $arguments:tt, $key:ty, $rest:ty) => {
        $crate::rules::lent::Keyed<'m, $key, (), { (1 << <$row as $crate::rules::storage::Tuple>::WIDTH) - 1 }>
    };
}
macro_rules! lent_ind {
    ($name:ident, $row:ty, $indices:tt, ser, $arguments:tt, [$($column:literal),*], $key:ty, $rest:ty) => {
        $crate::rules::lent::Keyed<'m, $key, $rest, { 0 $(| 1 << $column)* }>
    };
}
pub(crate) use super::storage::rel_codegen;
pub(crate) use {lent_common as rel_ind_common, lent_full_ind as rel_full_ind, lent_ind as rel_ind, lent_rel as rel};

#[derive(Default)]
pub struct Lent<'m>(Option<&'m Given>);

impl<'m> Lent<'m> {
    #[inline]
    pub fn lend<T>(&mut self, given: &'m Given) -> NoRows<'m, T> {
        self.0 = Some(given);
        NoRows::default()
    }
}

/// The way into a relation by the columns whose bits are set in `KEY`. `K` is their values and `R` the rest.
#[derive(Default)]
pub struct Keyed<'m, K, R, const KEY: u32>(Cell<Option<&'m Index>>, PhantomData<(K, R)>);

impl<'m, K: Tuple, R: Tuple, const KEY: u32> ToRelIndex<Lent<'m>> for Keyed<'m, K, R, KEY> {
    type RelIndex<'r>
        = Reader<'r, 'm, K, R, KEY>
    where
        Self: 'r;
    type RelIndexWrite<'r>
        = NoWriter<K, R>
    where
        Self: 'r;

    #[inline(always)]
    fn to_rel_index<'r>(&'r self, lent: &'r Lent<'m>) -> Self::RelIndex<'r> {
        let given = lent.0.expect("every input is lent before the run");
        Reader { keyed: self, given, rows: given.rows() }
    }

    #[inline(always)]
    fn to_rel_index_write<'r>(&'r mut self, _: &'r mut Lent<'m>) -> Self::RelIndexWrite<'r> {
        NoWriter(PhantomData)
    }
}

pub struct Reader<'r, 'm, K, R, const KEY: u32> {
    keyed: &'r Keyed<'m, K, R, KEY>,
    given: &'m Given,
    rows: &'m Rows,
}

impl<'r, K: Tuple, R: Tuple, const KEY: u32> RelIndexRead<'r> for Reader<'r, '_, K, R, KEY> {
    type Key = K;
    type Value = R::Borrowed<'r>;
    type IteratorType = Matches<'r, K, R, KEY>;

    #[inline]
    fn index_get(&'r self, &key: &K) -> Option<Self::IteratorType> {
        if K::WIDTH == 0 {
            return Some(Matches::scan(self.rows, key, self.rows.len()));
        }
        let index = self.keyed.0.get().unwrap_or_else(|| self.given.index(KEY));
        self.keyed.0.set(Some(index));
        Some(Matches::search(self.rows, key, index))
    }

    fn len_estimate(&'r self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn is_empty(&'r self) -> bool {
        self.rows.is_empty()
    }
}

/// ascent wants a way to write to every index, though it has nothing to write to these.
pub struct NoWriter<K, R>(PhantomData<(K, R)>);

impl<K, R> RelIndexWrite for NoWriter<K, R> {
    type Key = K;
    type Value = R;

    #[inline(always)]
    fn index_insert(&mut self, _: K, _: R) {}
}
