//! What the build script records about each group.

use super::halt::Halt;
use super::store::{Shape, Store};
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
    pub(super) query_only: bool,
    /// `None` for a group that runs on the evaluator, as those do that only queries use.
    pub compiled: Option<Compiled>,
}

impl Group {
    pub fn is_query_only(&self) -> bool {
        self.query_only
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
    /// Fills a store for each of `shapes`.
    pub(super) program: for<'m> fn(&'m [Store<'m>], &'m Meter),
    pub(super) shapes: &'static [Shape],
    /// The outputs, then the exports, then what else is derived for them: each as its store, and as the number that its
    /// relation has when there are no users' files.
    pub(super) results: &'static [(usize, u32)],
    /// How many of them are outputs or exports.
    pub(super) goals: usize,
    /// The path and line of each rule.
    pub(super) rules: &'static [(&'static str, u32)],
}

/// The inputs of a compiled run.
pub(super) enum Handed<'t> {
    Owned(Vec<Rows>),
    /// Gives an input by its position. It is asked only when a rule comes to read that input.
    Lent(&'t dyn Fn(usize) -> Given),
}

impl Compiled {
    /// Gives the first `wanted` results.
    pub(super) fn run(&self, mut inputs: Handed, limits: Limits, wanted: usize) -> Result<Vec<Rows>, Halt> {
        let meter = Meter::new(limits);
        let store = |shape: &Shape| match (shape.input, &mut inputs) {
            (Some(at), Handed::Owned(tables)) => Store::new(shape, std::mem::take(&mut tables[at]), &meter),
            (Some(at), &mut Handed::Lent(fetch)) => Store::lent(shape, (fetch, at), &meter),
            (None, _) => Store::new(shape, Rows::new(shape.arity), &meter),
        };
        let mut stores: Vec<_> = self.shapes.iter().map(store).collect();
        (self.program)(&stores, &meter);
        let origin = |rule: Option<u32>| {
            let (path, line) = self.rules[rule? as usize];
            Some(Origin { path: path.into(), line, span: None })
        };
        meter.outcome().map_err(|stop| Halt::at(stop, origin))?;
        Ok(self.results[..wanted].iter().map(|&(store, _)| stores[store].take_rows()).collect())
    }

    pub(super) fn relations(&self) -> impl Iterator<Item = RelationId> {
        self.results.iter().map(|&(_, raw)| RelationId::from_raw(raw))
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
