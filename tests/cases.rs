//! Runs each program of `tests/cases` and `examples`. Beside NAME.tig, NAME.in is its input, NAME.out its expected
//! output and NAME.status its expected exit status.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::{Finished, Scratch, TIGERC, can_run, finish, have, programs, targets};
use rayon::prelude::*;

const RUN_TIME_ERROR: i32 = 120;

fn beside(case: &Path, extension: &str) -> Vec<u8> {
    std::fs::read(case.with_extension(extension)).unwrap_or_default()
}

fn status(case: &Path) -> i32 {
    String::from_utf8(beside(case, "status")).unwrap().trim().parse().unwrap_or(0)
}

/// The cases that compile.
fn executable_cases() -> Vec<PathBuf> {
    let is_rejected = |case: &PathBuf| {
        (2..=5).contains(&status(case)) && finish(Command::new(TIGERC).arg("check").arg(case), b"").status != 0
    };
    [programs("tests/cases"), programs("examples")].concat().into_iter().filter(|case| !is_rejected(case)).collect()
}

fn expect_all(cases: &[PathBuf], what: &str, run: impl Fn(&Path) -> Finished + Sync) {
    let fault = |case: &PathBuf| {
        let done = run(case);
        let explained = done.status != RUN_TIME_ERROR || done.stderr.contains("runtime error");
        let right = done.status == status(case) && done.stdout == beside(case, "out") && explained;
        (!right).then(|| format!("{} ({what}): status {}\n{}{}", case.display(), done.status, done.text(), done.stderr))
    };
    let faults: Vec<_> = cases.par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn run_with(cases: &[PathBuf], flags: &[&str]) {
    expect_all(cases, &flags.join(" "), |case| {
        finish(Command::new(TIGERC).args(["run", "--verify"]).args(flags).arg(case), &beside(case, "in"))
    });
}

#[test]
fn every_level_on_the_simulator() {
    let cases = [programs("tests/cases"), programs("examples")].concat();
    ["-O0", "-O1", "-O2"].into_iter().for_each(|level| run_with(&cases, &[level]));
}

#[test]
fn every_target_with_a_collection_at_each_allocation() {
    let cases = executable_cases();
    targets()
        .iter()
        .filter(|target| can_run(target))
        .for_each(|target| run_with(&cases, &["--target", target, "--gc-stress"]));
}

#[test]
fn every_target_with_tiny_thresholds() {
    let cases = executable_cases();
    run_with(&cases, &["--tiny-thresholds", "-O0"]);
    run_with(&cases, &["--tiny-thresholds", "--gc-stress"]);
    targets()
        .iter()
        .filter(|target| can_run(target))
        .for_each(|target| run_with(&cases, &["--target", target, "--tiny-thresholds"]));
}

/// At `-O1` its choice is still a branch, with a delay slot.
#[test]
fn a_last_call_keeps_its_argument_from_the_delay_slots() {
    if can_run("mips-linux") {
        let case = common::project("tests/cases/last_call_reads_its_argument.tig");
        run_with(&[case], &["--target", "mips-linux", "-O1"]);
    }
}

/// Builds a program and runs it under SPIM, with the flags that its first comment gives.
fn under_spim(case: &Path, level: &str, input: &[u8]) -> (Finished, String) {
    const BANNER_LINES: usize = 5;
    let scratch = Scratch::new();
    let built = scratch.tigerc(&["build", level, "--verify", case.to_str().unwrap(), "-o", "case.s"]);
    assert_eq!(built.status, 0, "{}", built.stderr);
    let assembly = scratch.read("case.s");
    let command = assembly.lines().next().unwrap().strip_prefix("# Run with: ").unwrap();
    assert_eq!(built.stderr.contains(command), command != "spim -file FILE", "{}", built.stderr);
    let mut done = finish(scratch.command("spim").args(command.replace("FILE", "case.s").split(' ').skip(1)), input);
    done.stdout = done.stdout.splitn(BANNER_LINES + 1, |&byte| byte == b'\n').last().unwrap().to_vec();
    (done, assembly)
}

#[test]
fn the_same_under_spim() {
    if have(&["spim"]) {
        expect_all(&executable_cases(), "spim", |case| under_spim(case, "-O2", &beside(case, "in")).0);
    }
}

/// A loop whose body is far longer than a branch reaches, and what it prints.
fn long_function() -> (String, String) {
    const STEPS: i32 = 3000;
    let steps: String =
        (0..STEPS).map(|step| format!("a[{}] := a[{}] * 3 + x + {step};\n", step % 7, (step + 3) % 7)).collect();
    let source = format!(
        "let type ints = array of int var x := ord(getchar()) var a := ints[x + 8] of 1 in for i := 1 to 3 do if i <> 2 then ({steps} x := x + i); printi(a[0]) end"
    );
    let (mut a, mut x) = ([1_i32; 7], -1);
    for i in [1, 3] {
        (0..STEPS)
            .for_each(|step| a[step as usize % 7] = a[(step as usize + 3) % 7].wrapping_mul(3).wrapping_add(x + step));
        x += i;
    }
    (source, a[0].to_string())
}

/// A recursive function with so many captured variables that its frame passes 32 KiB, and what it prints.
fn large_frame() -> (String, String) {
    const VARIABLES: i32 = 8500;
    let declarations: String = (0..VARIABLES).map(|i| format!("var v{i} := n + {i}\n")).collect();
    let sum = (0..VARIABLES).map(|i| format!("v{i}")).collect::<Vec<_>>().join(" + ");
    let source = format!(
        "let function f(n: int): int = let {declarations} function all(): int = {sum} in (if n > 0 then f(n - 1) else all()) - all() * 2 end in printi(f(2)) end"
    );
    let all = |n| (0..VARIABLES).map(|i| n + i).sum::<i32>();
    (source, (all(0) - 2 * (all(0) + all(1) + all(2))).to_string())
}

/// A function whose last act before it leaves a frame of over 32 KiB is to load its result from there.
fn result_in_a_large_frame() -> (String, String) {
    let declarations: String = (0..8200).map(|i| format!("var v{i} := d\n")).collect();
    let updates: String = (0..8200).map(|i| format!("; v{i} := v{i} + k")).collect();
    let source = format!(
        "let function m(d: int): int = let {declarations} function u(k: int) = if k > 0 then (u(k - 1) {updates}) in u(3); v0 end
         in printi(m(ord(getchar()) + 37)) end"
    );
    (source, "42".into())
}

#[test]
fn far_branches_and_large_frames_everywhere() {
    for (source, expected) in [long_function(), large_frame(), result_in_a_large_frame()] {
        let scratch = Scratch::new();
        scratch.write("large.tig", source);
        for target in targets().iter().filter(|target| can_run(target)) {
            assert_eq!(
                scratch.tigerc(&["run", "large.tig", "--verify", "--target", target]).success(),
                expected,
                "{target}"
            );
        }
    }
}

#[test]
fn far_branches_and_large_frames_under_spim() {
    if !have(&["spim"]) {
        return;
    }
    let run = |(source, expected): (String, String)| {
        let scratch = Scratch::new();
        let (done, assembly) = under_spim(&scratch.write("large.tig", source).path("large.tig"), "-O2", b"");
        assert_eq!(done.success(), expected);
        assembly
    };
    let assembly = run(long_function());
    let body = assembly.split("\n\n").find(|part| part.starts_with("tiger.main:")).unwrap();
    assert!(
        body.lines().take_while(|line| !line.contains("fail_at")).count() > 8192,
        "a branch reaches across the body"
    );
    assert!(run(large_frame()).contains("addu $sp, $sp, $at"), "the frame fits a 16-bit offset");
}

#[test]
fn the_pieces_of_a_spilled_variable_share_a_slot() {
    const VARIABLES: usize = 120;
    let declarations: String = (0..VARIABLES).map(|i| format!("var v{i} := n + {i}\n")).collect();
    let updates: String = (0..VARIABLES).map(|i| format!("; v{i} := v{i} + v{}", (i + 1) % VARIABLES)).collect();
    let lines = |depth: usize| {
        let loops: String = (0..depth).map(|level| format!("for i{level} := 0 to n do ")).collect();
        let scratch = Scratch::new();
        scratch.write(
            "deep.tig",
            format!("let var n := ord(getchar()) + 1 {declarations} in {loops} (() {updates}); printi(v7) end"),
        );
        assert_eq!(scratch.tigerc(&["run", "deep.tig", "--verify", "-O1"]).success(), "15");
        scratch.tigerc(&["build", "-S", "-o", "-", "deep.tig", "-O1"]).success().lines().count()
    };
    // A copy of each variable into and out of each loop would take 480 lines a level.
    assert!(lines(12) < lines(2) + 10 * 60);
}

#[test]
fn a_hundred_megabytes_of_garbage_in_stock_spim() {
    let scratch = Scratch::new();
    let source = "let type ints = array of int var total := 0
                  in for i := 1 to 6200 do let var a := ints[4096] of i in total := total + a[4095] end;
                     printi(total) end";
    if have(&["spim"]) {
        let (done, assembly) = under_spim(&scratch.write("garbage.tig", source).path("garbage.tig"), "-O2", b"");
        assert!(assembly.starts_with("# Run with: spim -file FILE\n"));
        assert_eq!(done.success(), (6200 * 6201 / 2).to_string());
    }
}

#[test]
fn the_benchmarks_agree_with_the_interpreter_on_every_target() {
    let targets: Vec<_> = targets().into_iter().filter(|target| can_run(target)).collect();
    [programs("benches/programs"), programs("benches/more")].concat().par_iter().for_each(|program| {
        let source = std::fs::read_to_string(program).unwrap();
        let size = source.split("small: ").nth(1).unwrap().split(' ').next().unwrap();
        let run = |flags: &[&str]| {
            finish(Command::new(TIGERC).arg("run").args(flags).arg(program), size.as_bytes()).success()
        };
        let expected = run(&["--interpret"]);
        for target in &targets {
            assert_eq!(run(&["--verify", "--target", target]), expected, "{} on {target}", program.display());
        }
    });
}
