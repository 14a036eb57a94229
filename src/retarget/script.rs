//! Straight runs of test code over as many values as fit in registers. They bypass the optimiser and the allocator,
//! so that a chosen pattern is certain to run, and on registers picked at random.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::numbers::Random;
use crate::code::Form;
use crate::emit::item::{Kind, TARGET_MARK};
use crate::emit::render::{self, Renderer};
use crate::machine::Machine;
use crate::machine::registers::{Register, RegisterSet};
use crate::machine::symbol::Duty;
use crate::machine::tile::TileId;
use crate::select::plan::{Operand, Plan};

#[derive(Clone)]
pub enum Argument {
    Value(Operand),
    Number(i64),
    Label(String),
}

#[derive(Clone)]
enum Action {
    Form(Arc<Form>),
    Duty(Duty, Vec<Argument>),
    /// A label or directives.
    Text(String),
}

#[derive(Clone)]
struct Step {
    action: Action,
    defs: Vec<Operand>,
    uses: Vec<Operand>,
    target: Option<String>,
    is_subject: bool,
}

/// Lines of assembly that came from one template.
pub struct Passage {
    pub text: String,
    pub tiles: Vec<TileId>,
    /// Whether it is the code under test.
    pub is_subject: bool,
}

#[derive(Clone, Default)]
pub struct Script {
    steps: Vec<Step>,
    values: u32,
    /// Whether the steps now being added are the code under test.
    pub in_subject: bool,
}

impl Script {
    pub fn value(&mut self) -> Operand {
        self.values += 1;
        Operand::Local(self.values - 1)
    }

    fn push(&mut self, action: Action, defs: Vec<Operand>, uses: Vec<Operand>, target: Option<&str>) {
        self.steps.push(Step { action, defs, uses, target: target.map(Into::into), is_subject: self.in_subject });
    }

    pub fn label(&mut self, label: &str) {
        self.text(format!("{label}:"));
    }

    pub fn text(&mut self, text: String) {
        self.push(Action::Text(text), Vec::new(), Vec::new(), None);
    }

    pub fn duty(&mut self, duty: Duty, result: Option<Operand>, arguments: &[Argument]) {
        let uses = arguments
            .iter()
            .filter_map(|argument| if let Argument::Value(value) = *argument { Some(value) } else { None });
        self.push(Action::Duty(duty, arguments.into()), result.into_iter().collect(), uses.collect(), None);
    }

    /// A duty that has a `{target}`.
    pub fn go(&mut self, duty: Duty, target: &str) {
        self.push(Action::Duty(duty, Vec::new()), Vec::new(), Vec::new(), Some(target));
    }

    /// Adds a plan whose temporaries are `temps`. If it branches, it goes to `target`.
    pub fn plan(&mut self, plan: &Plan, temps: &[Operand], target: Option<&str>) {
        let locals: Vec<_> = (0..plan.locals).map(|_| self.value()).collect();
        let place = |operand: &Operand| match *operand {
            Operand::Temp(number) => temps[number as usize],
            Operand::Local(number) => locals[number as usize],
            fixed @ Operand::Register(_) => fixed,
        };
        for step in &plan.steps {
            let (defs, uses): (Vec<_>, Vec<_>) =
                (step.defs.iter().map(place).collect(), step.uses.iter().map(place).collect());
            match &step.form {
                Some(form) => self.push(Action::Form(form.clone()), defs, uses, target),
                None => self.duty(Duty::Copy, Some(defs[0]), &[Argument::Value(uses[0])]),
            }
        }
    }

    /// A register for each value from its first mention to its last. `None` if there are too few.
    fn assign(&self, all: RegisterSet, random: &mut Random) -> Option<FxHashMap<u32, Register>> {
        let (mut lives, mut free) = (vec![None::<Range<usize>>; self.values as usize], all);
        for (at, step) in self.steps.iter().enumerate() {
            for &operand in step.defs.iter().chain(&step.uses) {
                match operand {
                    Operand::Register(register) => free = free - RegisterSet::of(register),
                    Operand::Local(value) | Operand::Temp(value) => {
                        lives[value as usize].get_or_insert(at..at).end = at + 1
                    }
                }
            }
        }
        let mut lives: Vec<_> = (0..).zip(lives).filter_map(|(value, life)| Some((value, life?))).collect();
        lives.sort_by_key(|(_, life)| life.start);
        let mut busy: Vec<_> = free.iter().map(|register| (register, 0)).collect();
        let mut choose = |life: Range<usize>| {
            let idle: Vec<_> = (0..busy.len()).filter(|&at| busy[at].1 <= life.start).collect();
            let chosen = &mut busy[random.pick(&idle)?];
            chosen.1 = life.end;
            Some(chosen.0)
        };
        lives.into_iter().map(|(value, life)| Some((value, choose(life)?))).collect()
    }

    /// `None` if registers run out or a duty has no pattern.
    pub fn write(&self, machine: &Machine, renderer: &Renderer, random: &mut Random) -> Option<Vec<Passage>> {
        let homes = self.assign(machine.target.registers.all, random)?;
        let home = |operand: &Operand| match *operand {
            Operand::Register(register) => register,
            Operand::Local(value) | Operand::Temp(value) => homes[&value],
        };
        let passage = |step: &Step| {
            let [defs, uses] = [&step.defs, &step.uses].map(|values| values.iter().map(home).collect::<Vec<_>>());
            let (text, tiles, transfers) = match &step.action {
                Action::Text(text) => (text.clone(), Vec::new(), false),
                Action::Form(form) => {
                    let text = renderer.form(Kind::Fixed, form, &defs, &uses).text;
                    let branches = text.contains(TARGET_MARK);
                    (text, form.tiles.to_vec(), branches)
                }
                Action::Duty(duty, arguments) => {
                    let arguments = arguments.iter().map(|argument| match argument {
                        Argument::Value(value) => render::Argument::Register(home(value)),
                        Argument::Number(number) => render::Argument::Number(*number),
                        Argument::Label(label) => render::Argument::Label(label),
                    });
                    let item = renderer
                        .duty(Kind::Fixed, *duty, defs.first().copied(), &arguments.collect::<Vec<_>>())
                        .ok()?;
                    let stays = matches!(duty, Duty::Copy | Duty::Spill | Duty::Reload | Duty::Adjust);
                    (item.text, item.origin.tile.into_iter().collect(), !stays)
                }
            };
            let mut text = text.replace(TARGET_MARK, step.target.as_deref().unwrap_or_default());
            if let Some(filler) = machine.target.assembly.delay_slot.as_ref().filter(|_| transfers) {
                text.extend(["\n", filler]);
            }
            Some(Passage { text, tiles, is_subject: step.is_subject })
        };
        self.steps.iter().map(passage).collect()
    }
}
