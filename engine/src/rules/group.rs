//! What the build script records about each group.

use super::halt::Halt;
use crate::datalog::dialect::program::{Domain, RelationId};
use crate::datalog::given::Given;
use crate::datalog::limits::{Limits, Meter};
use crate::datalog::rows::Rows;
use crate::passes::outline::Origin;

index_vec::define_index_type! {
    /// A position in [`GROUPS`](super::GROUPS).
    pub struct GroupId = u32;
}

/// Rule files that run together.
pub struct Group {
    pub name: &'static str,
    pub scope: Scope,
    pub files: &'static [&'static str],
    pub inputs: &'static [Port],
    pub outputs: &'static [Port],
    /// The relations that shipped passes import, each with its position in the results of `compiled`.
    pub exports: &'static [(&'static str, usize)],
    /// `None` for a group that only queries use.
    pub compiled: Option<Compiled>,
}

impl Group {
    pub fn is_query_only(&self) -> bool {
        self.compiled.is_none()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Program,
    Function,
}

/// A relation that Rust supplies or reads.
pub struct Port {
    pub name: &'static str,
    pub types: &'static [&'static str],
    pub domains: &'static [Domain],
    pub sorted: bool,
}

/// The ascent program of a group or a stage.
pub struct Compiled {
    /// From the inputs, which a group is handed and a stage is lent, to the results.
    pub(super) program: for<'m> fn(Vec<Rows>, &'m [Given], &'m Meter) -> Vec<Rows>,
    /// The outputs, then the exports, then what else is derived for them; as numbered when there are no users' files.
    pub(super) results: &'static [u32],
    /// The path and line of each rule.
    pub(super) rules: &'static [(&'static str, u32)],
}

impl Compiled {
    pub(super) fn run(&self, owned: Vec<Rows>, lent: &[Given], limits: Limits) -> Result<Vec<Rows>, Halt> {
        let meter = Meter::new(limits);
        let results = (self.program)(owned, lent, &meter);
        let origin = |rule: Option<u32>| {
            let (path, line) = self.rules[rule? as usize];
            Some(Origin { path: path.into(), line, span: None })
        };
        meter.finish().map(|()| results).map_err(|stop| Halt::at(stop, origin))
    }

    pub(super) fn relations(&self) -> impl Iterator<Item = RelationId> {
        self.results.iter().map(|&raw| RelationId::from_raw(raw))
    }
}

/// The `Facts` of a group.
pub trait GroupFacts {
    type Derived;
    const GROUP: GroupId;

    /// One table for each of the group's inputs.
    fn encode(self) -> Vec<Rows>;

    /// From one table for each of the group's outputs.
    fn decode(tables: &[Rows]) -> Self::Derived;
}
