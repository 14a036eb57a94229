//! The files of `tests/released`, which users have copies of, go on working.
//!
//! These tests ask for what a user relies on, and not for any particular code.

mod common;

use std::path::Path;

use common::{Finished, Scratch, can_run, have, project};
use rayon::prelude::*;

const OUTPUT: &str = include_str!("released/program.out");
/// How often the loops of the small programs turn.
const TURNS: u64 = 1000;

fn released(name: &str) -> String {
    project("tests/released").join(name).to_str().unwrap().to_owned()
}

fn files(folder: &str, extensions: &[&str]) -> Vec<String> {
    let paths = std::fs::read_dir(released(folder)).unwrap().map(|entry| entry.unwrap().path());
    let wanted = paths.filter(|path| path.extension().is_some_and(|its| extensions.iter().any(|&one| its == one)));
    let files: Vec<_> = wanted.map(|path| path.to_str().unwrap().to_owned()).collect();
    assert!(!files.is_empty(), "{folder} has no such files");
    files
}

/// Runs tigerc beside `program.tig`.
fn tigerc(arguments: &[&str]) -> Finished {
    Scratch::new().write("program.tig", include_str!("released/program.tig")).tigerc(arguments)
}

#[track_caller]
fn assert_runs(flags: &[&str]) {
    let done = tigerc(&[&["run", "program.tig", "--verify", "--gc-stress"], flags].concat());
    assert_eq!((done.status, done.text().as_str()), (0, OUTPUT), "with {flags:?}\n{}", done.stderr);
}

fn rows(done: Finished) -> Vec<String> {
    done.success().lines().skip(1).map(|line| line.replace('\t', " ")).collect()
}

#[test]
fn each_rule_file_replaces_the_shipped_one() {
    files("rules", &["dl", "rw"]).par_iter().for_each(|file| assert_runs(&["--rules", file]));
}

#[test]
fn all_rule_files_work_together() {
    let folder = released("rules");
    ["-O0", "-O1", "-O2"].par_iter().for_each(|level| assert_runs(&["--rules", &folder, level]));
    if can_run("aarch64") {
        assert_runs(&["--rules", &folder, "--target", "aarch64"]);
    }
    tigerc(&["rules", "check", &folder]).success();
    let checked = tigerc(&["check", "program.tig", "--rules", &folder]);
    assert!(checked.status == 0 && checked.stderr.contains("`unused`"), "{checked:?}");
}

#[test]
fn the_rule_files_serve_for_closures_and_classes() {
    for case in ["closures_share_variables", "methods_capture_their_scope"] {
        let program = common::project(&format!("tests/cases/{case}.tig"));
        let run = |level| tigerc(&["run", program.to_str().unwrap(), "--verify", level, "--rules", &released("rules")]);
        let expected = std::fs::read_to_string(program.with_extension("out")).unwrap();
        assert_eq!(run("-O2").success(), expected, "{case}");
        let plain = run("-O0");
        assert!(plain.text() == expected || plain.status == 1 && plain.stderr.contains("escapes.dl"), "{plain:?}");
    }
}

#[test]
fn each_target_and_pattern_file_runs_programs() {
    files("machines", &["toml"]).par_iter().for_each(|file| {
        let name = Path::new(file).file_stem().unwrap().to_str().unwrap();
        if name == "i386" {
            if cfg!(target_arch = "x86_64") && have(&["as", "ld", "qemu-i386"]) {
                assert_runs(&["--target", file]);
            }
        } else if can_run(name) {
            assert_runs(&["--target", file, "-O0"]);
            assert_runs(&["--target", file]);
            let patterns = released(&format!("machines/{}.pat", name.trim_end_matches("-linux")));
            assert_runs(&["--target", name, "--patterns", &patterns]);
        }
    });
    for patterns in ["machines/jouette.pat", "machines/jouette-split.pat"] {
        let cover = tigerc(&["target", "tile", "--patterns", &released(patterns), "(load (add fp 8))"]).success();
        assert!(cover.contains("LOAD"), "{cover}");
    }
}

/// One query copies every relation into one that is declared with the released columns.
#[test]
fn each_relation_can_be_queried_with_its_columns() {
    let copy = |signature: &str| {
        let (name, columns) = signature.trim_end_matches(')').split_once('(').unwrap();
        let variables: Vec<_> = (0..columns.matches(':').count()).map(|column| format!("x{column}")).collect();
        let atom = format!("{name}({})", variables.join(", "));
        format!(".decl old_{signature}\n.output old_{name}\nold_{atom} :- {atom}.\n")
    };
    let scratch = Scratch::new();
    scratch.write("all.dl", include_str!("released/relations.txt").lines().map(copy).collect::<String>());
    scratch.tigerc(&["query", &released("program.tig"), "--file", "all.dl"]).success();
}

#[test]
fn each_report_runs_as_a_query() {
    files("rules/reports", &["dl"]).par_iter().for_each(|file| {
        let found = rows(tigerc(&["query", "program.tig", "--file", file, "--format", "tsv", "-O0"]));
        assert!(!found.is_empty() || file.ends_with("spills.dl"), "{file} has no rows");
    });
}

#[test]
fn queries_have_their_answers() {
    let answer = |name: &str, level| {
        let file = released(&format!("queries/{name}.dl"));
        rows(tigerc(&["query", "program.tig", "--file", &file, "--format", "tsv", level]))
    };
    assert_eq!(
        answer("side-effects", "-O2"),
        ["add total program.tig:18:7 total := total + items.head", "swap swaps program.tig:27:87 swaps := swaps + 1"]
    );
    assert_eq!(answer("deepest", "-O1"), ["sort 2"]);
    assert_eq!(
        answer("optimised", "-O2").join(" "),
        "constant counter hoist known_below may_write movable needs_barrier needs_phi proved stays_local"
    );
}

#[test]
fn lints_warn_and_refuse() {
    let warned = tigerc(&["run", "program.tig", "--rules", &released("users/captured.dl")]);
    assert!(warned.stderr.contains("`swaps` belongs to another function"), "{warned:?}");
    assert_eq!(warned.success(), OUTPUT);
    let refused = tigerc(&["run", "program.tig", "--rules", &released("users/no-recursion.dl")]);
    assert!(refused.status == 1 && refused.stderr.contains("`range` can call itself"), "{refused:?}");
}

#[test]
fn sound_changes_keep_the_output() {
    let sound = ["ranges", "motion", "inlining", "all-escape", "keep-square", "all-leak", "volatile", "trust-indices"];
    sound.par_iter().for_each(|name| assert_runs(&["--rules", &released(&format!("users/{name}.dl"))]));
}

/// A small program in which `n` is [`TURNS`], unknown to the compiler.
struct Small(Scratch);

impl Small {
    fn new(declarations: &str, body: &str) -> Self {
        let prelude = "type ints = array of int type point = {x: int, y: int} type link = {next: link} var s := 0";
        let scratch = Scratch::new();
        let unknown = format!("var n := ord(getchar()) + {}", TURNS + 1);
        scratch.write("p.tig", format!("let {prelude} {unknown} {declarations} in {body}; printi(s) end"));
        Self(scratch)
    }

    /// What a command gives with the shipped rules, and with a user's file.
    fn without_and_with(&self, file: &str, command: &[&str]) -> [Finished; 2] {
        let file = released(&format!("users/{file}.dl"));
        [&[][..], &["--rules", &file]].map(|rules| self.0.tigerc(&[command, &["p.tig"], rules].concat()))
    }

    /// One of the simulator's counts, without the file and with it. The output is the same.
    fn counts(&self, file: &str, what: &str) -> [u64; 2] {
        let runs = self.without_and_with(file, &["run", "--stats"]);
        assert!(runs.iter().all(|run| run.status == 0 && run.stdout == runs[0].stdout), "{runs:?}");
        let count = |line: &str| line.strip_prefix(what)?.strip_prefix(": ")?.parse().ok();
        runs.map(|run| run.stderr.lines().find_map(count).unwrap())
    }

    #[track_caller]
    fn assert_each_turn_has_more(&self, file: &str, what: &str) {
        let [without, with] = self.counts(file, what);
        assert!(with > without + TURNS / 2, "{what}: {without} without {file}, and {with} with it");
    }

    fn has_bounds_checks(&self, file: &str) -> [bool; 2] {
        self.without_and_with(file, &["report", "checks"]).map(|report| report.success().contains("bounds"))
    }
}

#[test]
fn an_edited_ranges_file_keeps_a_check() {
    let program = Small::new("var a := ints[n] of 1", "for i := 0 to n - 1 do s := s + a[i]");
    assert_eq!(program.has_bounds_checks("ranges"), [false, true]);
}

/// The relations of the released `ranges.dl` live in `rules/released/`, whose pass then runs in place of ours.
#[test]
fn a_copy_of_a_released_file_takes_the_place_of_its_stand_in() {
    let program = Small::new("var a := ints[n] of 1", "for i := 0 to n - 1 do s := s + a[i]");
    let rules = include_str!("released/rules/ranges.dl");
    let doubting = rules.replace("\nproved(q) :- ", "\nproved(q) :- q != q, ");
    assert_ne!(doubting, rules);
    for (text, proves) in [(rules, true), (&doubting, false)] {
        let scratch = program.0.write("ranges.dl", text);
        let run = |command: &[&str]| scratch.tigerc(&[command, &["--rules", "ranges.dl"]].concat()).success();
        assert_eq!(run(&["report", "checks", "p.tig"]).contains("bounds"), !proves);
        assert_eq!(run(&["report", "edits", "p.tig"]).contains("rules/released/ranges_by_points.dl:"), proves);
        assert_eq!(run(&["why", "p.tig", "proved(_)"]).contains("\n  by ranges.dl:"), proves);
    }
}

#[test]
fn a_rule_for_proved_removes_a_check() {
    let program = Small::new("var a := ints[n] of 1", "for i := 0 to n - 1 do s := s + a[a[i]]");
    assert_eq!(program.has_bounds_checks("trust-indices"), [true, false]);
}

#[test]
fn an_edited_motion_file_or_a_rule_for_varies_keeps_a_load_in_its_loop() {
    let program = Small::new("var a := ints[n] of 3", "for i := 1 to n do s := s * a[n / 2] + i + ord(getchar())");
    program.assert_each_turn_has_more("motion", "loads");
    program.assert_each_turn_has_more("volatile", "loads");
}

#[test]
fn an_edited_inlining_file_or_a_rule_for_never_inline_keeps_a_call() {
    let program = Small::new("function square(x: int): int = x * x", "for i := 1 to n do s := s + square(i)");
    program.assert_each_turn_has_more("inlining", "calls");
    program.assert_each_turn_has_more("keep-square", "calls");
}

#[test]
fn a_rule_for_escapes_keeps_a_variable_in_memory() {
    Small::new("", "for i := 1 to n do s := s * 3 + i").assert_each_turn_has_more("all-escape", "stores");
}

#[test]
fn a_rule_for_leaks_keeps_a_record_in_memory() {
    let program = Small::new("var p := point{x = 0, y = n}", "for i := 1 to n do p.x := p.x * 3 + p.y; s := p.x");
    program.assert_each_turn_has_more("all-leak", "stores");
}

#[test]
fn a_rule_for_needs_no_barrier_removes_a_barrier() {
    let program = Small::new(
        "type links = array of link var a := links[n] of nil var p := link{next = nil}",
        "for i := 0 to n - 1 do a[i] := p; s := a[n / 2] = p",
    );
    let [without, with] = program.counts("no-barriers", "instructions");
    assert!(without > with + TURNS, "{without} instructions without the file, and {with} with it");
    let [sound, unsound] = program.without_and_with("no-barriers", &["run", "--verify"]);
    assert!(sound.status == 0 && unsound.status == 1 && unsound.stderr.contains("barrier"), "{unsound:?}");
}

/// Deriving less is always safe, so no other pass may rely on motion.
#[test]
fn a_motion_file_that_hoists_nothing_keeps_the_output() {
    let rules = include_str!("released/rules/motion.dl");
    let idle = rules.replace("hoist(t, h) :- invariant(t, _),", "hoist(t, h) :- invariant(t, _), t != t,");
    assert_ne!(idle, rules);
    let life = project("examples/life.tig");
    let done = Scratch::new().write("motion.dl", idle).tigerc(&["run", life.to_str().unwrap(), "--rules", "motion.dl"]);
    assert_eq!(done.success(), include_str!("../examples/life.out"));
}
