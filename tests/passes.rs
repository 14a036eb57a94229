//! Writing, placing and disabling passes, and what is done about one that is wrong.

mod common;

use common::{Scratch, passes, programs, project, tigerc};
use rayon::prelude::*;

const LENGTHS: &str = "examples/passes/lengths.tig";

fn with_example(name: &str, arguments: &[&str]) -> String {
    let pass = format!("examples/passes/{name}.dl");
    assert!(std::fs::read_to_string(project(&pass)).unwrap().lines().count() < 25);
    let done = tigerc(&[arguments, &[LENGTHS, "--rules", &pass]].concat());
    assert_eq!(done.stderr, "");
    done.success()
}

fn count(text: &str, part: &str) -> usize {
    text.matches(part).count()
}

#[test]
fn the_sizes_example_measures_without_joining() {
    assert_eq!(count(&tigerc(&["dump", "opt", LENGTHS]).success(), "concat("), 2);
    assert_eq!(count(&with_example("sizes", &["dump", "opt"]), "concat("), 1);
    assert_eq!(with_example("sizes", &["run"]), "12\n");
}

#[test]
fn a_tree_names_the_librarys_function_and_not_one_that_hides_it() {
    let program = "let function concat(a: string, b: string): string = if a = b then a else concat(b, b)
        in printi(size(concat(getchar(), \"abc\"))); printi(size(concat(\"x\", \"yz\"))) end";
    let sizes = std::fs::read_to_string(project("examples/passes/sizes.dl")).unwrap();
    assert_eq!(run(&sizes, program, &["run", "--disable", "inlining"]).success(), "32");
}

#[test]
fn the_parity_example_decides_a_branch() {
    assert_eq!(count(&tigerc(&["dump", "opt", LENGTHS]).success(), "seven"), 1);
    assert_eq!(count(&with_example("parity", &["dump", "opt"]), "seven"), 0);
    assert_eq!(with_example("parity", &["run"]), "12\n");
}

#[test]
fn the_trace_example_reports_each_entry_at_every_level() {
    for level in ["-O0", "-O1", "-O2"] {
        assert_eq!(with_example("trace", &["run", "--verify", level]), "-> main\n-> width\n12\n");
    }
}

#[test]
fn an_inserted_call_reaches_a_function_that_the_program_never_calls() {
    let scratch = Scratch::new();
    scratch.write("p.tig", "exit(3)");
    let done = scratch.tigerc(&["run", "p.tig", "--rules", project("examples/passes/trace.dl").to_str().unwrap()]);
    assert_eq!((done.text().as_str(), done.status), ("-> main\n", 3));
}

#[test]
fn programs_are_right_with_any_one_pass_disabled() {
    passes().par_iter().for_each(|pass| {
        for program in programs("examples").iter().filter(|program| !program.with_extension("in").exists()) {
            let printed = tigerc(&["run", program.to_str().unwrap(), "--verify", "--disable", pass]).success();
            assert_eq!(printed, std::fs::read_to_string(program.with_extension("out")).unwrap(), "without {pass}");
        }
    });
}

/// Runs a program with one file of rules.
fn run(rules: &str, program: &str, arguments: &[&str]) -> common::Finished {
    let scratch = Scratch::new();
    scratch.write("mine.dl", rules).write("p.tig", program);
    scratch.tigerc(&[arguments, &["p.tig", "--rules", "mine.dl"]].concat())
}

#[test]
fn a_pass_can_be_seen_alone_disabled_and_moved() {
    let scratch = Scratch::new();
    scratch.write("p.tig", "printi(ord(getchar()) / 8)");
    let divisions =
        |arguments: &[&str]| count(&scratch.tigerc(&[&["dump"], arguments, &["p.tig"]].concat()).success(), "(div ");
    assert_eq!([divisions(&["--before", "division"]), divisions(&["--after", "division"])], [1, 0]);
    assert_eq!([divisions(&["opt"]), divisions(&["opt", "--disable", "ranges,division"])], [0, 1]);
    scratch.write("order.toml", "version = 1\npasses = [{ name = \"division\" }, { name = \"inlining\", rounds = 3 }]");
    assert_eq!(divisions(&["--before", "inlining", "--pipeline", "order.toml"]), 0);
    let listed = scratch.tigerc(&["passes", "--format", "tsv", "--pipeline", "order.toml"]).success();
    assert_eq!(listed, "division\t1\trules/optimise/division.dl\ninlining\t1\trules/optimise/inlining.dl\n");
}

#[test]
fn the_passes_are_right_in_reverse_order() {
    let scratch = Scratch::new();
    let entries: String = passes().iter().rev().map(|name| format!("{{ name = \"{name}\", rounds = 2 }},\n")).collect();
    scratch.write("reverse.toml", format!("version = 1\npasses = [\n{entries}]"));
    for program in programs("examples").iter().filter(|program| !program.with_extension("in").exists()) {
        let printed =
            scratch.tigerc(&["run", program.to_str().unwrap(), "--verify", "--pipeline", "reverse.toml"]).success();
        assert_eq!(printed, std::fs::read_to_string(program.with_extension("out")).unwrap());
    }
}

#[test]
fn mistakes_in_names_and_places_are_located() {
    let refused = |done: common::Finished, status: i32, parts: &[&str]| {
        assert!(done.status == status && parts.iter().all(|part| done.stderr.contains(part)), "{done:?}");
    };
    refused(tigerc(&["run", LENGTHS, "--disable", "rangs"]), 64, &["no pass `rangs`", "`ranges`"]);
    refused(tigerc(&["dump", "--after", "motion.3", LENGTHS]), 64, &["no pass `motion.3`"]);
    refused(
        run(".pass mine after numberin\ndelete(t) :- phi(t, _).", "()", &["run"]),
        1,
        &["mine.dl:1:", "`numbering`"],
    );
    refused(run(".pass mine\ndelete(t) :- phi(t, _).", "()", &["run"]), 1, &["has no place", "mine.dl:1:"]);
    refused(
        run(".pass mine after motion\nreplace(t, `(ad t 1)`) :- phi(t, _).", "()", &["run"]),
        1,
        &["mine.dl:2:", "`add`"],
    );
    let scratch = Scratch::new();
    scratch.write("p.tig", "()").write("order.toml", "version = 1\npasses = [{ name = \"moton\" }]");
    refused(scratch.tigerc(&["run", "p.tig", "--pipeline", "order.toml"]), 1, &["order.toml:2:", "`motion`"]);
}

const GUARDED: &str = "let type r = {v: int} var p: r := if getchar() = \"\" then nil else r{v = 1}
    in for i := 1 to 3 do if ord(getchar()) > 0 then printi(p.v); print(\"ok\") end";

#[test]
fn an_edit_that_would_break_the_code_is_refused_by_name() {
    let refusals = [
        ("move(t, before) :- guarded_by(t, _), home(t, b), idom(b, before).", "the guard is not ready"),
        ("move(t, before) :- check(t, _), home(t, b), idom(b, before).", "would run where it did not"),
        ("replace(t, u) :- phi(t, _), load(u, _, _, _).", "not computed on every path"),
        ("replace(t, 7) :- new_record(t, _).", "wrong type"),
        ("delete(t) :- new_record(t, _).", "something that stays uses it"),
        ("insert(b, `(call \"print\" 1 2)`) :- entry_block(b).", "wrong number of arguments"),
    ];
    for (rule, reason) in refusals {
        let rule = rule.replace(" :- ", " :- this_function(f), main_function(f), ");
        let done = run(&format!(".pass mine before numbering\n{rule}"), GUARDED, &["run"]);
        assert!(done.stderr.contains(reason) && done.stderr.contains("mine.dl:2:"), "{rule}\n{}", done.stderr);
        assert_eq!(done.success(), "ok");
    }
}

/// The check of `a[i]` is proved by the loop's test, so the load would be wild after one turn.
#[test]
fn a_loop_is_not_cut_short_while_its_counter_is_read() {
    let rules = ".pass mine after ranges
        skip(b, to) :- this_function(f), main_function(f), branches_on(b, _, b, to).";
    let program = "let type ints = array of int var a := ints[1] of 7 var i := -2000000
        in while (i := i + 1; i <> 0) do (); printi(a[i]) end";
    let done = run(rules, program, &["run"]);
    assert!(done.stderr.contains("something that it skips stays"), "{}", done.stderr);
    assert_eq!(done.success(), "7");
}

#[test]
fn trees_build_remainders_and_selections() {
    let rules = ".pass mine after identities
        replace(t, `(select (lt x 0) (rem x 5) (rem 7 x))`) :- computes(t, `(mul x 1000)`).";
    let program = "for i := -7 to 3 do if i then printi((i + ord(getchar()) + 1) * 1000)";
    assert_eq!(run(rules, program, &["run"]).success(), "-2-10-4-3-2-1011");
}

#[test]
fn the_verifier_follows_a_users_pass_unasked() {
    let rules = ".pass mine after addresses
        move(t, b) :- this_function(f), main_function(f), operation(t, \"inside\", _, _), home(t, a), idom(a, b).
        move(t, b) :- this_function(f), main_function(f), operation(t, \"shl\", _, _), home(t, a), idom(a, b).";
    let program = "let type ints = array of int var a := ints[9] of 1 var i := ord(getchar()) + 2
        in if size(getchar()) = 0 then (print(concat(getchar(), \"ab\")); printi(a[i])) end";
    let done = run(rules, program, &["run"]);
    assert!(done.status == 1 && done.stderr.contains("after stage `mine`"), "{done:?}");
}

#[test]
fn a_pass_that_never_ends_is_skipped_with_a_warning() {
    let rules = ".pass mine after constants
        .decl n(k: number)
        n(0) :- this_function(f), main_function(f).
        n(k + 1) :- n(k).
        delete(t) :- n(-1), home(t, _).";
    let done = run(rules, "print(\"ok\")", &["run", "--timings"]);
    assert!(
        done.stderr.contains("pass `mine` was skipped") && done.stderr.contains("skipped: mine in `main`"),
        "{done:?}"
    );
    assert_eq!(done.success(), "ok");
}

/// Every whole pass that the manual shows, other than the examples, with a program that it changes.
#[test]
fn the_manuals_passes_work() {
    let page = std::fs::read_to_string(project("docs/passes.md")).unwrap();
    let pass = |name: &str| {
        page.split("```").find_map(|block| block.strip_prefix("prolog\n").filter(|it| it.contains(name))).unwrap()
    };
    for example in ["sizes", "parity", "trace"] {
        let text = std::fs::read_to_string(project(&format!("examples/passes/{example}.dl"))).unwrap();
        assert_eq!(pass(&format!(".pass {example} ")), text);
    }
    let cycle = "let type ints = array of int var n := ord(getchar()) + 4 var a := ints[n] of 5
        in for i := 0 to 9 do printi(a[i - i / n * n]) end";
    let checks =
        |point| count(&run(pass(".pass remainders "), cycle, &["dump", point, "remainders"]).success(), "check bounds");
    assert_eq!([checks("--before"), checks("--after")], [1, 0]);
    let once = "let function f(x: int) = printi(x) in f(1) end";
    let calls = |point| count(&run(pass(".pass only_call "), once, &["dump", point, "only_call"]).success(), "call f(");
    assert_eq!([calls("--before"), calls("--after")], [1, 0]);
}
