//! The warnings and errors that rules derive.

use std::collections::BTreeSet;

use super::demand::{Demand, Request};
use super::gather::Order;
use super::sort::Sort;
use super::world::{Audience, World};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::ids::Site;
use crate::datalog::dialect::program::{Program, RelationId, Rule};
use crate::datalog::value;
use crate::driver::{Checked, Session};

/// Every warning and error, in the order of the text.
pub fn all(session: &mut Session, checked: &Checked) -> Result<Vec<Diagnostic>> {
    match derive(session, checked, true) {
        // A valid program stays valid when it is too large for the shipped lints.
        Err(mut errors) if session.options.rules.is_empty() && errors.status() == Kind::Failure as u8 => {
            Ok(vec![Diagnostic::new(
                Kind::Warning,
                format!("the lints did not finish: {}", errors.0.remove(0).message),
            )])
        }
        outcome => outcome,
    }
}

/// Those that a compilation shows: every error, and the warnings of the files that the user has added.
pub fn added(session: &mut Session, checked: &Checked) -> Result<Vec<Diagnostic>> {
    if session.options.rules.is_empty() { Ok(Vec::new()) } else { derive(session, checked, false) }
}

fn derive(session: &mut Session, checked: &Checked, with_shipped: bool) -> Result<Vec<Diagnostic>> {
    let book = session.engine.open(&mut session.sources)?;
    let program = book.program();
    let (error, warning) = (messages(program, "error")?, messages(program, "warning")?);
    let is_wanted = |rule: &Rule| with_shipped || Some(rule.head.relation) != warning || book.is_added(rule.span.file);
    let goals: Vec<_> = error.into_iter().chain(warning).collect();
    let demand =
        Demand::new(book, &Request { program, outputs: &goals, named: &[], moment: None, includes: &is_wanted })?;
    if demand.rules.is_empty() && demand.tables.is_empty() {
        return Ok(Vec::new());
    }
    let plan = demand.plan()?;
    let database =
        World::new(session, checked, Order::new(&demand, &[], Audience::Program))?.evaluate(&plan, Vec::new())?;
    let mut found = BTreeSet::new();
    for &goal in &goals {
        let kind = if Some(goal) == error { Kind::Failure } else { Kind::Warning };
        let rows = database.rows(&plan, goal).arrays();
        found.extend(rows.map(|[at, text]| (checked.program.sites[Site::from_raw(at)], kind, value::text(text))));
    }
    Ok(found.into_iter().map(|(span, kind, message)| Diagnostic::new(kind, message).label(span, "")).collect())
}

/// A replacement for `lints.dl` may leave either relation out, but cannot change its columns.
fn messages(program: &Program, name: &str) -> Result<Option<RelationId>> {
    let Some(relation) = program.relation(name) else { return Ok(None) };
    if Sort::of_columns(program, relation) == [Sort::Site, Sort::Symbol] {
        return Ok(Some(relation));
    }
    let error = Diagnostic::failure(format!("the columns of `{name}` cannot change"));
    Err(error.label(program.relations[relation].span, format!("the compiler needs `{name}(Site, symbol)`")).into())
}
