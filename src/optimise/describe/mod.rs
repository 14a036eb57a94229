//! The one description of the IR: the relations of `rules/ir/code.dl` and `program.dl`.
//!
//! A relation is gathered when a pass first reads it, and kept with its indexes until the code changes.

mod blocks;
mod equal;
mod lists;
mod source;
mod statements;
mod values;
mod views;
mod whole;

use std::cell::OnceCell;
use std::sync::LazyLock;

use lists::Lists;
use source::{Source, Walk};
pub use whole::{Program, function_named};

use super::budget::Stop;
use super::context::Context;
use crate::analysis::Flow;
use crate::rules::{Allowance, DESCRIPTION, Given};
use crate::ssa::Code;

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
#[derive(Default)]
pub struct Description {
    tables: Vec<Option<Given>>,
    lists: Option<Lists>,
}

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
        self.tables.resize(DESCRIPTION.len(), None);
        if self.tables[relation].is_none() {
            let flow = || flow(lazy_flow, code, context, allowance);
            match SOURCES[relation] {
                Source::Program => self.tables[relation] = Some(context.program.table(relation)),
                Source::Code(gather) => self.tables[relation] = Some(Given::new(gather(code, context))),
                Source::Statements(gather) => {
                    let lists = self.lists.get_or_insert_with(|| Lists::new(code));
                    self.tables[relation] = Some(Given::new(gather(code, lists, context)));
                }
                Source::Flow(gather) => self.tables[relation] = Some(Given::new(gather(code, flow()?))),
                Source::Walk(walk, names) => {
                    for (name, rows) in names.iter().zip(walk(code, flow()?, context, allowance)?) {
                        let position = DESCRIPTION.iter().position(|port| port.name == *name);
                        self.tables[position.expect("code.dl declares it")] = Some(Given::new(rows));
                    }
                }
            }
        }
        Ok(self.tables[relation].clone().expect("it was just gathered"))
    }

    /// Forgets what an edit may have changed.
    pub fn forget(&mut self, has_same_graph: bool) {
        self.lists = None;
        let stays = |source: &Source| matches!(source, Source::Flow(_)) && has_same_graph;
        self.tables.iter_mut().zip(&*SOURCES).filter(|(_, source)| !stays(source)).for_each(|(table, _)| *table = None);
    }
}
