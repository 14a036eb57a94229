//! Running out of memory, as an error with a message instead of an abort.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::io::Write;

use mimalloc::MiMalloc;

use super::diagnostic::Kind;

/// An allocator that ends the process with status 1 when it has no more. Only the binary installs it. Runs of rules make
/// many small tables, and the system's allocator would take a sixth of the time.
pub struct Allocator;

thread_local! {
    static REFUSAL_IS_HANDLED: Cell<bool> = const { Cell::new(false) };
}

/// Makes room for `more` items, or says that there is none.
pub fn try_reserve<T>(items: &mut Vec<T>, more: usize) -> bool {
    if items.capacity() - items.len() >= more {
        return true;
    }
    REFUSAL_IS_HANDLED.set(true);
    let granted = items.try_reserve(more).is_ok();
    REFUSAL_IS_HANDLED.set(false);
    granted
}

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && !REFUSAL_IS_HANDLED.replace(true) {
        let _ = std::io::stderr()
            .write_all(b"error: tigerc ran out of memory: the input is too large for what it may use\n");
        std::process::exit(Kind::Failure as i32);
    }
    memory
}

// SAFETY: each method hands its arguments to `MiMalloc` and gives back its answer unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}
