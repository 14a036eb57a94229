//! What a run keeps of how it came by the rows of one table.

use super::index::Index;
use super::plan::VariantId;
use super::rows::Rows;

#[derive(Clone, Copy)]
pub(super) enum Source {
    Supplied,
    /// The variant, and where the values of its variables start.
    Rule(VariantId, usize),
    /// What the earlier entries for the key of a lattice came to.
    Merge,
}

/// A log. For a lattice it also has every row that was proposed or has been superseded.
pub(super) struct Derivations {
    pub rows: Rows,
    pub sources: Vec<Source>,
    pub values: Vec<u32>,
    /// The number of columns that are not merged.
    keys: usize,
    index: Index,
}

impl Derivations {
    pub fn new(arity: usize, keys: usize) -> Self {
        let index = Index::new(Index::leading(keys));
        Self { rows: Rows::new(arity), sources: Vec::new(), values: Vec::new(), keys, index }
    }

    pub fn push_all(&mut self, rows: &Rows, source: Source) {
        self.rows.extend(rows);
        self.sources.resize(self.rows.len(), source);
    }

    pub fn push(&mut self, row: &[u32], variant: VariantId, values: impl Iterator<Item = u32>) {
        self.rows.push(row);
        self.sources.push(Source::Rule(variant, self.values.len()));
        self.values.extend(values);
    }

    /// The entries with the key of `row`, from the oldest to the first that is `row`. `None` if none is.
    pub fn history(&mut self, row: &[u32]) -> Option<Vec<usize>> {
        let key = &row[..self.keys];
        self.index.catch_up(&self.rows);
        let candidates = self.index.candidates(key.iter().copied());
        let mut entries: Vec<_> = candidates.filter(|&entry| self.rows.row(entry).starts_with(key)).collect();
        entries.reverse();
        entries.truncate(entries.iter().position(|&entry| self.rows.row(entry) == row)? + 1);
        Some(entries)
    }
}
