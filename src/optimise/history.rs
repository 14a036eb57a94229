//! What the passes did, for dumps, reports, `bisect` and the explorer.

use std::fmt::{self, Display};

use super::edit::request::{Refusal, Request};
use crate::base::ids::{Function, Site};
use crate::rules::{Evidence, Origin};
use crate::ssa::Code;

/// Orders all the edits of a compilation. Those before any one of them do not depend on those after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EditId {
    /// A position in the [pipeline](super::Pipeline).
    pub step: usize,
    pub round: u32,
    pub function: Function,
    pub position: usize,
}

pub struct Edit {
    pub id: EditId,
    pub request: Request,
    /// The row of the rule's table.
    pub row: Vec<u32>,
    pub site: Site,
    /// `None` if it was made.
    pub refusal: Option<Refusal>,
}

/// One run of a pass on a function, in which it derived some edit that was not needless.
pub struct Run {
    pub step: usize,
    pub edits: Vec<Edit>,
    /// With this, the engine can repeat the run for a proof.
    pub evidence: Evidence,
    /// `None` if nothing changed.
    pub after: Option<Code>,
}

pub struct History {
    /// As it entered SSA form.
    pub entered: Code,
    pub runs: Vec<Run>,
    /// The step before which nothing called it any more.
    pub dropped_at: Option<usize>,
}

impl History {
    /// The code from which one of its runs derived its edits.
    pub fn seen_by(&self, run: &Run) -> &Code {
        let earlier = self.runs.iter().take_while(|&other| !std::ptr::eq(other, run));
        earlier.filter_map(|run| run.after.as_ref()).last().unwrap_or(&self.entered)
    }
}

/// Something that a pass wanted and did not get. The program is right all the same.
#[derive(Clone, Debug)]
pub struct Setback {
    pub pass: &'static str,
    /// `None` for the whole program.
    pub function: Option<Function>,
    pub cause: Cause,
    pub rule: Option<Origin>,
    /// Whether the pass has rules of the user's.
    pub is_users: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Limit,
    Refused(Refusal),
    /// A pass that sees the whole program cannot do without any function.
    Incomplete,
}

impl Cause {
    pub fn is_a_rules_fault(self) -> bool {
        matches!(self, Self::Limit | Self::Refused(Refusal::Because(_)))
    }
}

impl Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Limit => "its rules passed their limit of tuples or rows examined",
            Self::Refused(refusal) => refusal.text(),
            Self::Incomplete => "some function was too costly to describe",
        })
    }
}
