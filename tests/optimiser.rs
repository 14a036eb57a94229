//! That each optimisation happens. `tests/differential.rs` shows that they are right.

mod common;

use common::Scratch;

/// The difference wraps, so `n` has no known range.
const PRELUDE: &str =
    "type ints = array of int  type point = {x: int, y: int}  var n := ord(getchar()) - 2147483647 - 2147483640";

/// The final IR of a program in which `n` is 8, unknown to the compiler; and what the program prints.
fn optimised(declarations: &str, body: &str, prints: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("p.tig", format!("let {PRELUDE} {declarations} in {body} end"));
    assert_eq!(scratch.tigerc(&["run", "p.tig", "--verify"]).success(), prints);
    scratch.tigerc(&["dump", "opt", "p.tig"]).success()
}

#[track_caller]
fn assert_count(code: &str, text: &str, count: usize) {
    assert_eq!(code.matches(text).count(), count, "`{text}` in\n{code}");
}

#[test]
fn constants_cross_calls_and_branches() {
    let code = optimised(
        "function f(k: int, d: int): int = if d then f(k, d - 1) - 1 else if k > 2 then k * 7 else 1 / 0",
        "printi(f(6, n))",
        "34",
    );
    assert_count(&code, "check division", 0);
    assert!(code.contains(" 42") || code.contains(" 41"), "{code}");
}

#[test]
fn a_counted_loop_over_an_array_has_no_checks() {
    let code =
        optimised("var a := ints[n] of 1 var s := 0", "for i := 1 to n - 1 do a[i] := a[i - 1] + i; printi(s)", "0");
    assert_count(&code, "check bounds", 0);
}

#[test]
fn a_loop_that_goes_one_too_far_keeps_its_check() {
    let code = optimised("var a := ints[n] of 1", "for i := 0 to n do if i < 3 then printi(a[i])", "111");
    assert_count(&code, "check bounds", 1);
}

#[test]
fn a_remainder_is_in_range_only_for_a_natural_dividend() {
    let declarations = "var a := ints[4] of 5 function mod(x: int, y: int): int = x - x / y * y";
    assert_count(&optimised(declarations, "for i := 0 to n do printi(a[mod(i, 4)])", "555555555"), "check bounds", 0);
    assert_count(&optimised(declarations, "printi(a[mod(n, 4)])", "5"), "check bounds", 1);
}

#[test]
fn a_record_that_stays_local_is_not_allocated() {
    let code =
        optimised("function norm(p: point): int = p.x * p.x + p.y * p.y", "printi(norm(point{x = n, y = 6}))", "100");
    assert_count(&code, "heap_next", 0);
}

#[test]
fn a_store_reaches_a_load_past_stores_of_other_types() {
    let declarations =
        "function f(p: point, a: ints, d: int): int = (p.x := d; a[0] := 1; if d then f(p, a, 0) - d else p.x + a[1])";
    let code = optimised(declarations, "printi(f(point{x = 0, y = 0}, ints[2] of 3, n))", "-5");
    assert_count(&code, "mem point.x", code.matches("    (mem point.x").count());
}

#[test]
fn tail_recursion_needs_no_stack() {
    let scratch = Scratch::new();
    scratch.write(
        "p.tig",
        "let function sum(n: int): int = if n = 0 then 0 else n + sum(n - 1)
             function even(n: int): int = if n = 0 then 1 else odd(n - 1)
             function odd(n: int): int = if n = 0 then 0 else even(n - 1)
         in printi(sum(60000) + even(1000000)) end",
    );
    assert_eq!(scratch.tigerc(&["run", "p.tig", "--stack", "1K"]).success(), "1800030001");
    assert_eq!(scratch.tigerc(&["run", "p.tig", "--stack", "1K", "-O0"]).status, 120);
}

#[test]
fn arithmetic_that_one_arm_and_the_join_share_is_done_once() {
    assert_count(&optimised("", "if n > 3 then printi(n * n); printi(n * n)", "6464"), "(mul ", 1);
}

#[test]
fn an_invariant_test_leaves_its_loop() {
    let code = optimised(
        "var s := 0",
        "for i := 1 to n do if n > 3 then (s := s + i; print(\"a\")) else print(\"b\"); printi(s)",
        "aaaaaaaa36",
    );
    assert_count(&code, "branch (ne i", 2);
}

#[test]
fn division_by_a_constant_is_a_multiplication() {
    let code = optimised("", "printi(n * -100 / 7)", "-114");
    assert_count(&code, "(div ", 0);
    assert_count(&code, "(mulh ", 1);
}

#[test]
fn a_small_choice_is_a_selection() {
    assert_count(&optimised("", "printi(if n < 5 then n + 1 else 5)", "5"), "(select ", 1);
}

#[test]
fn a_leaf_has_no_frame_and_a_base_case_skips_it() {
    let scratch = Scratch::new();
    let body = "(print(\"a\"); f(n - 1); print(\"b\"); f(n - 2); print(\"c\"); f(n - 3); print(\"d\"); f(n - 4); print(\"e\"))";
    scratch.write("p.tig", format!("let function leaf(a: int): int = a + 1 function f(n: int) = if n > 0 then {body} in f(leaf(ord(getchar()))) end"));
    let function = |level, name: &str| {
        let assembly = scratch.tigerc(&["dump", "asm", "p.tig", level]).success();
        assembly.split("\n\n").find(|part| part.starts_with(name)).unwrap().to_owned()
    };
    assert_count(&function("-O0", "tiger.leaf:"), "$sp", 0);
    let recursive = function("-O2", "tiger.f:");
    assert!(recursive.find("\n    b").unwrap() < recursive.find("$sp").unwrap(), "{recursive}");
}

#[test]
fn a_constant_survives_a_loop_that_only_seems_to_change_it() {
    let code = optimised(
        "var k := 6",
        "for i := 1 to n do (if k <> 6 then k := k + i; print(\"a\")); printi(k * 7)",
        "aaaaaaaa42",
    );
    assert_count(&code, "printi(42)", 1);
}

/// It stays a function, since it recurs and is not small.
fn recursive(parameters: &str, arguments: &str, last: &str) -> String {
    let turn = format!(
        "print(\"\"); printi(f({arguments}d - 1) + f({arguments}d - 2) + f({arguments}d - 3) + f({arguments}d - 4))"
    );
    format!("function f({parameters}d: int): int = if d > 100 then ({turn}; 0) else {last}")
}

#[test]
fn a_computed_constant_enters_a_function() {
    let function = recursive("k: int, ", "k, ", "k * 6");
    let code = optimised(
        &format!("var three := 3 {function}"),
        "three := three + 0; printi(f(three + 4, n) + f(3 + 4, 0))",
        "84",
    );
    assert_count(&code, "(mul ", 0);
}

#[test]
fn ranges_cross_calls_in_both_directions() {
    let function = format!("var a := ints[10] of 1 {}", recursive("i: int, ", "i, ", "a[i]"));
    assert_count(&optimised(&function, "for i := 0 to 9 do printi(f(i, n))", "1111111111"), "check bounds", 0);
    assert_count(
        &optimised(&function, "for i := 0 to 10 do if i < n then printi(f(i, n))", "11111111"),
        "check bounds",
        1,
    );
    let function = format!("var a := ints[10] of 1 {}", recursive("", "", "if d < 0 | d > 9 then 3 else d"));
    assert_count(&optimised(&function, "printi(a[f(n)])", "1"), "check bounds", 0);
}

#[test]
fn a_remainder_by_the_length_is_in_range() {
    let declarations = "var a := ints[n] of 5";
    assert_count(
        &optimised(declarations, "for i := 0 to 9 do printi(a[i - i / n * n])", "5555555555"),
        "check bounds",
        0,
    );
    assert_count(&optimised(declarations, "for i := -8 to -8 do printi(a[i - i / n * n])", "5"), "check bounds", 1);
}

#[test]
fn a_useless_loop_goes_only_if_it_is_sure_to_end() {
    let branches = |body: &str| {
        optimised("var s := 0 var i := 0", &format!("{body}; print(\"a\")"), "a").matches("branch").count()
    };
    let none = branches("()");
    assert_eq!(branches("for j := 1 to n do for k := j to n do if k > 3 then s := s + j * k"), none);
    assert_eq!(branches("while i < n do (s := s + i; i := i + 1)"), none);
    assert!(branches("while i <> n do (s := s + i; i := i + 2)") > none);
    assert!(branches("while i <= n do i := i + 1") > none);
}

#[test]
fn what_both_arms_compute_is_computed_before_them() {
    assert_count(&optimised("", "if n > 3 then printi(n * n) else (printi(n * n); print(\"b\"))", "64"), "(mul ", 1);
}

#[test]
fn partly_redundant_arithmetic_is_computed_once_on_each_path() {
    let code = optimised("", "if n > 3 then (print(\"a\"); if n > 5 then printi(n * n)); printi(n * n + 1)", "a6465");
    let last = code.rsplit("\nb").next().unwrap();
    assert!(last.contains("printi") && !last.contains("(mul "), "{code}");
}

#[test]
fn a_product_of_a_counter_becomes_a_sum() {
    let code = optimised(
        "var s := 0",
        "for i := 0 to n do if s < 1000 then s := s + i * n else s := s - i * n; printi(s)",
        "288",
    );
    assert_count(&code, "(mul ", 0);
}

#[test]
fn invariant_terms_of_a_sum_leave_the_loop_together() {
    let code = optimised("var m := n * n", "for i := 1 to 2 do printi(n + i + m)", "7374");
    let turn = code.split("\nb").find(|block| block.contains("printi")).unwrap();
    assert_count(turn, "(add ", 2);
}
