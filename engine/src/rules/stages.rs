//! Runs the stages of a pass.
//!
//! Each entry takes `describe`, which gives the table at a position of [`DESCRIPTION`](super::DESCRIPTION). It is asked
//! only for what is needed, and at most once in a run.

use std::cell::{OnceCell, RefCell};

use smallvec::SmallVec;

use super::engine::{Engine, Rules};
use super::group::{GroupId, Handed};
use super::halt::{Halt, Outcome};
use super::runners;
use super::shelf::PassRecording;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::datalog::dialect::program::RelationId;
use crate::datalog::evaluate::Database;
use crate::datalog::given::Given;
use crate::datalog::lattice::Lattice;
use crate::datalog::limits::Allowance;
use crate::datalog::plan::Plan;
use crate::datalog::proof::Reason;
use crate::datalog::rows::Rows;
use crate::datalog::table::Table;
use crate::passes::outline::{Input, Output, Pass, Phase, Probe, Stage};

/// One function's part of the shared relations of a pass.
#[derive(Clone, Debug, Default)]
pub struct Survey(Vec<Rows>);

/// What a pass knows of the whole program. A pass that shares nothing takes the default.
#[derive(Clone, Debug, Default)]
pub struct Linked(Vec<Given>);

/// All that one run of an edit stage reads. It shares the tables, and does not change when groups run again.
#[derive(Clone, Debug)]
pub struct Evidence(Vec<Given>);

impl Pass {
    /// The groups that have to run before it.
    pub fn groups(&self) -> Vec<GroupId> {
        let is_read =
            |id: &GroupId| self.inputs().any(|it| matches!(it, Input::Imported(group, _) if *group == id.index()));
        GroupId::all().filter(is_read).collect()
    }
}

impl Rules<'_> {
    pub fn survey(
        self,
        pass: &Pass,
        allowance: Allowance,
        describe: impl FnMut(usize) -> Given,
    ) -> Result<Outcome<Survey>> {
        Ok(self.stage(pass, Phase::Survey, &Linked::default(), allowance, describe)?.map(Survey))
    }

    /// From the survey of every function. `describe` is asked only for relations of `program.dl`.
    pub fn link(
        self,
        pass: &Pass,
        allowance: Allowance,
        surveys: &[Survey],
        describe: impl FnMut(usize) -> Given,
    ) -> Result<Outcome<Linked>> {
        let outputs = |phase| pass.stage(phase).into_iter().flat_map(|stage| &stage.outputs).enumerate();
        let shared = |(at, output)| union(output, surveys.iter().filter_map(|survey: &Survey| survey.0.get(at)));
        let mut linked = Linked(outputs(Phase::Survey).map(shared).collect());
        Ok(self.stage(pass, Phase::Link, &linked, allowance, describe)?.map(|mut tables| {
            tables.extend(outputs(Phase::Link).skip(tables.len()).map(|(_, output)| Rows::new(output.domains.len())));
            linked.0.extend(tables.into_iter().map(Given::new));
            linked
        }))
    }

    /// A sorted table for each of the pass's edit rules, or no table at all if it is plain that each would be empty.
    pub fn edits(
        self,
        pass: &Pass,
        linked: &Linked,
        allowance: Allowance,
        describe: impl FnMut(usize) -> Given,
    ) -> Result<Outcome<Vec<Rows>>> {
        let mut outcome = self.stage(pass, Phase::Edit, linked, allowance, describe)?;
        for (rows, output) in outcome.iter_mut().flatten().zip(&edit_stage(pass).outputs) {
            rows.sort(&output.domains);
        }
        Ok(outcome)
    }

    /// What [`Engine::proofs`] needs to repeat a call of [`edits`](Self::edits).
    pub fn evidence(self, pass: &Pass, linked: &Linked, mut describe: impl FnMut(usize) -> Given) -> Result<Evidence> {
        Inputs::new(self.engine, edit_stage(pass), linked, &mut describe).all().map(Evidence)
    }

    fn stage(
        self,
        pass: &Pass,
        phase: Phase,
        linked: &Linked,
        allowance: Allowance,
        mut describe: impl FnMut(usize) -> Given,
    ) -> Result<Outcome<Vec<Rows>>> {
        let Some(stage) = pass.stage(phase) else { return Ok(Ok(Vec::new())) };
        let inputs = Inputs::new(self.engine, stage, linked, &mut describe);
        self.run_stage(pass, phase, inputs, allowance).map_or_else(Halt::into_outcome, |tables| Ok(Ok(tables)))
    }

    fn run_stage(self, pass: &Pass, phase: Phase, mut inputs: Inputs, allowance: Allowance) -> Result<Vec<Rows>, Halt> {
        let engine = self.engine;
        let (interpreted, is_triggered) = (engine.runners.stage(pass, phase), inputs.is_triggered()?);
        if !is_triggered && !interpreted.is_some_and(|interpreted| interpreted.is_watched()) {
            return Ok(Vec::new());
        }
        let Some((interpreted, book)) = interpreted.zip(engine.rulebook()) else {
            let compiled = runners::compiled(pass, phase).expect("a stage that is not compiled is interpreted");
            let (inputs, failure) = (RefCell::new(inputs), OnceCell::new());
            let fetch = |input| {
                inputs.borrow_mut().take(input).unwrap_or_else(|errors| {
                    failure.get_or_init(|| errors);
                    Given::new(Rows::default())
                })
            };
            let tables = compiled.run(Handed::Lent(&fetch), allowance.limits(), compiled.goals);
            return failure.into_inner().map_or(tables, |errors| Err(errors.into()));
        };
        let lent = inputs.all()?;
        let ran = interpreted.run(book, Vec::new(), &lent, allowance.limits())?;
        if !is_triggered && ran.results.iter().any(|rows| !rows.is_empty()) {
            return Err(internal(format!("pass `{}` derived rows though none of its triggers holds", pass.name)).into());
        }
        if let Some([inputs, tables]) = ran.record {
            let recording = PassRecording {
                pass: pass.name.clone(),
                phase,
                function: self.function,
                inputs,
                tables,
                firings: ran.firings,
            };
            engine.shelf.pass_recordings().push(recording);
        }
        Ok(ran.results)
    }
}

fn internal(message: String) -> crate::base::diagnostic::Errors {
    Diagnostic::new(Kind::Internal, message).into()
}

fn edit_stage(pass: &Pass) -> &Stage {
    pass.stage(Phase::Edit).expect("every pass has an edit stage")
}

fn union<'r>(output: &Output, parts: impl Iterator<Item = &'r Rows>) -> Given {
    let mut rows = Rows::new(output.domains.len());
    if output.merges.is_empty() {
        parts.for_each(|part| rows.extend(part));
        return Given::new(Table::distinct(rows).rows);
    }
    let mut lattice = Lattice::new(rows.arity(), output.merges.iter().copied());
    parts.flat_map(Rows::iter).for_each(|row| _ = lattice.merge(&mut rows, row));
    Given::new(rows)
}

/// The inputs of one run, each fetched at its first use.
struct Inputs<'r> {
    engine: &'r Engine,
    stage: &'r Stage,
    linked: &'r Linked,
    describe: &'r mut dyn FnMut(usize) -> Given,
    fetched: SmallVec<[Option<Given>; 32]>,
}

impl<'r> Inputs<'r> {
    fn new(
        engine: &'r Engine,
        stage: &'r Stage,
        linked: &'r Linked,
        describe: &'r mut dyn FnMut(usize) -> Given,
    ) -> Self {
        Self { engine, stage, linked, describe, fetched: stage.inputs.iter().map(|_| None).collect() }
    }

    fn take(&mut self, input: usize) -> Result<Given> {
        match (self.fetched[input].take(), &self.stage.inputs[input]) {
            (Some(given), _) => Ok(given),
            (None, &Input::Described(position)) => Ok((self.describe)(position)),
            (None, Input::Imported(group, name)) => Ok(self.engine.shelf.import(GroupId::new(*group), name)?),
            (None, &Input::Linked(position)) => {
                self.linked.0.get(position).cloned().ok_or_else(|| internal("a pass ran before its link".into()))
            }
        }
    }

    fn all(mut self) -> Result<Vec<Given>> {
        (0..self.fetched.len()).map(|input| self.take(input)).collect()
    }

    fn is_triggered(&mut self) -> Result<bool> {
        'triggers: for probes in &self.stage.triggers {
            for Probe { input, constants } in probes {
                let given = self.take(*input)?;
                let mut rows = self.fetched[*input].insert(given).rows().iter();
                if !rows.any(|row| constants.iter().all(|&(column, value)| row[column] == value)) {
                    continue 'triggers;
                }
            }
            return Ok(true);
        }
        Ok(false)
    }
}

/// A run of an edit stage that knows how it derived each row.
pub struct Proofs {
    plan: Plan,
    database: Database,
    tables: Vec<RelationId>,
}

impl Engine {
    /// The engine has to be [`open`](Self::open).
    pub fn proofs(&self, pass: &Pass, evidence: &Evidence) -> Result<Proofs> {
        let book = self.rulebook().ok_or_else(|| internal("a proof was wanted before `Engine::open`".into()))?;
        let stage = book.stage(pass, Phase::Edit).expect("every pass has an edit stage");
        let plan = Plan::with_proofs(book.program(), &stage.rules.iter().collect::<Vec<_>>(), &stage.outputs)?;
        let mut database = Database::new(&plan);
        stage.inputs.iter().zip(&evidence.0).for_each(|(&relation, given)| database.lend(&plan, relation, given));
        database.run(&plan)?;
        Ok(Proofs { plan, database, tables: stage.outputs.clone() })
    }
}

impl Proofs {
    /// Why the table of the edit rule at this position has `row`, if it does.
    pub fn of_edit(&mut self, rule: usize, row: &[u32]) -> Option<Reason> {
        self.of(self.tables[rule], row)
    }

    /// Why a premise holds. One that a group or the link derived counts as supplied.
    pub fn of(&mut self, relation: RelationId, row: &[u32]) -> Option<Reason> {
        self.plan.uses(relation).then(|| self.database.reason(&self.plan, relation, row))?
    }
}
