//! Where each variable lives, as the rules decided.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::settings::Settings;
use crate::base::ids::{Class, Function, Type, Variable};
use crate::ir::{Cell, ClassInfo, Exp, FrameRecord, Global, Place, Record, Safety, Storage, Ty, layout};
use crate::rules::source::Derived;
use crate::semantic::{self, ExpressionKind as Kind, Program, Role};

/// The IR type of a Tiger type that has values.
pub fn value_type(ty: Type) -> Option<Ty> {
    match ty {
        semantic::UNIT => None,
        semantic::INT | semantic::BOOLEAN => Some(Ty::Int),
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
    /// It outlives its frame and is never assigned, so each function that carries it has a copy in a temporary.
    Copied,
    /// It outlives its frame, in the record that the declaration of `leader` makes. That is usually itself.
    Boxed {
        leader: Variable,
        cell: Place,
    },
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
    /// Whether that is only its parent's, through which it reaches the others, as in the textbook.
    pub has_static_links: bool,
    /// The variables that each function is given, sorted. If it is called by name they come after the frames.
    pub carried: IndexVec<Function, Vec<Variable>>,
    /// For each leader, its record with every cell 0. Its own cell is the first.
    pub records: FxHashMap<Variable, Record>,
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
        let link = ClassInfo::new("static_link", cell, Storage::Frame, Safety::Anywhere);
        let constant_lengths = derived.constant_length.iter().map(|&(array, length)| (array, Length::Constant(length)));
        let variable_lengths = derived.length_variable.iter().map(|&(array, length)| (array, Length::Variable(length)));
        let mut homes = Self {
            variables: index_vec![Home::Temporary; program.variables.len()],
            frames: index_vec![None; program.functions.len()],
            links: index_vec![Vec::new(); program.functions.len()],
            has_static_links: !settings.optimise && program.functions.iter().all(|info| info.role == Role::Plain),
            carried: index_vec![Vec::new(); program.functions.len()],
            records: FxHashMap::default(),
            link_class: classes.push(link),
            lengths: variable_lengths.chain(constant_lengths).collect(),
            globals: Vec::new(),
        };
        if homes.has_static_links {
            homes.chain_static_links(program, settings.word);
        } else {
            let can_take = |&&(function, _): &&(Function, _)| program.functions[function].role == Role::Plain;
            derived
                .needs_frame_of
                .iter()
                .filter(can_take)
                .for_each(|&(function, owner)| homes.links[function].push(owner));
        }
        homes.place_in_memory(program, settings.word, derived, classes);
        homes.place_in_heap(program, settings.word, derived, classes);
        for &(variable, value) in &derived.constant_variable {
            homes.variables[variable] = Home::Constant(value);
        }
        for (variable, _) in program.variables.iter_enumerated().filter(|(_, info)| value_type(info.ty).is_none()) {
            homes.variables[variable] = Home::Constant(0);
        }
        homes
    }

    /// The type of what is handed on for a carried variable.
    pub fn carrier(&self, program: &Program, variable: Variable) -> Ty {
        match self.variables[variable] {
            Home::Boxed { .. } => Ty::Ref,
            _ => value_type(program.variables[variable].ty).expect("a carried variable has values"),
        }
    }

    fn place_in_heap(
        &mut self,
        program: &Program,
        word: i32,
        derived: &Derived,
        classes: &mut IndexVec<Class, ClassInfo>,
    ) {
        let type_of = |variable: Variable| value_type(program.variables[variable].ty);
        for &(variable,) in &derived.outlives_frame {
            self.variables[variable] = Home::Copied;
            // The variable that has its length may have been declared again since.
            if let Some(Length::Variable(_)) = self.lengths.get(&variable) {
                self.lengths.remove(&variable);
            }
        }
        let leaders: FxHashMap<_, _> = derived.shares_record.iter().copied().collect();
        let mut members: BTreeMap<Variable, Vec<(Variable, Ty)>> = BTreeMap::new();
        for (variable, ty) in derived.boxed.iter().filter_map(|&(variable,)| Some((variable, type_of(variable)?))) {
            members.entry(leaders.get(&variable).copied().unwrap_or(variable)).or_default().push((variable, ty));
        }
        for (leader, members) in members {
            let shape = layout::record(&Vec::from_iter(members.iter().map(|&(_, ty)| ty)), word);
            let mut fields = Vec::new();
            for ((variable, ty), offset) in members.into_iter().zip(shape.offsets) {
                let name = &program.variables[variable].name;
                let info = ClassInfo::new(name, Cell::Value(ty), Storage::Heap, Safety::Anywhere);
                let class = classes.push(ClassInfo { variable: Some(variable), ..info });
                let cell = Place::new(class, Cell::Value(ty), Exp::Const(0), offset);
                self.variables[variable] = Home::Boxed { leader, cell };
                fields.push((cell, Exp::Const(0)));
            }
            self.records.insert(leader, Record { header: shape.header, size: shape.size, fields });
        }
        for &(function, variable) in derived.carries.iter().filter(|&&(_, variable)| type_of(variable).is_some()) {
            self.carried[function].push(variable);
        }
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
            let info = ClassInfo::new(&info.name, cell, storage, Safety::Anywhere);
            let info = ClassInfo { variable: Some(variable), pinned: pinned.contains(&variable), ..info };
            Some((classes.push(info), cell.size(word)))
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
