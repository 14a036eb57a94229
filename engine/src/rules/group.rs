//! What the build script records about each group.

use crate::datalog::rows::Rows;
use crate::datalog::value::Domain;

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

/// A group's ascent program.
pub struct Compiled {
    /// From the inputs to the outputs, followed by the relations in `internal`.
    pub run: fn(Vec<Rows>) -> Vec<Rows>,
    /// The derived relations that the outputs depend on.
    pub internal: &'static [&'static str],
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
