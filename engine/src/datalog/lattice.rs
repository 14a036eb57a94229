//! Merges the rows of a relation that has lattice columns. Both engines call this.

use smallvec::SmallVec;

use super::dialect::program::{Merge, VARIES};
use super::index::Index;
use super::rows::Rows;

/// A bound that changes in more rounds than this jumps to its extreme.
const MAX_CHANGES: u8 = 8;

impl Merge {
    pub fn apply(self, old: u32, new: u32) -> u32 {
        match self {
            Self::Least => (old as i32).min(new as i32) as u32,
            Self::Greatest => (old as i32).max(new as i32) as u32,
            Self::Flat if old == new => old,
            Self::Flat => VARIES,
        }
    }

    fn extreme(self) -> u32 {
        match self {
            Self::Least => i32::MIN as u32,
            Self::Greatest => i32::MAX as u32,
            Self::Flat => VARIES,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    None,
    NewKey,
    NewValue,
}

/// Keeps one row for each key in a table that is stored elsewhere. Rows change in place, so an index by key columns
/// stays valid.
#[derive(Debug)]
pub struct Lattice {
    merges: SmallVec<[Merge; 8]>,
    /// The number of key columns.
    keys: usize,
    index: Index,
    /// For each row and lattice column, the rounds that have changed it. Rows past the end have had none.
    changes: Vec<u8>,
}

impl Lattice {
    pub fn new(arity: usize, merges: impl IntoIterator<Item = Merge>) -> Self {
        let merges: SmallVec<_> = merges.into_iter().collect();
        let keys = arity - merges.len();
        Self { merges, keys, index: Index::new(Index::leading(keys)), changes: Vec::new() }
    }

    /// Merges `row` into `rows`.
    pub fn merge(&mut self, rows: &mut Rows, row: &[u32]) -> Change {
        let Some(number) = self.find(rows, row) else {
            rows.push(row);
            return Change::NewKey;
        };
        let mut change = Change::None;
        for ((old, &new), merge) in
            rows.row_mut(number)[self.keys..].iter_mut().zip(&row[self.keys..]).zip(&self.merges)
        {
            let merged = merge.apply(*old, new);
            if std::mem::replace(old, merged) != merged {
                change = Change::NewValue;
            }
        }
        change
    }

    /// Starts to count rounds.
    pub fn start_rounds(&mut self) {
        self.changes.clear();
    }

    /// Merges what a round has `proposed`, which is one row for each key, and lists the rows that this has `changed`.
    pub fn end_round(&mut self, rows: &mut Rows, proposed: &Rows, changed: &mut Rows) {
        changed.clear(rows.arity());
        for row in proposed.iter() {
            match self.find(rows, row) {
                None => {
                    rows.push(row);
                    changed.push(row);
                }
                Some(number) if self.widen(number, rows.row_mut(number), row) => changed.push(rows.row(number)),
                Some(_) => {}
            }
        }
    }

    /// Empties `rows`, in time that does not depend on how large they once were.
    pub fn clear(&mut self, rows: &mut Rows) {
        rows.clear(rows.arity());
        self.index = Index::new(Index::leading(self.keys));
    }

    /// Whether row `number`, which is `old`, changes.
    fn widen(&mut self, number: usize, old: &mut [u32], new: &[u32]) -> bool {
        let mut is_changed = false;
        for (column, merge) in self.merges.iter().enumerate() {
            let (old, counter) = (&mut old[self.keys + column], number * self.merges.len() + column);
            let merged = merge.apply(*old, new[self.keys + column]);
            if merged != *old {
                self.changes.resize(self.changes.len().max(counter + 1), 0);
                self.changes[counter] += 1;
                *old = if self.changes[counter] > MAX_CHANGES { merge.extreme() } else { merged };
                is_changed = true;
            }
        }
        is_changed
    }

    fn find(&mut self, rows: &Rows, row: &[u32]) -> Option<usize> {
        let key = &row[..self.keys];
        self.index.catch_up(rows);
        self.index.candidates(key.iter().copied()).find(|&number| rows.row(number).iter().zip(key).all(|(a, b)| a == b))
    }
}
