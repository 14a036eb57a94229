//! Rewriting code for spilled values, and sharing their slots.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::facts::{self, LiveOut};
use super::home::Home;
use crate::base::diagnostic::Result;
use crate::base::ids::{CodeBlock, Value};
use crate::code::{Code, Form, Instr, Role, Slot, SlotId, ValueInfo};
use crate::machine::registers::Register;
use crate::rules::Rules;

#[derive(Clone)]
enum Fate {
    Slot(SlotId),
    Remade(Arc<Form>),
}

/// Each spilled set of values has a slot of its own until [`Spiller::finish`] shares them.
#[derive(Default)]
pub struct Spiller {
    fates: FxHashMap<Value, Fate>,
    /// The first and last block in which each slot may hold something.
    extents: IndexVec<SlotId, (CodeBlock, CodeBlock)>,
}

impl Spiller {
    pub fn spill(
        &mut self,
        code: &mut Code,
        classes: Vec<Vec<Value>>,
        live_out: &mut LiveOut,
        rules: Rules,
    ) -> Result<()> {
        if classes.is_empty() {
            return Ok(());
        }
        let mut constants = code.constants();
        let mut fates: IndexVec<Value, Option<Fate>> = index_vec![None; code.values.len()];
        for class in classes {
            let constant = if let [value] = class[..] { constants[value].take() } else { None };
            let fate = constant.map_or_else(
                || Fate::Slot(self.extents.push((code.blocks.last_idx(), CodeBlock::new(0)))),
                Fate::Remade,
            );
            class.into_iter().for_each(|value| fates[value] = Some(fate.clone()));
        }
        for (value, first, last) in
            rules.derive(facts::extents(code, |value| matches!(fates[value], Some(Fate::Slot(_)))))?.extent
        {
            if let Some(Fate::Slot(slot)) = fates[value] {
                self.extents[slot] = (self.extents[slot].0.min(first), self.extents[slot].1.max(last));
            }
        }
        live_out.retain(|&(value, _)| fates[value].is_none());
        let Code { blocks, values, .. } = code;
        let is_spilled = |instr: &Instr| instr.defs.iter().chain(&instr.uses).any(|&value| fates[value].is_some());
        for block in blocks.iter_mut().filter(|block| block.instrs.iter().any(is_spilled)) {
            let mut rewriter =
                Rewriter { fates: &fates, values, instrs: Vec::with_capacity(2 * block.instrs.len()), fresh: None };
            block.instrs.drain(..).for_each(|instr| rewriter.rewrite(instr));
            block.instrs = rewriter.instrs;
        }
        self.fates.extend(fates.into_iter_enumerated().filter_map(|(value, fate)| Some((value, fate?))));
        Ok(())
    }

    /// Lets slots that are never in use together share a word. Gives every value's home and the number of words.
    pub fn finish(
        self,
        code: &mut Code,
        registers: IndexVec<Value, Option<Register>>,
    ) -> (IndexVec<Value, Home>, usize) {
        let mut order: Vec<_> = self.extents.indices().collect();
        order.sort_by_key(|&slot| self.extents[slot]);
        let mut shared: IndexVec<SlotId, SlotId> = self.extents.indices().collect();
        let mut busy = BinaryHeap::new();
        for slot in order {
            let (first, last) = self.extents[slot];
            let vacated = busy.peek().is_some_and(|&Reverse((end, _))| end < first).then(|| busy.pop()).flatten();
            shared[slot] = vacated.map_or(SlotId::new(busy.len()), |Reverse((_, word))| word);
            busy.push(Reverse((last, shared[slot])));
        }
        for instr in code.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            if let Role::Spill(Slot::Spill(slot)) | Role::Reload(Slot::Spill(slot)) = &mut instr.role {
                *slot = shared[*slot];
            }
        }
        let mut homes: IndexVec<Value, _> =
            registers.into_iter().map(|register| register.map_or(Home::Nowhere, Home::Register)).collect();
        for (value, fate) in self.fates {
            homes[value] = if let Fate::Slot(slot) = fate { Home::Slot(shared[slot]) } else { Home::Remade };
        }
        (homes, busy.len())
    }
}

struct Rewriter<'a> {
    fates: &'a IndexVec<Value, Option<Fate>>,
    values: &'a mut IndexVec<Value, ValueInfo>,
    instrs: Vec<Instr>,
    /// The spilled value that the last instruction wrote, and where it still is.
    fresh: Option<(Value, Value)>,
}

impl Rewriter<'_> {
    fn stand_in(&mut self, spilled: Value) -> Value {
        self.values.push(ValueInfo { stands_for: Some(spilled), joins: false, ..self.values[spilled] })
    }

    fn push(&mut self, served: &Instr, role: Role, defs: &[Value], uses: &[Value]) {
        self.instrs.push(Instr { id: served.id, ..Instr::new(role, defs, uses, served.site) });
    }

    fn fetch(&mut self, served: &Instr, fate: &Fate, into: Value) {
        let role = match fate {
            Fate::Slot(slot) => Role::Reload(Slot::Spill(*slot)),
            Fate::Remade(form) => Role::Remake(form.clone()),
        };
        self.push(served, role, &[into], &[]);
    }

    fn rewrite(&mut self, mut instr: Instr) {
        let fresh = self.fresh.take();
        let fates = self.fates;
        let result = instr.defs.first().and_then(|&value| fates[value].as_ref());
        let source = instr.uses.first().and_then(|&value| fates[value].as_ref());
        match (&instr.role, result, source) {
            (_, Some(Fate::Remade(_)), _) => return,
            (Role::Copy, Some(Fate::Slot(to)), Some(Fate::Slot(from))) if to == from => return,
            (Role::Copy, None, Some(fate)) => return self.fetch(&instr, fate, instr.defs[0]),
            _ => {}
        }
        let mut stand_ins: SmallVec<[(Value, Value); 4]> = fresh.into_iter().collect();
        for at in 0..instr.uses.len() {
            let value = instr.uses[at];
            let Some(fate) = &fates[value] else { continue };
            instr.uses[at] =
                stand_ins.iter().find(|known| known.0 == value).map(|known| known.1).unwrap_or_else(|| {
                    let stand_in = self.stand_in(value);
                    self.fetch(&instr, fate, stand_in);
                    stand_ins.push((value, stand_in));
                    stand_in
                });
        }
        let Some(&Fate::Slot(slot)) = result else { return self.instrs.push(instr) };
        if let Role::Copy = instr.role {
            return self.push(&instr, Role::Spill(Slot::Spill(slot)), &[], &instr.uses);
        }
        // A result that is also an operand keeps its stand-in, as a tied operand must.
        let value = instr.defs[0];
        let operand = stand_ins.iter().find(|known| known.0 == value && instr.uses.contains(&known.1));
        let stand_in = operand.map(|known| known.1).unwrap_or_else(|| self.stand_in(value));
        instr.defs[0] = stand_in;
        self.instrs.push(instr.clone());
        self.push(&instr, Role::Spill(Slot::Spill(slot)), &[], &[stand_in]);
        self.fresh = Some((value, stand_in));
    }
}
