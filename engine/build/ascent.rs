//! Writes a group's rules as an ascent program over raw values.
//!
//! ascent joins atoms in the order given. For every round to start from a delta, a rule is written once for each of its
//! recursive atoms, with that atom first. `src/rules/storage.rs` relies on this.

use index_vec::IndexVec;

use crate::dialect::order::{self, Step};
use crate::dialect::program::{Aggregate, Atom, Expression, Form, Program, RelationId, Rule, Term, VariableId};
use crate::groups::Group;
use crate::interface::{domain, join};

/// The text of `fn run`, and the names of the relations that it returns after the outputs.
pub fn function<'p>(program: &'p Program, group: &Group, symbols: &[&str]) -> (String, Vec<&'p str>) {
    let lowered = &group.rules;
    let (stratum, distinct) = (lowered.dependencies().strata(), lowered.distinct(&group.outputs));
    let used = lowered.dependencies().closure(group.outputs.iter().copied());
    let used = || used.indices().filter(|&relation| used[relation]);
    let rules_of = |relation| lowered.rules.iter().filter(move |rule| rule.head.relation == relation);
    // ascent's name for the field that holds a relation's storage.
    let storage = |relation| format!("__{}_ind_common", name(program, relation));

    let inputs = join(0..group.inputs.len(), |index| format!("input{index},"));
    let declarations = join(used(), |relation| {
        let columns = vec!["u32"; lowered.arities[relation]].join(", ");
        let rows = group.inputs.iter().position(|&input| input == relation).map_or(String::new(), |index| {
            let table = if distinct[relation] { "distinct" } else { "unchecked" };
            format!(" = _self.{}.supply(Table::{table}(input{index}))", storage(relation))
        });
        let is_recursive = rules_of(relation).any(|rule| !rule.recursive_atoms(&stratum).is_empty());
        format!("#[ds(storage: {is_recursive})] relation {}({columns}){rows};\n", name(program, relation))
    });
    let mut aggregates = 0;
    let rules = join(&lowered.rules, |rule| {
        let recursive = rule.recursive_atoms(&stratum);
        let starts = recursive.iter().copied().map(Some).chain(recursive.is_empty().then_some(None));
        join(starts, |delta| {
            let names = rule.variables.iter().map(|_| None).collect();
            Writer { program, symbols, rule, recursive: &recursive, names }.rule(delta, &mut aggregates)
        })
    });
    let memos = join(0..aggregates, |index| format!("let mut folded{index} = Folded::default();\n"));
    let is_internal = |relation: &RelationId| *relation < program.relations.len() && !group.outputs.contains(relation);
    let internal: Vec<_> = used().filter(|&relation| rules_of(relation).next().is_some()).filter(is_internal).collect();
    let results =
        join(group.outputs.iter().chain(&internal), |&relation| format!("done.{}.into_rows(),", storage(relation)));
    let text = format!(
        "fn run(inputs: Vec<Rows>) -> Vec<Rows> {{
            let [{inputs}] = <[Rows; {}]>::try_from(inputs).expect(\"one table for each input\");
            {memos}
            let done = ascent::ascent_run! {{\n{declarations}{rules}}};
            vec![{results}]
        }}",
        group.inputs.len()
    );
    (text, internal.iter().map(|&relation| program.relations[relation].name.as_str()).collect())
}

fn name(program: &Program, relation: RelationId) -> String {
    program.relations.get(relation).map_or(format!("helper{}", relation.raw()), |known| format!("r_{}", known.name))
}

struct Writer<'r> {
    program: &'r Program,
    symbols: &'r [&'r str],
    rule: &'r Rule,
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
        let head = format!("{}({})", name(self.program, self.rule.head.relation), terms.join(", "));
        if clauses.is_empty() { format!("{head};\n") } else { format!("{head} <-- {};\n", clauses.join(", ")) }
    }

    /// A delta is joined without a key, so its constants are tested afterwards, as repeated variables are.
    /// The test is there even if empty: ascent would compile two adjacent atoms in both orders, and index both.
    fn join(&mut self, atom: &Atom, is_delta: bool, clause: usize) -> String {
        let (mut tests, earlier) = (String::new(), self.names.clone());
        let terms = join(atom.terms.iter().enumerate(), |(column, term)| match term {
            Term::Any => "_,".into(),
            Term::Variable(variable) if self.names[*variable].is_none() => {
                self.names[*variable] = Some(format!("*v{}", variable.raw()));
                format!("v{},", variable.raw())
            }
            _ if is_delta || term.variable().is_some_and(|variable| earlier[variable].is_none()) => {
                tests += &format!(" && *c{clause}_{column} == {}", self.term(term));
                format!("c{clause}_{column},")
            }
            _ => format!("{},", self.term(term)),
        });
        format!("{}({terms}), if true{tests}", name(self.program, atom.relation))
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
        format!("{}({})", name(self.program, atom.relation), terms.collect::<Vec<_>>().join(", "))
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Any => "_".into(),
            Term::Variable(variable) => self.names[*variable].clone().expect("the join order binds it first"),
            Term::Number(number) => format!("{}u32", *number as u32),
            Term::Text(text) => format!("{}u32", self.symbols.partition_point(|known| known < &text.as_str())),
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
