//! `loop_back`: a function's last call of itself becomes a jump to its start.

use super::editor::Editor;
use super::request::{Refusal, Request, Verdict, require};
use crate::base::ids::{Block, Temp};
use crate::ir::{Callee, ENTRY, Op, Ty};
use crate::ssa::{Kind, Node};

const NOT_LAST: &str = "more than additions or multiplications of its result come before the return";

struct SelfCall {
    call: Temp,
    /// How its result is combined with `pending`.
    op: Option<Op>,
    pending: Vec<Temp>,
}

impl Editor<'_> {
    pub fn loop_back_all(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let (mut calls, mut op) = (Vec::<SelfCall>::new(), None);
        let mut accept = |request: &Request| {
            let found = self.self_call(request.temp(0))?;
            if calls.last().is_some_and(|last| last.call == found.call)
                || found.op.is_some() && op.is_some() && found.op != op
            {
                return Err(Refusal::Conflict);
            }
            self.budget.spend(2)?;
            op = op.or(found.op);
            calls.push(found);
            Ok(())
        };
        let verdicts = requests.iter().map(&mut accept).collect();
        if !calls.is_empty() {
            self.make_loop(calls, op);
        }
        verdicts
    }

    fn self_call(&self, call: Temp) -> Verdict<SelfCall> {
        let code = &*self.code;
        require(
            code.kind(call).callee() == Some(Callee::Function(code.function)),
            "this is no call of the function itself",
        )?;
        let mut block = code.nodes[call].block;
        let (mut found, mut result) = (SelfCall { call, op: None, pending: Vec::new() }, call);
        for &temp in code.blocks[block].body.iter().skip_while(|&&temp| temp != call).skip(1) {
            let (Kind::Binary(op @ (Op::Add | Op::Mul)), &[left, right]) =
                (code.kind(temp), &code.nodes[temp].operands[..])
            else {
                return Err(Refusal::Because(NOT_LAST));
            };
            let other = if left == result { right } else { left };
            let is_link = (left == result || right == result) && self.is_ready(other, self.before(call)?);
            require(is_link && *found.op.get_or_insert(op) == op && code.result == Some(Ty::Int), NOT_LAST)?;
            found.pending.push(other);
            result = temp;
        }
        let mut results = vec![result];
        while let [next] = code.blocks[block].successors[..] {
            let join = &code.blocks[next];
            require(next > block && join.body.is_empty(), NOT_LAST)?;
            let takes_result = |phi: &&Temp| results.contains(&code.nodes[**phi].operands[join.way_from(block)]);
            let heirs: Vec<Temp> = join.phis.iter().filter(takes_result).copied().collect();
            results.extend(heirs);
            block = next;
        }
        let exit = &code.nodes[code.blocks[block].exit];
        require(exit.kind == Kind::Return && exit.operands.iter().all(|value| results.contains(value)), NOT_LAST)?;
        Ok(found)
    }

    fn make_loop(&mut self, calls: Vec<SelfCall>, op: Option<Op>) {
        let head = self.code.split_block(ENTRY, 0);
        let total = op.map(|op| (op, self.variable_like(Node::new(Kind::Gone, &[], Some(Ty::Int), self.code.site))));
        let combine = |editor: &mut Self, block: Block, (op, total): (Op, Temp), value: Temp| {
            let site = editor.code.exit_site(block);
            editor.code.append(block, Node::new(Kind::Binary(op), &[total, value], Some(Ty::Int), site))
        };
        for SelfCall { call, pending, .. } in calls {
            let Node { block, ref operands, .. } = self.code.nodes[call];
            let changes = self.code.parameters.iter().copied().zip(operands.iter().copied());
            let changes: Vec<_> = changes.filter(|(parameter, argument)| parameter != argument).collect();
            let position = self.code.blocks[block].body.iter().rposition(|&temp| temp == call).expect("it is there");
            self.code.blocks[block].body.split_off(position).into_iter().for_each(|temp| self.remove(temp));
            self.code.end_with_jump(block, head);
            for (value, total) in pending.into_iter().zip(total.into_iter().cycle()) {
                let combined = combine(self, block, total, value);
                self.variables.join(combined, total.1);
            }
            self.assign_all(block, &changes);
        }
        let Some(total @ (op, variable)) = total else { return };
        let start = self.code.literal(i32::from(op == Op::Mul));
        self.assign(ENTRY, variable, start);
        for block in self.code.blocks.indices() {
            let exit = self.code.blocks[block].exit;
            if let (Kind::Return, &[value]) = (self.code.kind(exit), &self.code.nodes[exit].operands[..]) {
                self.code.nodes[exit].operands[0] = combine(self, block, total, value);
            }
        }
    }
}
