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

fn each_function<F: GroupFacts>(world: &World, facts: fn(&World, &Unit) -> Option<F>) -> Vec<Recording> {
    let units = world.compiled.iter().flat_map(|(_, build)| &build.units);
    let shown = units.filter(|unit| world.shows_code_of(unit.function));
    shown.filter_map(|unit| Some(run(world, Some(unit.function), facts(world, unit)?))).collect()
}

fn run<F: GroupFacts>(world: &World, function: Option<Function>, facts: F) -> Recording {
    let tables = world.book().inputs(F::GROUP).iter().copied().zip(facts.encode()).collect();
    Recording { group: F::GROUP, function, inputs: Vec::new(), tables }
}
