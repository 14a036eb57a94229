//! A function's items in the order of its allocated code: hot blocks, cold blocks, then the reports of failed checks.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::access::{Access, Deed};
use super::context::Context;
use super::item::{Body, Item, JumpTables, Kind, Label, Origin};
use super::listing::Listing;
use super::render::{Argument, Renderer};
use crate::allocate::Allocated;
use crate::base::diagnostic::Result;
use crate::base::ids::{CodeBlock, Site, Value};
use crate::code::{Form, Instr, MachineBlock, Piece, Role};
use crate::ir::{Callee, Cause};
use crate::machine::registers::Register;
use crate::machine::symbol::Duty;

struct Writer<'a> {
    allocated: &'a Allocated,
    context: Context<'a>,
    renderer: &'a Renderer<'a>,
    checks_stack: bool,
    body: Body,
    listing: Listing,
    origin: Origin,
    /// Where control really goes on entering each block: past those that have become empty.
    landings: IndexVec<CodeBlock, CodeBlock>,
    traps: Vec<(Label, Site, Cause)>,
    trap_labels: FxHashMap<(Site, Cause), Label>,
    overflow: Option<Label>,
}

pub fn items(
    allocated: &Allocated,
    checks_stack: bool,
    context: Context,
    renderer: &Renderer,
) -> Result<(Body, Listing)> {
    let blocks = &allocated.code.blocks;
    let landings = landings(allocated);
    let written =
        |cold| blocks.indices().filter(|&id| landings[id] == id && blocks[id].cold == cold).collect::<Vec<_>>();
    let order = [written(false), written(true)].concat();
    let body = Body { items: Vec::with_capacity(4 * blocks.len()), labels: blocks.len(), tables: JumpTables::new() };
    let (listing, origin, traps, trap_labels) = Default::default();
    let mut writer = Writer {
        allocated,
        context,
        renderer,
        checks_stack,
        body,
        listing,
        origin,
        landings,
        traps,
        trap_labels,
        overflow: None,
    };
    for (position, &id) in order.iter().enumerate() {
        writer.block(id, order.get(position + 1).copied())?;
    }
    writer.reports()?;
    writer.drop_unused_labels();
    Ok((writer.body, writer.listing))
}

fn is_idle(allocated: &Allocated, instr: &Instr) -> bool {
    matches!(instr.role, Role::Copy) && allocated.register(instr.defs[0]) == allocated.register(instr.uses[0])
}

fn landings(allocated: &Allocated) -> IndexVec<CodeBlock, CodeBlock> {
    let blocks = &allocated.code.blocks;
    let mut landings: IndexVec<CodeBlock, CodeBlock> = blocks.indices().collect();
    let is_empty =
        |block: &MachineBlock| !block.opens_frame && block.instrs.iter().all(|instr| is_idle(allocated, instr));
    // Forward edges first, from the end; then edges back to a loop's start, which by then is settled.
    for backward in [false, true] {
        for (id, block) in blocks.iter_enumerated().skip(1).rev() {
            match block.successors[..] {
                [next] if (next <= id) == backward && landings[next] != id && is_empty(block) => {
                    landings[id] = landings[next]
                }
                _ => {}
            }
        }
    }
    for id in blocks.indices() {
        while landings[landings[id]] != landings[id] {
            landings[id] = landings[landings[id]];
        }
    }
    landings
}

impl Writer<'_> {
    fn push(&mut self, deed: Deed, item: Item) {
        let access = Access::of(deed, self.allocated, &self.context.machine.target.registers);
        self.body.items.push(Item { deed, access, origin: Origin { tile: item.origin.tile, ..self.origin }, ..item });
    }

    fn duty(&mut self, deed: Deed, kind: Kind, duty: Duty, arguments: &[Argument]) -> Result<()> {
        self.renderer.duty(kind, duty, None, arguments).map(|item| self.push(deed, item))
    }

    /// A duty that sets a register.
    fn fetch(&mut self, deed: Deed, duty: Duty, result: Register, argument: Argument) -> Result<()> {
        self.renderer.duty(Kind::Plain, duty, Some(result), &[argument]).map(|item| self.push(deed, item))
    }

    fn label_of(&self, block: CodeBlock) -> Label {
        Label::new(self.landings[block].index())
    }

    fn block(&mut self, id: CodeBlock, next: Option<CodeBlock>) -> Result<()> {
        let code = &self.allocated.code;
        let block = &code.blocks[id];
        if let Some(alignment) = &self.context.machine.target.assembly.loop_start
            && self.context.optimise
            && !block.cold
            && block.innermost == Some(id)
        {
            self.body.items.push(Item::new(Kind::Fixed, alignment.clone()));
        }
        self.body.items.push(Item::label(self.label_of(id)));
        if block.opens_frame {
            self.origin = Origin { site: Some(code.site), ..Origin::default() };
            self.prologue(self.checks_stack)?;
        }
        for (position, instr) in block.instrs.iter().enumerate().filter(|(_, instr)| !is_idle(self.allocated, instr)) {
            self.origin = Origin { site: Some(instr.site), instruction: Some(instr.id), tile: None };
            self.instr(Deed::Instr(id, position), instr, block)?;
        }
        let has_table = block.instrs.last().is_some_and(|last| matches!(last.role, Role::Table(_)));
        if let Some(&onward) = block.successors.last().filter(|&&to| !has_table && Some(self.landings[to]) != next) {
            self.origin.instruction = None;
            self.push(Deed::Nothing, self.renderer.jump(self.label_of(onward))?);
        }
        Ok(())
    }

    fn saves(&self) -> Vec<(Register, i32)> {
        let frame = &self.allocated.frame;
        frame.link.map(|link| (link, frame.return_address)).into_iter().chain(frame.saved.iter().copied()).collect()
    }

    fn adjust(&mut self, bytes: i32) -> Result<()> {
        if bytes != 0 {
            self.duty(Deed::Adjust, Kind::Plain, Duty::Adjust, &[Argument::Number(bytes.into())])?;
        }
        Ok(())
    }

    fn prologue(&mut self, checks_stack: bool) -> Result<()> {
        self.adjust(-self.allocated.frame.size)?;
        if checks_stack {
            let target = self.overflow.unwrap_or_else(|| self.body.new_label());
            self.overflow = Some(target);
            self.duty(Deed::CheckStack, Kind::Branch { target, returns: false }, Duty::CheckStack, &[])?;
        }
        self.saves().into_iter().try_for_each(|(register, offset)| self.spill(Deed::Save(register), register, offset))
    }

    fn epilogue(&mut self) -> Result<()> {
        self.saves()
            .into_iter()
            .try_for_each(|(register, offset)| self.reload(Deed::Restore(register), register, offset))?;
        self.adjust(self.allocated.frame.size)
    }

    fn spill(&mut self, deed: Deed, register: Register, offset: i32) -> Result<()> {
        self.duty(deed, Kind::Plain, Duty::Spill, &[Argument::Register(register), Argument::Number(offset.into())])
    }

    fn reload(&mut self, deed: Deed, register: Register, offset: i32) -> Result<()> {
        self.fetch(deed, Duty::Reload, register, Argument::Number(offset.into()))
    }

    fn label_for(&mut self, callee: Callee) -> String {
        self.listing.functions.extend(callee.function());
        self.context.callee_label(callee)
    }

    fn instr(&mut self, deed: Deed, instr: &Instr, block: &MachineBlock) -> Result<()> {
        let allocated = self.allocated;
        let registers =
            |values: &[Value]| values.iter().map(|&value| allocated.register(value)).collect::<SmallVec<[_; 8]>>();
        let (defs, uses) = (registers(&instr.defs), registers(&instr.uses));
        let form = |writer: &mut Self, kind, form: &Form| {
            let names =
                form.pieces.iter().filter_map(|piece| if let Piece::Name(name) = *piece { Some(name) } else { None });
            writer.listing.names.extend(names);
            writer.push(deed, writer.renderer.form(kind, form, &defs, &uses));
        };
        match instr.role {
            Role::Entry => {}
            Role::Copy => self.fetch(deed, Duty::Copy, defs[0], Argument::Register(uses[0]))?,
            Role::Plain(ref text) | Role::Remake(ref text) => form(self, Kind::Plain, text),
            Role::Branch(ref text) => {
                form(self, Kind::Branch { target: self.label_of(block.successors[0]), returns: true }, text)
            }
            Role::Table(ref table) => {
                let entries = table.entries.iter().map(|&entry| self.label_of(block.successors[entry as usize]));
                self.body.tables.insert(table.number, entries.collect());
                self.duty(deed, Kind::Table(table.number), Duty::TableJump, &[Argument::Register(uses[0])])?;
            }
            Role::Check(ref text, cause) => {
                let target = self.trap(instr.site, cause);
                form(self, Kind::Branch { target, returns: false }, text);
            }
            Role::Spill(slot) => self.spill(deed, uses[0], allocated.frame.offset(slot, block.framed))?,
            Role::Reload(slot) => self.reload(deed, defs[0], allocated.frame.offset(slot, block.framed))?,
            Role::Call { callee, .. } => self.call(deed, instr, callee, block.framed)?,
            Role::Return | Role::TailCall(_) => {
                if block.framed {
                    self.epilogue()?;
                }
                if let Role::TailCall(callee) = instr.role {
                    self.enter(deed, instr, callee)?;
                } else {
                    self.duty(deed, Kind::Leave, Duty::Return, &[])?;
                }
            }
        }
        Ok(())
    }

    /// The jump of a call or a tail call. An indirect one does not name its dispatcher, so linking may drop that.
    fn enter(&mut self, deed: Deed, instr: &Instr, callee: Callee) -> Result<()> {
        let (kind, direct, indirect) = match instr.role {
            Role::TailCall(_) => (Kind::Leave, Duty::TailCall, Duty::IndirectTailCall),
            _ => (Kind::Call, Duty::Call, Duty::IndirectCall),
        };
        if let (_, &[address]) = instr.passed_and_followed() {
            return self.duty(deed, kind, indirect, &[Argument::Register(self.allocated.register(address))]);
        }
        let label = self.label_for(callee);
        self.duty(deed, kind, direct, &[Argument::Label(&label)])
    }

    /// A call outside the frame is on a slow path, and has a frame for just as long as it takes.
    fn call(&mut self, deed: Deed, instr: &Instr, callee: Callee, framed: bool) -> Result<()> {
        if !framed {
            self.prologue(false)?;
        }
        self.enter(deed, instr, callee)?;
        if let Some(roots) = self.allocated.roots(instr.id) {
            let label = self.body.new_label();
            self.body.items.push(Item::label(label));
            self.listing.safepoints.push((label, roots.to_vec()));
        }
        if framed { Ok(()) } else { self.epilogue() }
    }

    fn trap(&mut self, site: Site, cause: Cause) -> Label {
        *self.trap_labels.entry((site, cause)).or_insert_with(|| {
            let label = self.body.new_label();
            self.traps.push((label, site, cause));
            label
        })
    }

    fn reports(&mut self) -> Result<()> {
        let hooks = self.context.tables.hooks;
        let traps = std::mem::take(&mut self.traps);
        let handler = if traps.is_empty() { String::new() } else { self.label_for(Callee::Function(hooks.fail_at)) };
        for (label, site, cause) in traps {
            let (line, column) = (self.context.position)(site).unwrap_or_default();
            let code = i64::from(column) * 8 + cause as i64;
            self.origin = Origin { site: Some(site), ..Origin::default() };
            self.body.items.push(Item::label(label));
            self.duty(
                Deed::Trap,
                Kind::Leave,
                Duty::Trap,
                &[Argument::Label(&handler), Argument::Number(line.into()), Argument::Number(code)],
            )?;
        }
        if let Some(label) = self.overflow {
            let handler = self.label_for(Callee::Function(hooks.stack_overflow));
            self.origin = Origin { site: Some(self.allocated.code.site), ..Origin::default() };
            self.body.items.push(Item::label(label));
            self.duty(Deed::Trap, Kind::Leave, Duty::Call, &[Argument::Label(&handler)])?;
        }
        Ok(())
    }

    fn drop_unused_labels(&mut self) {
        let mut used: IndexVec<Label, bool> = index_vec::index_vec![false; self.body.labels];
        let targets = self.body.items.iter().flat_map(|item| item.kind.targets(&self.body.tables));
        targets.chain(self.listing.safepoints.iter().map(|&(label, _)| label)).for_each(|label| used[label] = true);
        self.body.items.retain(|item| !matches!(item.kind, Kind::Label(label) if !used[label]));
    }
}
