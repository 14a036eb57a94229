//! `--timings`.

use std::fmt::{self, Display};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::base::diagnostic::Result;
use crate::guard::guard;

/// The time of each stage, in order of first appearance. Stages that run in parallel add up over the threads.
pub struct Timings {
    start: Instant,
    stages: Option<Mutex<Vec<(&'static str, Duration)>>>,
    /// The optimisations that were skipped.
    notes: Mutex<Vec<String>>,
}

impl Timings {
    pub fn new(enabled: bool) -> Self {
        Self { start: Instant::now(), stages: enabled.then(Mutex::default), notes: Mutex::default() }
    }

    pub fn note(&self, text: String) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(text);
    }

    /// Runs a stage that sees the whole program.
    pub fn stage<T>(&self, name: &'static str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let mut since = Instant::now();
        let result = guard(work, || format!("in stage `{name}`"));
        self.lap(name, &mut since);
        result
    }

    /// Charges the time from `since` to a stage, and moves `since` on.
    pub fn lap(&self, name: &'static str, since: &mut Instant) {
        let Some(stages) = &self.stages else { return };
        let elapsed = since.elapsed();
        let mut stages = stages.lock().unwrap_or_else(PoisonError::into_inner);
        match stages.iter_mut().find(|stage| stage.0 == name) {
            Some(stage) => stage.1 += elapsed,
            None => stages.push((name, elapsed)),
        }
        *since = Instant::now();
    }
}

impl Display for Timings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Some(stages) = &self.stages else { return Ok(()) };
        let stages = stages.lock().unwrap_or_else(PoisonError::into_inner);
        let totals = [("all threads", stages.iter().map(|stage| stage.1).sum()), ("wall clock", self.start.elapsed())];
        stages
            .iter()
            .chain(&totals)
            .try_for_each(|(name, time)| writeln!(formatter, "{name:<16}{:>10.2} ms", time.as_secs_f64() * 1e3))?;
        let notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        notes.iter().try_for_each(|note| writeln!(formatter, "{note}"))
    }
}
