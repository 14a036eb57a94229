//! What lattices hold, and their proofs.

use super::*;
use tigerc_engine::datalog::proof::{Premise, Reason};

const FLAT: &str = ".decl c(t: number, k: flat number) c(1, 5). c(2, 6). c(2, 7). c(3, varies). c(4, 5). c(4, 5).";

#[test]
fn a_lattice_has_one_row_for_each_key() {
    derives(
        ".decl out(t: number, a: least, b: greatest) out(1, 3, 3). out(1, -2, 0). out(2, 4, 5).",
        "(1,-2,3)(2,4,5)",
    );
    derives(".decl out(k: flat symbol) out(\"a\"). out(\"a\").", "(a)");
    derives(".decl out(t: number, k: flat symbol) out(1, \"a\"). out(1, \"b\"). out(2, \"b\").", "(1,varies)(2,b)");
    let paths = ".decl e(a: number, b: number, w: number) e(0, 1, 9). e(0, 2, 1). e(2, 1, 2). e(1, 0, 1). e(1, 3, 1).
        .decl out(a: number, d: least) out(0, 0). out(b, d + w) :- out(a, d), e(a, b, w).";
    derives(paths, "(0,0)(1,3)(2,1)(3,4)");
}

#[test]
fn a_flat_variable_is_proper_unless_it_only_flows_to_the_head() {
    let gives = |rules: &str, expected| derives(&format!("{FLAT} {rules}"), expected);
    gives(".decl out(t: number, k: number) out(t, k) :- c(t, k).", "(1,5)(4,5)");
    gives(".decl out(t: number) out(t) :- c(t, k).", "(1)(4)");
    gives(".decl out(t: number) out(t) :- c(t, varies).", "(2)(3)");
    gives(".decl out(t: number) out(t) :- c(t, _), !c(t, 5).", "(2)(3)");
    gives(".decl out(n: number) out(n) :- n = sum k : c(_, k).", "(10)");
    let flat = ".decl out(t: number, k: flat number)";
    gives(&format!("{flat} out(t, j) :- c(t, k), j = k * 2."), "(1,10)(2,varies)(3,varies)(4,10)");
    gives(&format!("{flat} out(t, k) :- c(t, k), k < 9."), "(1,5)(4,5)");
    gives(&format!("{flat} out(t, j + k) :- c(t, j), c(u, k), u = t % 4 + 1."), "(1,varies)(2,varies)(3,varies)(4,10)");
    let pair = ".decl out(t: number, j: flat number, k: flat number) out(t, j, k) :- c(t, j), c(t + 1, k).";
    gives(pair, "(1,5,varies)(2,varies,varies)(3,varies,5)");
}

#[test]
fn the_new_words_are_not_reserved() {
    derives(".decl varies(x: number) .decl out(x: number) varies(1). out(varies) :- varies(varies).", "(1)");
    derives(".type least .type flat .decl p(a: least, b: flat, c: number) .decl out() out() :- !p(_, _, _).", "()");
    let names = ".decl pass(x: number) .decl edit(x: number) .decl computes(a: number, b: number) .decl out(x: number)";
    derives(&format!("{names} computes(1, 2).pass(1).edit(2).out(y) :- pass(x), computes(x, y), edit(y)."), "(2)");
}

#[test]
fn a_bound_jumps_after_eight_changes() {
    let counter = |end| format!(".decl out(a: least, b: greatest) out(0, 0). out(a, b + 1) :- out(a, b), b < {end}.");
    derives(&counter(8), "(0,8)");
    derives(&counter(9), "(0,2147483647)");
    derives(".decl out(a: least) out(0). out(a - 1) :- out(a), a > -100.", "(-2147483648)");
    let facts: String = (0..20).map(|n| format!("out({n}). ")).collect();
    derives(&format!(".decl out(b: greatest) {facts} out(b + 1) :- out(b), b < 27."), "(27)");
}

#[test]
fn every_rule_sees_the_start_of_the_round() {
    let text = ".decl b(n: greatest) .decl out(n: number) b(0).
        b(n + 1) :- b(n), n < 3. b(n + 2) :- b(n), n < 3. out(n) :- b(n). b(0) :- out(_).";
    derives(text, "(0)(2)(4)");
}

#[test]
fn rounds_are_cheap() {
    let text = ".decl next(a: number, b: number) next(0, 1). next(b, b + 1) :- next(_, b), b < 20000.
        .decl d(a: number, n: least) d(0, 0). d(b, n + 1) :- d(a, n), next(a, b).
        .decl out(n: number) out(n) :- d(20000, n).";
    let program = check(text).unwrap();
    let mut plan = plan_all(&program);
    plan.limits.steps = 200_000;
    assert_eq!(run(&plan).unwrap().rows(&plan, program.relation("out").unwrap()).values(), [20000]);
}

#[test]
fn a_merged_row_is_proved_by_its_parts() {
    let text = ".decl r(t: number, a: least, b: greatest) r(1, 0, 0). r(1, 1, 1). r(1, 2, 7).
        r(2, 0, 0). r(2, a, b + 1) :- r(2, a, b), b < 99.";
    let program = check(text).unwrap();
    let r = program.relation("r").unwrap();
    let plan = Plan::with_proofs(&program, &program.rules.iter().collect::<Vec<_>>(), &[r]).unwrap();
    let mut database = run(&plan).unwrap();
    let fact = |row: [u32; 3]| Premise::Fact(r, row.into());
    let Some(Reason::Merged(parts)) = database.reason(&plan, r, &[1, 0, 7]) else { panic!("it is not merged") };
    assert_eq!(parts, [fact([1, 0, 0]), fact([1, 2, 7])]);
    let Some(Reason::Widened(parts)) = database.reason(&plan, r, &[2, 0, i32::MAX as u32]) else {
        panic!("no widening")
    };
    assert_eq!(parts, [fact([2, 0, 0]), fact([2, 0, 9])]);
    let Some(Reason::Rule(_, premises)) = database.reason(&plan, r, &[2, 0, 9]) else { panic!("no rule") };
    assert_eq!(premises, [fact([2, 0, 8])]);
}
