//! Writes a group's rules as an ascent program over raw values.
//!
//! ascent joins atoms in the order given, and can only swap the first two. For every semi-naive variant to start from
//! its delta, a rule's recursive atom is moved to the front, and a rule with several is split into binary joins.

use index_vec::IndexVec;

use crate::dialect::lower::Lowered;
use crate::dialect::order::{self, Step};
use crate::dialect::program::{
    Aggregate, Atom, Expression, Form, Literal, Program, RelationId, Rule, Term, VariableId,
};
use crate::groups::Group;
use crate::interface::{domain, join};

/// The text of `fn run`, and the names of the relations that it can return after the outputs.
pub fn function<'p>(program: &'p Program, group: &Group, symbols: &[&str]) -> (String, Vec<&'p str>) {
    let stratum = group.rules.dependencies().strata();
    let mut lowered = Lowered { arities: group.rules.arities.clone(), rules: Vec::new() };
    group.rules.rules.iter().for_each(|rule| split(rule.clone(), &stratum, &mut lowered));
    let stratum = lowered.dependencies().strata();
    let used = lowered.dependencies().closure(group.outputs.iter().copied());
    let used = || used.indices().filter(|&relation| used[relation]);

    let declarations = join(used(), |relation| {
        let columns = vec!["u32"; lowered.arities[relation]].join(", ");
        let fields = join(0..lowered.arities[relation], |column| format!("c{column},"));
        let rows = group
            .inputs
            .iter()
            .position(|&input| input == relation)
            .map(|index| format!(" = distinct(&inputs[{index}]).map(|[{fields}]| ({fields})).collect()"));
        format!("relation {}({columns}){};\n", name(program, relation), rows.unwrap_or_default())
    });
    let mut aggregates = 0;
    let rules = join(&lowered.rules, |rule| {
        let writer = Writer { program, symbols, rule, names: rule.variables.iter().map(|_| None).collect() };
        writer.rule(recursive_atoms(rule, &stratum).first().copied(), &mut aggregates)
    });
    let memos = join(0..aggregates, |index| format!("let mut folded{index} = Folded::default();\n"));
    let rows = |relation: RelationId| {
        let fields = join(0..lowered.arities[relation], |column| format!("c{column},"));
        format!(
            "Rows::from_arrays(done.{}.into_iter().map(|({fields})| [{fields}]).collect()),\n",
            name(program, relation)
        )
    };
    let is_derived = |relation: &RelationId| lowered.rules.iter().any(|rule| rule.head.relation == *relation);
    let is_internal = |relation: &RelationId| *relation < program.relations.len() && !group.outputs.contains(relation);
    let internal: Vec<_> = used().filter(is_derived).filter(is_internal).collect();
    let results = join(group.outputs.iter().chain(&internal).copied(), rows);
    let text = format!(
        "fn run(inputs: Vec<Rows>) -> Vec<Rows> {{
            {memos}
            let done = ascent::ascent_run! {{\n{declarations}{rules}}};
            vec![{results}]
        }}"
    );
    (text, internal.iter().map(|&relation| program.relations[relation].name.as_str()).collect())
}

fn name(program: &Program, relation: RelationId) -> String {
    program.relations.get(relation).map_or(format!("helper{}", relation.raw()), |known| format!("r_{}", known.name))
}

/// The positions of the atoms that grow while `rule` runs.
fn recursive_atoms(rule: &Rule, stratum: &IndexVec<RelationId, usize>) -> Vec<usize> {
    let grows = |atom: &Atom| stratum.get(atom.relation).is_none_or(|&own| own == stratum[rule.head.relation]);
    (0..rule.body.len())
        .filter(|&position| matches!(&rule.body[position], Literal::Atom(atom) if grows(atom)))
        .collect()
}

/// Adds `rule` to `lowered`, as rules with one recursive atom or a join of two and nothing else.
fn split(rule: Rule, stratum: &IndexVec<RelationId, usize>, lowered: &mut Lowered) {
    let recursive = recursive_atoms(&rule, stratum);
    if recursive.len() < 2 {
        return lowered.rules.push(rule);
    }
    let steps = order::positioned_steps(&rule.body, &mut order::nothing_bound(&rule), Some(recursive[0]));
    let mut rest: Vec<_> = steps.iter().map(|&(position, _)| rule.body[position].clone()).collect();
    let second = 1 + steps[1..].iter().take_while(|(position, _)| !recursive.contains(position)).count();
    let mut before: Vec<_> = rest.drain(..second).collect();
    let mut project = |body: Vec<Literal>, rest: &[Literal]| {
        let needed: Vec<_> = rest.iter().flat_map(Literal::variables).chain(rule.head.variables()).collect();
        let columns = body.iter().flat_map(Literal::variables).filter(|variable| needed.contains(variable)).collect();
        Literal::Atom(lowered.helper(&rule, columns, body))
    };
    if !matches!(&before[..], [only] if is_plain(only)) {
        before = vec![project(before, &rest)];
    }
    let mut partner = rest.remove(0);
    if !is_plain(&partner) {
        partner = project(vec![partner], &[&before[..], &rest].concat());
    }
    before.push(partner);
    if recursive.len() == 2 {
        before.extend(rest);
        return lowered.rules.push(Rule { body: before, ..rule });
    }
    rest.insert(0, project(before, &rest));
    split(Rule { body: rest, ..rule }, stratum, lowered);
}

/// ascent swaps two atoms only if they hold nothing but distinct variables and wildcards.
fn is_plain(literal: &Literal) -> bool {
    let Literal::Atom(atom) = literal else { return false };
    atom.terms.iter().enumerate().all(|(column, term)| match term {
        Term::Any => true,
        Term::Variable(_) => !atom.terms[..column].contains(term),
        Term::Number(_) | Term::Text(_) => false,
    })
}

struct Writer<'r> {
    program: &'r Program,
    symbols: &'r [&'r str],
    rule: &'r Rule,
    /// The Rust expression for each variable that is bound so far.
    names: IndexVec<VariableId, Option<String>>,
}

impl Writer<'_> {
    fn rule(mut self, first: Option<usize>, aggregates: &mut usize) -> String {
        let body = &self.rule.body;
        let mut bound = order::nothing_bound(self.rule);
        let mut clauses = Vec::new();
        let mut rest = &body[..];
        let mut first = first;
        if let (Some(0), [left @ Literal::Atom(one), right @ Literal::Atom(other), tail @ ..]) = (first, &body[..])
            && is_plain(left)
            && is_plain(right)
            && other.variables().any(|variable| one.variables().any(|shared| shared == variable))
        {
            for step in [Step::Join(0, one), Step::Join(1, other)] {
                step.bind(&mut bound);
                self.step(step, &mut clauses, aggregates);
            }
            (rest, first) = (tail, None);
        }
        for step in order::steps(rest, &mut bound, first) {
            self.step(step, &mut clauses, aggregates);
        }
        let terms: Vec<_> = self.rule.head.terms.iter().map(|term| self.term(term)).collect();
        let head = format!("{}({})", name(self.program, self.rule.head.relation), terms.join(", "));
        if clauses.is_empty() { format!("{head};\n") } else { format!("{head} <-- {};\n", clauses.join(", ")) }
    }

    fn step(&mut self, step: Step, clauses: &mut Vec<String>, aggregates: &mut usize) {
        let clause = match step {
            Step::Join(_, atom) => {
                let clause = self.atom(atom, |variable| format!("v{}", variable.raw()));
                for variable in atom.variables() {
                    self.names[variable].get_or_insert(format!("*v{}", variable.raw()));
                }
                clause
            }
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
            _ => self.term(term).trim_start_matches('*').into(),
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
