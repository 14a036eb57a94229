//! `tigerc bisect` and `tigerc rules check`, on passes that are wrong on purpose.

mod common;

use common::{Finished, Scratch, TIGERC, can_run, finish, project, tigerc};

const SHIFT: &str = ".pass halve before division
replace(t, `(sar x 1)`) :- this_function(f), !runtime_function(f), computes(t, `(div x 2)`).";
const UNCHECKED: &str = ".pass trust before ranges
decide(c, 1) :- this_function(f), !runtime_function(f), check(c, \"bounds\").";
const FORGETFUL: &str = ".pass forget before tail_recursion
delete(t) :- this_function(f), !runtime_function(f), store(t, _, _, _, _).";
const ENDLESS: &str = ".pass stay before tail_recursion
decide(t, 1) :- this_function(f), !runtime_function(f), block_exit(b, t, _), branches_on(b, _, _, _), operation(t, \"lt\", _, _).";
/// It is harmless until a shipped pass believes it.
const LIAR: &str = ".pass lie before ranges
insert_after(x, `(assume (ge x 0))`) :- this_function(f), !runtime_function(f), computes(_, `(div x 2)`).";

/// Only the division on line 4 has a negative dividend, and only if the input starts with a small letter.
const HALVES: &str = "\
let var n := ord(getchar())
in printi(n / 2); print(\"\\n\");
   printi((n + 7) / 2); print(\"\\n\");
   printi((90 - n) / 2); print(\"\\n\");
   printi((n + 9) / 2); print(\"\\n\")
end";

fn bisect(program: &str, pass: &str, input: &str, options: &[&str]) -> Finished {
    let scratch = Scratch::new();
    scratch.write("p.tig", program).write("mine.dl", pass);
    finish(scratch.command(TIGERC).args(["bisect", "p.tig", "--rules", "mine.dl"]).args(options), input.as_bytes())
}

fn check(pass: &str, options: &[&str]) -> Finished {
    let scratch = Scratch::new();
    scratch.write("mine.dl", pass).write("halves.tig", HALVES).write("halves.in", "a");
    scratch.tigerc(&[&["rules", "check", "mine.dl"], options].concat())
}

#[track_caller]
fn assert_says(done: &Finished, status: i32, parts: &[&str]) {
    let said = done.text() + &done.stderr;
    assert_eq!(done.status, status, "{said}");
    parts.iter().for_each(|part| assert!(said.contains(part), "`{part}` is not in:\n{said}"));
}

#[test]
fn bisect_finds_the_one_bad_edit_among_harmless_ones() {
    for target in ["mips", "x86_64"].into_iter().filter(|target| can_run(target)) {
        let parts =
            ["pass  halve", "p.tig:4:", "rule  mine.dl:2", "runtime_function(", "line 3", r#""-3\n""#, r#""-4\n""#];
        assert_says(&bisect(HALVES, SHIFT, "a", &["--target", target]), 10, &parts);
    }
}

#[test]
fn bisect_says_when_nothing_differs() {
    assert_says(&bisect(HALVES, SHIFT, "A", &[]), 0, &["nothing differs"]);
    assert_says(&bisect(HALVES, SHIFT, "a", &["--disable", "halve"]), 0, &["nothing differs"]);
}

#[test]
fn bisect_leaves_a_users_pass_out_of_the_reference_even_at_level_0() {
    assert_says(&bisect(HALVES, SHIFT, "a", &["-O0"]), 10, &["pass  halve", "p.tig:4:"]);
}

#[test]
fn bisect_finds_a_lost_check_and_a_lost_store() {
    let program = "let type row = array of int var a := row[3] of 0\nin a[1] := 5;\nprinti(a[ord(getchar())]) end";
    assert_says(&bisect(program, UNCHECKED, "\x03", &[]), 10, &["p.tig:3:", "status 120", "status 0"]);
    assert_says(&bisect(program, FORGETFUL, "\x01", &[]), 10, &["p.tig:2:", "delete", "\"5\"", "\"0\""]);
}

#[test]
fn bisect_survives_a_loop_a_flood_and_a_crash() {
    let looping = |body: &str| format!("let var i := ord(getchar()) in while i < 99 do ({body}; i := i + 1) end");
    let wild = "let type row = array of int var a := row[3] of 0 in printi(a[ord(getchar()) * 1000000]) end";
    for target in ["mips", "x86_64"].into_iter().filter(|target| can_run(target)) {
        let options = ["--target", target, "-O0", "--heap", "1M"];
        assert_says(&bisect(&looping("()"), ENDLESS, "a", &options), 10, &["pass  stay", "still running"]);
        assert_says(&bisect(&looping("printi(i)"), ENDLESS, "a", &options), 10, &["writing too much"]);
        assert_says(&bisect(wild, UNCHECKED, "a", &options), 10, &["crashes"]);
    }
}

#[test]
fn bisect_gives_up_on_a_program_that_never_ends() {
    assert_says(&bisect("while 1 do ()", "", "", &["--timeout", "1"]), 1, &["nothing to compare with", "--timeout"]);
}

#[test]
fn bisect_blames_no_pass_for_a_wrong_pattern() {
    // Only optimised code keeps a variable that is never assigned as a constant.
    let program = "let var k := 1234 in printi(ord(getchar()) + k) end";
    let wrong = "reg ← (add x:reg 1234) cost 0 \"move {out}, {x}\"\n";
    let scratch = Scratch::new();
    let patterns = std::fs::read_to_string(project("patterns/mips.pat")).unwrap() + wrong;
    scratch.write("p.tig", program).write("wrong.pat", patterns);
    assert_says(
        &scratch.tigerc(&["bisect", "p.tig", "--patterns", "wrong.pat"]),
        11,
        &["even with no edits", "\"1233\""],
    );
}

#[test]
fn check_shrinks_a_program_that_a_wrong_pass_breaks() {
    for (pass, name) in [(SHIFT, "halve"), (UNCHECKED, "trust"), (FORGETFUL, "forget")] {
        let done = check(pass, &[]);
        assert_says(
            &done,
            1,
            &["shrunk from seed-", &format!("pass  {name}"), "shrunk.tig:", "mine.dl:2", "runtime_function("],
        );
        let lines = done.text().split("\n\n").nth(1).unwrap().lines().count();
        assert!(lines < 25 && !done.text().contains("ok:"), "{}", done.text());
    }
}

#[test]
fn check_reports_the_same_on_any_number_of_threads() {
    assert_eq!(check(FORGETFUL, &["-j", "1"]), check(FORGETFUL, &["-j", "3"]));
}

#[test]
fn check_blames_the_pass_that_lied_and_bisect_the_one_that_believed() {
    assert_says(&check(LIAR, &["--seeds", "0", "--program", "halves.tig"]), 1, &["pass  lie", "halves.tig:4:"]);
    let done = bisect(HALVES, LIAR, "a", &[]);
    assert_says(&done, 10, &["p.tig:4:"]);
    assert!(!done.text().contains("pass  lie"));
}

#[test]
fn check_counts_the_edits_of_a_right_pass_and_warns_of_none() {
    // Two of the four divisions have become `divu` by then.
    let right = ".pass twice before division
        replace(t, `(div (add x 0) 2)`) :- this_function(f), !runtime_function(f), computes(t, `(div x 2)`).";
    let done = check(right, &["--seeds", "0", "--program", "halves.tig"]);
    assert_says(&done, 0, &["pass `twice` made 2 edits in 1 of 1 program,"]);
    assert!(done.text().lines().last().unwrap().starts_with("ok: ") && done.stderr.is_empty());
    let idle = ".pass idle after constants\ndelete(t) :- named_call(t, \"no such function\", _).";
    assert_says(&check(idle, &["--seeds", "3"]), 0, &["`idle` made no edits in 3 programs", "ok: "]);
}

#[test]
fn check_reports_a_pass_that_is_meant_to_change_behaviour() {
    let trace = include_str!("../examples/passes/trace.dl");
    assert_says(&check(trace, &["--seeds", "1"]), 1, &["pass  trace", "-> main", "meant to change what programs do"]);
    let unrun = check(trace, &["--seeds", "0"]);
    assert!(unrun.stderr.is_empty() && unrun.success().starts_with("ok: "));
}

#[test]
fn check_accepts_the_examples_that_keep_behaviour() {
    for name in ["sizes", "parity"] {
        let (pass, program) = (format!("examples/passes/{name}.dl"), "examples/passes/lengths.tig");
        let done = tigerc(&["rules", "check", &pass, "--program", program, "--seeds", "8"]);
        assert_says(&done, 0, &[&format!("pass `{name}` made "), "of 9 programs, and changed the behaviour of none"]);
    }
}

#[test]
fn check_ends_on_a_pass_that_makes_programs_loop() {
    let spin = ".pass spin after rotation
        decide(t, 1) :- this_function(f), !runtime_function(f), branches_on(b, t, yes, _), yes <= b.";
    assert_says(&check(spin, &["--seeds", "4"]), 1, &["pass  spin", "still running"]);
}

#[test]
fn check_runs_a_file_that_is_no_pass_only_on_request() {
    let unsound = ["rules", "check", "tests/released/users/trust-indices.dl"];
    assert!(tigerc(&unsound).success().starts_with("ok: "));
    let scratch = Scratch::new();
    scratch.write("trust.dl", include_str!("released/users/trust-indices.dl"));
    scratch.write("p.tig", "let type row = array of int var a := row[3] of 0 in printi(a[ord(getchar())]) end");
    let done =
        scratch.write("p.in", "\x03").tigerc(&["rules", "check", "trust.dl", "--program", "p.tig", "--seeds", "0"]);
    assert_says(&done, 1, &["pass  ranges", "p.tig:1:", "status 120"]);
}

#[test]
fn bad_programs_and_options_are_refused() {
    assert_says(&bisect("1 +", SHIFT, "", &[]), 3, &["p.tig:1:"]);
    assert_says(&bisect(HALVES, ".pass late after nothing", "", &[]), 1, &["mine.dl:1:"]);
    assert_says(&bisect(HALVES, SHIFT, "", &["--timeout", "0"]), 64, &["--timeout"]);
    assert_says(&check(SHIFT, &["--program", "absent.tig"]), 1, &["absent.tig"]);
}

#[test]
fn check_runs_only_the_exported_passes_that_were_changed() {
    let scratch = Scratch::new();
    scratch.tigerc(&["rules", "export", "all"]).success();
    let unchanged = scratch.tigerc(&["rules", "check", "all"]);
    assert!(unchanged.stderr.is_empty() && unchanged.success().starts_with("ok: "));
    scratch.write("all/tail_calls.dl", scratch.read("all/tail_calls.dl") + "\n// Changed.\n");
    let text = scratch.tigerc(&["rules", "check", "all", "--seeds", "4"]).success();
    assert!(text.starts_with("pass `tail_calls` made") && text.lines().count() == 2, "{text}");
}
