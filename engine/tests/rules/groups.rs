//! The engine over the shipped groups. Of their contents these tests assume only the public relation `escapes`.

use super::*;
use tigerc_engine::datalog::dialect::parse;
use tigerc_engine::datalog::dialect::program::{Domain, RelationId};

/// `escapes`, and the group that derives it.
fn escapes(book: &Rulebook) -> (RelationId, GroupId) {
    let relation = book.program().relation("escapes").unwrap();
    (relation, book.holder(relation).unwrap())
}

/// An input of the group of `escapes`, as an atom that binds `v`, and facts in which it holds for variable 7.
fn variable_seven(id: GroupId) -> (String, Vec<Rows>) {
    let (index, port) =
        id.group().inputs.iter().enumerate().find(|(_, port)| port.types.first() == Some(&"Variable")).unwrap();
    let mut facts = no_facts(id);
    let row = port.domains.iter().map(|&domain| if domain == Domain::Symbol { Symbol::new("x").raw() } else { 7 });
    facts[index].push(&row.collect::<Vec<_>>());
    (format!("{}(v{})", port.name, ", _".repeat(port.types.len() - 1)), facts)
}

fn opened() -> Engine {
    let mut engine = Engine::shipped();
    engine.open(&mut Sources::default()).unwrap();
    engine
}

/// The groups after that of `escapes`, each with an atom for its first output.
fn later_groups(book: &Rulebook) -> impl Iterator<Item = (GroupId, String)> {
    GroupId::all().filter(|&id| id > escapes(book).1 && !id.group().is_query_only()).filter_map(|id| {
        let is_own = |port: &&Port| book.holder(book.program().relation(port.name).unwrap()) == Some(id);
        let port = id.group().outputs.iter().find(is_own)?;
        let columns: Vec<_> = (0..port.types.len()).map(|column| format!("c{column}")).collect();
        Some((id, format!("{}({})", port.name, columns.join(", "))))
    })
}

#[test]
fn the_exported_files_load_and_replace_every_group() {
    let engine = load(&exported(), &mut Sources::default()).unwrap();
    let (book, shipped) = (engine.rulebook().unwrap(), opened());
    for id in GroupId::all() {
        assert!(book.chapter(id).is_changed && !shipped.rulebook().unwrap().chapter(id).is_changed);
        assert_eq!(book.rules(id).len(), shipped.rulebook().unwrap().rules(id).len());
    }
    assert_eq!(shipped.file("escapes.dl").0, "rules/source/escapes.dl");
    assert!(engine.file("escapes.dl").0 != shipped.file("escapes.dl").0);
}

#[test]
fn an_added_rule_joins_its_group_with_its_helpers_and_reaches_later_groups() {
    let shipped = opened();
    let (relation, first) = escapes(shipped.rulebook().unwrap());
    let (atom, facts) = variable_seven(first);
    let mut text = format!(".decl all(v: Variable) all(v) :- {atom}. escapes(v) :- all(v).");
    text += ".decl seen(v: Variable) seen(v) :- escapes(v).";
    let later: Vec<_> = later_groups(shipped.rulebook().unwrap()).collect();
    text.extend(later.iter().map(|(_, atom)| format!("{atom} :- {atom}, seen(_).")));

    let mut sources = Sources::default();
    let mut engine = load(&[("mine.dl", &text)], &mut sources).unwrap();
    engine.record(GroupId::all(), &mut sources).unwrap();
    engine.for_program().run(first, facts).unwrap();
    for (id, _) in &later {
        for function in [1, 0] {
            engine.for_function(Function::new(function)).run(*id, no_facts(*id)).unwrap();
        }
    }

    let seen = engine.rulebook().unwrap().program().relation("seen").unwrap();
    let found = engine.take_recordings().into_iter().map(|run| {
        let wanted = if run.group == first { relation } else { seen };
        (run.group, run.function, run.tables.into_iter().find(|table| table.0 == wanted).unwrap().1.values().to_vec())
    });
    let functions =
        later.iter().flat_map(|&(id, _)| [0, 1].map(|function| (id, Some(Function::new(function)), vec![7])));
    assert_eq!(found.collect::<Vec<_>>(), [(first, None, vec![7])].into_iter().chain(functions).collect::<Vec<_>>());
}

#[test]
fn a_rule_cannot_read_a_later_group() {
    let shipped = opened();
    let book = shipped.rulebook().unwrap();
    for (_, atom) in later_groups(book).take(3) {
        let (group, name) = (escapes(book).1.group().name, atom.split('(').next().unwrap());
        let expected = (format!("a rule of group `{group}` cannot read `{name}`"), atom.clone());
        assert_eq!(refusal(&[("mine.dl", &format!("escapes(v) :- escapes(v), {atom}."))]), expected);
    }
}

#[test]
fn rules_that_feed_nothing_shipped_are_left_for_queries() {
    let mut sources = Sources::default();
    let text = ".decl mine(v: Variable) mine(v) :- escapes(v).";
    let engine = load(&[("mine.dl", text)], &mut sources).unwrap();
    let book = engine.rulebook().unwrap();
    assert!(GroupId::all().all(|id| !book.chapter(id).is_changed));

    let mut program = book.program().clone();
    let goal = program.add_goal(&parse::goal(sources.add("goal", "mine(v)"), "mine(v)").unwrap()).unwrap();
    let needs = book.needs(&program, [goal]);
    assert_eq!((needs.tables, needs.rules.len()), (vec![escapes(book)], 2));
}

#[test]
fn mistakes_in_a_set_of_files_are_located() {
    let refuses = |files: &[(&str, &str)], message: &str, text: &str| {
        let (found, place) = refusal(files);
        assert!(found.ends_with(message) && place == text, "{found} at {place}");
    };
    refuses(&[("notes.txt", "")], "holds no rule files", "");
    refuses(&[("a.dl", ".decl escapes(v: Variable)")], "`escapes` is declared twice", "escapes");
    refuses(&[("a.dl", ".decl mine() .input mine")], "the compiler does not supply `mine`", "mine");
    refuses(&[("a.dl", ".decl mine() mine() :- !mine().")], "negation in a cycle: mine -> mine", "mine()");
    let cycle = ".decl mine() mine() :- escapes(_). escapes(v) :- escapes(v), !mine().";
    refuses(&[("a.dl", cycle)], "negation in a cycle: escapes -> mine -> escapes", "mine()");
}

#[test]
fn a_replacement_keeps_the_columns_that_rust_uses() {
    let engine = Engine::shipped();
    let (_, text) = engine.file("variables.dl");
    let renamed = text.replace("length_variable", "other");
    assert_eq!(refusal(&[("variables.dl", &renamed)]).0, "`length_variable` is no longer declared");
    let changed = renamed + ".decl length_variable(a: number)";
    let expected = ("the columns of `length_variable` cannot change".into(), "length_variable".into());
    assert_eq!(refusal(&[("variables.dl", &changed)]), expected);
}
