//! The facts of `rules/query/instructions.dl`.

use std::collections::BTreeMap;

use crate::allocate::{Allocated, Home, Location};
use crate::base::ids::Instruction;
use crate::code::{Code, Role, Slot};
use crate::driver::Unit;
use crate::emit::Listing;
use crate::ir::Callee;
use crate::machine::Machine;
use crate::machine::registers::View;
use crate::query::sort::Sort;
use crate::query::world::World;
use crate::rules::{Symbol, instructions::Facts};

pub fn facts(world: &World, unit: &Unit) -> Option<Facts> {
    let (machine, allocated) = (&world.compiled.as_ref()?.0.machine, unit.allocated.as_ref()?);
    let mut facts = Facts::default();
    instructions(world, machine, allocated.before.as_ref()?, &mut facts);
    assembly(unit, &unit.output.as_ref()?.0, &mut facts);
    homes(machine, allocated, &mut facts);
    Some(facts)
}

fn instructions(world: &World, machine: &Machine, code: &Code, facts: &mut Facts) {
    let sources = &world.session.sources;
    facts.code_successor = code.edges().collect();
    for (id, block) in code.blocks.iter_enumerated() {
        facts.code_block_size.push((id, block.instrs.len() as i32));
        for (instr, position) in block.instrs.iter().zip(0..) {
            let i = instr.id;
            facts.instruction.push((i, Symbol::new(kind_name(&instr.role))));
            facts.instruction_at.push((i, id, position));
            facts.instruction_site.push((i, instr.site));
            facts.instruction_defines.extend(instr.defs.iter().map(|&value| (i, value)));
            facts.instruction_uses.extend(instr.uses.iter().map(|&value| (i, value)));
            for &tile in instr.role.form().iter().flat_map(|form| &form.tiles) {
                let span = machine.patterns.tiles[tile].span;
                let (file, line) = (Symbol::new(&sources.file(span.file).name), sources.line_column(span).0);
                facts.instruction_pattern.push((i, file, line as i32));
            }
            if let Role::Call { callee, .. } | Role::TailCall(callee) = instr.role {
                let name = match callee {
                    Callee::Function(function) => world.plain_name(Sort::Function, function.raw()),
                    Callee::Service(service) => service.label().into(),
                };
                facts.instruction_calls.push((i, Symbol::new(&name)));
            }
        }
    }
}

fn assembly(unit: &Unit, listing: &Listing, facts: &mut Facts) {
    let mut texts: BTreeMap<Instruction, Vec<&str>> = BTreeMap::new();
    for ((line, origin), number) in listing.text.lines().map(str::trim).zip(&listing.origins).zip(1..) {
        facts.assembly_line.push((unit.function, number, Symbol::new(line)));
        facts.assembly_site.extend(origin.site.map(|site| (unit.function, number, site)));
        origin.instruction.into_iter().for_each(|i| texts.entry(i).or_default().push(line));
    }
    facts.instruction_text = texts.into_iter().map(|(i, lines)| (i, Symbol::new(&lines.join("; ")))).collect();
}

fn homes(machine: &Machine, allocated: &Allocated, facts: &mut Facts) {
    let Allocated { code, homes, frame, maps, .. } = allocated;
    let spelt = |location| match location {
        Location::Register(register) => Symbol::new(machine.target.registers.name(register, View::default())),
        Location::Frame(offset) => Symbol::new(&format!("sp+{offset}")),
    };
    for (value, info) in code.values.iter_enumerated() {
        let home = match (code.register(value), homes[value]) {
            (Some(register), _) => {
                facts.machine_register.push((value, spelt(Location::Register(register))));
                continue;
            }
            (None, Home::Nowhere) => None,
            (None, Home::Register(register)) => Some(spelt(Location::Register(register))),
            (None, Home::Slot(slot)) => Some(spelt(Location::Frame(frame.offset(Slot::Spill(slot), true)))),
            (None, Home::Remade) => Some(Symbol::new("remade")),
        };
        facts.value_home.extend(home.map(|home| (value, home)));
        facts.spilled.extend(matches!(homes[value], Home::Slot(_) | Home::Remade).then_some((value,)));
        facts.value_variable.extend(info.variable.map(|variable| (value, variable)));
        facts.reference_value.extend(info.is_reference.then_some((value,)));
        facts.stands_for.extend(info.stands_for.map(|original| (value, original)));
    }
    facts.frame_size.push((code.function, frame.size));
    facts.stack_map.extend(maps.iter().flat_map(|map| map.roots.iter().map(|&root| (map.call, spelt(root)))));
}

fn kind_name(role: &Role) -> &'static str {
    match role {
        Role::Entry => "entry",
        Role::Copy => "copy",
        Role::Plain(_) | Role::Remake(_) => "plain",
        Role::Check(..) => "check",
        Role::Branch(_) => "branch",
        Role::Table(_) => "table",
        Role::Call { .. } => "call",
        Role::TailCall(_) => "tail call",
        Role::Return => "return",
        Role::Spill(_) => "spill",
        Role::Reload(_) => "reload",
    }
}
