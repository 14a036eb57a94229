//! Trees in bodies and in the heads of edits.

use super::*;
use tigerc_engine::datalog::dialect::program::Template;

const DESCRIPTION: &str = "
    .pass test .type Temp .type Block .edit replace(t: Temp, value: Tree) .edit insert(b: Block, code: Tree)
    .decl literal(t: Temp, k: number) .decl literal_text(t: Temp, text: symbol) .decl unary(t: Temp, op: symbol, x: Temp)
    .decl operation(t: Temp, op: symbol, a: Temp, b: Temp) .decl either_order(t: Temp, op: symbol, a: Temp, b: Temp)
    .decl named_call(t: Temp, name: symbol, n: number) .decl argument(t: Temp, i: number, value: Temp)
    .public literal, literal_text, unary, operation, either_order, named_call, argument
    .decl home(t: Temp, b: Block) .decl p(t: Temp)
";

/// The atoms of the rule `p(t) :- body`, in the order in which they are joined.
#[track_caller]
fn expands(body: &str, expected: &str) {
    use tigerc_engine::datalog::dialect::order::{self, Step};
    use tigerc_engine::datalog::dialect::program::Term;
    let program = check(&format!("{DESCRIPTION} p(t) :- {body}.")).unwrap();
    let rule = &program.rules.raw[0];
    let term = |term: &Term| match term {
        Term::Variable(it) => rule.variables[*it].name.as_deref().unwrap_or("?").replace("_tree#", "v"),
        Term::Number(number) => number.to_string(),
        Term::Text(text) => text.to_uppercase(),
        _ => "_".into(),
    };
    let atoms = order::steps(&rule.body, &mut order::nothing_bound(rule), None).into_iter().filter_map(|step| {
        let (Step::Join(_, atom) | Step::Not(atom)) = step else { return None };
        let terms: Vec<_> = atom.terms.iter().map(term).collect();
        Some(format!("{}({})", program.relations[atom.relation].name, terms.join(" ")))
    });
    assert_eq!(atoms.collect::<Vec<_>>().join(" "), expected);
}

#[track_caller]
fn refuses(rule: &str, expected: &str) {
    let text = format!("{DESCRIPTION}{rule}");
    assert_eq!(show_errors(&text, check(&text).expect_err("the rule was accepted")), expected);
}

#[test]
fn a_tree_in_a_body_is_walked_from_its_root() {
    expands(
        "computes(t, `(length (call \"concat\" a \"x\" _))`)",
        "unary(t LENGTH v1) named_call(v1 CONCAT 3) argument(v1 0 a) argument(v1 1 v2) literal_text(v2 X)",
    );
    expands("computes(t, `(add a b)`)", "either_order(t ADD a b)");
    expands("computes(t, `(add -1 a)`)", "operation(t ADD a v1) literal(v1 -1)");
    expands("computes(t, `(mul a k:const)`)", "operation(t MUL a v1) literal(v1 k)");
    expands("computes(t, `(sub 0 a)`)", "operation(t SUB v1 a) literal(v1 0)");
    expands("literal(t, k), computes(t, `({op} _ {k + 1})`)", "literal(t k) operation(t op _ v1) literal(v1 ?)");
    expands("unary(t, _, `(widen x)`), !computes(x, `(cast _)`)", "unary(t _ v1) unary(v1 WIDEN x) unary(x CAST _)");
}

#[test]
fn a_tree_in_a_head_is_a_template_over_a_table_of_its_own() {
    let rules = "replace(t, `({op} t (f -2 \"s\" {k * 2}))`) :- literal(t, k), unary(t, op, _). replace(t, 0) :- p(t).";
    let program = check(&format!("{DESCRIPTION}{rules}")).unwrap();
    fn show(template: &Template) -> String {
        match template {
            Template::Node { operator, operands, .. } => {
                format!("({} {})", show(operator), operands.iter().map(show).collect::<Vec<_>>().join(" "))
            }
            Template::Column(column, ty) => format!("{ty}#{column}"),
            Template::Number(number) => number.to_string(),
            Template::Text(text) => text.clone(),
        }
    }
    let arguments = program.edit_rules.iter().flat_map(|rule| &rule.arguments).map(show).collect::<Vec<_>>();
    assert_eq!(arguments, ["Temp#0", "(symbol#1 Temp#0 (f -2 s number#2))", "Temp#0", "number#1"]);
    let tables: Vec<_> = program.edit_rules.iter().map(|rule| program.signature(rule.table)).collect();
    assert_eq!(tables, ["replace(t: Temp, op: symbol, value: number)", "replace(t: Temp, value: number)"]);
}

#[test]
fn mistakes_in_trees_and_edits_are_located() {
    refuses(
        "p(t) :- computes(t, `(lenght a)`).",
        "unknown operator `lenght`: [lenght] no tree has this (did you mean `length`?)",
    );
    refuses("p(t) :- computes(t, `(add a)`).", "`add` takes 2 operands: [(add a)] 1 given here");
    refuses(
        "p(t) :- computes(t, `(call f)`).",
        "a `call` starts with the name of a function: [(call f)] as in `(call \"size\" s)`",
    );
    refuses("p(t) :- computes(t, `(add a b`).", "unexpected ```: [`] expected `)`, `:` or a tree");
    refuses(
        "p(t) :- p(t), !computes(t, `(add _ 1)`).",
        "only an atom can be negated: [computes(t, `(add _ 1)`)] this tree takes several; give it a relation of its own",
    );
    refuses(
        "p(`(add t t)`) :- p(t).",
        "a tree is not a value: [(add t t)] it can be an argument of an atom in a body, or stand in a `Tree` column of an edit",
    );
    refuses(
        "p(t) :- replace(t, _).",
        "`replace` is an edit: [replace] it can only be the head of a rule, in a file that has `.pass`",
    );
    refuses(
        "replace(t, b) :- home(t, b).",
        "expected a tree, a `Temp` or a `number`, found `Block`: [b] this is a `Block`",
    );
    refuses("insert(t, 0) :- p(t).", "expected `Block`, found `Temp`: [t] this is a `Temp`");
    refuses("replace(t, `({t} t)`) :- p(t).", "expected `symbol`, found `Temp`: [t] this is a `Temp`");
    refuses(
        "replace(t, `(add t _)`) :- p(t).",
        "`_` has no value: [_] it can only be an argument of an atom in a body",
    );
    refuses("replace(t, `k:const`) :- literal(t, k).", "`:const` matches, and cannot build: [k:const] leave it out");
    refuses(".pass other", "a file can be only one pass: [other] a second [test] the first");
    refuses(".public hom", "this file does not declare `hom`: [hom] named here (did you mean `home`?)");
}
