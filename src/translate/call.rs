//! Calls of the program's functions and of the library.

use super::builder::{Builder, NOTHING};
use super::homes::value_type;
use super::place::length_of;
use crate::base::diagnostic::Diagnostic;
use crate::base::ids::{Expression, Function};
use crate::ir::{Action, Call, Callee, Cause, Exp, Op, Test, Ty};
use crate::semantic::Role;

impl Builder<'_, '_> {
    pub fn call_expression(&mut self, callee: Function, arguments: &[Expression]) -> Exp {
        let info = &self.program.functions[callee];
        if info.in_runtime
            && let Some(value) = self.short_string_call(callee, arguments)
        {
            return value;
        }
        let mut values = self.values(arguments);
        if info.body.is_none() && !info.in_runtime {
            let error = Diagnostic::failure(format!("the library has no function `{}`", info.name));
            let error = error.label(self.program.sites[self.site], "called here");
            self.failure.get_or_insert(error.label(self.program.sites[info.site], "declared as a primitive"));
            return NOTHING;
        } else if info.body.is_none() {
            return self.primitive(callee, &values);
        }
        if info.in_runtime {
            self.check_library_arguments(&info.name, &mut values, arguments);
        }
        self.call_with_context(callee, values)
    }

    /// Calls a function with the frames and the variables that it needs, and then `values`.
    pub fn call_with_context(&mut self, callee: Function, values: Vec<Exp>) -> Exp {
        let owners = self.shared.homes.links[callee].clone();
        // A closure or a method has no frame but its own. A copy of `escapes.dl` from before them still asks for others,
        // for variables that have moved to the heap.
        let function = self.procedure.function;
        let is_detached = self.program.functions[function].role != Role::Plain;
        let link = |owner| if is_detached && owner != function { NOTHING } else { self.frame_of(owner) };
        let links: Vec<_> = owners.into_iter().map(link).collect();
        let carried = self.carriers_for(callee).into_iter().map(Exp::Temp).collect();
        let result = value_type(self.program.functions[callee].result);
        self.call(Callee::Function(callee), [links, carried, values].concat(), result)
    }

    /// These checks stand at the call, so that they report the caller's position.
    fn check_library_arguments(&mut self, name: &str, values: &mut [Exp], arguments: &[Expression]) {
        if !matches!(name, "chr" | "substring") {
            return;
        }
        values.iter_mut().zip(arguments).for_each(|(value, &argument)| *value = self.operand(*value, argument));
        match *values {
            [byte] => self.check_byte(byte),
            [string, first, count] => {
                let length = self.load(length_of(string));
                let length = self.leaf(length, Ty::Int);
                self.check(Test::new(Op::Leu, first, length), Cause::Substring);
                let rest = self.binary(Op::Sub, length, first, Ty::Int);
                self.check(Test::new(Op::Leu, count, rest), Cause::Substring);
            }
            _ => unreachable!("the checker counted the arguments"),
        }
    }

    pub fn check_byte(&mut self, byte: Exp) {
        self.check(Test::new(Op::Ltu, byte, Exp::Const(256)), Cause::Chr);
    }

    pub fn call_runtime(&mut self, name: &str, arguments: Vec<Exp>) -> Exp {
        let callee = self.shared.runtime(name);
        self.call(Callee::Function(callee), arguments, value_type(self.program.functions[callee].result))
    }

    pub fn call(&mut self, callee: Callee, arguments: Vec<Exp>, result: Option<Ty>) -> Exp {
        let result = result.map(|ty| self.procedure.temp(ty));
        self.emit(Action::Call(result, Call { callee, arguments }));
        result.map_or(NOTHING, Exp::Temp)
    }
}
