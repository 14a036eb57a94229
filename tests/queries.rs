//! Queries, proofs, reports, lints and the `rules` commands, as a user runs them.

mod common;

use std::collections::HashSet;
use std::process::Command;

use common::{Scratch, TIGERC, finish, programs, project, tigerc};

/// A folder with `text` as `t.tig`.
fn with(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.tig", text);
    scratch
}

/// The rows that a command prints, with spaces between cells.
#[track_caller]
fn rows(scratch: &Scratch, arguments: &[&str]) -> Vec<String> {
    let text = scratch.tigerc(&[arguments, &["--format", "tsv"]].concat()).success();
    text.lines().skip(1).map(|line| line.replace('\t', " ").replace("t.tig:", "")).collect()
}

#[track_caller]
fn query(scratch: &Scratch, goal: &str) -> Vec<String> {
    rows(scratch, &["query", "t.tig", goal])
}

#[track_caller]
fn refuses(scratch: &Scratch, arguments: &[&str], status: i32, message: &str) {
    let finished = scratch.tigerc(arguments);
    assert!(finished.status == status && finished.stderr.contains(message), "{finished:?}");
    assert!(finished.stdout.is_empty());
}

const LIST: &str = include_str!("../examples/rules/list.tig");

#[test]
fn the_page_of_relations_is_current() {
    let page = tigerc(&["rules", "list", "--format", "markdown"]).success();
    assert!(!page.contains("|  |"), "a relation has no `///` comment");
    if std::env::var_os("BLESS").is_some() {
        std::fs::write(project("docs/relations.md"), &page).unwrap();
    }
    let stored = std::fs::read_to_string(project("docs/relations.md")).unwrap();
    assert!(stored == page, "run `BLESS=1 cargo test --test queries`");
}

#[test]
fn things_with_one_name_stay_apart() {
    let scratch = with(
        "let var i := 1 function f(i: int) = print(chr(i))\n\
         in f(i); let function print(s: string) = printi(i) in print(\"\") end end",
    );
    assert_eq!(query(&scratch, "variable_name(v, \"i\")"), ["i@1:9", "i@1:27"]);
    assert_eq!(query(&scratch, "calls(f, g), function_name(g, \"print\")"), ["f print", "main print@2:23"]);
    assert_eq!(query(&scratch, "declared_in(\"i\", f)"), ["f", "main"]);
    assert_eq!(query(&scratch, "declared_in(\"i@1:27\", f)"), ["f"]);
    assert_eq!(query(&scratch, "calls(_f, g), _f = \"f\", g != \"chr\""), ["print"]);
    assert_eq!(query(&scratch, "n = count : { calls(\"main\", _) }"), ["2"]);
    assert_eq!(scratch.tigerc(&["query", "t.tig", "escapes(\"i@1:27\")"]).success(), "false\n");
}

#[test]
fn the_runtime_is_shown_only_when_asked_for() {
    let scratch = with(LIST);
    assert_eq!(query(&scratch, "function_name(_, name)"), ["add", "main", "print", "printi", "range"]);
    assert!(rows(&scratch, &["query", "t.tig", "reachable(f)", "--runtime"]).contains(&"runtime.refill".into()));
    refuses(&scratch, &["query", "t.tig", "reachable(\"refill\")"], 1, "--runtime");
}

#[test]
fn a_question_about_the_source_needs_no_target() {
    let scratch = with(LIST);
    for arguments in [&["query", "t.tig", "escapes(v)"][..], &["report", "liveness", "t.tig"], &["check", "t.tig"]] {
        scratch.tigerc(&[arguments, &["--target", "absent.toml"]].concat()).success();
    }
    refuses(&scratch, &["query", "t.tig", "instruction(i, _)", "--target", "absent.toml"], 1, "absent.toml");
}

#[test]
fn mistakes_in_questions_are_explained() {
    let scratch = with(LIST);
    refuses(&scratch, &["query", "t.tig", "escape(v)"], 1, "did you mean `escapes`?");
    refuses(&scratch, &["why", "t.tig", "escapes(\"totl\")"], 1, "did you mean `total`?");
    refuses(&scratch, &["why", "t.tig", "escapes(v), global(v)"], 1, "explains one fact");
    refuses(&scratch, &["query", "t.tig", "escapes(1)"], 1, "holds a `Variable`");
    refuses(&scratch, &["report", "spils", "t.tig"], 64, "gc-roots");
    scratch
        .write("none.dl", ".decl p()")
        .write("endless.dl", ".decl n(x: number) .output n n(0). n(x + y + 1) :- n(x), n(y).");
    refuses(&scratch, &["query", "t.tig", "--file", "none.dl"], 1, "has no `.output`");
    refuses(&scratch, &["query", "t.tig", "--file", "endless.dl"], 1, "limit of 50000000 rows");
    refuses(&with("1 + \"\""), &["query", "t.tig", "escapes(v)"], 5, "type error");
}

#[test]
fn a_file_may_have_several_outputs_and_its_own_names() {
    let scratch = with(LIST);
    let own = ".decl reaches(f: Function) reaches(f) :- calls(\"range\", f). .decl yes() yes(). .output reaches, yes";
    let text = scratch.write("q.dl", own).tigerc(&["query", "t.tig", "--file", "q.dl", "--format", "json"]).success();
    let expected = serde_json::json!({"reaches": [{"f": "range"}], "yes": true});
    assert_eq!(serde_json::from_str::<serde_json::Value>(&text).unwrap(), expected);
}

#[test]
fn text_stays_text_in_every_format() {
    let scratch = with(r#"(print("=1+1"); print("\"a,b\""); print("x\t\\\n\027[0m\255"); printi(-1))"#);
    let show = |goal, format| scratch.tigerc(&["query", "t.tig", goal, "--format", format]).success();
    let goal = "string_literal(_, s)";
    assert_eq!(show(goal, "tsv"), "s\n'\"a,b\"\n'=1+1\nx\\t\\\\\\n\\x1b[0m\\\\xff\n");
    assert_eq!(show(goal, "csv"), "s\n\"\"\"a,b\"\"\"\n'=1+1\n\"x\\t\\\n\\x1b[0m\\xff\"\n");
    let expected = serde_json::json!([{"s": "\"a,b\""}, {"s": "=1+1"}, {"s": "x\t\\\n\x1b[0m\\xff"}]);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&show(goal, "json")).unwrap(), expected);
    assert!(!show(goal, "table").contains(['\x1b', '\t']));
    assert_eq!(show("int_literal(_, k)", "csv"), "k\n-1\n");
}

#[test]
fn identifiers_join_only_where_they_mean_the_same() {
    let scratch = with(LIST);
    let at_o0 = |goal| rows(&scratch, &["query", "t.tig", goal, "-O0"]);
    assert_eq!(
        at_o0("loop_depth(_b, 1), statement_at(_s, _b, _), check_left(_s, _), statement_line(_s, line)"),
        ["11", "12"]
    );
    assert_eq!(
        at_o0("instruction_calls(_i, \"range\"), instruction_in(_i, f), instruction_line(_i, line)"),
        ["main 14", "range 7"]
    );
    assert_eq!(at_o0("live_out(_v, _), value_variable(_v, \"items\"), value_in(_v, f)"), ["add"]);
    assert!(query(&scratch, "edge(a, b), !block_successor(a, _)").is_empty());
    assert!(query(&scratch, "interferes(a, b), value_in(a, f), !value_in(b, f)").is_empty());
    let phis = query(&scratch, "needs_phi(_, t), temp_variable(t, \"items\")");
    assert!(phis.iter().any(|temp| temp.starts_with("add:items.")), "{phis:?}");
}

#[test]
fn every_relation_can_be_proved_or_explained() {
    let list = tigerc(&["rules", "list"]).success();
    let relations = list.lines().filter(|line| !line.ends_with("[edit]"));
    let signatures = relations.filter_map(|line| line.strip_prefix("  ")?.split_once(")  [")?.0.split_once('('));
    let atom =
        |(name, columns): (&str, &str)| format!("{name}({})", vec!["_"; columns.matches(':').count()].join(", "));
    let atoms: Vec<_> = signatures.map(atom).collect();
    assert!(atoms.len() > 100);
    std::thread::scope(|scope| {
        for half in atoms.chunks(atoms.len().div_ceil(2)) {
            scope.spawn(move || {
                for atom in half {
                    let proof = tigerc(&["why", "examples/words.tig", atom]).success();
                    assert!(proof.starts_with(atom.split('(').next().unwrap()), "{atom}: {proof}");
                }
            });
        }
    });
}

#[test]
fn a_proof_goes_on_through_earlier_groups() {
    let proof = with(LIST).tigerc(&["why", "t.tig", "segment(\"add:items\", _, _, 2147483647)", "-O0"]).success();
    assert!(
        proof.contains("by rules/allocate/segments.dl:") && proof.contains("by rules/allocate/liveness.dl:"),
        "{proof}"
    );
    let chain = with(&format!("({}printi(0))", "flush(); ".repeat(5000)));
    let proof = chain.tigerc(&["why", "t.tig", "step_reached(\"printi(0)\")"]).success();
    assert!(proof.contains("[proved below]") && proof.lines().all(|line| line.len() < 300));
}

const CAPTURES: &str = "let var x := 1
    var y := 2
    function set() = x := 5
    function maybe(c: int) = if c then y := 6
    function get(): int = x + y
    var z := x * y
in  x := 3;
    set();
    maybe(z);
    z := x * y;
    if z then printi(get()) else x := 7;
    printi(z)
end";

#[test]
fn source_reports_follow_calls_at_every_level() {
    let scratch = with(CAPTURES);
    for level in ["-O0", "-O2"] {
        let report = |name| rows(&scratch, &["report", name, "t.tig", level]);
        let starting =
            |name, start: &str| Vec::from_iter(report(name).into_iter().filter(|row| row.starts_with(start)));
        assert_eq!(report("dead-stores"), ["7:5 x x := 3", "11:34 x x := 7"]);
        assert_eq!(starting("reaching-definitions", "5:"), ["5:27 x 3:22", "5:31 y 2:9", "5:31 y 4:40"]);
        assert_eq!(report("available-expressions"), ["7 main x * y", "11 main x * y"]);
        assert_eq!(starting("liveness", "8 "), ["8 main y", "8 main z"]);
        assert_eq!(starting("liveness", "11 "), ["11 main x", "11 main y", "11 main z"]);
    }
}

#[test]
fn source_reports_follow_loops() {
    let scratch = with(
        "let var a := 1 var s := 0 in
         s := a + 1;
         for i := 0 to 9 do (
           printi(i + 1); s := s + 1;
           if s > 5 then break);
         printi(s) end",
    );
    let report = |name| rows(&scratch, &["report", name, "t.tig"]);
    assert_eq!(report("dead-stores"), ["1:20 s s := 0"]);
    assert_eq!(
        report("available-expressions"),
        ["3 main a + 1", "4 main a + 1", "5 main a + 1", "5 main i + 1", "6 main a + 1"]
    );
    assert_eq!(
        report("liveness"),
        ["2 main a", "3 main s", "4 main i", "4 main s", "5 main i", "5 main s", "6 main s"]
    );
}

#[test]
fn the_other_reports() {
    let scratch = with(LIST);
    let report = |name| rows(&scratch, &["report", name, "t.tig"]);
    assert_eq!(report("escapes"), ["total 4:7 main add"]);
    assert_eq!(report("recursion"), ["range range 7:50"]);
    assert_eq!(report("allocations"), ["7:28 range record list no"]);
    assert!(report("unused").is_empty() && report("spills").is_empty() && report("checks").is_empty());
    assert_eq!(rows(&scratch, &["report", "checks", "t.tig", "-O0"]), ["11:24 nil add 1", "12:16 nil add 1"]);
    assert_eq!(report("pressure").len(), 3);
    assert!(rows(&scratch, &["report", "pressure", "t.tig", "-O2"]).len() < 3);
    assert!(report("gc-roots").iter().any(|row| row.starts_with("7:28 range") && row.ends_with("(temporary)")));
    let graph = scratch.tigerc(&["report", "call-graph", "t.tig", "--format", "dot"]).success();
    assert!(graph.starts_with("digraph") && graph.contains("\"range\" -> \"range\""));
    assert!(tigerc(&["report", "spills", "tests/cases/register_pressure.tig"]).success().contains("sp+"));
    assert_eq!(
        tigerc(&["report"]).success().lines().count(),
        std::fs::read_dir(project("rules/reports")).unwrap().count()
    );
}

#[test]
fn check_warns_and_build_does_not() {
    let scratch = with(
        "let type box = {v: int}
    var never := 1
    var b: box := nil
    var c: box := nil
    function fill() = c := box{v = 1}
    function idle(p: int) = idle(p)
    function get(r: box): int = if r = nil then r.v else r.v
    function safe(r: box): int = (if r = nil then exit(1); r.v)
    function fail(): int = (exit(1); 0)
in  fill(); printi(c.v + get(c) + safe(c));
    if c.v then printi(fail()) else printi(b.v);
    while 1 do (break; print(\"after\"));
    printi(b.v)
end",
    );
    let expected = [
        "2:9 the variable `never` is never read",
        "6:14 the function `idle` is never used",
        "7:49 `r` is always nil here",
        "12:24 this code is never reached",
        "13:12 `b` is always nil here",
    ];
    assert_eq!(query(&scratch, "warning(at, message)"), expected);
    let checked = scratch.tigerc(&["check", "t.tig"]);
    assert_eq!((checked.status, checked.stderr.matches("warning: ").count()), (0, expected.len()));
    assert_eq!(scratch.tigerc(&["build", "t.tig"]).stderr, "");
}

#[test]
fn sound_programs_get_no_warnings() {
    let mut paths = ["examples", "benches/programs", "benches/more"].map(programs).concat();
    paths.push(project("tests/cases/guarded_check_stays_guarded.tig"));
    let finished = finish(Command::new(TIGERC).arg("check").args(paths), b"");
    assert_eq!((finished.status, finished.stderr.as_str()), (0, ""));
}

#[test]
fn answers_and_proofs_show_what_varies() {
    let scratch = with(LIST);
    let lattice = ".decl callee(f: Function, g: flat Function, n: flat number) callee(f, g, ord(g) * 0) :- calls(f, g).
        .decl any(n: flat number) any(1). any(2). .output callee, any";
    scratch.write("flat.dl", lattice);
    let shown = scratch.tigerc(&["query", "t.tig", "--file", "flat.dl", "--format", "tsv"]).success();
    assert!(
        shown.contains("main\tvaries\t0\n") && shown.contains("range\trange\t0\n") && shown.ends_with("n\nvaries\n"),
        "{shown}"
    );
    let why = |fact| scratch.tigerc(&["why", "t.tig", fact, "--rules", "flat.dl"]).success();
    assert!(why("callee(\"main\", _, _)").starts_with("callee(\"main\", varies, 0)\n  by merging\n"));
    assert!(why("any(varies)").starts_with("any(varies)\n  by merging\n  any(1)\n"));
}

#[test]
fn a_users_warning_is_shown_and_an_error_stops_the_build() {
    let scratch = with(&LIST.replace("var total", "var idle := 0 var total"));
    let rules = ".decl recursive(f: Function) recursive(f) :- calls(f, f).
        warning(at, \"mine\") :- recursive(f), function_site(f, at), instruction_in(_, f).";
    let ran = scratch.write("warn.dl", rules).tigerc(&["run", "t.tig", "--rules", "warn.dl"]);
    assert!(ran.stderr.starts_with("warning: mine") && !ran.stderr.contains("idle"), "{}", ran.stderr);
    assert_eq!(ran.success(), "55\n");
    scratch.write("stop.dl", include_str!("../examples/rules/no-recursion.dl"));
    for command in ["build", "run", "check"] {
        refuses(&scratch, &[command, "t.tig", "--rules", "stop.dl"], 1, "no recursion");
    }
    assert!(!scratch.path("t.s").exists());
}

#[test]
fn exported_rules_give_the_same_assembly_and_added_ones_change_it() {
    let scratch = Scratch::new();
    scratch.tigerc(&["rules", "export", "all"]).success();
    scratch.write("escape.dl", include_str!("../examples/rules/all-escape.dl"));
    for program in programs("examples") {
        let build = |more: &[&str]| {
            scratch.tigerc(&[&["build", program.to_str().unwrap(), "-o", "-"], more].concat()).success()
        };
        assert!(
            build(&[]) == build(&["--rules", "all"]) && build(&[]) != build(&["--rules", "escape.dl"]),
            "{program:?}"
        );
    }
    scratch.tigerc(&["rules", "export", "all"]).success();
    refuses(scratch.write("all/escapes.dl", "// mine"), &["rules", "export", "all"], 1, "--force");
    assert_eq!(scratch.read("all/escapes.dl"), "// mine");
}

#[test]
fn rules_check_finds_mistakes() {
    let scratch = Scratch::new();
    assert!(scratch.tigerc(&["rules", "check"]).success().starts_with("ok"));
    refuses(scratch.write("a.dl", "escapes(v) :- !escapes(v)."), &["rules", "check", "a.dl"], 1, "not bound");
    refuses(&scratch, &["rules", "check", "--query", "a.dl"], 1, "not bound");
    scratch.tigerc(&["rules", "export", "all"]).success();
    let wrong = scratch.read("all/algebra.rw").replacen("(add ", "(sub ", 1);
    refuses(scratch.write("all/algebra.rw", wrong), &["rules", "check", "all"], 1, "algebra.rw:");
}

#[test]
fn facts_have_declarations_and_unique_identifiers() {
    let scratch = with("let var i := 1 in for i := i + 1 + 1 to 5 do print(\"a\\tb\\n\") end");
    scratch.tigerc(&["facts", "t.tig", "--out", "out"]).success();
    assert_eq!(scratch.read("out/variable_name.facts"), "i@1:23\ti\ni@1:9\ti\n");
    for line in scratch.read("out/declarations.dl").lines().filter_map(|line| line.strip_prefix(".decl ")) {
        let (name, columns) = line.split_once('(').unwrap();
        let facts = scratch.read(&format!("out/{name}.facts"));
        assert!(facts.lines().all(|row| row.split('\t').count() == columns.matches(':').count().max(1)), "{name}");
    }
    let sites = scratch.read("out/expression_site.facts");
    for column in 0..2 {
        let distinct: HashSet<_> = sites.lines().map(|row| row.split('\t').nth(column)).collect();
        assert_eq!(distinct.len(), sites.lines().count());
    }
    scratch.tigerc(&["facts", "t.tig", "--out", "few", "--only", "reaches"]).success();
    assert_eq!(scratch.read("few/reaches.facts"), "main\tprint\n");
}
