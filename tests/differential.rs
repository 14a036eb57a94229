//! Runs generated programs on the IR interpreter and compiled, and shrinks any on which they disagree.
//! `docs/testing.md` has the environment variables that choose the seeds, the ways and further flags.

mod common;
#[path = "../src/generate/mod.rs"]
mod generate;

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use common::{Finished, Scratch, TIGERC, can_run, have, project, targets};
use generate::{Program, generate, generate_extended, original, shrink};
use rayon::prelude::*;

const QUICK_SEEDS: u64 = 200;
const QUICK_EXTENDED_SEEDS: u64 = 90;
const QUICK_WAYS: usize = 2;
/// The reference translator runs one program in so many.
const REFERENCE_SHARE: u64 = 25;
/// Shrinking takes many runs, and later failures are often the same fault.
const MOST_SHRUNK: usize = 3;
/// Wrong code may loop, and print as it does.
const SECONDS: &str = "20";
const MOST_STATEMENTS: &str = "50000000";
const MOST_OUTPUT: u64 = 4 << 20;

/// Flags, and how often they come up beside the others of their list.
type Weighted<'a> = (&'a [&'a str], usize);

/// The optimiser has most of the code.
const LEVELS: &[Weighted] = &[(&["-O2"], 8), (&["-O1"], 2), (&["-O0"], 1)];
/// The small heap collects often, and unlike the stress mode with a full nursery.
const MEMORIES: &[Weighted] = &[(&[], 2), (&["--gc-stress"], 3), (&["--heap", "256K"], 1)];
/// The checkers take a third as long as the rest of a run.
const CHECKS: &[Weighted] = &[(&["--verify"], 1), (&[], 1)];
/// Tiny thresholds lead a small program through the code that only large ones reach.
const THRESHOLDS: &[Weighted] = &[(&[], 2), (&["--tiny-thresholds"], 1)];

/// Making fewer edits is always safe. `{pass}` is each pass in turn.
const OMISSIONS: &[Weighted] = &[(&[], 3), (&["--drop-edits", "{seed}"], 1), (&["--disable", "{pass}"], 1)];

/// The simulator needs no other process, native code needs an assembler and a linker, and the rest need qemu too.
fn weight_of(target: &str) -> usize {
    match target {
        "mips" => 8,
        _ if target == std::env::consts::ARCH => 2,
        _ => 1,
    }
}

/// The flags of each way to compile, repeated by its weight.
fn ways() -> Vec<Vec<String>> {
    let names: Vec<_> = targets().into_iter().filter(|target| can_run(target)).collect();
    let flags: Vec<_> = names.iter().map(|name| ["--target", name]).collect();
    let targets: Vec<Weighted> = flags.iter().map(|flags| (&flags[..], weight_of(flags[1]))).collect();
    let added = std::env::var("TIGERC_FLAGS").unwrap_or_default();
    let mut ways = vec![Vec::new()];
    for list in [
        OMISSIONS,
        CHECKS,
        THRESHOLDS,
        MEMORIES,
        &targets,
        LEVELS,
        &[(&added.split_whitespace().collect::<Vec<_>>(), 1)],
    ] {
        let choices = || list.iter().flat_map(|&(flags, weight)| std::iter::repeat_n(flags, weight));
        let extended = |way: &Vec<String>, flags: &[&str]| {
            way.iter().cloned().chain(flags.iter().map(|&flag| flag.to_owned())).collect()
        };
        ways = ways.iter().flat_map(|way| choices().map(|flags| extended(way, flags))).collect();
    }
    ways
}

fn setting<T: std::str::FromStr>(name: &str, default: T) -> T {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

fn seeds(quick: u64) -> Vec<u64> {
    (setting("TIGERC_FIRST_SEED", 0)..).take(setting("TIGERC_SEEDS", quick) as usize).collect()
}

type Generator = fn(u64) -> Program;

/// A program and its input, as files.
struct Trial(Scratch);

impl Trial {
    fn new(program: &Program) -> Self {
        let scratch = Scratch::new();
        scratch.write("case.tig", program.to_string()).write("input", program.input());
        Self(scratch)
    }

    fn run(&self, program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> Finished {
        let mut command = self.0.command("timeout");
        command.arg(SECONDS).arg(program).args(arguments);
        self.finish(command)
    }

    fn finish(&self, mut command: Command) -> Finished {
        command.arg("case.tig").stdout(Stdio::piped());
        command.stdin(File::open(self.0.path("input")).unwrap()).stderr(File::create(self.0.path("errors")).unwrap());
        let mut child = command.spawn().unwrap();
        let mut stdout = Vec::new();
        child.stdout.take().unwrap().take(MOST_OUTPUT).read_to_end(&mut stdout).unwrap();
        let status = child.wait().unwrap().code().unwrap_or(-1);
        let stderr = String::from_utf8_lossy(&std::fs::read(self.0.path("errors")).unwrap()).into_owned();
        Finished { status, stdout, stderr }
    }

    fn interpreted(&self) -> Finished {
        let mut command = self.0.command(TIGERC);
        command.args(["run", "--interpret", "-j1", "--max-steps", MOST_STATEMENTS]);
        self.finish(command)
    }

    fn compiled(&self, flags: &[String]) -> Finished {
        let flags = flags.iter().map(String::as_str);
        self.run(TIGERC, &["run", "-j1"].into_iter().chain(flags).collect::<Vec<_>>())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Difference {
    Status(i32),
    Output,
    /// The generator lets at most one check fail, so the report has no freedom.
    Errors,
}

fn difference(expected: &Finished, found: &Finished, flags: &[String]) -> Option<Difference> {
    let ran_out =
        flags.iter().any(|flag| flag == "--heap") && found.status == 120 && found.stderr.contains("out of memory");
    if ran_out && expected.stdout.starts_with(&found.stdout) {
        None
    } else if found.status != expected.status {
        Some(Difference::Status(found.status))
    } else if found.stdout != expected.stdout {
        Some(Difference::Output)
    } else {
        (found.stderr != expected.stderr).then_some(Difference::Errors)
    }
}

fn describe(generate: Generator, seed: u64, flags: &[String], symptom: Difference) -> String {
    let outcomes = |program: &Program| {
        let trial = Trial::new(program);
        (trial.interpreted(), trial.compiled(flags))
    };
    let program = shrink(generate(seed), |program| {
        let (expected, found) = outcomes(program);
        difference(&expected, &found, flags) == Some(symptom)
    });
    let (expected, found) = outcomes(&program);
    let show = |done: Finished| format!("status {}, output {:.400?}\n{}", done.status, done.text(), done.stderr);
    format!(
        "seed {seed} with {}, on input \"{}\":\n{program}interpreted: {}compiled: {}",
        flags.join(" "),
        program.input().escape_ascii(),
        show(expected),
        show(found)
    )
}

#[test]
fn compiled_code_agrees_with_the_interpreter() {
    compare(generate, |_| None, QUICK_SEEDS);
}

/// Every way shares one translation. So these programs check themselves, or have an original in the book's dialect.
#[test]
fn extended_programs_agree() {
    compare(generate_extended, original, QUICK_EXTENDED_SEEDS);
}

fn compare(generate: Generator, original: fn(u64) -> Option<Program>, quick_seeds: u64) {
    if !have(&["timeout"]) {
        return;
    }
    let mut ways = ways();
    let count = if std::env::var("TIGERC_WAYS").is_ok_and(|ways| ways == "all") {
        ways.retain(|way| way.iter().any(|flag| flag == "--verify"));
        ways.sort();
        ways.dedup();
        ways.len()
    } else {
        setting("TIGERC_WAYS", QUICK_WAYS)
    };
    // A stride near the golden section spreads even a few seeds evenly over the list, and in time visits all of it.
    let stride = (ways.len() * 618 / 1000..).find(|&stride| are_coprime(stride, ways.len())).unwrap();
    let passes = common::passes();
    let check = |seed: u64| {
        let trial = Trial::new(&generate(seed));
        let expected = trial.interpreted();
        let is_refused = expected.stderr.contains("error") && expected.status != 120;
        let is_stopped = expected.stderr.contains("stopped") || !matches!(expected.status, 0..100 | 120);
        assert!(!is_refused && !is_stopped, "seed {seed}: status {}\n{}", expected.status, expected.stderr);
        if let Some(plain) = original(seed).map(|program| Trial::new(&program).interpreted()) {
            assert_eq!(
                (expected.status, expected.text()),
                (plain.status, plain.text()),
                "seed {seed} and its original"
            );
        }
        let pass = &passes[seed as usize % passes.len()];
        (0..count).find_map(|step| {
            let way = &ways[(seed as usize % ways.len() * count + step) * stride % ways.len()];
            let flags: Vec<_> =
                way.iter().map(|flag| flag.replace("{seed}", &seed.to_string()).replace("{pass}", pass)).collect();
            let symptom = difference(&expected, &trial.compiled(&flags), &flags)?;
            // A long run shows each failure as it is found; the test harness would hold back `eprintln!`.
            let _ = writeln!(std::io::stderr(), "seed {seed}, {}: {symptom:?}", flags.join(" "));
            Some((seed, flags, symptom))
        })
    };
    let failures: Vec<_> = seeds(quick_seeds).into_par_iter().filter_map(check).collect();
    let shrunk = failures.iter().take(setting("TIGERC_SHRUNK", MOST_SHRUNK));
    let shrunk: Vec<_> = shrunk.map(|(seed, flags, symptom)| describe(generate, *seed, flags, *symptom)).collect();
    assert!(failures.is_empty(), "{} programs differ\n{}", failures.len(), shrunk.join("\n"));
}

fn are_coprime(a: usize, b: usize) -> bool {
    if b == 0 { a == 1 } else { are_coprime(b, a % b) }
}

/// The interpreter shares translation and the library with compiled code. The reference shares nothing.
#[test]
fn the_interpreter_agrees_with_the_reference_translator() {
    if !have(&["timeout", "python3", "gcc"]) {
        return;
    }
    seeds(QUICK_SEEDS).into_par_iter().filter(|seed| seed % REFERENCE_SHARE == 0).for_each(|seed| {
        let outcomes = |program: &Program| {
            let trial = Trial::new(program);
            [trial.interpreted(), trial.run(project("benches/reference/run"), &[])]
                .map(|done| (done.status, done.stdout))
        };
        let differs = |program: &Program| matches!(outcomes(program), [ours, theirs] if ours != theirs);
        assert!(!differs(&generate(seed)), "seed {seed}:\n{}", shrink(generate(seed), differs));
    });
}

#[test]
fn the_command_writes_the_program_and_input_of_its_seed() {
    let scratch = Scratch::new();
    let printed = scratch.tigerc(&["generate", "--seed", "7", "--input", "input"]).success();
    assert_eq!(printed, generate(7).to_string());
    assert_ne!(printed, generate(8).to_string());
    assert_eq!(std::fs::read(scratch.path("input")).unwrap(), generate(7).input());
    assert_eq!(scratch.tigerc(&["generate", "--seed", "7", "--input", "-"]).status, 64);
    let extended = scratch.tigerc(&["generate", "--seed", "7", "--dialect", "extended"]).success();
    assert_eq!(extended, generate_extended(7).to_string());
    assert_eq!(scratch.tigerc(&["generate", "--seed", "7", "--dialect", "epita"]).status, 64);
}

#[test]
fn shrinking_keeps_the_symptom_and_little_else() {
    let symptom = |program: &Program| program.to_string().contains("break");
    let (mut before, mut after) = (0, 0);
    for program in (0..).map(generate).filter(symptom).take(10) {
        before += program.to_string().len();
        let shrunk = shrink(program, symptom).to_string();
        after += shrunk.len();
        assert!(shrunk.contains("break"), "{shrunk}");
        assert_eq!(Scratch::new().write("shrunk.tig", &shrunk).tigerc(&["check", "shrunk.tig"]).status, 0, "{shrunk}");
    }
    assert!(after * 3 < before, "{before} bytes became {after}");
}
