//! Calls after which nothing is left to do.

use super::Optimiser;
use crate::base::ids::{Block, Function, Temp};
use crate::ir::{Action, BasicBlock, Callee, ENTRY, Exit, Exp, Op, Procedure, Tree, Ty};

/// Drops the copies that end a returning block, and returns their source instead.
fn trim(block: &mut BasicBlock) {
    while let (Exit::Return(value), Some(last)) = (&mut block.exit, block.body.last())
        && let Action::Move(temp, source) = last.action
        && !matches!(source, Exp::Tree(_))
        && !matches!(value, Some(Exp::Tree(_)))
    {
        *value = value.map(|value| if value == Exp::Temp(temp) { source } else { value });
        block.body.pop();
    }
}

/// Makes each path that leads only to a return have a return of its own. The blocks must be sorted.
fn spread_returns(procedure: &mut Procedure) {
    for id in procedure.blocks.indices().rev() {
        for side in 0..procedure.blocks[id].exit.successors().len() {
            let target = &procedure.blocks[procedure.blocks[id].exit.successors()[side]];
            if !target.body.is_empty()
                || !matches!(target.exit, Exit::Return(value) if !matches!(value, Some(Exp::Tree(_))))
            {
                continue;
            }
            let own = target.clone();
            if let Exit::Jump(_) = procedure.blocks[id].exit {
                procedure.blocks[id].exit = own.exit;
            } else {
                procedure.blocks[id].exit.successors_mut()[side] = procedure.blocks.push(own);
            }
        }
        trim(&mut procedure.blocks[id]);
    }
}

/// A call of the procedure itself whose result is returned, perhaps after adding or multiplying other values in.
struct SelfCall {
    block: Block,
    position: usize,
    op: Option<Op>,
    pending: Vec<Exp>,
}

fn self_call(procedure: &Procedure, id: Block) -> Option<SelfCall> {
    let block = &procedure.blocks[id];
    let Exit::Return(returned) = block.exit else { return None };
    let position = block.body.iter().rposition(|stm| !matches!(stm.action, Action::Move(..)))?;
    let Action::Call(result, call) = &block.body[position].action else { return None };
    let mut found = SelfCall { block: id, position, op: None, pending: Vec::new() };
    let mut chain = Vec::from_iter(result.map(Exp::Temp));
    for stm in &block.body[position + 1..] {
        let (temp, Tree::Binary(op @ (Op::Add | Op::Mul), left, right)) = procedure.computation(&stm.action)? else {
            return None;
        };
        let other =
            if Some(&left) == chain.last() { right } else { Some(left).filter(|_| Some(&right) == chain.last())? };
        if chain.contains(&other) || *found.op.get_or_insert(op) != op {
            return None;
        }
        found.pending.push(other);
        chain.push(Exp::Temp(temp));
    }
    (call.callee == Callee::Function(procedure.function) && returned == chain.last().copied()).then_some(found)
}

/// Turns a procedure's tail calls of itself into a loop. The blocks must be sorted, and stay so.
pub fn make_loops(procedure: &mut Procedure) {
    let recurses = procedure
        .blocks
        .iter()
        .flat_map(BasicBlock::calls)
        .any(|call| call.callee == Callee::Function(procedure.function));
    // After inlining, a frame record that is passed on may be one that the next round would overwrite.
    let may_pass_frame =
        !procedure.frames.is_empty() && procedure.parameters.iter().any(|&temp| procedure.temps[temp].ty == Ty::Word);
    if !recurses || may_pass_frame {
        return;
    }
    spread_returns(procedure);
    procedure.sort_blocks();
    let mut calls: Vec<_> = procedure.blocks.indices().filter_map(|id| self_call(procedure, id)).collect();
    let returns = procedure.blocks.iter().filter(|block| matches!(block.exit, Exit::Return(_))).count();
    // Recursion that accumulates and has no way out is a mistake, and a stack overflow says so better than a hang.
    let op = calls.iter().find_map(|call| call.op).filter(|_| returns > calls.len());
    calls.retain(|call| call.op.is_none() || call.op == op);
    if calls.is_empty() {
        return;
    }
    let head = procedure.blocks.next_idx();
    let total = op.map(|op| (op, procedure.temp(Ty::Int)));
    calls.into_iter().for_each(|call| loop_back(procedure, call, total, head));
    let entry = std::mem::replace(&mut procedure.blocks[ENTRY], BasicBlock::new(Exit::Jump(head), procedure.site));
    procedure.blocks.push(entry);
    if let Some((op, total)) = total {
        procedure.blocks[ENTRY].push(Action::Move(total, Exp::Const(i32::from(op == Op::Mul))));
        for id in procedure.blocks.indices() {
            if let Exit::Return(Some(value)) = procedure.blocks[id].exit {
                let (result, combined) =
                    (procedure.temp(Ty::Int), procedure.tree(Tree::Binary(op, Exp::Temp(total), value)));
                procedure.blocks[id].push(Action::Move(result, combined));
                procedure.blocks[id].exit = Exit::Return(Some(Exp::Temp(result)));
            }
        }
    }
    procedure.tidy();
}

fn loop_back(procedure: &mut Procedure, call: SelfCall, total: Option<(Op, Temp)>, head: Block) {
    let stm = procedure.blocks[call.block].body.drain(call.position..).next();
    let Some(Action::Call(_, made)) = stm.map(|stm| stm.action) else { unreachable!("the call was found here") };
    let mut actions = Vec::new();
    for (value, (op, total)) in call.pending.into_iter().zip(total.into_iter().cycle()) {
        actions.push(Action::Move(total, procedure.tree(Tree::Binary(op, Exp::Temp(total), value))));
    }
    // All arguments are read before any parameter changes.
    let mut assignments = Vec::new();
    for (parameter, argument) in
        procedure.parameters.clone().into_iter().zip(made.arguments).filter(|&(p, a)| a != Exp::Temp(p))
    {
        let held = procedure.temp_like(parameter);
        actions.push(Action::Move(held, argument));
        assignments.push(Action::Move(parameter, Exp::Temp(held)));
    }
    let block = &mut procedure.blocks[call.block];
    actions.into_iter().chain(assignments).for_each(|action| block.push(action));
    block.exit = Exit::Jump(head);
}

/// After SSA form: gives each path its own return, and leaves the frame before a call that ends one.
pub fn make_tail_calls(procedure: &mut Procedure, optimiser: Optimiser) {
    spread_returns(procedure);
    let keeps_registers = |function: Function| optimiser.tables.signatures[function].keeps_registers;
    if !procedure.frames.is_empty() || keeps_registers(procedure.function) {
        return;
    }
    for block in &mut procedure.blocks {
        if let (Exit::Return(returned), Some(last)) = (&block.exit, block.body.last())
            && let Action::Call(result, call) = &last.action
            && (returned.is_none() || *returned == result.map(Exp::Temp))
            && Some(call.arguments.len()) <= optimiser.abilities.tail_call_arguments
            && call.callee.function().is_some_and(|callee| !keeps_registers(callee))
        {
            (block.exit, block.exit_site) = (Exit::TailCall(call.clone()), last.site);
            block.body.pop();
        }
    }
}
