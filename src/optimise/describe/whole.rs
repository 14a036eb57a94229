//! The relations about the whole program and the machine.

use index_vec::IndexVec;

use super::values::{operator, rows, text};
use crate::base::ids::Function;
use crate::ir::{Abilities, PLACEMENT, Signature, Storage, Tables, Ty};
use crate::optimise::Level;
use crate::rules::{DESCRIPTION, Given, Rows};
use crate::semantic::LIBRARY;

/// What a caller has to know of a function.
#[derive(Clone)]
pub struct Interface {
    pub parameters: Vec<Ty>,
    pub result: Option<Ty>,
}

/// The function that a tree means by a name: one of the library, or else the one that dumps show so.
pub fn function_named(name: &str, tables: &Tables) -> Option<Function> {
    let is_library = LIBRARY.contains(&name);
    let is_it = |it: &Signature| if is_library { library_name(it) == Some(name) } else { it.name == name };
    tables.signatures.position(is_it)
}

/// The names by which trees know a function.
pub fn names_of(signature: &Signature) -> impl Iterator<Item = &str> {
    Some(signature.name.as_str()).filter(|name| !LIBRARY.contains(name)).into_iter().chain(library_name(signature))
}

fn library_name(signature: &Signature) -> Option<&str> {
    signature.name.strip_prefix("runtime.").filter(|name| signature.in_runtime && LIBRARY.contains(name))
}

pub struct Program {
    /// For each function that has code.
    pub interfaces: IndexVec<Function, Option<Interface>>,
    tables: Vec<Option<Given>>,
}

impl Program {
    pub fn new(tables: &Tables, abilities: &Abilities, level: Level, procedures: &[crate::ir::Procedure]) -> Self {
        let mut interfaces: IndexVec<Function, _> = tables.signatures.iter().map(|_| None).collect();
        for procedure in procedures {
            let parameters = procedure.parameters.iter().map(|&temp| procedure.temps[temp].ty).collect();
            interfaces[procedure.function] = Some(Interface { parameters, result: procedure.result });
        }
        let table = |port: &crate::rules::Port| gather(port.name, tables, abilities, level).map(Given::new);
        Self { interfaces, tables: DESCRIPTION.iter().map(table).collect() }
    }

    pub fn table(&self, relation: usize) -> Given {
        self.tables[relation].clone().unwrap_or_else(|| panic!("nothing gathers `{}`", DESCRIPTION[relation].name))
    }
}

fn gather(name: &str, tables: &Tables, abilities: &Abilities, level: Level) -> Option<Rows> {
    let functions = |has: fn(&Signature) -> bool| {
        rows(tables.signatures.iter().zip(0..).filter(|(it, _)| has(it)).map(|(_, id)| [id]))
    };
    Some(match name {
        "optimisation_level" => rows([[level as u32]]),
        "word_size" => rows([[tables.word as u32]]),
        "can_select" => rows(abilities.select.iter().map(|&op| [operator(op)])),
        "has_multiply_high" => rows(abilities.multiply_high.then_some([])),
        "has_scaled_index" => rows(abilities.scaled_index.then_some([])),
        "tail_call_limit" => rows(abilities.tail_call_arguments.map(|most| [most as u32])),
        "runtime_function" => functions(|signature| signature.in_runtime),
        "never_inline" => functions(|signature| signature.never_inline),
        "keeps_registers" => functions(|signature| signature.keeps_registers),
        "class_storage" => rows(tables.classes.iter_enumerated().map(|(class, info)| {
            let kind = match info.storage {
                _ if class == PLACEMENT => "placement",
                Storage::Raw => "raw",
                Storage::Fixed => "fixed",
                Storage::Heap => "heap",
                Storage::Global => "global",
                Storage::Frame => "frame",
            };
            [class.raw(), text(kind)]
        })),
        _ => return None,
    })
}
