//! One evaluation whose tables a query reads.

use crate::base::ids::Function;
use crate::datalog::dialect::program::RelationId;
use crate::rules::{Given, GroupId, Recording, Rows};

/// The rules that ran. Each reads only what comes before it in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    Group(GroupId),
    /// A position among the query's [stages](super::stages::Stage).
    Stage(usize),
}

pub struct Run {
    pub source: Source,
    pub function: Option<Function>,
    /// With the rules, these are enough to repeat it for a proof.
    pub inputs: Vec<(RelationId, Given)>,
    pub tables: Vec<(RelationId, Given)>,
}

impl Run {
    pub fn table(&self, relation: RelationId) -> Option<&Given> {
        self.tables.iter().find(|table| table.0 == relation).map(|table| &table.1)
    }
}

impl From<Recording> for Run {
    fn from(Recording { group, function, inputs, tables }: Recording) -> Self {
        let shared = |tables: Vec<(_, Rows)>| tables.into_iter().map(|(id, rows)| (id, Given::new(rows))).collect();
        Self { source: Source::Group(group), function, inputs: shared(inputs), tables: shared(tables) }
    }
}
