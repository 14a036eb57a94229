//! Gives the things that each function numbers from zero an identifier in the whole program.
//!
//! Passes renumber blocks and statements, so `b3` of one group need not be `b3` of another. A number belongs to its
//! group alone unless it is known to mean the same in the final code. Unrelated things then never join.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::sort::{LocalSort, Sort};
use crate::base::ids::{Block, Function};
use crate::datalog::dialect::program::{Program, VARIES};
use crate::driver::Unit;
use crate::rules::{GroupFacts, GroupId, Recording, flow, placement, ssa};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Local {
    pub function: Function,
    /// The group whose numbering this is, or `None` for that of the final code.
    pub group: Option<GroupId>,
    pub index: u32,
}

/// How one run of a group numbers things.
#[derive(Clone, Copy)]
pub struct Numbering<'b> {
    function: Function,
    group: GroupId,
    /// Temporaries below this keep their numbers to the end. Above it a group may number other things.
    stable_temps: usize,
    /// The final number of each block, for the groups whose last run comes just before trace ordering.
    blocks: Option<&'b IndexVec<Block, Block>>,
}

impl<'b> Numbering<'b> {
    pub fn new(group: GroupId, function: Function, unit: Option<&'b Unit>) -> Self {
        let lowered = unit.and_then(|unit| unit.lowered.as_ref());
        let stable_temps = lowered.filter(|_| group >= ssa::Facts::GROUP).map_or(0, |it| it.procedure.temps.len());
        let sees_final_blocks = [flow::Facts::GROUP, placement::Facts::GROUP].contains(&group);
        let blocks = lowered.filter(|_| sees_final_blocks).map(|lowered| &lowered.renumbering);
        Self { function, group, stable_temps, blocks }
    }

    pub fn local(self, sort: LocalSort, raw: u32) -> Local {
        let shared = match sort {
            _ if self.group.group().is_query_only() || sort.is_machine_code() => Some(raw),
            LocalSort::Block => self.blocks.and_then(|blocks| blocks.get(Block::from_raw(raw))).map(|it| it.raw()),
            LocalSort::Temp => ((raw as usize) < self.stable_temps).then_some(raw),
            _ => None,
        };
        Local { function: self.function, group: shared.is_none().then_some(self.group), index: shared.unwrap_or(raw) }
    }

    /// The number that this run has for `local`, if it has one.
    pub fn raw(self, sort: LocalSort, local: Local) -> Option<u32> {
        let before_ordering = self.blocks.and_then(|blocks| blocks.position(|block| block.raw() == local.index));
        let mut candidates = before_ordering.map(|block| block.raw()).into_iter().chain([local.index]);
        candidates.find(|&raw| self.local(sort, raw) == local)
    }
}

/// For each sort, the things that some table mentions, in order. An identifier is a position here.
#[derive(Default)]
pub struct Identifiers(FxHashMap<LocalSort, Vec<Local>>);

impl Identifiers {
    pub fn new<'r>(program: &Program, runs: impl Iterator<Item = (&'r Recording, Numbering<'r>)>) -> Self {
        let mut all = Self::default();
        for (run, numbering) in runs {
            let mut mentioned: FxHashMap<LocalSort, Vec<u32>> = FxHashMap::default();
            for (relation, rows) in &run.tables {
                for (column, sort) in Sort::of_columns(program, *relation).into_iter().enumerate() {
                    if let Sort::Local(sort) = sort {
                        mentioned
                            .entry(sort)
                            .or_default()
                            .extend(rows.iter().map(|row| row[column]).filter(|&raw| raw != VARIES));
                    }
                }
            }
            for (sort, mut numbers) in mentioned {
                numbers.sort_unstable();
                numbers.dedup();
                all.0.entry(sort).or_default().extend(numbers.into_iter().map(|raw| numbering.local(sort, raw)));
            }
        }
        for locals in all.0.values_mut() {
            locals.sort_unstable();
            locals.dedup();
        }
        all
    }

    pub fn all(&self, sort: LocalSort) -> &[Local] {
        self.0.get(&sort).map_or(&[], Vec::as_slice)
    }

    pub fn get(&self, sort: LocalSort, identifier: u32) -> Local {
        self.all(sort)[identifier as usize]
    }

    pub fn identifier(&self, sort: LocalSort, local: Local) -> u32 {
        self.all(sort).binary_search(&local).expect("every table was read") as u32
    }
}
