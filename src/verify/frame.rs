//! Allocated code keeps the calling convention, and uses its frame only where it has one.

use super::calls::Callees;
use super::fault::{Verdict, ensure};
use crate::allocate::{Allocated, Home, Location};
use crate::base::ids::CodeBlock;
use crate::code::{Instr, Role, Slot};
use crate::ir::{Callee, Tables};
use crate::machine::registers::RegisterSet;
use crate::machine::target::Target;

pub fn check(allocated: &Allocated, target: &Target, tables: &Tables, callees: &Callees) -> Verdict {
    let Allocated { code, frame, .. } = allocated;
    let ways_in = code.edges().map(|(from, to)| (code.blocks[from].framed, to));
    for (was_framed, id) in ways_in.chain([(false, CodeBlock::new(0))]) {
        let block = &code.blocks[id];
        let is_steady = if block.opens_frame { !was_framed && block.framed } else { was_framed == block.framed };
        ensure!(is_steady, code.site, "the paths into {id} disagree on whether the frame exists");
    }
    let saved: RegisterSet = frame.saved.iter().map(|&(register, _)| register).collect();
    ensure!(!code.saves_all || saved == code.preserved, code.site, "it hides some registers from the collector");
    let saves = frame.saved.iter().map(|&(_, offset)| offset).chain([frame.return_address]);
    let slots = code.fixed_bytes..=saves.min().unwrap_or(frame.size) - target.word;
    for (id, instr) in code.instrs() {
        let (framed, site) = (code.blocks[id].framed, instr.site);
        let mut changed = written(allocated, instr)?;
        if let Role::Spill(slot @ Slot::Spill(_)) | Role::Reload(slot @ Slot::Spill(_)) = instr.role {
            ensure!(framed, site, "a slot is used where there is no frame");
            ensure!(slots.contains(&frame.offset(slot, true)), site, "a slot overlaps another part of the frame");
        }
        if let Role::Call { callee, clobbers, safepoint } = instr.role {
            let keeps_registers = matches!(callee, Callee::Function(f) if tables.signatures[f].keeps_registers);
            let registers = &target.registers;
            let lost = if keeps_registers {
                registers.carrying(instr.uses.len())
            } else {
                registers.all - registers.callee_saved
            };
            ensure!((lost - clobbers).is_empty(), site, "a call changes more registers than it says");
            ensure!(registers.link == frame.link, site, "a call overwrites the return address");
            ensure!(safepoint || !callees.collects(callee), site, "a call that may collect is not a safepoint");
            let map = allocated.maps.binary_search_by_key(&instr.id, |map| map.call).map(|at| &allocated.maps[at]);
            // Outside the frame a call has one of its own, whose end restores the saved registers.
            let needs_frame = |root: &Location| !matches!(*root, Location::Register(it) if !saved.contains(it));
            ensure!(framed || !map.is_ok_and(|map| map.roots.iter().any(needs_frame)), site, "a root needs the frame");
            changed |= clobbers;
        }
        if let (Role::TailCall(_), (_, &[address])) = (&instr.role, instr.passed_and_followed()) {
            let is_restored = code.preserved.contains(allocated.register(address));
            ensure!(!is_restored, site, "the address of a tail call is in a register that the epilogue restores");
        }
        let is_saved = framed || matches!(instr.role, Role::Call { .. });
        if let Some(register) =
            ((changed & code.preserved) - if is_saved { saved } else { RegisterSet::default() }).first()
        {
            ensure!(
                false,
                site,
                "{} is changed without being saved",
                target.registers.name(register, Default::default())
            );
        }
    }
    Ok(())
}

/// The registers that an instruction writes. It is a fault if any of its operands has none.
fn written(allocated: &Allocated, instr: &Instr) -> Verdict<RegisterSet> {
    for &value in instr.defs.iter().chain(&instr.uses) {
        ensure!(matches!(allocated.homes[value], Home::Register(_)), instr.site, "{value} has no register");
    }
    let is_idle = matches!(instr.role, Role::Copy) && allocated.homes[instr.defs[0]] == allocated.homes[instr.uses[0]];
    let defs = instr.defs.iter().filter(|_| !is_idle && !matches!(instr.role, Role::Entry));
    Ok(defs.map(|&value| allocated.register(value)).collect())
}
