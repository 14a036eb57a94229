//! The base facts of the groups that only queries use.

mod history;
mod instructions;
mod statements;
mod syntax;

pub use statements::site as statement_site;

use super::world::World;
use crate::base::ids::Function;
use crate::driver::Unit;
use crate::rules::{self, GroupFacts, GroupId, Recording};
use crate::ssa::Code;

/// A group's facts, as if the compiler had run it. Nothing for a group that the compiler does run.
pub fn runs(world: &World, group: GroupId) -> Vec<Recording> {
    match group {
        rules::syntax::Facts::GROUP => vec![run(world, None, syntax::tree(world))],
        rules::positions::Facts::GROUP => vec![run(world, None, syntax::positions(world))],
        rules::history::Facts::GROUP => vec![run(world, None, history::facts(world))],
        rules::statements::Facts::GROUP => each_function(world, statements::facts),
        rules::instructions::Facts::GROUP => each_function(world, instructions::facts),
        _ => Vec::new(),
    }
}

/// The types and variables of the temporaries in functions that entered SSA form and have no final code.
pub fn temps_of_dropped(world: &World) -> Vec<Recording> {
    let codes = world.compiled.iter().flat_map(|(_, build)| &build.histories).map(|history| &history.entered);
    let dropped = codes.filter(|code| world.shows_code_of(code.function) && world.unit(code.function).is_none());
    let facts = |code: &Code| statements::with_temps(Default::default(), &code.to_procedure());
    dropped.map(|code| run(world, Some(code.function), facts(code))).collect()
}

fn each_function<F: GroupFacts>(world: &World, facts: fn(&World, &Unit) -> Option<F>) -> Vec<Recording> {
    let units = world.compiled.iter().flat_map(|(_, build)| &build.units);
    let shown = units.filter(|unit| world.shows_code_of(unit.function));
    shown.filter_map(|unit| Some(run(world, Some(unit.function), facts(world, unit)?))).collect()
}

fn run<F: GroupFacts>(world: &World, function: Option<Function>, facts: F) -> Recording {
    let tables = world.book().inputs(F::GROUP).iter().copied().zip(facts.encode()).collect();
    Recording { group: F::GROUP, function, inputs: Vec::new(), tables }
}
