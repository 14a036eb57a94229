//! Semi-naive evaluation of a [`Plan`].
//!
//! Tables only grow, so the delta of a variant is the rows past those it has seen. A variant joins its delta with all
//! that the other tables hold at that moment. No match is missed: the variant that comes to its row last sees the rest.
//! A recursion with a lattice instead runs [in lockstep](super::dialect::lower::Lowered::in_lockstep).

use std::cell::Cell;
use std::mem::take;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::derivations::{Derivations, Source};
use super::dialect::program::{Operator, RelationId};
use super::given::Given;
use super::index::{Chain, Index};
use super::lattice::{Change, Lattice};
use super::limits::{Budget, Exceeded, Limits, Stop};
use super::plan::{
    Access, IndexId, MemoId, Operation, Path, Plan, Register, Shape, Stratum, TableId, Variant, VariantId,
};
use super::rows::Rows;
use super::table::Table;
use super::value::{self, Folded};
use crate::base::diagnostic::Result;
use crate::base::source::Span;

/// What a new symbol takes beside its text.
const SYMBOL_BYTES: usize = 200;

/// The tables of one run of one plan. Fill the inputs, [`run`](Self::run), and read the goals.
pub struct Database {
    stores: IndexVec<TableId, Store>,
    indexes: IndexVec<IndexId, Index>,
    /// Empty unless the plan keeps proofs.
    pub(super) derivations: IndexVec<TableId, Derivations>,
    fired: IndexVec<VariantId, bool>,
}

struct Store {
    table: Table,
    /// Stands in for `table`.
    lent: Option<Given>,
    /// Rows that are derived, but that no rule sees yet.
    waiting: Rows,
    merging: Option<Box<Merging>>,
}

struct Merging {
    settled: Lattice,
    /// Merges the rows that wait. A firing takes it while it runs.
    waiting: Option<Lattice>,
    /// The delta.
    changed: Rows,
}

impl Store {
    fn new(shape: &Shape) -> Self {
        let lattice = || Lattice::new(shape.arity, shape.merges.iter().copied());
        let merging = || Box::new(Merging { settled: lattice(), waiting: Some(lattice()), changed: Rows::default() });
        let merging = (!shape.merges.is_empty()).then(merging);
        Self { table: Table::new(shape.arity), lent: None, waiting: Rows::new(shape.arity), merging }
    }

    #[inline(always)]
    fn rows(&self) -> &Rows {
        self.lent.as_ref().map_or(&self.table.rows, Given::rows)
    }
}

impl Database {
    pub fn new(plan: &Plan) -> Self {
        let log = |shape: &Shape| Derivations::new(shape.arity, shape.arity - shape.merges.len());
        Self {
            stores: plan.tables.iter().map(Store::new).collect(),
            indexes: plan.indexes.iter().map(|(_, index)| index.clone()).collect(),
            derivations: plan.tables.iter().filter(|_| plan.keeps_proofs).map(log).collect(),
            fired: plan.variants.iter().map(|_| false).collect(),
        }
    }

    /// Gives an empty relation its base facts. They are dropped if no goal depends on them.
    pub fn supply(&mut self, plan: &Plan, relation: RelationId, rows: Rows) {
        let Some(&Some(table)) = plan.table_of.get(relation) else { return };
        let store = &mut self.stores[table];
        match &mut store.merging {
            Some(merging) => rows.iter().for_each(|row| _ = merging.settled.merge(&mut store.table.rows, row)),
            None if plan.tables[table].is_distinct => store.table = Table::distinct(rows),
            None => store.table = Table::unchecked(rows),
        }
        if let Some(derivations) = self.derivations.get_mut(table) {
            derivations.push_all(&store.table.rows, Source::Supplied);
        }
    }

    /// As [`supply`](Self::supply), but without a copy unless rules add to the relation or proofs are kept.
    pub fn lend(&mut self, plan: &Plan, relation: RelationId, given: &Given) {
        match plan.table_of.get(relation) {
            Some(&Some(table)) if !plan.tables[table].is_derived && !plan.keeps_proofs => {
                self.stores[table].lent = Some(given.clone());
            }
            Some(Some(_)) => self.supply(plan, relation, given.rows().clone()),
            _ => {}
        }
    }

    /// The rows of a goal, in the order in which they were derived.
    pub fn rows(&self, plan: &Plan, goal: RelationId) -> &Rows {
        self.stores[plan.table(goal)].rows()
    }

    /// As [`rows`](Self::rows), but may leave the relation empty.
    pub fn take(&mut self, plan: &Plan, goal: RelationId) -> Rows {
        let table = plan.table(goal);
        let Store { table, lent, .. } = std::mem::replace(&mut self.stores[table], Store::new(&plan.tables[table]));
        lent.map_or(table.rows, |given| given.rows().clone())
    }

    /// Each rule that could have run, with whether its body has matched. One with `;` or recursion comes more than once.
    pub fn firings(&self, plan: &Plan) -> Vec<(Span, bool)> {
        plan.variants.iter().zip(&self.fired).map(|(variant, &fired)| (plan.rules[variant.rule].span, fired)).collect()
    }

    /// Derives everything, or reports the limit that stopped it.
    pub fn run(&mut self, plan: &Plan) -> Result<()> {
        self.run_within(plan, plan.limits).map_err(|stop| stop.error.label(stop.rule, "stopped in this rule").into())
    }

    pub fn run_within(&mut self, plan: &Plan, limits: Limits) -> Result<(), Stop<Span>> {
        let mut run = Run {
            plan,
            database: self,
            registers: plan.registers.iter().copied().map(Cell::new).collect(),
            memos: (0..plan.memos).map(|_| Folded::default()).collect(),
            budget: Budget::new(limits),
        };
        let outcome = plan.strata.iter().try_for_each(|stratum| run.stratum(stratum));
        outcome.map_err(|(exceeded, variant)| run.budget.stop(exceeded, plan.rules[plan.variants[variant].rule].span))
    }

    /// Lets rules see the rows that wait.
    fn settle(&mut self, table: TableId) {
        let Store { table: Table { rows, .. }, waiting, merging, .. } = &mut self.stores[table];
        let Some(merging) = merging else {
            rows.append(waiting);
            return waiting.clear(rows.arity());
        };
        merging.settled.end_round(rows, waiting, &mut merging.changed);
        merging.waiting.as_mut().expect("no rule is firing").clear(waiting);
        if let Some(derivations) = self.derivations.get_mut(table) {
            derivations.push_all(&merging.changed, Source::Merge);
        }
    }
}

struct Run<'r> {
    plan: &'r Plan,
    database: &'r mut Database,
    registers: Vec<Cell<u32>>,
    memos: IndexVec<MemoId, Folded>,
    budget: Budget,
}

impl Run<'_> {
    fn stratum(&mut self, Stratum { once, repeated, in_lockstep }: &Stratum) -> Result<(), (Exceeded, VariantId)> {
        let plan = self.plan;
        for id in once.clone().map(VariantId::new) {
            let head = plan.variants[id].head;
            self.fire(id, 0).map_err(|exceeded| (exceeded, id))?;
            self.database.settle(head);
            // These are not rounds, and do not count towards widening.
            self.database.stores[head].merging.iter_mut().for_each(|merging| merging.settled.start_rounds());
        }
        if repeated.clone().any(|id| plan.variants[id].computes) {
            self.budget.open(self.database.stores.iter().map(|store| store.rows().len()).sum());
        }
        for &table in in_lockstep {
            let store = &mut self.database.stores[table];
            store.merging.iter_mut().for_each(|merging| merging.changed = store.table.rows.clone());
        }
        let mut seen: SmallVec<[usize; 16]> = repeated.clone().map(|_| 0).collect();
        for round in 1.. {
            let mut is_done = true;
            for (id, seen) in repeated.clone().map(VariantId::new).zip(&mut seen) {
                let variant = &plan.variants[id];
                let store = &self.database.stores[variant.delta.expect("a repeated variant has a delta")];
                let delta = match &store.merging {
                    Some(merging) => 0..merging.changed.len(),
                    None => std::mem::replace(seen, store.rows().len())..store.rows().len(),
                };
                let mut outcome = self.budget.step();
                if !delta.is_empty() {
                    is_done = false;
                    outcome = outcome.and(self.budget.round(round)).and_then(|()| self.fire(id, delta.start));
                    if in_lockstep.is_empty() {
                        self.database.settle(variant.head);
                    }
                }
                outcome.map_err(|exceeded| (exceeded, id))?;
            }
            if is_done {
                break;
            }
            in_lockstep.iter().for_each(|&table| self.database.settle(table));
        }
        self.budget.close();
        Ok(())
    }

    /// Adds to the rows that wait.
    fn fire(&mut self, id: VariantId, delta: usize) -> Result<(), Exceeded> {
        let (plan, Database { stores, indexes, derivations, fired }) = (self.plan, &mut *self.database);
        let variant = &plan.variants[id];
        if variant.joined.iter().any(|&table| stores[table].rows().is_empty()) {
            return Ok(());
        }
        for &index in &variant.indexes {
            indexes[index].catch_up(&stores[plan.indexes[index].0].table.rows);
        }
        let (shape, head) = (&plan.tables[variant.head], &mut stores[variant.head]);
        let new = Table { rows: take(&mut head.waiting), set: take(&mut head.table.set) };
        let mut lattice = head.merging.as_mut().and_then(|merging| merging.waiting.take());
        let proofs = derivations.get_mut(variant.head).map(|into| (into, id, plan.rules[variant.rule].variables.len()));
        let proof_bytes = proofs.as_ref().map_or(0, |proofs| 32 + 8 * (shape.arity + proofs.2));
        let mut firing = Firing {
            reader: Reader { stores, indexes, registers: &self.registers, delta },
            variant,
            fired: &mut fired[id],
            memos: &mut self.memos,
            budget: &mut self.budget,
            new,
            lattice: lattice.as_mut(),
            // A vector may be half empty, and an index has a link and up to two heads for each row.
            row_bytes: 8 * shape.arity + 12 * shape.indexes + proof_bytes,
            proofs,
        };
        let outcome = firing.run(&variant.operations);
        let Table { rows, set } = firing.new;
        let head = &mut stores[variant.head];
        (head.waiting, head.table.set) = (rows, set);
        if let Some(merging) = &mut head.merging {
            merging.waiting = lattice;
        }
        outcome
    }
}

/// One pass of one variant.
struct Firing<'r> {
    reader: Reader<'r>,
    variant: &'r Variant,
    fired: &'r mut bool,
    memos: &'r mut IndexVec<MemoId, Folded>,
    budget: &'r mut Budget,
    /// The rows that wait, with the set of the whole relation.
    new: Table,
    lattice: Option<&'r mut Lattice>,
    row_bytes: usize,
    /// Where to keep each derivation, with the variant and its number of variables.
    proofs: Option<(&'r mut Derivations, VariantId, usize)>,
}

impl Firing<'_> {
    fn run(&mut self, operations: &[Operation]) -> Result<(), Exceeded> {
        let reader = self.reader;
        for (position, operation) in operations.iter().enumerate() {
            let (register, result) = match *operation {
                Operation::Join(ref access) => {
                    // Which rows hash alike depends on the numbers of symbols, and so on the threads. They cost no step.
                    for row in reader.candidates(access) {
                        let matches = reader.accept(access, row);
                        if matches || !matches!(access.path, Path::Index(_)) || reader.has_key(access, row) {
                            self.budget.step()?;
                        }
                        if matches {
                            self.run(&operations[position + 1..])?;
                        }
                    }
                    return Ok(());
                }
                Operation::Exists(ref access, wanted) if reader.exists(access) == wanted => continue,
                Operation::Test(domain, test, [a, b]) if domain.test(test, reader.get(a), reader.get(b)) => continue,
                Operation::Exists(..) | Operation::Test(..) => return Ok(()),
                Operation::Copy { from, to } => (to, Some(reader.get(from))),
                Operation::Apply { domain, operator, operands, result } => {
                    let [left, right] = operands.map(|operand| reader.get(operand));
                    match operator {
                        Operator::Concatenate => {
                            self.budget
                                .memory(SYMBOL_BYTES + 2 * (value::text(left).len() + value::text(right).len()))?;
                        }
                        Operator::ToString => self.budget.memory(SYMBOL_BYTES)?,
                        _ => {}
                    }
                    (result, domain.apply(operator, left, right))
                }
                Operation::Fold { ref access, domain, fold, value, result, memo } => {
                    let matches = reader.candidates(access).filter(|row| reader.accept(access, row));
                    let group: SmallVec<[u32; 8]> = reader.key(access).collect();
                    (result, self.memos[memo].get(&group, domain, fold, matches.map(|_| reader.get(value))))
                }
            };
            let Some(result) = result else { return Ok(()) };
            reader.registers[register.index()].set(result);
        }
        self.derive()
    }

    #[inline]
    fn derive(&mut self) -> Result<(), Exceeded> {
        *self.fired = true;
        let (reader, slots) = (self.reader, self.new.set.used_slots());
        let whole = || self.variant.row.iter().map(|&register| reader.get(register)).collect::<SmallVec<[u32; 8]>>();
        let is_new = match (&mut self.lattice, &self.variant.row[..]) {
            (Some(lattice), _) => match lattice.merge(&mut self.new.rows, &whole()) {
                Change::NewValue => self.proofs.is_some(),
                change => change == Change::NewKey,
            },
            (None, &[a]) => self.new.insert([reader.get(a)]),
            (None, &[a, b]) => self.new.insert([reader.get(a), reader.get(b)]),
            (None, &[a, b, c]) => self.new.insert([reader.get(a), reader.get(b), reader.get(c)]),
            (None, _) => self.new.insert(whole()),
        };
        if !is_new {
            return Ok(());
        }
        if let Some((derivations, variant, variables)) = &mut self.proofs {
            let values = (0..*variables).map(|offset| reader.get(self.variant.variables + offset));
            derivations.push(&whole(), *variant, values);
        }
        // Just as a set grows, the old slots and the new ones are four and a half times those in use.
        let slot_bytes = 18 * (self.variant.row.len() + 1);
        self.budget.tuple(self.row_bytes + (self.new.set.used_slots() - slots) * slot_bytes)
    }
}

#[derive(Clone, Copy)]
struct Reader<'r> {
    stores: &'r IndexVec<TableId, Store>,
    indexes: &'r IndexVec<IndexId, Index>,
    registers: &'r [Cell<u32>],
    /// The first row of the delta.
    delta: usize,
}

impl<'r> Reader<'r> {
    #[inline(always)]
    fn get(self, register: Register) -> u32 {
        self.registers[register.index()].get()
    }

    #[inline(always)]
    fn key(self, access: &Access) -> impl Iterator<Item = u32> {
        access.key.iter().map(move |&(_, register)| self.get(register))
    }

    #[inline(always)]
    fn candidates(self, access: &Access) -> impl Iterator<Item = &'r [u32]> + use<'r> {
        let store = &self.stores[access.table];
        let mut rows = store.rows();
        let key = self.key(access).take(access.found_by.count_ones() as usize);
        let (mut range, mut chain) = match (access.path, &store.lent) {
            (Path::Scan, _) => (0..rows.len(), Chain::default()),
            (Path::Delta, _) => {
                rows = store.merging.as_ref().map_or(rows, |merging| &merging.changed);
                (self.delta..rows.len(), Chain::default())
            }
            (_, Some(given)) => (0..0, given.index_by(access.found_by).candidates(key)),
            (Path::Index(index), None) => (0..0, self.indexes[index].candidates(key)),
            (Path::Member, None) => unreachable!("only a test for existence looks in the set"),
        };
        std::iter::from_fn(move || chain.next().or_else(|| range.next()).map(|number| rows.row(number)))
    }

    fn has_key(self, access: &Access, row: &[u32]) -> bool {
        let mut key = access.key.iter().take(access.found_by.count_ones() as usize);
        key.all(|&(column, register)| row[column] == self.get(register))
    }

    /// Binds the new variables if `row` matches.
    #[inline(always)]
    fn accept(self, access: &Access, row: &[u32]) -> bool {
        let matches = access.key.iter().all(|&(column, register)| row[column] == self.get(register))
            && access.repeats.iter().all(|&(first, second)| row[first] == row[second]);
        if matches {
            access.binds.iter().for_each(|&(column, register)| self.registers[register.index()].set(row[column]));
        }
        matches
    }

    #[inline]
    fn exists(self, access: &Access) -> bool {
        let Store { table: Table { set, .. }, lent, .. } = &self.stores[access.table];
        match (if lent.is_some() { Path::Scan } else { access.path }, &access.key[..]) {
            (Path::Member, &[(_, a)]) => set.contains([self.get(a)]),
            (Path::Member, &[(_, a), (_, b)]) => set.contains([self.get(a), self.get(b)]),
            (Path::Member, _) => set.contains(self.key(access).collect::<SmallVec<[u32; 8]>>()),
            _ => self.candidates(access).any(|row| self.accept(access, row)),
        }
    }
}
