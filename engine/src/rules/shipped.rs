//! What the build script makes of `rules/`.

use std::sync::LazyLock;

use super::generated::*;
use crate::passes::outline::Pass;

/// A file of `rules/`.
pub struct ShippedFile {
    /// What `rules export` calls it: its base name, or `reports/` and that.
    pub name: &'static str,
    /// From the root of the repository.
    pub path: &'static str,
    pub text: &'static str,
}

impl ShippedFile {
    /// Whether it is there only for files that were written for the released rules.
    pub fn is_stand_in(&self) -> bool {
        self.path.starts_with("rules/released/")
    }
}

pub(super) static PASSES: LazyLock<Vec<Pass>> = LazyLock::new(|| {
    serde_json::from_str(include_str!(concat!(env!("OUT_DIR"), "/passes.json"))).expect("the build script wrote it")
});

impl GroupId {
    /// In pipeline order.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (0..GROUPS.len()).map(Self::new)
    }

    pub fn group(self) -> &'static Group {
        &GROUPS[self.index()]
    }
}

/// ascent's programs can print their statistics, which nothing asks for and which take long to compile.
macro_rules! writeln {
    ($($ignored:tt)*) => {
        Some(())
    };
}

include!(concat!(env!("OUT_DIR"), "/groups.rs"));
