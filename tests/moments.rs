//! Queries, proofs and lints about the code that passes see, and the report of what they do to it.

mod common;

use common::Scratch;

const PROGRAM: &str = "let type ints = array of int
    var n := ord(getchar()) + 9
    function square(x: int): int = x * x
    function sum(a: ints, k: int, again: int): int =
      let var s := 0
      in for i := 0 to n - 1 do
           s := s + a[i] * (k * 77);
         if again > 0 then s + sum(a, s, again - 1) * (s / k + s / again + s / n) else s
      end
in  printi(sum(ints[n] of 1, square(n), n))
end";

const LENGTHS: &str = include_str!("../examples/passes/lengths.tig");
const PARITY: &str = include_str!("../examples/passes/parity.dl");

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
fn query(scratch: &Scratch, goal: &str, options: &[&str]) -> Vec<String> {
    rows(scratch, &[&["query", "t.tig", goal], options].concat())
}

#[track_caller]
fn refuses(scratch: &Scratch, arguments: &[&str], messages: &[&str]) {
    let finished = scratch.tigerc(arguments);
    assert!(finished.status != 0 && messages.iter().all(|it| finished.stderr.contains(it)), "{finished:?}");
}

#[test]
fn a_query_has_the_numbers_of_the_dump() {
    let scratch = with(PROGRAM);
    for options in [&["--before", "inlining"][..], &["--after", "motion.2"], &["--before", "ranges", "-O0"]] {
        let dump = scratch.tigerc(&[&["dump", "t.tig"], options].concat()).success();
        let found = query(&scratch, "computes(t, `(mul _ 77)`), home(t, b)", options);
        let [row] = &found[..] else { panic!("{found:?}") };
        let (temp, block) = row.strip_prefix("sum:").unwrap().split_once(" sum:").unwrap();
        let (_, function) = dump.split_once("function sum").unwrap();
        let (before, _) = function.split_once(&format!("    {temp}:int ← (mul k.")).unwrap();
        assert_eq!(before.lines().rfind(|line| line.starts_with('b')), Some(&*format!("{block}:")), "{options:?}");
    }
}

#[test]
fn the_moment_decides_what_is_seen() {
    let scratch = with(PROGRAM);
    let calls = |options| query(&scratch, "call(_t, \"square\"), temp_site(_t, at)", options);
    assert_eq!(calls(&["--before", "inlining"]), ["10:30"]);
    assert!(calls(&["--after", "inlining"]).is_empty() && calls(&[]).is_empty());
    let depth = |options| query(&scratch, "computes(_t, `(mul _ 77)`), home(_t, _b), loop_depth(_b, n)", options);
    assert_eq!(depth(&["--before", "motion"]), ["1"]);
    assert!(depth(&["--after", "motion"]).is_empty());
    assert_eq!(query(&scratch, "reachable(\"square\"), n = 1", &["--before", "inlining"]), ["1"]);
    assert!(query(&scratch, "reachable(\"square\"), n = 1", &[]).is_empty());
    refuses(&scratch, &["query", "t.tig", "escapes(v)", "--after", "moton"], &["did you mean `motion`?"]);
}

#[test]
fn the_relations_of_a_pass_are_those_that_it_acted_on() {
    let scratch = with(PROGRAM);
    let moved = "derived_edit(_, \"motion\", _, at, _change, _), contains(\"move(\", _change)";
    let hoisted = query(&scratch, "hoist(_t, _), temp_site(_t, at)", &[]);
    assert!(!hoisted.is_empty() && hoisted == query(&scratch, moved, &[]), "{hoisted:?}");
    assert_eq!(query(&scratch, "inline(f, \"square\")", &[]), ["main"]);
    assert_eq!(query(&scratch, "total_calls(\"sum\", n)", &[]), ["2"]);
    assert_eq!(
        query(&scratch, "loop_carried(_t, _a, _, _, _), literal(_a, k), temp_variable(_t, v)", &[]),
        ["0 i", "0 s"]
    );
    let counter = "phi(_t, _), temp_variable(_t, \"i\"), view_of(_v, _t), interval(_v, low, _)";
    assert_eq!(query(&scratch, counter, &["--before", "ranges"]), ["0"]);
    assert_eq!(query(&scratch, "word_size(n)", &[]), ["4"]);
}

#[test]
fn each_output_of_a_file_has_its_own_moment() {
    let scratch = with(PROGRAM);
    let alone = |goal| scratch.tigerc(&["query", "t.tig", goal, "--format", "tsv"]).success();
    let both = scratch
        .write("q.dl", ".output hoist, inline")
        .tigerc(&["query", "t.tig", "--file", "q.dl", "--format", "tsv"])
        .success();
    let (first, second) = (both.find(&alone("hoist(t, h)")), both.find(&alone("inline(caller, callee)")));
    assert!(first.is_some() && first < second, "{both}");
}

#[test]
fn this_function_means_the_function_of_the_code() {
    let scratch = with(PROGRAM);
    let at = &["--before", "inlining"];
    assert_eq!(query(&scratch, "this_function(f), call(_, \"square\")", at), ["main"]);
    assert_eq!(query(&scratch, "this_function(f), n = count : parameter(_, _)", at), ["main 0", "square 1", "sum 3"]);
    assert_eq!(query(&scratch, "n = count : parameter(_, _)", at), ["4"]);
    assert_eq!(
        query(&scratch, "this_function(f), (call(_, \"square\") ; edge(_a, _b), _b <= _a)", at),
        ["main", "sum"]
    );
    let beyond = "this_function(f), temp_site(_, at), site_line(at, 3)";
    refuses(&scratch, &["query", "t.tig", beyond], &["only what a pass can", "temp_in"]);
}

#[test]
fn columns_that_are_numbered_differently_do_not_join() {
    let scratch = with(PROGRAM);
    for goal in [
        "home(_, b), statement_at(_, b, _)",
        "needs_phi(b, _), statement_at(_, b, _)",
        "needs_phi(b, _), edge(b, _)",
        "needs_phi(b, _), new_version(b, _)",
        "proved(s), statement_site(s, _)",
        "needs_barrier(s), !statement(s, _)",
        "phi(_, a), block_successor(b, _), a = b",
        "phi(_, a), edge(a, b), statement_at(_, b, _)",
        "a = min b : phi(_, b), n = count : statement_at(_, a, _)",
    ] {
        refuses(&scratch, &["query", "t.tig", goal], &["numbered differently", "<goal>:1:"]);
    }
    let both = ".decl some(s: Statement) some(s) :- proved(s). some(s) :- check_left(s, _). .output some";
    assert!(
        rows(scratch.write("both.dl", both), &["query", "t.tig", "--file", "both.dl"])
            .iter()
            .any(|it| it.ends_with("@passes"))
    );
    let through =
        ".decl head(b: Block) head(b) :- phi(_, b).\n.decl p() .output p p() :- head(b), statement_at(_, b, _).";
    refuses(
        scratch.write("q.dl", through),
        &["rules", "check", "--query", "q.dl"],
        &["numbered differently", "q.dl:2:"],
    );
    let lint = "warning(at, \"x\") :- proved(s), statement_site(s, at).";
    refuses(
        scratch.write("lint.dl", lint),
        &["check", "t.tig", "--rules", "lint.dl"],
        &["numbered differently", "lint.dl:1:"],
    );
}

#[test]
fn columns_that_can_agree_do() {
    let scratch = with(PROGRAM);
    let kept = "call(_t, \"sum\"), temp_in(_t, \"sum\"), statement_defines(_s, _t), statement_line(_s, line)";
    assert_eq!(query(&scratch, kept, &[]), ["8"]);
    refuses(&scratch, &["query", "t.tig", kept, "-O0"], &["numbered differently", "try -O1"]);
    let twice = "phi(_, _a), loop_depth(_a, m), block_in(_a, \"sum\"), statement_at(_, _b, _), loop_depth(_b, n), block_in(_b, \"sum\")";
    assert_eq!(query(&scratch, twice, &[]), ["1 1"]);
    assert_eq!(query(&scratch, "frontier(_b, _j), edge(_b, _j), block_in(_j, \"sum\"), n = 1", &[]), ["1"]);
}

#[test]
fn a_users_pass_can_be_queried_and_explained() {
    let scratch = with(LENGTHS);
    let rules = &["--rules", "parity.dl"];
    scratch.write("parity.dl", PARITY);
    assert_eq!(query(&scratch, "parity(_t, p), temp_variable(_t, \"x\")", rules), ["0"]);
    assert_eq!(query(&scratch, "understood(_t), operation(_t, op, _, _)", rules), ["add"]);
    let why = |fact| scratch.tigerc(&["why", "t.tig", fact, "--rules", "parity.dl"]).success();
    let proof = why("differ(_, _)");
    assert!(
        proof.contains("by parity.dl:") && proof.contains("literal(\"main:t") && proof.contains("[given]"),
        "{proof}"
    );
    assert!(why("parity(_, 2)").contains("not by parity.dl:"));
    let edits = rows(&scratch, &["report", "edits", "t.tig", "--rules", "parity.dl"]);
    let own: Vec<_> = edits.iter().filter(|row| row.contains(" parity main 4:")).collect();
    let line = PARITY.lines().position(|line| line.starts_with("replace(t, 0)")).unwrap() + 1;
    assert!(
        own.len() == 1 && own[0].contains("branch (eq x.") && own[0].ends_with(&format!(" parity.dl:{line}")),
        "{edits:?}"
    );
}

#[test]
fn a_proof_goes_through_the_whole_program_and_back_to_each_function() {
    let scratch = with(PROGRAM);
    let proof = scratch.tigerc(&["why", "t.tig", "inline(\"main\", \"square\")"]).success();
    assert!(proof.contains("function_size(\"square\", ") && proof.contains("this_function(\"square\")"), "{proof}");
    let absence = scratch.tigerc(&["why", "t.tig", "can_inline(\"main\", \"sum\", _)"]).success();
    assert!(absence.contains("but cycle_head(\"sum\") holds"), "{absence}");
}

#[test]
fn the_report_says_which_edits_were_refused() {
    let scratch = with(PROGRAM);
    scratch.write("up.dl", ".pass up before motion\nmove(t, b) :- computes(t, `(mul (mul _ 77) _)`), entry_block(b).");
    let edits = rows(&scratch, &["report", "edits", "t.tig", "--rules", "up.dl"]);
    assert!(edits.iter().any(|row| row.contains(" up sum 7:") && row.contains(" refused, as ")), "{edits:?}");
    assert!(edits.iter().zip(1..).all(|(row, n)| row.starts_with(&format!("{n} "))));
    assert!(rows(&scratch, &["report", "edits", "t.tig", "-O0"]).is_empty());
}

#[test]
fn lints_and_facts_see_the_description() {
    let scratch = with(PROGRAM);
    let lint = "warning(at, cat(\"times \", to_string(k))) :- computes(t, `(mul _ k:const)`), temp_site(t, at), site_line(at, 7).";
    scratch.write("lint.dl", lint);
    for level in ["-O0", "-O2"] {
        let checked = scratch.tigerc(&["check", "t.tig", "--rules", "lint.dl", level]);
        assert!(checked.status == 0 && checked.stderr.starts_with("warning: times 77"), "{checked:?}");
    }
    scratch.tigerc(&["facts", "t.tig", "--out", "all"]).success();
    assert!(
        scratch.read("all/literal.facts").contains("\t77\n")
            && scratch.read("all/inline_.facts").contains("main\tsquare\n")
    );
    scratch.tigerc(&["facts", "t.tig", "--out", "few", "--only", "edge,phi", "--after", "rotation"]).success();
    let (edges, phis) = (scratch.read("few/edge.facts"), scratch.read("few/phi.facts"));
    assert!(
        !phis.is_empty() && phis.lines().all(|row| edges.contains(&format!("\t{}\n", row.split_once('\t').unwrap().1)))
    );
}
