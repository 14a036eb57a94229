//! The program at one point of the pipeline, for queries.

use super::history::Setback;
use crate::base::ids::Function;
use crate::ir::Tables;
use crate::rules::Given;
use crate::ssa::Code;

/// Where to stop, and what to describe there.
pub struct Viewpoint {
    /// The first step that does not run.
    pub step: usize,
    /// Positions in the [description](crate::rules::DESCRIPTION).
    pub relations: Vec<usize>,
}

pub struct Snapshot {
    pub tables: Tables,
    /// The relations of `program.dl` that were asked for, by their positions in the description.
    pub program: Vec<Option<Given>>,
    /// By rising function number.
    pub functions: Vec<Described>,
    /// The functions that are too costly to put in SSA form, or to describe.
    pub left_out: Vec<Function>,
    pub setbacks: Vec<Setback>,
}

pub struct Described {
    pub code: Code,
    /// The relations that were asked for, by their positions in the description.
    pub tables: Vec<Option<Given>>,
}

impl Snapshot {
    pub fn code(&self, function: Function) -> Option<&Code> {
        let at = self.functions.binary_search_by_key(&function, |described| described.code.function).ok()?;
        Some(&self.functions[at].code)
    }
}
