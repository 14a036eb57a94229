//! Joining the functions' listings into one file.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::Context;
use super::data::Data;
use super::listing::Part;
use crate::base::ids::Function;
use crate::ir::{Callee, Name};

#[derive(Debug)]
pub struct Assembly {
    pub text: String,
    /// The most stack that the program can use: its limit, and the frames that are not checked against it.
    pub stack_bytes: u64,
}

/// Room for the target's services, which may use the stack.
const SERVICE_STACK: u64 = 512;

pub fn link(parts: &[Part], context: Context, source_name: &str, stack: u64) -> Assembly {
    let (assembly, hooks) = (&context.machine.target.assembly, context.tables.hooks);
    let roots = [Some(hooks.start), assembly.stub.mentions("new_stack").then_some(hooks.new_stack)];
    let parts = referenced(parts, roots, &context.tables.method_tables);
    // A function that is not checked is on the stack at most once, and a checked one is caught in its first frame.
    let sizes = |checked| {
        parts
            .iter()
            .filter(move |part| part.checks_stack == checked)
            .map(|part| (part.frame.size + part.frame.pushed) as u64)
    };
    let spare = (sizes(false).sum::<u64>() + 2 * sizes(true).max().unwrap_or(0) + SERVICE_STACK).next_multiple_of(256);
    let mut text =
        String::with_capacity(parts.iter().map(|part| part.listing.text.len()).sum::<usize>() * 5 / 4 + (32 << 10));
    if let Some(file) = assembly.file.as_ref().filter(|_| context.debug_lines) {
        let imported = context.imported.iter().filter(|_| assembly.numbers_files()).map(|imported| &*imported.name);
        for (number, name) in (1..).zip(std::iter::once(source_name).chain(imported)) {
            let _ = writeln!(text, "    {}", file.fill(&[("file", &number), ("name", &escape(name))]));
        }
    }
    let [start, new_stack] =
        [hooks.start, hooks.new_stack].map(|function| context.callee_label(Callee::Function(function)));
    let stub = assembly.stub.fill(&[("start", &start), ("new_stack", &new_stack), ("stack", &stack)]);
    let _ = writeln!(text, "    {}\n{}", assembly.text, stub.trim_end());
    parts.iter().for_each(|part| text.extend(["\n", &part.listing.text]));
    text.push('\n');
    Data { context, text: &mut text }.write(&parts, spare);
    let recurses = parts.iter().any(|part| part.checks_stack);
    Assembly { text, stack_bytes: spare + if recurses { stack } else { 0 } }
}

/// The parts that the final code can reach. An indirect call may reach any of the `methods`.
fn referenced<'a>(parts: &[Part<'a>], roots: [Option<Function>; 2], mut methods: &[Option<Function>]) -> Vec<Part<'a>> {
    let listings: FxHashMap<_, _> = parts.iter().map(|part| (part.function, part.listing)).collect();
    let mut pending: Vec<_> = roots.into_iter().flatten().collect();
    let mut seen: FxHashSet<_> = pending.iter().copied().collect();
    while let Some(function) = pending.pop() {
        let Some(listing) = listings.get(&function) else { continue };
        pending.extend(listing.functions.iter().filter(|&&callee| seen.insert(callee)));
        if listing.names.iter().any(|name| matches!(name, Name::MethodTables(_))) {
            pending.extend(std::mem::take(&mut methods).iter().flatten().filter(|&&method| seen.insert(method)));
        }
    }
    parts.iter().copied().filter(|part| seen.contains(&part.function)).collect()
}

/// Text for an assembler's quoted string.
fn escape(text: &str) -> String {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && !b"\"\\".contains(&byte);
    text.bytes().map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("\\{byte:03o}") }).collect()
}
