//! The simulated address space.
//!
//! A table has one vector for each page, as long as the part of the page that is mapped, so a single bounds check
//! catches nil, wild pointers and the end of the heap. Pages come zeroed from the host, which backs them only when
//! they are touched. Heap pages are allocated by `sbrk` and stack pages on first use.

use super::image::{DATA_START, SEGMENT_START, STACK_END, STACK_POINTER};
use super::limits::Limits;
use super::{Image, spim};

const PAGE_BITS: u32 = 20;
const PAGE: usize = 1 << PAGE_BITS;
const PAGES: usize = 1 << (32 - PAGE_BITS);
/// A larger stack is cut to this, which leaves room for any static data.
const LARGEST_STACK: u64 = 1 << 30;
/// What the host must have left after the simulated program has had its share.
const HOST_RESERVE: usize = 48 << 20;

pub(super) struct Memory {
    pages: Box<[Vec<u8>; PAGES]>,
    heap_end: u32,
    heap_limit: u32,
    /// The limit of the stack, rounded down to a page.
    stack_start: u32,
}

fn locate(address: u32) -> (usize, usize) {
    (address as usize >> PAGE_BITS, address as usize % PAGE)
}

/// Safe Rust has no zeroed allocation that can fail, so this asks first and gives the memory straight back.
fn host_has(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let granted = crate::base::memory::try_reserve(&mut trial, bytes + HOST_RESERVE);
    std::hint::black_box(&trial);
    granted
}

impl Memory {
    pub fn new(image: &Image, limits: Limits) -> Self {
        let stack_start = (STACK_POINTER - limits.stack.min(LARGEST_STACK) as u32) >> PAGE_BITS << PAGE_BITS;
        let heap_start = spim::heap_start(image);
        let mut memory = Self {
            pages: vec![Vec::new(); PAGES].try_into().expect("the table has one entry for each page"),
            heap_end: SEGMENT_START,
            heap_limit: limits.heap.saturating_add(heap_start.into()).min(stack_start.into()) as u32,
            stack_start,
        };
        memory.map_up_to(heap_start);
        memory.write(DATA_START, &image.data).expect("the static data lies below the heap");
        memory
    }

    /// Adds to the heap, and returns the address of the new part.
    pub fn sbrk(&mut self, bytes: u32) -> Option<u32> {
        let start = self.heap_end;
        let end = start.checked_add(bytes.checked_next_multiple_of(4)?).filter(|&end| end <= self.heap_limit)?;
        let needs_pages = locate(start - 1).0 != locate(end - 1).0;
        if needs_pages && !host_has(bytes as usize) {
            return None;
        }
        self.map_up_to(end);
        Some(start)
    }

    fn map_up_to(&mut self, end: u32) {
        while self.heap_end < end {
            let (number, mapped) = locate(self.heap_end);
            let length = PAGE.min(mapped + (end - self.heap_end) as usize);
            if mapped == 0 {
                self.pages[number] = vec![0; PAGE];
            }
            self.pages[number].resize(length, 0);
            self.heap_end += (length - mapped) as u32;
        }
    }

    /// The `N` bytes at `address`, if it is a mapped multiple of `N`.
    #[inline(always)]
    pub fn cell<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
        let (number, offset) = locate(address);
        if !offset.is_multiple_of(N) || (offset + N > self.pages[number].len() && !self.grow_stack(address)) {
            return None;
        }
        self.pages[number].get_mut(offset..offset + N)?.try_into().ok()
    }

    /// Maps the page of an unmapped address, if that is part of the stack.
    #[cold]
    #[inline(never)]
    fn grow_stack(&mut self, address: u32) -> bool {
        let granted = (self.stack_start..STACK_END).contains(&address) && host_has(PAGE);
        if granted {
            self.pages[locate(address).0] = vec![0; PAGE];
        }
        granted
    }

    /// Up to `most` bytes from `address` on, and at least one unless `most` is zero.
    pub fn stretch(&mut self, address: u32, most: usize) -> Result<&mut [u8], String> {
        if self.cell::<1>(address).is_none() {
            return Err(self.describe_fault(address));
        }
        let (number, offset) = locate(address);
        let rest = &mut self.pages[number][offset..];
        let length = rest.len().min(most);
        Ok(&mut rest[..length])
    }

    pub fn write(&mut self, mut address: u32, mut bytes: &[u8]) -> Result<(), String> {
        while !bytes.is_empty() {
            let stretch = self.stretch(address, bytes.len())?;
            let (now, later) = bytes.split_at(stretch.len());
            stretch.copy_from_slice(now);
            (address, bytes) = (address + now.len() as u32, later);
        }
        Ok(())
    }

    /// Why [`Self::cell`] refused an address.
    #[cold]
    pub fn describe_fault(&self, address: u32) -> String {
        let (number, offset) = locate(address);
        let why = if (address as i32).unsigned_abs() < 1 << 16 {
            "is reached through nil"
        } else if offset < self.pages[number].len() {
            "is not aligned"
        } else if (self.stack_start..STACK_END).contains(&address) {
            if address.is_multiple_of(4) { "is on the stack, but the host is out of memory" } else { "is not aligned" }
        } else if (self.stack_start - PAGE as u32..self.stack_start).contains(&address) {
            "is past the limit of the stack"
        } else {
            "is not in the data, the heap or the stack"
        };
        format!("the address {address:#010x} {why}")
    }
}
