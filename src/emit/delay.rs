//! Filling delay slots. The instruction after a transfer of control runs whichever way control goes.
//!
//! A slot takes, by preference: an instruction from before the transfer; one from after it that the other path
//! does not mind; or a copy of the first instruction at its target. Only an item of one line fits.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::access::Places;
use super::item::{Body, Item, Kind, Label};
use crate::base::diagnostic::Result;
use crate::base::ids::CodeBlock;
use crate::code::value_of;
use crate::machine::registers::{Register, RegisterSet};
use crate::rules::{Rules, register_liveness};

/// How many items away a filler is looked for.
const REACH: usize = 12;

struct Filler {
    items: Vec<Option<Item>>,
    /// The filler of each transfer.
    slots: Vec<Option<Item>>,
    /// The registers that are live at each label and after each conditional branch, by position.
    live: FxHashMap<usize, RegisterSet>,
    positions: IndexVec<Label, usize>,
    /// Labels to put after an item, for branches that have run a copy of it.
    late_labels: FxHashMap<usize, Label>,
}

/// Without rules, every slot gets `nothing`.
pub fn fill(body: &mut Body, nothing: &str, rules: Option<Rules>) -> Result<()> {
    let mut positions = index_vec![0; body.labels];
    for (position, item) in body.items.iter().enumerate() {
        if let Kind::Label(label) = item.kind {
            positions[label] = position;
        }
    }
    let live = rules.map(|rules| liveness(body, &positions, rules)).transpose()?.unwrap_or_default();
    let transfers: Vec<_> =
        (0..body.items.len()).filter(|&at| rules.is_some() && body.items[at].kind.transfers()).collect();
    let slots = vec![None; body.items.len()];
    let items = std::mem::take(&mut body.items).into_iter().map(Some).collect();
    let mut filler = Filler { items, slots, live, positions, late_labels: FxHashMap::default() };
    for &at in &transfers {
        filler.slots[at] = filler.take_earlier(at).or_else(|| filler.take_later(at, false));
    }
    for at in transfers {
        if filler.slots[at].is_none() {
            filler.slots[at] = filler.fill_from_paths(at, body);
        }
    }
    for (at, (item, slot)) in filler.items.into_iter().zip(filler.slots).enumerate() {
        let padding = item
            .as_ref()
            .filter(|item| item.kind.transfers())
            .map(|item| Item { origin: item.origin, ..Item::new(Kind::Fixed, nothing.into()) });
        body.items.extend(
            item.into_iter().chain(slot.or(padding)).chain(filler.late_labels.get(&at).copied().map(Item::label)),
        );
    }
    Ok(())
}

fn is_one_line(item: &Item) -> bool {
    item.line_count() == 1
}

impl Filler {
    fn item(&self, at: usize) -> &Item {
        self.items[at].as_ref().expect("a transfer stays in place")
    }

    fn take_earlier(&mut self, at: usize) -> Option<Item> {
        let transfer = self.item(at);
        // A call's own writes come before the slot, and its arguments are read after it.
        let mut crossed = vec![transfer];
        for (earlier, item) in self.items[..at].iter().enumerate().rev().take(REACH) {
            let Some(item) = item else { continue };
            if item.kind != Kind::Plain {
                break;
            }
            if is_one_line(item) && !crossed.iter().any(|other| other.access.conflicts(&item.access)) {
                return self.items[earlier].take();
            }
            crossed.push(item);
        }
        None
    }

    /// Whether `item` may run on a path that did not ask for it, on which `live` is still needed.
    fn is_harmless(item: &Item, live: RegisterSet) -> bool {
        let needed = Places { registers: live, stack_pointer: true, memory: true };
        !item.access.guarded && !item.access.writes.overlaps(needed)
    }

    /// Moves up an instruction that follows a conditional branch, if its target `returns` or does not.
    fn take_later(&mut self, at: usize, returns: bool) -> Option<Item> {
        let kind = self.item(at).kind;
        let target = kind.target().filter(|&target| kind == Kind::Branch { target, returns })?;
        let live = self.live.get(&self.positions[target]).copied().unwrap_or_default();
        let mut crossed: Vec<&Item> = Vec::new();
        for (later, item) in self.items.iter().enumerate().skip(at + 1).take(REACH) {
            let Some(item) = item else { continue };
            if item.kind != Kind::Plain {
                break;
            }
            // An error report needs only its stack, and that the instruction does not fault.
            let reports = !item.access.guarded && !item.access.writes.stack_pointer;
            let harmless = if returns { Self::is_harmless(item, live) } else { reports };
            if harmless && is_one_line(item) && !crossed.iter().any(|other| other.access.conflicts(&item.access)) {
                return self.items[later].take();
            }
            crossed.push(item);
        }
        None
    }

    /// A backward branch is mostly taken, so its target is tried first.
    fn fill_from_paths(&mut self, at: usize, body: &mut Body) -> Option<Item> {
        let backward = self.item(at).kind.target().is_some_and(|target| self.positions[target] < at);
        let first = if backward { self.copy_target(at, body) } else { None };
        first.or_else(|| self.take_later(at, true)).or_else(|| self.copy_target(at, body))
    }

    fn copy_target(&mut self, at: usize, body: &mut Body) -> Option<Item> {
        let kind = self.item(at).kind;
        let start = self.positions[kind.target()?];
        let mut following =
            self.items.iter().enumerate().skip(start).filter_map(|(first, item)| Some((first, item.as_ref()?)));
        let (first, item) = following.find(|(_, item)| !matches!(item.kind, Kind::Label(_)))?;
        let unasked = matches!(kind, Kind::Branch { .. });
        if item.kind != Kind::Plain
            || !is_one_line(item)
            || unasked && !Self::is_harmless(item, self.live.get(&at).copied().unwrap_or_default())
        {
            return None;
        }
        let copy = item.clone();
        let target = *self.late_labels.entry(first).or_insert_with(|| body.new_label());
        self.items[at].as_mut()?.kind =
            if unasked { Kind::Branch { target, returns: true } } else { Kind::Jump(target) };
        Some(copy)
    }
}

/// The registers that are live at each label, and on the path that falls through each conditional branch.
fn liveness(body: &Body, positions: &IndexVec<Label, usize>, rules: Rules) -> Result<FxHashMap<usize, RegisterSet>> {
    let items = &body.items;
    // An empty block stands at each such point, so that what is live after it is the answer.
    let mut facts = register_liveness::Facts::default();
    let point = |position: usize| CodeBlock::new(2 * position);
    let (mut run, mut written, mut read) =
        (Some(CodeBlock::new(2 * items.len() + 1)), RegisterSet::default(), RegisterSet::default());
    for (position, item) in items.iter().enumerate() {
        read |= item.access.reads.registers - written;
        written |= item.access.writes.registers;
        read |= item.access.passes - written;
        written |= item.access.clobbers;
        let starts_run = matches!(item.kind, Kind::Label(_) | Kind::Branch { returns: true, .. });
        // The last item may be a call that never returns.
        if !starts_run && item.kind.goes_on() && position + 1 < items.len() {
            continue;
        }
        if let Some(run) = run {
            facts.reads_first.extend(read.iter().map(|register| (value_of(register), run)));
            facts.writes_in.extend(written.iter().map(|register| (value_of(register), run)));
            let onward = item
                .kind
                .targets(&body.tables)
                .map(|target| point(positions[target]))
                .chain(starts_run.then(|| point(position)));
            facts.code_edge.extend(onward.map(|next| (run, next)));
        }
        (run, written, read) =
            (starts_run.then(|| point(position) + 1), RegisterSet::default(), RegisterSet::default());
        facts.code_edge.extend(run.map(|run| (point(position), run)));
    }
    let mut live: FxHashMap<usize, RegisterSet> = FxHashMap::default();
    for (value, block) in rules.derive(facts)?.live_out.into_iter().filter(|(_, block)| block.index() % 2 == 0) {
        *live.entry(block.index() / 2).or_default() |= RegisterSet::of(Register::new(value.index()));
    }
    Ok(live)
}
