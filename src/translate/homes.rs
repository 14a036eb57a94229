//! Where each variable lives, as the rules decided.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::settings::Settings;
use crate::base::ids::{Class, Function, Type, Variable};
use crate::ir::{Cell, ClassInfo, FrameRecord, Global, Storage, Ty, layout};
use crate::rules::source::Derived;
use crate::semantic::{self, ExpressionKind as Kind, Program};

/// The IR type of a Tiger type that has values.
pub fn value_type(ty: Type) -> Option<Ty> {
    match ty {
        semantic::UNIT => None,
        semantic::INT => Some(Ty::Int),
        semantic::WORD => Some(Ty::Word),
        _ => Some(Ty::Ref),
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Home {
    /// It has no value, or one that never changes.
    Constant(i32),
    Temporary,
    Global(Global),
    /// At an offset in its owner's frame record.
    Frame(Class, i32),
}

/// What stands in for the length of the array in a variable.
#[derive(Clone, Copy, Debug)]
pub enum Length {
    Constant(i32),
    Variable(Variable),
}

pub struct Homes {
    pub variables: IndexVec<Variable, Home>,
    pub frames: IndexVec<Function, Option<FrameRecord>>,
    /// The functions whose frame records each function receives, as its first arguments.
    pub links: IndexVec<Function, Vec<Function>>,
    /// The class of the static link, which comes first in a record of the textbook translation.
    pub link_class: Class,
    pub lengths: FxHashMap<Variable, Length>,
    pub globals: Vec<Global>,
}

impl Homes {
    pub fn new(
        program: &Program,
        settings: &Settings,
        derived: &Derived,
        classes: &mut IndexVec<Class, ClassInfo>,
    ) -> Self {
        let cell = Cell::Value(Ty::Word);
        let link =
            ClassInfo { name: "static_link".into(), cell, storage: Storage::Frame, variable: None, pinned: false };
        let constant_lengths = derived.constant_length.iter().map(|&(array, length)| (array, Length::Constant(length)));
        let variable_lengths = derived.length_variable.iter().map(|&(array, length)| (array, Length::Variable(length)));
        let mut homes = Self {
            variables: index_vec![Home::Temporary; program.variables.len()],
            frames: index_vec![None; program.functions.len()],
            links: index_vec![Vec::new(); program.functions.len()],
            link_class: classes.push(link),
            lengths: variable_lengths.chain(constant_lengths).collect(),
            globals: Vec::new(),
        };
        if settings.optimise {
            derived.needs_frame_of.iter().for_each(|&(function, owner)| homes.links[function].push(owner));
        } else {
            homes.chain_static_links(program, settings.word);
        }
        homes.place_in_memory(program, settings.word, derived, classes);
        for &(variable, value) in &derived.constant_variable {
            homes.variables[variable] = Home::Constant(value);
        }
        for (variable, _) in program.variables.iter_enumerated().filter(|(_, info)| value_type(info.ty).is_none()) {
            homes.variables[variable] = Home::Constant(0);
        }
        homes
    }

    fn chain_static_links(&mut self, program: &Program, word: i32) {
        for (function, info) in program.functions.iter_enumerated() {
            if let Some(parent) = info.parent {
                self.links[function].push(parent);
                self.frames[parent] = Some(FrameRecord { size: word, cells: vec![(self.link_class, 0)] });
            }
        }
    }

    fn place_in_memory(
        &mut self,
        program: &Program,
        word: i32,
        derived: &Derived,
        classes: &mut IndexVec<Class, ClassInfo>,
    ) {
        let pinned: FxHashSet<_> = derived.stays_in_memory.iter().map(|&(variable,)| variable).collect();
        let mut class_of = |variable: Variable, storage| {
            let info = &program.variables[variable];
            let cell = Cell::Value(value_type(info.ty)?);
            let (name, pinned) = (info.name.clone(), pinned.contains(&variable));
            Some((classes.push(ClassInfo { name, cell, storage, variable: Some(variable), pinned }), cell.size(word)))
        };
        let runtime = program.runtime_variables.iter().map(|&(variable, mut value)| {
            while let Kind::Extend(inner) = program.expressions[value].kind {
                value = inner;
            }
            let Kind::Int(initial) = program.expressions[value].kind else {
                unreachable!("the runtime's outermost variables start as literals")
            };
            (variable, initial)
        });
        let mut end = 0;
        for (variable, initial) in runtime.chain(derived.global.iter().map(|&(variable,)| (variable, 0))) {
            let Some((class, size)) = class_of(variable, Storage::Global) else { continue };
            let global = Global { class, offset: layout::align(end, size), initial };
            end = global.offset + size;
            self.globals.push(global);
            self.variables[variable] = Home::Global(global);
        }
        for &(variable,) in &derived.in_frame {
            let Some(owner) = program.variables[variable].owner else { continue };
            let Some((class, size)) = class_of(variable, Storage::Frame) else { continue };
            let record = self.frames[owner].get_or_insert_default();
            let offset = layout::align(record.size, size);
            record.size = offset + size;
            record.cells.push((class, offset));
            self.variables[variable] = Home::Frame(class, offset);
        }
    }
}
