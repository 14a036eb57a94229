//! What the build script makes of `rules/`.

use super::group::{Group, GroupId};
use crate::datalog::symbol::Symbol;

/// A file of `rules/`.
pub struct ShippedFile {
    /// What `rules export` calls it: its base name, or `reports/` and that.
    pub name: &'static str,
    /// From the root of the repository.
    pub path: &'static str,
    pub text: &'static str,
}

impl GroupId {
    /// In pipeline order.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (0..GROUPS.len()).map(Self::new)
    }

    pub fn group(self) -> &'static Group {
        &GROUPS[self.index()]
    }
}

include!(concat!(env!("OUT_DIR"), "/groups.rs"));
