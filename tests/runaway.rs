//! Programs that tempt a pass to multiply its work, or that pass a size at which the compiler changes its ways.
//!
//! Each must compile in bounded memory, to code that is not much larger than that of `-O0`, and run on every target.

mod common;

use std::ops::Range;

use common::{Finished, Scratch, TIGERC, can_run, finish, targets};

/// Optimised code has at most this many times the lines of unoptimised code.
const MOST_GROWTH: usize = 10;
const MOST_KILOBYTES: u32 = 2_500_000;
/// Of processor time. This is far more than any of these needs, and only keeps a failure from being a hang.
const MOST_SECONDS: u32 = 200;

fn each(numbers: Range<usize>, piece: impl Fn(usize) -> String) -> String {
    numbers.map(piece).collect()
}

fn globals(count: usize) -> String {
    each(0..count, |i| format!("var g{i} := 0\n"))
}

/// Runs tigerc on `p.tig` under these options of `ulimit`, or without those that the system lacks.
fn limited(scratch: &Scratch, limits: &[String], arguments: &[&str]) -> Finished {
    let script: String = limits.iter().map(|limit| format!("ulimit {limit} 2> /dev/null; ")).collect();
    let mut command = scratch.command("sh");
    finish(command.args(["-c", &(script + r#"exec "$@""#), "sh", TIGERC]).args(arguments), b"")
}

#[track_caller]
fn assert_bounded(source: &str, output: &str, status: i32) {
    let scratch = Scratch::new();
    scratch.write("p.tig", source);
    let limits = [format!("-t {MOST_SECONDS}"), format!("-v {MOST_KILOBYTES}")];
    let lines = |level| {
        let built = limited(&scratch, &limits, &["build", "-S", "-o", "-", "-j1", "p.tig", level]);
        assert_eq!(built.status, 0, "at {level}: {}", built.stderr);
        built.text().lines().count()
    };
    let plain = lines("-O0");
    for level in ["-O1", "-O2"] {
        let optimised = lines(level);
        assert!(optimised <= MOST_GROWTH * plain, "{optimised} lines at {level}, and {plain} at -O0");
    }
    for target in targets().iter().filter(|target| can_run(target)) {
        // A run reserves more address space than it uses, so only its time is limited.
        let done = limited(&scratch, &limits[..1], &["run", "p.tig", "--target", target]);
        assert_eq!((done.status, done.text().as_str()), (status, output), "on {target}: {}", done.stderr);
    }
}

#[test]
fn constants_in_dead_code() {
    let squares = "h := h * h + h; ".repeat(4);
    let dead = format!(r#"let var h := if getchar() = "a" then 2 else 3 in {squares} printi(h) end"#);
    assert_bounded(&format!(r#"let var debug := 1 - 1 in if debug then {dead}; print("done\n") end"#), "done\n", 0);
}

/// Each of `levels` functions applies the one before it eight times.
fn tower(first: &str, levels: usize) -> String {
    let level = |i| format!("function f{i}(x: int): int = {}x{}\n", format!("f{}(", i - 1).repeat(8), ")".repeat(8));
    let functions = each(1..levels + 1, level);
    format!(
        r#"let function f0(x: int): int = {first} {functions} in if getchar() = "y" then printi(f{levels}(ord(getchar()))) end"#
    )
}

#[test]
fn nested_identities() {
    assert_bounded(&tower("x", 9), "", 0);
}

#[test]
fn nested_increments() {
    assert_bounded(&tower("x + 1", 30), "", 0);
}

/// So many functions and variables that calls are taken to change everything, the array's length too.
#[test]
fn a_load_stays_behind_the_check_of_a_global_length() {
    const COUNT: usize = 2050;
    let function = |i| {
        let calls = format!("f{i}(x - 1) / f{}(x - 2) / f{i}(x - 3) / f{i}(x - 4)", i - 1);
        format!("function f{i}(x: int): int = if x > 0 then (g{i} := g{i} + x; {calls}) else 1\n")
    };
    let source = format!(
        "let type ints = array of int var n := ord(getchar()) + 5 var k := ord(getchar()) + 200000000 var s := 0
         {} function f0(x: int): int = if x > 0 then f0(x - 1) / n else 1
         {} var a := ints[n] of 0
         in for i := 1 to 3 do (s := s + a[k]; s := s + f{}(0)); printi(s) end",
        globals(COUNT),
        each(1..COUNT, function),
        COUNT - 1
    );
    assert_bounded(&source, "", 120);
}

#[test]
fn variables_times_exits() {
    const COUNT: usize = 2000;
    let updates = each(0..COUNT, |i| format!("; g{i} := g{i} + 1"));
    let exits = each(0..COUNT, |i| format!("g{i} := g{i} + 2; if g{i} = 77 then break;\n"));
    let source = format!(
        r#"let {} function w(n: int) = (if n > 0 then w(n - 1){updates})
           in while getchar() <> "" do ({exits} ()); w(2); printi(g0) end"#,
        globals(COUNT)
    );
    assert_bounded(&source, "3", 0);
}

#[test]
fn variables_times_depth() {
    const COUNT: usize = 1000;
    let loops = each(0..200, |k| format!("for i{k} := 0 to g{k} do "));
    let updates = each(0..COUNT, |i| format!("g{i} := g{i} + g{}; ", (i + 1) % COUNT));
    assert_bounded(&format!("let {} in {loops}({updates}()); printi(g0) end", globals(COUNT)), "0", 0);
}

/// Around `body`, `n` is 1, which the compiler cannot know, and `s` is printed at the end.
fn with_unknown(declarations: &str, body: &str) -> String {
    format!("let var n := ord(getchar()) + 2 var s := 0 {declarations} in {body}; printi(s) end")
}

#[test]
fn nested_for_loops() {
    let loops = each(0..2000, |k| format!("for i{k} := 1 to n do "));
    assert_bounded(&with_unknown("", &format!("{loops} s := s + i0 + i1999")), "2", 0);
}

/// Rotation copies a loop's test, and here each test holds the next loop.
#[test]
fn loops_nested_in_conditions() {
    const DEPTH: usize = 300;
    let body = format!("{} s := s + n {}", "while (".repeat(DEPTH), "; s < n) do s := s + 1".repeat(DEPTH));
    assert_bounded(&with_unknown("", &body), "1", 0);
}

/// Each unswitched test would double the loop.
#[test]
fn many_invariant_tests_in_nested_loops() {
    let tests =
        each(0..40, |k| format!("for i{k} := 1 to n do (if n = {k} then printi({k}); if n > {k} then print(\".\"); "));
    assert_bounded(&with_unknown("", &format!("{tests} s := s + 1 {}", ")".repeat(40))), ".11", 0);
}

/// Threading copies a branch into each way that leads to it.
#[test]
fn a_long_chain_of_flags() {
    let steps = each(0..2000, |k| format!("s := if s = 1 | n = {k} + 2 then 0 else n > 0 & s < 5;\n"));
    assert_bounded(&with_unknown("", &format!("{steps} s := s + 7")), "7", 0);
}

/// As a tree, the last value has 2^200 leaves.
#[test]
fn values_that_are_each_used_twice() {
    let values = each(1..201, |k| format!("var v{k} := v{0} * v{0} + v{0} - n\n", k - 1));
    assert_bounded(&with_unknown("", &format!("for v0 := 1 to n do let {values} in s := v200 end")), "1", 0);
}

/// Each variable becomes unknown one turn after the one before it.
#[test]
fn a_long_shift_register() {
    const COUNT: usize = 1500;
    let shifts = each(1..COUNT, |i| format!("g{} := g{i} + 1; ", i - 1));
    let body = format!("for i := 1 to n do ({shifts} g{} := i); if g0 > 0 then s := g0", COUNT - 1);
    assert_bounded(&with_unknown(&globals(COUNT), &body), "1", 0);
}

/// Keeping each field in a temporary would need a phi for each at every join.
#[test]
fn fields_times_branches() {
    const COUNT: usize = 1000;
    let fields = each(1..COUNT, |i| format!(", m{i}: int"));
    let values = each(1..COUNT, |i| format!(", m{i} = n"));
    let declarations = format!("type wide = {{m0: int{fields}}} var r := wide{{m0 = 0{values}}}");
    let exits = each(1..COUNT, |i| format!("r.m{i} := r.m{i} + r.m{}; if r.m{i} = 77 then break;\n", i - 1));
    let sum = each(1..COUNT, |i| format!(" + r.m{i}"));
    let body = format!("for i := 1 to n do ({exits} ()); s := 0{sum}");
    assert_bounded(&with_unknown(&declarations, &body), "3925", 0);
}

/// Each function is called once, so each round of inlining would copy all that went before.
#[test]
fn a_long_chain_of_single_calls() {
    let function = |i| format!("function f{i}(x: int): int = if x < 0 then 0 else f{}(x + 1) + n\n", i - 1);
    let functions = format!("function f0(x: int): int = x {}", each(1..2001, function));
    assert_bounded(&with_unknown(&functions, "s := f2000(n)"), "4001", 0);
}

/// Only `f0(1)` runs `dead`, so the other functions end up empty, and each takes in forty copies of the one before.
fn tower_over_dead_code(dead: &str) -> String {
    let level = |i| format!("function f{i}() = ({}())\n", format!("f{}(); ", i - 1).repeat(40));
    let first = format!("type r = {{v: int}} function f0(c: int) = if c then {dead} function f1() = f0(0)\n");
    with_unknown(&(first + &each(2..9, level)), "f0(n); if n > 5 then f8()")
}

#[test]
fn nested_copies_of_a_dead_allocation() {
    assert_bounded(&tower_over_dead_code("(r{v = 1}; ())"), "0", 0);
}

#[test]
fn nested_copies_of_a_dead_frame() {
    assert_bounded(&tower_over_dead_code("let var k := c function g() = k := 1 in g() end"), "0", 0);
}

/// Each way that is threaded past the test gives an operand to each phi after it.
#[test]
fn threaded_ways_times_phis() {
    const COUNT: usize = 5000;
    let variables = each(0..COUNT, |i| format!("var v{i} := n\n"));
    let test = each(0..COUNT, |i| format!("if n = {} then (flush(); 0) else ", i + 5));
    let updates = each(0..COUNT, |i| format!("v{i} := {}; ", i % 7));
    let sum = each(0..COUNT, |i| format!("s := s + v{i}; "));
    let expected: usize = (0..COUNT).map(|i| i % 7).sum();
    assert_bounded(
        &with_unknown(&variables, &format!("if ({test} n) then ({updates}()); {sum}()")),
        &expected.to_string(),
        0,
    );
}

/// A closure calls a chain of functions, each of which has a variable of its own outside it.
#[test]
fn captured_variables_times_functions() {
    let source = |count: usize| {
        let variables = each(0..count, |i| format!("var v{i} := z + {i}\n"));
        let chain = each(1..count, |i| format!("function g{i}(): int = (v{i} := v{i} + 1; g{}() + v{i})\n", i - 1));
        let made = format!("let {variables} function g0(): int = v0 {chain} in g{} end", count - 1);
        format!(
            "/* dialect: extended */ let function make(z: int): () -> int = {made} in printi(make(size(getchar()))()) end"
        )
    };
    let lines = |count| {
        let scratch = Scratch::new();
        scratch.write("p.tig", source(count));
        scratch.tigerc(&["build", "-S", "-o", "-", "-O0", "p.tig"]).success().lines().count()
    };
    let (short, long) = (lines(50), lines(200));
    assert!(long <= 4 * short, "{short} lines grow to {long}");
    assert_bounded(&source(200), &(200 * 199 / 2 + 199).to_string(), 0);
}
