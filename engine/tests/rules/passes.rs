//! Users' passes over the shipped description.

use super::*;
use tigerc_engine::datalog::proof::{Premise, Reason};

/// The tables of one function, by name. The others are empty.
type Code<'c> = &'c [(&'c str, &'c [&'c [u32]])];

fn describe(code: Code) -> impl FnMut(usize) -> Given {
    move |position| {
        let port = &DESCRIPTION[position];
        let mut rows = Rows::new(port.types.len());
        code.iter().filter(|table| table.0 == port.name).flat_map(|table| table.1).for_each(|row| rows.push(row));
        Given::new(rows)
    }
}

fn pass<'e>(engine: &'e Engine, name: &str) -> &'e Pass {
    engine.passes().iter().find(|pass| pass.name == name).unwrap()
}

/// The values in the table of each edit rule.
fn edits(engine: &Engine, name: &str, linked: &Linked, code: Code) -> Vec<Vec<u32>> {
    let tables = engine.for_program().edits(pass(engine, name), linked, Allowance::FULL, describe(code));
    tables.unwrap().unwrap().iter().map(|rows| rows.values().to_vec()).collect()
}

fn loaded(files: &[(&str, &str)]) -> Engine {
    load(files, &mut Sources::default()).unwrap()
}

const LITERALS: Code = &[("literal", &[&[3, 30], &[1, 10], &[2, 20]])];

#[test]
fn a_users_pass_gives_a_sorted_table_for_each_rule() {
    let text = ".pass mine after constants\ndelete(t) :- literal(t, _).\nreplace(t, k + 1) :- literal(t, k), k > 20.";
    let engine = loaded(&[("mine.dl", text)]);
    assert_eq!(edits(&engine, "mine", &Linked::default(), LITERALS), [vec![1, 2, 3], vec![3, 31]]);
    let mine = pass(&engine, "mine");
    let rules: Vec<_> = mine.edits.iter().map(|rule| (rule.edit.as_str(), rule.origin.line)).collect();
    assert_eq!(rules, [("delete", 2), ("replace", 3)]);
    assert_eq!(mine.place.as_ref().map(|place| (place.side, place.other.as_str())), Some((Side::After, "constants")));
    assert_eq!(
        engine.passes().iter().filter(|pass| pass.is_users).map(|pass| &pass.file).collect::<Vec<_>>(),
        ["mine.dl"]
    );

    let rules = engine.for_program();
    let tight = Allowance { steps: 4, ..Allowance::FULL };
    let passed = rules.edits(mine, &Linked::default(), tight, describe(LITERALS)).unwrap().unwrap_err();
    assert_eq!(passed.rule.unwrap().line, 3);

    let evidence = rules.evidence(mine, &Linked::default(), describe(LITERALS)).unwrap();
    let mut proofs = engine.proofs(mine, &evidence).unwrap();
    let literal = engine.rulebook().unwrap().program().relation("literal").unwrap();
    let Some(Reason::Rule(_, premises)) = proofs.of_edit(1, &[3, 31]) else { panic!("the edit has no proof") };
    assert_eq!(premises, [Premise::Fact(literal, vec![3, 30])]);
    assert!(matches!(proofs.of(literal, &[3, 30]), Some(Reason::Supplied)));
}

#[test]
fn a_pass_that_cannot_derive_asks_for_nothing_more() {
    let engine = loaded(&[("mine.dl", ".pass mine delete(t) :- literal(k, 7), operation(t, _, _, k).")]);
    let mut asked = Vec::new();
    let watch = |position: usize| {
        asked.push(DESCRIPTION[position].name);
        describe(LITERALS)(position)
    };
    let tables = engine.for_program().edits(pass(&engine, "mine"), &Linked::default(), Allowance::FULL, watch);
    assert_eq!((tables.unwrap().unwrap().len(), asked), (0, vec!["literal"]));
}

#[test]
fn a_pass_has_its_own_relations_and_its_own_demands() {
    let library = ".public demand, answered .decl demand(k: number) .decl answered(t: Temp) answered(t) :- demand(k), literal(t, k).";
    let text =
        |name, k| format!(".pass {name} .decl own(k: number) own({k}). demand(k) :- own(k). delete(t) :- answered(t).");
    let files = [("library.dl", library), ("one.dl", &text("one", 10)), ("two.dl", &text("two", 20))];
    let both = |engine: Engine| ["one", "two"].map(|name| edits(&engine, name, &Linked::default(), LITERALS).concat());
    assert_eq!(both(loaded(&files)), [[1], [2]]);
    assert_eq!(both(loaded(&[&files[..], &[("all.dl", "demand(30).")]].concat())), [[1, 3], [2, 3]]);
    let adds = ("all.dl", "literal(t, 10) :- literal(t, 30).");
    assert_eq!(both(loaded(&[&files[..], &[adds]].concat())), [vec![1, 3], vec![2]]);
    let peeks = refusal(&[&files[..], &[("all.dl", "demand(k) :- own(k).")]].concat());
    assert_eq!(peeks, ("`own` is private to another file".into(), "own".into()));
}

#[test]
fn a_whole_program_pass_surveys_links_and_edits() {
    let text = ".pass mine .shared largest
        .decl largest(k: greatest) largest(k) :- literal(_, k).
        .decl limit(k: number) limit(k - bytes) :- largest(k), word_size(bytes), entry_point(_).
        delete(t) :- limit(k), literal(t, j), j >= k.";
    let engine = loaded(&[("mine.dl", text)]);
    let (mine, rules) = (pass(&engine, "mine"), engine.for_program());
    assert_eq!(mine.groups(), [call_graph::Facts::GROUP]);
    rules.derive(call_graph::Facts { entry_point: vec![(Function::new(0),)], ..Default::default() }).unwrap();
    let functions: [Code; 3] = [LITERALS, &[], &[("literal", &[&[5, 34]])]];
    let surveys = functions.map(|code| rules.survey(mine, Allowance::FULL, describe(code)).unwrap().unwrap());
    let linked = rules.link(mine, Allowance::FULL, &surveys, describe(&[("word_size", &[&[4]])])).unwrap().unwrap();
    assert_eq!(functions.map(|code| edits(&engine, "mine", &linked, code).concat()), [vec![3], vec![], vec![5]]);
}

#[test]
fn mistakes_in_passes_are_located() {
    let refuses = |text: &str, message: &str, place: &str| {
        assert_eq!(refusal(&[("mine.dl", text)]), (message.into(), place.into()));
    };
    refuses(".pass constants", "there are two passes named `constants`", "constants");
    refuses("delete(t) :- literal(t, _).", "`delete` is an edit", "delete");
    refuses(
        ".pass p delete(t) :- literal(t, _), code_edge(_, _).",
        "pass `p` cannot read `code_edge`",
        "code_edge(_, _)",
    );
    refuses(".pass p .decl s(t: Temp) .shared s", "`s` cannot be shared between functions", "s");
    refuses(
        ".pass p .decl a() .decl b() .shared a, b a(). b() :- a(). delete(t) :- b(), literal(t, _).",
        "the shared relation `b` depends on a shared relation",
        "a()",
    );
    refuses(
        "escapes(v) :- escapes(v), literal(_, _).",
        "a rule of group `source` cannot read `literal`",
        "literal(_, _)",
    );
}

#[test]
fn a_file_keeps_a_name_that_it_had_before_we_did() {
    let declares = ".type View .decl unary(v: Variable) unary(v) :- variable_name(v, _).";
    let engine =
        loaded(&[("a.dl", declares), ("b.dl", "escapes(v) :- unary(v)."), ("division.dl", "unary(v) :- assigned(v).")]);
    assert!(engine.passes().iter().all(|pass| !pass.is_users));
    assert!(engine.rulebook().unwrap().chapter(source::Facts::GROUP).is_changed);
}

#[test]
fn an_overlay_takes_the_place_of_what_it_derives() {
    let overlay = ".decl literal(t: Temp, k: number) .input literal
        .decl constant(t: Temp, k: number) .output constant constant(t, 77) :- literal(_, _), phi_size(t, 1).";
    let engine = loaded(&[("constants.dl", overlay)]);
    assert!(pass(&engine, "constants").is_users);
    let code: Code = &[("literal", &[&[1, 10]]), ("phi_size", &[&[2, 1]])];
    assert_eq!(edits(&engine, "constants", &Linked::default(), code).concat(), [2, 77]);
    let changed = refusal(&[("constants.dl", ".decl constant(t: Temp)")]);
    assert_eq!(changed, ("the columns of `constant` cannot change".into(), "constant".into()));
}
