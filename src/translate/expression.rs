//! Expressions as values.

use super::builder::{Builder, NOTHING};
use crate::base::ids::Expression;
use crate::ir::{Action, Cause, Cell, Conversion, Exit, Exp, Op, Record, Test, Ty};
use crate::semantic::{ExpressionKind as Kind, Operator};

impl Builder<'_, '_> {
    /// Emits the effects of `expression`, and gives a tree for its value.
    pub fn value(&mut self, expression: Expression) -> Exp {
        let outer = std::mem::replace(&mut self.site, self.program.expressions[expression].site);
        let value = match *self.kind(expression) {
            Kind::Int(value) => Exp::Const(value),
            Kind::String(ref bytes) => self.shared.literal(bytes),
            Kind::Nil => Exp::Const(0),
            Kind::Variable(variable) => self.read(variable),
            Kind::Field(..) | Kind::Index(..) => self.read_cell(expression),
            Kind::Binary(operator, left, right) => self.operation(expression, operator, left, right),
            Kind::Extend(operand) => {
                let value = self.value(operand);
                self.convert(Conversion::Extend, value)
            }
            Kind::Call(callee, ref arguments) => self.call_expression(callee, arguments),
            Kind::Apply(_) | Kind::Invoke(..) => self.dynamic_call(expression),
            Kind::Closure(function) => self.closure(function),
            Kind::New => self.new_object(self.program.expressions[expression].ty),
            Kind::Case(ref case) => self.case(self.type_of(expression), case),
            Kind::Length(array) => {
                let base = self.value(array);
                let base = self.leaf(base, Ty::Ref);
                self.array_length(array, base)
            }
            Kind::Record(ref fields) => self.record(expression, fields),
            Kind::Array { length, fill } => self.array(expression, length, fill),
            Kind::Sequence(ref items) => items.iter().fold(NOTHING, |_, &item| self.value(item)),
            Kind::If(condition, yes, no) => {
                let no = |builder: &mut Self| no.map_or(NOTHING, |no| builder.value(no));
                self.choice(self.type_of(expression), condition, |builder| builder.value(yes), no)
            }
            _ => {
                self.effect(expression);
                NOTHING
            }
        };
        self.site = outer;
        value
    }

    fn effect(&mut self, expression: Expression) {
        match *self.kind(expression) {
            Kind::Break => self.leave(Exit::Jump(self.loop_exit.expect("the checker keeps `break` in loops"))),
            Kind::Assign(target, value) => self.assignment(target, value),
            Kind::Declare(variable, value) => {
                let value = self.value(value);
                self.declare(variable, value);
            }
            Kind::Return(value) => {
                let value = value.map_or(NOTHING, |value| self.value(value));
                self.return_value(value);
            }
            Kind::While(condition, body) => self.while_loop(condition, body),
            Kind::For { counter, low, high, body } => self.for_loop(counter, low, high, body),
            _ => unreachable!("`value` handles what has a value"),
        }
    }

    fn operation(&mut self, expression: Expression, operator: Operator, left: Expression, right: Expression) -> Exp {
        let op = match operator {
            Operator::And => {
                return self.choice(Some(Ty::Int), left, |builder| builder.value(right), |_| Exp::Const(0));
            }
            Operator::Or => return self.choice(Some(Ty::Int), left, |_| Exp::Const(1), |builder| builder.value(right)),
            Operator::Add => Op::Add,
            Operator::Subtract => Op::Sub,
            Operator::Multiply => Op::Mul,
            Operator::Divide | Operator::Remainder => Op::Div,
            _ => {
                let test = self.comparison(operator, left, right).expect("the other operators compare");
                return self.binary(test.op, test.left, test.right, Ty::Int);
            }
        };
        let (mut left, mut right) = self.pair(left, right);
        if self.type_of(expression) == Some(Ty::Word) {
            return self.word_binary(op, left, right);
        }
        if op == Op::Div && right.constant().is_none_or(|divisor| divisor == 0) {
            right = self.leaf(right, Ty::Int);
            self.check(Test::new(Op::Ne, right, Exp::Const(0)), Cause::Division);
        }
        if operator != Operator::Remainder {
            return self.binary(op, left, right, Ty::Int);
        }
        left = self.leaf(left, Ty::Int);
        let quotient = self.binary(Op::Div, left, right, Ty::Int);
        let multiple = self.binary(Op::Mul, quotient, right, Ty::Int);
        self.binary(Op::Sub, left, multiple, Ty::Int)
    }

    /// The test for `left operator right`, or `None`, with nothing emitted, if the operator does not compare.
    pub fn comparison(&mut self, operator: Operator, left: Expression, right: Expression) -> Option<Test> {
        let op = match operator {
            Operator::Equal => Op::Eq,
            Operator::NotEqual => Op::Ne,
            Operator::Less => Op::Lt,
            Operator::LessEqual => Op::Le,
            Operator::Greater => Op::Gt,
            Operator::GreaterEqual => Op::Ge,
            _ => return None,
        };
        if self.program.expressions[left].ty == crate::semantic::STRING {
            return Some(self.compare_strings(op, left, right));
        }
        let op = if self.type_of(left) == Some(Ty::Int) { op } else { op.on_words(self.word()) };
        let (left, right) = self.pair(left, right);
        Some(Test::new(op, left, right))
    }

    fn record(&mut self, expression: Expression, fields: &[Expression]) -> Exp {
        let values = self.values(fields);
        let values: Vec<_> = values.into_iter().zip(fields).map(|(value, &field)| self.operand(value, field)).collect();
        let object = &self.shared.objects.of_type[self.program.expressions[expression].ty];
        let fields = object.cells.iter().copied().zip(values).collect();
        self.allocate(Record { header: object.header, size: object.size, fields })
    }

    /// `value`, which came from `expression`, as a leaf.
    pub fn operand(&mut self, value: Exp, expression: Expression) -> Exp {
        self.leaf(value, self.type_of(expression).expect("an operand has a value"))
    }

    fn array(&mut self, expression: Expression, length: Expression, fill: Expression) -> Exp {
        let (length, fill) = self.pair(length, fill);
        let length = self.leaf(length, Ty::Int);
        self.check(Test::new(Op::Ge, length, Exp::Const(0)), Cause::ArraySize);
        let of_ints =
            self.shared.objects.of_type[self.program.expressions[expression].ty].cells[0].cell == Cell::Value(Ty::Int);
        let array = self.call_runtime(if of_ints { "new_ints" } else { "new_references" }, vec![length, fill]);
        if self.optimising() {
            // The runtime has stored the length too. This store shows it to value numbering.
            self.emit(Action::Store(super::place::length_of(array), length));
        }
        array
    }
}
