//! Selection for a whole procedure.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::plan::{Operand, Plan};
use super::record::{Record, Tiling};
use super::term::Term;
use super::tiler::Tiler;
use super::trees::Terms;
use crate::analysis::Effects;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, CodeBlock, Site, Temp, Value};
use crate::code::{Code, Form, Instr, LoopSpan, MachineBlock, Piece, Role, Table, ValueInfo, value_of};
use crate::ir::{Action, Cell, Exit, Exp, JumpTable, Name, Place, RAW, Tables, Ty, layout};
use crate::lower::Lowered;
use crate::machine::nonterminal::{REGISTER, STATEMENT};
use crate::machine::registers::Registers;
use crate::machine::target::Target;

/// Interference compares each definition with each range of its block, so long blocks are cut.
const LONG_BLOCK: usize = 40;

/// The plans made so far, by term and by the number of the temporary that takes the result. A plan depends on
/// nothing else, so what is here changes only the time that selection takes.
#[derive(Default)]
pub struct Plans(FxHashMap<Option<u32>, FxHashMap<Term, Arc<Plan>>>);

pub fn select(
    lowered: &Lowered,
    tables: &Tables,
    effects: &Effects,
    target: &Target,
    tiler: &Tiler,
    plans: &mut Plans,
    record: Option<&mut Record>,
) -> Result<Code> {
    let procedure = &lowered.procedure;
    let (registers, word) = (&target.registers, target.word);
    let most_arguments = procedure.blocks.iter().flat_map(|block| block.calls()).map(|call| call.arguments.len()).max();
    let mut fixed_bytes = most_arguments.unwrap_or(0).saturating_sub(registers.arguments.len()) as i32 * word;
    let mut escaping_references = Vec::new();
    let place_record = |record: &crate::ir::FrameRecord| {
        let start = fixed_bytes;
        fixed_bytes += layout::align(record.size, word);
        let references = record.cells.iter().filter(|&&(class, _)| tables.classes[class].cell == Cell::Value(Ty::Ref));
        escaping_references.extend(references.map(|(_, offset)| start + offset));
        start
    };
    let frame_offsets = procedure.frames.iter().map(place_record).collect();
    let signature = &tables.signatures[procedure.function];
    let code = Code {
        function: procedure.function,
        site: procedure.site,
        thresholds: tables.thresholds,
        registers: registers.count(),
        values: index_vec![ValueInfo::default(); registers.count()],
        blocks: IndexVec::new(),
        loops: Vec::new(),
        fixed_bytes,
        escaping_references,
        preserved: registers.preserved(signature.keeps_registers, procedure.parameters.len()),
        saves_all: signature.collects,
    };
    let mut selector = Selector {
        lowered,
        tables,
        effects,
        registers,
        tiler,
        plans,
        code,
        terms: Terms::new(procedure, tables, frame_offsets),
        values: index_vec![None; procedure.temps.len()],
        extents: IndexVec::new(),
        hoisted: FxHashMap::default(),
        jump_tables: 0,
        site: procedure.site,
        statement: None,
        record,
    };
    for block in procedure.blocks.indices() {
        selector.block(block)?;
    }
    Ok(selector.finish())
}

pub(super) struct Selector<'a> {
    pub lowered: &'a Lowered,
    pub tables: &'a Tables,
    pub effects: &'a Effects,
    pub registers: &'a Registers,
    pub tiler: &'a Tiler<'a>,
    plans: &'a mut Plans,
    pub code: Code,
    pub terms: Terms<'a>,
    values: IndexVec<Temp, Option<Value>>,
    /// The first and last machine block of each IR block so far.
    extents: IndexVec<Block, (CodeBlock, CodeBlock)>,
    /// The constants computed ahead of a loop.
    hoisted: FxHashMap<(Block, Arc<Form>), Value>,
    jump_tables: u32,
    pub site: Site,
    statement: Option<usize>,
    record: Option<&'a mut Record>,
}

impl Selector<'_> {
    pub fn value(&mut self, temp: Temp) -> Value {
        let info = self.lowered.procedure.temps[temp];
        let info = ValueInfo {
            is_reference: info.ty == Ty::Ref,
            variable: info.variable,
            joins: info.joins,
            stands_for: None,
        };
        *self.values[temp].get_or_insert_with(|| self.code.values.push(info))
    }

    pub fn push(&mut self, instr: Instr) {
        self.code.blocks.last_mut().expect("a block is open").instrs.push(instr);
    }

    pub fn emit(&mut self, role: Role, defs: &[Value], uses: &[Value]) {
        self.push(Instr::new(role, defs, uses, self.site));
    }

    fn open(&mut self, block: Block) {
        let note = &self.lowered.notes[block];
        let is_first = self.extents.len() == block.index();
        let id = self.code.blocks.next_idx();
        if is_first {
            self.extents.push((id, id));
        } else {
            self.code.blocks[self.extents[block].1].successors.push(id);
            self.extents[block].1 = id;
        }
        self.code.blocks.push(MachineBlock {
            weight: note.weight,
            cold: note.cold,
            innermost: note.innermost.map(|header| self.extents[header].0),
            framed: note.framed,
            opens_frame: note.opens_frame && is_first,
            ..MachineBlock::default()
        });
    }

    /// No machine register may hold anything here.
    pub fn cut_if_long(&mut self) {
        let block = self.extents.last_idx();
        if self.code.blocks[self.extents[block].1].instrs.len() > self.tables.thresholds.pick(LONG_BLOCK, 4) {
            self.open(block);
        }
    }

    fn block(&mut self, id: Block) -> Result<()> {
        let block = &self.lowered.procedure.blocks[id];
        self.open(id);
        if id == 0 {
            self.receive_arguments()?;
        }
        for (position, stm) in block.body.iter().enumerate() {
            self.cut_if_long();
            (self.site, self.statement) = (stm.site, Some(position));
            self.action(&stm.action)?;
        }
        (self.site, self.statement) = (block.exit_site, Some(block.body.len()));
        match &block.exit {
            Exit::Branch(test, _) => {
                self.terms.branch(*test);
                self.instantiate(None, Role::Branch)?;
            }
            Exit::Return(None) => self.emit(Role::Return, &[], &[]),
            Exit::Return(Some(value)) => self.give_back(*value)?,
            Exit::TailCall(call) => self.tail_call(call)?,
            Exit::Table(table) => self.table_jump(table)?,
            Exit::Jump(_) | Exit::Unreachable => {}
        }
        Ok(())
    }

    fn table_jump(&mut self, table: &JumpTable) -> Result<()> {
        let (number, address) = (self.jump_tables, self.code.values.push(ValueInfo::default()));
        self.jump_tables += 1;
        let words = Place::new(RAW, Cell::Value(Ty::Word), Exp::Name(Name::JumpTable(number)), 0);
        self.terms.load(Place { index: Some(table.index), ..words });
        self.instantiate(Some(address), Role::Plain)?;
        let role = Role::Table(Arc::new(Table { number, entries: table.entries.clone() }));
        self.push(Instr { is_indirect: true, ..Instr::new(role, &[], &[address], self.site) });
        Ok(())
    }

    fn action(&mut self, action: &Action) -> Result<()> {
        match action {
            Action::Move(temp, value) => {
                let result = self.value(*temp);
                self.compute(result, *value)
            }
            Action::Store(place, value) => {
                self.terms.store(*place, *value);
                self.instantiate(None, Role::Plain)
            }
            Action::Check(test, cause) => {
                self.terms.branch(test.negated());
                self.instantiate(None, |form| Role::Check(form, *cause))
            }
            Action::Call(result, call) => self.call(*result, call),
            Action::New(..) | Action::Assume(_) => unreachable!("lowering removes these"),
        }
    }

    pub fn compute(&mut self, result: Value, exp: Exp) -> Result<()> {
        if let Exp::Temp(temp) = exp {
            let source = self.value(temp);
            self.emit(Role::Copy, &[result], &[source]);
            return Ok(());
        }
        self.terms.exp(exp);
        self.instantiate(Some(result), Role::Plain)
    }

    /// Emits the plan for the term just built. Its last instruction gets `last_role`.
    pub fn instantiate(&mut self, result: Option<Value>, last_role: impl Fn(Arc<Form>) -> Role) -> Result<()> {
        let temps = (0..self.terms.temps.len()).map(|at| self.value(self.terms.temps[at])).collect();
        self.instantiate_on(temps, result, last_role)
    }

    /// The same, given the value of each of the term's temporaries.
    pub fn instantiate_on(
        &mut self,
        mut temps: SmallVec<[Value; 8]>,
        result: Option<Value>,
        last_role: impl Fn(Arc<Form>) -> Role,
    ) -> Result<()> {
        let number = result.map(|result| temps.iter().position(|&temp| temp == result).unwrap_or(temps.len()) as u32);
        temps.extend(result);
        let plan = self.plan(number)?;
        let mut locals: SmallVec<[Option<Value>; 8]> = smallvec::smallvec![None; plan.locals as usize];
        for (position, step) in plan.steps.iter().enumerate() {
            if let (Some(form), &[Operand::Local(local)], true) = (&step.form, &step.defs[..], step.uses.is_empty())
                && let Some(value) = self.hoist(form)
            {
                locals[local as usize] = Some(value);
                continue;
            }
            let mut value = |&operand: &Operand| match operand {
                Operand::Temp(number) => temps[number as usize],
                Operand::Register(register) => value_of(register),
                Operand::Local(local) => {
                    *locals[local as usize].get_or_insert_with(|| self.code.values.push(ValueInfo::default()))
                }
            };
            let role = match step.form.clone() {
                None => Role::Copy,
                Some(form) if position + 1 == plan.steps.len() => last_role(form),
                Some(form) => Role::Plain(form),
            };
            let (uses, defs) = (step.uses.iter().map(&mut value).collect(), step.defs.iter().map(&mut value).collect());
            let touches_memory = step.form.as_ref().is_some_and(|form| form.loads || form.stores);
            let guarded = self.terms.divides || self.terms.guarded && touches_memory;
            self.push(Instr { defs, uses, guarded, ..Instr::new(role, &[], &[], self.site) });
        }
        if let Some(record) = &mut self.record {
            let (block, statement) = (self.extents.last_idx(), self.statement);
            record.tilings.push(Tiling { block, statement, plan, temps: temps.to_vec() });
        }
        self.terms.clear();
        Ok(())
    }

    fn plan(&mut self, result: Option<u32>) -> Result<Arc<Plan>> {
        let (term, plans) = (&self.terms.term, self.plans.0.entry(result).or_default());
        if let Some(plan) = plans.get(term) {
            return Ok(plan.clone());
        }
        let patterns = self.tiler.patterns;
        let cover = self.tiler.cover(term, if result.is_some() { REGISTER } else { STATEMENT }, result);
        let plan = Arc::new(Plan::new(patterns, cover.ok_or_else(|| patterns.gap(&term.to_string()))?, result));
        plans.insert(term.clone(), plan.clone());
        Ok(plan)
    }

    /// Computes a constant ahead of the current loop, if the rules found a place where that pays.
    fn hoist(&mut self, form: &Arc<Form>) -> Option<Value> {
        let note = &self.lowered.notes[self.extents.last_idx()];
        let home = note.constant_home.or(note.long_constant_home.filter(|_| form.pieces.contains(&Piece::Break)))?;
        let (code, site, last) = (&mut self.code, self.site, self.extents[home].1);
        (form.has_result && !form.loads).then(|| {
            *self.hoisted.entry((home, form.clone())).or_insert_with(|| {
                let value = code.values.push(ValueInfo::default());
                code.blocks[last].instrs.push(Instr::new(Role::Plain(form.clone()), &[value], &[], site));
                value
            })
        })
    }

    fn finish(mut self) -> Code {
        for (id, block) in self.lowered.procedure.blocks.iter_enumerated() {
            let successors = block.exit.successors().iter().map(|&target| self.extents[target].0);
            self.code.blocks[self.extents[id].1].successors = successors.collect();
        }
        for &(header, last, outer) in &self.lowered.loops {
            let outer = outer.map(|outer| self.extents[outer].0);
            self.code.loops.push(LoopSpan { first: self.extents[header].0, last: self.extents[last].1, outer });
        }
        if let Some(record) = self.record {
            (record.values, record.extents) = (self.values, self.extents);
            record.frame_offsets = self.terms.frame_offsets;
        }
        self.code
    }
}
