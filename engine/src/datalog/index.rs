//! Finds rows by some of their columns.
//!
//! Rows whose keys hash alike form a chain, newest first, and the reader skips those with another key. Adding a row
//! is two stores with no comparison, and the order of the matches does not depend on the hash.

use smallvec::SmallVec;

use super::rows::Rows;

/// Up to this many rows form one chain, which takes no memory.
const FEW: usize = 8;
static ONE_CHAIN: [u32; FEW] = [0, 1, 2, 3, 4, 5, 6, 7];

/// For each number of rows up to [`FEW`], an index that serves for any key.
static OF_FEW: [Index; FEW + 1] = {
    let mut all = [const { Index::new(0) }; FEW + 1];
    let mut few = 0;
    while few <= FEW {
        all[few].few = few as u32;
        few += 1;
    }
    all
};

#[derive(Clone, Debug)]
pub struct Index {
    /// A bit for each column.
    key: u32,
    /// The number of rows, while there are no `heads`.
    few: u32,
    /// The first link of each chain. A link is a row's number plus one, and zero ends the chain.
    heads: Vec<u32>,
    /// For each row, the link that follows it.
    links: Vec<u32>,
}

impl Index {
    /// By the columns whose bits are set in `key`.
    #[inline]
    pub const fn new(key: u32) -> Self {
        Self { key, few: 0, heads: Vec::new(), links: Vec::new() }
    }

    pub fn of(key: u32, rows: &Rows) -> Self {
        let mut index = Self::new(key);
        index.catch_up(rows);
        index
    }

    /// An index that is ready made, if the rows are few.
    #[inline]
    pub fn of_few(rows: &Rows) -> Option<&'static Self> {
        OF_FEW.get(rows.len())
    }

    /// The key of the first `columns` columns.
    pub fn leading(columns: usize) -> u32 {
        ((1u64 << columns) - 1) as u32
    }

    pub fn key(&self) -> u32 {
        self.key
    }

    /// Takes in the rows that were added since the last call.
    #[inline]
    pub fn catch_up(&mut self, rows: &Rows) {
        if rows.len() <= FEW {
            self.few = rows.len() as u32;
        } else if self.links.len() < rows.len() {
            self.extend(rows);
        }
    }

    fn extend(&mut self, rows: &Rows) {
        if self.heads.len() < rows.len() {
            let room = if rows.len() < 1 << 16 { rows.len() * 2 } else { rows.len() };
            self.heads = vec![0; room.next_power_of_two().max(16)];
            self.links.clear();
        }
        let (heads, first) = (&mut self.heads[..], self.links.len());
        let shift = 64 - heads.len().trailing_zeros();
        let mut link =
            |hash: u64, number: usize| std::mem::replace(&mut heads[(hash >> shift) as usize], number as u32 + 1);
        let rest = std::iter::successors(Some(self.key), |&bits| Some(bits & bits.wrapping_sub(1)));
        let columns: SmallVec<[u32; 4]> = rest.take_while(|&bits| bits != 0).map(u32::trailing_zeros).collect();
        let new = rows.values()[first * rows.arity()..].chunks_exact(rows.arity()).zip(first..rows.len());
        match columns[..] {
            [column] => self.links.extend(new.map(|(row, number)| link(hash_step(0, row[column as usize]), number))),
            [one, other] => self.links.extend(
                new.map(|(row, number)| link(hash_step(hash_step(0, row[one as usize]), row[other as usize]), number)),
            ),
            ref columns => self.links.extend(
                new.map(|(row, number)| link(hash(columns.iter().map(|&column| row[column as usize])), number)),
            ),
        }
    }

    /// The numbers of the rows that may have `key`.
    #[inline(always)]
    pub fn candidates(&self, key: impl Iterator<Item = u32>) -> Chain<'_> {
        self.chain(hash(key))
    }

    /// The same, from the hash of the key.
    #[inline(always)]
    pub fn chain(&self, hash: u64) -> Chain<'_> {
        let bucket = hash.wrapping_shr(64 - self.heads.len().trailing_zeros());
        match self.heads.get(bucket as usize) {
            Some(&link) => Chain { links: &self.links, link },
            None => Chain { links: &ONE_CHAIN, link: self.few },
        }
    }
}

#[derive(Clone, Default)]
pub struct Chain<'i> {
    links: &'i [u32],
    link: u32,
}

impl Iterator for Chain<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let number = (self.link as usize).wrapping_sub(1);
        self.link = *self.links.get(number)?;
        Some(number)
    }
}

/// Fibonacci hashing: the high bits are the good ones, and they spread consecutive values evenly.
#[inline(always)]
pub fn hash(values: impl Iterator<Item = u32>) -> u64 {
    values.fold(0, hash_step)
}

#[inline(always)]
pub fn hash_step(hash: u64, value: u32) -> u64 {
    (hash.rotate_left(26) ^ u64::from(value)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
