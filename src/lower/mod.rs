//! The last steps in IR: allocations and barriers become plain code, and the blocks are put in trace order.

mod heap;
mod lowered;
mod placement;
mod traces;

pub use lowered::Lowered;

use crate::analysis::{Effects, Flow};
use crate::base::diagnostic::Result;
use crate::ir::{Procedure, Tables};
use crate::rules::Rules;

pub fn lower(
    mut procedure: Procedure,
    tables: &Tables,
    effects: &Effects,
    optimise: bool,
    rules: Rules,
) -> Result<Lowered> {
    heap::lower(&mut procedure, tables, effects, rules)?;
    procedure.tidy();
    procedure.add_preheaders();
    let flow = Flow::new(&procedure, rules)?;
    let notes = placement::notes(&mut procedure, &flow, tables, optimise, rules)?;
    Ok(traces::arrange(procedure, notes, &flow))
}
