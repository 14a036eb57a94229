//! Writes the rules of a group or a stage as an ascent program over raw values.
//!
//! ascent joins atoms in the order given. For every round to start from a delta, a rule is written once for each of its
//! recursive atoms, with that atom first. The other recursive atoms go under a second name, for which ascent sees no
//! rules and so makes no further versions. `src/rules/storage.rs` relies on this, and explains the two columns.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use crate::base::source::Sources;
use crate::datalog::dialect::order::{self, Step};
use crate::datalog::dialect::program::{Aggregate, Atom, Expression, Form, RelationId, Rule, Term, VariableId};
use crate::groups::{Shipped, Unit};
use crate::text::{domain, join};

/// The text of the function `name`, and that of an `Option<Compiled>` for it.
pub fn translate(shipped: &Shipped, sources: &Sources, unit: &Unit, name: &str) -> (String, String) {
    let used = unit.rules.dependencies().closure(unit.goals.iter().copied());
    let used = used.indices().filter(|&relation| used[relation]).collect();
    let mut translation = Translation { shipped, unit, used, second_names: BTreeSet::new(), aggregates: 0 };
    (translation.function(name), translation.compiled(name, sources))
}

struct Translation<'t> {
    shipped: &'t Shipped,
    unit: &'t Unit,
    /// The relation of each store, in order.
    used: Vec<RelationId>,
    /// The relations that are read under a second name.
    second_names: BTreeSet<RelationId>,
    aggregates: usize,
}

impl Translation<'_> {
    fn store(&self, relation: RelationId) -> usize {
        self.used.partition_point(|&other| other < relation)
    }

    /// Private relations may share a name, so each also has the number of its store.
    fn label(&self, relation: RelationId) -> String {
        let name = self.shipped.program.relations.get(relation).map_or("helper", |known| &known.name);
        format!("r{}_{name}", self.store(relation))
    }

    fn function(&mut self, name: &str) -> String {
        let lowered = &self.unit.rules;
        if lowered.rules.is_empty() {
            return format!("fn {name}(_: &[Store], _: &Meter) {{}}\n");
        }
        let stratum = lowered.dependencies().strata();
        let rules = join(lowered.rules.iter().enumerate(), |(number, rule)| {
            let recursive = rule.recursive_atoms(&stratum);
            let starts = recursive.iter().copied().map(Some).chain(recursive.is_empty().then_some(None));
            join(starts, |delta| {
                let (names, clauses) = (rule.variables.iter().map(|_| None).collect(), Vec::new());
                Writer { translation: self, rule, number, recursive: &recursive, delta, names, clauses }.rule()
            })
        });
        let first = self.used.iter().map(|&relation| (relation, self.label(relation)));
        let second = self.second_names.iter().map(|&relation| (relation, format!("all_{}", self.label(relation))));
        let declarations = join(first.chain(second), |(relation, label)| {
            let (width, store) = (lowered.arities[relation], self.store(relation));
            let rows = format!("_self.__{label}_ind_common.attach(&stores[{store}])");
            format!("#[ds(storage: {width})] relation {label}(Pattern<{width}>, [u32; {width}]) = {rows};\n")
        });
        let memos = join(0..self.aggregates, |index| format!("let mut folded{index} = Folded::default();\n"));
        format!(
            "fn {name}<'m>(stores: &'m [Store<'m>], meter: &'m Meter) {{
                assert!(stores.len() == {});
                {memos}
                ascent_runtime::ascent_run! {{\nstruct Relations<'m>;\n{declarations}{rules}}};
            }}\n",
            self.used.len()
        )
    }

    fn compiled(&self, name: &str, sources: &Sources) -> String {
        let Unit { rules: lowered, inputs, goals } = self.unit;
        let (derived, distinct, in_lockstep) = (lowered.derived(), lowered.distinct(goals), lowered.in_lockstep());
        let shapes = join(&self.used, |&relation| {
            let merges = lowered.merges[relation].iter().filter(|_| derived[relation]);
            format!(
                "Shape {{ arity: {}, merges: &[{}], input: {:?}, is_derived: {}, is_distinct: {}, is_in_lockstep: {} }},\n",
                lowered.arities[relation],
                join(merges, |merge| format!("Merge::{merge:?},")),
                inputs.iter().position(|&input| input == relation),
                derived[relation],
                distinct[relation],
                in_lockstep[relation],
            )
        });
        let is_internal =
            |&&it: &&RelationId| derived[it] && it < self.shipped.program.relations.len() && !goals.contains(&it);
        let results = goals.iter().chain(self.used.iter().filter(is_internal));
        let results: Vec<_> = results.map(|&relation| (self.store(relation), relation.raw())).collect();
        let place = |rule: &Rule| (&sources.file(rule.span.file).name, sources.line(rule.span));
        let rules: Vec<_> = lowered.rules.iter().map(place).collect();
        let goals = goals.len();
        format!(
            "Some(Compiled {{ program: {name}, shapes: &[{shapes}], results: &{results:?}, goals: {goals}, rules: &{rules:?} }})"
        )
    }
}

struct Writer<'w, 't> {
    translation: &'w mut Translation<'t>,
    rule: &'w Rule,
    /// The rule's position in its program.
    number: usize,
    /// The positions of the rule's recursive atoms, and of the one that this version starts from.
    recursive: &'w [usize],
    delta: Option<usize>,
    /// The Rust expression for each variable that is bound so far.
    names: IndexVec<VariableId, Option<String>>,
    clauses: Vec<String>,
}

impl Writer<'_, '_> {
    fn rule(mut self) -> String {
        for step in order::steps(&self.rule.body, &mut order::nothing_bound(self.rule), self.delta) {
            let clause = self.step(step);
            self.clauses.push(clause);
        }
        let terms = join(&self.rule.head.terms, |term| self.known(term).expect("the body binds the head") + ",");
        let head = format!("{}(delta(), [{terms}])", self.translation.label(self.rule.head.relation));
        if self.clauses.is_empty() {
            format!("{head};\n")
        } else {
            format!("{head} <-- {};\n", self.clauses.join(", "))
        }
    }

    fn step(&mut self, step: Step) -> String {
        match step {
            // One match is as good as many.
            Step::Join(position, atom)
                if atom.terms.contains(&Term::Any)
                    && atom.variables().all(|variable| self.names[variable].is_some())
                    && !self.recursive.contains(&position) =>
            {
                format!("agg () = exists() in {}", self.complete(atom, "_"))
            }
            Step::Join(position, atom) => self.join(position, atom),
            Step::Not(atom) => format!("!{}", self.complete(atom, "_")),
            Step::Test(comparison) => {
                let [left, right] = comparison.sides.each_ref().map(|side| self.expression(side));
                let domain = domain(self.rule.type_of(&comparison.sides[0]));
                format!("if {domain}.test(Comparator::{:?}, {left}, {right})", comparison.comparator)
            }
            Step::Bind(variable, value) => {
                let value = self.expression(value);
                self.names[variable] = Some(format!("v{}", variable.raw()));
                format!("let v{} = {value}", variable.raw())
            }
            Step::Aggregate(aggregate) => self.aggregate(aggregate),
        }
    }

    /// A delta has no key, and a lattice column changes in place. What is known of those is tested afterwards, as
    /// repeated variables are. The test also keeps ascent from compiling two adjacent atoms in both orders.
    fn join(&mut self, position: usize, atom: &Atom) -> String {
        let mut label = self.translation.label(atom.relation);
        let keys = atom.terms.len() - self.translation.unit.rules.merges[atom.relation].len();
        let (pattern, keys) =
            if self.delta == Some(position) { ("delta()".into(), 0) } else { (self.pattern(atom, keys), keys) };
        if self.delta != Some(position) && self.recursive.contains(&position) {
            self.translation.second_names.insert(atom.relation);
            label.insert_str(0, "all_");
        }
        let in_key: Vec<_> = atom.terms.iter().take(keys).map(|term| self.known(term).is_some()).collect();
        let tests = join(atom.terms.iter().enumerate(), |(column, term)| {
            let cell = format!("row{position}[{column}]");
            match (self.known(term), term.variable()) {
                (Some(value), _) if in_key.get(column) != Some(&true) => return format!(" && {cell} == {value}"),
                (None, Some(variable)) => self.names[variable] = Some(cell),
                _ => {}
            }
            String::new()
        });
        format!("{label}({pattern}, row{position}), if meter.step({}){tests}", self.number)
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> String {
        let Aggregate { fold, result, value, group, body, .. } = aggregate;
        let atom = body[0].atom().expect("lowering leaves one atom");
        let memo = self.translation.aggregates;
        self.translation.aggregates += 1;
        let column = value.and_then(|value| atom.terms.iter().position(|term| term.variable() == Some(value)));
        // A search by the whole row gives no row to read.
        let folded =
            value.and_then(|value| self.names[value].clone()).or(column.map(|column| format!("row[{column}]")));
        let values = format!("|(row,): (&[u32; {}],)| {}", atom.terms.len(), folded.unwrap_or("0".into()));
        let key = join(group, |&variable| self.names[variable].clone().expect("the group is bound") + ",");
        let domain = domain(self.rule.variables[*result].ty);
        let aggregator = format!("aggregator(&mut folded{memo}, [{key}], {domain}, Fold::{fold:?}, {values})");
        let atom = self.complete(atom, &format!("each{memo}"));
        self.names[*result] = Some(format!("v{}", result.raw()));
        format!("agg v{} = ({aggregator})(each{memo}) in {atom}", result.raw())
    }

    /// An atom whose relation no longer changes, so that every known column can be part of the key.
    fn complete(&self, atom: &Atom, row: &str) -> String {
        format!("{}({}, {row})", self.translation.label(atom.relation), self.pattern(atom, atom.terms.len()))
    }

    /// A search by what is known of the first `keys` columns.
    fn pattern(&self, atom: &Atom, keys: usize) -> String {
        let mut key = 0u32;
        let values = join(atom.terms.iter().enumerate(), |(column, term)| {
            let value = self.known(term).filter(|_| column < keys);
            key |= u32::from(value.is_some()) << column;
            value.unwrap_or("0".into()) + ","
        });
        format!("by({key:#b}, [{values}])")
    }

    /// The Rust expression for a constant or a bound variable.
    fn known(&self, term: &Term) -> Option<String> {
        match term {
            Term::Variable(variable) => self.names[*variable].clone(),
            _ => self.translation.shipped.symbols.constant(term).map(|raw| format!("{raw}u32")),
        }
    }

    /// Any operation may fail, so each is a clause of its own.
    fn expression(&mut self, expression: &Expression) -> String {
        let (operator, operands) = match &expression.form {
            Form::Term(term) => return self.known(term).expect("the join order binds it first"),
            Form::Apply(operator, operands) => (operator, operands),
        };
        let left = self.expression(&operands[0]);
        let right = operands.get(1).map_or("0".into(), |operand| self.expression(operand));
        let (result, domain) = (format!("e{}", self.clauses.len()), domain(self.rule.type_of(expression)));
        self.clauses.push(format!("if let Some({result}) = {domain}.apply(Operator::{operator:?}, {left}, {right})"));
        result
    }
}
