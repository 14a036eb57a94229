//! What runs leave behind for each other and for queries.

use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::group::GroupId;
use super::interpreted::Tables;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::Function;
use crate::datalog::given::Given;
use crate::datalog::rows::Rows;
use crate::passes::outline::Phase;

/// One run of a recorded group.
#[derive(Debug)]
pub struct Recording {
    pub group: GroupId,
    pub function: Option<Function>,
    /// What the run started from, as given. With the group's rules this is enough to repeat it for a proof.
    pub inputs: Tables,
    /// Every relation of the group at the end, inputs too, sorted and without duplicates.
    pub tables: Tables,
}

/// One run of a stage of a recorded pass. Its tables are those that the edits depend on.
#[derive(Debug)]
pub struct PassRecording {
    pub pass: String,
    pub phase: Phase,
    pub function: Option<Function>,
    pub inputs: Tables,
    pub tables: Tables,
    /// Each rule of the stage, with whether its body matched.
    pub firings: Vec<(crate::base::source::Span, bool)>,
}

#[derive(Default)]
pub struct Shelf {
    /// From the latest run of each group that runs on the whole program.
    exported: RwLock<FxHashMap<GroupId, FxHashMap<String, Given>>>,
    recordings: Mutex<Vec<Recording>>,
    pass_recordings: Mutex<Vec<PassRecording>>,
}

impl Shelf {
    pub fn export(&self, group: GroupId, name: &str, rows: Rows) {
        let mut exported = self.exported.write().unwrap_or_else(PoisonError::into_inner);
        exported.entry(group).or_default().insert(name.into(), Given::new(rows));
    }

    pub fn import(&self, group: GroupId, name: &str) -> Result<Given, Diagnostic> {
        let exported = self.exported.read().unwrap_or_else(PoisonError::into_inner);
        exported.get(&group).and_then(|tables| tables.get(name)).cloned().ok_or_else(|| {
            Diagnostic::failure(format!(
                "`{name}` has not been computed: group `{}` has not run yet",
                group.group().name
            ))
        })
    }

    pub fn recordings(&self) -> MutexGuard<'_, Vec<Recording>> {
        self.recordings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn pass_recordings(&self) -> MutexGuard<'_, Vec<PassRecording>> {
        self.pass_recordings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
