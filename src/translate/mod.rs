//! Translation: a typed program in, tree IR out.
//!
//! The book's translator nests statements inside expressions and hoists them out afterwards. This one emits each
//! statement as it meets it, and saves an operand in a temporary when a later operand could change its value.

mod builder;
mod call;
mod control;
mod expression;
pub mod facts;
mod homes;
mod place;
mod primitive;
mod settings;
mod strings;
mod tables;

pub use settings::Settings;

use crate::base::diagnostic::Result;
use crate::ir::Module;
use crate::rules::Rules;
use crate::semantic::Program;

pub fn translate(program: &Program, settings: &Settings, rules: Rules) -> Result<Module> {
    let derived = rules.derive(facts::source(program, settings.optimise))?;
    let mut shared = tables::Shared::new(program, settings, &derived)?;
    let mut procedures = Vec::new();
    for (function, info) in program.functions.iter_enumerated() {
        if let Some(body) = info.body {
            procedures.push(builder::Builder::new(&mut shared, function).translate(body)?);
        }
    }
    Ok(Module { tables: shared.tables, procedures })
}
