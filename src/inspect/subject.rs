//! A finished build, and the names that every view gives to its parts.

use index_vec::IndexVec;

use crate::allocate::{Allocated, Home};
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, CodeBlock, Function, Site, Value, Variable};
use crate::code::{Code, Instr, Piece, Role, Slot};
use crate::driver::{Build, Checked, Session, Stage, Unit};
use crate::emit::Listing;
use crate::ir::print::Printer;
use crate::ir::{Callee, Exp, Procedure};
use crate::lower::Lowered;
use crate::machine::Machine;
use crate::machine::registers::{Register, View};
use crate::machine::tile::TileId;
use crate::rules::{GroupFacts, interference, roots};
use crate::select::record::Record;

pub struct Subject<'a> {
    pub session: &'a Session,
    pub checked: &'a Checked,
    pub machine: Machine,
    pub build: Build,
}

/// One function that has code of its own.
pub struct Compiled<'a> {
    pub subject: &'a Subject<'a>,
    pub function: Function,
    pub lowered: &'a Lowered,
    pub selected: &'a Record,
    pub allocated: &'a Allocated,
    pub listing: &'a Listing,
    /// A value that holds a temporary has the temporary's name, so that it can be followed from the IR.
    pub names: IndexVec<Value, String>,
}

pub fn with_printer<T>(checked: &Checked, build: &Build, procedure: &Procedure, print: impl FnOnce(Printer) -> T) -> T {
    let variable_name = &|variable: Variable| checked.program.variables[variable].name.clone();
    print(Printer { tables: &build.tables, procedure, variable_name })
}

impl<'a> Subject<'a> {
    pub fn new(session: &'a mut Session, checked: &'a Checked) -> Result<Self> {
        let selection = session.load_machine()?;
        let build = session.build(checked, &selection, Stage::Assembly)?;
        // Ranges and live references are not outputs of their groups, so the views read them from recorded runs.
        session.engine.record([interference::Facts::GROUP, roots::Facts::GROUP], &mut session.sources)?;
        Ok(Self { session, checked, machine: selection.machine, build })
    }

    pub fn assembly(&self) -> &str {
        &self.build.assembly.as_ref().expect("the last stage ran").text
    }

    /// In the order of the assembly, which leaves out a function whose last call the optimiser removed.
    pub fn functions(&self, with_runtime: bool) -> Vec<Compiled<'_>> {
        let is_shown = |unit: &&Unit| with_runtime || !self.build.tables.signatures[unit.function].in_runtime;
        let mut rest = self.assembly();
        let is_linked =
            |compiled: &Compiled| rest.split_once(&compiled.listing.text).map(|(_, after)| rest = after).is_some();
        self.build
            .units
            .iter()
            .filter(is_shown)
            .filter_map(|unit| Compiled::new(self, unit))
            .filter(is_linked)
            .collect()
    }

    pub fn function_name(&self, function: Function) -> &str {
        &self.build.tables.signatures[function].name
    }

    pub fn callee_name(&self, callee: Callee) -> &str {
        match callee {
            Callee::Function(function) => self.function_name(function),
            Callee::Service(service) => service.label(),
        }
    }

    pub fn register_name(&self, register: Register) -> &str {
        self.machine.target.registers.name(register, View::default())
    }

    /// A pattern's `file:line`.
    pub fn pattern_place(&self, tile: TileId) -> String {
        let (sources, span) = (&self.session.sources, self.machine.patterns.tiles[tile].span);
        format!("{}:{}", sources.file(span.file).name, sources.line_column(span).0)
    }

    /// A pattern as written, without the spaces that align it.
    pub fn pattern_text(&self, tile: TileId) -> String {
        let span = self.machine.patterns.tiles[tile].span;
        let text = &self.session.sources.file(span.file).text[span.start as usize..span.end as usize];
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

impl<'a> Compiled<'a> {
    fn new(subject: &'a Subject<'a>, unit: &'a Unit) -> Option<Self> {
        let mut compiled = Self {
            subject,
            function: unit.function,
            lowered: unit.lowered.as_ref()?,
            selected: unit.selected.as_ref()?,
            allocated: unit.allocated.as_ref()?,
            listing: &unit.output.as_ref()?.0,
            names: IndexVec::new(),
        };
        compiled.names = compiled.value_names();
        Some(compiled)
    }

    fn value_names(&self) -> IndexVec<Value, String> {
        let (code, variables) = (&self.allocated.code, &self.subject.checked.program.variables);
        let plain = |value| match (code.register(value), code.values[value].variable) {
            (Some(register), _) => self.subject.register_name(register).into(),
            (None, Some(variable)) => format!("{}.{value}", variables[variable].name),
            (None, None) => format!("{value}"),
        };
        let mut names: IndexVec<Value, String> = code.values.indices().map(plain).collect();
        for (temp, value) in self.selected.values.iter_enumerated().filter_map(|(temp, value)| Some((temp, (*value)?)))
        {
            names[value] = self.print(|printer| printer.temp(temp));
        }
        for (value, spilled) in code.values.iter_enumerated().filter_map(|(id, info)| Some((id, info.stands_for?))) {
            names[value] = names[spilled].clone();
        }
        names
    }

    pub fn name(&self) -> &'a str {
        self.subject.function_name(self.function)
    }

    pub fn print<T>(&self, print: impl FnOnce(Printer) -> T) -> T {
        with_printer(self.subject.checked, &self.subject.build, &self.lowered.procedure, print)
    }

    /// The statement at a position of a block, or past the last one, its exit.
    pub fn statement(&self, block: Block, position: usize) -> (String, Site) {
        let block = &self.lowered.procedure.blocks[block];
        self.print(|printer| match block.body.get(position) {
            Some(stm) => (printer.action(&stm.action), stm.site),
            None => (printer.exit(&block.exit), block.exit_site),
        })
    }

    /// The IR block that a machine block is part of.
    pub fn block_of(&self, block: CodeBlock) -> Block {
        Block::new(self.selected.extents.raw.partition_point(|&(first, _)| first <= block) - 1)
    }

    pub fn slot_offset(&self, value: Value) -> Option<i32> {
        let Home::Slot(slot) = self.allocated.homes[value] else { return None };
        Some(self.allocated.frame.offset(Slot::Spill(slot), true))
    }

    /// Where a value is kept, in words.
    pub fn home(&self, value: Value) -> String {
        match (self.allocated.homes[value], self.slot_offset(value)) {
            (Home::Register(register), _) => self.subject.register_name(register).into(),
            (_, Some(offset)) => format!("spilled to frame+{offset}"),
            (Home::Remade, _) => "spilled, and computed again at each use".into(),
            _ => "unused".into(),
        }
    }

    /// An instruction with the names of its values where the registers will be.
    pub fn instruction(&self, code: &Code, block: CodeBlock, instr: &Instr) -> String {
        let list = |values: &[Value]| values.iter().map(|&value| &*self.names[value]).collect::<Vec<_>>().join(", ");
        let piece = |piece: &Piece| match *piece {
            Piece::Text(ref text) => text.clone(),
            Piece::Break => "; ".into(),
            Piece::Def(position, _) => self.names[instr.defs[position]].clone(),
            Piece::Use(position, _) => self.names[instr.uses[position]].clone(),
            Piece::Name(name) => self.print(|printer| printer.exp(Exp::Name(name))),
            Piece::Here => "here".into(),
            Piece::Target => match instr.role {
                Role::Check(_, cause) => format!("{}-error", cause.name()),
                _ => self.block_of(code.blocks[block].successors[0]).to_string(),
            },
        };
        let (defs, uses) = (list(&instr.defs), list(&instr.uses));
        let call = |callee| {
            let (arguments, address) = instr.passed_and_followed();
            let through = if address.is_empty() { String::new() } else { format!(" at {}", list(address)) };
            format!("{}({}){through}", self.subject.callee_name(callee), list(arguments))
        };
        match instr.role {
            Role::Entry => format!("entry {defs}"),
            Role::Copy => format!("{defs} ← {uses}"),
            Role::Table(_) => format!("jump to {uses}"),
            Role::Call { callee, .. } => format!("call {}", call(callee)),
            Role::TailCall(callee) => format!("tail call {}", call(callee)),
            Role::Return => format!("return {uses}"),
            Role::Spill(_) => format!("frame ← {uses}"),
            Role::Reload(_) => format!("{defs} ← frame"),
            _ => instr.role.form().iter().flat_map(|form| &form.pieces).map(piece).collect(),
        }
    }
}
