//! A relation without duplicates. Both engines store their tuples in these.

use super::index::{hash, hash_step};
use super::rows::Rows;

#[derive(Debug)]
pub struct Table {
    pub rows: Rows,
    /// Holds the rows unless it is lent out, or they came unchecked from outside.
    pub set: Set,
}

impl Table {
    #[inline]
    pub fn new(arity: usize) -> Self {
        Self::unchecked(Rows::new(arity))
    }

    /// Keeps duplicates, for an input where they can only repeat work.
    #[inline]
    pub fn unchecked(rows: Rows) -> Self {
        Self { rows, set: Set::default() }
    }

    pub fn distinct(rows: Rows) -> Self {
        let mut table = Self::new(rows.arity());
        table.rows.reserve(rows.len());
        rows.iter().for_each(|row| _ = table.insert_slice(row));
        table
    }

    /// Whether `row` is new. Given an array, this compiles to code for that width.
    #[inline(never)]
    pub fn insert(&mut self, row: impl AsRef<[u32]>) -> bool {
        let is_new = self.set.insert(row.as_ref());
        if is_new {
            self.rows.push(row.as_ref());
        }
        is_new
    }

    #[inline]
    fn insert_slice(&mut self, row: &[u32]) -> bool {
        match *row {
            [a] => self.insert([a]),
            [a, b] => self.insert([a, b]),
            [a, b, c] => self.insert([a, b, c]),
            _ => self.insert(row),
        }
    }
}

/// A hash set of rows that keeps the last column as bits.
///
/// Rows that differ only in the low five bits of their last value share a slot. Entities are small dense integers, so
/// the largest relations take a few bits a row and stay in the cache.
#[derive(Debug, Default)]
pub struct Set {
    /// Each slot is the leading columns, the rest of the last column, and the bits, which are zero in a free slot.
    slots: Vec<u32>,
    /// A power of two, or zero.
    capacity: usize,
    used: usize,
    len: usize,
}

impl Set {
    #[inline]
    pub fn used_slots(&self) -> usize {
        self.used
    }

    #[inline]
    pub fn contains(&self, row: impl AsRef<[u32]>) -> bool {
        let (leading, high, bit) = split(row.as_ref());
        self.len > 0 && self.slots[self.find(leading, high) + leading.len() + 1] & bit != 0
    }

    #[inline(always)]
    pub fn insert(&mut self, row: &[u32]) -> bool {
        let (leading, high, bit) = split(row);
        let width = leading.len() + 2;
        if self.used * 3 >= self.capacity * 2 {
            self.grow(width);
        }
        let start = self.find(leading, high);
        let slot = &mut self.slots[start..start + width];
        let bits = slot[width - 1];
        if bits == 0 {
            slot[..width - 2].copy_from_slice(leading);
            slot[width - 2] = high;
            self.used += 1;
        }
        slot[width - 1] = bits | bit;
        self.len += usize::from(bits & bit == 0);
        bits & bit == 0
    }

    /// The start of the slot that holds these values, or of the free one where they belong.
    #[inline(always)]
    fn find(&self, leading: &[u32], high: u32) -> usize {
        let width = leading.len() + 2;
        let hash = hash_step(hash(leading.iter().copied()), high);
        let mut position = (hash >> (64 - self.capacity.trailing_zeros())) as usize;
        loop {
            let slot = &self.slots[position * width..][..width];
            if slot[width - 1] == 0 || (slot[width - 2] == high && leading.iter().zip(slot).all(|(a, b)| a == b)) {
                return position * width;
            }
            position = (position + 1) & (self.capacity - 1);
        }
    }

    #[cold]
    fn grow(&mut self, width: usize) {
        // Small sets grow in big steps, because rehashing would be most of their cost.
        self.capacity = match self.capacity {
            0 => 32,
            small @ ..4096 => small * 4,
            large => large * 2,
        };
        let old = std::mem::replace(&mut self.slots, vec![0; self.capacity * width]);
        for slot in old.chunks_exact(width).filter(|slot| slot[width - 1] != 0) {
            let start = self.find(&slot[..width - 2], slot[width - 2]);
            self.slots[start..start + width].copy_from_slice(slot);
        }
    }
}

/// The leading columns, and the high part and the bit of the last.
#[inline(always)]
fn split(row: &[u32]) -> (&[u32], u32, u32) {
    let (last, leading) = row.split_last().unwrap_or((&0, &[]));
    (leading, last >> 5, 1 << (last & 31))
}
