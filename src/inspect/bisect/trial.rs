//! `tigerc rules check`: a user's passes on many programs, against the interpreter.
//!
//! Programs take turns, since an engine holds the whole-program facts of one compilation at a time.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::behaviour::{Behaviour, Patience, read_input};
use super::bench::{Bench, unoptimised};
use super::report::{self, count};
use super::search::{Search, Suspects};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::files;
use crate::base::source::{FileId, SourceFile};
use crate::driver::{Checked, Selection, Session};
use crate::generate::{Program, generate, shrink};
use crate::optimise::{Argument, Edit, Verb, Withheld};
use crate::rules::{Engine, Pass, SHIPPED};

const USUAL_SEEDS: u64 = 64;
/// Of so many generated programs the shorter run first, since they are the quicker to shrink.
const BATCH: usize = 16;
/// Shrinking compiles every candidate.
const MOST_CANDIDATES: usize = 400;
/// For the interpreter, and for the compilation without the user's passes.
const LONG: Duration = Duration::from_secs(4);
/// Most programs end within this, and need no second compilation to say how long they should take.
const BRIEF: Duration = Duration::from_millis(50);

const ADDS_A_CALL: &str = "
This edit adds a call. If the pass is meant to change what programs do, as one that traces them is, the difference is
no fault: only a pass that keeps behaviour can pass this test. `--seeds 0` checks the rules without running them.
";

#[derive(Clone, Copy)]
pub struct Corpus<'a> {
    /// The user's programs.
    pub files: &'a [PathBuf],
    /// How many to generate, if the user has said.
    pub seeds: Option<u64>,
}

/// Each has its report.
pub enum Verdict {
    Agrees(String),
    Wrong(String),
}

struct Case {
    checked: Checked,
    input: Vec<u8>,
    generated: Option<Program>,
}

enum Outcome {
    /// With the number of edits that each of the user's passes made.
    Agrees(BTreeMap<&'static str, usize>),
    /// It tests nothing, for this reason.
    Unfit(String),
    Differs(Difference),
}

struct Difference {
    right: Behaviour,
    wrong: Behaviour,
    patience: Patience,
}

#[derive(Default)]
struct Tally {
    edits: usize,
    programs: usize,
}

/// The rule files in force, among the sources after the first `known`, less the copies of shipped ones. `None` if one
/// cannot be read again.
pub fn own_files(session: &Session, known: usize) -> Option<Vec<PathBuf>> {
    let is_own = |file: &&SourceFile| {
        let base = Path::new(&file.name).file_name();
        let mut namesakes = SHIPPED.iter().filter(|shipped| Path::new(shipped.path).file_name() == base);
        let is_replaced =
            |name: &str| base.is_some_and(|base| base == name) && session.engine.file(name).0 != file.name;
        !namesakes.any(|shipped| shipped.text == file.text || is_replaced(shipped.name))
    };
    let files = (known..session.sources.names().count()).map(|number| session.sources.file(FileId::new(number)));
    files.filter(is_own).map(|file| Some(PathBuf::from(&file.name)).filter(|path| path.is_file())).collect()
}

/// Whether its `.pass` line is in a file that the user wrote or changed.
fn is_declared_by_user(session: &Session, pass: &Pass) -> bool {
    let file = pass.origin.span.map(|span| session.sources.file(span.file));
    file.is_some_and(|file| SHIPPED.iter().all(|shipped| shipped.text != file.text))
}

/// `own_files` is what [`own_files`] gave. Files that only change what a shipped pass reads are tested on request.
pub fn test_passes(session: &mut Session, own_files: Option<Vec<PathBuf>>, corpus: Corpus) -> Result<Verdict> {
    let is_wanted = match corpus.seeds {
        _ if !corpus.files.is_empty() => true,
        Some(seeds) => seeds > 0,
        None => session.engine.passes().iter().any(|pass| is_declared_by_user(session, pass)),
    };
    if !is_wanted {
        return Ok(Verdict::Agrees(String::new()));
    }
    let has_passes = |session: &Session| session.engine.passes().iter().any(|pass| pass.is_users);
    if let Some(paths) = own_files.filter(|_| has_passes(session)) {
        session.engine = Engine::load(&paths, &mut session.sources)?;
    }
    if !has_passes(session) {
        session.warn(Diagnostic::new(Kind::Warning, "no program was run, since these rules change no pass"));
        return Ok(Verdict::Agrees(String::new()));
    }
    if session.options.target.is_some() || session.options.patterns.is_some() {
        let warning =
            Diagnostic::new(Kind::Warning, "passes are tested on the simulator, whatever --target and --patterns say");
        session.warn(warning.help("`tigerc bisect` tests one program on any target"));
    }
    // The simulator stops a loop soon and surely, and some programs are meant to fail a check.
    let options = &mut session.options;
    (options.target, options.patterns, options.unchecked) = (None, None, false);
    let selection = session.load_machine()?;
    let verdict = Trial { session, selection }.run(corpus);
    let mut warnings = session.take_warnings();
    warnings.sort_by(|one, other| (&one.labels, &one.message).cmp(&(&other.labels, &other.message)));
    warnings.into_iter().for_each(|warning| session.warn(warning));
    verdict
}

struct Trial<'a> {
    session: &'a mut Session,
    selection: Selection,
}

impl Trial<'_> {
    fn run(mut self, corpus: Corpus) -> Result<Verdict> {
        let mut tallies: BTreeMap<_, Tally> = BTreeMap::new();
        let (mut seeds, mut agreed, mut unfit) = (0..corpus.seeds.unwrap_or(USUAL_SEEDS), 0, Vec::new());
        let mut cases = corpus.files.iter().map(|path| self.read(path)).collect::<Result<Vec<_>>>()?;
        while !cases.is_empty() || !seeds.is_empty() {
            if cases.is_empty() {
                let case = |seed| self.generated(format!("seed-{seed}.tig"), generate(seed));
                cases = seeds.by_ref().take(BATCH).map(case).collect::<Result<_>>()?;
                cases.sort_by_key(|case| self.session.sources.file(case.checked.file).text.len());
            }
            for case in cases.drain(..) {
                match self.outcome(&case, true) {
                    Outcome::Agrees(edits) => {
                        agreed += 1;
                        for (pass, edits) in edits {
                            let tally = tallies.entry(pass).or_default();
                            tally.edits += edits;
                            tally.programs += 1;
                        }
                    }
                    Outcome::Unfit(reason) => unfit.push((case.checked.file, case.generated.is_some(), reason)),
                    Outcome::Differs(difference) => return self.explain(case, difference).map(Verdict::Wrong),
                }
            }
        }
        self.warn_of_unfit(&unfit);
        Ok(Verdict::Agrees(self.summary(&tallies, agreed)))
    }

    fn read(&mut self, path: &Path) -> Result<Case> {
        let file = files::read(path, &mut self.session.sources)?;
        let beside = path.with_extension("in");
        let name = format!("`{}`", beside.display());
        let input = match File::open(&beside) {
            Ok(input) => read_input(input, &name)?,
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(Diagnostic::failure(format!("cannot read {name}: {}", error.kind())).into()),
        };
        Ok(Case { checked: self.session.check(file)?, input, generated: None })
    }

    fn generated(&mut self, name: String, program: Program) -> Result<Case> {
        let file = self.session.sources.add(name, program.to_string());
        Ok(Case { checked: self.session.check(file)?, input: program.input().into(), generated: Some(program) })
    }

    fn outcome(&mut self, case: &Case, counts_edits: bool) -> Outcome {
        let interpret = |session: &Session| case.on(session, &self.selection).interpret(Patience::new(LONG));
        let right = unoptimised(self.session, interpret).unwrap_or_else(Behaviour::refused);
        compare(case.on(self.session, &self.selection), right, counts_edits)
    }

    /// Leaves in `case` and `difference` those of the smallest program that was found to differ.
    fn shrink(&mut self, program: Program, case: &mut Case, difference: &mut Difference) -> Program {
        let mut candidates = 0..MOST_CANDIDATES;
        shrink(program, |candidate| {
            let smaller = candidates.next().and_then(|_| self.generated("shrunk.tig".into(), candidate.clone()).ok());
            let Some(smaller) = smaller else { return false };
            let Outcome::Differs(found) = self.outcome(&smaller, false) else { return false };
            (*case, *difference) = (smaller, found);
            true
        })
    }

    fn explain(&mut self, mut case: Case, mut difference: Difference) -> Result<String> {
        let name = self.session.sources.file(case.checked.file).name.clone();
        let mut text = format!("`{name}` behaves differently.\n\n");
        if let Some(program) = case.generated.take() {
            let shrunk = self.shrink(program, &mut case, &mut difference);
            let input = shrunk.input().escape_ascii();
            text = format!("This program, shrunk from {name}, behaves differently on the input \"{input}\":\n\n");
            text.extend(shrunk.to_string().lines().zip(1..).map(|(line, number)| format!("{number:>4}  {line}\n")));
            text.push('\n');
        }
        let Difference { right, wrong, patience } = difference;
        let bench = case.on(self.session, &self.selection);
        let culprit = Search { bench, suspects: Suspects::UsersPasses, right: &right, patience }.run(wrong)?;
        text += &report::culprit(self.session, &case.checked, &culprit, ("interpreted", &right))?;
        let (.., edit) = culprit.edit();
        Ok(if adds_a_call(edit) && culprit.behaviour.exits() { text + ADDS_A_CALL } else { text })
    }

    /// Names each of the user's programs, and the first of the generated ones.
    fn warn_of_unfit(&self, unfit: &[(FileId, bool, String)]) {
        let own = unfit.iter().take_while(|(_, is_generated, _)| !is_generated).count();
        for (position, (file, _, reason)) in unfit.iter().enumerate().take(own + 1) {
            let name = &self.session.sources.file(*file).name;
            let others = Some(unfit.len() - 1 - position).filter(|&others| position == own && others > 0);
            let others = others.map_or(String::new(), |others| format!("; so were {others} other generated programs"));
            self.session.warn(Diagnostic::new(Kind::Warning, format!("`{name}` was left out, since {reason}{others}")));
        }
    }

    fn summary(&self, tallies: &BTreeMap<&str, Tally>, agreed: usize) -> String {
        let pipeline = self.selection.pipeline.at(self.session.options.level);
        let mut text = String::new();
        for pass in self.session.engine.passes().iter().filter(|pass| pass.is_users) {
            let (name, all) = (&pass.name, count(agreed, "program"));
            if let Some(Tally { edits, programs }) = tallies.get(name.as_str()) {
                let edits = count(*edits, "edit");
                text +=
                    &format!("pass `{name}` made {edits} in {programs} of {all}, and changed the behaviour of none\n");
                continue;
            }
            let help = if pipeline.steps.iter().any(|step| step.is_on && step.name == name) {
                "give it a program that it applies to with --program, or try more with --seeds"
            } else {
                "the pipeline, the level or --disable leaves it out"
            };
            let message = format!("pass `{name}` made no edits in {all}, so nothing was tested");
            self.session.warn(Diagnostic::new(Kind::Warning, message).help(help));
        }
        text
    }
}

impl Case {
    fn on<'a>(&'a self, session: &'a Session, selection: &'a Selection) -> Bench<'a> {
        Bench { session, selection, checked: &self.checked, input: &self.input }
    }
}

fn adds_a_call(edit: &Edit) -> bool {
    let is_call = |argument: &Argument| matches!(argument, Argument::Tree(operator, _) if operator.as_str() == "call");
    matches!(edit.request.verb, Verb::Insert | Verb::InsertAfter) && edit.request.arguments.iter().any(is_call)
}

/// The user's passes are blamed only if the same compilation without their edits agrees with the interpreter.
fn compare(bench: Bench, right: Behaviour, counts_edits: bool) -> Outcome {
    if !right.exits() {
        return Outcome::Unfit(format!("on the interpreter it {}", right.end));
    }
    let build = bench.build(Withheld::Nothing, counts_edits);
    let run = |patience| match &build {
        Ok(build) => bench.run(build, patience).unwrap_or_else(Behaviour::refused),
        Err(errors) => Behaviour::refused(errors.clone()),
    };
    if !run(Patience { time: BRIEF, ..Patience::beside(&right) }).agrees_with(&right) {
        let without = bench.behaviour(Suspects::UsersPasses.all_withheld(), Patience::new(LONG));
        if !without.agrees_with(&right) {
            let end = without.end;
            return Outcome::Unfit(format!("it differs from the interpreter even without your passes (it {end})"));
        }
        let patience = Patience::beside(&without);
        let wrong = run(patience);
        if !wrong.agrees_with(&right) {
            return Outcome::Differs(Difference { right, wrong, patience });
        }
    }
    let mut edits = BTreeMap::new();
    for build in build.iter() {
        for run in build.histories.iter().flat_map(|history| &history.runs) {
            let (step, made) =
                (&build.pipeline.steps[run.step], run.edits.iter().filter(|edit| edit.refusal.is_none()).count());
            if made > 0 && bench.session.engine.passes()[step.pass].is_users {
                *edits.entry(step.name).or_default() += made;
            }
        }
    }
    Outcome::Agrees(edits)
}
