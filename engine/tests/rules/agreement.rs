//! Both engines on facts that no program would give, which reach joins that real ones seldom do.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use tigerc_engine::datalog::dialect::program::{Domain, Rule, Term};
use tigerc_engine::datalog::table::Table;

/// Rules that count along a tree need not end when given a cycle, so a run that takes longer is left out.
const SHORT: Allowance = Allowance { steps: 20_000, tuples: 20_000 };

struct Facts<'b> {
    bytes: std::iter::Cycle<std::slice::Iter<'b, u8>>,
    symbols: Vec<Symbol>,
    /// Entities are below this. With few, more joins match.
    entities: usize,
}

impl<'b> Facts<'b> {
    fn new<'r>(bytes: &'b [u8], rules: impl IntoIterator<Item = &'r Rule>) -> Self {
        let terms = rules.into_iter().flat_map(Rule::reads).flat_map(|(atom, _)| &atom.terms);
        let texts = terms.filter_map(|term| if let Term::Text(text) = term { Some(&text[..]) } else { None });
        let symbols = texts.chain(["other"]).map(Symbol::new).collect();
        Self { bytes: bytes.iter().cycle(), symbols, entities: 2 + usize::from(bytes[0]) % 4 }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte)) % bound
    }

    fn table(&mut self, port: &Port) -> Rows {
        let mut rows = Rows::new(port.domains.len());
        for _ in 0..self.below(2 + 4 * port.domains.len()) {
            let row = port.domains.iter().map(|domain| match domain {
                Domain::Symbol => {
                    let at = self.below(self.symbols.len());
                    self.symbols[at].raw()
                }
                Domain::Number => (self.below(5) as i32 - 1) as u32,
                Domain::Entity => self.below(self.entities) as u32,
            });
            rows.push(&row.collect::<Vec<_>>());
        }
        rows
    }

    fn group(&mut self, engine: &Engine, id: GroupId) {
        let tables = id.group().inputs.iter().map(|port| self.table(port)).collect();
        if let Err(halt) = engine.for_program().run_within(id, tables, SHORT.limits()) {
            assert!(halt.into_outcome::<()>().unwrap().is_err());
        }
    }

    fn description(&mut self) -> Vec<Given> {
        DESCRIPTION.iter().map(|port| Given::new(Table::distinct(self.table(port)).rows)).collect()
    }
}

fn config() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

#[test]
fn both_engines_agree_in_every_group() {
    let engine = Engine::cross_checked(&mut Sources::default()).unwrap();
    for id in GroupId::all() {
        proptest!(config(), |(bytes in prop::collection::vec(any::<u8>(), 997))| {
            Facts::new(&bytes, engine.rulebook().unwrap().rules(id)).group(&engine, id);
        });
    }
}

#[test]
fn both_engines_agree_in_every_pass() {
    let engine = Engine::cross_checked(&mut Sources::default()).unwrap();
    let (book, rules) = (engine.rulebook().unwrap(), engine.for_function(Function::new(0)));
    for pass in engine.passes() {
        proptest!(config(), |(bytes in prop::collection::vec(any::<u8>(), 997))| {
            let stages = Phase::ALL.into_iter().filter_map(|phase| book.stage(pass, phase));
            let mut facts = Facts::new(&bytes, stages.flat_map(|stage| &stage.rules));
            pass.groups().into_iter().for_each(|id| facts.group(&engine, id));
            let functions = [facts.description(), facts.description()];
            let describe = |function: usize| { let tables = &functions[function]; move |at: usize| tables[at].clone() };
            let surveys: Outcome<Vec<_>> = (0..2).map(|at| rules.survey(pass, SHORT, describe(at)).unwrap()).collect();
            if let Ok(linked) = surveys.and_then(|surveys| rules.link(pass, SHORT, &surveys, describe(0)).unwrap()) {
                let _ = rules.edits(pass, &linked, SHORT, describe(0)).unwrap();
            }
        });
    }
}

#[test]
fn the_stored_outlines_are_those_of_the_rules() {
    let outlines = |engine: Engine| serde_json::to_string(engine.passes()).unwrap();
    assert_eq!(outlines(Engine::shipped()), outlines(Engine::cross_checked(&mut Sources::default()).unwrap()));
}

#[test]
fn limits_bind_both_engines() {
    let chain = || {
        let invokes = (0..100).map(|at| (Function::new(at), Function::new(at + 1))).collect();
        call_graph::Facts { invokes, entry_point: vec![(Function::new(0),)], ..Default::default() }
    };
    for engine in [Engine::shipped(), load(&exported(), &mut Sources::default()).unwrap()] {
        let within = |allowance| engine.for_program().derive_within(chain(), allowance).unwrap();
        assert!(within(Allowance { steps: 100, ..Allowance::FULL }).is_none());
        assert!(within(Allowance { tuples: 100, ..Allowance::FULL }).is_none());
        assert_eq!(within(Allowance { steps: 1000, tuples: 101 }).unwrap().reachable.len(), 101);
    }
    let limits = Allowance { steps: 100, ..Allowance::FULL }.limits();
    let halt = Engine::shipped().for_program().run_within(call_graph::Facts::GROUP, chain().encode(), limits);
    let message = halt.err().unwrap().into_errors().0.remove(0).message;
    let expected = "the rules passed the limit of 100 rows examined, at rules/program/call_graph.dl:";
    assert!(message.starts_with(expected), "{message}");
}
