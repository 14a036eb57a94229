//! What each piece of assembly reads and writes, from the allocated code, its stack maps and the patterns.
//!
//! The emitter has an account of its own. This one is kept apart from it, so that a gap in that shows.

use super::fault::{Verdict, ensure};
use crate::allocate::{Allocated, Location};
use crate::base::ids::Site;
use crate::code::Role;
use crate::emit::access::{Deed, Places};
use crate::emit::item::Item;
use crate::machine::Machine;
use crate::machine::registers::{Register, RegisterSet, Registers, View};
use crate::machine::symbol::Symbol;
use crate::machine::variable::Kind;

/// A set of things that hold a value, a bit each: the registers by number, and then two more.
pub type Holders = u128;

pub const STACK_POINTER: Holders = 1 << 64;
pub const MEMORY: Holders = 1 << 65;
pub const HOLDERS: usize = 66;

pub fn holders(registers: impl IntoIterator<Item = Register>) -> Holders {
    registers.into_iter().fold(0, |set, register| set | 1 << register.index())
}

/// The number of each member.
pub fn members(set: Holders) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

pub fn name(holder: usize, registers: &Registers) -> &str {
    match 1 << holder {
        STACK_POINTER => "the stack pointer",
        MEMORY => "memory",
        _ => registers.name(Register::new(holder), View::default()),
    }
}

#[derive(Clone, Copy, Default)]
pub struct Step {
    pub reads: Holders,
    pub writes: Holders,
}

#[derive(Clone, Copy, Default)]
pub struct Touches {
    pub own: Step,
    /// What the code that it calls or returns to does, after any delay slot.
    pub beyond: Step,
    pub may_fault: bool,
}

pub fn of(deed: Deed, allocated: &Allocated, machine: &Machine) -> Touches {
    let registers = &machine.target.registers;
    let (link, stack) = (holders(registers.link), STACK_POINTER | MEMORY);
    let plain = |reads, writes| Touches { own: Step { reads, writes }, ..Touches::default() };
    let call = if link == 0 { Step { reads: STACK_POINTER, writes: stack } } else { Step { reads: 0, writes: link } };
    let instr = match deed {
        Deed::Nothing => return Touches::default(),
        Deed::Save(register) => return plain(holders([register]) | STACK_POINTER, MEMORY),
        Deed::Restore(register) => return plain(stack, holders([register])),
        Deed::Adjust => return plain(STACK_POINTER, stack),
        Deed::CheckStack => return plain(STACK_POINTER, 0),
        Deed::Trap => {
            let arguments = holders(registers.carrying(2).iter());
            let own = Step { writes: call.writes | arguments, ..call };
            return Touches { own, beyond: Step { reads: arguments | STACK_POINTER, writes: 0 }, may_fault: false };
        }
        Deed::Instr(block, position) => &allocated.code.blocks[block].instrs[position],
    };
    let (passed, followed) = instr.passed_and_followed();
    let [defs, uses, passed, followed] = [&instr.defs[..], &instr.uses[..], passed, followed]
        .map(|values| holders(values.iter().map(|&it| allocated.register(it))));
    match &instr.role {
        Role::Entry | Role::Copy | Role::Table(_) => plain(uses, defs),
        Role::Spill(_) => plain(uses | STACK_POINTER, MEMORY),
        Role::Reload(_) => plain(stack, defs),
        Role::Plain(form) | Role::Remake(form) | Role::Check(form, _) | Role::Branch(form) => {
            let mut own = Step { reads: uses, writes: defs };
            for tile in form.tiles.iter().map(|&id| &machine.patterns.tiles[id]) {
                let only_if = |holds: bool, holder| if holds { holder } else { 0 };
                own.reads |= only_if(tile.variables.iter().any(|it| it.kind == Kind::Frame), STACK_POINTER);
                own.reads |= only_if(tile.tree.contains(&|symbol| matches!(symbol, Symbol::Load(_))), MEMORY);
                own.writes |= only_if(tile.tree.contains(&|symbol| matches!(symbol, Symbol::Store(_))), MEMORY);
            }
            Touches { own, beyond: Step::default(), may_fault: instr.guarded }
        }
        Role::Call { clobbers, .. } => {
            let is_root = |&register: &Register| {
                allocated.roots(instr.id).is_some_and(|roots| roots.contains(&Location::Register(register)))
            };
            let roots: RegisterSet = registers.all.iter().filter(is_root).collect();
            let reads = passed | holders(roots.iter()) | link | stack;
            Touches {
                own: Step { reads: call.reads | followed, ..call },
                beyond: Step { reads, writes: defs | holders(clobbers.iter()) | MEMORY },
                may_fault: false,
            }
        }
        Role::Return | Role::TailCall(_) => {
            let beyond = Step { reads: passed | holders(allocated.code.preserved.iter()) | link | stack, writes: 0 };
            Touches {
                beyond,
                ..if link == 0 { plain(stack | followed, STACK_POINTER) } else { plain(link | followed, 0) }
            }
        }
    }
}

/// The emitter knew all of it. A gap in its account does harm only in rare code, but shows here in any.
pub fn check_known(items: &[Item], touches: &[Touches], registers: &Registers, site: Site) -> Verdict {
    let set = |places: Places| {
        let stack_pointer = if places.stack_pointer { STACK_POINTER } else { 0 };
        holders(places.registers.iter()) | stack_pointer | if places.memory { MEMORY } else { 0 }
    };
    for (item, touches) in items.iter().zip(touches) {
        let (access, site) = (item.access, item.origin.site.unwrap_or(site));
        let always_passed = holders(registers.link) | STACK_POINTER | MEMORY;
        let unknown = touches.own.reads & !set(access.reads)
            | touches.own.writes & !set(access.writes)
            | touches.beyond.reads & !(holders(access.passes.iter()) | always_passed);
        if let Some(holder) = members(unknown).next() {
            ensure!(false, site, "the emitter does not know that `{}` touches {}", item.text, name(holder, registers));
        }
    }
    Ok(())
}
