//! Writing templates out.

use std::cell::Cell;
use std::fmt::Write;

use super::context::Context;
use super::item::{Body, Item, Kind, Label, Line, Origin, TARGET_MARK};
use crate::base::diagnostic::Result;
use crate::base::ids::Function;
use crate::code::{Form, Piece};
use crate::ir::Name;
use crate::machine::registers::Register;
use crate::machine::symbol::Duty;
use crate::machine::template::Part;

/// An operand of a duty.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    Register(Register),
    Number(i64),
    Label(&'a str),
}

pub struct Renderer<'a> {
    context: Context<'a>,
    function: Function,
    /// How many templates have used `{here}`.
    own_labels: Cell<usize>,
}

impl<'a> Renderer<'a> {
    pub fn new(context: Context<'a>, function: Function) -> Self {
        Self { context, function, own_labels: Cell::new(0) }
    }

    fn here(&self, text: &mut String) {
        let prefix = &self.context.machine.target.assembly.local_prefix;
        let _ = write!(text, "{prefix}{}_here{}", self.function.index(), self.own_labels.get());
    }

    /// An item with a label of its own inside stays where it is, and is never copied.
    fn finish(&self, kind: Kind, text: String, has_label: bool) -> Item {
        self.own_labels.set(self.own_labels.get() + usize::from(has_label));
        Item { has_label, ..Item::new(if has_label && kind == Kind::Plain { Kind::Fixed } else { kind }, text) }
    }

    pub fn name(&self, name: Name) -> String {
        match name {
            Name::JumpTable(number) => self.context.table_label(self.function, number),
            _ => self.context.data_label(name),
        }
    }

    pub fn form(&self, kind: Kind, form: &Form, defs: &[Register], uses: &[Register]) -> Item {
        let registers = &self.context.machine.target.registers;
        let mut text = String::with_capacity(32);
        for piece in &form.pieces {
            match *piece {
                Piece::Text(ref plain) => text += plain,
                Piece::Break => text.push('\n'),
                Piece::Def(position, view) => text += registers.name(defs[position], view),
                Piece::Use(position, view) => text += registers.name(uses[position], view),
                Piece::Name(name) => text += &self.name(name),
                Piece::Target => text.push(TARGET_MARK),
                Piece::Here => self.here(&mut text),
            }
        }
        let mut item = self.finish(kind, text, form.pieces.contains(&Piece::Here));
        item.latency = form.latency;
        item.origin.tile = form.tiles.first().copied();
        item
    }

    pub fn duty(&self, kind: Kind, duty: Duty, result: Option<Register>, arguments: &[Argument]) -> Result<Item> {
        let machine = self.context.machine;
        let number = |position: usize| if let Argument::Number(number) = arguments[position] { number } else { 0 };
        let id = machine.patterns.duty(duty, &number).ok_or_else(|| {
            let (name, kinds) = duty.form();
            let operand = |(at, kind): (usize, &&str)| {
                if *kind == "const" { format!(" {}", number(at)) } else { format!(" x:{kind}") }
            };
            machine.patterns.gap(&format!("({name}{})", kinds.iter().enumerate().map(operand).collect::<String>()))
        })?;
        let (tile, registers) = (&machine.patterns.tiles[id], &machine.target.registers);
        let mut text = String::with_capacity(32);
        for part in &tile.code {
            match *part {
                Part::Text(ref plain) => text += plain,
                Part::Break => text.push('\n'),
                Part::Out(view) => text += result.map_or("", |result| registers.name(result, view)),
                Part::Variable(position, view) => match arguments[position] {
                    Argument::Register(register) => text += registers.name(register, view),
                    Argument::Label(label) => text += label,
                    Argument::Number(_) => unreachable!("a constant is written by a formula"),
                },
                Part::Number(ref formula) => drop(write!(text, "{}", formula.value(&number))),
                Part::Target => text.push(TARGET_MARK),
                Part::Here => self.here(&mut text),
                Part::Scratch(..) => unreachable!("a duty has no scratch registers"),
            }
        }
        let mut item = self.finish(kind, text, tile.code.iter().any(|part| matches!(part, Part::Here)));
        item.latency = tile.latency;
        item.origin.tile = Some(id);
        Ok(item)
    }

    pub fn jump(&self, target: Label) -> Result<Item> {
        self.duty(Kind::Jump(target), Duty::Jump, None, &[])
    }

    pub fn lines(&self, body: Body) -> Vec<Line> {
        let mut lines = Vec::with_capacity(body.items.len() * 3 / 2);
        let has_slots = self.context.machine.target.assembly.delay_slot.is_some();
        let mut after_transfer = false;
        for (Item { kind, mut text, mut origin, access, has_label, .. }, item) in body.items.into_iter().zip(0..) {
            // A template with a branch inside has a slot of its own, on a line that nothing here can tell.
            let in_slot = (std::mem::replace(&mut after_transfer, kind.transfers()) || has_label) && has_slots;
            if let Kind::Label(label) = kind {
                (text, origin) = (self.context.local_label(self.function, label) + ":", Origin::default());
            } else if let Some(target) = kind.target() {
                text = text.replace(TARGET_MARK, &self.context.local_label(self.function, target));
            }
            let line = |text, within| Line { text, origin, access, in_slot, source: Some((item, within)) };
            if text.contains('\n') {
                lines.extend(text.lines().zip(0..).map(|(text, within)| line(text.into(), within)));
            } else if !text.is_empty() {
                lines.push(line(text, 0));
            }
        }
        lines
    }
}
