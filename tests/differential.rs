//! Runs generated programs on the IR interpreter and compiled, and shrinks any on which they disagree.
//!
//! | variable | meaning |
//! |---|---|
//! | `TIGERC_FIRST_SEED` | the first seed; 0 unless set |
//! | `TIGERC_SEEDS` | how many programs |
//! | `TIGERC_WAYS` | how many combinations of level, target and memory each is compiled for, or `all` |
//!
//! The long run is `TIGERC_SEEDS=10000 cargo test --release --test differential compiled`.

mod common;
#[path = "../src/generate/mod.rs"]
mod generate;

use std::fs::File;
use std::io::Read;
use std::process::{Command, Stdio};

use common::{Finished, Scratch, TIGERC, can_run, have, project, targets};
use generate::{Program, generate, shrink};
use rayon::prelude::*;

const QUICK_SEEDS: u64 = 60;
const QUICK_WAYS: usize = 3;
/// The reference translator runs one program in so many.
const REFERENCE_SHARE: u64 = 25;
/// Shrinking takes many runs, and later failures are often the same fault.
const MOST_SHRUNK: usize = 3;
/// Wrong code may loop, and print as it does.
const SECONDS: &str = "60";
const MOST_OUTPUT: u64 = 4 << 20;

/// The optimiser has most of the code, so its level comes up twice.
const LEVELS: [&str; 4] = ["-O2", "-O0", "-O2", "-O1"];
/// The small heap collects often, and unlike the stress mode with a full nursery.
const MEMORIES: [&[&str]; 3] = [&[], &["--gc-stress"], &["--heap", "256K"]];

fn setting<T: std::str::FromStr>(name: &str, default: T) -> T {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

fn seeds() -> Vec<u64> {
    (setting("TIGERC_FIRST_SEED", 0)..).take(setting("TIGERC_SEEDS", QUICK_SEEDS) as usize).collect()
}

/// A program and its input, as files.
struct Trial(Scratch);

impl Trial {
    fn new(program: &Program) -> Self {
        let scratch = Scratch::new();
        scratch.write("case.tig", program.to_string()).write("input", program.input());
        Self(scratch)
    }

    fn run(&self, program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> Finished {
        let mut command: Command = self.0.command("timeout");
        command.arg(SECONDS).arg(program).args(arguments).arg("case.tig").stdout(Stdio::piped());
        command.stdin(File::open(self.0.path("input")).unwrap()).stderr(File::create(self.0.path("errors")).unwrap());
        let mut child = command.spawn().unwrap();
        let mut stdout = Vec::new();
        child.stdout.take().unwrap().take(MOST_OUTPUT).read_to_end(&mut stdout).unwrap();
        let status = child.wait().unwrap().code().unwrap_or(-1);
        let stderr = String::from_utf8_lossy(&std::fs::read(self.0.path("errors")).unwrap()).into_owned();
        Finished { status, stdout, stderr }
    }

    fn interpreted(&self) -> Finished {
        self.run(TIGERC, &["run", "--interpret"])
    }

    fn compiled(&self, flags: &[&str]) -> Finished {
        self.run(TIGERC, &[&["run", "--verify", "-j1"], flags].concat())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Difference {
    Status(i32),
    Output,
    /// The generator lets at most one check fail, so the report has no freedom.
    Errors,
}

fn difference(expected: &Finished, found: &Finished, flags: &[&str]) -> Option<Difference> {
    let ran_out = flags.contains(&"--heap") && found.status == 120 && found.stderr.contains("out of memory");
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

fn describe(seed: u64, flags: &[&str], symptom: Difference) -> String {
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
    if !have(&["timeout"]) {
        return;
    }
    let targets: Vec<_> = targets().into_iter().filter(|target| can_run(target)).collect();
    let settings = MEMORIES.iter().flat_map(|memory| targets.iter().map(move |target| (memory, target.as_str())));
    let ways: Vec<_> = settings
        .flat_map(|(memory, target)| LEVELS.map(|level| [&[level, "--target", target], *memory].concat()))
        .collect();
    let is_all = std::env::var("TIGERC_WAYS").is_ok_and(|ways| ways == "all");
    let count = if is_all { ways.len() } else { setting("TIGERC_WAYS", QUICK_WAYS) };
    let check = |seed: u64| {
        let trial = Trial::new(&generate(seed));
        let expected = trial.interpreted();
        assert!(expected.status < 100 || expected.status == 120, "seed {seed}: {}", expected.stderr);
        assert!(!expected.stderr.contains("stopped"), "seed {seed}: {}", expected.stderr);
        // Each step moves to the next level and the next target, and a seed starts where the last one stopped.
        let stride = (LEVELS.len() + 1..).find(|&stride| are_coprime(stride, ways.len())).unwrap();
        let chosen = (0..count).map(|step| &ways[(seed as usize % ways.len() * count + step) * stride % ways.len()]);
        chosen.into_iter().find_map(|flags| Some((seed, flags, difference(&expected, &trial.compiled(flags), flags)?)))
    };
    let failures: Vec<_> = seeds().into_par_iter().filter_map(check).collect();
    let list = failures.iter().map(|(seed, flags, symptom)| format!("seed {seed}, {}: {symptom:?}", flags.join(" ")));
    let shrunk = failures.iter().take(MOST_SHRUNK).map(|&(seed, flags, symptom)| describe(seed, flags, symptom));
    assert!(failures.is_empty(), "{}", list.chain(shrunk).collect::<Vec<_>>().join("\n"));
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
    seeds().into_par_iter().filter(|seed| seed % REFERENCE_SHARE == 0).for_each(|seed| {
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
}

#[test]
fn shrinking_keeps_the_symptom_and_little_else() {
    let symptom = |program: &Program| program.to_string().contains("break");
    for program in (0..).map(generate).filter(symptom).take(5) {
        let before = program.to_string();
        let after = shrink(program, symptom).to_string();
        assert!(after.contains("break") && after.contains(" do "), "{after}");
        assert!(after.len() * 4 < before.len(), "{after}");
    }
}
