//! What one evaluation may spend. A user's rules need not end, and have to be stopped before the machine is.

use std::cell::{Cell, RefCell};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::base::diagnostic::Diagnostic;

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

/// What a run may spend if its caller can do without the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    /// Rows looked at.
    pub steps: u64,
    pub tuples: usize,
}

impl Allowance {
    pub const FULL: Self = Self { steps: LIMITS.steps, tuples: LIMITS.tuples };

    pub fn limits(self) -> Limits {
        Limits { steps: self.steps.min(LIMITS.steps), tuples: self.tuples.min(LIMITS.tuples), ..LIMITS }
    }
}

/// A run that has passed a limit.
#[derive(Debug)]
pub struct Stop<Rule> {
    pub exceeded: Exceeded,
    /// Names the limit, and has no place yet.
    pub error: Diagnostic,
    pub rule: Rule,
}

/// Only a recursion that computes values can go on for ever, so it is stopped sooner. To allow for a large program,
/// it may look at this many more rows for each that was there when it began.
const STEPS_FOR_EACH_ROW: u64 = 100;

/// Memory is granted in portions of this size.
const PORTION: usize = 32 << 20;

/// Held by an evaluation that has outgrown its first portion, so that many threads need little more than one.
static LARGE: Mutex<()> = Mutex::new(());

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    pub fn stop<Rule>(&self, exceeded: Exceeded, rule: Rule) -> Stop<Rule> {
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
        Stop { exceeded, error: Diagnostic::failure(message).help(help), rule }
    }
}

/// The budget of a compiled run, which cannot return early. Once a limit is passed no row matches, so it soon ends.
pub struct Meter {
    steps_left: Cell<i64>,
    budget: RefCell<Budget>,
    exceeded: Cell<Option<Exceeded>>,
    /// The first rule that was refused a row.
    rule: Cell<Option<u32>>,
}

impl Meter {
    pub fn new(limits: Limits) -> Self {
        let (steps_left, budget) = (Cell::new(limits.steps as i64), Budget::new(limits).into());
        Self { steps_left, budget, exceeded: Cell::new(None), rule: Cell::new(None) }
    }

    /// Whether `rule` may look at one more row.
    #[inline(always)]
    pub fn step(&self, rule: u32) -> bool {
        self.steps_left.set(self.steps_left.get() - 1);
        let may = self.steps_left.get() >= 0;
        if !may {
            self.refuse(rule);
        }
        may
    }

    #[cold]
    fn refuse(&self, rule: u32) {
        self.exceeded.set(self.exceeded.get().or(Some(Exceeded::Steps)));
        self.rule.set(self.rule.get().or(Some(rule)));
    }

    #[inline]
    pub fn tuple(&self, columns: usize) {
        // The row in a vector that may be half empty, and about as much again as an index and a set take.
        if let Err(exceeded) = self.budget.borrow_mut().tuple(8 * columns + 24) {
            self.exceeded.set(self.exceeded.get().or(Some(exceeded)));
            self.steps_left.set(0);
        }
    }

    pub fn outcome(&self) -> Result<(), Stop<Option<u32>>> {
        self.exceeded.get().map_or(Ok(()), |exceeded| Err(self.budget.borrow().stop(exceeded, self.rule.get())))
    }
}
