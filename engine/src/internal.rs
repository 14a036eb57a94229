//! What ascent's generated code finds under `ascent::internal`: ascent's own items, but for these.

use std::time::Duration;

pub use ascent_runtime::internal::*;

/// A program takes far longer to compile if its rules are one function.
#[inline(never)]
pub fn run_rule(rule: impl FnOnce()) {
    rule();
}

/// A clock that costs nothing. ascent reads it twice for each rule, which would be much of the time of a small run.
pub struct Instant;

impl Instant {
    #[inline(always)]
    pub fn now() -> Self {
        Self
    }

    #[inline(always)]
    pub fn elapsed(&self) -> Self {
        Self
    }
}

impl std::ops::AddAssign<Instant> for Duration {
    #[inline(always)]
    fn add_assign(&mut self, _: Instant) {}
}
