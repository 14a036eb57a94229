//! Reads assembly in one pass, then fills in the addresses of labels.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::error::AssemblyError;
use super::image::{DATA_START, Image, Instruction, Opcode, Position, Register, SEGMENT_START, START_UP_LENGTH};
use super::mnemonic;
use super::scanner::{Operand, Refusal, Scanner};

/// SPIM keeps a branch's distance in bytes in 16 bits, and so loses the top two.
const BRANCH_REACH: std::ops::RangeInclusive<i64> = -8192..=8191;
/// The text segment must end below the data segment.
const MOST_INSTRUCTIONS: usize = 60_000_000;
const MOST_OPERANDS: usize = 4;

/// Where the address of a label goes once it is known.
#[derive(Clone, Copy)]
pub(super) enum Hole {
    Branch(Position),
    Jump(Position),
    /// The constant of an instruction takes the bits of the address under this mask.
    Bits(Position, u32),
    /// A `lui` and the access after it, whose offset is signed.
    Access(Position, Position),
    /// Four bytes at this distance into the data.
    Word(usize),
}

struct Reference<'a> {
    label: &'a str,
    offset: u32,
    hole: Hole,
    line: u32,
}

pub(super) struct Assembler<'a> {
    pub image: Image,
    pub in_text: bool,
    /// `.align 0` turns the alignment of `.half` and `.word` off until the next `.data`.
    pub aligns_data: bool,
    /// Set by `.set noat`.
    pub may_name_at: bool,
    pub next_extern: u32,
    /// The labels since the last statement. They move along when the next one is aligned.
    pub fresh_labels: Vec<&'a str>,
    pub labels: FxHashMap<&'a str, u32>,
    references: Vec<Reference<'a>>,
    line: u32,
}

/// Assembles a whole program, or reports its first mistake.
pub fn assemble(text: &str) -> Result<Image, AssemblyError> {
    let mut assembler = Assembler::new();
    for line in text.lines() {
        assembler.line += 1;
        assembler.read_line(line).map_err(|message| AssemblyError { line: assembler.line, message })?;
    }
    assembler.finish()
}

impl<'a> Assembler<'a> {
    fn new() -> Self {
        let mut assembler = Self {
            image: Image {
                text: IndexVec::new(),
                lines: IndexVec::new(),
                data: Vec::new(),
                entry: Position::new(0),
                beyond_spim: None,
            },
            in_text: true,
            aligns_data: true,
            may_name_at: false,
            next_extern: SEGMENT_START,
            fresh_labels: Vec::new(),
            labels: FxHashMap::default(),
            references: Vec::new(),
            line: 0,
        };
        for _ in 0..START_UP_LENGTH {
            assembler.emit(Opcode::StartUp, Register::ZERO, Register::ZERO, Register::ZERO, 0);
        }
        assembler
    }

    fn read_line(&mut self, line: &'a str) -> Result<(), Refusal> {
        if !line.is_ascii() {
            return Err("SPIM hangs on text that is not ASCII, even in a comment".into());
        }
        let mut scanner = Scanner::new(line);
        if scanner.at_end() {
            return Ok(());
        }
        let mut name = scanner.name()?;
        if scanner.eat(b':') {
            self.define(name, self.here())?;
            self.fresh_labels.push(name);
            if scanner.at_end() {
                return Ok(());
            }
            name = scanner.name()?;
        }
        if scanner.eat(b':') {
            return Err("SPIM takes only one label on a line".into());
        }
        if name.starts_with('.') {
            self.directive(name, &mut scanner)?;
        } else {
            self.instruction(name, &mut scanner)?;
        }
        self.fresh_labels.clear();
        if scanner.at_end() { Ok(()) } else { Err(scanner.expected("the end of the line")) }
    }

    fn instruction(&mut self, name: &str, scanner: &mut Scanner<'a>) -> Result<(), Refusal> {
        let Some(form) = mnemonic::form(name) else {
            let why = if mnemonic::is_unsupported(name) { "is not simulated" } else { "is not an instruction" };
            return Err(format!("`{name}` {why}"));
        };
        if !self.in_text {
            return Err("an instruction belongs after `.text`".into());
        }
        if self.image.text.len() > MOST_INSTRUCTIONS {
            return Err(format!("the program has more than {MOST_INSTRUCTIONS} instructions"));
        }
        let mut operands = [Operand::Number(0); MOST_OPERANDS];
        let mut count = 0;
        while count < MOST_OPERANDS && !scanner.at_end() {
            operands[count] = scanner.operand()?;
            let register = match operands[count] {
                Operand::Register(register) => Some(register),
                Operand::Address(address) => address.base,
                Operand::Number(_) => None,
            };
            if register == Some(Register::AT) && !self.may_name_at {
                return Err("`$at` is the assembler's own, unless `.set noat` comes first".into());
            }
            count += 1;
        }
        self.expand(name, form, &operands[..count])
    }

    pub fn here(&self) -> u32 {
        if self.in_text { self.image.text.next_idx().address() } else { DATA_START + self.image.data.len() as u32 }
    }

    pub fn define(&mut self, label: &'a str, address: u32) -> Result<(), Refusal> {
        if mnemonic::form(label).is_some() || mnemonic::is_unsupported(label) {
            return Err(format!("SPIM would read the label `{label}` as an instruction"));
        }
        if matches!(label, "__start" | "__eoth") {
            return Err(format!("the label `{label}` belongs to SPIM's start-up code"));
        }
        match self.labels.insert(label, address) {
            Some(_) => Err(format!("the label `{label}` is defined twice")),
            None => Ok(()),
        }
    }

    pub fn emit(&mut self, opcode: Opcode, d: Register, s: Register, t: Register, constant: u32) -> Position {
        let d = if d == Register::ZERO { Register::DISCARD } else { d };
        self.image.lines.push(self.line);
        self.image.text.push(Instruction { opcode, d, s, t, constant })
    }

    pub fn refer(&mut self, label: &'a str, offset: u32, hole: Hole) {
        self.references.push(Reference { label, offset, hole, line: self.line });
    }

    pub fn note_beyond_spim(&mut self, what: &str) {
        let line = self.line;
        self.image
            .beyond_spim
            .get_or_insert_with(|| AssemblyError { line, message: format!("SPIM 8.0 lacks `{what}`") });
    }

    fn finish(mut self) -> Result<Image, AssemblyError> {
        for reference in std::mem::take(&mut self.references) {
            self.resolve(&reference).map_err(|message| AssemblyError { line: reference.line, message })?;
        }
        let entry = self.address_of("main").and_then(|address| self.code_at("main", address));
        self.image.entry = entry.map_err(|message| AssemblyError { line: self.line.max(1), message })?;
        Ok(self.image)
    }

    fn address_of(&self, label: &str) -> Result<u32, Refusal> {
        self.labels.get(label).copied().ok_or_else(|| format!("the label `{label}` is not defined"))
    }

    /// A label may follow the last instruction, as long as control never gets there.
    fn code_at(&self, label: &str, address: u32) -> Result<Position, Refusal> {
        let position = Position::at(address);
        let is_code = (START_UP_LENGTH..=self.image.text.len()).contains(&position.index());
        is_code.then_some(position).ok_or_else(|| format!("`{label}` is not in the text segment"))
    }

    fn resolve(&mut self, &Reference { label, offset, hole, .. }: &Reference) -> Result<(), Refusal> {
        let address = self.address_of(label)?.wrapping_add(offset);
        match hole {
            Hole::Branch(at) => {
                let target = self.code_at(label, address)?;
                let distance = i64::from(target.raw()) - i64::from(at.raw());
                if !BRANCH_REACH.contains(&distance) {
                    return Err(format!(
                        "`{label}` is {distance} instructions away; SPIM's branches reach -8192 to 8191"
                    ));
                }
                self.image.text[at].constant = target.raw();
            }
            Hole::Jump(at) => self.image.text[at].constant = self.code_at(label, address)?.raw(),
            Hole::Bits(at, mask) => self.image.text[at].constant = address & mask,
            Hole::Access(upper, lower) => {
                (self.image.text[upper].constant, self.image.text[lower].constant) = split_for_access(address);
            }
            Hole::Word(at) => self.image.data[at..at + 4].copy_from_slice(&address.to_le_bytes()),
        }
        Ok(())
    }
}

/// What `lui` loads, and the signed offset from there to `address`.
pub(super) fn split_for_access(address: u32) -> (u32, u32) {
    let lower = address as i16 as u32;
    (address.wrapping_sub(lower), lower)
}
