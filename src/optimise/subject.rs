//! One function on its way through the passes.

use std::time::Instant;

use super::budget::{self, Budget, Stop};
use super::context::Context;
use super::describe::{self, Description, LazyFlow};
use super::edit::request::{Argument, Refusal, Request, Verb, Verdict};
use super::edit::{Bodies, Editor};
use super::history::{Cause, Edit, EditId, History, Run, Setback};
use super::pipeline::Step;
use crate::analysis::{Flow, Summary};
use crate::base::diagnostic::Result;
use crate::ir::Procedure;
use crate::rules::{Allowance, DESCRIPTION, Given, Linked, Outcome, Pass, Rows, Survey};
use crate::ssa::{self, Code, Renaming, Variables};

pub struct Subject {
    pub code: Code,
    budget: Budget,
    flow: LazyFlow,
    description: Description,
    /// How many runs have changed it.
    pub version: u32,
    /// For each pass, the version that it left.
    left_by: Vec<Option<u32>>,
    summary: Option<Summary>,
    pub history: Option<History>,
    pub setbacks: Vec<Setback>,
}

/// One round of one step.
#[derive(Clone, Copy)]
pub struct Turn<'a> {
    pub number: usize,
    pub round: u32,
    pub step: &'a Step,
    pub pass: &'a Pass,
    pub linked: &'a Linked,
}

/// The tables of a pass's edit rules.
pub type Derived = Vec<Rows>;

impl Subject {
    /// `None` if SSA form would cost more than the function's budget.
    pub fn new(procedure: &Procedure, context: &Context) -> Result<Option<Self>> {
        let (code, variables) = ssa::flatten(procedure, context.tables);
        let budget = Budget::new(code.size(), context.tables.thresholds);
        let (flow, description, summary, history, setbacks) = Default::default();
        let left_by = vec![None; context.settings.engine.passes().len()];
        let mut subject = Self { code, budget, flow, description, version: 0, left_by, summary, history, setbacks };
        if !subject.restore_form(("ssa", false), Some((&variables, budget.room())), context)? {
            return Ok(None);
        }
        let history = || History { entered: subject.code.clone(), runs: Vec::new(), dropped_at: None };
        subject.history = context.settings.keep_history.then(history);
        Ok(Some(subject))
    }

    pub fn size(&self) -> usize {
        self.budget.size
    }

    pub fn summary(&mut self, tables: &crate::ir::Tables) -> &Summary {
        self.summary.get_or_insert_with(|| self.code.summary(tables))
    }

    /// Runs a step that sees only this function.
    pub fn run(&mut self, number: usize, context: &Context, since: &mut Instant) -> Result<()> {
        let (step, linked) = (&context.settings.pipeline.steps[number], &Linked::default());
        let pass = &context.settings.engine.passes()[step.pass];
        for round in 0..step.rounds {
            let turn = Turn { number, round, step, pass, linked };
            let derived = self.derive(turn, context)?;
            if !self.edit(turn, derived, &Bodies::default(), context)? {
                break;
            }
        }
        (context.settings.lap)(step.name, since);
        Ok(())
    }

    /// `None` if the rules passed their allowance.
    pub fn survey(&mut self, turn: Turn, context: &Context) -> Result<Option<Survey>> {
        let rules = context.rules(self.code.function);
        self.ask(turn, context, |allowance, describe| rules.survey(turn.pass, allowance, describe))
    }

    pub fn derive(&mut self, turn: Turn, context: &Context) -> Result<Derived> {
        if turn.step.again && self.left_by[turn.step.pass] == Some(self.version) && turn.round == 0 {
            return Ok(Derived::new());
        }
        // An indirect call may take a dispatcher's place, so it must go on calling exactly what the tables have.
        let is_dispatcher = context.tables.signatures[self.code.function].slot.is_some();
        if is_dispatcher && turn.step.verbs.iter().any(|&verb| verb != Verb::TailCall) {
            return Ok(Derived::new());
        }
        let rules = context.rules(self.code.function);
        let derived =
            self.ask(turn, context, |allowance, describe| rules.edits(turn.pass, turn.linked, allowance, describe));
        Ok(derived?.unwrap_or_default())
    }

    /// Runs some of a pass's rules on the description.
    fn ask<T>(
        &mut self,
        turn: Turn,
        context: &Context,
        rules: impl FnOnce(Allowance, &mut dyn FnMut(usize) -> Given) -> Result<Outcome<T>>,
    ) -> Result<Option<T>> {
        let (own, mut stop) = (budget::allowance(self.size(), false, context.tables.thresholds), None);
        let mut describe = |relation: usize| {
            self.description.get(relation, (&self.code, &self.flow), context, own).unwrap_or_else(|found| {
                stop = Some(found);
                Given::new(Rows::new(DESCRIPTION[relation].types.len()))
            })
        };
        let outcome =
            rules(budget::allowance(self.budget.size, turn.pass.is_users, context.tables.thresholds), &mut describe)?;
        match stop.map_or(outcome.map_err(|passed| Stop::Limit(passed.rule)), Err) {
            Ok(found) => Ok(Some(found)),
            Err(stop) => self.give_up(turn, stop).map(|()| None),
        }
    }

    /// These relations by their positions in the description, or `None` if one passes the limits of any run.
    pub fn describe(&mut self, relations: &[usize], context: &Context) -> Result<Option<Vec<Option<Given>>>> {
        let mut tables = vec![None; DESCRIPTION.len()];
        for &relation in relations {
            match self.description.get(relation, (&self.code, &self.flow), context, Allowance::FULL) {
                Ok(given) => tables[relation] = Some(given),
                Err(Stop::Limit(_)) => return Ok(None),
                Err(Stop::Failure(errors)) => return Err(errors),
            }
        }
        Ok(Some(tables))
    }

    fn give_up(&mut self, turn: Turn, stop: Stop) -> Result<()> {
        match stop {
            Stop::Limit(rule) => self.note(turn, Cause::Limit, rule),
            Stop::Failure(errors) => return Err(errors),
        }
        Ok(())
    }

    fn note(&mut self, turn: Turn, cause: Cause, rule: Option<crate::rules::Origin>) {
        let (pass, function) = (turn.step.name, Some(self.code.function));
        self.setbacks.push(Setback { pass, function, cause, rule, is_users: turn.pass.is_users });
    }

    /// Makes the edits that a pass derived. Gives whether anything changed.
    pub fn edit(&mut self, turn: Turn, derived: Derived, bodies: &Bodies, context: &Context) -> Result<bool> {
        let mut requests = requests(turn, &derived);
        let changed = !requests.is_empty() && self.make(turn, &mut requests, (&derived, bodies), context)?;
        self.left_by[turn.step.pass] = Some(self.version);
        Ok(changed)
    }

    fn make(
        &mut self,
        turn: Turn,
        requests: &mut [Request],
        (derived, bodies): (&Derived, &Bodies),
        context: &Context,
    ) -> Result<bool> {
        let (function, mut evidence) = (self.code.function, None);
        if self.history.is_some() {
            let rules = context.rules(function);
            evidence =
                self.ask(turn, context, |_, describe| rules.evidence(turn.pass, turn.linked, describe).map(Ok))?;
        }
        let flow = match describe::flow(
            &self.flow,
            &self.code,
            context,
            budget::allowance(self.size(), false, context.tables.thresholds),
        ) {
            Ok(flow) => flow,
            Err(stop) => return self.give_up(turn, stop).map(|()| false),
        };
        let id = |position| EditId { step: turn.number, round: turn.round, function, position };
        let fallback =
            requests.iter().any(|request| request.verb.may_add_phis()).then(|| (self.code.clone(), self.budget));
        let mut editor = Editor::new(&mut self.code, flow, context, &mut self.budget);
        editor.arrange(requests);
        let sites: Vec<_> =
            requests.iter().take_while(|_| self.history.is_some()).map(|request| editor.site_of(request)).collect();
        let mut verdicts = apply(&mut editor, requests, bodies, |position| {
            context.settings.withheld.includes(id(position), turn.pass.is_users)
        });
        let variables = editor.variables;
        if variables.is_empty()
            && requests.iter().any(|request| request.verb == Verb::Skip || request.verb.changes_graph())
        {
            self.code.sort_blocks();
        }
        let mut changed = verdicts.iter().any(Verdict::is_ok);
        let room = context.tables.thresholds.pick(self.budget.room(), self.budget.room() / 8);
        let repair = (!variables.is_empty()).then_some((&variables, room));
        if changed && !self.restore_form((turn.step.name, turn.pass.is_users), repair, context)? {
            (self.code, self.budget) = fallback.expect("only an edit that may add phis can fail here");
            verdicts.iter_mut().filter(|verdict| verdict.is_ok()).for_each(|verdict| *verdict = Err(Refusal::Budget));
            changed = false;
        }
        self.version += u32::from(changed);
        self.note_refusals(turn, requests, &verdicts);
        if let Some((history, evidence)) = self.history.as_mut().zip(evidence) {
            let edit = |(position, ((request, verdict), site)): (usize, ((&Request, Verdict), _))| {
                let row = derived[request.rule].row(request.row).to_vec();
                (verdict != Err(Refusal::Needless)).then(|| Edit {
                    id: id(position),
                    request: request.clone(),
                    row,
                    site,
                    refusal: verdict.err(),
                })
            };
            let edits = requests.iter().zip(verdicts).zip(sites).enumerate().filter_map(edit).collect();
            let after = changed.then(|| self.code.clone());
            history.runs.push(Run { step: turn.number, edits, evidence, after });
        }
        Ok(changed)
    }

    /// Once for each rule and reason.
    fn note_refusals(&mut self, turn: Turn, requests: &[Request], verdicts: &[Verdict]) {
        let mut noted = Vec::new();
        for (request, refusal) in
            requests.iter().zip(verdicts).filter_map(|(request, verdict)| Some((request, verdict.err()?)))
        {
            let is_news = refusal == Refusal::Budget || matches!(refusal, Refusal::Because(_)) && turn.pass.is_users;
            if is_news && !noted.contains(&(request.rule, refusal)) {
                noted.push((request.rule, refusal));
                self.note(turn, Cause::Refused(refusal), Some(turn.pass.edits[request.rule].origin.clone()));
            }
        }
    }

    /// Brings edited code back to its normal form. If the phis for the variables in `repair` need more than its room,
    /// gives `false` and keeps all but the code.
    fn restore_form(
        &mut self,
        (pass, is_users): (&str, bool),
        repair: Option<(&Variables, usize)>,
        context: &Context,
    ) -> Result<bool> {
        let (verifier, mut found) = (context.verifier_for(is_users), None);
        if let Some((variables, room)) = repair {
            let limits =
                (context.rules(self.code.function), budget::allowance(self.size(), false, context.tables.thresholds));
            let mut renaming = verifier.map(|_| Renaming::default());
            let Some(repaired) = self.code.repair(variables, limits, room, renaming.as_mut())? else {
                return Ok(false);
            };
            found = repaired.flow;
            verifier
                .iter()
                .zip(renaming)
                .try_for_each(|(verifier, it)| verifier.renaming(pass, self.code.function, &it))?;
        }
        self.code.settle();
        self.budget.size = self.code.size();
        let fits = |flow: &Flow| flow.predecessors.iter().eq(self.code.blocks.iter().map(|block| &block.predecessors));
        let has_same_graph = self.flow.get().is_some_and(|flow| flow.as_ref().is_some_and(fits));
        if !has_same_graph {
            self.flow = found.filter(fits).map_or_else(LazyFlow::new, |flow| Some(flow).into());
        }
        self.description.forget(has_same_graph);
        self.summary = None;
        verifier.iter().try_for_each(|verifier| verifier.code(pass, &self.code))?;
        Ok(true)
    }

    /// Frees what the next pass can gather again, before other functions have their turn.
    pub fn rest(&mut self) {
        self.description = Description::default();
    }

    pub fn finish(&mut self, context: &Context) -> Result<Procedure> {
        let has_phis = self.code.blocks.iter().any(|block| !block.phis.is_empty());
        let flow = match self.flow.take().flatten() {
            None if has_phis => Some(Flow::of(self.code.predecessors(), context.rules(self.code.function))?),
            known => known,
        };
        Ok(ssa::leave(&self.code, flow.as_ref(), context.abilities, context.tables.thresholds))
    }
}

fn requests(turn: Turn, derived: &Derived) -> Vec<Request> {
    let mut requests = Vec::with_capacity(derived.iter().map(Rows::len).sum());
    for (rule, (rows, source)) in derived.iter().zip(&turn.pass.edits).enumerate() {
        requests.extend(rows.iter().enumerate().map(|(row, values)| {
            let arguments = source.arguments.iter().map(|template| Argument::new(template, values)).collect();
            Request { verb: turn.step.verbs[rule], rule, row, arguments }
        }));
    }
    requests
}

fn apply(
    editor: &mut Editor,
    requests: &[Request],
    bodies: &Bodies,
    is_withheld: impl Fn(usize) -> bool,
) -> Vec<Verdict> {
    if !(0..requests.len()).any(&is_withheld) {
        return editor.apply(requests, bodies);
    }
    let kept: Vec<_> = (0..requests.len()).filter(|&position| !is_withheld(position)).collect();
    let made = editor.apply(&kept.iter().map(|&position| requests[position].clone()).collect::<Vec<_>>(), bodies);
    let mut verdicts = vec![Err(Refusal::Withheld); requests.len()];
    kept.into_iter().zip(made).for_each(|(position, verdict)| verdicts[position] = verdict);
    verdicts
}
