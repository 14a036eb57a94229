//! Takes a program through the pipeline.
//!
//! Steps that see one function run one after another on each function, and the functions in parallel. A step that sees
//! or extends the whole program waits for all of them.

use std::time::Instant;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::budget;
use super::context::Context;
use super::describe::{self, Program};
use super::edit::request::{Argument, Verb};
use super::edit::{Bodies, Body};
use super::history::{Cause, History, Setback};
use super::pipeline::Step;
use super::settings::{Settings, Verify};
use super::snapshot::{Described, Snapshot, Viewpoint};
use super::subject::{Derived, Subject, Turn};
use crate::analysis::{self, Effects, Summary};
use crate::base::diagnostic::Result;
use crate::base::ids::Function;
use crate::guard::guard;
use crate::ir::{Module, Procedure, Tables};
use crate::rules::{DESCRIPTION, LOCAL_DESCRIPTION, Linked, Pass, Survey};
use crate::verify::Verifier;

pub struct Optimised {
    /// Only the functions that can run.
    pub module: Module,
    pub effects: Effects,
    pub setbacks: Vec<Setback>,
    /// By rising function number, for those that entered SSA form.
    pub histories: Vec<History>,
}

struct Optimiser<'a> {
    settings: &'a Settings<'a>,
    tables: Tables,
    program: Program,
    subjects: Vec<Subject>,
    /// The functions that stay as they were translated.
    plain: Vec<(Procedure, Summary)>,
    effects: Option<Effects>,
    /// The sum of the subjects' versions when the call graph was last derived.
    surveyed_version: Option<u32>,
    setbacks: Vec<Setback>,
    histories: Vec<History>,
}

pub fn optimise(module: Module, settings: &Settings) -> Result<Optimised> {
    let mut optimiser = Optimiser::new(module, settings);
    if !settings.pipeline.is_empty() {
        optimiser.run_until(settings.pipeline.steps.len())?;
    }
    optimiser.finish()
}

/// Runs the steps before a point, and describes the code as a pass would find it there.
pub fn snapshot(
    module: Module,
    settings: &Settings,
    &Viewpoint { step, ref relations }: &Viewpoint,
) -> Result<Snapshot> {
    let mut optimiser = Optimiser::new(module, settings);
    optimiser.run_until(step)?;
    optimiser.derive_effects(step)?;
    let found = optimiser.with(|subjects, _, context| {
        for_each(subjects, context, function_of, |subject, _| subject.describe(relations, context))
    })?;
    let Optimiser { tables, program, subjects, plain, mut setbacks, .. } = optimiser;
    let (mut functions, mut left_out) = (Vec::new(), Vec::from_iter(plain.iter().map(|(it, _)| it.function)));
    for (Subject { code, setbacks: own, .. }, tables) in subjects.into_iter().zip(found) {
        setbacks.extend(own);
        match tables {
            Some(tables) => functions.push(Described { code, tables }),
            None => left_out.push(code.function),
        }
    }
    functions.sort_by_key(|described| described.code.function);
    let table =
        |relation| (relation >= LOCAL_DESCRIPTION && relations.contains(&relation)).then(|| program.table(relation));
    Ok(Snapshot { tables, program: (0..DESCRIPTION.len()).map(table).collect(), functions, left_out, setbacks })
}

fn pass_of<'a>(settings: &Settings<'a>, step: &Step) -> &'a Pass {
    &settings.engine.passes()[step.pass]
}

/// Collecting every result first makes the reported error the same on any number of threads.
fn for_each<T: Send, R: Send>(
    items: &mut [T],
    context: &Context,
    function: impl Fn(&T) -> Function + Sync,
    work: impl Fn(&mut T, &mut Instant) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let guarded = |item: &mut T| {
        let name = &context.tables.signatures[function(item)].name;
        guard(|| work(item, &mut Instant::now()), || format!("in stage `optimise`, function `{name}`"))
    };
    items.par_iter_mut().with_max_len(4).map(guarded).collect::<Vec<_>>().into_iter().collect()
}

fn function_of(subject: &Subject) -> Function {
    subject.code.function
}

impl<'a> Optimiser<'a> {
    fn new(Module { tables, procedures }: Module, settings: &'a Settings<'a>) -> Self {
        let program = Program::new(&tables, settings.abilities, settings.level, &procedures);
        let plain = procedures
            .into_par_iter()
            .map(|procedure| (Summary::of(&procedure, &tables), procedure))
            .map(|(a, b)| (b, a))
            .collect();
        let (subjects, effects, surveyed_version, setbacks, histories) = Default::default();
        Self { settings, tables, program, subjects, plain, effects, surveyed_version, setbacks, histories }
    }

    /// Enters SSA form and runs the steps before `end`. The whole program's facts are then those that `end` would see.
    fn run_until(&mut self, end: usize) -> Result<()> {
        self.drop_unreachable(0)?;
        self.enter()?;
        let (settings, steps) = (self.settings, &self.settings.pipeline.steps);
        let numbers: Vec<_> = (0..steps.len()).filter(|&number| steps[number].is_on).collect();
        let is_alone = |&number: &usize| {
            let step = &steps[number];
            pass_of(settings, step).is_whole_program() || step.extends_program || step.verbs.contains(&Verb::Expand)
        };
        for run in numbers.chunk_by(|one, next| !is_alone(one) && !is_alone(next)).take_while(|run| run[0] <= end) {
            match *run {
                [number] if is_alone(&number) && number < end => self.on_program(number)?,
                _ => {
                    self.prepare(run)?;
                    self.on_functions(&run[..run.partition_point(|&number| number < end)])?;
                }
            }
        }
        Ok(())
    }

    /// Lends the functions and their context to `work`.
    fn with<R>(
        &mut self,
        work: impl FnOnce(&mut Vec<Subject>, &mut Vec<(Procedure, Summary)>, &Context) -> Result<R>,
    ) -> Result<R> {
        let (settings, mut since) = (self.settings, Instant::now());
        let verifier = settings.verify.as_ref().map(|&Verify { sites, blames_rules, .. }| {
            let plain = self.plain.iter().map(|(procedure, _)| procedure.clone());
            let procedures: Vec<_> =
                plain.chain(self.subjects.iter().map(|subject| subject.code.to_procedure())).collect();
            let verifier = Verifier::new(&self.tables, &procedures, sites, blames_rules);
            (settings.lap)("verify", &mut since);
            verifier
        });
        let (tables, program, effects) = (&self.tables, &self.program, self.effects.as_ref());
        let context = Context {
            settings,
            tables,
            abilities: settings.abilities,
            program,
            effects,
            verifier,
            new_strings: Default::default(),
        };
        let result = work(&mut self.subjects, &mut self.plain, &context);
        let new_strings = context.new_strings.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
        self.tables.strings.extend(new_strings);
        result
    }

    fn enter(&mut self) -> Result<()> {
        self.with(|subjects, plain, context| {
            let entered = for_each(
                plain,
                context,
                |(procedure, _)| procedure.function,
                |(procedure, _), since| {
                    procedure.tidy();
                    let subject = Subject::new(procedure, context);
                    if let Ok(Some(_)) = subject {
                        *procedure = Procedure::new(procedure.function, procedure.site, None);
                    }
                    (context.settings.lap)("ssa", since);
                    subject
                },
            )?;
            for (translated, subject) in std::mem::take(plain).into_iter().zip(entered) {
                match subject {
                    Some(subject) => subjects.push(subject),
                    None => plain.push(translated),
                }
            }
            Ok(())
        })?;
        let setback = |(procedure, _): &(Procedure, Summary)| {
            let cause = Cause::Refused(super::edit::request::Refusal::Budget);
            Setback { pass: "ssa", function: Some(procedure.function), cause, rule: None, is_users: false }
        };
        self.setbacks.extend(self.plain.iter().map(setback));
        self.surveyed_version = None;
        Ok(())
    }

    /// By rising function number.
    fn summaries(&mut self) -> (Vec<&Summary>, &Tables) {
        let tables = &self.tables;
        let mut summaries: Vec<_> = self.subjects.par_iter_mut().map(|subject| subject.summary(tables)).collect();
        summaries.extend(self.plain.iter().map(|(_, summary)| summary));
        summaries.sort_by_key(|summary| summary.function);
        (summaries, tables)
    }

    /// The functions that a step from `number` on may add calls of.
    fn roots(&self, number: usize) -> Vec<Function> {
        let names =
            self.settings.pipeline.steps.iter().skip(number).filter(|step| step.is_on).flat_map(|step| &step.callees);
        names.filter_map(|name| describe::function_named(name, &self.tables)).collect()
    }

    /// Derives the call graph again if the code has changed, before the step `number`.
    fn drop_unreachable(&mut self, number: usize) -> Result<()> {
        let version = |optimiser: &Self| optimiser.subjects.iter().map(|subject| subject.version).sum();
        if self.surveyed_version == Some(version(self)) {
            return Ok(());
        }
        let (settings, roots, mut since) = (self.settings, self.roots(number), Instant::now());
        let (summaries, tables) = self.summaries();
        let graph = analysis::call_graph(&summaries, tables, &roots, settings.engine.for_program())?;
        self.keep_only(number, |function| graph.reachable.binary_search(&(function,)).is_ok());
        self.surveyed_version = Some(version(self));
        (settings.lap)("call graph", &mut since);
        Ok(())
    }

    fn keep_only(&mut self, number: usize, is_reachable: impl Fn(Function) -> bool) {
        self.plain.retain(|(procedure, _)| is_reachable(procedure.function));
        for subject in self.subjects.extract_if(.., |subject| !is_reachable(subject.code.function)) {
            self.histories.extend(subject.history.map(|history| History { dropped_at: Some(number), ..history }));
            self.setbacks.extend(subject.setbacks);
        }
    }

    /// They stay true while edits only remove or move what a function does.
    fn derive_effects(&mut self, number: usize) -> Result<()> {
        if self.effects.is_none() {
            let (settings, roots, mut since) = (self.settings, self.roots(number), Instant::now());
            let (summaries, tables) = self.summaries();
            let effects = Effects::new(&summaries, tables, &roots, settings.engine.for_program())?;
            self.keep_only(number, |function| effects.reachable[function]);
            self.effects = Some(effects);
            (settings.lap)("effects", &mut since);
        }
        Ok(())
    }

    /// Derives what these steps read of the whole program.
    fn prepare(&mut self, numbers: &[usize]) -> Result<()> {
        let settings = self.settings;
        let passes = || numbers.iter().map(|&number| pass_of(settings, &settings.pipeline.steps[number]));
        let reads = |name: &str| passes().flat_map(Pass::groups).any(|group| group.group().name == name);
        if self.effects.is_none()
            && (reads("effects") || passes().flat_map(Pass::described).any(describe::needs_effects))
        {
            self.derive_effects(numbers[0])
        } else if reads("call_graph") || passes().any(Pass::is_whole_program) {
            self.drop_unreachable(numbers[0])
        } else {
            Ok(())
        }
    }

    fn on_functions(&mut self, numbers: &[usize]) -> Result<()> {
        self.with(|subjects, _, context| {
            let run = |subject: &mut Subject, since: &mut Instant| {
                numbers.iter().try_for_each(|&number| subject.run(number, context, since)).map(|()| subject.rest())
            };
            for_each(subjects, context, function_of, run).map(drop)
        })
    }

    fn on_program(&mut self, number: usize) -> Result<()> {
        let step = &self.settings.pipeline.steps[number];
        let pass = pass_of(self.settings, step);
        // A function's survey serves until the function changes. A user's may depend on the rest of the program too.
        let mut surveys = FxHashMap::default();
        for round in 0..step.rounds {
            self.prepare(&[number])?;
            let turn = Turn { number, round, step, pass, linked: &Linked::default() };
            surveys.retain(|_, _| !pass.is_users);
            let mut setback = None;
            let changed = self.with(|subjects, plain, context| {
                let linked = match link(subjects, plain.is_empty(), turn, &mut surveys, context)? {
                    Ok(linked) => linked,
                    Err(found) => return Ok(setback.insert(found)).map(|_| false),
                };
                edit_program(subjects, Turn { linked: &linked, ..turn }, context)
            })?;
            self.setbacks.extend(setback);
            if step.extends_program || changed && step.verbs.contains(&Verb::Expand) {
                self.effects = None;
            }
            if !changed {
                break;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Optimised> {
        self.derive_effects(self.settings.pipeline.steps.len())?;
        let leave = |subject: &mut Subject, context: &Context, since: &mut Instant| {
            let procedure = subject.finish(context)?;
            subject.code = crate::ssa::Code::new(procedure.function, procedure.site, None);
            (context.settings.lap)("trees", since);
            Ok(procedure)
        };
        let mut procedures = self.with(|subjects, _, context| {
            for_each(subjects, context, function_of, |subject, since| leave(subject, context, since))
        })?;
        procedures.extend(self.plain.into_iter().map(|(procedure, _)| procedure));
        procedures.sort_by_key(|procedure| procedure.function);
        for subject in self.subjects {
            self.histories.extend(subject.history);
            self.setbacks.extend(subject.setbacks);
        }
        self.histories.sort_by_key(|history| history.entered.function);
        let (module, effects) =
            (Module { tables: self.tables, procedures }, self.effects.expect("they were just derived"));
        Ok(Optimised { module, effects, setbacks: self.setbacks, histories: self.histories })
    }
}

/// Surveys the functions, and joins what they share. `surveys` has each function's last, with its version.
fn link(
    subjects: &mut [Subject],
    are_all_here: bool,
    turn: Turn,
    surveys: &mut FxHashMap<Function, (u32, Survey)>,
    context: &Context,
) -> Result<Result<Linked, Setback>> {
    let setback = |cause, rule| {
        Ok(Err(Setback { pass: turn.step.name, function: None, cause, rule, is_users: turn.pass.is_users }))
    };
    if !turn.pass.is_whole_program() {
        return Ok(Ok(Linked::default()));
    } else if !are_all_here {
        return setback(Cause::Incomplete, None);
    }
    let found = for_each(subjects, context, function_of, |subject, since| {
        let known = surveys.get(&subject.code.function).filter(|(version, _)| *version == subject.version);
        let survey = known.map_or_else(|| subject.survey(turn, context), |(_, survey)| Ok(Some(survey.clone())));
        subject.rest();
        (context.settings.lap)(turn.step.name, since);
        survey
    })?;
    let Some(found) = found.into_iter().collect::<Option<Vec<_>>>() else { return setback(Cause::Incomplete, None) };
    let mut since = Instant::now();
    surveys.extend(
        subjects.iter().zip(&found).map(|(subject, survey)| (subject.code.function, (subject.version, survey.clone()))),
    );
    let allowance =
        budget::allowance(subjects.iter().map(Subject::size).sum(), turn.pass.is_users, context.tables.thresholds);
    let linked = context
        .settings
        .engine
        .for_program()
        .link(turn.pass, allowance, &found, |relation| context.program.table(relation))?;
    (context.settings.lap)(turn.step.name, &mut since);
    linked.map_or_else(|passed| setback(Cause::Limit, passed.rule), |linked| Ok(Ok(linked)))
}

/// Gives whether anything changed. Every function's edits are derived before any is made, so that a callee is copied as
/// the rules saw it.
fn edit_program(subjects: &mut [Subject], turn: Turn, context: &Context) -> Result<bool> {
    let lap = |since: &mut Instant| (context.settings.lap)(turn.step.name, since);
    let derived = for_each(subjects, context, function_of, |subject, since| {
        let derived = subject.derive(turn, context)?;
        subject.rest();
        lap(since);
        Ok(derived)
    })?;
    let bodies = bodies(subjects, &derived, turn, context);
    let mut work: Vec<_> = subjects.iter_mut().zip(derived).collect();
    let edit = |(subject, derived): &mut (&mut Subject, Derived), since: &mut Instant| {
        subject.edit(turn, std::mem::take(derived), &bodies, context).inspect(|_| lap(since))
    };
    let changes = if turn.step.extends_program {
        work.iter_mut().map(|item| edit(item, &mut Instant::now())).collect::<Result<_>>()?
    } else {
        for_each(&mut work, context, |(subject, _)| subject.code.function, edit)?
    };
    Ok(changes.contains(&true))
}

/// Copies of the functions that are to be inlined.
fn bodies(subjects: &mut [Subject], derived: &[Derived], turn: Turn, context: &Context) -> Bodies {
    let mut wanted = FxHashSet::default();
    for (subject, derived) in subjects.iter().zip(derived) {
        let rules =
            derived.iter().zip(&turn.pass.edits).zip(&turn.step.verbs).filter(|&(_, &verb)| verb == Verb::Expand);
        for call in rules.flat_map(|((rows, rule), _)| rows.iter().map(|row| Argument::new(&rule.arguments[0], row))) {
            let Argument::Temp(call) = call else { continue };
            wanted.extend(subject.code.kind(call).callee().and_then(|callee| callee.function()));
        }
    }
    let mut calls: FxHashMap<Function, usize> = FxHashMap::default();
    for subject in subjects.iter_mut().take_while(|_| !wanted.is_empty()) {
        subject.summary(context.tables).callees.iter().for_each(|&callee| *calls.entry(callee).or_default() += 1);
    }
    let body = |subject: &Subject| Body::new(&subject.code, calls[&subject.code.function] == 1);
    subjects
        .iter()
        .filter(|subject| wanted.contains(&subject.code.function))
        .map(|subject| (subject.code.function, body(subject)))
        .collect()
}
