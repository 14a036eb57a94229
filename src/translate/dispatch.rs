//! Calls of function values and methods.
//!
//! Every call in the IR is direct. One that may run several functions compares the offset of its receiver's table. With
//! few it does so itself, so that each can be inlined. With more it calls a *dispatcher*, which does the same, and which
//! selection replaces with an indirect call on a machine that has one. So the call graph is always exact.

use super::builder::{Builder, NOTHING};
use super::homes::value_type;
use super::methods::Answer;
use crate::base::ids::{Expression, Function};
use crate::ir::{Action, Callee, Exit, Exp, Op, Place, Procedure, Test, Ty};
use crate::semantic::{Role, Selector};

/// A call compares for itself if it chooses among up to so many functions.
const FEW: usize = 3;

impl Builder<'_, '_> {
    pub fn dynamic_call(&mut self, call: Expression) -> Exp {
        let (selector, operands) = self.program.dynamic_call(call).expect("it is such a call");
        let values = self.values(operands);
        let values: Vec<_> = values.into_iter().zip(operands).map(|(value, &from)| self.operand(value, from)).collect();
        if let Selector::Method(_) = selector {
            self.check_not_nil(values[0], operands[0]);
        }
        let (answers, ty) = (self.answers(call, selector, operands[0]), self.type_of(call));
        let few = if self.optimising() { self.shared.settings.thresholds.pick(FEW, 2) } else { 1 };
        match answers[..] {
            // No object that could answer comes here.
            [] => {
                self.leave(Exit::Unreachable);
                NOTHING
            }
            [Answer { function, .. }] => self.call(Callee::Function(function), values, ty),
            _ if answers.len() > few => {
                self.call(Callee::Function(self.shared.methods.dispatchers[&selector].0), values, ty)
            }
            _ => {
                let (result, join) = (ty.map(|ty| self.procedure.temp(ty)), self.new_block());
                let table = self.table_of(values[0], selector);
                self.search(table, &answers, &mut |builder, function| {
                    let value = builder.call(Callee::Function(function), values.clone(), ty);
                    result.into_iter().for_each(|result| builder.emit(Action::Move(result, value)));
                    builder.end_block(Exit::Jump(join));
                });
                self.block = join;
                result.map_or(NOTHING, Exp::Temp)
            }
        }
    }

    /// What a call may run, by the type of its receiver and by the rules. The list stops once it has more than a few.
    fn answers(&self, call: Expression, selector: Selector, receiver: Expression) -> Vec<Answer> {
        let methods = &self.shared.methods;
        let mut all = methods.answers.get(&selector).map_or(&[][..], Vec::as_slice);
        if let Some(possible) = methods.of_class.get(&self.program.expressions[receiver].ty) {
            all = &all[..all.partition_point(|it| !possible.is_empty() && it.tables.start < possible.end)];
            all = &all[all.partition_point(|it| it.tables.end <= possible.start)..];
        }
        let targets = self.shared.targets.as_ref().map(|targets| {
            &targets[targets.partition_point(|it| it.0 < call)..targets.partition_point(|it| it.0 <= call)]
        });
        let is_target =
            |it: &&Answer| targets.is_none_or(|targets| targets.binary_search(&(call, it.function)).is_ok());
        let mut last = None;
        let is_new = |it: &&Answer| last.replace(it.function) != Some(it.function);
        all.iter().filter(is_target).filter(is_new).take(FEW + 1).cloned().collect()
    }

    /// The cell of an object or a closure that has the offset of its table.
    pub fn table_cell(&self, base: Exp, is_closure: bool) -> Place {
        Place { base, ..self.shared.table_cells.expect("there are classes or closures")[usize::from(is_closure)] }
    }

    fn table_of(&mut self, receiver: Exp, selector: Selector) -> Exp {
        let table = self.load(self.table_cell(receiver, matches!(selector, Selector::Type(_))));
        self.leaf(table, Ty::Int)
    }

    /// A binary search. `arm` ends the block in which the function is known.
    fn search(&mut self, table: Exp, answers: &[Answer], arm: &mut impl FnMut(&mut Self, Function)) {
        let (lower, upper) = match answers {
            [] => return self.end_block(Exit::Unreachable),
            [only] => return arm(self, only.function),
            _ => answers.split_at(answers.len() / 2),
        };
        let sides = [(); 2].map(|()| self.new_block());
        self.end_block(Exit::Branch(Test::new(Op::Lt, table, Exp::Const(upper[0].tables.start)), sides));
        for (side, answers) in sides.into_iter().zip([lower, upper]) {
            self.block = side;
            self.search(table, answers, arm);
        }
    }

    /// The code of a dispatcher. It has the parameters of `model`.
    pub fn dispatcher(mut self, selector: Selector, model: Function) -> Procedure {
        let (program, result) = (self.program, self.procedure.result);
        let info = &program.functions[model];
        let declared = info.parameters.iter().filter_map(|&parameter| value_type(program.variables[parameter].ty));
        let types = (info.role == Role::Closure).then_some(Ty::Ref).into_iter().chain(declared);
        self.procedure.parameters = types.map(|ty| self.procedure.temp(ty)).collect();
        let arguments: Vec<_> = self.procedure.parameters.iter().copied().map(Exp::Temp).collect();
        let mut answers = self.shared.methods.answers.get(&selector).cloned().unwrap_or_default();
        answers.dedup_by_key(|answer| answer.function);
        let table = self.table_of(arguments[0], selector);
        self.search(table, &answers, &mut |builder, function| {
            let value = builder.call(Callee::Function(function), arguments.clone(), result);
            builder.end_block(Exit::Return(result.map(|_| value)));
        });
        self.procedure.sort_blocks();
        self.procedure
    }
}
