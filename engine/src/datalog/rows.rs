//! The tuples of one relation, as they enter and leave an engine.

use super::value::Domain;

/// Tuples of raw values, end to end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    arity: usize,
    /// Kept apart from `values` for the sake of relations without columns.
    len: usize,
    values: Vec<u32>,
}

impl Rows {
    /// Most tables stay this small, and never move.
    const FIRST_ROWS: usize = 32;

    #[inline]
    pub fn new(arity: usize) -> Self {
        Self { arity, len: 0, values: Vec::new() }
    }

    pub fn from_arrays<const N: usize>(rows: Vec<[u32; N]>) -> Self {
        Self { arity: N, len: rows.len(), values: rows.into_flattened() }
    }

    pub fn arrays<const N: usize>(&self) -> impl Iterator<Item = [u32; N]> {
        (0..self.len).map(|index| std::array::from_fn(|column| self.values[index * N + column]))
    }

    #[inline]
    pub fn arity(&self) -> usize {
        self.arity
    }

    #[inline]
    pub fn values(&self) -> &[u32] {
        &self.values
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[u32] {
        &self.values[index * self.arity..][..self.arity]
    }

    #[inline]
    pub fn row_mut(&mut self, index: usize) -> &mut [u32] {
        &mut self.values[index * self.arity..][..self.arity]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len).map(|index| self.row(index))
    }

    #[inline]
    pub fn push(&mut self, row: &[u32]) {
        if self.values.capacity() == 0 {
            self.reserve(Self::FIRST_ROWS);
        }
        self.values.extend_from_slice(row);
        self.len += 1;
    }

    pub fn reserve(&mut self, rows: usize) {
        self.values.reserve(rows * self.arity);
    }

    pub fn extend(&mut self, other: &Self) {
        self.values.extend_from_slice(&other.values);
        self.len += other.len;
    }

    /// As [`extend`](Self::extend), but may take the memory of `other` instead of copying it.
    pub fn append(&mut self, other: &mut Self) {
        if self.is_empty() { std::mem::swap(self, other) } else { self.extend(other) }
    }

    /// Keeps the memory, for rows of the given arity.
    #[inline]
    pub fn clear(&mut self, arity: usize) {
        self.values.clear();
        (self.arity, self.len) = (arity, 0);
    }

    /// Sorts by each column in turn: numbers by value, entities by index and symbols by text.
    pub fn sort(&mut self, domains: &[Domain]) {
        let compare = |left: &[u32], right: &[u32]| {
            let differing = (0..left.len()).find(|&column| left[column] != right[column]);
            differing.map_or(std::cmp::Ordering::Equal, |column| domains[column].order(left[column], right[column]))
        };
        if self.iter().is_sorted_by(|left, right| compare(left, right).is_le()) {
            return;
        }
        if self.arity <= 2 && !domains.contains(&Domain::Symbol) {
            return self.sort_packed(domains);
        }
        let mut order: Vec<u32> = (0..self.len as u32).collect();
        order.sort_unstable_by(|&left, &right| compare(self.row(left as usize), self.row(right as usize)));
        self.values = order.iter().flat_map(|&index| self.row(index as usize)).copied().collect();
    }

    /// The large relations are narrow, and a narrow row sorts fastest as one integer.
    fn sort_packed(&mut self, domains: &[Domain]) {
        let signs = domains.iter().fold(0, |signs, &domain| signs << 32 | u64::from(domain == Domain::Number) << 31);
        let pack = |row: &[u32]| row.iter().fold(0, |key, &value| key << 32 | u64::from(value)) ^ signs;
        let mut keys: Vec<u64> = self.iter().map(pack).collect();
        keys.sort_unstable();
        for (row, key) in self.values.chunks_exact_mut(self.arity).zip(keys) {
            row[0] = ((key ^ signs) >> 32) as u32;
            row[self.arity - 1] = (key ^ signs) as u32;
        }
    }
}
