//! The last steps in IR: allocations and barriers become plain code, chains of tests become searches and tables, and
//! the blocks are put in trace order.

mod chains;
mod heap;
mod lowered;
mod placement;
mod settings;
mod switches;
mod traces;

pub use lowered::Lowered;
pub use settings::Settings;

use crate::analysis::{Effects, Flow};
use crate::base::diagnostic::Result;
use crate::ir::{Procedure, Tables};
use crate::rules::Rules;

pub fn lower(
    mut procedure: Procedure,
    tables: &Tables,
    effects: &Effects,
    settings: Settings,
    rules: Rules,
) -> Result<Lowered> {
    heap::lower(&mut procedure, tables, effects, rules)?;
    procedure.tidy();
    switches::lower(&mut procedure, tables, settings, rules)?;
    procedure.add_preheaders();
    let flow = Flow::new(&procedure, rules)?;
    let notes = placement::notes(&mut procedure, &flow, tables, settings.optimise, rules)?;
    Ok(traces::arrange(procedure, notes, &flow))
}
