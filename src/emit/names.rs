//! The labels of the assembly. Each has a dot or a prefix that keeps it apart from Tiger's names.

use super::context::Context;
use super::item::Label;
use crate::base::ids::Function;
use crate::ir::{Callee, Name};

pub const GLOBALS: &str = "program.globals";

impl Context<'_> {
    pub fn callee_label(&self, callee: Callee) -> String {
        match callee {
            Callee::Service(service) => service.label().into(),
            Callee::Function(function) => {
                let signature = &self.tables.signatures[function];
                let prefix = if signature.in_runtime { "" } else { &self.machine.target.assembly.symbol_prefix };
                // A class may be called `program` or `system`, as the labels of the data and the services are.
                let clashes =
                    prefix.is_empty() && ["program.", "system."].iter().any(|it| signature.name.starts_with(it));
                format!("{}{}", if clashes { "class." } else { prefix }, signature.name)
            }
        }
    }

    pub fn local_label(&self, function: Function, label: Label) -> String {
        format!("{}{}_{}", self.machine.target.assembly.local_prefix, function.index(), label.index())
    }

    pub fn table_label(&self, function: Function, number: u32) -> String {
        format!("{}{}_table{number}", self.machine.target.assembly.local_prefix, function.index())
    }

    pub fn data_label(&self, name: Name) -> String {
        let prefix = &self.machine.target.assembly.local_prefix;
        match name {
            Name::String(literal) => format!("{prefix}string{}", literal.index()),
            Name::ByteStrings => "program.byte_strings".into(),
            Name::Globals => GLOBALS.into(),
            Name::RootTables => "program.roots".into(),
            Name::OwnMap => format!("{prefix}own_map"),
            Name::MethodTables(offset) => format!("{prefix}methods{offset}"),
            Name::JumpTable(_) => unreachable!("its label depends on the function"),
            Name::Frame(_) | Name::StackPointer => unreachable!("selection turns these into offsets"),
        }
    }
}
