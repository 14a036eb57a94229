//! What the rules make of calls of function values and methods.

mod common;

use std::fmt::Write;

use common::Scratch;

fn program(source: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p.tig", format!("/* dialect: extended */ {source}"));
    scratch
}

fn optimised(source: &str, prints: &str) -> String {
    let scratch = program(source);
    assert_eq!(scratch.tigerc(&["run", "p.tig", "--verify"]).success(), prints);
    scratch.tigerc(&["dump", "opt", "p.tig"]).success()
}

const SHAPES: &str = "let class Shape { method area(): int = 0 }
    class Square extends Shape { var side := ord(getchar()) + 4  method area(): int = side * side }
    class Disc extends Shape { method area(): int = 3 }
    var one: Shape := new Square
    var either: Shape := if getchar() = \"\" then new Disc else new Square
in printi(one.area());
   printi(either.area()) end";

#[test]
fn a_call_with_one_target_is_inlined_and_its_object_is_not_made() {
    let code =
        optimised(&SHAPES.replace("either.area()", "0").replace("new Disc else new Square", "nil else nil"), "90");
    assert!(!code.contains("area") && !code.contains("new ") && !code.contains("method_table"), "{code}");
}

#[test]
fn a_closure_that_does_not_escape_is_not_made() {
    let source = "let function twice(f: int -> int, x: int): int = f(f(x))  var step := ord(getchar()) + 4
        function add(by: int): int = let var total := 0 in twice(function (x: int): int = (total := total + x; x + by), 1) + total end
        in printi(add(step)) end";
    let code = optimised(source, "12");
    assert!(!code.contains("new ") && !code.contains("function."), "{code}");
}

#[test]
fn reports_and_proofs_say_what_a_call_may_run() {
    let scratch = program(SHAPES);
    let rows = |arguments: &[&str]| scratch.tigerc(&[arguments, &["p.tig", "--format", "tsv"]].concat()).success();
    let targets = rows(&["report", "call-targets"]);
    let expected = [
        "p.tig:6:11\tone.area()\tmain\tSquare.area\tdirect",
        "p.tig:7:11\teither.area()\tmain\tDisc.area\tindirect",
        "p.tig:7:11\teither.area()\tmain\tSquare.area\tindirect",
    ];
    assert_eq!(targets.lines().filter(|line| line.starts_with("p.tig")).collect::<Vec<_>>(), expected);
    let holds = rows(&["report", "points-to"]);
    assert!(holds.contains("variable\tone\tSquare\n") && !holds.contains("one\tDisc"), "{holds}");
    assert!(holds.contains("variable\teither\tDisc\n"), "{holds}");
    let proof = scratch.tigerc(&["why", "p.tig", "stays_indirect(\"7:11\", _, _)"]).success();
    assert!(proof.contains("makes(\"new Disc@5:49") && proof.contains("makes(\"new Square@"), "{proof}");
}

#[test]
fn a_method_that_is_only_reached_through_its_selector_is_used() {
    let done = program(SHAPES).tigerc(&["check", "p.tig"]);
    assert_eq!((done.stderr.as_str(), done.status), ("", 0));
}

fn instructions(source: &str, prints: &str) -> f64 {
    let done = program(source).tigerc(&["run", "p.tig", "--stats"]);
    let line = done.stderr.lines().find(|line| line.contains("instructions")).unwrap().to_owned();
    assert_eq!(done.success(), prints);
    line.chars().filter(char::is_ascii_digit).collect::<String>().parse().unwrap()
}

#[test]
fn map_and_fold_cost_about_what_their_loops_do() {
    let [functional, plain] = ["pipeline", "pipeline_by_hand"].map(|name| {
        let path = common::project(&format!("benches/closures/{name}.tig"));
        instructions(&std::fs::read_to_string(path).unwrap(), "1160258728\n")
    });
    assert!(functional <= 1.2 * plain, "{functional} against {plain}");
}

/// Every class reaches every one of many variables, which is more than the rules may derive.
#[test]
fn past_their_limit_the_rules_give_way_to_types() {
    const CLASSES: usize = 500;
    let mut source = "let class C { method id(): int = 0 }\n".to_owned();
    (1..=CLASSES).for_each(|n| writeln!(source, "class C{n} extends C {{ method id(): int = {n} }}").unwrap());
    source += "var v0: C := nil var sum := 0\n function pass(c: C) = (v0 := c; let\n";
    (1..=CLASSES).for_each(|n| writeln!(source, "var v{n} := v{}", n - 1).unwrap());
    writeln!(source, "in sum := sum + v{CLASSES}.id() end) in").unwrap();
    (1..=CLASSES).for_each(|n| writeln!(source, "pass(new C{n});").unwrap());
    let done = program(&(source + "printi(sum) end")).tigerc(&["run", "p.tig", "--timings"]);
    assert!(done.stderr.contains("skipped: points_to"), "{}", done.stderr);
    assert_eq!(done.success(), (CLASSES * (CLASSES + 1) / 2).to_string());
}

/// Once the method is a loop, its next object is the same on every turn, but has been checked only after the `print`.
#[test]
fn no_order_of_passes_reads_an_object_before_its_check() {
    let scratch = program(
        r#"let class L { var v := 1  method last(o: L, n: int): int = if v > n then v else (print("x"); o.last(o, n - 1)) }
        var l := new L in printi(l.last(l, 3 + size(getchar()))); printi(l.last(if getchar() = "" then nil else l, 3)) end"#,
    );
    let passes =
        ["tail_recursion", "motion", "rotation", "motion"].map(|name| format!("{{ name = {name:?}, level = 1 }}"));
    scratch.write("order.toml", format!("version = 1\npasses = [{}]", passes.join(", ")));
    let done = scratch.tigerc(&["run", "p.tig", "--pipeline", "order.toml", "--verify"]);
    assert_eq!((done.text().as_str(), done.status), ("xxx1x", 120), "{}", done.stderr);
}
