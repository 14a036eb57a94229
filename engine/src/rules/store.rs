//! The relations of a compiled run, kept in tables and indexes made for small dense values.

use std::cell::{OnceCell, Ref, RefCell};
use std::ops::Range;

use crate::datalog::dialect::program::Merge;
use crate::datalog::given::Given;
use crate::datalog::index::{Chain, Index};
use crate::datalog::lattice::{Change, Lattice};
use crate::datalog::limits::Meter;
use crate::datalog::rows::Rows;
use crate::datalog::table::{Set, Table};

/// What the build script knows of a relation.
pub struct Shape {
    pub arity: usize,
    /// Empty unless it is a lattice that rules derive.
    pub merges: &'static [Merge],
    /// Its position among the inputs.
    pub input: Option<usize>,
    pub is_derived: bool,
    /// Whether it has to be free of duplicates.
    pub is_distinct: bool,
    pub is_in_lockstep: bool,
}

type Loan<'m> = (&'m dyn Fn(usize) -> Given, usize);

pub struct Store<'m> {
    settled: RefCell<Settled>,
    fresh: RefCell<Fresh>,
    /// Whether the set can answer for a whole row. In lockstep it would give away the rows of the current round.
    has_set: bool,
    /// How to get the table that is lent to it, and that table's position.
    loan: Option<Loan<'m>>,
    meter: &'m Meter,
}

/// What rules see. It changes only between rounds.
pub struct Settled {
    rows: Rows,
    /// Stands in for `rows` and `indexes`.
    lent: OnceCell<Given>,
    indexes: Link,
    /// The first row of the delta.
    delta: usize,
    merging: Option<Box<Merging>>,
}

struct Merging {
    lattice: Lattice,
    /// The delta, after the first round.
    changed: Option<Rows>,
}

/// What the current round has derived, with the set of the whole relation.
struct Fresh {
    table: Table,
    lattice: Option<Box<Lattice>>,
}

/// Each index is built at its first use.
type Link = OnceCell<Box<Entry>>;

struct Entry {
    index: Index,
    next: Link,
}

impl<'m> Store<'m> {
    pub fn lent(shape: &Shape, loan @ (fetch, position): Loan<'m>, meter: &'m Meter) -> Self {
        if shape.is_derived {
            return Self::new(shape, fetch(position).rows().clone(), meter);
        }
        Self { has_set: false, loan: Some(loan), ..Self::new(shape, Rows::new(shape.arity), meter) }
    }

    /// The rows of `settled`, which is this store's, fetched now if they are lent.
    #[inline]
    pub fn rows<'s>(&self, settled: &'s Settled) -> &'s Rows {
        match (self.loan, settled.lent.get()) {
            (None, _) => &settled.rows,
            (_, Some(given)) => given.rows(),
            (Some(loan), None) => Self::fetch(loan, settled),
        }
    }

    #[cold]
    fn fetch<'s>((fetch, position): Loan, settled: &'s Settled) -> &'s Rows {
        settled.lent.get_or_init(|| fetch(position)).rows()
    }

    /// Whether it is known to be empty, without fetching it.
    #[inline]
    pub fn is_empty(&self, settled: &Settled) -> bool {
        settled.lent.get().map_or(self.loan.is_none() && settled.rows.is_empty(), |given| given.rows().is_empty())
    }

    #[inline]
    pub fn new(shape: &Shape, mut rows: Rows, meter: &'m Meter) -> Self {
        let (mut set, mut merging, mut proposals) = (Set::default(), None, None);
        if !shape.merges.is_empty() {
            let [mut lattice, other] = [(); 2].map(|()| Lattice::new(shape.arity, shape.merges.iter().copied()));
            std::mem::replace(&mut rows, Rows::new(shape.arity))
                .iter()
                .for_each(|row| _ = lattice.merge(&mut rows, row));
            (merging, proposals) = (Some(Box::new(Merging { lattice, changed: None })), Some(Box::new(other)));
        } else if shape.is_distinct && !rows.is_empty() {
            Table { rows, set } = Table::distinct(rows);
        }
        Self {
            settled: Settled { rows, lent: OnceCell::new(), indexes: Link::new(), delta: 0, merging }.into(),
            fresh: Fresh { table: Table { rows: Rows::new(shape.arity), set }, lattice: proposals }.into(),
            has_set: shape.is_distinct && !shape.is_in_lockstep && shape.merges.is_empty(),
            loan: None,
            meter,
        }
    }

    pub fn take_rows(&mut self) -> Rows {
        if self.loan.is_some() {
            self.rows(&self.settled()).clone()
        } else {
            std::mem::take(&mut self.settled.get_mut().rows)
        }
    }

    #[inline]
    pub fn settled(&self) -> Ref<'_, Settled> {
        self.settled.borrow()
    }

    /// `None` if an index has to tell.
    #[inline(never)]
    pub fn contains<const N: usize>(&self, row: [u32; N]) -> Option<bool> {
        self.has_set.then(|| self.fresh.borrow().table.set.contains(row))
    }

    /// Whether there has to be another round. For a lattice, that round may then find no delta.
    #[inline]
    pub fn insert<const N: usize>(&self, row: [u32; N]) -> bool {
        let Fresh { table, lattice } = &mut *self.fresh.borrow_mut();
        let is_new = match lattice {
            Some(lattice) => lattice.merge(&mut table.rows, &row) == Change::NewKey,
            None => table.insert(row),
        };
        if is_new {
            self.meter.tuple(N);
        }
        is_new
    }

    /// Makes every row the delta. A rule that is not recursive has a start and a round of its own, so none of those
    /// counts towards widening.
    pub fn start_rounds(&self) {
        let settled = &mut *self.settled.borrow_mut();
        settled.delta = 0;
        if let Some(merging) = &mut settled.merging {
            merging.changed = None;
            merging.lattice.start_rounds();
        }
    }

    pub fn end_round(&self) {
        let Settled { rows, indexes, delta, merging, .. } = &mut *self.settled.borrow_mut();
        let Fresh { table: Table { rows: new, .. }, lattice: proposals } = &mut *self.fresh.borrow_mut();
        if let Some((merging, proposals)) = merging.as_mut().zip(proposals.as_mut()) {
            merging.lattice.end_round(rows, new, merging.changed.get_or_insert_default());
            proposals.clear(new);
        } else {
            *delta = rows.len();
            if new.is_empty() {
                return;
            }
            rows.append(new);
            new.clear(rows.arity());
        }
        let mut link = indexes;
        while let Some(entry) = link.get_mut() {
            entry.index.catch_up(rows);
            link = &mut entry.next;
        }
    }
}

impl Settled {
    /// A table, and the rows of it that the last round has added or changed.
    #[inline(never)]
    pub fn delta(&self) -> (&Rows, Range<usize>) {
        let rows = self.merging.as_ref().and_then(|merging| merging.changed.as_ref()).unwrap_or(&self.rows);
        (rows, self.delta..rows.len())
    }

    /// The rows that may match in the columns whose bits are set in `key`, whose values have this hash.
    #[inline(never)]
    pub fn candidates(&self, key: u32, hash: u64) -> Chain<'_> {
        if let Some(given) = self.lent.get() {
            return given.index_by(key).chain(hash);
        }
        if let Some(index) = Index::of_few(&self.rows) {
            return index.chain(hash);
        }
        let mut link = &self.indexes;
        loop {
            let entry = link.get_or_init(|| Box::new(Entry { index: Index::of(key, &self.rows), next: Link::new() }));
            if entry.index.key() == key {
                return entry.index.chain(hash);
            }
            link = &entry.next;
        }
    }
}
