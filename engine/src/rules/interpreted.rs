//! Runs a group or a stage on the evaluator: because a user changed it, or because more than its outputs is wanted.

use super::group::{Compiled, Handed};
use super::halt::Halt;
use super::rulebook::Rulebook;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::source::Span;
use crate::datalog::dialect::program::{RelationId, Rule};
use crate::datalog::evaluate::Database;
use crate::datalog::given::Given;
use crate::datalog::limits::{LIMITS, Limits};
use crate::datalog::plan::Plan;
use crate::datalog::rows::Rows;

/// Rows for each of some relations.
pub type Tables = Vec<(RelationId, Rows)>;

/// The relations of a group or a stage.
pub struct Interface {
    /// Those that a run is handed.
    pub owned: Vec<RelationId>,
    /// Those that it is lent.
    pub lent: Vec<RelationId>,
    pub results: Vec<RelationId>,
    /// Those to record, if any are.
    pub recorded: Option<Vec<RelationId>>,
}

pub struct Interpreted {
    plan: Plan,
    interface: Interface,
    /// The ascent program, if it is to be compared.
    compared: Option<&'static Compiled>,
}

pub struct Ran {
    pub results: Vec<Rows>,
    /// What the run started from, and the recorded tables at its end.
    pub record: Option<[Tables; 2]>,
    /// For a recorded run, its [`Database::firings`].
    pub firings: Vec<(Span, bool)>,
}

impl Interpreted {
    pub fn new(
        book: &Rulebook,
        rules: &[&Rule],
        interface: Interface,
        compared: Option<&'static Compiled>,
    ) -> Result<Self> {
        let mut goals = interface.results.clone();
        goals.extend(interface.recorded.iter().flatten());
        goals.extend(compared.into_iter().flat_map(Compiled::relations));
        Ok(Self { plan: Plan::new(book.program(), rules, &goals)?, interface, compared })
    }

    /// Whether anything but the results is looked at.
    pub fn is_watched(&self) -> bool {
        self.interface.recorded.is_some() || self.compared.is_some()
    }

    pub fn run(&self, book: &Rulebook, owned: Vec<Rows>, lent: &[Given], limits: Limits) -> Result<Ran, Halt> {
        let (plan, interface) = (&self.plan, &self.interface);
        let copies = if self.is_watched() { owned.clone() } else { Vec::new() };
        let mut database = Database::new(plan);
        interface.owned.iter().zip(owned).for_each(|(&relation, rows)| database.supply(plan, relation, rows));
        interface.lent.iter().zip(lent).for_each(|(&relation, given)| database.lend(plan, relation, given));
        database.run_within(plan, limits).map_err(|stop| Halt::at(stop, |rule| book.origin(rule)))?;

        let table = |relation| sorted(book, relation, database.rows(plan, relation).clone());
        if let Some(compiled) = self.compared {
            let fetch = |position: usize| lent[position].clone();
            let inputs = if copies.is_empty() { Handed::Lent(&fetch) } else { Handed::Owned(copies.clone()) };
            for (relation, rows) in compiled.relations().zip(compiled.run(inputs, LIMITS, compiled.results.len())?) {
                compare(book, relation, &sorted(book, relation, rows), &table(relation))?;
            }
        }
        let record = interface.recorded.as_ref().map(|recorded| {
            let lent = interface.lent.iter().copied().zip(lent.iter().map(|given| given.rows().clone()));
            let inputs = interface.owned.iter().copied().zip(copies).chain(lent).collect();
            [inputs, recorded.iter().map(|&relation| (relation, table(relation))).collect()]
        });
        let firings = if record.is_some() { database.firings(plan) } else { Vec::new() };
        let results = interface.results.iter().map(|&relation| database.take(plan, relation)).collect();
        Ok(Ran { results, record, firings })
    }
}

fn compare(book: &Rulebook, relation: RelationId, compiled: &Rows, evaluated: &Rows) -> Result<()> {
    if compiled == evaluated {
        return Ok(());
    }
    let declared = &book.program().relations[relation];
    let message = format!("ascent and the evaluator disagree on `{}`", declared.name);
    let label = format!("{} tuples against {}", compiled.len(), evaluated.len());
    Err(Diagnostic::new(Kind::Internal, message).label(declared.span, label).into())
}

fn sorted(book: &Rulebook, relation: RelationId, mut rows: Rows) -> Rows {
    rows.sort(&book.program().relations[relation].domains());
    rows
}
