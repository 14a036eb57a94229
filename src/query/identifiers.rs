//! Gives the things that each function numbers from zero an identifier in the whole program.
//!
//! Passes renumber blocks and statements, so `b3` of one group need not be `b3` of another. A number belongs to its
//! group alone unless it is known to mean the same in the final code. [`joins`](super::joins) keeps them apart.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::run::{Run, Source};
use super::sort::{LocalSort, Sort};
use crate::base::ids::{Block, Function};
use crate::datalog::dialect::program::{Program, VARIES};
use crate::driver::Unit;
use crate::rules::{GroupFacts, GroupId, flow, owners, placement};

/// Whose numbers a thing has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Numbered {
    Final,
    Group(GroupId),
    /// Those that a pass sees at the query's moment.
    Moment,
}

impl Numbered {
    /// The group whose relations list the things of every other.
    pub const OWNERS: GroupId = owners::Facts::GROUP;

    /// `keeps_temps` says whether the final code has the temporaries of the moment, as it does if any pass runs.
    pub fn of(source: Source, sort: LocalSort, keeps_temps: bool) -> Self {
        match (source, sort) {
            (Source::Stage(_), LocalSort::Temp) if keeps_temps => Self::Final,
            (Source::Stage(_), _) => Self::Moment,
            (Source::Group(group), _) if group.group().is_query_only() || sort.is_machine_code() => Self::Final,
            (Source::Group(_), LocalSort::Temp) => Self::Final,
            (Source::Group(_), LocalSort::Block) if sees_final_blocks(source) => Self::Final,
            (Source::Group(group), _) => Self::Group(group),
        }
    }
}

/// Whether the last run comes just before trace ordering.
fn sees_final_blocks(source: Source) -> bool {
    [flow::Facts::GROUP, placement::Facts::GROUP].map(Source::Group).contains(&source)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Local {
    pub function: Function,
    pub numbered: Numbered,
    pub index: u32,
}

/// How one run numbers things.
#[derive(Clone, Copy)]
pub struct Numbering<'b> {
    function: Function,
    source: Source,
    keeps_temps: bool,
    /// The final number of each block, if the run sees the final ones.
    blocks: Option<&'b IndexVec<Block, Block>>,
}

impl<'b> Numbering<'b> {
    pub fn new(source: Source, function: Function, unit: Option<&'b Unit>, keeps_temps: bool) -> Self {
        let lowered = unit.and_then(|unit| unit.lowered.as_ref()).filter(|_| sees_final_blocks(source));
        Self { function, source, keeps_temps, blocks: lowered.map(|lowered| &lowered.renumbering) }
    }

    pub fn local(self, sort: LocalSort, raw: u32) -> Local {
        let local =
            Local { function: self.function, numbered: Numbered::of(self.source, sort, self.keeps_temps), index: raw };
        match self.source {
            Source::Group(group) if sort == LocalSort::Block && sees_final_blocks(self.source) => {
                let ordered = self.blocks.and_then(|blocks| blocks.get(Block::from_raw(raw)));
                ordered.map_or(Local { numbered: Numbered::Group(group), ..local }, |it| Local {
                    index: it.raw(),
                    ..local
                })
            }
            _ => local,
        }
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
    /// `others` get an identifier even if no table mentions them.
    pub fn new<'r>(
        program: &Program,
        runs: impl Iterator<Item = (&'r Run, Numbering<'r>)>,
        others: impl Iterator<Item = (LocalSort, Local)>,
    ) -> Self {
        let mut all = Self::default();
        others.for_each(|(sort, local)| all.0.entry(sort).or_default().push(local));
        for (run, numbering) in runs {
            let mut mentioned: FxHashMap<LocalSort, Vec<u32>> = FxHashMap::default();
            for (relation, given) in run.tables.iter().chain(&run.inputs) {
                let rows = given.rows();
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
