//! One compilation: translation, the optimiser's pipeline, and the steps of the back end.

use super::back_end::{BackEnd, Stage, Unit};
use super::options::Purpose;
use super::session::{Checked, Selection, Session};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::emit::Assembly;
use crate::ir::{Form, Module, Procedure, Tables};
use crate::optimise::{self, History, Optimised, Pipeline, Setback, Settings, Snapshot, Verify, Viewpoint, Withheld};
use crate::select;
use crate::verify::Verifier;

/// What the stages made. All but the assembly and its tables is kept only on request.
pub struct Build {
    pub tables: Tables,
    /// Every function as translated.
    pub translated: Vec<Procedure>,
    /// The steps as they ran, and what they did to each function.
    pub pipeline: Pipeline,
    pub histories: Vec<History>,
    pub units: Vec<Unit>,
    pub assembly: Option<Assembly>,
}

#[derive(Clone, Copy)]
struct Job<'a> {
    session: &'a Session,
    checked: &'a Checked,
    selection: &'a Selection,
    purpose: Purpose,
    until: Stage,
    keep: bool,
    withheld: Withheld,
}

impl Session {
    /// Compiles to assembly.
    pub fn assemble(&self, checked: &Checked, selection: &Selection, purpose: Purpose) -> Result<Assembly> {
        let withheld = self.options.withheld;
        let job = Job { session: self, checked, selection, purpose, until: Stage::Assembly, keep: false, withheld };
        Ok(job.run()?.assembly.expect("the last stage ran"))
    }

    /// Compiles as far as `until`, and keeps what each stage made.
    pub fn build(&self, checked: &Checked, selection: &Selection, until: Stage) -> Result<Build> {
        let withheld = self.options.withheld;
        Job { session: self, checked, selection, purpose: Purpose::Build, until, keep: true, withheld }.run()
    }

    /// Compiles as `tigerc run` does, but without some of the edits.
    pub fn build_without(
        &self,
        checked: &Checked,
        selection: &Selection,
        withheld: Withheld,
        keep: bool,
    ) -> Result<Build> {
        Job { session: self, checked, selection, purpose: Purpose::Run, until: Stage::Assembly, keep, withheld }.run()
    }

    /// Optimises as far as a point of the pipeline, and describes the code there.
    pub fn snapshot(&self, checked: &Checked, selection: &Selection, viewpoint: &Viewpoint) -> Result<Snapshot> {
        let withheld = self.options.withheld;
        let job = Job {
            session: self,
            checked,
            selection,
            purpose: Purpose::Build,
            until: Stage::Translated,
            keep: false,
            withheld,
        };
        let module = self.translate(checked, &selection.machine, job.purpose)?;
        let pipeline = selection.pipeline.at(self.options.level);
        let snapshot = job
            .pool()?
            .install(|| job.optimise(&pipeline, |settings| optimise::snapshot(module, settings, viewpoint)))?;
        snapshot.setbacks.iter().for_each(|setback| job.report(setback, &snapshot.tables));
        Ok(snapshot)
    }
}

impl<'a> Job<'a> {
    fn run(self) -> Result<Build> {
        let (session, options) = (self.session, &self.session.options);
        let module = session.translate(self.checked, &self.selection.machine, self.purpose)?;
        self.verified("translate", &module.tables, &module.procedures, options.verify)?;
        let translated = if self.keep { module.procedures.clone() } else { Vec::new() };
        let pipeline = self.selection.pipeline.at(options.level);
        if self.until == Stage::Translated {
            let (histories, units, assembly) = Default::default();
            return Ok(Build { tables: module.tables, translated, pipeline, histories, units, assembly });
        }
        self.pool()?.install(|| {
            let has_users_pass = self.has_users_pass(&pipeline);
            let Optimised { module, effects, setbacks, histories } =
                self.optimise(&pipeline, |settings| optimise::optimise(module, settings))?;
            let Module { tables, procedures } = module;
            setbacks.iter().for_each(|setback| self.report(setback, &tables));
            let verifier = self.verified("optimise", &tables, &procedures, options.verify || has_users_pass)?;
            verifier.iter().try_for_each(|verifier| verifier.call_graph(&effects.checks_stack))?;
            let verifier = verifier.filter(|_| options.verify);
            let back_end = BackEnd::new(session, self.checked, self.selection, &tables, effects, verifier)?;
            let units = back_end.units(procedures, self.until, self.keep)?;
            let assembly = (self.until == Stage::Assembly).then(|| back_end.link(&units, self.purpose)).transpose()?;
            back_end.finish();
            Ok(Build { tables, translated, pipeline: pipeline.clone(), histories, units, assembly })
        })
    }

    fn pool(self) -> Result<rayon::ThreadPool> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.session.options.threads.unwrap_or(0)).build();
        pool.map_err(|error| {
            Diagnostic::failure(format!("cannot start threads: {error}")).help("try a lower -j").into()
        })
    }

    fn has_users_pass(self, pipeline: &Pipeline) -> bool {
        pipeline.steps.iter().any(|step| step.is_on && self.session.engine.passes()[step.pass].is_users)
    }

    fn optimise<T>(self, pipeline: &Pipeline, run: impl FnOnce(&Settings) -> Result<T>) -> Result<T> {
        let Session { options, engine, timings, .. } = self.session;
        let abilities = timings.stage("index patterns", || Ok(select::abilities(&self.selection.machine)))?;
        let (sites, blames_rules) = (&self.checked.program.sites, !options.rules.is_empty());
        let settings = Settings {
            engine,
            pipeline,
            level: options.level,
            abilities: &abilities,
            withheld: self.withheld,
            keep_history: self.keep,
            verify: (options.verify || self.has_users_pass(pipeline)).then_some(Verify {
                sites,
                blames_rules,
                follows_all: options.verify,
            }),
            lap: &|name, since| timings.lap(name, since),
        };
        run(&settings)
    }

    /// If it is wanted, checks what `stage` made of the whole program, and gives the verifier for later stages.
    fn verified<'t>(
        self,
        stage: &str,
        tables: &'t Tables,
        procedures: &[Procedure],
        is_wanted: bool,
    ) -> Result<Option<Verifier<'t>>>
    where
        'a: 't,
    {
        let verify = || {
            let (sites, blames_rules) = (&self.checked.program.sites, !self.session.options.rules.is_empty());
            let verifier = Verifier::new(tables, procedures, sites, blames_rules);
            procedures.iter().try_for_each(|procedure| verifier.procedure(stage, Form::Plain, procedure))?;
            Ok(verifier)
        };
        is_wanted.then(|| self.session.timings.stage("verify", verify)).transpose()
    }

    /// `--timings` lists every setback. One of a user's pass is also a warning, unless only the budget stopped it.
    fn report(self, Setback { pass, function, cause, rule, is_users }: &Setback, tables: &Tables) {
        let place = function.map_or(String::new(), |function| format!(" in `{}`", tables.signatures[function].name));
        let by = rule.as_ref().map_or(String::new(), |rule| format!(" ({rule})"));
        self.session.timings.note(format!("skipped: {pass}{place}: {cause}{by}"));
        if *is_users && cause.is_a_rules_fault() {
            let what = if let optimise::Cause::Refused(_) = cause { "an edit of pass" } else { "pass" };
            let warning = Diagnostic::new(Kind::Warning, format!("{what} `{pass}` was skipped: {cause}"));
            let span = rule.as_ref().and_then(|rule| rule.span);
            self.session.warn(span.into_iter().fold(warning, |warning, span| warning.label(span, "in this rule")));
        }
    }
}
