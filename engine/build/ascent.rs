//! Writes the rules of a group or a stage as an ascent program over raw values.
//!
//! ascent joins atoms in the order given. For every round to start from a delta, a rule is written once for each of its
//! recursive atoms, with that atom first. `src/rules/storage.rs` relies on this.

use index_vec::IndexVec;

use crate::base::source::Sources;
use crate::datalog::dialect::order::{self, Step};
use crate::datalog::dialect::program::{Aggregate, Atom, Expression, Form, Merge, RelationId, Rule, Term, VariableId};
use crate::groups::{Shipped, Unit};
use crate::text::{Symbols, domain, join};

/// The text of the function `name`, and that of an `Option<Compiled>` for it.
pub fn translate(shipped: &Shipped, sources: &Sources, unit: &Unit, name: &str) -> (String, String) {
    let (program, lowered) = (&shipped.program, &unit.rules);
    let (stratum, derived) = (lowered.dependencies().strata(), lowered.derived());
    let used = lowered.dependencies().closure(unit.goals.iter().copied());
    let used: Vec<_> = used.indices().filter(|&relation| used[relation]).collect();
    // Private relations may share a name, so each also has its number in this program.
    let label = |relation: RelationId| {
        let name = program.relations.get(relation).map_or("helper", |known| &known.name);
        format!("r{}_{name}", used.partition_point(|&other| other < relation))
    };
    let labels = lowered.arities.indices().map(label).collect();
    let relations = Relations { unit, labels, derived: &derived };

    let mut aggregates = 0;
    let rules = join(lowered.rules.iter().enumerate(), |(number, rule)| {
        let recursive = rule.recursive_atoms(&stratum);
        let starts = recursive.iter().copied().map(Some).chain(recursive.is_empty().then_some(None));
        join(starts, |delta| {
            let names = rule.variables.iter().map(|_| None).collect();
            let (relations, symbols) = (&relations, &shipped.symbols);
            Writer { relations, symbols, rule, number, recursive: &recursive, names }.rule(delta, &mut aggregates)
        })
    });
    let memos = join(0..aggregates, |index| format!("let mut folded{index} = Folded::default();\n"));
    let is_internal = |&it: &RelationId| derived[it] && it < program.relations.len() && !unit.goals.contains(&it);
    let results: Vec<_> = unit.goals.iter().copied().chain(used.iter().copied().filter(is_internal)).collect();
    let function = format!(
        "fn {name}<'m>(mut owned: Vec<Rows>, lent: &'m [Given], meter: &'m Meter) -> Vec<Rows> {{
            {memos}
            let mut done = ascent_runtime::ascent_run! {{\nstruct Relations<'m>;\n{}{rules}}};
            vec![{}]
        }}\n",
        relations.declarations(&used),
        join(&results, |&relation| format!("done.{}.take_rows(),", relations.storage(relation))),
    );
    let results: Vec<_> = results.iter().map(|relation| relation.raw()).collect();
    let place = |rule: &Rule| (&sources.file(rule.span.file).name, sources.line(rule.span));
    let places: Vec<_> = lowered.rules.iter().map(place).collect();
    (function, format!("Some(Compiled {{ program: {name}, results: &{results:?}, rules: &{places:?} }})"))
}

struct Relations<'u> {
    unit: &'u Unit,
    labels: IndexVec<RelationId, String>,
    derived: &'u IndexVec<RelationId, bool>,
}

impl Relations<'_> {
    /// ascent's name for the field that holds a relation's storage.
    fn storage(&self, relation: RelationId) -> String {
        format!("__{}_ind_common", self.labels[relation])
    }

    /// One that is only an input is not merged again.
    fn merges(&self, relation: RelationId) -> &[Merge] {
        if self.derived[relation] { &self.unit.rules.merges[relation] } else { &[] }
    }

    fn declarations(&self, used: &[RelationId]) -> String {
        let Unit { rules: lowered, inputs, is_lent, goals } = self.unit;
        let (stratum, distinct) = (lowered.dependencies().strata(), lowered.distinct(goals));
        let in_lockstep = lowered.in_lockstep();
        let declarations = join(used, |&relation| {
            let columns = vec!["u32"; lowered.arities[relation]].join(", ");
            let head = format!("relation {}({columns}) = _self.{}", self.labels[relation], self.storage(relation));
            let supply = match inputs.iter().position(|&input| input == relation) {
                Some(at) if *is_lent && !self.derived[relation] && !goals.contains(&relation) => {
                    return format!("#[ds(lent)] {head}.lend(&lent[{at}]);\n");
                }
                Some(at) if *is_lent => format!(".supply(lent[{at}].rows().clone(), true)"),
                Some(at) => format!(".supply(std::mem::take(&mut owned[{at}]), {})", distinct[relation]),
                None => String::new(),
            };
            let mut rules = lowered.rules.iter().filter(|rule| rule.head.relation == relation);
            let growth = match rules.any(|rule| !rule.recursive_atoms(&stratum).is_empty()) {
                true if in_lockstep[relation] => "IN_LOCKSTEP",
                true => "RECURSIVE",
                false => "UNREAD",
            };
            let merges = self.merges(relation).iter().fold(0, |digits, &merge| digits * 10 + merge as u64 + 1);
            format!("#[ds(storage: {growth}, {merges})] {head}{supply}.metered(meter);\n")
        });
        // The lifetime has to be used.
        if used.is_empty() { "#[ds(storage: UNREAD, 0)] relation nothing();\n".into() } else { declarations }
    }
}

struct Writer<'r> {
    relations: &'r Relations<'r>,
    symbols: &'r Symbols,
    rule: &'r Rule,
    /// The rule's position in its program.
    number: usize,
    /// The positions of the rule's recursive atoms.
    recursive: &'r [usize],
    /// The Rust expression for each variable that is bound so far.
    names: IndexVec<VariableId, Option<String>>,
}

impl Writer<'_> {
    fn rule(mut self, delta: Option<usize>, aggregates: &mut usize) -> String {
        let mut clauses = Vec::new();
        for step in order::steps(&self.rule.body, &mut order::nothing_bound(self.rule), delta) {
            self.step(step, delta, &mut clauses, aggregates);
        }
        let terms: Vec<_> = self.rule.head.terms.iter().map(|term| self.term(term)).collect();
        let head = format!("{}({})", self.relations.labels[self.rule.head.relation], terms.join(", "));
        if clauses.is_empty() { format!("{head};\n") } else { format!("{head} <-- {};\n", clauses.join(", ")) }
    }

    /// A delta is joined without a key, so its constants are tested afterwards, as repeated variables and lattice
    /// columns are. The test also keeps ascent from compiling two adjacent atoms in both orders, and indexing both.
    fn join(&mut self, atom: &Atom, is_delta: bool, clause: usize) -> String {
        let (mut tests, earlier) = (String::new(), self.names.clone());
        let keys = if is_delta { 0 } else { atom.terms.len() - self.relations.merges(atom.relation).len() };
        let terms = join(atom.terms.iter().enumerate(), |(column, term)| match term {
            Term::Any => "_,".into(),
            Term::Variable(variable) if self.names[*variable].is_none() => {
                self.names[*variable] = Some(format!("*v{}", variable.raw()));
                format!("v{},", variable.raw())
            }
            _ if column >= keys || term.variable().is_some_and(|variable| earlier[variable].is_none()) => {
                tests += &format!(" && *c{clause}_{column} == {}", self.term(term));
                format!("c{clause}_{column},")
            }
            _ => format!("{},", self.term(term)),
        });
        format!("{}({terms}), if meter.step({}){tests}", self.relations.labels[atom.relation], self.number)
    }

    fn step(&mut self, step: Step, delta: Option<usize>, clauses: &mut Vec<String>, aggregates: &mut usize) {
        let clause = match step {
            // One match is as good as many. ascent would refuse this form in a cycle.
            Step::Join(position, atom)
                if atom.terms.contains(&Term::Any)
                    && atom.variables().all(|variable| self.names[variable].is_some())
                    && !self.recursive.contains(&position) =>
            {
                format!("agg () = exists() in {}", self.atom(atom, |_| "_".into()))
            }
            Step::Join(position, atom) => self.join(atom, delta == Some(position), clauses.len()),
            Step::Not(atom) => format!("!{}", self.atom(atom, |_| "_".into())),
            Step::Test(comparison) => {
                let [left, right] = comparison.sides.each_ref().map(|side| self.expression(side, clauses));
                let domain = domain(self.rule.type_of(&comparison.sides[0]));
                format!("if {domain}.test(Comparator::{:?}, {left}, {right})", comparison.comparator)
            }
            Step::Bind(variable, value) => {
                let value = self.expression(value, clauses);
                self.names[variable] = Some(format!("v{}", variable.raw()));
                format!("let v{} = {value}", variable.raw())
            }
            Step::Aggregate(aggregate) => {
                *aggregates += 1;
                self.aggregate(aggregate, *aggregates - 1)
            }
        };
        clauses.push(clause);
    }

    fn aggregate(&mut self, aggregate: &Aggregate, memo: usize) -> String {
        let Aggregate { fold, result, value, group, body, .. } = aggregate;
        let atom = body[0].atom().expect("lowering leaves one atom");
        let local = value.filter(|value| !group.contains(value));
        let atom = self.atom(atom, |variable| if Some(variable) == local { format!("each{memo}") } else { "_".into() });
        let (argument, values) = match (local, value) {
            (Some(_), _) => (format!("each{memo}"), "|(value,): (&u32,)| *value".into()),
            (None, Some(value)) => (String::new(), format!("|()| {}", self.term(&Term::Variable(*value)))),
            (None, None) => (String::new(), "|()| 0".into()),
        };
        let key = join(group, |&variable| self.term(&Term::Variable(variable)) + ",");
        let domain = domain(self.rule.variables[*result].ty);
        self.names[*result] = Some(format!("v{}", result.raw()));
        let aggregator = format!("aggregator(&mut folded{memo}, [{key}], {domain}, Fold::{fold:?}, {values})");
        format!("agg v{} = ({aggregator})({argument}) in {atom}", result.raw())
    }

    /// `free` writes a variable that has no value yet.
    fn atom(&self, atom: &Atom, free: impl Fn(VariableId) -> String) -> String {
        let terms = atom.terms.iter().map(|term| match term.variable() {
            Some(variable) if self.names[variable].is_none() => free(variable),
            _ => self.term(term),
        });
        format!("{}({})", self.relations.labels[atom.relation], terms.collect::<Vec<_>>().join(", "))
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Any => "_".into(),
            Term::Variable(variable) => self.names[*variable].clone().expect("the join order binds it first"),
            _ => format!("{}u32", self.symbols.constant(term).expect("it is no variable")),
        }
    }

    /// Any operation may fail, so each is a clause of its own.
    fn expression(&self, expression: &Expression, clauses: &mut Vec<String>) -> String {
        let (operator, operands) = match &expression.form {
            Form::Term(term) => return self.term(term),
            Form::Apply(operator, operands) => (operator, operands),
        };
        let left = self.expression(&operands[0], clauses);
        let right = operands.get(1).map_or("0".into(), |operand| self.expression(operand, clauses));
        let (result, domain) = (format!("e{}", clauses.len()), domain(self.rule.type_of(expression)));
        clauses.push(format!("if let Some({result}) = {domain}.apply(Operator::{operator:?}, {left}, {right})"));
        result
    }
}
