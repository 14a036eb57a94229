//! What the optimiser is asked to do.

use std::hash::BuildHasher;
use std::time::Instant;

use index_vec::IndexVec;

use super::history::EditId;
use super::level::Level;
use super::pipeline::Pipeline;
use crate::base::ids::Site;
use crate::base::source::Span;
use crate::ir::Abilities;
use crate::rules::Engine;

/// Which edits to leave out. Making fewer is always safe.
#[derive(Clone, Copy, Debug, Default)]
pub enum Withheld {
    #[default]
    Nothing,
    /// About a third, chosen by this seed.
    Random(u64),
    /// This one and all that come after it.
    From(EditId),
    /// The same, but only of the passes that have rules of the user's.
    UsersFrom(EditId),
}

impl Withheld {
    pub fn includes(self, edit: EditId, is_users: bool) -> bool {
        match self {
            Self::Nothing => false,
            Self::Random(seed) => (rustc_hash::FxBuildHasher.hash_one((seed, edit)) >> 8).is_multiple_of(3),
            Self::From(first) => edit >= first,
            Self::UsersFrom(first) => is_users && edit >= first,
        }
    }
}

pub struct Verify<'a> {
    pub sites: &'a IndexVec<Site, Span>,
    /// Whether the user gave rules, which are then the likelier cause of a fault.
    pub blames_rules: bool,
    /// If not, it follows only the passes that have rules of the user's.
    pub follows_all: bool,
}

pub struct Settings<'a> {
    pub engine: &'a Engine,
    pub pipeline: &'a Pipeline,
    pub level: Level,
    pub abilities: &'a Abilities,
    pub withheld: Withheld,
    /// Whether to keep each function's [history](super::History).
    pub keep_history: bool,
    /// `None` if the verifier follows no pass.
    pub verify: Option<Verify<'a>>,
    /// Charges the time from an instant to a stage, and moves the instant on.
    pub lap: &'a (dyn Fn(&'static str, &mut Instant) + Sync),
}
