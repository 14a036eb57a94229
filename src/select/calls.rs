//! The calling convention, and calls through method tables.

use super::function::Selector;
use crate::base::diagnostic::Result;
use crate::base::ids::{Temp, Value};
use crate::code::{Instr, Role, Slot, ValueInfo, value_of};
use crate::ir::{Call, Callee, Cell, Exp, Name, Place, RAW, Ty};
use crate::machine::registers::RegisterSet;
use crate::machine::symbol::Duty;

impl Selector<'_> {
    pub(super) fn receive_arguments(&mut self) -> Result<()> {
        let parameters = &self.lowered.procedure.parameters;
        let carriers: Vec<_> =
            self.registers.arguments.iter().take(parameters.len()).map(|&register| value_of(register)).collect();
        self.emit(Role::Entry, &carriers, &[]);
        for (position, &parameter) in parameters.iter().enumerate() {
            let value = self.value(parameter);
            match carriers.get(position) {
                Some(&carrier) => self.emit(Role::Copy, &[value], &[carrier]),
                None => {
                    self.cut_if_long();
                    self.emit(Role::Reload(Slot::Incoming(position - carriers.len())), &[value], &[]);
                }
            }
        }
        // The collector reads these at every safepoint, also before their declarations have run.
        for offset in self.code.escaping_references.clone() {
            self.store_in_frame(offset, Exp::Const(0))?;
        }
        Ok(())
    }

    fn store_in_frame(&mut self, offset: i32, value: Exp) -> Result<()> {
        self.cut_if_long();
        self.terms.store(Place::new(RAW, Cell::Value(Ty::Word), Exp::Name(Name::StackPointer), offset), value);
        self.instantiate(None, Role::Plain)
    }

    /// Evaluates a tree into a new value, since it may need registers that the convention is about to fill.
    fn operand(&mut self, exp: Exp) -> Result<Result<Value, Exp>> {
        if !matches!(exp, Exp::Tree(_)) {
            return Ok(Err(exp));
        }
        let value = self.code.values.push(ValueInfo::default());
        self.compute(value, exp)?;
        Ok(Ok(value))
    }

    fn deliver(&mut self, register: Value, operand: Result<Value, Exp>) -> Result<()> {
        match operand {
            Ok(value) => self.emit(Role::Copy, &[register], &[value]),
            Err(leaf) => self.compute(register, leaf)?,
        }
        Ok(())
    }

    /// With a `slot`, it also gives the address that is there in the method table of the first argument.
    fn pass_arguments(&mut self, call: &Call, slot: Option<i32>) -> Result<(Vec<Value>, Option<Value>)> {
        let (in_registers, on_stack) =
            call.arguments.split_at(call.arguments.len().min(self.registers.arguments.len()));
        for (position, &argument) in on_stack.iter().enumerate() {
            self.store_in_frame(position as i32 * self.tables.word, argument)?;
        }
        let operands = in_registers.iter().map(|&argument| self.operand(argument)).collect::<Result<Vec<_>>>()?;
        let method = |slot| self.method(operands.first().copied().unwrap_or(Err(call.arguments[0])), slot);
        let address = slot.map(method).transpose()?;
        let carriers = self.registers.arguments.iter().map(|&register| value_of(register));
        let passed = carriers.zip(operands).map(|(carrier, operand)| self.deliver(carrier, operand).map(|()| carrier));
        Ok((passed.collect::<Result<_>>()?, address))
    }

    fn method(&mut self, object: Result<Value, Exp>, slot: i32) -> Result<Value> {
        let object = match object {
            Ok(value) => value,
            Err(Exp::Temp(temp)) => self.value(temp),
            Err(other) => {
                let value = self.code.values.push(ValueInfo::default());
                self.compute(value, other)?;
                value
            }
        };
        let address = self.code.values.push(ValueInfo::default());
        self.terms.method(slot);
        self.instantiate_on([object].into_iter().collect(), Some(address), Role::Plain)?;
        Ok(address)
    }

    /// The slot of a dispatcher, if the patterns have the duty and some register is `free` for the address.
    fn slot(&self, call: &Call, duty: Duty, free: RegisterSet) -> Option<i32> {
        let slot = self.tables.signatures[call.callee.function()?].slot;
        slot.filter(|_| self.tiler.patterns.has(duty) && !free.is_empty())
    }

    fn transfer(&mut self, role: Role, defs: &[Value], mut uses: Vec<Value>, address: Option<Value>) {
        uses.extend(address);
        self.push(Instr { is_indirect: address.is_some(), ..Instr::new(role, defs, &uses, self.site) });
    }

    pub(super) fn call(&mut self, result: Option<Temp>, call: &Call) -> Result<()> {
        let free = self.registers.all - self.registers.carrying(call.arguments.len());
        let (uses, address) = self.pass_arguments(call, self.slot(call, Duty::IndirectCall, free))?;
        let (keeps_registers, safepoint) = match call.callee {
            Callee::Function(callee) => {
                (self.tables.signatures[callee].keeps_registers, self.effects.may_collect[callee])
            }
            Callee::Service(_) => (false, false),
        };
        let clobbers = self.registers.all - self.registers.preserved(keeps_registers, call.arguments.len());
        let returned = result.map(|_| value_of(self.registers.result));
        self.transfer(Role::Call { callee: call.callee, clobbers, safepoint }, returned.as_slice(), uses, address);
        if let Some(result) = result {
            let result = self.value(result);
            self.emit(Role::Copy, &[result], returned.as_slice());
        }
        Ok(())
    }

    /// The epilogue comes before the jump, so the address is fixed in a register that is never restored.
    pub(super) fn tail_call(&mut self, call: &Call) -> Result<()> {
        let free = self.registers.all - self.registers.carrying(call.arguments.len()) - self.code.preserved;
        let (uses, address) = self.pass_arguments(call, self.slot(call, Duty::IndirectTailCall, free))?;
        let holder = address.zip(free.first().map(value_of)).map(|(address, holder)| {
            self.emit(Role::Copy, &[holder], &[address]);
            holder
        });
        self.transfer(Role::TailCall(call.callee), &[], uses, holder);
        Ok(())
    }

    pub(super) fn give_back(&mut self, value: Exp) -> Result<()> {
        let value = self.operand(value)?;
        let result = value_of(self.registers.result);
        self.deliver(result, value)?;
        self.emit(Role::Return, &[], &[result]);
        Ok(())
    }
}
