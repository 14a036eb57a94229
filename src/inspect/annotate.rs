//! `dump asm --annotate`: source lines, patterns and the contents of registers, as comments.

use rustc_hash::FxHashMap;

use super::subject::{Compiled, Subject};
use crate::base::ids::{Instruction, Value};
use crate::base::source::FileId;
use crate::code::{Instr, Role};
use crate::machine::registers::{Register, View};
use crate::machine::symbol::{Duty, Symbol};
use crate::machine::tile::TileId;

const COMMENT_COLUMN: usize = 36;
const LONGEST_QUOTE: usize = 100;

/// What is behind one line of assembly.
#[derive(Default)]
pub struct Remark {
    /// The instruction's pattern, then those of its operands.
    pub tiles: Vec<TileId>,
    /// `register := value` for what it writes, then `register = value` for what it reads.
    pub holds: String,
}

/// A remark for each line of the function's listing.
pub fn remarks(compiled: &Compiled) -> Vec<Remark> {
    // Spill code has the number of the instruction that it serves, so a number may stand for several.
    let mut instrs: FxHashMap<Instruction, Vec<&Instr>> = FxHashMap::default();
    compiled.allocated.code.instrs().for_each(|(_, instr)| instrs.entry(instr.id).or_default().push(instr));
    let remark = |line: &str, tile: TileId, number: Option<Instruction>| {
        let candidates = number.and_then(|number| instrs.get(&number)).into_iter().flatten();
        let candidates = candidates.filter(|instr| is_written_by(compiled, instr, tile));
        let absent =
            |instr: &Instr| operands(compiled, instr).filter(|operand| !mentions(compiled, line, operand.0)).count();
        let Some(instr) = candidates.min_by_key(|instr| absent(instr)) else {
            return Remark { tiles: vec![tile], ..Remark::default() };
        };
        let mut holds: Vec<_> = operands(compiled, instr)
            .filter(|&(register, ..)| mentions(compiled, line, register))
            .map(|(register, sign, value)| {
                format!("{} {sign} {}", compiled.subject.register_name(register), compiled.names[value])
            })
            .collect();
        holds.dedup();
        let tiles = instr.role.form().map_or_else(|| vec![tile], |form| form.tiles.to_vec());
        Remark { tiles, holds: holds.join(", ") }
    };
    let lines = compiled.listing.text.lines().zip(&compiled.listing.origins);
    lines
        .map(|(line, origin)| origin.tile.map(|tile| remark(line, tile, origin.instruction)).unwrap_or_default())
        .collect()
}

fn is_written_by(compiled: &Compiled, instr: &Instr, tile: TileId) -> bool {
    let duty = match instr.role {
        Role::Copy => Duty::Copy,
        Role::Spill(_) => Duty::Spill,
        Role::Reload(_) => Duty::Reload,
        _ => return instr.role.form().is_some_and(|form| form.tiles.first() == Some(&tile)),
    };
    compiled.subject.machine.patterns.tiles[tile].tree.root() == Some(Symbol::Duty(duty))
}

/// Leaves out the values that are the machine's registers, which would only say `x = x`.
fn operands(compiled: &Compiled, instr: &Instr) -> impl Iterator<Item = (Register, &'static str, Value)> {
    let values = instr.defs.iter().map(|&value| (":=", value)).chain(instr.uses.iter().map(|&value| ("=", value)));
    let values = values.filter(|&(_, value)| compiled.allocated.code.register(value).is_none());
    values.map(|(sign, value)| (compiled.allocated.register(value), sign, value))
}

/// Whether a line has any of the register's names as a whole word.
fn mentions(compiled: &Compiled, line: &str, register: Register) -> bool {
    let registers = &compiled.subject.machine.target.registers;
    let mut views = registers.view_names().filter_map(|name| registers.view(name)).chain([View::default()]);
    views.any(|view| {
        let name = registers.name(register, view);
        line.match_indices(name).any(|(at, _)| {
            !line[..at].ends_with(char::is_alphanumeric) && !line[at + name.len()..].starts_with(char::is_alphanumeric)
        })
    })
}

/// The whole assembly file, with comments in the given functions.
pub fn annotate(subject: &Subject, functions: &[Compiled]) -> String {
    let mut rest = subject.assembly();
    let (mut text, mut source_lines) = (String::new(), FxHashMap::default());
    for compiled in functions {
        let (before, after) = rest.split_once(&compiled.listing.text).expect("the function was linked");
        text += before;
        function(compiled, &mut source_lines, &mut text);
        rest = after;
    }
    text + rest
}

fn function<'a>(compiled: &Compiled<'a>, source_lines: &mut FxHashMap<FileId, Vec<&'a str>>, text: &mut String) {
    let (subject, sources) = (compiled.subject, &compiled.subject.session.sources);
    let comment = |words: &str| format!("{} {}\n", subject.machine.target.assembly.comment, printable(words));
    *text +=
        &comment(&format!("function {}, with a frame of {} bytes", compiled.name(), compiled.allocated.frame.size));
    let mut quoted = None;
    for ((line, origin), remark) in compiled.listing.text.lines().zip(&compiled.listing.origins).zip(remarks(compiled))
    {
        if let Some(span) = origin.site.map(|site| subject.checked.program.sites[site])
            && let (number, _) = sources.line_column(span)
            && quoted.replace((span.file, number)) != Some((span.file, number))
        {
            let file = sources.file(span.file);
            let lines = source_lines.entry(span.file).or_insert_with(|| file.text.split('\n').collect());
            let mut source = lines[number as usize - 1].trim().chars();
            let start: String = source.by_ref().take(LONGEST_QUOTE).collect();
            let more = if source.next().is_some() { "..." } else { "" };
            let name = if span.file == subject.checked.file { "line " } else { &format!("{}:", file.name) };
            *text += &format!("    {}", comment(&format!("{name}{number}: {start}{more}")));
        }
        match remark.tiles.first() {
            Some(&tile) => {
                let words = format!("{:<22} {}", subject.pattern_place(tile), remark.holds);
                *text += &format!("{line:<COMMENT_COLUMN$} {}", comment(words.trim_end()));
            }
            None => text.extend([line, "\n"]),
        }
    }
}

/// Some assemblers take nothing but printable ASCII, even in a comment.
fn printable(text: &str) -> String {
    let escape = |character: char| match character {
        ' '..='~' => character.into(),
        '\t' => " ".into(),
        _ => character.escape_unicode().to_string(),
    };
    text.chars().map(escape).collect()
}
