//! The facts of `rules/query/statements.dl`.

use crate::base::ids::{Block, Site, Statement, Variable};
use crate::driver::Unit;
use crate::ir::print::Printer;
use crate::ir::{Action, Call, Exit, Exp, Procedure, Ty};
use crate::query::world::World;
use crate::rules::{Symbol, statements::Facts};

pub fn facts(world: &World, unit: &Unit) -> Option<Facts> {
    let (procedure, tables) = (&unit.lowered.as_ref()?.procedure, &world.compiled.as_ref()?.1.tables);
    let variable_name = &|variable: Variable| world.program().variables[variable].name.clone();
    let printer = Printer { tables, procedure, variable_name };
    let mut writer = Writer { procedure, facts: Facts::default() };
    for (id, block) in procedure.blocks.iter_enumerated() {
        for (stm, position) in block.body.iter().zip(0..) {
            let s = writer.add((id, position), action_kind(&stm.action), &printer.action(&stm.action), stm.site);
            stm.action.operands(&mut |operand| writer.uses(s, operand));
            writer.facts.statement_defines.extend(stm.action.result().map(|temp| (s, temp)));
            match &stm.action {
                Action::Call(_, call) => writer.calls(s, call),
                Action::Check(_, cause) => writer.facts.check_left.push((s, Symbol::new(cause.name()))),
                _ => {}
            }
        }
        let place = (id, block.body.len() as i32);
        let s = writer.add(place, exit_kind(&block.exit), &printer.exit(&block.exit), block.exit_site);
        block.exit.operands(&mut |operand| writer.uses(s, operand));
        if let Exit::TailCall(call) = &block.exit {
            writer.calls(s, call);
        }
    }
    let mut facts = writer.facts;
    facts.block_successor = procedure.edges().collect();
    Some(with_temps(facts, procedure))
}

pub fn with_temps(mut facts: Facts, procedure: &Procedure) -> Facts {
    for (temp, info) in procedure.temps.iter_enumerated() {
        let ty = match info.ty {
            Ty::Int => "int",
            Ty::Ref => "ref",
            Ty::Word => "word",
        };
        facts.temp_type.push((temp, Symbol::new(ty)));
        facts.temp_variable.extend(info.variable.map(|variable| (temp, variable)));
    }
    facts
}

/// The source of statement `s`. Statements are numbered in block order, and each block's exit is one.
pub fn site(procedure: &Procedure, s: Statement) -> Option<Site> {
    let blocks = procedure.blocks.iter();
    blocks.flat_map(|block| block.body.iter().map(|stm| stm.site).chain([block.exit_site])).nth(s.index())
}

struct Writer<'p> {
    procedure: &'p Procedure,
    facts: Facts,
}

impl Writer<'_> {
    fn add(&mut self, (block, position): (Block, i32), kind: &str, text: &str, site: Site) -> Statement {
        let s = Statement::new(self.facts.statement.len());
        self.facts.statement.push((s, Symbol::new(kind)));
        self.facts.statement_at.push((s, block, position));
        self.facts.statement_text.push((s, Symbol::new(text)));
        self.facts.statement_site.push((s, site));
        s
    }

    fn uses(&mut self, s: Statement, operand: Exp) {
        self.procedure.leaves(operand, &mut |leaf| self.facts.statement_uses.extend(leaf.temp().map(|temp| (s, temp))));
    }

    fn calls(&mut self, s: Statement, call: &Call) {
        self.facts.statement_calls.extend(call.callee.function().map(|callee| (s, callee)));
    }
}

fn action_kind(action: &Action) -> &'static str {
    match action {
        Action::Move(..) => "move",
        Action::Store(..) => "store",
        Action::Call(..) => "call",
        Action::Check(..) => "check",
        Action::New(..) | Action::Assume(_) => unreachable!("lowering leaves none"),
    }
}

fn exit_kind(exit: &Exit) -> &'static str {
    match exit {
        Exit::Jump(_) => "jump",
        Exit::Branch(..) => "branch",
        Exit::Table(_) => "table",
        Exit::Return(_) => "return",
        Exit::TailCall(_) => "tail call",
        Exit::Unreachable => "unreachable",
    }
}
