//! What one evaluation may spend. A user's rules need not end, and have to be stopped before the machine is.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub tuples: usize,
    pub mebibytes: usize,
    /// Passes over one set of recursive rules.
    pub rounds: usize,
    /// Rows looked at.
    pub steps: u64,
    /// Rows looked at by one recursion that computes new values, beside [`STEPS_FOR_EACH_ROW`].
    pub open_steps: u64,
}

pub const LIMITS: Limits =
    Limits { tuples: 50_000_000, mebibytes: 1024, rounds: 5_000_000, steps: 500_000_000, open_steps: 50_000_000 };

/// Only a recursion that computes values can go on for ever, so it is stopped sooner. To allow for a large program,
/// it may look at this many more rows for each that was there when it began.
const STEPS_FOR_EACH_ROW: u64 = 100;

/// Memory is granted in portions of this size.
const PORTION: usize = 32 << 20;

/// Held by an evaluation that has outgrown its first portion, so that many threads need little more than one.
static LARGE: Mutex<()> = Mutex::new(());

#[derive(Clone, Copy, Debug)]
pub enum Exceeded {
    Tuples,
    Memory,
    Machine,
    Rounds,
    Steps,
}

pub struct Budget {
    limits: Limits,
    tuples: usize,
    steps: u64,
    /// The most that `steps` may come to in the current stratum.
    ceiling: u64,
    /// An upper estimate that depends only on the rules and the facts.
    bytes: usize,
    granted: usize,
    turn: Option<MutexGuard<'static, ()>>,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        let granted = PORTION.min(limits.mebibytes << 20);
        Self { limits, tuples: 0, steps: 0, ceiling: limits.steps, bytes: 0, granted, turn: None }
    }

    /// Begins a recursion that computes new values from `rows` rows.
    pub fn open(&mut self, rows: usize) {
        self.ceiling = self.limits.steps.min(self.steps + self.limits.open_steps + STEPS_FOR_EACH_ROW * rows as u64);
    }

    pub fn close(&mut self) {
        self.ceiling = self.limits.steps;
    }

    #[inline]
    pub fn step(&mut self) -> Result<(), Exceeded> {
        self.steps += 1;
        if self.steps > self.ceiling { Err(Exceeded::Steps) } else { Ok(()) }
    }

    #[inline]
    pub fn round(&mut self, round: usize) -> Result<(), Exceeded> {
        if round > self.limits.rounds { Err(Exceeded::Rounds) } else { Ok(()) }
    }

    #[inline]
    pub fn tuple(&mut self, bytes: usize) -> Result<(), Exceeded> {
        self.tuples += 1;
        if self.tuples > self.limits.tuples { Err(Exceeded::Tuples) } else { self.memory(bytes) }
    }

    #[inline]
    pub fn memory(&mut self, bytes: usize) -> Result<(), Exceeded> {
        self.bytes += bytes;
        if self.bytes > self.granted { self.grant() } else { Ok(()) }
    }

    #[cold]
    fn grant(&mut self) -> Result<(), Exceeded> {
        if self.bytes > self.limits.mebibytes << 20 {
            return Err(Exceeded::Memory);
        }
        self.turn.get_or_insert_with(|| LARGE.lock().unwrap_or_else(PoisonError::into_inner));
        self.granted = (self.bytes + PORTION).min(self.limits.mebibytes << 20);
        // A table that cannot grow aborts the process, so ask first for as much as the next growth can take.
        let mut probe = Vec::<u8>::new();
        crate::base::memory::try_reserve(&mut probe, self.granted).then_some(()).ok_or(Exceeded::Machine)?;
        std::hint::black_box(&mut probe);
        Ok(())
    }

    pub fn report(&self, exceeded: Exceeded, rule: Span) -> Diagnostic {
        let Limits { tuples, mebibytes, rounds, steps, open_steps } = self.limits;
        let message = match exceeded {
            Exceeded::Tuples => format!("the rules passed the limit of {tuples} derived tuples"),
            Exceeded::Memory => format!("the rules passed the limit of {mebibytes} MiB for derived tuples"),
            Exceeded::Machine => format!("memory ran out before the limit of {mebibytes} MiB for derived tuples"),
            Exceeded::Rounds => format!("the rules passed the limit of {rounds} rounds of recursion"),
            Exceeded::Steps if self.ceiling < steps => {
                format!("the rules passed the limit of {open_steps} rows examined by a recursion that makes new values")
            }
            Exceeded::Steps => format!("the rules passed the limit of {steps} rows examined"),
        };
        let help = "recursion that makes new values needs a bound, and atoms that share no variable multiply";
        Diagnostic::failure(message).label(rule, "stopped in this rule").help(help)
    }
}
