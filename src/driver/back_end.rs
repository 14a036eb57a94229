//! From optimised IR to assembly, with the functions in parallel.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use super::options::Purpose;
use super::session::{Checked, Selection, Session};
use crate::allocate::{self, Allocated, Frame};
use crate::analysis::Effects;
use crate::base::diagnostic::Result;
use crate::base::ids::Function;
use crate::code::Code;
use crate::emit::item::Orders;
use crate::emit::{self, Assembly, Context, Listing, Part};
use crate::guard::guard;
use crate::ir::{Procedure, Tables};
use crate::lower::{self, Lowered};
use crate::machine::Machine;
use crate::rules::Rules;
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
    pub lowered: Option<Lowered>,
    pub selected: Option<Record>,
    pub allocated: Option<Allocated>,
    pub output: Option<(Listing, Frame)>,
}

/// A function between two steps.
struct Work<'a> {
    unit: Unit,
    rules: Rules<'a>,
    keep: bool,
    procedure: Option<Procedure>,
    code: Option<Code>,
    orders: Option<Orders>,
}

struct Step {
    name: &'static str,
    stage: Stage,
    run: fn(&BackEnd, &mut Work) -> Result<()>,
    verify: fn(&Verifier, &Work, &Machine) -> Result<()>,
}

const STEPS: [Step; 4] = [
    Step {
        name: "lower",
        stage: Stage::Lowered,
        run: lower,
        verify: |verifier, work, _| verifier.lowered(&made(&work.unit.lowered).procedure),
    },
    Step { name: "select", stage: Stage::Assembly, run: select, verify: |_, _, _| Ok(()) },
    Step {
        name: "allocate",
        stage: Stage::Assembly,
        run: allocate,
        verify: |verifier, work, machine| verifier.allocation(made(&work.unit.allocated), &machine.target),
    },
    Step {
        name: "emit",
        stage: Stage::Assembly,
        run: emit,
        verify: |verifier, work, machine| verifier.order(made(&work.orders), made(&work.unit.allocated), machine),
    },
];

fn made<T>(result: &Option<T>) -> &T {
    result.as_ref().expect("an earlier step made it")
}

fn lower(back_end: &BackEnd, work: &mut Work) -> Result<()> {
    let procedure = work.procedure.take().expect("it is lowered once");
    work.unit.lowered =
        Some(lower::lower(procedure, back_end.tables, &back_end.effects, back_end.lowering, work.rules)?);
    Ok(())
}

fn select(back_end: &BackEnd, work: &mut Work) -> Result<()> {
    let BackEnd { tables, effects, machine, tiler, .. } = back_end;
    let (unit, plans) = (&mut work.unit, &mut back_end.plans_of(rayon::current_thread_index().unwrap_or(0)));
    unit.selected = work.keep.then(Record::default);
    let record = unit.selected.as_mut();
    work.code = Some(select::select(made(&unit.lowered), tables, effects, &machine.target, tiler, plans, record)?);
    Ok(())
}

fn allocate(back_end: &BackEnd, work: &mut Work) -> Result<()> {
    let (code, keep) = (work.code.take().expect("it has been selected"), work.keep || back_end.verifier.is_some());
    work.unit.allocated = Some(allocate::allocate(code, &back_end.machine.target, work.rules, keep)?);
    Ok(())
}

fn emit(back_end: &BackEnd, work: &mut Work) -> Result<()> {
    let (allocated, checks_stack) = (made(&work.unit.allocated), back_end.effects.checks_stack[work.unit.function]);
    work.orders = back_end.verifier.is_some().then(Orders::default);
    let listing = back_end
        .in_context(|context| emit::function(allocated, checks_stack, context, work.rules, work.orders.as_mut()))?;
    work.unit.output = Some((listing, allocated.frame.clone()));
    Ok(())
}

pub struct BackEnd<'a> {
    session: &'a Session,
    checked: &'a Checked,
    machine: &'a Machine,
    tables: &'a Tables,
    effects: Effects,
    lowering: lower::Settings,
    tiler: Tiler<'a>,
    verifier: Option<Verifier<'a>>,
    /// One for each thread.
    plans: Vec<Mutex<Plans>>,
}

impl<'a> BackEnd<'a> {
    pub fn new(
        session: &'a Session,
        checked: &'a Checked,
        Selection { machine, rewrites, .. }: &'a Selection,
        tables: &'a Tables,
        effects: Effects,
        verifier: Option<Verifier<'a>>,
    ) -> Result<Self> {
        let tiler = session.timings.stage("index patterns", || Ok(Tiler::new(&machine.patterns, rewrites)))?;
        let table_cost = session.timings.stage("index patterns", || Ok(select::table_cost(machine)))?;
        let lowering = lower::Settings { optimise: session.options.optimises(), table_cost };
        let plans = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Ok(Self { session, checked, machine, tables, effects, lowering, tiler, verifier, plans })
    }

    pub fn units(&self, procedures: Vec<Procedure>, until: Stage, keep: bool) -> Result<Vec<Unit>> {
        // Collecting every result first makes the reported error the same on any number of threads.
        let units = procedures.into_par_iter().with_max_len(1).map(|procedure| self.unit(procedure, until, keep));
        units.collect::<Vec<_>>().into_iter().collect()
    }

    fn unit(&self, procedure: Procedure, until: Stage, keep: bool) -> Result<Unit> {
        let (function, timings) = (procedure.function, &self.session.timings);
        let unit = Unit { function, lowered: None, selected: None, allocated: None, output: None };
        let rules = self.session.engine.for_function(function);
        let mut work = Work { unit, rules, keep, procedure: Some(procedure), code: None, orders: None };
        let mut since = Instant::now();
        for step in STEPS.iter().filter(|step| step.stage <= until) {
            let place = || format!("in stage `{}`, function `{}`", step.name, self.tables.signatures[function].name);
            guard(|| (step.run)(self, &mut work), place)?;
            timings.lap(step.name, &mut since);
            if let Some(verifier) = &self.verifier {
                guard(|| (step.verify)(verifier, &work, self.machine), place)?;
                timings.lap("verify", &mut since);
            }
        }
        Ok(if keep { work.unit } else { Unit { lowered: None, allocated: None, ..work.unit } })
    }

    pub fn link(&self, units: &[Unit], purpose: Purpose) -> Result<Assembly> {
        let part = |unit: &'_ Unit| (unit.function, self.effects.checks_stack[unit.function]);
        let parts = units.iter().map(|unit| (made(&unit.output), part(unit)));
        let parts: Vec<_> = parts
            .map(|((listing, frame), (function, checks_stack))| Part { function, listing, frame, checks_stack })
            .collect();
        let Session { sources, options, timings, .. } = self.session;
        let (name, stack) =
            (&sources.file(self.checked.file).name, options.limits(&self.machine.target, purpose)?.stack.0);
        timings.stage("link", || Ok(self.in_context(|context| emit::link(&parts, context, name, stack))))
    }

    /// The plans are many small pieces, which each thread frees faster than another could.
    pub fn finish(self) {
        rayon::broadcast(|thread| drop(std::mem::take(&mut *self.plans_of(thread.index()))));
    }

    fn in_context<T>(&self, work: impl FnOnce(Context) -> T) -> T {
        let (options, position) = (&self.session.options, |site| self.session.position(self.checked, site));
        let (optimise, debug_lines) = (options.optimises(), options.debug_lines);
        work(Context {
            machine: self.machine,
            tables: self.tables,
            position: &position,
            imported: &self.checked.imported,
            optimise,
            debug_lines,
        })
    }

    fn plans_of(&self, thread: usize) -> MutexGuard<'_, Plans> {
        self.plans[thread].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
