//! The words for what `rules/source/java_flow.dl` finds.

use rustc_hash::FxHashSet;

use super::types::type_error;
use crate::base::diagnostic::{Errors, Result};
use crate::base::source::Span;
use crate::rules::{Rules, java_flow};
use crate::semantic::{Program, shown};

/// Refuses a statement that cannot be reached, a missing `return`, and a read of a local that may be unassigned.
pub fn check_flow(program: &Program, facts: java_flow::Facts, rules: Rules) -> Result<()> {
    let mut derived = rules.derive(facts)?;
    let mut errors = Vec::new();
    for (statement,) in derived.unreachable_statement {
        errors.push(type_error("this statement is unreachable", program.sites[statement], "control never comes here"));
    }
    for (function,) in derived.missing_return {
        let info = &program.functions[function];
        let body = program.sites[program.expressions[info.body.expect("a method has a body")].site];
        let message = format!("{} can end without returning a value", shown(&info.name));
        let error = type_error(message, Span { start: body.end - 1, ..body }, "a `return` is missing before this");
        errors.push(error.label(program.sites[info.site], "declared here"));
    }
    // Only the first read of each local is reported, since one assignment may mend them all.
    let mut reported = FxHashSet::default();
    derived.unassigned_read.sort_by_key(|&(read, _)| program.sites[read]);
    for (read, variable) in derived.unassigned_read.into_iter().filter(|&(_, variable)| reported.insert(variable)) {
        let info = &program.variables[variable];
        let message = format!("the variable {} may not have been assigned", shown(&info.name));
        let error =
            type_error(message, program.sites[read], "read here").label(program.sites[info.site], "declared here");
        errors.push(error.help("Java asks that every path to a read assigns the variable"));
    }
    errors.sort_by_key(|error| error.labels[0].0.start);
    if errors.is_empty() { Ok(()) } else { Err(Errors(errors)) }
}
