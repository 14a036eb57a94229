//! What the optimiser may spend on one function. Both bounds are linear in the function's size as it was translated.

use super::edit::request::{Refusal, Verdict};
use crate::base::diagnostic::Errors;
use crate::ir::Thresholds;
use crate::rules::{Allowance, Origin};

/// Why a pass did not run to its end.
pub enum Stop {
    /// Its rules passed their allowance, in this rule if that is known. The pass is skipped.
    Limit(Option<Origin>),
    Failure(Errors),
}

impl From<Errors> for Stop {
    fn from(errors: Errors) -> Self {
        Self::Failure(errors)
    }
}

/// A function may grow to this many times its size, and then by [`SLACK`].
const GROWTH: usize = 6;
const SLACK: usize = 300;
/// Up to this size, a function that takes in the only call of another takes over its room too.
const LARGE: usize = 3000;

/// For each statement, one run of a pass may examine so many rows and derive so many tuples.
const STEPS: usize = 600;
const TUPLES: usize = 50;
/// A small function has the allowance of one with this many more statements.
const FLOOR: usize = 400;
/// Rules that a user wrote need not have been tuned.
const USERS: usize = 20;

/// The allowance for code of a size.
pub fn allowance(size: usize, is_users: bool, thresholds: Thresholds) -> Allowance {
    let size = if is_users { USERS * (size + FLOOR) } else { thresholds.pick(size + FLOOR, size / 10 + 2) };
    let full = Allowance::FULL;
    Allowance { steps: full.steps.min((STEPS * size) as u64), tuples: full.tuples.min(TUPLES * size) }
}

/// Every edit that copies or multiplies draws on this.
#[derive(Clone, Copy)]
pub struct Budget {
    pub size: usize,
    limit: usize,
}

impl Budget {
    pub fn new(size: usize, thresholds: Thresholds) -> Self {
        Self { size, limit: thresholds.pick(GROWTH * size + SLACK, 2 * size + 20) }
    }

    pub fn room(&self) -> usize {
        self.limit.saturating_sub(self.size)
    }

    pub fn spend(&mut self, cost: usize) -> Verdict {
        if cost > self.room() {
            return Err(Refusal::Budget);
        }
        self.size += cost;
        Ok(())
    }

    /// Spends on a copy of a callee, but leaves a quarter of the limit for later passes.
    pub fn take_in(&mut self, size: usize, is_only_call: bool) -> Verdict {
        let granted = if is_only_call && self.size + size <= LARGE { 2 * size } else { 0 };
        if 4 * (self.size + size) > 3 * (self.limit + granted) {
            return Err(Refusal::Budget);
        }
        self.limit += granted;
        self.spend(size)
    }
}
