//! What ascent's generated code finds under `ascent::internal`: ascent's own items, but a clock that costs nothing.
//! That code reads the clock twice for each rule, which is much of the time of a small run.

pub use ascent_runtime::internal::*;

pub struct Instant;

impl Instant {
    #[inline(always)]
    pub fn now() -> Self {
        Self
    }

    #[inline(always)]
    pub fn elapsed(&self) -> std::time::Duration {
        std::time::Duration::ZERO
    }
}
