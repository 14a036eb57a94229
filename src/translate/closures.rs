//! Making closures and objects, and the variables that they carry.

use super::builder::Builder;
use super::homes::Home;
use crate::base::ids::{Function, Temp, Type, Variable};
use crate::ir::{Action, Exp, Place, Record, Ty};
use crate::semantic::Role;

impl Builder<'_, '_> {
    /// The temporary that has a carried variable, or its cell.
    pub fn carrier(&mut self, variable: Variable) -> Temp {
        match self.shared.homes.variables[variable] {
            Home::Boxed { leader, .. } => *self.boxes.entry(leader).or_insert_with(|| self.procedure.temp(Ty::Ref)),
            _ => self.variable_temp(variable),
        }
    }

    /// The carriers of what a function is given.
    pub fn carriers_for(&mut self, function: Function) -> Vec<Temp> {
        self.shared.homes.carried[function].clone().into_iter().map(|variable| self.carrier(variable)).collect()
    }

    /// A closure and a method fetch what they carry from their receiver, and an initialiser puts it there.
    pub fn exchange_carried(&mut self) {
        let (function, objects) = (self.procedure.function, &self.shared.objects);
        let (info, owner) = (&self.program.functions[function], objects.owners.get(&function));
        let Some(object) = owner.map(|&ty| &objects.of_type[ty]).or(objects.of_closure.get(&function)) else { return };
        let cells: Vec<_> = object.carried_cells().collect();
        let receiver = self.procedure.parameters.len() - info.parameters.len() - usize::from(owner.is_none());
        let base = Exp::Temp(self.procedure.parameters[receiver]);
        for (variable, cell) in cells {
            if info.role == Role::Plain {
                let carrier = self.carrier(variable);
                self.emit(Action::Store(Place { base, ..cell }, Exp::Temp(carrier)));
            } else if self.shared.homes.carried[function].binary_search(&variable).is_ok() {
                let (carrier, value) = (self.carrier(variable), self.load(Place { base, ..cell }));
                self.emit(Action::Move(carrier, value));
            }
        }
    }

    pub fn closure(&mut self, function: Function) -> Exp {
        let table = (self.table_cell(Exp::Const(0), true), Exp::Const(self.shared.methods.of_closure[&function]));
        let carriers = self.carriers_for(function).into_iter().map(Exp::Temp);
        let object = &self.shared.objects.of_closure[&function];
        let fields = [table].into_iter().chain(object.cells.iter().copied().zip(carriers)).collect();
        self.allocate(Record { header: object.header, size: object.size, fields })
    }

    pub fn new_object(&mut self, ty: Type) -> Exp {
        let (objects, table) = (&self.shared.objects.of_type, Exp::Const(self.shared.methods.of_class[&ty].start));
        let (header, size) = (objects[ty].header, objects[ty].size);
        let object = if size > self.shared.tables.max_inline_record() {
            let object = self.call_runtime("new_object", vec![Exp::Const(header), table]);
            // The runtime has stored it too. This store shows it to value numbering.
            self.emit(Action::Store(self.table_cell(object, false), table));
            object
        } else {
            let cells = self.program.lineage(ty).flat_map(|(owner, _)| &objects[owner].cells);
            let fields = [(self.table_cell(Exp::Const(0), false), table)].into_iter();
            let fields = fields.chain(cells.map(|&cell| (cell, Exp::Const(0)))).collect();
            self.allocate(Record { header, size, fields })
        };
        if let Some(initialiser) = self.program.class(ty).and_then(|class| class.initialiser) {
            self.call_with_context(initialiser, vec![object]);
        }
        object
    }

    pub fn allocate(&mut self, record: Record) -> Exp {
        let result = self.procedure.temp(Ty::Ref);
        self.emit(Action::New(result, record));
        Exp::Temp(result)
    }
}
