//! Tests of the whole front end, from text to a typed program or its errors.

use std::path::{Path, PathBuf};

use super::*;
use crate::base::diagnostic::Result;
use crate::base::render::{json, render};
use crate::base::source::Sources;
use crate::syntax::{self, Dialect, MAX_CHAIN, MAX_NESTING};

const RUNTIME: &str = "primitive print(s: string) primitive printi(i: int) primitive hidden()";

fn compile_with(name: &str, text: &str, runtime: &[&str]) -> (Result<Program>, Sources) {
    let mut sources = Sources::default();
    let files: Vec<_> = runtime.iter().map(|&text| sources.add("runtime.tig", text)).collect();
    let runtime: Vec<_> = files.into_iter().map(|file| syntax::parse_runtime(&sources, file).unwrap()).collect();
    let file = sources.add(name, text);
    let dialect = Dialect::of_file(name, text);
    (syntax::load(&mut sources, file, dialect, &[]).and_then(|units| check(&units, &runtime, dialect)), sources)
}

fn messages_with(text: &str, runtime: &[&str]) -> Vec<String> {
    let errors = compile_with("test.tig", text, runtime).0.err();
    errors.into_iter().flat_map(|errors| errors.0).map(|error| error.message).collect()
}

fn messages(text: &str) -> Vec<String> {
    messages_with(text, &[RUNTIME])
}

fn status(text: &str) -> u8 {
    compile_with("test.tig", text, &[RUNTIME]).0.map_or_else(|errors| errors.status(), |_| 0)
}

/// Runs `test` on a stack as large as the driver's.
fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 20).spawn(test).unwrap().join().unwrap();
}

fn cases_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(folder)).unwrap();
    let mut cases: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    cases.retain(|path| path.extension().is_some_and(|extension| extension == "tig"));
    cases.sort();
    cases
}

/// With `BLESS=1`, this rewrites the expected reports.
#[test]
fn each_error_case_gives_its_report() {
    for case in cases_in("errors") {
        let name = case.file_name().unwrap().to_str().unwrap();
        let (result, sources) = compile_with(name, &std::fs::read_to_string(&case).unwrap(), &[RUNTIME]);
        let report = render(&result.unwrap_err().0, &sources, false);
        if std::env::var_os("BLESS").is_some() {
            std::fs::write(case.with_extension("err"), &report).unwrap();
        }
        assert!(report == std::fs::read_to_string(case.with_extension("err")).unwrap(), "{name} gave:\n{report}");
    }
}

#[test]
fn the_dump_shows_bindings_and_types() {
    let text =
        "let type list = {next: list} var a: list := nil function f(a: int): int = (-a) in printi(f(-1)); a.next end";
    let expected = "\
type list#6 = {next: list#6}
function main(): unit
  sequence : list#6
    var (a#2: list#6) : unit
      nil : nil
    call printi : unit
      call f#4 : int
        -1 : int
    field next : list#6
      a#2 : list#6
function f#4(a#3: int): int in main
  - : int
    0 : int
    a#3 : int
";
    assert_eq!(dump(&compile_with("test.tig", text, &[RUNTIME]).0.unwrap()), expected);
}

#[test]
fn statuses() {
    let cases = [
        (0, "let var u := () in u := print(\"\") end"),
        (0, "let type a = b type b = {x: a} var v: a := b{x = nil} in v.x = nil end"),
        (0, "let type r = {} var v: r := if 1 then nil else nil in if 1 then nil else v end"),
        (0, "let type int = string var s: int := \"\" function print() = () in print() end"),
        (0, "let function f() = () var v := 0 function f() = () in end"),
        (0, "while 1 do let var u := break in while (break; 1) do () end"),
        (4, "while 1 do let function f() = break in end"),
        (4, "for i := 0 to i do ()"),
        (4, "let type a = {x: b} var v := 0 type b = int in end"),
        (4, "(let var a := 0 in end; a)"),
        (4, "(1 + \"\"; undefined)"),
        (4, "hidden()"),
        (4, "let var w: word := 0 in end"),
        (5, "() = ()"),
        (5, "if 1 then nil"),
        (5, "let type int = int in end"),
        (5, "let type a = array of int var v: a := nil in end"),
        (3, "(a) := 1"),
        (3, "a.b[1] of 2"),
        (3, "f().x"),
        (2, "(1 2 ; #)"),
    ];
    for (expected, text) in cases {
        assert_eq!(status(text), expected, "{text}");
    }
}

#[test]
fn the_runtime_is_one_scope() {
    let files =
        ["function f(): cell = (top := g(); nil)", "var top: word := 0 function g(): word = top type cell = {}"];
    let program = compile_with("test.tig", "0", &files).0.unwrap();
    let [(top, _)] = program.runtime_variables[..] else { panic!() };
    assert_eq!((program.variables[top].owner, program.runtime_functions.len()), (None, 2));
    assert_eq!(messages_with("0", &["var f := 0", "primitive f()"]), ["the name `f` is declared twice in the runtime"]);
}

#[test]
fn an_int_extends_to_a_word_but_not_back() {
    let runtime = "function f(w: word): word = (w := 1; if w < 2 then 3 else f(4) + 5)";
    let program = compile_with("test.tig", "0", &[runtime]).0.unwrap();
    let extended = program.expressions.iter().filter_map(|info| match info.kind {
        ExpressionKind::Extend(value) => Some(format!("{:?}", program.expressions[value].kind)),
        _ => None,
    });
    assert_eq!(extended.collect::<Vec<_>>(), ["Int(1)", "Int(2)", "Int(4)", "Int(5)", "Int(3)"]);
    assert_eq!(messages_with("0", &["function f(w: word): int = w + 1"]), ["the function's body must have type `int`"]);
}

/// Each form of nesting: what comes before and after the innermost `1`.
const NESTINGS: [(&str, &str); 8] = [
    ("(", ")"),
    ("-", ""),
    ("a[", "]"),
    ("f(", ")"),
    ("1 | 1 & 1 < 1 + 1 * (", ")"),
    ("if 0 then 0 else ", ""),
    ("let var v := 1 in ", " end"),
    ("let function g(): int = ", " in 1 end"),
];

fn nested((before, after): (&str, &str), depth: usize) -> String {
    let prelude = "let type t = array of int var a := t[1] of 0 function f(n: int): int = n";
    format!("{prelude} in {}1{} end", before.repeat(depth - 1), after.repeat(depth - 1))
}

#[test]
fn nesting_stops_at_its_limit() {
    on_large_stack(|| {
        for nesting in NESTINGS {
            assert_eq!(status(&nested(nesting, MAX_NESTING)), 0, "{nesting:?}");
            assert_eq!(messages(&nested(nesting, MAX_NESTING + 1)), ["the program is nested too deeply"]);
        }
        assert_eq!(messages(&"(".repeat(3_000_000)), ["the program is nested too deeply"]);
    });
}

#[test]
fn malformed_nesting_is_one_error() {
    on_large_stack(|| {
        for opener in ["(", "a[", "f(", "r{x = ", "if 1 then ", "if ", "let var v := ", "let in ", "/*"] {
            assert_eq!(messages(&opener.repeat(5_000)).len(), 1, "{opener}");
        }
    });
}

#[test]
fn chains_stop_at_their_limit() {
    let sum = |operators| format!("1{}", "+1".repeat(operators));
    assert_eq!(status(&sum(MAX_CHAIN as usize)), 0);
    let half = MAX_CHAIN as usize / 2;
    assert_eq!(status(&format!("({0}; {0}; {0})", sum(half))), 0);
    assert_eq!(messages(&format!("({})*{}", sum(half), sum(half))), ["this expression is too long"]);
}

#[test]
fn large_programs_take_linear_time() {
    const COUNT: usize = 30_000;
    let each = |line: fn(usize) -> String, separator| (0..COUNT).map(line).collect::<Vec<_>>().join(separator);
    let aliases = each(|n| format!("type t{n} = t{}", n + 1), " ");
    let (fields, values) = (each(|n| format!("f{n}: t0"), ","), each(|n| format!("f{n} = 0"), ","));
    assert_eq!(status(&format!("let {aliases} type t{COUNT} = int type r = {{{fields}}} in r{{{values}}} end")), 0);
    let (variables, uses) = (each(|n| format!("var v{n} := 0"), " "), each(|n| format!("w{n}"), ";"));
    assert_eq!(messages(&format!("let {variables} in {uses} end")).len(), COUNT);
    assert_eq!(status(&format!("print(\"{}\")", "x".repeat(1 << 20))), 0);
}

#[test]
fn mutated_programs_never_panic() {
    const PIECES: [&str; 30] = [
        "(", ")", "[", "]", "{", "}", ";", ",", ":=", "=", ".", "-", "\"", "\\", "/*", "\n", "é", "\u{1b}", " let ",
        " in ", " end ", " nil ", " type ", " a ", "->", ":", " class ", " method ", " new ", " case ",
    ];
    let cases = ["errors", "dialects/extended", "dialects/epita"].into_iter().flat_map(cases_in);
    let seeds: Vec<_> = cases.map(|case| std::fs::read_to_string(case).unwrap()).collect();
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % limit
    };
    for _ in 0..7_000 {
        let mut words: Vec<_> = seeds[below(seeds.len())].split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..=below(3) {
            let at = below(words.len() + 1);
            let other = words.get(below(words.len() + 1)).copied();
            let replacement = [None, other, Some(PIECES[below(PIECES.len())])][below(3)];
            words.splice(at..words.len().min(at + below(3)), replacement);
        }
        match compile_with("test.tig", &words.concat(), &[RUNTIME]) {
            (Ok(program), _) => assert!(dump(&program).contains("function main()")),
            (Err(errors), sources) => {
                assert!((2..=5).contains(&errors.status()) || errors.0[0].message.starts_with("cannot find"));
                assert!(!render(&errors.0, &sources, false).contains(|c: char| c.is_control() && c != '\n'));
                assert_eq!(json(&errors.0, &sources).as_array().unwrap().len(), errors.0.len());
            }
        }
    }
}

fn extended(text: &str) -> String {
    format!("/* dialect: extended */ {text}")
}

#[test]
fn the_dump_shows_closures_and_classes() {
    let text = "let class A { var x := 1 method m(): int = x } class B extends A {} in (print)(\"\"); new B.m() end";
    let dumped = dump(&compile_with("test.tig", &extended(text), &[RUNTIME]).0.unwrap());
    let headers: Vec<_> = dumped.lines().filter(|line| !line.starts_with(' ')).collect();
    let expected = [
        "type A#7 = class extends Object {x: int}",
        "type B#8 = class extends A#7 {}",
        "function main(): unit",
        "function A.new#4(self#2: A#7): unit in main",
        "function A.m#5(self#3: A#7): int in main",
        "function B.new#6(self#4: B#8): unit in main",
        "function print.value#7(s#5: string): unit in main",
    ];
    assert_eq!(headers, expected);
    assert!(dumped.contains("closure print.value#7 : string -> ()") && dumped.contains("invoke A.m#5"), "{dumped}");
}

#[test]
fn the_dialects_nest_as_deeply_as_the_book() {
    let nestings = [
        ("case 1 of 1: ", " end"),
        ("let class A { method m(): int = ", " } in 1 end"),
        ("let class A { var x := ", " } in 1 end"),
    ];
    on_large_stack(move || {
        for nesting in nestings {
            assert_eq!(status(&extended(&nested(nesting, MAX_NESTING))), 0, "{nesting:?}");
            assert_eq!(messages(&extended(&nested(nesting, MAX_NESTING + 1))), ["the program is nested too deeply"]);
        }
        let calls =
            |count| extended(&format!("let class A {{ method m(): A = self }} in new A{} end", ".m()".repeat(count)));
        assert_eq!((status(&calls(MAX_NESTING)), status(&calls(MAX_NESTING + 1))), (0, 3));
        let arrows = |count| extended(&format!("let type t = {}int in end", "int -> ".repeat(count)));
        assert_eq!((status(&arrows(MAX_NESTING)), status(&arrows(MAX_NESTING + 1))), (0, 3));
        for opener in ["case ", "case a[", "case 1 of 1: ", "function () = ", "a.m(", "f()(", "let class A { var x := "]
        {
            assert_eq!(messages(&extended(&opener.repeat(5_000))).len(), 1, "{opener}");
        }
        assert_eq!(status(&extended(&format!("let type t = {} in end", "(int, ".repeat(5_000)))), 3);
    });
}

#[test]
fn long_chains_of_classes_and_types_take_linear_time() {
    const COUNT: usize = 20_000;
    on_large_stack(|| {
        let each = |line: fn(usize, usize) -> String| (0..COUNT).map(|n| line(n, n + 1)).collect::<String>();
        let chain = each(|n, next| {
            format!(
                "class C{n} extends C{next} {{ var a{n} := 0 method m{n}(): Root = if top then self else new Root }}\n"
            )
        });
        let root = "class Root { var top := 1 }";
        assert_eq!(status(&extended(&format!("let {chain} type C{COUNT} = Root {root} in end"))), 0);
        let cycle = messages(&extended(&format!("let {chain} type C{COUNT} = C0 {root} in end")));
        assert_eq!(cycle, [format!("the class `C{}` is its own ancestor", COUNT - 1)]);
        let doubling = each(|n, next| format!("type t{n} = (t{next}, t{next}) -> t{next}\n"));
        assert_eq!(status(&extended(&format!("let {doubling} type t{COUNT} = int var f: t0 := 0 in end"))), 5);
        let waiting = each(|n, next| format!("class C{n} {{ var a := (new C{next}).a }}\n"));
        assert_eq!(status(&extended(&format!("let {waiting} class C{COUNT} {{ var a := 1 }} in end"))), 5);
    });
}
