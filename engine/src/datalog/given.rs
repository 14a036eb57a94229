//! A table that many runs read.

use std::sync::{Arc, OnceLock};

use super::index::Index;
use super::rows::Rows;

/// Rows without duplicates. Each index is built at its first use, and kept for every run and every clone.
#[derive(Clone, Debug)]
pub struct Given(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    rows: Rows,
    indexes: Link,
}

type Link = OnceLock<Box<Entry>>;

#[derive(Debug)]
struct Entry {
    key: u32,
    index: Index,
    next: Link,
}

impl Given {
    pub fn new(rows: Rows) -> Self {
        Self(Arc::new(Shared { rows, indexes: Link::new() }))
    }

    #[inline]
    pub fn rows(&self) -> &Rows {
        &self.0.rows
    }

    /// The index by the columns whose bits are set in `key`.
    pub fn index_by(&self, key: u32) -> &Index {
        if let Some(index) = Index::of_few(self.rows()) {
            return index;
        }
        let mut link = &self.0.indexes;
        loop {
            let entry =
                link.get_or_init(|| Box::new(Entry { key, index: Index::of(key, self.rows()), next: Link::new() }));
            if entry.key == key {
                return &entry.index;
            }
            link = &entry.next;
        }
    }
}
