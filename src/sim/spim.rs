//! The sizes that stock SPIM allows, and the flags that raise them.

use super::Image;
use super::image::SEGMENT_START;

const STOCK_TEXT: u64 = 64 << 10;
const STOCK_DATA: u64 = 128 << 10;
/// Bounds the static data and the heap together.
const STOCK_DATA_LIMIT: u64 = 1 << 20;
const STOCK_STACK_LIMIT: u64 = 256 << 10;
/// SPIM copies its arguments and its environment to the top of the stack.
const ENVIRONMENT_ALLOWANCE: u64 = 16 << 10;
/// SPIM reads each flag into a C `int`.
const LARGEST_FLAG: u64 = i32::MAX as u64;

/// The bytes that `sbrk` gives on SPIM without flags.
#[cfg(test)]
pub const STOCK_HEAP: u64 = STOCK_DATA_LIMIT - STOCK_DATA;
/// The bytes of stack that a program can count on in SPIM without flags.
pub const STOCK_STACK: u64 = STOCK_STACK_LIMIT - ENVIRONMENT_ALLOWANCE;

/// The flags that SPIM needs for a program that may `sbrk` `heap` bytes and use `stack` bytes.
pub fn spim_flags(image: &Image, heap: u64, stack: u64) -> Vec<String> {
    let mut flags = Vec::new();
    let mut raise = |flag: &str, bytes: u64| flags.extend([flag.to_owned(), bytes.min(LARGEST_FLAG).to_string()]);
    if image.text_bytes() > STOCK_TEXT {
        raise("-stext", image.text_bytes());
    }
    if image.data_bytes() > STOCK_DATA {
        raise("-sdata", image.data_bytes());
    }
    let data_limit = static_bytes(image).saturating_add(heap);
    if data_limit > STOCK_DATA_LIMIT {
        raise("-ldata", data_limit);
    }
    if stack > STOCK_STACK {
        // SPIM at least doubles its stack each time it grows, and gives up if the result would pass the limit.
        raise("-lstack", stack.saturating_add(ENVIRONMENT_ALLOWANCE).saturating_mul(2));
    }
    flags
}

/// The first address that `sbrk` gives, on SPIM with the flags of [`spim_flags`].
pub(super) fn heap_start(image: &Image) -> u32 {
    SEGMENT_START + static_bytes(image) as u32
}

fn static_bytes(image: &Image) -> u64 {
    image.data_bytes().max(STOCK_DATA)
}
