//! ascent's relations, kept in [`Table`]s and [`Index`]es instead of its hash maps of vectors.
//!
//! ascent holds three versions of a growing relation: total, delta and new. Here they divide the work differently:
//! - *new* has the set of the whole relation, so a derived tuple costs one probe;
//! - *total* already includes the delta, and is the only one with indexes, each built at its first use;
//! - *delta* can only be scanned, and looks empty to a search by key.
//!
//! That is sound for the programs of `build/ascent.rs`, which repeat a rule for each recursive atom with that atom
//! first and without a key. Of the variants that ascent makes of such a rule, all but the first then stop at once.

use std::cell::{OnceCell, RefCell};
use std::marker::PhantomData;
use std::mem::{swap, take};
use std::rc::Rc;

use ascent::internal::{RelFullIndexRead, RelFullIndexWrite, RelIndexMerge, RelIndexRead, RelIndexWrite, ToRelIndex};

use crate::datalog::index::{Chain, Index};
use crate::datalog::rows::Rows;
use crate::datalog::table::{Set, Table};

macro_rules! rel_codegen {
    ($($ignored:tt)*) => {};
}
macro_rules! rel {
    ($name:ident, $row:ty, $($ignored:tt)*) => { $crate::rules::storage::NoRows<$row> };
}
macro_rules! rel_ind_common {
    ($name:ident, $row:ty, $indices:tt, ser, ($recursive:literal)) => {
        $crate::rules::storage::Version<{ <$row as $crate::rules::storage::Tuple>::WIDTH }, $recursive>
    };
}
macro_rules! rel_full_ind {
    ($name:ident, $row:ty, $indices:tt, ser, $arguments:tt, $key:ty, $rest:ty) => {
        $crate::rules::storage::Keyed<$key, (), { (1 << <$row as $crate::rules::storage::Tuple>::WIDTH) - 1 }>
    };
}
macro_rules! rel_ind {
    ($name:ident, $row:ty, $indices:tt, ser, $arguments:tt, [$($column:literal),*], $key:ty, $rest:ty) => {
        $crate::rules::storage::Keyed<$key, $rest, { 0 $(| 1 << $column)* }>
    };
}
pub(crate) use {rel, rel_codegen, rel_full_ind, rel_ind, rel_ind_common};

/// A tuple of raw values.
pub trait Tuple: Copy + PartialEq + 'static {
    const WIDTH: usize;
    type Array: AsRef<[u32]> + IntoIterator<Item = u32>;
    type Borrowed<'r>;

    fn array(self) -> Self::Array;

    /// Whether this is the columns of `row` whose bits are set in `KEY`.
    fn is_key_of<const KEY: u32>(self, row: &[u32]) -> bool;

    /// The other columns.
    fn rest_of<const KEY: u32>(row: &[u32]) -> Self::Borrowed<'_>;
}

const fn nth_bit(bits: u32, n: usize) -> usize {
    if n == 0 { bits.trailing_zeros() as usize } else { nth_bit(bits & bits.wrapping_sub(1), n - 1) }
}

macro_rules! tuples {
    (@each $field:tt $ty:ty) => { $ty };
    ($($width:literal [$($field:tt)*])*) => {$(
        #[allow(unused_variables, clippy::unused_unit, reason = "one of these is the empty tuple")]
        impl Tuple for ($(tuples!(@each $field u32),)*) {
            const WIDTH: usize = $width;
            type Array = [u32; $width];
            type Borrowed<'r> = ($(tuples!(@each $field &'r u32),)*);

            #[inline(always)]
            fn array(self) -> Self::Array {
                [$(self.$field),*]
            }

            #[inline(always)]
            fn is_key_of<const KEY: u32>(self, row: &[u32]) -> bool {
                true $(&& self.$field == row[const { nth_bit(KEY, $field) }])*
            }

            #[inline(always)]
            fn rest_of<const KEY: u32>(row: &[u32]) -> Self::Borrowed<'_> {
                ($(&row[const { nth_bit(!KEY, $field) }],)*)
            }
        }
    )*};
}

tuples! {
    0 []
    1 [0]
    2 [0 1]
    3 [0 1 2]
    4 [0 1 2 3]
    5 [0 1 2 3 4]
    6 [0 1 2 3 4 5]
    7 [0 1 2 3 4 5 6]
    8 [0 1 2 3 4 5 6 7]
    9 [0 1 2 3 4 5 6 7 8]
    10 [0 1 2 3 4 5 6 7 8 9]
    11 [0 1 2 3 4 5 6 7 8 9 10]
    12 [0 1 2 3 4 5 6 7 8 9 10 11]
}

/// Stands in for ascent's own list of a relation's rows.
#[derive(Default)]
pub struct NoRows<T>(PhantomData<T>);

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

/// One version of a relation.
pub struct Version<const WIDTH: usize, const RECURSIVE: bool>(Part);

pub struct Part {
    table: Table,
    /// For a recursive relation, the set that total and new share in place of their own.
    shared: Option<Rc<RefCell<Set>>>,
    is_delta: bool,
}

impl Part {
    #[inline(never)]
    fn insert(&mut self, row: impl AsRef<[u32]>) -> bool {
        let is_new = match &self.shared {
            Some(set) => set.borrow_mut().insert(row.as_ref()),
            None => self.table.set.insert(row.as_ref()),
        };
        if is_new {
            self.table.rows.push(row.as_ref());
        }
        is_new
    }

    /// `None` for an input that has no set.
    #[inline(never)]
    fn contains(&self, row: impl AsRef<[u32]>) -> Option<bool> {
        match &self.shared {
            Some(set) => Some(set.borrow().contains(row)),
            None => (self.table.set.len() == self.table.rows.len()).then(|| self.table.set.contains(row)),
        }
    }
}

impl<const WIDTH: usize, const RECURSIVE: bool> Version<WIDTH, RECURSIVE> {
    pub fn supply<T>(&mut self, table: Table) -> NoRows<T> {
        self.0.table = table;
        NoRows(PhantomData)
    }

    pub fn into_rows(self) -> Rows {
        self.0.table.rows
    }
}

impl<const WIDTH: usize, const RECURSIVE: bool> Default for Version<WIDTH, RECURSIVE> {
    #[inline]
    fn default() -> Self {
        Self(Part { table: Table::new(WIDTH), shared: None, is_delta: false })
    }
}

impl<const WIDTH: usize, const RECURSIVE: bool> RelIndexMerge for Version<WIDTH, RECURSIVE> {
    /// ascent starts with the relation in `delta`. One that no rule reads while it grows is just handed along.
    #[inline]
    fn init(Self(new): &mut Self, Self(delta): &mut Self, Self(total): &mut Self) {
        if RECURSIVE { start_rounds(new, delta, total) } else { hand_over(delta, new) }
    }

    #[inline]
    fn merge_delta_to_total_new_to_delta(Self(new): &mut Self, Self(delta): &mut Self, Self(total): &mut Self) {
        if RECURSIVE { end_round(new, delta, total) } else { hand_over(new, total) }
    }

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}

#[inline(never)]
fn hand_over(from: &mut Part, to: &mut Part) {
    if !from.table.rows.is_empty() {
        swap(from, to);
    }
}

#[inline(never)]
fn start_rounds(new: &mut Part, delta: &mut Part, total: &mut Part) {
    swap(delta, total);
    new.shared = Some(total.shared.get_or_insert_with(|| Rc::new(take(&mut total.table.set).into())).clone());
    delta.table.rows = total.table.rows.clone();
    delta.is_delta = true;
}

#[inline(never)]
fn end_round(new: &mut Part, delta: &mut Part, total: &mut Part) {
    total.table.rows.extend(&new.table.rows);
    swap(&mut delta.table.rows, &mut new.table.rows);
    new.table.rows.clear(total.table.rows.arity());
}

/// The way into a relation by the columns whose bits are set in `KEY`. `K` is their values and `R` the rest.
#[derive(Default)]
pub struct Keyed<K, R, const KEY: u32>(OnceCell<Box<Index>>, PhantomData<(K, R)>);

impl<K: Tuple, R: Tuple, const KEY: u32, const WIDTH: usize, const RECURSIVE: bool>
    ToRelIndex<Version<WIDTH, RECURSIVE>> for Keyed<K, R, KEY>
{
    type RelIndex<'r> = Reader<'r, K, R, KEY>;
    type RelIndexWrite<'r> = Writer<'r, K, R>;

    #[inline(always)]
    fn to_rel_index<'r>(&'r self, version: &'r Version<WIDTH, RECURSIVE>) -> Self::RelIndex<'r> {
        Reader { index: &self.0, part: &version.0, types: PhantomData }
    }

    #[inline(always)]
    fn to_rel_index_write<'r>(&'r mut self, version: &'r mut Version<WIDTH, RECURSIVE>) -> Self::RelIndexWrite<'r> {
        Writer { index: &mut self.0, part: &mut version.0, types: PhantomData }
    }
}

pub struct Reader<'r, K, R, const KEY: u32> {
    index: &'r OnceCell<Box<Index>>,
    part: &'r Part,
    types: PhantomData<(K, R)>,
}

#[cold]
fn build<'r>(index: &'r OnceCell<Box<Index>>, key: u32, rows: &Rows) -> &'r Index {
    index.get_or_init(|| {
        let mut index = Box::new(Index::new((0..32).filter(|column| key >> column & 1 == 1).collect()));
        index.catch_up(rows);
        index
    })
}

impl<'r, K: Tuple, R: Tuple, const KEY: u32> RelIndexRead<'r> for Reader<'r, K, R, KEY> {
    type Key = K;
    type Value = R::Borrowed<'r>;
    type IteratorType = Matches<'r, K, R, KEY>;

    #[inline]
    fn index_get(&'r self, &key: &K) -> Option<Self::IteratorType> {
        let rows = &self.part.table.rows;
        let mut matches =
            Matches { values: rows.values(), scan: 0..0, chain: Chain::default(), key, rest: PhantomData };
        if K::WIDTH == 0 {
            matches.scan = 0..rows.len();
        } else if self.part.is_delta {
            return None;
        } else if R::WIDTH == 0
            && let Some(is_there) = self.part.contains(key.array())
        {
            matches.scan = 0..usize::from(is_there);
        } else {
            let index = self.index.get().map_or_else(|| build(self.index, KEY, rows), |index| &**index);
            matches.chain = index.candidates(key.array().into_iter());
        }
        Some(matches)
    }

    fn len_estimate(&'r self) -> usize {
        self.part.table.rows.len()
    }

    #[inline(always)]
    fn is_empty(&'r self) -> bool {
        self.part.table.rows.is_empty() || (K::WIDTH > 0 && self.part.is_delta)
    }
}

/// ascent asks this of total and delta before it inserts into new, which knows better.
impl<'r, K, R, const KEY: u32> RelFullIndexRead<'r> for Reader<'r, K, R, KEY> {
    type Key = K;

    #[inline(always)]
    fn contains_key(&'r self, _: &K) -> bool {
        false
    }
}

#[derive(Clone)]
pub struct Matches<'r, K, R, const KEY: u32> {
    values: &'r [u32],
    /// Matches that need no comparison: all rows if there is no key, or one if the key is a row of the set.
    scan: std::ops::Range<usize>,
    chain: Chain<'r>,
    key: K,
    rest: PhantomData<R>,
}

impl<'r, K: Tuple, R: Tuple, const KEY: u32> Iterator for Matches<'r, K, R, KEY> {
    type Item = R::Borrowed<'r>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let width = K::WIDTH + R::WIDTH;
        if (K::WIDTH == 0 || R::WIDTH == 0)
            && let Some(number) = self.scan.next()
        {
            return Some(R::rest_of::<KEY>(&self.values[number * R::WIDTH..][..R::WIDTH]));
        }
        while K::WIDTH > 0
            && let Some(number) = self.chain.next()
        {
            let row = &self.values[number * width..][..width];
            if self.key.is_key_of::<KEY>(row) {
                return Some(R::rest_of::<KEY>(row));
            }
        }
        None
    }
}

pub struct Writer<'r, K, R> {
    index: &'r mut OnceCell<Box<Index>>,
    part: &'r mut Part,
    types: PhantomData<(K, R)>,
}

impl<K: Tuple, R> RelFullIndexWrite for Writer<'_, K, R> {
    type Key = K;
    type Value = ();

    #[inline(always)]
    fn insert_if_not_present(&mut self, row: &K, (): ()) -> bool {
        self.part.insert(row.array())
    }
}

/// An index takes its rows from the table.
impl<K, R> RelIndexWrite for Writer<'_, K, R> {
    type Key = K;
    type Value = R;

    #[inline(always)]
    fn index_insert(&mut self, _: K, _: R) {}
}

impl<K, R> RelIndexMerge for Writer<'_, K, R> {
    #[inline(always)]
    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, total: &mut Self) {
        if let Some(index) = total.index.get_mut() {
            index.catch_up(&total.part.table.rows);
        }
    }

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}
