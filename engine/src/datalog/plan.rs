//! Turns rules into the nested loops that [`evaluate`](super::evaluate) runs. A plan is made once and shared.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use index_vec::IndexVec;

use super::dialect::lower::Lowered;
use super::dialect::order::{self, Bound, Step};
use super::dialect::program::{
    Atom, Comparator, Expression, Fold, Form, Literal, Merge, Operator, Program, RelationId, Rule, Term, VARIES,
    Variable, VariableId,
};
use super::index::Index;
use super::limits::{LIMITS, Limits};
use super::symbol::Symbol;
use super::value::Domain;
use crate::base::diagnostic::Result;

index_vec::define_index_type! {
    /// A relation that the plan uses.
    pub struct TableId = u32;
}
index_vec::define_index_type! { pub struct IndexId = u32; }
index_vec::define_index_type! { pub struct MemoId = u32; }
index_vec::define_index_type! { pub struct VariantId = u32; }
index_vec::define_index_type! {
    /// Holds a variable, a constant or a part of an expression.
    pub struct Register = u32;
}

pub struct Plan {
    pub(super) rules: Vec<Rule>,
    pub(super) table_of: IndexVec<RelationId, Option<TableId>>,
    pub(super) tables: IndexVec<TableId, Shape>,
    pub(super) indexes: IndexVec<IndexId, (TableId, Index)>,
    /// The registers as they start, with the constants in place.
    pub(super) registers: IndexVec<Register, u32>,
    pub(super) variants: IndexVec<VariantId, Variant>,
    pub(super) strata: Vec<Stratum>,
    pub(super) memos: usize,
    pub(super) keeps_proofs: bool,
    pub limits: Limits,
}

pub(super) struct Stratum {
    /// The variants that run once.
    pub once: Range<usize>,
    /// Those that run until nothing is new.
    pub repeated: Range<usize>,
    /// Its tables, if they are [in lockstep](Lowered::in_lockstep).
    pub in_lockstep: Vec<TableId>,
}

pub(super) struct Shape {
    pub arity: usize,
    /// Empty unless it is a lattice that rules derive.
    pub merges: Vec<Merge>,
    pub is_derived: bool,
    pub is_in_lockstep: bool,
    pub is_distinct: bool,
    pub indexes: usize,
}

/// A rule, or for a recursive one the version that starts from the new rows of one atom.
pub(super) struct Variant {
    /// A position in [`Plan::rules`].
    pub rule: usize,
    /// The register of the rule's first variable.
    pub variables: Register,
    pub delta: Option<TableId>,
    /// Whether it applies an operator, and so may make values that no table holds.
    pub computes: bool,
    /// With any of these empty there is nothing to derive.
    pub joined: Vec<TableId>,
    pub indexes: Vec<IndexId>,
    pub operations: Vec<Operation>,
    pub head: TableId,
    pub row: Vec<Register>,
}

pub(super) enum Operation {
    Join(Access),
    /// Goes on, once, if a row matches or if none does.
    Exists(Access, bool),
    Test(Domain, Comparator, [Register; 2]),
    Apply {
        domain: Domain,
        operator: Operator,
        operands: [Register; 2],
        result: Register,
    },
    Copy {
        from: Register,
        to: Register,
    },
    Fold {
        access: Access,
        domain: Domain,
        fold: Fold,
        value: Register,
        result: Register,
        memo: MemoId,
    },
}

/// How to find the rows that match an atom.
pub(super) struct Access {
    pub table: TableId,
    pub path: Path,
    /// A bit for each column of `key` that the path finds rows by.
    pub found_by: u32,
    /// Columns whose values are known.
    pub key: Vec<(usize, Register)>,
    /// Columns that give a variable its value.
    pub binds: Vec<(usize, Register)>,
    /// Pairs of columns that hold the same new variable.
    pub repeats: Vec<(usize, usize)>,
}

#[derive(Clone, Copy)]
pub(super) enum Path {
    Scan,
    Delta,
    Index(IndexId),
    /// The key is a whole row.
    Member,
}

impl Plan {
    /// Prepares the part of `rules` that `goals` depend on.
    pub fn new(program: &Program, rules: &[&Rule], goals: &[RelationId]) -> Result<Self> {
        Self::build(program, rules, goals, false)
    }

    /// As [`new`](Self::new), but a run also keeps how it derived each tuple.
    pub fn with_proofs(program: &Program, rules: &[&Rule], goals: &[RelationId]) -> Result<Self> {
        Self::build(program, rules, goals, true)
    }

    fn build(program: &Program, rules: &[&Rule], goals: &[RelationId], keeps_proofs: bool) -> Result<Self> {
        let mut lowered = Lowered::new(program, rules)?;
        lowered.keep(goals.iter().copied());
        if keeps_proofs {
            lowered.rules.iter_mut().for_each(|rule| name_wildcards(program, rule));
        }
        let mut plan = Self {
            rules: Vec::new(),
            table_of: lowered.arities.iter().map(|_| None).collect(),
            tables: IndexVec::new(),
            indexes: IndexVec::new(),
            registers: IndexVec::new(),
            variants: IndexVec::new(),
            strata: Vec::new(),
            memos: 0,
            keeps_proofs,
            limits: LIMITS,
        };
        let (used, distinct) = (lowered.dependencies().closure(goals.iter().copied()), lowered.distinct(goals));
        let (derived, in_lockstep) = (lowered.derived(), lowered.in_lockstep());
        for relation in used.indices().filter(|&relation| used[relation]) {
            let shape = Shape {
                arity: lowered.arities[relation],
                merges: if derived[relation] { lowered.merges[relation].clone() } else { Vec::new() },
                is_derived: derived[relation],
                is_in_lockstep: in_lockstep[relation],
                is_distinct: distinct[relation],
                indexes: 0,
            };
            plan.table_of[relation] = Some(plan.tables.push(shape));
        }

        let stratum = lowered.dependencies().strata();
        let mut strata: BTreeMap<usize, [Vec<_>; 2]> = BTreeMap::new();
        for (number, rule) in lowered.rules.iter().enumerate() {
            let [once, repeated] = strata.entry(stratum[rule.head.relation]).or_default();
            match &rule.recursive_atoms(&stratum)[..] {
                [] => once.push((number, None)),
                recursive => repeated.extend(recursive.iter().map(|&position| (number, Some(position)))),
            }
        }
        for phases in strata.into_values() {
            let [once, repeated] = phases.map(|starts| {
                let first = plan.variants.len();
                starts.into_iter().for_each(|(number, delta)| plan.add_variant(&lowered.rules[number], number, delta));
                first..plan.variants.len()
            });
            let heads = repeated.clone().map(|variant| plan.variants[variant].head);
            let in_lockstep: BTreeSet<_> = heads.filter(|&table| plan.tables[table].is_in_lockstep).collect();
            plan.strata.push(Stratum { once, repeated, in_lockstep: in_lockstep.into_iter().collect() });
        }
        plan.rules = lowered.rules;
        Ok(plan)
    }

    fn add_variant(&mut self, rule: &Rule, number: usize, delta: Option<usize>) {
        let variables = self.registers.next_idx();
        self.registers.extend(rule.variables.iter().map(|_| 0));
        let head = self.table(rule.head.relation);
        let (joined, indexes, operations, row, computes) = Default::default();
        let variant =
            Variant { rule: number, variables, delta: None, computes, joined, indexes, operations, head, row };
        let mut builder = Builder { plan: self, rule, bound: order::nothing_bound(rule), variant };
        for step in order::steps(&rule.body, &mut order::nothing_bound(rule), delta) {
            let operation = builder.operation(step, delta);
            builder.variant.operations.push(operation);
            step.bind(&mut builder.bound);
        }
        builder.variant.row = rule.head.terms.iter().map(|term| builder.term(term)).collect();
        let variant = builder.variant;
        self.variants.push(variant);
    }

    /// Whether the goals depend on `relation`.
    pub fn uses(&self, relation: RelationId) -> bool {
        self.table_of.get(relation).is_some_and(Option::is_some)
    }

    pub(super) fn table(&self, relation: RelationId) -> TableId {
        self.table_of[relation].expect("the goals depend on this relation")
    }
}

/// A proof shows whole rows, so it needs the values under each `_`.
fn name_wildcards(program: &Program, rule: &mut Rule) {
    for literal in &mut rule.body {
        let Literal::Atom(atom) = literal else { continue };
        for (column, term) in atom.terms.iter_mut().enumerate().filter(|(_, term)| **term == Term::Any) {
            let ty = program.relations[atom.relation].columns[column].ty;
            *term = Term::Variable(rule.variables.push(Variable { name: None, ty, span: atom.span }));
        }
    }
}

/// The raw value of a term that is a constant.
pub fn constant(term: &Term) -> Option<u32> {
    match term {
        Term::Number(number) => Some(*number as u32),
        Term::Text(text) => Some(Symbol::new(text).raw()),
        Term::Varies => Some(VARIES),
        Term::Any | Term::Variable(_) => None,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Delta,
    Match,
    Fold,
}

struct Builder<'p> {
    plan: &'p mut Plan,
    rule: &'p Rule,
    bound: Bound,
    variant: Variant,
}

impl Builder<'_> {
    fn operation(&mut self, step: Step, delta: Option<usize>) -> Operation {
        match step {
            Step::Join(position, atom) => {
                let is_delta = delta == Some(position);
                let access = self.access(atom, if is_delta { Use::Delta } else { Use::Match });
                self.variant.joined.push(access.table);
                if is_delta {
                    self.variant.delta = Some(access.table);
                }
                if access.binds.is_empty() { Operation::Exists(access, true) } else { Operation::Join(access) }
            }
            Step::Not(atom) => Operation::Exists(self.access(atom, Use::Match), false),
            Step::Test(comparison) => {
                let sides = comparison.sides.each_ref().map(|side| self.expression(side));
                Operation::Test(self.rule.type_of(&comparison.sides[0]).into(), comparison.comparator, sides)
            }
            Step::Bind(variable, value) => {
                Operation::Copy { from: self.expression(value), to: self.variable(variable) }
            }
            Step::Aggregate(aggregate) => {
                let access = self.access(aggregate.body[0].atom().expect("lowering leaves one atom"), Use::Fold);
                let result = self.variable(aggregate.result);
                let value = aggregate.value.map_or(result, |value| self.variable(value));
                let (domain, memo) = (self.rule.variables[aggregate.result].ty.into(), MemoId::new(self.plan.memos));
                self.plan.memos += 1;
                Operation::Fold { access, domain, fold: aggregate.fold, value, result, memo }
            }
        }
    }

    fn access(&mut self, atom: &Atom, purpose: Use) -> Access {
        let table = self.plan.table(atom.relation);
        let (mut key, mut binds, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
        for (column, term) in atom.terms.iter().enumerate() {
            match *term {
                Term::Any => {}
                Term::Variable(variable) if !self.bound[variable] => {
                    match atom.terms[..column].iter().position(|earlier| earlier == term) {
                        Some(earlier) => repeats.push((earlier, column)),
                        None => binds.push((column, self.variable(variable))),
                    }
                }
                _ => key.push((column, self.term(term))),
            }
        }
        // While a variant runs, the set of its own head is lent to the new rows. In lockstep a set is ahead of its rows.
        let shape = &self.plan.tables[table];
        let has_set =
            shape.is_distinct && table != self.variant.head && !shape.is_in_lockstep && shape.merges.is_empty();
        // A lattice column changes in place, so no index can have it.
        let stable = key.iter().filter(|&&(column, _)| column < shape.arity - shape.merges.len());
        let found_by = stable.fold(0, |bits, &(column, _)| bits | 1 << column);
        let path = match found_by {
            _ if purpose == Use::Delta => Path::Delta,
            0 => Path::Scan,
            _ if key.len() == atom.terms.len() && has_set && purpose == Use::Match => Path::Member,
            _ => Path::Index(self.index(table, found_by)),
        };
        Access { table, path, found_by, key, binds, repeats }
    }

    fn index(&mut self, table: TableId, key: u32) -> IndexId {
        let known = self.plan.indexes.position(|(of, index)| *of == table && index.key() == key);
        let index = known.unwrap_or_else(|| {
            self.plan.tables[table].indexes += 1;
            self.plan.indexes.push((table, Index::new(key)))
        });
        self.variant.indexes.push(index);
        index
    }

    fn variable(&self, variable: VariableId) -> Register {
        self.variant.variables + variable.index()
    }

    fn term(&mut self, term: &Term) -> Register {
        match term.variable() {
            Some(variable) => self.variable(variable),
            None => self.plan.registers.push(constant(term).expect("`_` is never asked for its value")),
        }
    }

    fn expression(&mut self, expression: &Expression) -> Register {
        let (operator, operands) = match &expression.form {
            Form::Term(term) => return self.term(term),
            Form::Apply(operator, operands) => (*operator, operands),
        };
        let left = self.expression(&operands[0]);
        let operands = [left, operands.get(1).map_or(left, |right| self.expression(right))];
        let (domain, result) = (self.rule.type_of(expression).into(), self.plan.registers.push(0));
        self.variant.computes = true;
        self.variant.operations.push(Operation::Apply { domain, operator, operands, result });
        result
    }
}
