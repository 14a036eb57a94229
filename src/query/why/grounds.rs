//! The grounds of a proof about a whole program.

use rustc_hash::FxHashMap;

use super::layers::{Layer, Layers};
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::datalog::dialect::program::RelationId;
use crate::datalog::proof::Reason;
use crate::query::names::Names;
use crate::query::sort::Sort;
use crate::query::world::World;
use crate::query::writer::{Grounds, Writer};
use crate::semantic::ExpressionKind;

pub struct Whole<'w> {
    world: &'w World<'w>,
    names: &'w Names<'w>,
    pub layers: Layers<'w>,
    witnesses: FxHashMap<(&'static str, Vec<u32>), Span>,
}

pub fn writer<'w>(world: &'w World<'w>, names: &'w Names<'w>) -> Result<Writer<'w, Whole<'w>>> {
    let grounds = Whole { world, names, layers: Layers::new(world)?, witnesses: witnesses(world) };
    Ok(Writer::new(&world.session.sources, world.rules, grounds))
}

impl<'w> Grounds for Whole<'w> {
    type Layer = Layer<'w>;

    fn reason(&mut self, layer: Layer<'w>, relation: RelationId, row: &[u32]) -> Result<(Reason, Layer<'w>)> {
        self.layers.reason(layer, relation, row)
    }

    fn show(&self, sort: Sort, value: u32) -> String {
        self.names.show(sort, value)
    }

    fn place(&self, relation: RelationId, row: &[u32]) -> Option<Span> {
        let world = self.world;
        let name = world.rules.relations[relation].name.as_str();
        let witness =
            WITNESSED.iter().find(|known| **known == name).and_then(|it| self.witnesses.get(&(it, row.to_vec())));
        let mut spans = Sort::of_columns(world.rules, relation).into_iter().zip(row).filter_map(|(sort, &value)| {
            (!sort.is_varies(value)).then_some(())?;
            let is_main = sort == Sort::Function && value == world.program().main.raw();
            world.span(sort, value).filter(|span| !is_main && world.checked.has_file(span.file))
        });
        witness.copied().or_else(|| spans.next())
    }
}

/// The base relations that leave out the place that makes them true.
const WITNESSED: [&str; 3] = ["mentioned_in", "calls", "assigned"];

/// For each fact of those relations, the first place that makes it true.
fn witnesses(world: &World) -> FxHashMap<(&'static str, Vec<u32>), Span> {
    let [mentioned_in, calls, assigned] = WITNESSED;
    let (program, mut witnesses) = (world.program(), FxHashMap::default());
    for info in &program.expressions {
        let Some(function) = info.function else { continue };
        let fact = match info.kind {
            ExpressionKind::Variable(variable) => (mentioned_in, vec![variable.raw(), function.raw()]),
            ExpressionKind::Call(callee, _) => (calls, vec![function.raw(), callee.raw()]),
            ExpressionKind::Assign(target, _) => match program.expressions[target].kind {
                ExpressionKind::Variable(variable) => (assigned, vec![variable.raw()]),
                _ => continue,
            },
            _ => continue,
        };
        witnesses.entry(fact).or_insert(program.sites[info.site]);
    }
    witnesses
}
