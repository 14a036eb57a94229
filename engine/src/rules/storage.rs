//! ascent's relations, kept in [`Table`]s and [`Index`]es instead of its hash maps of vectors.
//!
//! ascent holds three versions of a growing relation: total, delta and new. Here they divide the work differently:
//! - *new* has the set of the whole relation, so a derived tuple costs one probe;
//! - *total* already includes the delta, and is the only one with indexes, each built at its first use;
//! - *delta* can only be scanned, and looks empty to a search by key.
//!
//! A lattice has no set. Its *new* merges what a round proposes, and the end of the round merges that into *total*.
//!
//! That is sound for the programs of `build/ascent.rs`, which repeat a rule for each recursive atom with that atom
//! first and without a key. Of the variants that ascent makes of such a rule, all but the first then stop at once.

use std::cell::{OnceCell, RefCell};
use std::marker::PhantomData;
use std::mem::{swap, take};
use std::rc::Rc;

use ascent_runtime::internal::{
    RelFullIndexRead, RelFullIndexWrite, RelIndexMerge, RelIndexRead, RelIndexWrite, ToRelIndex,
};

use crate::datalog::dialect::program::Merge;
use crate::datalog::index::{Chain, Index};
use crate::datalog::lattice::{Change, Lattice};
use crate::datalog::limits::Meter;
use crate::datalog::rows::Rows;
use crate::datalog::table::{Set, Table};

macro_rules! rel_codegen {
    ($($ignored:tt)*) => {};
}
macro_rules! rel {
    ($name:ident, $row:ty, $($ignored:tt)*) => { $crate::rules::storage::NoRows<'m, $row> };
}
macro_rules! rel_ind_common {
    ($name:ident, $row:ty, $indices:tt, ser, ($growth:ident, $merges:literal)) => {
        $crate::rules::storage::Version<
            { <$row as $crate::rules::storage::Tuple>::WIDTH },
            { $crate::rules::storage::$growth },
            $merges,
        >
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

/// Stands in for ascent's own list of a relation's rows, and only counts them.
pub struct NoRows<'m, T>(Option<&'m Meter>, PhantomData<T>);

impl<T> Default for NoRows<'_, T> {
    #[inline(always)]
    fn default() -> Self {
        Self(None, PhantomData)
    }
}

impl<T: Tuple> NoRows<'_, T> {
    #[inline(always)]
    pub fn push(&mut self, _: T) {
        if let Some(meter) = self.0 {
            meter.tuple(T::WIDTH);
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        0
    }

    #[inline(always)]
    pub fn iter(&self) -> std::iter::Empty<&T> {
        std::iter::empty()
    }
}

/// How a relation grows: unread, in a recursion, or in one that runs in lockstep.
pub const UNREAD: u8 = 0;
pub const RECURSIVE: u8 = 1;
pub const IN_LOCKSTEP: u8 = 2;

/// One version of a relation. `MERGES` has a decimal digit for each lattice column: 1 least, 2 greatest, 3 flat.
pub struct Version<const WIDTH: usize, const GROWTH: u8, const MERGES: u64>(Part);

pub struct Part {
    table: Table,
    /// For a recursive relation, the set that total and new share in place of their own.
    shared: Option<Rc<RefCell<Set>>>,
    /// Made at its first use.
    lattice: Option<Box<Lattice>>,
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

    /// Whether it is the round's first proposal for its key. ascent then runs another round, which may find no delta.
    #[inline(never)]
    fn propose(&mut self, row: &[u32], merges: u64) -> bool {
        let (lattice, rows) = self.lattice(merges);
        lattice.merge(rows, row) == Change::NewKey
    }

    fn lattice(&mut self, merges: u64) -> (&mut Lattice, &mut Rows) {
        let places = (0..=merges.ilog10()).rev();
        let merges =
            places.map(|at| [Merge::Least, Merge::Greatest, Merge::Flat][(merges / 10u64.pow(at) % 10) as usize - 1]);
        let rows = &mut self.table.rows;
        (self.lattice.get_or_insert_with(|| Lattice::new(rows.arity(), merges).into()), rows)
    }

    /// `None` for an input or a lattice, which have no set.
    #[inline(never)]
    fn contains(&self, row: impl AsRef<[u32]>) -> Option<bool> {
        match &self.shared {
            Some(set) => Some(set.borrow().contains(row)),
            None => (self.table.set.len() == self.table.rows.len()).then(|| self.table.set.contains(row)),
        }
    }
}

impl<const WIDTH: usize, const GROWTH: u8, const MERGES: u64> Version<WIDTH, GROWTH, MERGES> {
    /// Starts a relation that rules may add to.
    #[inline]
    pub fn metered<'m, T>(&mut self, meter: &'m Meter) -> NoRows<'m, T> {
        NoRows(Some(meter), PhantomData)
    }

    pub fn supply(&mut self, rows: Rows, is_distinct: bool) -> &mut Self {
        match is_distinct {
            _ if MERGES != 0 => rows.iter().for_each(|row| _ = self.0.propose(row, MERGES)),
            true => self.0.table = Table::distinct(rows),
            false => self.0.table = Table::unchecked(rows),
        }
        self
    }

    #[inline]
    pub fn take_rows(&mut self) -> Rows {
        take(&mut self.0.table.rows)
    }
}

impl<const WIDTH: usize, const GROWTH: u8, const MERGES: u64> Default for Version<WIDTH, GROWTH, MERGES> {
    #[inline]
    fn default() -> Self {
        Self(Part { table: Table::new(WIDTH), shared: None, lattice: None, is_delta: false })
    }
}

impl<const WIDTH: usize, const GROWTH: u8, const MERGES: u64> RelIndexMerge for Version<WIDTH, GROWTH, MERGES> {
    /// ascent starts with the relation in `delta`. One that no rule reads while it grows is just handed along.
    #[inline]
    fn init(Self(new): &mut Self, Self(delta): &mut Self, Self(total): &mut Self) {
        match GROWTH {
            _ if MERGES != 0 => start_merging(delta, total, GROWTH),
            UNREAD => hand_over(delta, new),
            _ => start_rounds(new, delta, total),
        }
    }

    #[inline]
    fn merge_delta_to_total_new_to_delta(Self(new): &mut Self, Self(delta): &mut Self, Self(total): &mut Self) {
        match GROWTH {
            _ if MERGES != 0 => merge_round(new, delta, total, MERGES),
            UNREAD => hand_over(new, total),
            _ => end_round(new, delta, total),
        }
    }

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}

/// Each rule that is not recursive has a start and a round of its own, so none of them counts towards widening.
#[inline(never)]
fn start_merging(delta: &mut Part, total: &mut Part, growth: u8) {
    swap(delta, total);
    total.lattice.iter_mut().for_each(|lattice| lattice.start_rounds());
    if growth != UNREAD {
        delta.table.rows = total.table.rows.clone();
    }
    delta.is_delta = true;
}

#[inline(never)]
fn merge_round(new: &mut Part, delta: &mut Part, total: &mut Part, merges: u64) {
    let Some(proposals) = &mut new.lattice else { return delta.table.rows.clear(total.table.rows.arity()) };
    let (lattice, rows) = total.lattice(merges);
    lattice.end_round(rows, &new.table.rows, &mut delta.table.rows);
    proposals.clear(&mut new.table.rows);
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

impl<K: Tuple, R: Tuple, const KEY: u32, const WIDTH: usize, const GROWTH: u8, const MERGES: u64>
    ToRelIndex<Version<WIDTH, GROWTH, MERGES>> for Keyed<K, R, KEY>
{
    type RelIndex<'r> = Reader<'r, K, R, KEY>;
    type RelIndexWrite<'r> = Writer<'r, K, R, MERGES>;

    #[inline(always)]
    fn to_rel_index<'r>(&'r self, version: &'r Version<WIDTH, GROWTH, MERGES>) -> Self::RelIndex<'r> {
        Reader { index: &self.0, part: &version.0, may_ask_set: GROWTH != IN_LOCKSTEP, types: PhantomData }
    }

    #[inline(always)]
    fn to_rel_index_write<'r>(
        &'r mut self,
        version: &'r mut Version<WIDTH, GROWTH, MERGES>,
    ) -> Self::RelIndexWrite<'r> {
        Writer { index: &mut self.0, part: &mut version.0, types: PhantomData }
    }
}

pub struct Reader<'r, K, R, const KEY: u32> {
    index: &'r OnceCell<Box<Index>>,
    part: &'r Part,
    /// The set already has the rows of the current round.
    may_ask_set: bool,
    types: PhantomData<(K, R)>,
}

#[inline(never)]
fn build<'r>(index: &'r OnceCell<Box<Index>>, key: u32, rows: &Rows) -> &'r Index {
    Index::of_few(rows).unwrap_or_else(|| index.get_or_init(|| Index::of(key, rows).into()))
}

impl<'r, K: Tuple, R: Tuple, const KEY: u32> RelIndexRead<'r> for Reader<'r, K, R, KEY> {
    type Key = K;
    type Value = R::Borrowed<'r>;
    type IteratorType = Matches<'r, K, R, KEY>;

    #[inline]
    fn index_get(&'r self, &key: &K) -> Option<Self::IteratorType> {
        let rows = &self.part.table.rows;
        if K::WIDTH == 0 {
            Some(Matches::scan(rows, key, rows.len()))
        } else if self.part.is_delta {
            None
        } else if R::WIDTH == 0
            && self.may_ask_set
            && let Some(is_there) = self.part.contains(key.array())
        {
            Some(Matches::scan(rows, key, usize::from(is_there)))
        } else {
            let index = self.index.get().map_or_else(|| build(self.index, KEY, rows), |index| &**index);
            Some(Matches::search(rows, key, index))
        }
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

impl<'r, K: Tuple, R, const KEY: u32> Matches<'r, K, R, KEY> {
    #[inline(always)]
    pub fn scan(rows: &'r Rows, key: K, count: usize) -> Self {
        Self { values: rows.values(), scan: 0..count, chain: Chain::default(), key, rest: PhantomData }
    }

    #[inline(always)]
    pub fn search(rows: &'r Rows, key: K, index: &'r Index) -> Self {
        Self { chain: index.candidates(key.array().into_iter()), ..Self::scan(rows, key, 0) }
    }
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

pub struct Writer<'r, K, R, const MERGES: u64> {
    index: &'r mut OnceCell<Box<Index>>,
    part: &'r mut Part,
    types: PhantomData<(K, R)>,
}

impl<K: Tuple, R, const MERGES: u64> RelFullIndexWrite for Writer<'_, K, R, MERGES> {
    type Key = K;
    type Value = ();

    #[inline(always)]
    fn insert_if_not_present(&mut self, row: &K, (): ()) -> bool {
        if MERGES == 0 { self.part.insert(row.array()) } else { self.part.propose(row.array().as_ref(), MERGES) }
    }
}

/// An index takes its rows from the table.
impl<K, R, const MERGES: u64> RelIndexWrite for Writer<'_, K, R, MERGES> {
    type Key = K;
    type Value = R;

    #[inline(always)]
    fn index_insert(&mut self, _: K, _: R) {}
}

impl<K, R, const MERGES: u64> RelIndexMerge for Writer<'_, K, R, MERGES> {
    #[inline(always)]
    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, total: &mut Self) {
        if let Some(index) = total.index.get_mut() {
            index.catch_up(&total.part.table.rows);
        }
    }

    fn move_index_contents(_: &mut Self, _: &mut Self) {}
}
