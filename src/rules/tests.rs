//! The engine over the shipped groups.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::base::diagnostic::Kind;
use crate::base::source::Sources;
use crate::datalog::rows::Rows;
use crate::datalog::value::Domain;

/// Facts that no program would give, which reach joins that real ones seldom do.
fn arbitrary_facts(book: &Rulebook, id: GroupId, bytes: &[u8]) -> Vec<Rows> {
    let texts = book.rules(id).into_iter().flat_map(|rule| rule.reads()).flat_map(|(atom, _)| &atom.terms);
    let texts = texts.filter_map(|term| match term {
        crate::datalog::dialect::program::Term::Text(text) => Some(&text[..]),
        _ => None,
    });
    let symbols: Vec<_> = texts.chain(["other"]).map(Symbol::new).collect();
    let mut bytes = bytes.iter().map(|&byte| usize::from(byte)).cycle();
    let mut below = |bound: usize| bytes.next().unwrap_or(0) % bound;
    let tables = id.group().inputs.iter().map(|port| {
        let mut rows = Rows::new(port.domains.len());
        for _ in 0..below(2 + 4 * port.domains.len()) {
            let row = port.domains.iter().map(|domain| match domain {
                Domain::Symbol => symbols[below(symbols.len())].raw(),
                Domain::Number => (below(5) as i32 - 1) as u32,
                Domain::Entity => below(5) as u32,
            });
            rows.push(&row.collect::<Vec<_>>());
        }
        rows
    });
    tables.collect()
}

#[test]
fn both_engines_agree_on_arbitrary_facts() {
    for id in GroupId::all() {
        let engine = Engine::shipped().cross_checked(&mut Sources::default()).unwrap();
        let config = ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() };
        proptest!(config, |(bytes in prop::collection::vec(any::<u8>(), 997))| {
            // Rules that count along a tree need not end when given a cycle. The engine then stays failed.
            if let Err(errors) = engine.for_program().run(id, arbitrary_facts(engine.rulebook().unwrap(), id, &bytes)) {
                prop_assert_eq!(errors.0[0].kind, Kind::Failure, "{}", errors.0[0].message);
            }
        });
    }
}
