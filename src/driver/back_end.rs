//! From IR to assembly, with the functions in parallel.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use super::guard::guard;
use super::{Checked, Purpose, Selection, Session};
use crate::allocate::{self, Allocated, Frame};
use crate::analysis::Effects;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{Function, Site};
use crate::emit::{self, Assembly, Context, Listing, Part};
use crate::ir::{Abilities, Module, Procedure, Tables};
use crate::lower::{self, Lowered};
use crate::optimise::{self, Form, Optimiser};
use crate::select::record::Record;
use crate::select::tiler::Tiler;
use crate::select::{self, Plans};
use crate::verify::Verifier;

/// How far to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Translated,
    /// Optimised and lowered.
    Lowered,
    Assembly,
}

/// What the stages made of one function that can run. All but the listing and its frame is kept only on request.
pub struct Unit {
    pub function: Function,
    /// After inlining, as it entered SSA form.
    pub ssa: Option<Procedure>,
    pub lowered: Option<Lowered>,
    pub selected: Option<Record>,
    pub allocated: Option<Allocated>,
    pub output: Option<(Listing, Frame)>,
}

pub struct Build {
    pub tables: Tables,
    /// Every function as translated, if the stages were kept.
    pub translated: Vec<Procedure>,
    pub units: Vec<Unit>,
    pub assembly: Option<Assembly>,
}

struct BackEnd<'a> {
    session: &'a Session,
    context: Context<'a>,
    effects: Effects,
    abilities: Abilities,
    tiler: Tiler<'a>,
    verifier: Option<Verifier<'a>>,
    /// One for each thread.
    plans: Vec<Mutex<Plans>>,
    until: Stage,
    keep: bool,
}

impl Session {
    /// Compiles to assembly.
    pub fn assemble(&self, checked: &Checked, selection: &Selection, purpose: Purpose) -> Result<Assembly> {
        Ok(self.run_stages(checked, selection, purpose, Stage::Assembly, false)?.assembly.expect("the last stage ran"))
    }

    /// Compiles as far as `until`, and keeps what each stage made.
    pub fn build(&self, checked: &Checked, selection: &Selection, until: Stage) -> Result<Build> {
        self.run_stages(checked, selection, Purpose::Build, until, true)
    }

    /// The line and column of a site, unless it is in the runtime.
    pub fn position(&self, checked: &Checked, site: Site) -> Option<(u32, u32)> {
        let span = checked.program.sites[site];
        (span.file == checked.file).then(|| self.sources.line_column(span))
    }

    /// Under --verify, checks what `stage` made of the whole program, and gives the verifier for later stages.
    fn verified<'a>(
        &self,
        stage: &str,
        tables: &'a Tables,
        procedures: &[Procedure],
        checked: &'a Checked,
    ) -> Result<Option<Verifier<'a>>> {
        let verify = || {
            let verifier = Verifier::new(tables, procedures, &checked.program.sites, !self.options.rules.is_empty());
            procedures.iter().try_for_each(|procedure| verifier.procedure(stage, Form::Plain, procedure))?;
            Ok(verifier)
        };
        self.options.verify.then(|| self.timings.stage("verify", verify)).transpose()
    }

    fn run_stages(
        &self,
        checked: &Checked,
        selection: &Selection,
        purpose: Purpose,
        until: Stage,
        keep: bool,
    ) -> Result<Build> {
        let module = self.translate(checked, &selection.machine, purpose)?;
        self.verified("translate", &module.tables, &module.procedures, checked)?;
        let translated = if keep { module.procedures.clone() } else { Vec::new() };
        if until == Stage::Translated {
            return Ok(Build { tables: module.tables, translated, units: Vec::new(), assembly: None });
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.options.threads.unwrap_or(0)).build();
        let pool =
            pool.map_err(|error| Diagnostic::failure(format!("cannot start threads: {error}")).help("try a lower -j"))?;
        Ok(Build { translated, ..pool.install(|| self.back_end(module, checked, selection, purpose, until, keep))? })
    }

    fn back_end(
        &self,
        mut module: Module,
        checked: &Checked,
        selection: &Selection,
        purpose: Purpose,
        until: Stage,
        keep: bool,
    ) -> Result<Build> {
        let (options, machine, rules) = (&self.options, &selection.machine, self.engine.for_program());
        if options.optimises() {
            self.timings.stage("inline", || optimise::whole_program(&mut module, options.level, rules))?;
        }
        let effects = self.timings.stage("effects", || Effects::new(&module, rules))?;
        let Module { tables, mut procedures } = module;
        procedures.retain(|procedure| effects.reachable[procedure.function]);
        let verifier = self.verified("inline", &tables, &procedures, checked)?;
        verifier.iter().try_for_each(|verifier| verifier.call_graph(&effects.checks_stack))?;
        let position = |site| self.position(checked, site);
        let context = Context {
            machine,
            tables: &tables,
            position: &position,
            optimise: options.optimises(),
            debug_lines: options.debug_lines,
        };
        let (abilities, tiler) = self.timings.stage("index patterns", || {
            Ok((select::abilities(machine), Tiler::new(&machine.patterns, &selection.rewrites)))
        })?;
        let plans = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        let back_end = BackEnd { session: self, context, effects, abilities, tiler, verifier, plans, until, keep };
        // Collecting every result first makes the reported error the same on any number of threads.
        let units: Vec<_> =
            procedures.into_par_iter().with_max_len(1).map(|procedure| back_end.unit(procedure)).collect();
        let units = units.into_iter().collect::<Result<Vec<_>>>()?;
        let part = |unit: &'_ Unit| Some((unit.function, back_end.effects.checks_stack[unit.function]));
        let parts = units.iter().filter_map(|unit| unit.output.as_ref().zip(part(unit)));
        let parts: Vec<_> = parts
            .map(|((listing, frame), (function, checks_stack))| Part { function, listing, frame, checks_stack })
            .collect();
        let (name, stack) = (&self.sources.file(checked.file).name, options.limits(&machine.target, purpose)?.stack.0);
        let assembly = self
            .timings
            .stage("link", || Ok((until == Stage::Assembly).then(|| emit::link(&parts, context, name, stack))))?;
        // The plans are many small pieces, which each thread frees faster than another could.
        rayon::broadcast(|thread| drop(std::mem::take(&mut *back_end.plans_of(thread.index()))));
        drop(back_end);
        Ok(Build { tables, translated: Vec::new(), units, assembly })
    }
}

impl BackEnd<'_> {
    fn plans_of(&self, thread: usize) -> MutexGuard<'_, Plans> {
        self.plans[thread].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unit(&self, procedure: Procedure) -> Result<Unit> {
        let (stage, name) = (Cell::new("optimise"), &self.context.tables.signatures[procedure.function].name);
        guard(|| self.stages(procedure, &stage), || format!("in stage `{}`, function `{name}`", stage.get()))
    }

    fn stages(&self, mut procedure: Procedure, stage: &Cell<&'static str>) -> Result<Unit> {
        let Self { session, context, effects, .. } = self;
        let (function, tables, target) = (procedure.function, context.tables, &context.machine.target);
        let (options, rules) = (&session.options, session.engine.for_function(function));
        let mut unit = Unit { function, ssa: None, lowered: None, selected: None, allocated: None, output: None };
        let mut since = Instant::now();
        if options.optimises() {
            let optimiser = Optimiser { tables, effects, abilities: &self.abilities, level: options.level, rules };
            let mut plain = None;
            optimiser.procedure(&mut procedure, &mut |pass, form, procedure| {
                session.timings.lap(pass, &mut since);
                unit.ssa = unit.ssa.take().or_else(|| (self.keep && pass == "ssa").then(|| procedure.clone()));
                if let Some(verifier) = &self.verifier {
                    verifier.procedure(pass, form, procedure)?;
                    match form {
                        Form::Plain => plain = Some(procedure.clone()),
                        Form::Ssa => plain.take().map_or(Ok(()), |plain| verifier.renaming(&plain, procedure))?,
                    }
                    session.timings.lap("verify", &mut since);
                }
                Ok(())
            })?;
        }
        let mut next = |name| session.timings.lap(stage.replace(name), &mut since);
        stage.set("lower");
        let lowered = lower::lower(procedure, tables, effects, options.optimises(), rules)?;
        if let Some(verifier) = &self.verifier {
            next("verify");
            verifier.lowered(&lowered.procedure)?;
        }
        next("select");
        if self.until == Stage::Assembly {
            let thread = rayon::current_thread_index().unwrap_or(0);
            unit.selected = self.keep.then(Record::default);
            let code = select::select(
                &lowered,
                tables,
                effects,
                target,
                &self.tiler,
                &mut self.plans_of(thread),
                unit.selected.as_mut(),
            )?;
            next("allocate");
            let allocated = allocate::allocate(code, target, rules, self.keep || options.verify)?;
            if let Some(verifier) = &self.verifier {
                next("verify");
                verifier.allocation(&allocated, target)?;
            }
            next("emit");
            let mut orders = self.verifier.is_some().then(emit::item::Orders::default);
            let listing = emit::function(&allocated, effects.checks_stack[function], *context, rules, orders.as_mut())?;
            if let Some((verifier, orders)) = self.verifier.as_ref().zip(orders) {
                next("verify");
                verifier.order(&orders, &allocated, context.machine)?;
            }
            unit.output = Some((listing, allocated.frame.clone()));
            unit.allocated = self.keep.then_some(allocated);
            next("emit");
        }
        unit.lowered = self.keep.then_some(lowered);
        Ok(unit)
    }
}
