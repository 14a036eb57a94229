//! Semi-naive evaluation of a [`Plan`].
//!
//! Tables only grow, so the delta of a variant is the rows past those it has seen. A variant joins its delta with all
//! that the other tables hold at that moment. No match is missed: the variant that comes to its row last sees the rest.

use std::cell::Cell;
use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::dialect::program::{Operator, RelationId};
use super::index::{Chain, Index};
use super::limits::{Budget, Exceeded};
use super::plan::{Access, IndexId, MemoId, Operation, Path, Plan, Register, TableId, Variant, VariantId};
use super::proof::Derivations;
use super::rows::Rows;
use super::table::Table;
use super::value::{self, Folded};
use crate::base::diagnostic::Result;

/// What a new symbol takes beside its text.
const SYMBOL_BYTES: usize = 200;

/// The tables of one run of one plan. Fill the inputs, [`run`](Self::run), and read the goals.
pub struct Database {
    pub(super) tables: IndexVec<TableId, Table>,
    indexes: IndexVec<IndexId, Index>,
    /// Empty unless the plan keeps proofs.
    pub(super) derivations: IndexVec<TableId, Derivations>,
}

impl Database {
    pub fn new(plan: &Plan) -> Self {
        Self {
            tables: plan.tables.iter().map(|shape| Table::new(shape.arity)).collect(),
            indexes: plan.indexes.iter().map(|(_, index)| index.clone()).collect(),
            derivations: plan.tables.iter().filter(|_| plan.keeps_proofs).map(|_| Derivations::default()).collect(),
        }
    }

    /// Gives an empty relation its base facts. They are dropped if no goal depends on them.
    pub fn supply(&mut self, plan: &Plan, relation: RelationId, rows: Rows) {
        if let Some(&Some(table)) = plan.table_of.get(relation) {
            let is_distinct = plan.tables[table].is_distinct;
            self.tables[table] = if is_distinct { Table::distinct(rows) } else { Table::unchecked(rows) };
        }
    }

    /// The rows of a goal, in the order in which they were derived.
    pub fn rows(&self, plan: &Plan, goal: RelationId) -> &Rows {
        &self.tables[plan.table(goal)].rows
    }

    /// As [`rows`](Self::rows), but leaves the relation empty.
    pub fn take(&mut self, plan: &Plan, goal: RelationId) -> Rows {
        let table = plan.table(goal);
        std::mem::replace(&mut self.tables[table], Table::new(plan.tables[table].arity)).rows
    }

    /// Makes ready for another run, in which the inputs `kept` stay the same and keep their indexes.
    pub fn reset(&mut self, plan: &Plan, kept: impl Iterator<Item = RelationId>) {
        let mut old = std::mem::replace(self, Self::new(plan));
        for table in kept.filter_map(|relation| plan.table_of[relation]) {
            std::mem::swap(&mut self.tables[table], &mut old.tables[table]);
            for (index, _) in plan.indexes.iter_enumerated().filter(|(_, (of, _))| *of == table) {
                std::mem::swap(&mut self.indexes[index], &mut old.indexes[index]);
            }
        }
    }

    /// Derives everything, or reports the limit that stopped it.
    pub fn run(&mut self, plan: &Plan) -> Result<()> {
        let mut run = Run {
            plan,
            database: self,
            registers: plan.registers.iter().copied().map(Cell::new).collect(),
            memos: (0..plan.memos).map(|_| Folded::default()).collect(),
            budget: Budget::new(plan.limits),
            spare: Rows::default(),
        };
        plan.strata.iter().try_for_each(|[once, repeated]| run.stratum(once.clone(), repeated.clone())).map_err(
            |(exceeded, variant)| run.budget.report(exceeded, plan.rules[plan.variants[variant].rule].span).into(),
        )
    }
}

struct Run<'r> {
    plan: &'r Plan,
    database: &'r mut Database,
    registers: Vec<Cell<u32>>,
    memos: IndexVec<MemoId, Folded>,
    budget: Budget,
    /// The buffer for new rows, kept because most rounds derive only a few.
    spare: Rows,
}

impl Run<'_> {
    fn stratum(&mut self, once: Range<usize>, repeated: Range<usize>) -> Result<(), (Exceeded, VariantId)> {
        for id in once.map(VariantId::new) {
            self.fire(id, 0).map_err(|exceeded| (exceeded, id))?;
        }
        if repeated.clone().any(|id| self.plan.variants[id].computes) {
            self.budget.open(self.database.tables.iter().map(|table| table.rows.len()).sum());
        }
        let mut seen: SmallVec<[usize; 16]> = repeated.clone().map(|_| 0).collect();
        for round in 1.. {
            let mut is_done = true;
            for (id, seen) in repeated.clone().map(VariantId::new).zip(&mut seen) {
                let rows = self.plan.variants[id].delta.map_or(0, |table| self.database.tables[table].rows.len());
                let mut outcome = self.budget.step();
                if *seen < rows {
                    is_done = false;
                    let first = std::mem::replace(seen, rows);
                    outcome = outcome.and(self.budget.round(round)).and_then(|()| self.fire(id, first));
                }
                outcome.map_err(|exceeded| (exceeded, id))?;
            }
            if is_done {
                break;
            }
        }
        self.budget.close();
        Ok(())
    }

    fn fire(&mut self, id: VariantId, delta: usize) -> Result<(), Exceeded> {
        let (plan, Database { tables, indexes, derivations }) = (self.plan, &mut *self.database);
        let variant = &plan.variants[id];
        if variant.joined.iter().any(|&table| tables[table].rows.is_empty()) {
            return Ok(());
        }
        for &index in &variant.indexes {
            indexes[index].catch_up(&tables[plan.indexes[index].0].rows);
        }
        let shape = &plan.tables[variant.head];
        self.spare.clear(shape.arity);
        let new = Table { rows: std::mem::take(&mut self.spare), set: std::mem::take(&mut tables[variant.head].set) };
        let proofs = derivations.get_mut(variant.head).map(|into| (into, id, plan.rules[variant.rule].variables.len()));
        let mut firing = Firing {
            reader: Reader { tables, indexes, registers: &self.registers, delta },
            variant,
            memos: &mut self.memos,
            budget: &mut self.budget,
            new,
            // A vector may be half empty, and an index has a link and up to two heads for each row.
            row_bytes: 8 * shape.arity + 12 * shape.indexes + proofs.as_ref().map_or(0, |proofs| 32 + 8 * proofs.2),
            proofs,
        };
        firing.run(&variant.operations)?;
        let Table { rows, set } = firing.new;
        self.spare = rows;
        tables[variant.head].set = set;
        tables[variant.head].rows.append(&mut self.spare);
        Ok(())
    }
}

/// One pass of one variant.
struct Firing<'r> {
    reader: Reader<'r>,
    variant: &'r Variant,
    memos: &'r mut IndexVec<MemoId, Folded>,
    budget: &'r mut Budget,
    /// The rows derived in this pass, with the set of the whole relation.
    new: Table,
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
                    for row in reader.candidates(access) {
                        self.budget.step()?;
                        if reader.accept(access, row) {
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
        let (reader, slots) = (self.reader, self.new.set.used_slots());
        let is_new = match self.variant.row[..] {
            [a] => self.new.insert([reader.get(a)]),
            [a, b] => self.new.insert([reader.get(a), reader.get(b)]),
            [a, b, c] => self.new.insert([reader.get(a), reader.get(b), reader.get(c)]),
            ref row => {
                self.new.insert(row.iter().map(|&register| reader.get(register)).collect::<SmallVec<[u32; 8]>>())
            }
        };
        if !is_new {
            return Ok(());
        }
        if let Some((derivations, variant, variables)) = &mut self.proofs {
            derivations.push(*variant, (0..*variables).map(|offset| reader.get(self.variant.variables + offset)));
        }
        // Just as a set grows, the old slots and the new ones are four and a half times those in use.
        let slot_bytes = 18 * (self.variant.row.len() + 1);
        self.budget.tuple(self.row_bytes + (self.new.set.used_slots() - slots) * slot_bytes)
    }
}

#[derive(Clone, Copy)]
struct Reader<'r> {
    tables: &'r IndexVec<TableId, Table>,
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
        let rows = &self.tables[access.table].rows;
        let (mut range, mut chain) = match access.path {
            Path::Scan => (0..rows.len(), Chain::default()),
            Path::Delta => (self.delta..rows.len(), Chain::default()),
            Path::Index(index) => (0..0, self.indexes[index].candidates(self.key(access))),
            Path::Member => unreachable!("only a test for existence looks in the set"),
        };
        std::iter::from_fn(move || chain.next().or_else(|| range.next()).map(|number| rows.row(number)))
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
        let set = &self.tables[access.table].set;
        match (access.path, &access.key[..]) {
            (Path::Member, &[(_, a)]) => set.contains([self.get(a)]),
            (Path::Member, &[(_, a), (_, b)]) => set.contains([self.get(a), self.get(b)]),
            (Path::Member, _) => set.contains(self.key(access).collect::<SmallVec<[u32; 8]>>()),
            _ => self.candidates(access).any(|row| self.accept(access, row)),
        }
    }
}
