//! What rules derive, where they are stopped, and their proofs.

use super::*;
use tigerc_engine::datalog::dialect::parse;
use tigerc_engine::datalog::limits::{LIMITS, Limits};
use tigerc_engine::datalog::proof::{Premise, Reason};
use tigerc_engine::datalog::rows::Rows;

#[test]
fn arithmetic() {
    let cases = [
        ("1 + 2 * 3 - -4", "(11)"),
        ("10 - 3 - 2", "(5)"),
        ("-(1 + 2) * 2", "(-6)"),
        ("2147483647 + 1", "(-2147483648)"),
        ("-2147483648 / -1", "(-2147483648)"),
        ("-7 / 2", "(-3)"),
        ("-7 % 2", "(-1)"),
        ("1 / 0", ""),
        ("1 % 0", ""),
        ("1 bor 6 band 0xc bxor 16", "(21)"),
        ("1 bshl 32 + 2", "(4)"),
        ("-8 bshr 1", "(-4)"),
        ("-8 bshru 28", "(15)"),
        ("min(-1, 1) * max(-3, 2)", "(-2)"),
        (r#"strlen(cat("é\n", to_string(-12), "\""))"#, "(6)"),
    ];
    for (expression, expected) in cases {
        derives(&format!(".decl out(n: number) out({expression})."), expected);
    }
}

#[test]
fn symbols_compare_by_text() {
    let facts = r#".decl s(t: symbol) s("zz9"). s("mm9"). s("aa"). .decl out(t: symbol)"#;
    derives(&format!(r#"{facts} out(t) :- s(t), t > "b"."#), "(mm9)(zz9)");
    derives(&format!(r#"{facts} out(t) :- s(t), contains("9", t), !contains("z", t)."#), "(mm9)");
    derives(&format!("{facts} out(m) :- m = min t : s(t)."), "(aa)");
}

#[test]
fn aggregates() {
    let facts = "
        .decl e(a: number, b: number) e(1, 5). e(1, -6). e(2, 5).
        .decl k(a: number) k(1). k(2). k(3).
        .decl out(a: number, n: number) out(a, n) :- k(a),";
    derives(&format!("{facts} n = count : {{ e(a, _) }}."), "(1,2)(2,1)(3,0)");
    derives(&format!("{facts} n = sum b : {{ e(x, b), x >= a }}."), "(1,4)(2,5)(3,0)");
    derives(&format!("{facts} n = sum (b * 2) : {{ e(a, b), !e(a + 1, b) }}."), "(1,-12)(2,10)(3,0)");
    derives(&format!("{facts} n = min b : {{ e(a, b) }}."), "(1,-6)(2,5)");
    derives(&format!("{facts} n = count : {{ e(a, b), e(_, b) }}, n > 2."), "(1,3)");
}

#[test]
fn duplicate_inputs_count_once() {
    let program = check(".decl e(a: number) .decl out(n: number) out(n) :- n = count : e(_).").unwrap();
    let [e, out] = ["e", "out"].map(|name| program.relation(name).unwrap());
    let plan = Plan::new(&program, &[&program.rules.raw[0]], &[out]).unwrap();
    let mut database = Database::new(&plan);
    database.supply(&plan, e, Rows::from_arrays(vec![[7], [8], [7]]));
    database.run(&plan).unwrap();
    assert_eq!(database.rows(&plan, out).values(), [2]);
}

#[test]
fn a_goal_has_a_column_for_each_named_variable() {
    let mut program = check(".decl e(a: number, b: number) e(1, 2). e(1, 3). e(2, 3).").unwrap();
    let goal = parse::goal(FileId::new(1), "e(from, _to), n = count : { e(from, x) }").unwrap();
    let goal = program.add_goal(&goal).unwrap();
    assert_eq!(program.signature(goal), "goal(from: number, n: number)");
    assert_eq!(rows_of(&program, goal), "(1,2)(2,1)");
}

#[test]
fn doc_comments_belong_to_the_declaration_below() {
    let program =
        check("/// Not this.\n\n/// One.\n/// Two.\n.decl p() .decl q()\n/// Kind.\n.type T <: symbol").unwrap();
    let docs: Vec<_> = program.relations.iter().map(|relation| &relation.doc[..]).collect();
    assert_eq!((docs, &program.entities.raw[0].doc[..]), (vec!["One.\nTwo.", ""], "Kind."));
}

#[test]
fn work_is_linear_in_long_recursions_and_repeated_aggregates() {
    let program = check(
        ".decl next(a: number, b: number) next(0, 1). next(b, b + 1) :- next(_, b), b < 20000.
        .decl p(a: number) .decl q(a: number) p(0). q(a) :- p(a). p(b) :- next(a, b), p(a), q(a).
        .decl out(n: number) out(n) :- p(a), k = a band 0, n = count : { next(x, _), k = x band 0 }.",
    );
    let program = program.unwrap();
    let mut plan = plan_all(&program);
    plan.limits = Limits { steps: 400_000, ..LIMITS };
    assert_eq!(run(&plan).unwrap().rows(&plan, program.relation("out").unwrap()).values(), [20000]);
}

#[test]
fn each_limit_is_named_at_the_rule() {
    let stops = |rule: &str, limits: Limits, limit: &str| {
        let text = format!(r#".decl n(x: number) .decl s(t: symbol) n(0). s("a"). {rule}"#);
        let mut plan = plan_all(&check(&text).unwrap());
        plan.limits = limits;
        let shown = show_errors(&text, run(&plan).err().unwrap());
        let expected = format!("the rules passed the limit of {limit}: [{rule}] stopped in this rule");
        assert!(shown.starts_with(&expected), "{shown}");
    };
    stops("n(x + 1) :- n(x).", LIMITS, "5000000 rounds of recursion");
    stops("n(x + 1) :- n(x).", Limits { tuples: 1000, ..LIMITS }, "1000 derived tuples");
    stops("n(x + y + 1) :- n(x), n(y).", Limits { steps: 5000, ..LIMITS }, "5000 rows examined");
    let soon = Limits { open_steps: 5000, ..LIMITS };
    stops("n(x + y + 1) :- n(x), n(y).", soon, "5000 rows examined by a recursion that makes new values");
    stops("n(x + 64) :- n(x).", Limits { mebibytes: 1, ..LIMITS }, "1 MiB for derived tuples");
    stops("s(cat(t, t)) :- s(t).", Limits { mebibytes: 1, ..LIMITS }, "1 MiB for derived tuples");
}

#[test]
fn a_proof_reaches_base_facts() {
    let text = "
        .decl edge(a: number, b: number) .decl blocked(a: number, why: number) .decl reach(a: number)
        reach(a) :- edge(a, _), 0 = count : edge(_, a).
        reach(b) :- reach(a), edge(a, b), !blocked(b, _).";
    let program = check(text).unwrap();
    let [edge, reach] = ["edge", "reach"].map(|name| program.relation(name).unwrap());
    let plan = Plan::with_proofs(&program, &program.rules.iter().collect::<Vec<_>>(), &[reach]).unwrap();
    let mut database = Database::new(&plan);
    database.supply(&plan, edge, Rows::from_arrays(vec![[3, 2], [2, 3], [1, 2]]));
    database.run(&plan).unwrap();
    assert!(database.reason(&plan, reach, &[4]).is_none());
    assert!(matches!(database.reason(&plan, edge, &[2, 3]), Some(Reason::Supplied)));

    let mut premises = |row| match database.reason(&plan, reach, &[row]) {
        Some(Reason::Rule(span, premises)) => (&text[span.start as usize..][..8], premises),
        other => panic!("{other:?}"),
    };
    let unblocked = Premise::Absent(program.relation("blocked").unwrap(), vec![Some(3), None]);
    let expected = vec![Premise::Fact(reach, vec![2]), Premise::Fact(edge, vec![2, 3]), unblocked];
    assert_eq!(premises(3), ("reach(b)", expected));
    let (rule, first) = premises(1);
    assert_eq!((rule, &first[0]), ("reach(a)", &Premise::Fact(edge, vec![1, 2])));
    assert!(matches!(first[1..], [Premise::Aggregate { value: 0, .. }]));
}
