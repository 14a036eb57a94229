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
mod strings;
mod tables;

use crate::base::diagnostic::Result;
use crate::ir::{Module, Thresholds};
use crate::rules::Rules;
use crate::semantic::Program;

/// What translation needs to know of the machine and the command line.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Bytes in a word.
    pub word: i32,
    pub unaligned_access: bool,
    /// Off, the result is the textbook's: static links, and loops that test at the top.
    pub optimise: bool,
    pub checks: bool,
    pub heap: u64,
    pub stack: u64,
    pub gc_stress: bool,
    pub thresholds: Thresholds,
    pub statistics: bool,
    /// The file name in run-time errors.
    pub source_name: String,
}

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
