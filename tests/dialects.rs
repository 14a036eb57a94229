//! The dialects `extended` and `epita`. Beside each program of `tests/dialects`, NAME.out is its expected output and
//! NAME.status its expected exit status. Each line of a `refused.txt` is a wrong program, with its status and message.

mod common;

use std::path::PathBuf;
use std::process::Command;

use common::{Finished, Scratch, TIGERC, can_run, finish, have, programs, project, targets, tigerc};
use rayon::prelude::*;
use tigerc::{Compiler, Dialect};

fn run_cases(flags: &[&str]) {
    let fault = |case: &PathBuf| {
        let beside = |extension| std::fs::read_to_string(case.with_extension(extension)).unwrap_or_default();
        let done = finish(Command::new(TIGERC).args(["run", "--verify"]).args(flags).arg(case), b"");
        let is_right = done.status == beside("status").trim().parse().unwrap_or(0) && done.text() == beside("out");
        (!is_right)
            .then(|| format!("{} {flags:?}: status {}\n{}\n{}", case.display(), done.status, done.text(), done.stderr))
    };
    let cases = [programs("tests/dialects/extended"), programs("tests/dialects/epita")].concat();
    let faults: Vec<_> = cases.par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn right_programs_on_the_simulator_and_the_interpreter() {
    [&["-O0"][..], &["-O1"], &["-O2", "--gc-stress"], &["--interpret"]].into_iter().for_each(run_cases);
}

#[test]
fn right_programs_on_the_other_targets() {
    let others = targets().into_iter().filter(|target| target != "mips" && can_run(target));
    others.for_each(|target| run_cases(&["--target", &target]));
}

/// The status and the report of a program that is refused.
fn refusal(dialect: Dialect, source: &str) -> (u8, String) {
    let error = Compiler::new().dialect(dialect).check("p.tig", source).err();
    error.map_or((0, String::new()), |error| (error.status(), error.to_string()))
}

fn wrong_refusals((folder, dialect): (&str, Dialect)) -> Vec<String> {
    let table = std::fs::read_to_string(project(&format!("tests/dialects/{folder}/refused.txt"))).unwrap();
    let fault = |line: &&str| {
        let (source, expected) = line.split_once(" ==> ").unwrap();
        let (wanted, words) = expected.split_once(' ').unwrap();
        let (status, report) = refusal(dialect, &source.replace('⏎', "\n"));
        let is_right = status.to_string() == wanted && report.contains(words) && report.contains("p.tig:");
        let is_alone = report.matches("error: ").count() == 1;
        (!is_right || !is_alone).then(|| format!("{line}\nstatus {status}\n{report}"))
    };
    let lines: Vec<_> = table.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    assert!(!lines.is_empty());
    lines.par_iter().filter_map(fault).collect()
}

#[test]
fn each_wrong_program_gets_one_message() {
    let tables = [("book", Dialect::Book), ("extended", Dialect::Extended), ("epita", Dialect::Epita)];
    let faults: Vec<_> = tables.into_iter().flat_map(wrong_refusals).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn one_run_finds_many_errors() {
    let source = "let class A { var x = 1  method m( = ()  function n() = () }\n\
                  var f: int -> := case 1 of 1: 2; x: 2; 3 4 end in new end";
    let (status, report) = refusal(Dialect::Extended, source);
    assert_eq!((status, report.matches("error: ").count()), (3, 7), "{report}");
}

#[test]
fn the_option_beats_the_first_comment_which_beats_the_default() {
    let scratch = Scratch::new();
    let logic = "printi(2 & 3)";
    scratch.write("plain.tig", logic).write("marked.tig", format!("\n/*dialect:  epita */ {logic}"));
    scratch.write("late.tig", format!("/* */ /* dialect: epita */ {logic}"));
    assert_eq!(scratch.tigerc(&["run", "plain.tig"]).success(), "3");
    assert_eq!(scratch.tigerc(&["run", "late.tig"]).success(), "3");
    assert_eq!(scratch.tigerc(&["run", "marked.tig"]).success(), "1");
    assert_eq!(scratch.tigerc(&["--dialect", "epita", "run", "plain.tig"]).success(), "1");
    assert_eq!(scratch.tigerc(&["run", "marked.tig", "--dialect", "book"]).success(), "3");
    assert_eq!(scratch.tigerc(&["run", "plain.tig", "--dialect", "pascal"]).status, 64);
}

#[test]
fn the_book_keeps_the_other_dialects_words_as_names() {
    let source = "let type class = {new: int} var case := class{new = 1} var extends := 2 var self := 3 var Object := 4 \
                  function method(import: int, primitive: int): int = import + primitive \
                  in printi(method(case.new, extends) + self + Object) end";
    assert_eq!(Scratch::new().write("p.tig", source).tigerc(&["run", "p.tig"]).success(), "10");
}

#[test]
fn a_case_with_no_match_says_so() {
    let done = tigerc(&["run", "tests/dialects/extended/no_case_matches.tig"]);
    assert!(done.stderr.ends_with("no_case_matches.tig:2:19: runtime error: no case matches\n"), "{}", done.stderr);
}

#[test]
fn the_syntax_tree_shows_the_new_forms() {
    let source = "let class A extends B { var f: int -> () -> () := g  method m() = () } \
                  in case new A.m()(1) of 1, -2: function (n: int) = (); else 0 end end";
    let outline = "let\n  type A = class extends B\n    var f: (int) -> () -> ()\n      variable g\n    method m()\n      \
                   sequence\n  in\n    case\n      apply\n        call member m\n          new A\n        1\n      \
                   1, -2:\n        function(n: int)\n          sequence\n      else\n        0\n";
    let dumped = Scratch::new().write("p.tig", source).tigerc(&["dump", "ast", "p.tig", "--dialect", "extended"]);
    assert_eq!(dumped.success(), outline);
}

fn epita(scratch: &Scratch, arguments: &[&str]) -> Finished {
    scratch.tigerc(&[arguments, &["--dialect", "epita"]].concat())
}

#[track_caller]
fn assert_refused(done: Finished, status: i32, words: &[&str]) {
    assert!(done.status == status && words.iter().all(|word| done.stderr.contains(word)), "{done:?}");
    assert_eq!(done.stderr.matches("error: ").count(), 1, "{}", done.stderr);
}

#[test]
fn a_program_of_declarations_needs_no_main() {
    for source in ["", "/* nothing */", "function f() = print(\"unused\")"] {
        assert_eq!(epita(Scratch::new().write("p.tig", source), &["run", "p.tig"]).success(), "");
    }
}

#[test]
fn build_refuses_a_call_of_a_primitive_that_the_library_lacks() {
    for (declaration, call) in
        [("absent()", "absent()"), ("print(n: int)", "print(1)"), ("never_inline()", "never_inline()")]
    {
        let scratch = Scratch::new();
        scratch.write("p.tig", format!("let primitive {declaration} in\n{call} end"));
        assert_eq!(epita(&scratch, &["check", "p.tig"]).status, 0);
        let built = epita(&scratch, &["build", "p.tig"]);
        assert!((1..=5).contains(&built.status) && built.stderr.contains("p.tig:2:1"), "{built:?}");
    }
}

#[test]
fn an_import_is_looked_for_beside_its_importer_and_then_in_each_folder() {
    let scratch = Scratch::new();
    let says = |word: &str| format!("var said := print(\"{word} \")");
    scratch.write("src/p.tig", r#"import "a.tih" import "b.tih" import "c.tih""#).write("b.tih", says("wrong"));
    scratch.write("src/a.tih", says("beside")).write("one/a.tih", says("wrong")).write("one/d.tih", says("wrong"));
    scratch.write("one/b.tih", says("first")).write("two/b.tih", says("wrong"));
    scratch.write("two/c.tih", r#"import "d.tih""#).write("two/d.tih", says("second"));
    assert_eq!(epita(&scratch, &["run", "src/p.tig", "-I", "one", "-Itwo"]).success(), "beside first second ");
    assert_refused(
        epita(&scratch, &["check", "src/p.tig", "-I", "one"]),
        1,
        &["cannot find the file `c.tih`", "p.tig:1:38"],
    );
    let with = |folders: &[&str]| {
        let compiler = folders.iter().fold(Compiler::new(), |compiler, folder| compiler.include(scratch.path(folder)));
        compiler.dialect(Dialect::Epita).check("p.tig", r#"import "c.tih""#).map(drop).map_err(|error| error.status())
    };
    assert_eq!((with(&["one"]), with(&["one", "two"])), (Err(1), Ok(())));
}

#[test]
fn errors_in_an_imported_file_are_located_in_it() {
    let cases = [
        ("\nvar a := #", 2, "lib.tih:2:10"),
        ("\n1 + 2", 3, "lib.tih:2:1"),
        ("\nvar a := b", 4, "lib.tih:2:10"),
        ("\nvar a: int := \"\"", 5, "lib.tih:2:15"),
        ("\nimport \"lib.tih\"", 1, "`lib.tih` imports itself"),
        ("\nimport \"./p.tig\"", 1, "lib.tih:2:8"),
        ("\nimport \".\"", 1, "cannot find the file `.`"),
    ];
    for (library, status, words) in cases {
        let scratch = Scratch::new();
        scratch.write("p.tig", r#"let import "lib.tih" import "lib.tih" in end"#).write("lib.tih", library);
        assert_refused(epita(&scratch, &["check", "p.tig"]), status, &[words]);
    }
    let scratch = Scratch::new();
    scratch.write("p.tig", r#"let import "lib.tih" in f("") end"#).write("lib.tih", "function f(n: int) = ()");
    assert_refused(epita(&scratch, &["check", "p.tig"]), 5, &["p.tig:1:27", "lib.tih:1:12"]);
}

#[test]
fn run_time_errors_and_line_tables_name_the_imported_file() {
    let scratch = Scratch::new();
    let program = "let import \"a.tih\" import \"b.tih\" var n := ord(getchar()) - 48\nin print_int(a(n) + b(n - 1) +\n1 / (n - 2)) end";
    scratch.write("p.tig", program).write("a.tih", "function a(n: int): int = 1 / n");
    scratch.write("b.tih", "\n\nfunction b(n: int): int =\n  1 / n\n");
    for way in ["-O0", "-O2", "--interpret"] {
        for (input, place) in [("0", "a.tih:1:27"), ("1", "b.tih:4:3"), ("2", "p.tig:3:1")] {
            let done = finish(scratch.command(TIGERC).args(["run", "p.tig", "--dialect=epita", way]), input.as_bytes());
            assert_eq!((done.status, done.stderr), (120, format!("{place}: runtime error: division by zero\n")));
        }
    }
    let assembly = epita(&scratch, &["build", "p.tig", "-g", "-S", "--target", "x86_64", "-o", "-"]).success();
    assert!(assembly.contains(".file 3 \"b.tih\"") && assembly.contains(".loc 3 4 3"), "{assembly}");
    if can_run("x86_64") && have(&["as"]) {
        epita(&scratch, &["build", "p.tig", "-g", "--target", "x86_64", "-o", "p"]).success();
    }
}

#[test]
fn imports_that_multiply_or_nest_without_end_are_refused() {
    let scratch = Scratch::new();
    for level in 0..30 {
        scratch.write(&format!("{level}.tih"), format!("import \"{}.tih\" ", level + 1).repeat(2));
    }
    scratch.write("30.tih", "var v := print(\"x\")");
    assert_refused(epita(&scratch, &["check", "0.tih"]), 1, &["imported too many times"]);
    assert_eq!(epita(&scratch, &["run", "27.tih"]).success(), "xxxxxxxx");
    let (open, close) = ("(".repeat(4000), ")".repeat(4000));
    for level in 0..3 {
        scratch
            .write(&format!("{level}.tih"), format!("var v := {open}let import \"{}.tih\" in 0 end{close}", level + 1));
    }
    assert_refused(epita(scratch.write("3.tih", ""), &["check", "0.tih"]), 1, &["nested too deeply"]);
}

#[test]
fn queries_and_the_explorer_see_imported_files() {
    let scratch = Scratch::new();
    scratch.write("p.tig", "let var n := 1 import \"lib.tih\" in\nadd() end\n");
    scratch.write("lib.tih", "var n := 2\nfunction add() = n := n + 1\n");
    assert!(epita(&scratch, &["query", "p.tig", "escapes(v)"]).success().contains("n@lib.tih:1:5"));
    assert!(epita(&scratch, &["why", "p.tig", "escapes(\"n@lib.tih:1:5\")"]).success().contains("lib.tih:2:"));
    let page = epita(&scratch, &["explore", "p.tig", "-o", "-"]).success();
    assert!(page.contains("function add() = n := n + 1") && page.contains(r#"[["lib.tih",4]]"#));
}
