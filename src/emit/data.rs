//! The data section: globals, tables of code addresses, strings and the collector's tables. `docs/runtime.md` gives their formats.

use std::collections::BTreeSet;
use std::fmt::{Display, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::Context;
use super::listing::Part;
use super::names;
use crate::allocate::{Frame, Location};
use crate::ir::{Callee, Cell, Literal, Name, Ty, layout};

const BYTES_PER_LINE: usize = 64;
const ADDRESSES_PER_LINE: usize = 8;

pub struct Data<'a> {
    pub context: Context<'a>,
    pub text: &'a mut String,
}

impl Data<'_> {
    fn line(&mut self, text: impl Display) {
        let _ = writeln!(self.text, "    {text}");
    }

    fn list(&mut self, directive: &str, values: impl IntoIterator<Item = impl Display>) {
        let _ = write!(self.text, "    {directive}");
        for (position, value) in values.into_iter().enumerate() {
            let _ = write!(self.text, "{} {value}", if position == 0 { "" } else { "," });
        }
        self.text.push('\n');
    }

    fn label(&mut self, label: &str) {
        let _ = writeln!(self.text, "{label}:");
    }

    fn align(&mut self, bytes: i32) {
        self.line(self.context.machine.target.assembly.align.fill(&[("bytes", &bytes), ("log2", &bytes.ilog2())]));
    }

    pub fn write(&mut self, parts: &[Part], spare_stack: u64) {
        let names: BTreeSet<Name> = parts.iter().flat_map(|part| &part.listing.names).copied().collect();
        self.line(&self.context.machine.target.assembly.data);
        self.globals();
        self.jump_tables(parts);
        self.method_tables(parts, &names);
        let has_table = names.contains(&Name::ByteStrings);
        let mut in_table = [None; 256];
        for &name in &names {
            let Name::String(literal) = name else { continue };
            match self.context.tables.strings[literal][..] {
                [byte] if has_table => in_table[usize::from(byte)] = Some(literal),
                ref bytes => self.string(Some(literal), bytes, self.context.tables.word),
            }
        }
        if has_table {
            self.align(1 << layout::BYTE_STRING_SHIFT);
            self.label(&self.context.data_label(Name::ByteStrings));
            (0..=255)
                .for_each(|byte| self.string(in_table[usize::from(byte)], &[byte], 1 << layout::BYTE_STRING_SHIFT));
        }
        if names.contains(&Name::RootTables) {
            self.root_tables(parts, spare_stack);
        }
    }

    fn globals(&mut self) {
        let Context { machine, tables, .. } = self.context;
        self.align(tables.word);
        self.label(names::GLOBALS);
        let mut end = 0;
        for global in &tables.globals {
            let cell = tables.classes[global.class].cell;
            if global.offset != end {
                self.align(tables.word);
            }
            if cell == Cell::Value(Ty::Ref) {
                self.label(&self.root_label(global.offset));
            }
            let assembly = &machine.target.assembly;
            self.list(if cell.size(tables.word) == 4 { &assembly.int } else { &assembly.word }, [global.initial]);
            end = global.offset + cell.size(tables.word);
        }
        self.align(tables.word);
    }

    fn jump_tables(&mut self, parts: &[Part]) {
        let context = self.context;
        for part in parts {
            for (&number, entries) in &part.listing.jump_tables {
                self.label(&context.table_label(part.function, number));
                for line in entries.chunks(ADDRESSES_PER_LINE) {
                    let labels = line.iter().map(|&label| context.local_label(part.function, label));
                    self.list(&context.machine.target.assembly.word, labels);
                }
            }
        }
    }

    /// Each slot that code names has a label in the first table, so an object's offset is all there is to add.
    fn method_tables(&mut self, parts: &[Part], names: &BTreeSet<Name>) {
        if !names.iter().any(|name| matches!(name, Name::MethodTables(_))) {
            return;
        }
        let context = self.context;
        let linked: FxHashSet<_> = parts.iter().map(|part| part.function).collect();
        for (entry, offset) in context.tables.method_tables.iter().zip((0..).step_by(context.tables.word as usize)) {
            if names.contains(&Name::MethodTables(offset)) {
                self.label(&context.data_label(Name::MethodTables(offset)));
            }
            let entry = entry.filter(|function| linked.contains(function));
            let address = entry.map_or("0".into(), |function| context.callee_label(Callee::Function(function)));
            self.list(&context.machine.target.assembly.word, [address]);
        }
    }

    fn root_label(&self, offset: i32) -> String {
        format!("{}global{offset}", self.context.machine.target.assembly.local_prefix)
    }

    /// A static string, padded with zeros to a multiple of `padding` bytes.
    fn string(&mut self, literal: Option<Literal>, bytes: &[u8], padding: i32) {
        let assembly = &self.context.machine.target.assembly;
        if let Some(literal) = literal {
            self.label(&self.context.data_label(Name::String(literal)));
        }
        self.list(&assembly.int, [layout::STATIC_STRING, bytes.len() as i32]);
        // Assemblers disagree on escapes, so only plain text is written as text.
        let is_plain = |byte: &u8| assembly.ascii.is_some() && matches!(byte, b' '..=b'~') && !b"\"\\#;".contains(byte);
        let end = layout::ELEMENTS_OFFSET + bytes.len() as i32;
        let padded = [bytes, &vec![0; (layout::align(end, padding) - end) as usize]].concat();
        for run in padded.chunk_by(|a, b| is_plain(a) == is_plain(b)).flat_map(|run| run.chunks(BYTES_PER_LINE)) {
            match &assembly.ascii {
                Some(ascii) if is_plain(&run[0]) => {
                    self.line(format_args!("{ascii} \"{}\"", String::from_utf8_lossy(run)))
                }
                _ => self.list(&assembly.byte, run),
            }
        }
    }

    fn root_tables(&mut self, parts: &[Part], spare_stack: u64) {
        let Context { machine, tables, .. } = self.context;
        let assembly = &machine.target.assembly;
        let roots = tables.globals.iter().filter(|global| tables.classes[global.class].cell == Cell::Value(Ty::Ref));
        let collects = parts.iter().find(|part| part.listing.names.contains(&Name::OwnMap));
        let safepoints = || {
            parts
                .iter()
                .filter(|_| collects.is_some())
                .flat_map(|part| part.listing.safepoints.iter().map(move |point| (part, point)))
        };
        self.label(&self.context.data_label(Name::RootTables));
        self.list(&assembly.word, [spare_stack, roots.clone().count() as u64, safepoints().count() as u64]);
        roots.for_each(|global| self.list(&assembly.word, [self.root_label(global.offset)]));
        let map_label = |number: usize| format!("{}map{number}", assembly.local_prefix);
        let mut numbers: FxHashMap<Vec<i32>, usize> = FxHashMap::default();
        for (part, (label, roots)) in safepoints() {
            let next = numbers.len();
            let number = *numbers.entry(stack_map(part.frame, roots)).or_insert(next);
            self.list(&assembly.word, [self.context.local_label(part.function, *label), map_label(number)]);
        }
        let mut maps: Vec<_> = numbers.into_iter().collect();
        maps.sort_unstable_by_key(|&(_, number)| number);
        let own = collects.map(|part| (stack_map(part.frame, &[]), self.context.data_label(Name::OwnMap)));
        for (map, label) in maps.into_iter().map(|(map, number)| (map, map_label(number))).chain(own) {
            self.label(&label);
            map.chunks(BYTES_PER_LINE / 4).for_each(|line| self.list(&assembly.int, line));
        }
    }
}

fn stack_map(frame: &Frame, roots: &[Location]) -> Vec<i32> {
    let head = [frame.size + frame.pushed, frame.return_address, roots.len() as i32, frame.saved.len() as i32];
    let roots = roots.iter().map(|root| match *root {
        Location::Frame(offset) => offset,
        Location::Register(register) => -1 - register.index() as i32,
    });
    let saved = frame.saved.iter().flat_map(|&(register, offset)| [register.index() as i32, offset]);
    head.into_iter().chain(roots).chain(saved).collect()
}
