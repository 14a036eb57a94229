//! MiniJava, and its agreement with javac and java.
//!
//! Beside each NAME.java of `tests/minijava/programs`, NAME.out is its output and NAME.status its exit status.
//! A file of `tests/minijava/tables` has a comment, a program with a hole `@@`, and then a line for each case:
//! `STATUS | PART OF THE FIRST ERROR | WHAT FILLS THE HOLE`.

mod common;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use common::{Scratch, can_run, finish, have, project, targets, tigerc};
use rayon::prelude::*;
use serde_json::Value;

/// Each kind of error and its exit status. The lowest wins.
const KINDS: [(&str, i64); 6] =
    [("failure", 1), ("lexical", 2), ("syntax", 3), ("binding", 4), ("type", 5), ("internal", 70)];

/// An error that starts so is about a program that javac accepts.
const BEYOND_THE_SUBSET: [&str; 2] = ["MiniJava has no", "a program needs"];

struct Row {
    file: String,
    status: i64,
    message: String,
    code: String,
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|it| it == extension)).collect();
    paths.sort();
    assert!(!paths.is_empty(), "{folder} is empty");
    paths
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

fn beside(case: &Path, extension: &str) -> String {
    std::fs::read_to_string(case.with_extension(extension)).unwrap_or_default()
}

/// Writes out the program of each case of a table.
fn rows(table: &Path, scratch: &Scratch) -> Vec<Row> {
    let text = std::fs::read_to_string(table).unwrap();
    let frame = text.lines().nth(1).unwrap();
    let row = |(line, number): (&str, usize)| {
        let (status, rest) = line.split_once(" |").unwrap();
        let (message, code) = rest.split_once(" | ").unwrap();
        let file = format!("{}{number}.java", stem(table));
        scratch.write(&file, frame.replace("@@", code));
        Row { file, status: status.parse().unwrap(), message: message.trim().to_owned(), code: code.to_owned() }
    };
    text.lines().zip(1..).skip(2).map(row).collect()
}

/// The errors and warnings of `tigerc check`.
fn diagnostics(scratch: &Scratch, files: &[&str]) -> Vec<Value> {
    serde_json::from_str(&scratch.tigerc(&[&["check", "--format", "json"], files].concat()).text()).unwrap()
}

fn assert_no_faults(faults: Vec<String>) {
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_case_of_the_tables_gets_its_status_and_message() {
    let faults = |table: &PathBuf| {
        let scratch = Scratch::new();
        let rows = rows(table, &scratch);
        let files: Vec<_> = rows.iter().map(|row| row.file.as_str()).collect();
        let found = diagnostics(&scratch, &files);
        let fault = |row: &Row| {
            let errors: Vec<_> =
                found.iter().filter(|it| it["file"] == row.file && it["severity"] == "error").collect();
            let status =
                KINDS.iter().find(|(kind, _)| errors.iter().any(|it| it["kind"] == *kind)).map_or(0, |it| it.1);
            let first = errors.first().map_or("", |error| error["message"].as_str().unwrap());
            let is_right = status == row.status && first.contains(&row.message);
            (!is_right).then(|| format!("{}: {}\n  status {status}, {first}", row.file, row.code))
        };
        let unplaced = found.iter().filter(|it| it["file"].is_null()).map(Value::to_string);
        rows.iter().filter_map(fault).chain(unplaced).collect::<Vec<_>>()
    };
    assert_no_faults(files("tests/minijava/tables", "txt").par_iter().flat_map(faults).collect());
}

fn run_programs(flags: &[&str]) {
    let fault = |case: &PathBuf| {
        let done = tigerc(&[&["run", "--verify", case.to_str().unwrap()], flags].concat());
        let status = beside(case, "status").trim().parse().unwrap_or(0);
        let is_explained = status == 0 || done.stderr.contains("runtime error");
        let is_right = done.status == status && done.text() == beside(case, "out") && is_explained;
        (!is_right).then(|| format!("{} {flags:?}: status {}\n{}{}", stem(case), done.status, done.text(), done.stderr))
    };
    assert_no_faults(files("tests/minijava/programs", "java").par_iter().filter_map(fault).collect());
}

#[test]
fn the_programs_run_without_optimisation() {
    run_programs(&["-O0"]);
}

#[test]
fn the_programs_run_on_every_target() {
    targets().iter().filter(|target| can_run(target)).for_each(|it| run_programs(&["--target", it, "--gc-stress"]));
}

#[test]
fn javac_and_java_agree_with_every_case() {
    if !have(&["javac", "java"]) {
        return;
    }
    let (scratch, programs) = (Scratch::new(), files("tests/minijava/programs", "java"));
    let rows: Vec<_> = files("tests/minijava/tables", "txt").iter().flat_map(|table| rows(table, &scratch)).collect();
    let mut java = scratch.command("java");
    java.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]).arg(project("tests/minijava/Oracle.java"));
    for program in &programs {
        scratch.write(&format!("{}.java", stem(program)), beside(program, "java"));
        java.arg(format!("{}.java", stem(program)));
    }
    finish(java.args(rows.iter().map(|row| &row.file)), b"").success();

    let mut faults = Vec::new();
    for row in &rows {
        let is_java = row.status == 0 || BEYOND_THE_SUBSET.iter().any(|start| row.message.starts_with(start));
        let verdict = beside(&scratch.path(&row.file), "verdict");
        if verdict != if is_java { "accepted" } else { "refused" } {
            faults.push(format!("{}: javac {verdict} {}", row.file, row.code));
        }
    }
    for program in &programs {
        let [verdict, printed] = ["verdict", "printed"].map(|it| beside(&scratch.path(stem(program)), it));
        let expected = if beside(program, "status").is_empty() { "accepted" } else { "threw" };
        if verdict != expected || printed != beside(program, "out") {
            faults.push(format!("{}: java {verdict}, and printed\n{printed}", stem(program)));
        }
    }
    assert_no_faults(faults);
}

fn in_main(statements: &str) -> String {
    format!("class M {{\npublic static void main(String[] args) {{\n{statements}\n}}\n}}\n")
}

/// The line, message and help of each error and warning.
fn messages(text: &str) -> Vec<String> {
    let show = |it: &Value| {
        let help = it["help"].as_str().map_or(String::new(), |help| format!(" ({help})"));
        format!("{}: {}{help}", it["line"], it["message"].as_str().unwrap())
    };
    diagnostics(Scratch::new().write("M.java", text), &["M.java"]).iter().map(show).collect()
}

#[test]
fn one_run_reports_each_mistake_once() {
    let syntax = messages(&in_main("int n = 1\nn = (2 + ;\nf(n n);\nif (n > 1 { n = 2; }\nn = 3;"));
    let expected = [
        "3: expected `;`, found `n`",
        "4: expected an expression, found `;`",
        "5: expected `,` or `)`, found `n`",
        "6: expected `)`, found `{`",
    ];
    assert_eq!(syntax, expected);

    let names = messages(&in_main("int total = 0;\ntotl = totl + 1;\nN n = new M();\nn.f(total.x);\nM.mian(null);"));
    let expected = [
        "4: undefined variable `totl` (did you mean `total`?)",
        "5: undefined class `N`",
        "6: `int` has no field `x`",
        "7: `M` has no method `mian` (did you mean `main`?)",
    ];
    assert_eq!(names, expected);

    let flow = messages(&in_main("int a, b;\nb = a + a;\nreturn;\nb = 1;\nb = 2;\nb = 3;\nb = 4;"));
    assert!(
        matches!(&flow[..], [a, b] if a.starts_with("4: the variable `a`") && b.starts_with("6: this")),
        "{flow:?}"
    );
}

#[test]
fn lints_speak_only_of_what_was_written() {
    let statements = "int[][] grid = new int[2][3];\nM m;\nint idle;\nfor (;;) { m = new M(); break; }\nnew M();\n\
        switch (grid[0][0] = 1) { case 1: int k = 2; System.out.println(k == 2 && m != null); }";
    assert_eq!(messages(&in_main(statements)), ["5: the variable `idle` is never read"]);
}

#[test]
fn why_explains_a_local_that_may_be_unassigned() {
    let scratch = Scratch::new();
    scratch.write("M.java", in_main("int x;\nif (args == null) x = 1;\nSystem.out.println(x);"));
    let proof = scratch.tigerc(&["why", "M.java", r#"unassigned_read(_, "x")"#]).success();
    for step in ["java_flow.dl", r#"declares_local("M.java:3:5", "x")"#, r#"leads_to("M.java:4:5", "false""#] {
        assert!(proof.contains(step), "no {step} in\n{proof}");
    }
}

#[test]
fn the_tools_show_a_java_file() {
    let scratch = Scratch::new();
    scratch.write(
        "M.java",
        "class M { int n; public static void main(String[] a) { new M().f(); } void f() { n = -n; } }",
    );
    let ast = scratch.tigerc(&["dump", "ast", "M.java"]).success();
    assert!(ast.starts_with("class M\n  field int n\n  method public static void main(String[] a)\n"), "{ast}");
    assert!(ast.ends_with("        =\n          name n\n          negate\n            name n\n"), "{ast}");
    let typed = scratch.tigerc(&["dump", "typed", "M.java"]).success();
    assert!(typed.contains("invoke M.f#") && typed.contains("field n : int"), "{typed}");
    scratch.tigerc(&["build", "-S", "-g", "-O0", "--target", "x86_64", "M.java", "-o", "M.s"]).success();
    assert!(scratch.read("M.s").contains("M.java") && scratch.read("M.s").contains(".loc 1 1 "));
    scratch.tigerc(&["explore", "M.java", "-o", "M.html"]).success();
    assert!(scratch.read("M.html").contains("M.f"));
}

/// The status and the first error of the front end, which must not take long.
fn quickly(text: &str) -> (i32, String) {
    let (scratch, began) = (Scratch::new(), Instant::now());
    let done = scratch.write("M.java", text).tigerc(&["dump", "typed", "M.java"]);
    assert!(began.elapsed() < Duration::from_secs(60), "{:?}", began.elapsed());
    (done.status, done.stderr.lines().next().unwrap_or_default().to_owned())
}

fn repeat(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn long_chains_and_cycles_of_classes() {
    let chain =
        repeat(2000, |n| format!("class C{} extends C{n} {{ int x{n}; int f() {{ return x{n} + x; }} }}\n", n + 1));
    let program = in_main("C0 c = new C2000(); c.x = 7; System.out.println(c.f());") + &chain;
    assert_eq!(quickly(&format!("{program} class C0 {{ int x; int f() {{ return 0; }} }}")), (0, String::new()));
    let (status, error) = quickly(&format!("{program} class C0 extends C2000 {{ }}"));
    assert!(status == 5 && error.contains("inherits from itself"), "{error}");
}

#[test]
fn thousands_of_locals_and_statements() {
    const COUNT: usize = 5000;
    let declarations = repeat(COUNT, |n| format!("int v{n};\n"));
    let reads = repeat(COUNT, |n| format!("System.out.println(v{n});\n"));
    let program = |skipped| {
        let assignments = repeat(COUNT, |n| format!("if ({}) v{n} = {n};\n", n != skipped));
        in_main(&format!("{declarations}{assignments}{reads}"))
    };
    assert_eq!(quickly(&program(4321)), (5, "type error: the variable `v4321` may not have been assigned".to_owned()));
}

#[test]
fn deep_and_malformed_text_gets_a_message() {
    let deep =
        ["(", "{", "!", "f(", "a[", "new int[", "if (b) ", "while (b) {", "switch (n) { case 1: ", "n = ", "1 + "];
    let flat = ["a<,", "final ", "(a.b", "class A { ", "/*", "\"", "} ", "case "];
    deep.par_iter().chain(&flat).for_each(|start| {
        let (status, error) = quickly(&in_main(&format!("{}1;", start.repeat(12_000))));
        assert!(matches!(status, 2 | 3) && error.contains(" error: "), "{start}: status {status}, {error}");
    });
    let nested = format!("System.out.println({}1{});", "-(".repeat(4900), ")".repeat(4900));
    assert_eq!(quickly(&in_main(&nested)), (0, String::new()));
}

#[test]
fn the_limits_of_java_on_parameters_and_dimensions() {
    let method = |count| {
        format!("{} class A {{ void f({}int last) {{ }} }}", in_main(""), repeat(count, |n| format!("int p{n}, ")))
    };
    assert_eq!([253, 254].map(|count| quickly(&method(count)).0), [0, 3]);
    assert_eq!([255, 256].map(|count| quickly(&in_main(&format!("int{} a;", "[]".repeat(count)))).0), [0, 3]);
}
