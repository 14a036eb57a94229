//! Inline allocation and the write barrier. `runtime/heap.tig` has their slow paths.

use rustc_hash::FxHashSet;

use crate::analysis::Effects;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Function, Site, Statement, Temp};
use crate::ir::{
    Action, BasicBlock, Call, Callee, Cell, Conversion, Exit, Exp, Global, Op, Place, Procedure, RAW, Record, Stm,
    Tables, Test, Tree, Ty,
};
use crate::rules::{Rules, barriers::Facts};

pub fn lower(procedure: &mut Procedure, tables: &Tables, effects: &Effects, rules: Rules) -> Result<()> {
    let facts = barrier_facts(procedure, tables, effects);
    let barriers = if facts.reference_store.is_empty() { Vec::new() } else { rules.derive(facts)?.needs_barrier };
    let barriers: FxHashSet<_> = barriers.into_iter().map(|(store,)| store).collect();
    let mut numbers = (0..).map(Statement::new);
    for block in procedure.blocks.indices() {
        let original = &mut procedure.blocks[block];
        let (body, exit, exit_site) = (std::mem::take(&mut original.body), original.exit.clone(), original.exit_site);
        let mut lowerer = Lowerer { procedure, tables, block, site: exit_site };
        for (Stm { action, site }, number) in body.into_iter().zip(&mut numbers) {
            lowerer.site = site;
            match action {
                Action::New(result, record) => lowerer.allocate(result, record),
                Action::Store(place, value) if barriers.contains(&number) => lowerer.store_with_barrier(place, value),
                Action::Assume(_) => {}
                other => lowerer.emit(other),
            }
        }
        let last = lowerer.block;
        (procedure.blocks[last].exit, procedure.blocks[last].exit_site) = (exit, exit_site);
    }
    Ok(())
}

fn barrier_facts(procedure: &Procedure, tables: &Tables, effects: &Effects) -> Facts {
    let mut facts = Facts { inline_record_limit: vec![(tables.max_inline_record(),)], ..Facts::default() };
    let stores_reference = |stm: &Stm| matches!(stm.action, Action::Store(place, _) if tables.is_heap_reference(place));
    let mut count = 0;
    for block in &procedure.blocks {
        let first = Statement::new(count);
        count += block.body.len();
        if !block.body.iter().any(stores_reference) {
            continue;
        }
        for (position, stm) in block.body.iter().enumerate() {
            let number = first + position;
            facts.runs_right_after.extend((position > 0).then(|| (number, number - 1)));
            facts.safepoint_statement.extend(effects.is_safepoint(&stm.action).then_some((number,)));
            facts.assigns_temporary.extend(stm.action.result().map(|temp| (number, temp)));
            match &stm.action {
                Action::New(result, record) => facts.allocates_record.push((number, *result, record.size)),
                Action::Store(place, value) if stores_reference(stm) => {
                    facts.reference_store.push((number,));
                    facts.stores_into.extend(place.base.temp().map(|base| (number, base)));
                    match *value {
                        Exp::Const(constant) => facts.stores_constant.push((number, constant)),
                        Exp::Name(_) => facts.stores_label.push((number,)),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
    }
    facts
}

struct Lowerer<'a> {
    procedure: &'a mut Procedure,
    tables: &'a Tables,
    block: Block,
    site: Site,
}

impl Lowerer<'_> {
    fn emit(&mut self, action: Action) {
        self.procedure.blocks[self.block].body.push(Stm { action, site: self.site });
    }

    fn new_block(&mut self, rare: bool) -> Block {
        self.procedure.blocks.push(BasicBlock { rare, ..BasicBlock::new(Exit::Unreachable, self.site) })
    }

    fn continue_in(&mut self, exit: Exit, next: Block) {
        let block = &mut self.procedure.blocks[self.block];
        (block.exit, block.exit_site) = (exit, self.site);
        self.block = next;
    }

    fn global(&mut self, global: Global) -> Exp {
        self.procedure.tree(Tree::Load(self.tables.global(global)))
    }

    fn binary(&mut self, op: Op, left: Exp, right: Exp) -> Exp {
        self.procedure.tree(Tree::Binary(op.on_words(self.tables.word), left, right))
    }

    fn leaf(&mut self, value: Exp, ty: Ty) -> Exp {
        if !matches!(value, Exp::Tree(_)) {
            return value;
        }
        let temp = self.procedure.temp(ty);
        self.emit(Action::Move(temp, value));
        Exp::Temp(temp)
    }

    fn call(&mut self, result: Option<Temp>, function: Function, arguments: Vec<Exp>) {
        self.emit(Action::Call(result, Call { callee: Callee::Function(function), arguments }));
    }

    fn allocate(&mut self, result: Temp, record: Record) {
        let hooks = self.tables.hooks;
        let address = self.procedure.temp(Ty::Word);
        let base = Exp::Temp(address);
        if record.size > self.tables.max_inline_record() {
            self.call(Some(address), hooks.allocate, vec![Exp::Const(record.size), Exp::Const(record.header)]);
        } else {
            let bump = |lowerer: &mut Self| {
                let next = lowerer.global(hooks.heap_next);
                let lowered = lowerer.binary(Op::Add, next, Exp::Const(-record.size));
                lowerer.emit(Action::Move(address, lowered));
            };
            let (slow, onward) = (self.new_block(true), self.new_block(false));
            bump(self);
            let full = Test::new(Op::Ltu.on_words(self.tables.word), base, self.global(hooks.heap_limit));
            self.continue_in(Exit::Branch(full, [slow, onward]), slow);
            self.call(None, hooks.refill, vec![Exp::Const(record.size)]);
            bump(self);
            self.continue_in(Exit::Jump(onward), onward);
            self.emit(Action::Store(self.tables.global(hooks.heap_next), base));
            self.emit(Action::Store(Place::new(RAW, Cell::Value(Ty::Int), base, 0), Exp::Const(record.header)));
        }
        record.fields.into_iter().for_each(|(place, value)| self.emit(Action::Store(Place { base, ..place }, value)));
        let reference = self.procedure.tree(Tree::Cast(base));
        self.emit(Action::Move(result, reference));
    }

    /// The cell is remembered when the value is young and the object is not. An array is often large, and so old, while
    /// its elements are young. For one, the barrier also skips a cell that was young before, and so is remembered already.
    fn store_with_barrier(&mut self, place: Place, value: Exp) {
        let (hooks, word) = (self.tables.hooks, self.tables.word);
        let base_type = if matches!(place.base, Exp::Tree(tree) if matches!(self.procedure.trees[tree], Tree::Inside(..)))
        {
            Ty::Word
        } else {
            Ty::Ref
        };
        let base = self.leaf(place.base, base_type);
        let index = place.index.map(|index| self.leaf(index, Ty::Int));
        let value = self.leaf(value, Ty::Ref);
        let place = Place { base, index, ..place };
        let is_object = base.temp().is_none_or(|temp| self.procedure.temps[temp].ty == Ty::Ref);
        let previous = (index.is_some() || !is_object).then(|| {
            let load = self.procedure.tree(Tree::Load(place));
            self.leaf(load, Ty::Ref)
        });
        self.emit(Action::Store(place, value));
        let onward = self.new_block(false);
        let nursery = self.global(hooks.nursery_base);
        let nursery = self.leaf(nursery, Ty::Word);
        // An element's base may lie outside its array, when part of the index has joined the offset.
        let holder = if is_object { base } else { self.binary(Op::Add, base, Exp::Const(place.offset)) };
        // Each subject, and whether it must be young for the cell to be remembered.
        let tests = match previous {
            Some(previous) => vec![(value, true), (previous, false), (holder, false)],
            None => vec![(holder, false), (value, true)],
        };
        for (position, &(subject, wanted_young)) in tests.iter().enumerate() {
            let next = self.new_block(position + 1 == tests.len());
            let distance = self.binary(Op::Sub, subject, nursery);
            let test = Test::new(Op::Ltu.on_words(word), distance, self.global(hooks.nursery_size));
            self.continue_in(Exit::Branch(test, if wanted_young { [next, onward] } else { [onward, next] }), next);
        }
        let mut cell = self.binary(Op::Add, base, Exp::Const(place.offset));
        if let Some(index) = index {
            let index = if word == 8 { self.procedure.tree(Tree::Convert(Conversion::Widen, index)) } else { index };
            let scaled = self.binary(Op::Shl, index, Exp::Const(word.ilog2() as i32));
            cell = self.binary(Op::Add, cell, scaled);
        }
        self.call(None, hooks.remember, vec![cell]);
        self.continue_in(Exit::Jump(onward), onward);
    }
}
