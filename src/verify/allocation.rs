//! Allocation kept every value, and each stack map lists exactly the live references.
//!
//! The code before allocation and the code after it run side by side on symbols. Computing makes a new symbol, and
//! copies, spills and reloads move one. A read is right when its register has the symbol of the value that the
//! original reads.
//!
//! The invariant between blocks is that each live value is in its home. A block may assume it on entry because
//! every block is held to it on exit, so one pass is a proof and the homes need not be trusted.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fault::{Verdict, ensure};
use super::liveness::{END, Mention, Moment, Phase, Predecessors, START, Walker, between, moment};
use crate::allocate::{Allocated, Home, Location};
use crate::base::ids::{CodeBlock, Instruction, Site, Value};
use crate::code::{Code, Form, Instr, Role, Slot};
use crate::machine::registers::{Registers, View};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol {
    Computed(u32),
    /// The same wherever it is made, and no collection changes it.
    Constant(u32),
    Incoming(usize),
}

struct Liveness {
    at_start: IndexVec<CodeBlock, Vec<Value>>,
    at_end: IndexVec<CodeBlock, Vec<Value>>,
    /// The references that are needed after each safepoint.
    references: FxHashMap<Instruction, Vec<Value>>,
}

fn liveness(code: &Code) -> Liveness {
    let mut predecessors: Predecessors<CodeBlock> = index_vec![SmallVec::new(); code.blocks.len()];
    code.edges().for_each(|(from, to)| predecessors[to].push(from));
    let mut mentions: IndexVec<Value, SmallVec<[_; 2]>> = index_vec![SmallVec::new(); code.values.len()];
    let mut safepoints: IndexVec<CodeBlock, Vec<(Moment, Instruction)>> = index_vec![Vec::new(); code.blocks.len()];
    for (block, contents) in code.blocks.iter_enumerated() {
        for (position, instr) in contents.instrs.iter().enumerate() {
            for (values, phase, writes) in [(&instr.uses, Phase::Read, false), (&instr.defs, Phase::Write, true)] {
                values
                    .iter()
                    .for_each(|&value| mentions[value].push(Mention { block, at: moment(position, phase), writes }));
            }
            if let Role::Call { safepoint: true, .. } = instr.role {
                safepoints[block].push((moment(position, Phase::Collect), instr.id));
            }
        }
    }
    let nothing = index_vec![Vec::new(); code.blocks.len()];
    let mut live = Liveness { at_start: nothing.clone(), at_end: nothing, references: FxHashMap::default() };
    let mut walker = Walker::new(&predecessors);
    for (value, mentions) in mentions.iter_enumerated() {
        walker.stretches(mentions, |block, from, to| {
            live.at_start[block].extend((from == START).then_some(value));
            live.at_end[block].extend((to == END).then_some(value));
            if code.values[value].is_reference {
                between(&safepoints[block], from, to)
                    .for_each(|&(_, call)| live.references.entry(call).or_default().push(value));
            }
        });
    }
    live
}

struct Checker<'a> {
    allocated: &'a Allocated,
    registers: &'a Registers,
    live: &'a Liveness,
    /// What each value of the original holds. An entry from an earlier block is never read.
    values: IndexVec<Value, Symbol>,
    contents: FxHashMap<Location, Symbol>,
    constants: FxHashMap<&'a Arc<Form>, Symbol>,
    /// The constant that each value without a location stands for.
    remade: FxHashMap<Value, Symbol>,
    symbols: u32,
    site: Site,
}

/// Every operand of the allocated code must have a register.
pub fn check(allocated: &Allocated, registers: &Registers) -> Verdict {
    let (before, after) = (allocated.before.as_ref().expect("--verify keeps the original"), &allocated.code);
    ensure!(before.edges().eq(after.edges()), before.site, "the graph of blocks has changed");
    let live = liveness(before);
    if let Some(value) = live.at_start[0].first() {
        ensure!(false, before.site, "{value} may be read before it is written");
    }
    let (contents, constants, remade) = Default::default();
    let values = index_vec![Symbol::Computed(0); before.values.len()];
    let mut checker = Checker {
        allocated,
        registers,
        live: &live,
        values,
        contents,
        constants,
        remade,
        symbols: 0,
        site: before.site,
    };
    for (_, instr) in before.instrs() {
        if let Some(form) = instr.constant_form().filter(|_| allocated.homes[instr.defs[0]] == Home::Remade) {
            let symbol = checker.constant(form);
            checker.remade.insert(instr.defs[0], symbol);
        }
    }
    before
        .blocks
        .iter_enumerated()
        .try_for_each(|(id, block)| checker.block(id, &block.instrs, &after.blocks[id].instrs))
}

/// Whether allocation may drop the instruction or make others of its kind.
fn only_moves(instr: &Instr) -> bool {
    matches!(instr.role, Role::Copy | Role::Spill(_) | Role::Reload(_) | Role::Remake(_))
        || instr.constant_form().is_some()
}

impl<'a> Checker<'a> {
    fn fresh(&mut self) -> Symbol {
        self.symbols += 1;
        Symbol::Computed(self.symbols)
    }

    fn constant(&mut self, form: &'a Arc<Form>) -> Symbol {
        let next = Symbol::Constant(self.constants.len() as u32);
        *self.constants.entry(form).or_insert(next)
    }

    fn register(&self, value: Value) -> Location {
        Location::Register(self.allocated.register(value))
    }

    fn slot(&self, slot: Slot) -> Location {
        Location::Frame(self.allocated.frame.offset(slot, true))
    }

    fn home(&self, value: Value) -> Option<Location> {
        match self.allocated.homes[value] {
            Home::Register(register) => Some(Location::Register(register)),
            Home::Slot(slot) => Some(self.slot(Slot::Spill(slot))),
            Home::Remade | Home::Nowhere => None,
        }
    }

    fn name(&self, location: Location) -> String {
        match location {
            Location::Register(register) => self.registers.name(register, View::default()).into(),
            Location::Frame(offset) => format!("the frame's word at {offset}"),
        }
    }

    fn content(&mut self, location: Location) -> Symbol {
        let unknown = self.fresh();
        *self.contents.entry(location).or_insert(unknown)
    }

    fn expect(&mut self, location: Location, value: Value, when: &str) -> Verdict {
        let is_there = self.content(location) == self.values[value];
        ensure!(is_there, self.site, "{} does not hold {value} {when}", self.name(location));
        Ok(())
    }

    fn expect_at_home(&mut self, value: Value, when: &str) -> Verdict {
        let Some(home) = self.home(value) else {
            ensure!(self.remade.get(&value) == Some(&self.values[value]), self.site, "{value} is nowhere {when}");
            return Ok(());
        };
        self.expect(home, value, when)
    }

    fn block(&mut self, id: CodeBlock, originals: &'a [Instr], mut finals: &'a [Instr]) -> Verdict {
        self.contents.clear();
        for &value in &self.live.at_start[id] {
            self.values[value] = match self.home(value) {
                Some(home) => self.content(home),
                None => self.remade.get(&value).copied().unwrap_or_else(|| self.fresh()),
            };
        }
        for original in originals {
            self.site = original.site;
            let (serving, rest) = finals.split_at(finals.iter().take_while(|instr| instr.id == original.id).count());
            finals = rest;
            let doing = serving.iter().filter(|instr| !only_moves(instr)).count();
            ensure!(doing == usize::from(!only_moves(original)), self.site, "{} is lost or doubled", original.id);
            for instr in serving {
                if only_moves(instr) { self.transfer(instr) } else { self.execute(original, instr)? }
            }
            if let (true, &[value]) = (only_moves(original), &original.defs[..]) {
                self.values[value] = match &original.role {
                    Role::Reload(Slot::Incoming(position)) => Symbol::Incoming(*position),
                    role => {
                        role.form().map(|form| self.constant(form)).unwrap_or_else(|| self.values[original.uses[0]])
                    }
                };
            }
        }
        ensure!(finals.is_empty(), self.site, "{id} has code that serves none of its instructions");
        self.live.at_end[id].iter().try_for_each(|&value| self.expect_at_home(value, "at the end of a block"))
    }

    fn transfer(&mut self, instr: &'a Instr) {
        let symbol = match &instr.role {
            Role::Reload(Slot::Incoming(position)) => Symbol::Incoming(*position),
            Role::Reload(slot) => self.content(self.slot(*slot)),
            Role::Plain(form) | Role::Remake(form) => self.constant(form),
            _ => self.content(self.register(instr.uses[0])),
        };
        let to = if let Role::Spill(slot) = instr.role { self.slot(slot) } else { self.register(instr.defs[0]) };
        self.contents.insert(to, symbol);
    }

    fn execute(&mut self, original: &Instr, instr: &Instr) -> Verdict {
        let is_same = std::mem::discriminant(&original.role) == std::mem::discriminant(&instr.role)
            && original.is_indirect == instr.is_indirect
            && original.role.form() == instr.role.form()
            && (original.defs.len(), original.uses.len()) == (instr.defs.len(), instr.uses.len());
        ensure!(is_same, self.site, "{} has become another instruction", original.id);
        self.constraints(original, instr)?;
        for (&wanted, &used) in original.uses.iter().zip(&instr.uses) {
            self.expect(self.register(used), wanted, "when it is read")?;
        }
        if let Role::Call { clobbers, safepoint, .. } = instr.role {
            clobbers.iter().for_each(|register| _ = self.contents.remove(&Location::Register(register)));
            if safepoint {
                self.collect(instr.id)?;
            }
        }
        for (&value, &written) in original.defs.iter().zip(&instr.defs) {
            self.values[value] = self.fresh();
            self.contents.insert(self.register(written), self.values[value]);
        }
        Ok(())
    }

    /// Fixed operands have their registers, tied ones share theirs, and early writes destroy no other operand.
    fn constraints(&self, original: &Instr, instr: &Instr) -> Verdict {
        let operands = original.defs.iter().chain(&original.uses).zip(instr.defs.iter().chain(&instr.uses));
        let operands: SmallVec<[_; 8]> =
            operands.map(|(&value, &given)| (value, self.allocated.register(given))).collect();
        for (position, &(value, register)) in operands.iter().enumerate() {
            let name = self.registers.name(register, View::default());
            let fixed = self.allocated.code.register(value);
            ensure!(fixed.is_none_or(|fixed| fixed == register), self.site, "a fixed operand has moved to {name}");
            if position >= instr.defs.len() {
                continue;
            }
            let is_early = instr.is_scratch(position) || instr.role.form().is_some_and(|form| form.early_result);
            for (other_position, &(other, its)) in operands.iter().enumerate().skip(position + 1) {
                ensure!(other != value || its == register, self.site, "the tied operand in {name} has two registers");
                let may_share = other == value || !is_early && other_position >= instr.defs.len();
                ensure!(may_share || its != register, self.site, "{name} is written while another operand is in it");
            }
        }
        Ok(())
    }

    /// A collection gives the objects new addresses in the listed locations only, so any other copy is stale.
    fn collect(&mut self, call: Instruction) -> Verdict {
        let Allocated { maps, code, .. } = self.allocated;
        let references = self.live.references.get(&call).map_or(&[][..], Vec::as_slice);
        let map = maps.binary_search_by_key(&call, |map| map.call);
        ensure!(map.is_ok(), self.site, "a safepoint has no stack map");
        let mut listed = map.map(|at| maps[at].roots.clone()).unwrap_or_default();
        let escaping = code.escaping_references.iter().map(|&offset| Location::Frame(offset));
        let mut needed: Vec<_> = references.iter().filter_map(|&value| self.home(value)).chain(escaping).collect();
        listed.sort_unstable();
        needed.sort_unstable();
        if let Some(&root) = needed.iter().find(|root| listed.binary_search(root).is_err()) {
            ensure!(false, self.site, "the stack map lacks {}, which holds a live reference", self.name(root));
        }
        if let Some(&root) = listed.iter().find(|root| needed.binary_search(root).is_err()) {
            ensure!(false, self.site, "the stack map lists {}, which holds no live reference", self.name(root));
        }
        references.iter().try_for_each(|&value| self.expect_at_home(value, "during a call that may collect"))?;
        let mut moved = FxHashMap::default();
        for &value in references {
            if let (Some(home), old @ (Symbol::Computed(_) | Symbol::Incoming(_))) =
                (self.home(value), self.values[value])
            {
                self.values[value] = *moved.entry(old).or_insert_with(|| self.fresh());
                self.contents.insert(home, self.values[value]);
            }
        }
        Ok(())
    }
}
