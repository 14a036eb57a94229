//! How a relation is gathered.

use super::lists::Lists;
use crate::analysis::Flow;
use crate::optimise::budget::Stop;
use crate::optimise::context::Context;
use crate::rules::{Allowance, Rows};
use crate::ssa::Code;

/// Where a relation comes from.
#[derive(Clone, Copy)]
pub enum Source {
    Program,
    Code(fn(&Code, &Context) -> Rows),
    Statements(fn(&Code, &Lists, &Context) -> Rows),
    Flow(fn(&Code, &Flow) -> Rows),
    /// One of the tables that a walk of the dominator tree makes together.
    Walk(Walk, &'static [&'static str]),
}

pub type Walk = fn(&Code, &Flow, &Context, Allowance) -> Result<Vec<Rows>, Stop>;
