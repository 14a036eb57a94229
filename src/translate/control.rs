//! Conditions, choices and loops.

use super::builder::{Builder, NOTHING};
use crate::base::ids::{Block, Expression, Variable};
use crate::ir::{Action, Cause, Exit, Exp, Op, Test, Tree, Ty};
use crate::semantic::{Case, ExpressionKind as Kind, Operator};

impl Builder<'_, '_> {
    /// Ends the block by going to `yes` if `condition` is not zero, and to `no` otherwise.
    fn branch(&mut self, condition: Expression, yes: Block, no: Block) {
        let outer = std::mem::replace(&mut self.site, self.program.expressions[condition].site);
        match *self.kind(condition) {
            Kind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                let middle = self.new_block();
                let (left_yes, left_no) = if operator == Operator::And { (middle, no) } else { (yes, middle) };
                self.branch(left, left_yes, left_no);
                self.block = middle;
                self.branch(right, yes, no);
            }
            Kind::Call(callee, ref arguments)
                if (self.optimising() || self.in_runtime()) && callee == self.shared.runtime("not") =>
            {
                self.branch(arguments[0], no, yes);
            }
            ref kind => {
                let compared = if let Kind::Binary(operator, left, right) = *kind {
                    self.comparison(operator, left, right)
                } else {
                    None
                };
                let test = compared.unwrap_or_else(|| Test::new(Op::Ne, self.value(condition), Exp::Const(0)));
                self.end_block(self.exit_on(test, yes, no));
            }
        }
        self.site = outer;
    }

    fn exit_on(&self, test: Test, yes: Block, no: Block) -> Exit {
        match self.fold(test.op, test.left, test.right) {
            Some(holds) => Exit::Jump(if holds != 0 { yes } else { no }),
            None => Exit::Branch(test, [yes, no]),
        }
    }

    pub fn choice(
        &mut self,
        ty: Option<Ty>,
        condition: Expression,
        yes: impl FnOnce(&mut Self) -> Exp,
        no: impl FnOnce(&mut Self) -> Exp,
    ) -> Exp {
        let result = ty.map(|ty| self.procedure.temp(ty));
        let [yes_block, no_block, join] = [(); 3].map(|()| self.new_block());
        let finish = |builder: &mut Self, value, next| {
            if let Some(result) = result {
                builder.emit(Action::Move(result, value));
            }
            builder.continue_in(Exit::Jump(join), next);
        };
        self.branch(condition, yes_block, no_block);
        self.block = yes_block;
        let value = yes(self);
        finish(self, value, no_block);
        let value = no(self);
        finish(self, value, join);
        result.map_or(NOTHING, Exp::Temp)
    }

    /// Tests each label in turn. Lowering finds the chain again, as it does one of `if`s, and makes it a multiway branch.
    pub fn case(&mut self, ty: Option<Ty>, case: &Case) -> Exp {
        let chooser = self.value(case.operands[0]);
        let chooser = self.leaf(chooser, Ty::Int);
        let blocks: Vec<_> = case.operands.iter().map(|_| self.new_block()).collect();
        let (result, done) = (ty.map(|ty| self.procedure.temp(ty)), blocks[blocks.len() - 1]);
        for &(label, arm) in &case.labels {
            let next = self.new_block();
            self.continue_in(self.exit_on(Test::new(Op::Eq, chooser, Exp::Const(label)), blocks[arm], next), next);
        }
        match case.otherwise {
            Some(arm) => self.end_block(Exit::Jump(blocks[arm])),
            None if case.falls_through => self.end_block(Exit::Jump(done)),
            None => {
                self.emit(Action::Check(Test::new(Op::Ne, Exp::Const(0), Exp::Const(0)), Cause::NoCase));
                self.end_block(Exit::Unreachable);
            }
        }
        let outer = self.loop_exit;
        self.loop_exit = if case.falls_through { Some(done) } else { outer };
        for (number, &arm) in case.operands[1..].iter().enumerate() {
            self.block = blocks[number];
            let value = self.value(arm);
            result.into_iter().for_each(|result| self.emit(Action::Move(result, value)));
            self.end_block(Exit::Jump(if case.falls_through { blocks[number + 1] } else { done }));
        }
        (self.block, self.loop_exit) = (done, outer);
        result.map_or(NOTHING, Exp::Temp)
    }

    pub fn return_value(&mut self, value: Exp) {
        let way_out = self.way_out;
        let (block, result) =
            way_out.unwrap_or_else(|| (self.new_block(), self.procedure.result.map(|ty| self.procedure.temp(ty))));
        self.way_out = Some((block, result));
        result.into_iter().for_each(|result| self.emit(Action::Move(result, value)));
        self.leave(Exit::Jump(block));
    }

    fn loop_body(&mut self, body: Expression, done: Block) {
        let outer = self.loop_exit.replace(done);
        self.value(body);
        self.loop_exit = outer;
    }

    pub fn while_loop(&mut self, condition: Expression, body: Expression) {
        let [test, first, done] = [(); 3].map(|()| self.new_block());
        self.continue_in(Exit::Jump(test), test);
        self.branch(condition, first, done);
        self.block = first;
        self.loop_body(body, done);
        self.continue_in(Exit::Jump(test), done);
    }

    pub fn for_loop(&mut self, variable: Variable, low: Expression, high: Expression, body: Expression) {
        let low = self.value(low);
        let low = self.pin(low, Ty::Int);
        let high = self.value(high);
        let (high, past) = self.bounds(high);
        let counter = self.variable_temp(variable);
        let index = Exp::Temp(counter);
        let [first, done] = [(); 2].map(|()| self.new_block());
        self.emit(Action::Move(counter, low));
        self.continue_in(self.exit_on(Test::new(Op::Le, low, high), first, done), first);
        if past.is_some() {
            self.emit(Action::Assume(Test::new(Op::Ge, index, low)));
            self.emit(Action::Assume(Test::new(Op::Le, index, high)));
        }
        self.assign(variable, index);
        self.loop_body(body, done);
        if past.is_none() {
            let step = self.new_block();
            self.continue_in(Exit::Branch(Test::new(Op::Lt, index, high), [step, done]), step);
        }
        let next = self.binary(Op::Add, index, Exp::Const(1), Ty::Int);
        self.emit(Action::Move(counter, next));
        // `past` wraps with the counter, so the test is right for the largest bound too.
        let exit = past.map_or(Exit::Jump(first), |past| Exit::Branch(Test::new(Op::Ne, index, past), [first, done]));
        self.continue_in(exit, done);
    }

    /// A loop's upper bound and, when optimising, the value just past it.
    fn bounds(&mut self, high: Exp) -> (Exp, Option<Exp>) {
        if !self.optimising() {
            return (self.pin(high, Ty::Int), None);
        }
        let (known, step) = match high {
            Exp::Tree(tree) => match self.procedure.trees[tree] {
                Tree::Binary(Op::Sub, past, Exp::Const(1)) => (past, -1),
                _ => (high, 1),
            },
            _ => (high, 1),
        };
        let known = self.pin(known, Ty::Int);
        let other = self.binary(Op::Add, known, Exp::Const(step), Ty::Int);
        let other = self.pin(other, Ty::Int);
        if step == 1 { (known, Some(other)) } else { (other, Some(known)) }
    }
}
