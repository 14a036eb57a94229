//! Translation: a typed program in, tree IR out.
//!
//! The book's translator nests statements inside expressions and hoists them out afterwards. This one emits each
//! statement as it meets it, and saves an operand in a temporary when a later operand could change its value.

mod builder;
mod call;
mod closures;
mod control;
mod dispatch;
mod expression;
pub mod facts;
mod hierarchy;
mod homes;
mod methods;
mod names;
mod objects;
mod place;
pub mod points_to;
mod primitive;
mod settings;
mod strings;
mod tables;

pub use settings::Settings;

use crate::base::diagnostic::Result;
use crate::ir::Module;
use crate::rules::Rules;
use crate::semantic::{Program, Role};

pub fn translate(
    program: &Program,
    settings: &Settings,
    targets: Option<points_to::Targets>,
    rules: Rules,
) -> Result<Module> {
    let derived = rules.derive(facts::source(program, settings.optimise, settings.thresholds))?;
    let mut shared = tables::Shared::new(program, settings, &derived, targets)?;
    let mut procedures = Vec::new();
    for (function, info) in program.functions.iter_enumerated() {
        if let Some(body) = info.body {
            procedures.push(builder::Builder::new(&mut shared, function).translate(body)?);
        } else if let Role::Dispatcher { selector, model } = info.role {
            procedures.push(builder::Builder::new(&mut shared, function).dispatcher(selector, model));
        }
    }
    Ok(Module { tables: shared.tables, procedures })
}
