//! Seeded property tests: random rules against a naive evaluator, and mutated files against the checker.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use tigerc_engine::datalog::dialect::program::{Atom, Comparator, Expression, Form, Literal, Rule, Term, VariableId};
use tigerc_engine::datalog::dialect::strata::Dependencies;
use tigerc_engine::datalog::proof::{Premise, Reason};

/// Relation `rN` has these columns, and is on level `N / 2`. Negation and aggregates look only at lower levels.
const ARITIES: [usize; 8] = [2, 1, 3, 2, 0, 2, 1, 2];

/// Writes rules by a list of choices, which proptest can shrink. With the flag, some relations are lattices.
struct Writer(std::vec::IntoIter<u8>, bool);

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        usize::from(self.0.next().unwrap_or(0)) % bound
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn value(&mut self, bound: &[&str]) -> String {
        match self.below(8) {
            choice if choice == 7 || bound.is_empty() => (self.below(4) as i32 - 1).to_string(),
            6 => format!("({} {} {}) % 3", self.pick(bound), self.pick(&["+", "-", "/"]), self.pick(bound)),
            _ => self.pick(bound).into(),
        }
    }

    fn atom(&mut self, relation: usize, mut term: impl FnMut(&mut Self) -> String) -> String {
        format!("r{relation}({})", (0..ARITIES[relation]).map(|_| term(self)).collect::<Vec<_>>().join(", "))
    }

    /// Literals over the relations below `positive` and `complete`, which add some of `names` to `bound`.
    fn body(&mut self, [positive, complete]: [usize; 2], names: &[&'static str], bound: &mut Vec<&str>) -> Vec<String> {
        let mut literals = Vec::new();
        for _ in 0..=self.below(3) {
            let relation = self.below(positive);
            literals.push(self.atom(relation, |this| match this.below(8) {
                7 => "_".into(),
                5 | 6 => this.value(bound),
                _ => {
                    bound.push(this.pick(names));
                    bound[bound.len() - 1].into()
                }
            }));
        }
        if self.below(3) == 1 {
            let comparator = self.pick(&["=", "!=", "<", "<=", ">", ">="]);
            literals.push(format!("{} {comparator} {}", self.value(bound), self.value(bound)));
        }
        if complete > 0 && self.below(3) == 1 {
            let relation = self.below(complete);
            let atom = self.atom(relation, |this| if this.below(4) == 3 { "_".into() } else { this.value(bound) });
            literals.push(format!("!{atom}"));
        }
        literals
    }

    fn rule(&mut self) -> String {
        let (head, mut bound) = (self.below(ARITIES.len()), Vec::new());
        let lower = head / 2 * 2;
        let mut body = self.body([lower + 2, lower], &["a", "b", "c", "d"], &mut bound);
        if lower > 0 && self.below(3) == 1 {
            let mut inner = bound.clone();
            let range = self.body([lower, lower], &["x", "y"], &mut inner).join(", ");
            let fold = match self.pick(&["count", "sum", "min", "max"]) {
                "count" => "count".into(),
                fold => format!("{fold} ({})", self.value(&inner)),
            };
            body.push(format!("n = ({fold} : {{ {range} }}) % 3"));
            bound.push("n");
        }
        if self.below(6) == 1 {
            body.push(format!("({} < 1; {} = 2)", self.value(&bound), self.value(&bound)));
        }
        for position in 0..body.len() {
            let other = self.below(body.len());
            body.swap(position, other);
        }
        format!("{} :- {}.\n", self.atom(head, |this| this.value(&bound)), body.join(", "))
    }

    fn program(&mut self) -> String {
        let mut text = String::new();
        for (relation, &arity) in ARITIES.iter().enumerate() {
            let keys = arity.saturating_sub(if self.1 { self.below(3) } else { 0 });
            let column =
                |at| if at < keys { "c: number" } else { self.pick(&["c: least", "c: greatest", "c: flat number"]) };
            text += &format!(".decl r{relation}({})\n", (0..arity).map(column).collect::<Vec<_>>().join(", "));
            for _ in 0..self.below(3 * arity + 2) {
                text += &(self.atom(relation, |this| this.value(&[])) + ".\n");
            }
        }
        // A count that needs widening to end in time.
        if self.1 && self.below(2) == 1 {
            text += &format!("r3(a, b + 1) :- r3(a, b), b < {}.\n", 6 + self.below(6));
        }
        text + &(0..=self.below(10)).map(|_| self.rule()).collect::<String>()
    }
}

fn programs() -> impl Strategy<Value = String> {
    let choices = (prop::collection::vec(any::<u8>(), 100..900), any::<bool>());
    choices.prop_map(|(choices, lattices)| Writer(choices.into_iter(), lattices).program())
}

type Tables = IndexVec<RelationId, BTreeSet<Vec<u32>>>;
type Fact = (RelationId, Vec<u32>);
type Values = IndexVec<VariableId, Option<u32>>;

/// Applies every rule to everything, stratum by stratum, until nothing changes. It has no plan, index or delta.
fn naive(program: &Program) -> Tables {
    let mut tables: Tables = program.relations.iter().map(|_| BTreeSet::new()).collect();
    let stratum = Dependencies::new(program.relations.len(), &program.rules).strata();
    for (level, is_recursive) in (0..ARITIES.len()).flat_map(|level| [(level, false), (level, true)]) {
        let runs = |rule: &&Rule| {
            stratum[rule.head.relation] == level && rule.recursive_atoms(&stratum).is_empty() != is_recursive
        };
        let (mut before, mut changes) = (Tables::new(), BTreeMap::new());
        while before != tables {
            before = tables.clone();
            for rule in program.rules.iter().filter(runs) {
                for values in matches(rule.body.iter().collect(), nothing(rule), &before) {
                    let row = rule.head.terms.iter().map(|term| term_value(term, &values).unwrap());
                    tables[rule.head.relation].insert(row.collect());
                }
            }
            for (relation, table) in tables.iter_mut_enumerated() {
                let changes = changes.entry(relation).or_default();
                *table = merged(&program.relations[relation].merges(), &before[relation], table, changes);
            }
        }
    }
    tables
}

/// One row for each key of `all`. `changes` counts for each key and column the rounds that have changed it.
fn merged(
    merges: &[Merge],
    old: &BTreeSet<Vec<u32>>,
    all: &BTreeSet<Vec<u32>>,
    changes: &mut BTreeMap<(Vec<u32>, usize), u32>,
) -> BTreeSet<Vec<u32>> {
    let keys: BTreeSet<_> = all.iter().map(|row| &row[..row.len() - merges.len()]).collect();
    let row = |key: &[u32]| {
        let values = (key.len()..).zip(merges).map(|(column, merge)| {
            let values: BTreeSet<_> =
                all.iter().filter(|row| row.starts_with(key)).map(|row| row[column] as i32).collect();
            let (value, extreme) = match (merge, *values.first().unwrap(), *values.last().unwrap()) {
                (Merge::Least, least, _) => (least, i32::MIN),
                (Merge::Greatest, _, greatest) => (greatest, i32::MAX),
                (Merge::Flat, least, greatest) => {
                    (if least == greatest { least } else { VARIES as i32 }, VARIES as i32)
                }
            };
            let count = changes.entry((key.to_vec(), column)).or_default();
            *count += u32::from(old.iter().any(|row| row.starts_with(key) && row[column] != value as u32));
            (if *count > 8 { extreme } else { value }) as u32
        });
        key.iter().copied().chain(values).collect()
    };
    keys.into_iter().map(row).collect()
}

fn nothing(rule: &Rule) -> Values {
    rule.variables.iter().map(|_| None).collect()
}

fn term_value(term: &Term, values: &Values) -> Option<u32> {
    match term {
        Term::Number(number) => Some(*number as u32),
        Term::Varies => Some(VARIES),
        _ => values[term.variable()?],
    }
}

fn expression_value(expression: &Expression, values: &Values) -> Option<u32> {
    match &expression.form {
        Form::Term(term) => term_value(term, values),
        Form::Apply(operator, operands) => Domain::Number.apply(
            *operator,
            expression_value(&operands[0], values)?,
            expression_value(&operands[1], values)?,
        ),
    }
}

fn with(values: &Values, variable: VariableId, value: u32) -> Option<Values> {
    let mut values = values.clone();
    (*values[variable].get_or_insert(value) == value).then_some(values)
}

fn unify(atom: &Atom, values: &Values, tables: &Tables) -> Vec<Values> {
    let fit = |values: Values, (term, &value): (&Term, &u32)| match term.variable() {
        Some(variable) => with(&values, variable, value),
        None => term_value(term, &values).is_none_or(|wanted| wanted == value).then_some(values),
    };
    tables[atom.relation].iter().filter_map(|row| atom.terms.iter().zip(row).try_fold(values.clone(), fit)).collect()
}

/// Every way to satisfy `body`, always taking the first literal that can be taken.
fn matches(mut body: Vec<&Literal>, values: Values, tables: &Tables) -> Vec<Values> {
    let known = |variables: &[VariableId]| variables.iter().all(|&variable| values[variable].is_some());
    let ready = body.iter().position(|literal| match literal {
        Literal::Atom(_) => true,
        Literal::Aggregate(aggregate) => known(&aggregate.group),
        Literal::Compare(it) if it.comparator == Comparator::Equal && it.sides[0].variable().is_some() => {
            known(&it.sides[1].variables())
        }
        _ => known(&literal.variables()),
    });
    let Some(ready) = ready else {
        assert!(body.is_empty());
        return vec![values];
    };
    let next: Vec<_> = match body.remove(ready) {
        Literal::Atom(atom) => unify(atom, &values, tables),
        Literal::Not(atom) => Vec::from_iter(unify(atom, &values, tables).is_empty().then_some(values)),
        Literal::Compare(it) => Vec::from_iter(match it.sides.each_ref().map(|side| expression_value(side, &values)) {
            [Some(left), Some(right)] => Domain::Number.test(it.comparator, left, right).then_some(values),
            [None, Some(right)] => it.sides[0].variable().and_then(|variable| with(&values, variable, right)),
            [_, None] => None,
        }),
        Literal::Aggregate(it) => {
            let inner = matches(it.body.iter().collect(), values.clone(), tables);
            let folded =
                Domain::Number.fold(it.fold, inner.iter().map(|each| it.value.map_or(0, |value| each[value].unwrap())));
            Vec::from_iter(folded.and_then(|result| with(&values, it.result, result)))
        }
    };
    next.into_iter().flat_map(|values| matches(body.clone(), values, tables)).collect()
}

/// Whether `fact` has a proof that ends in facts. `open` holds those whose proofs need it.
fn is_well_founded(
    plan: &Plan,
    database: &mut Database,
    fact: Fact,
    open: &mut Vec<Fact>,
    settled: &mut BTreeSet<Fact>,
) -> bool {
    if settled.contains(&fact) || open.contains(&fact) {
        return settled.contains(&fact);
    }
    let Some(Reason::Rule(_, premises) | Reason::Merged(premises) | Reason::Widened(premises)) =
        database.reason(plan, fact.0, &fact.1)
    else {
        return false;
    };
    open.push(fact);
    let holds = premises.into_iter().all(|premise| match premise {
        Premise::Fact(relation, row) => is_well_founded(plan, database, (relation, row), open, settled),
        _ => true,
    });
    settled.extend(open.pop());
    holds
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

const PIECES: &[&str] = &[
    "",
    "(",
    ")",
    "{",
    "}",
    ",",
    ";",
    ".",
    ":",
    ":-",
    "!",
    "_",
    "=",
    "-",
    "\"",
    "\\",
    "/*",
    "//",
    "///",
    "\n",
    "é",
    "x",
    "count",
    "min",
    "sum ",
    "cat(",
    "ord(a)",
    "\"s\"",
    "0x",
    "99999999999",
    ".decl ",
    ".type ",
    ".input ",
    "symbol",
    "`",
    "`(add a 1)`",
    "varies",
    ".pass ",
    ".public ",
];

proptest! {
    #![proptest_config(config(2000))]

    #[test]
    fn the_evaluator_agrees_with_a_naive_one(text in programs()) {
        let program = match check(&text) {
            Err(errors) if errors.0[0].message.starts_with("this aggregate depends on recursion") => return Ok(()),
            checked => checked.unwrap(),
        };
        let (rules, goals): (Vec<_>, Vec<_>) = (program.rules.iter().collect(), program.relations.indices().collect());
        let (plan, proving) = (plan_all(&program), Plan::with_proofs(&program, &rules, &goals).unwrap());
        let (database, mut proved, mut facts) = (run(&plan).unwrap(), run(&proving).unwrap(), Vec::new());
        for (relation, expected) in naive(&program).into_iter_enumerated() {
            let mut rows: Vec<_> = database.rows(&plan, relation).iter().map(<[u32]>::to_vec).collect();
            rows.sort();
            prop_assert_eq!(&rows, &Vec::from_iter(expected), "in r{}", relation.index());
            let absent = vec![Some(1); ARITIES[relation.index()]];
            // A rule for a lattice may match, and its row be merged into another.
            let is_plain = program.relations[relation].merges().is_empty();
            if is_plain && !rows.iter().any(|row| row.iter().all(|&value| value == 1)) {
                let could_match = |rule: &&Rule| {
                    let is_open = |term: &Term| matches!(term, Term::Variable(_) | Term::Number(1));
                    rule.head.relation == relation && rule.head.terms.iter().all(is_open)
                };
                let failures = proved.attempts(&proving, relation, &absent).len();
                prop_assert_eq!(failures, program.rules.iter().filter(could_match).count());
            }
            facts.extend(rows.into_iter().map(|row| (relation, row)));
        }
        let settled = &mut BTreeSet::new();
        prop_assert!(facts.into_iter().all(|fact| is_well_founded(&proving, &mut proved, fact, &mut Vec::new(), settled)));
    }

    #[test]
    fn a_mutated_file_is_planned_or_refused(
        mut text in programs(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, prop::sample::select(PIECES)), 1..3),
    ) {
        for (place, removed, piece) in edits {
            // The rules come last, and have the most to go wrong.
            let start = text.len() - 1 - place.index(text.len().min(300));
            let end = (start + removed).min(text.len());
            if text.is_char_boundary(start) && text.is_char_boundary(end) {
                text.replace_range(start..end, piece);
            }
        }
        match check(&text) {
            Ok(program) => drop(plan_all(&program)),
            Err(errors) => prop_assert!(show_errors(&text, errors).contains('[')),
        }
    }
}
