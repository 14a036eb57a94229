//! The one description of the IR: the relations of `rules/ir/code.dl` and `program.dl`.
//!
//! A relation is gathered when a pass first reads it, and kept with its indexes until the code changes.

mod blocks;
mod equal;
mod statements;
mod views;
mod whole;

use std::cell::OnceCell;
use std::sync::LazyLock;

pub use whole::Program;

use super::budget::Stop;
use super::context::Context;
use crate::analysis::Flow;
use crate::ir::Op;
use crate::rules::{Allowance, DESCRIPTION, Given, Rows, Symbol};
use crate::ssa::Code;

/// Where a relation comes from.
#[derive(Clone, Copy)]
enum Source {
    Program,
    Code(fn(&Code, &Context) -> Rows),
    Flow(fn(&Code, &Flow) -> Rows),
    /// One of the tables that a walk of the dominator tree makes together.
    Walk(Walk, &'static [&'static str]),
}

type Walk = fn(&Code, &Flow, &Context, Allowance) -> Result<Vec<Rows>, Stop>;

/// For each relation of [`DESCRIPTION`].
static SOURCES: LazyLock<Vec<Source>> = LazyLock::new(|| {
    let walks: [(Walk, &[&str]); 2] = [(equal::tables, equal::RELATIONS), (views::tables, views::RELATIONS)];
    let source = |name: &str| {
        let walk =
            walks.iter().find(|(_, names)| names.contains(&name)).map(|&(walk, names)| Source::Walk(walk, names));
        walk.or(blocks::source(name)).or(statements::source(name)).unwrap_or(Source::Program)
    };
    DESCRIPTION.iter().map(|port| source(port.name)).collect()
});

/// Whether gathering a relation needs to know what calls do.
pub fn needs_effects(relation: usize) -> bool {
    equal::RELATIONS.contains(&DESCRIPTION[relation].name)
}

/// The relations that have been gathered for one function, by their positions in [`DESCRIPTION`].
#[derive(Clone, Default)]
pub struct Description(Vec<Option<Given>>);

/// A function's graph analysis, made when it is first needed. `None` inside if it passed the allowance.
pub type LazyFlow = OnceCell<Option<Flow>>;

pub fn flow<'f>(flow: &'f LazyFlow, code: &Code, context: &Context, allowance: Allowance) -> Result<&'f Flow, Stop> {
    if flow.get().is_none() {
        _ = flow.set(Flow::within(code.predecessors(), context.rules(code.function), allowance)?);
    }
    flow.get().and_then(Option::as_ref).ok_or(Stop::Limit(None))
}

impl Description {
    pub fn get(
        &mut self,
        relation: usize,
        (code, lazy_flow): (&Code, &LazyFlow),
        context: &Context,
        allowance: Allowance,
    ) -> Result<Given, Stop> {
        self.0.resize(DESCRIPTION.len(), None);
        if self.0[relation].is_none() {
            let flow = || flow(lazy_flow, code, context, allowance);
            match SOURCES[relation] {
                Source::Program => self.0[relation] = Some(context.program.table(relation)),
                Source::Code(gather) => self.0[relation] = Some(Given::new(gather(code, context))),
                Source::Flow(gather) => self.0[relation] = Some(Given::new(gather(code, flow()?))),
                Source::Walk(walk, names) => {
                    for (name, rows) in names.iter().zip(walk(code, flow()?, context, allowance)?) {
                        let position = DESCRIPTION.iter().position(|port| port.name == *name);
                        self.0[position.expect("code.dl declares it")] = Some(Given::new(rows));
                    }
                }
            }
        }
        Ok(self.0[relation].clone().expect("it was just gathered"))
    }

    /// Forgets what an edit may have changed.
    pub fn forget(&mut self, has_same_graph: bool) {
        let stays = |source: &Source| matches!(source, Source::Flow(_)) && has_same_graph;
        self.0.iter_mut().zip(&*SOURCES).filter(|(_, source)| !stays(source)).for_each(|(table, _)| *table = None);
    }
}

fn rows<const N: usize>(tuples: impl IntoIterator<Item = [u32; N]>) -> Rows {
    let mut all = Vec::new();
    tuples.into_iter().for_each(|tuple| all.push(tuple));
    Rows::from_arrays(all)
}

fn text(text: &str) -> u32 {
    Symbol::new(text).raw()
}

fn operator(op: Op) -> u32 {
    static NAMES: LazyLock<Vec<u32>> = LazyLock::new(|| Op::ALL.iter().map(|op| text(op.name())).collect());
    NAMES[op as usize]
}

/// The number of a constant symbol, looked up once.
macro_rules! symbol {
    ($text:literal) => {{
        static NUMBER: std::sync::LazyLock<u32> = std::sync::LazyLock::new(|| crate::rules::Symbol::new($text).raw());
        *NUMBER
    }};
}
use symbol;
