//! The IR as text.

use std::fmt::Write;

use super::{Action, Call, Callee, Exit, Exp, Name, Phi, Place, Procedure, Tables, Test, Tree};
use crate::base::ids::{Site, Temp, Variable};

/// Prints the parts of one procedure.
#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub tables: &'a Tables,
    pub procedure: &'a Procedure,
    pub variable_name: &'a dyn Fn(Variable) -> String,
}

impl Printer<'_> {
    pub fn temp(&self, temp: Temp) -> String {
        match self.procedure.temps[temp].variable {
            Some(variable) => format!("{}.{}", (self.variable_name)(variable), temp.index()),
            None => temp.to_string(),
        }
    }

    fn typed(&self, temp: Temp) -> String {
        format!("{}:{}", self.temp(temp), self.procedure.temps[temp].ty.name())
    }

    fn name(&self, name: Name) -> String {
        const SHOWN: usize = 24;
        match name {
            Name::String(literal) => {
                let bytes = &self.tables.strings[literal];
                let more = if bytes.len() > SHOWN { "..." } else { "" };
                format!("\"{}{more}\"", bytes[..bytes.len().min(SHOWN)].escape_ascii())
            }
            Name::ByteStrings => "byte_strings".into(),
            Name::Globals => "globals".into(),
            Name::Frame(frame) => format!("frame{}", frame.index()),
            Name::StackPointer => "stack_pointer".into(),
            Name::RootTables => "root_tables".into(),
            Name::OwnMap => "own_map".into(),
            Name::JumpTable(number) => format!("table{number}"),
            Name::MethodTables(offset) => format!("methods{offset:+}"),
        }
    }

    pub fn exp(&self, exp: Exp) -> String {
        match exp {
            Exp::Const(value) => value.to_string(),
            Exp::Name(name) => self.name(name),
            Exp::Temp(temp) => self.temp(temp),
            Exp::Tree(tree) => match self.procedure.trees[tree] {
                Tree::Binary(op, left, right) => self.test(Test::new(op, left, right)),
                Tree::Convert(conversion, operand) => format!("({} {})", conversion.name(), self.exp(operand)),
                Tree::Load(place) => self.place(place),
                Tree::Select(test, yes, no) => {
                    format!("(select {} {} {})", self.test(test), self.exp(yes), self.exp(no))
                }
                Tree::Inside(base, offset) => format!("(inside {} {})", self.exp(base), self.exp(offset)),
                Tree::Cast(operand) => format!("(cast {})", self.exp(operand)),
            },
        }
    }

    fn test(&self, test: Test) -> String {
        format!("({} {} {})", test.op.name(), self.exp(test.left), self.exp(test.right))
    }

    fn place(&self, place: Place) -> String {
        let index = place.index.map(|index| format!(" [{}]", self.exp(index))).unwrap_or_default();
        format!("(mem {} {}{index} {:+})", self.tables.classes[place.class].name, self.exp(place.base), place.offset)
    }

    fn call(&self, call: &Call) -> String {
        let name = match call.callee {
            Callee::Function(function) => &self.tables.signatures[function].name,
            Callee::Service(service) => service.label(),
        };
        let arguments: Vec<_> = call.arguments.iter().map(|&argument| self.exp(argument)).collect();
        format!("{name}({})", arguments.join(", "))
    }

    pub fn action(&self, action: &Action) -> String {
        match action {
            Action::Move(temp, value) => format!("{} ← {}", self.typed(*temp), self.exp(*value)),
            Action::Store(place, value) => format!("{} ← {}", self.place(*place), self.exp(*value)),
            Action::Call(Some(temp), call) => format!("{} ← call {}", self.typed(*temp), self.call(call)),
            Action::Call(None, call) => format!("call {}", self.call(call)),
            Action::New(temp, record) => {
                let field = |&(place, value): &(Place, Exp)| {
                    format!("{} = {}", self.tables.classes[place.class].name, self.exp(value))
                };
                format!(
                    "{} ← new {{{}}}",
                    self.typed(*temp),
                    record.fields.iter().map(field).collect::<Vec<_>>().join(", ")
                )
            }
            Action::Check(test, cause) => format!("check {} {}", cause.name(), self.test(*test)),
            Action::Assume(test) => format!("assume {}", self.test(*test)),
        }
    }

    pub fn exit(&self, exit: &Exit) -> String {
        match exit {
            Exit::Jump(target) => format!("jump {target}"),
            Exit::Branch(test, [yes, no]) => format!("branch {} {yes} {no}", self.test(*test)),
            Exit::Table(table) => {
                let entries: String = table.blocks().map(|block| format!(" {block}")).collect();
                format!("table {}{entries}", self.exp(table.index))
            }
            Exit::Return(Some(value)) => format!("return {}", self.exp(*value)),
            Exit::Return(None) => "return".into(),
            Exit::TailCall(call) => format!("tail call {}", self.call(call)),
            Exit::Unreachable => "unreachable".into(),
        }
    }

    fn phi(&self, phi: &Phi) -> String {
        let arguments: Vec<_> =
            phi.arguments.iter().map(|&(from, value)| format!("{from}: {}", self.exp(value))).collect();
        format!("{} ← phi({})", self.typed(phi.result), arguments.join(", "))
    }

    /// Each line of the procedure, with the source that it came from.
    pub fn lines(&self) -> Vec<(String, Option<Site>)> {
        let procedure = self.procedure;
        let parameters: Vec<_> = procedure.parameters.iter().map(|&temp| self.typed(temp)).collect();
        let mut title =
            format!("function {}({})", self.tables.signatures[procedure.function].name, parameters.join(", "));
        if let Some(ty) = procedure.result {
            let _ = write!(title, ": {}", ty.name());
        }
        let mut lines = vec![(title, Some(procedure.site))];
        for (id, block) in procedure.blocks.iter_enumerated() {
            lines.push((format!("{id}:{}", if block.rare { " rare" } else { "" }), None));
            lines.extend(block.phis.iter().map(|phi| (format!("    {}", self.phi(phi)), None)));
            lines.extend(block.body.iter().map(|stm| (format!("    {}", self.action(&stm.action)), Some(stm.site))));
            lines.push((format!("    {}", self.exit(&block.exit)), Some(block.exit_site)));
        }
        lines
    }

    pub fn text(&self) -> String {
        self.lines().into_iter().map(|(line, _)| line + "\n").collect()
    }
}
