//! The exact message for each mistake.

use super::{check, show_errors};

const DECLARATIONS: &str = "
    .type Node .decl edge(a: Node, b: Node) .decl p(x: number) .decl q(x: number) .decl r(x: number) .decl s(t: symbol)
";

#[track_caller]
fn refuses(rules: &str, expected: &str) {
    let text = format!("{DECLARATIONS}{rules}");
    assert_eq!(show_errors(&text, check(&text).expect_err("the rules were accepted")), expected);
}

#[test]
fn syntax() {
    refuses("p(1)", "unexpected end of the text: [] expected `.` or `:-`");
    refuses("p(x) :- q(x) r(x).", "unexpected `r`: [r] expected `,`, `.`, `:`, `;` or an operator");
    refuses("p(x) :- .", "unexpected `.`: [.] expected an atom or a comparison");
    refuses("p(x) :- q(x), x == 1.", "unexpected `=`: [=] expected a value");
    refuses(".decl t(x number)", "unexpected `number`: [number] expected `:`");
    refuses(".printsize p", "unexpected `.printsize`: [.printsize] expected a rule or a declaration");
    refuses("p(“a”).", "unexpected `“`: [“] expected `)` or a value");
    refuses("p(sum) :- q(sum).", "`sum` is reserved: [sum] this starts an aggregate, and cannot be a variable");
    refuses("/* p(1).", "this comment never ends: [/] no `*/` follows");
    refuses("s(\"a).\n", "this string never ends: [\"] no `\"` follows");
    refuses(r#"s("\q")."#, r#"unknown escape: [\] the escapes are \", \\, \n and \t"#);
    refuses("p(4294967296).", "this number does not fit in 32 bits: [4294967296] too large");
    refuses("p(n) :- n = mean : { q(_) }.", "unknown aggregate: [mean] expected `count`, `min x`, `max x` or `sum x`");
}

#[test]
fn names() {
    refuses("p(1) :- egde(_, _).", "unknown relation `egde`: [egde] no `.decl` declares this (did you mean `edge`?)");
    refuses(".output nothing", "unknown relation `nothing`: [nothing] no `.decl` declares this");
    refuses(".decl t(n: Nod)", "unknown type `Nod`: [Nod] no `.type` declares this (did you mean `Node`?)");
    refuses("p(strln(\"\")).", "unknown functor `strln`: [strln] a value is needed here (did you mean `strlen`?)");
    refuses(".decl p()", "`p` is declared twice: [p] declared again here [p] first declared here");
    refuses(".type Node", "`Node` is declared twice: [Node] declared again here [Node] first declared here");
    refuses(".type number", "`number` is built in: [number] choose another name");
    refuses(".decl cat()", "`cat` is built in: [cat] choose another name");
}

#[test]
fn shapes() {
    refuses("p(1, 2).", "`p` has 1 column: [p(1, 2)] 2 given here [p] declared as `p(x: number)`");
    refuses("p(min(1)).", "`min` takes 2 arguments: [min(1)] 1 given here");
    refuses("p(_).", "`_` has no value: [_] it can only be an argument of an atom in a body");
    refuses("p(x) :- q(x), x + 1.", "expected an atom or a comparison: [x + 1] this is a value");
    refuses("p((1 < 2)).", "expected a value: [1 < 2] this is a condition");
    refuses("p(1) :- !(q(1); r(1)).", "only an atom can be negated: [q(1); r(1)] this is not an atom");
    refuses(
        "p(n) :- n = count : { q(x); r(x) }.",
        "an aggregate cannot hold `;`: [count : { q(x); r(x) }] give this a relation of its own",
    );
    refuses(
        "p(n) :- n = count : { q(x), x = count : r(_) }.",
        "an aggregate cannot hold another: [count : r(_)] give this a relation of its own",
    );
}

#[test]
fn types() {
    refuses("p(\"a\").", "column `x` of `p` holds a `number`: [p(\"a\")] given a `symbol` here");
    refuses(
        "p(a) :- edge(a, _).",
        "column `x` of `p` holds a `number`: [p(a)] given a `Node` here [edge(a, _)] this makes `a` a `Node`",
    );
    refuses("p(1) :- edge(a, _), a < 3.", "expected `Node`, found `number`: [3] this is a `number`");
    refuses("p(a + 1) :- edge(a, _).", "expected `number`, found `Node`: [a] this is a `Node`");
    refuses("p(ord(1)).", "`ord` takes a value of a type declared with `.type`: [1] this is a `number`");
    refuses("p(n) :- n = sum t : s(t).", "`sum` adds numbers: [sum t : s(t)] given a `symbol` here");
}

#[test]
fn binding() {
    let unbound = "variable `x` is not bound: [x] no positive atom or `=` gives this a value";
    refuses("p(x).", unbound);
    refuses("p(1) :- !q(x).", unbound);
    refuses("p(1) :- q(x + 1).", unbound);
    refuses("p(x) :- q(x); r(1).", unbound);
    refuses("p(n) :- n = min x : q(_).", unbound);
    refuses(
        "p(x) :- 1 = count : q(x).",
        &format!("{unbound} (a variable that is also used outside an aggregate has to be bound outside it)"),
    );
    refuses(
        "p(totl) :- q(total).",
        "variable `totl` is not bound: [totl] no positive atom or `=` gives this a value (did you mean `total`?)",
    );
}

#[test]
fn cycles() {
    refuses(
        "p(1) :- !q(1). q(x) :- r(x). r(x) :- p(x).",
        "negation in a cycle: p -> q -> r -> p: [q(1)] `q` has to be complete here, but it depends on this rule",
    );
    refuses(
        "p(n) :- n = count : p(_).",
        "aggregation in a cycle: p -> p: [p(_)] `p` has to be complete here, but it depends on this rule",
    );
    refuses(
        "p(n) :- p(x), n = min y : { q(y), y > x }.",
        "this aggregate depends on recursion through `x`: [min y : { q(y), y > x }] only a recursive atom binds `x` \
         (bind it also by an atom that is not recursive)",
    );
}

#[test]
fn every_bad_rule_is_reported() {
    let text = format!("{DECLARATIONS} p(x). p(1). q(1, 2). t(1).");
    assert_eq!(check(&text).unwrap_err().0.len(), 3);
}

#[test]
fn huge_rules_are_refused_quickly() {
    let refuses = |rules: String, expected: &str| {
        assert_eq!(check(&format!("{DECLARATIONS}{rules}")).unwrap_err().0[0].message, expected);
    };
    let variables = |separator: &str| (0..50_000).map(|n| format!("v{n}")).collect::<Vec<_>>().join(separator);
    let long = "a rule may have at most 128 atoms and comparisons";
    refuses(format!("p({}1).", "(".repeat(50_000)), "brackets nest more than 32 deep");
    refuses(format!("p({}1).", "-".repeat(50_000)), "a rule may have at most 256 operators");
    refuses(format!("p({}1).", "1 + ".repeat(50_000)), "a rule may have at most 256 operators");
    refuses(format!("p(1) :- {}q(1).", "q(1), ".repeat(1000)), long);
    refuses(format!("p(1) :- {}q(1).", "(q(1); r(1)), ".repeat(60)), "a rule may have at most 256 alternatives");
    refuses(format!("p(1) :- q({}).", variables(", ")), "a rule may have at most 4096 terms");
    refuses(format!(".decl t({}: number)", variables(": number, ")), "a relation may have at most 32 columns");
    refuses(format!("p(1) :- {}.", "x = min (y = count : { ".repeat(15)), "unexpected `=`");
    refuses(format!("p(1) :- {}.", "x = count : { (".repeat(15)), "unexpected `.`");
}

#[test]
fn a_long_chain_of_relations_is_accepted() {
    let link = |n: usize| format!(".decl c{n}() c{n}() :- c{}().\n", (n + 1) % 20_000);
    check(&(0..20_000).map(link).collect::<String>()).unwrap();
}

#[test]
fn lattices() {
    refuses(".decl t(a: least, b: number)", "lattice columns come last: [b] this is part of the key, and follows one");
    refuses(
        ".decl t(k: flat)",
        "unknown type `flat`: [flat] no `.type` declares this (a flat column names its type, as in `k: flat number`)",
    );
    refuses(
        ".decl t(a: least) t(1) :- !t(2).",
        "negation in a cycle: t -> t: [t(2)] `t` has to be complete here, but it depends on this rule",
    );
}
