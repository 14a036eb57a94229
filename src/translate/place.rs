//! Variables, fields and elements.

use super::builder::{Builder, NOTHING};
use super::homes::{Home, Length};
use crate::base::diagnostic::Diagnostic;
use crate::base::ids::{Expression, Function, Variable};
use crate::ir::{Action, Cause, Cell, Exp, FrameId, LENGTH, Name, Op, Place, Test, Ty, layout};
use crate::semantic::ExpressionKind as Kind;

pub fn length_of(object: Exp) -> Place {
    Place::new(LENGTH, Cell::Value(Ty::Int), object, layout::LENGTH_OFFSET)
}

const OWN_FRAME: Exp = Exp::Name(Name::Frame(FrameId::from_raw_unchecked(0)));

impl Builder<'_, '_> {
    /// In the textbook translation, puts the static link where nested functions can follow it.
    pub fn save_static_link(&mut self) {
        if let Some(&link) = self.procedure.parameters.first()
            && self.shared.homes.has_static_links
            && !self.procedure.frames.is_empty()
        {
            self.emit(Action::Store(self.link_place(OWN_FRAME), Exp::Temp(link)));
        }
    }

    /// The address of the frame record of `owner`, which is this function or one around it.
    pub fn frame_of(&mut self, owner: Function) -> Exp {
        let function = self.procedure.function;
        if owner == function {
            return if self.procedure.frames.is_empty() { NOTHING } else { OWN_FRAME };
        }
        if let Some(&link) = self.links.get(&owner) {
            return Exp::Temp(link);
        }
        let functions = &self.program.functions;
        let Some(mut reached) = functions[function].parent.filter(|_| self.shared.homes.has_static_links) else {
            let (name, owner) = (&functions[function].name, &functions[owner].name);
            return self
                .unsound(format!("`{name}` needs the frame of `{owner}`, but `needs_frame_of` does not say so"));
        };
        let mut frame = Exp::Temp(self.links[&reached]);
        while reached != owner {
            frame = self.load(self.link_place(frame));
            reached = functions[reached].parent.expect("the owner encloses the function");
        }
        frame
    }

    fn unsound(&mut self, what: String) -> Exp {
        let error = Diagnostic::failure(format!("the rules are unsound: {what}"));
        let advice = "a copy of `escapes.dl` from before closures and methods serves for them only when optimising";
        let error = if self.optimising() || self.shared.homes.has_static_links { error } else { error.help(advice) };
        self.failure.get_or_insert(error.label(self.program.sites[self.site], "needed here"));
        NOTHING
    }

    /// The variable's cell, if it lives in memory.
    fn variable_place(&mut self, variable: Variable) -> Option<Place> {
        let info = &self.program.variables[variable];
        match self.shared.homes.variables[variable] {
            Home::Global(global) => Some(self.shared.tables.global(global)),
            Home::Frame(class, offset) => {
                let frame = self.frame_of(info.owner?);
                Some(Place::new(class, self.shared.tables.classes[class].cell, frame, offset))
            }
            Home::Boxed { cell, .. } => Some(Place { base: Exp::Temp(self.carrier(variable)), ..cell }),
            Home::Temporary if info.owner != Some(self.procedure.function) => {
                let user = &self.program.functions[self.procedure.function].name;
                self.unsound(format!(
                    "`{user}` uses `{}` of another function, but `escapes` does not hold for it",
                    info.name
                ));
                None
            }
            Home::Temporary | Home::Copied | Home::Constant(_) => None,
        }
    }

    pub fn read(&mut self, variable: Variable) -> Exp {
        match (self.shared.homes.variables[variable], self.variable_place(variable)) {
            (Home::Constant(value), _) => Exp::Const(value),
            (_, Some(place)) => self.load(place),
            (_, None) => Exp::Temp(self.variable_temp(variable)),
        }
    }

    /// Gives a variable its first value. One that leads a record makes a new one.
    pub fn declare(&mut self, variable: Variable, value: Exp) {
        let Some(mut record) = self.shared.homes.records.get(&variable).cloned() else {
            return self.assign(variable, value);
        };
        record.fields[0].1 = self.leaf(value, record.fields[0].0.cell.ty());
        let carrier = self.carrier(variable);
        self.emit(Action::New(carrier, record));
    }

    pub fn assign(&mut self, variable: Variable, value: Exp) {
        match (self.shared.homes.variables[variable], self.variable_place(variable)) {
            (Home::Constant(_), _) => {}
            (_, Some(place)) => self.emit(Action::Store(place, value)),
            (_, None) => {
                let temp = self.variable_temp(variable);
                if value != Exp::Temp(temp) {
                    self.emit(Action::Move(temp, value));
                }
            }
        }
    }

    pub fn read_cell(&mut self, expression: Expression) -> Exp {
        let (place, _) = self.cell(expression, None);
        self.load(place)
    }

    pub fn assignment(&mut self, target: Expression, value: Expression) {
        if let Kind::Variable(variable) = *self.kind(target) {
            let value = self.value(value);
            self.assign(variable, value);
        } else if let (place, Some(value)) = self.cell(target, Some(value)) {
            self.emit(Action::Store(place, value));
        }
    }

    /// Evaluates the parts of a field or element and then `stored`, and only then checks the access.
    fn cell(&mut self, expression: Expression, stored: Option<Expression>) -> (Place, Option<Exp>) {
        let (object, field, index) = match *self.kind(expression) {
            Kind::Field(record, field) => (record, field, None),
            Kind::Index(array, index) => (array, 0, Some(index)),
            _ => unreachable!("a cell is a field or an element"),
        };
        let parts: Vec<_> = [Some(object), index, stored].into_iter().flatten().collect();
        let values = self.values(&parts);
        let base = self.leaf(values[0], Ty::Ref);
        let index = index.map(|_| self.leaf(values[1], Ty::Int));
        match index {
            Some(index) => {
                let length = self.array_length(object, base);
                self.check(Test::new(Op::Ltu, index, length), Cause::Bounds);
            }
            None => self.check_not_nil(base, object),
        }
        let (owner, field) = self.program.field_owner(self.program.expressions[object].ty, field);
        let cell = self.shared.objects.of_type[owner].cells[field];
        (Place { base, index, ..cell }, stored.map(|_| values[parts.len() - 1]))
    }

    /// `base` is the value of `object`. The object of a method or an initialiser is never nil.
    pub fn check_not_nil(&mut self, base: Exp, object: Expression) {
        let (function, info) = (self.procedure.function, &self.program.functions[self.procedure.function]);
        let is_first = matches!(self.kind(object), Kind::Variable(it) if info.parameters.first() == Some(it));
        if !(is_first && self.shared.objects.owners.contains_key(&function)) {
            self.check(Test::new(Op::Ne.on_words(self.word()), base, Exp::Const(0)), Cause::Nil);
        }
    }

    pub fn array_length(&mut self, array: Expression, base: Exp) -> Exp {
        let known = if let Kind::Variable(variable) = self.kind(array) {
            self.shared.homes.lengths.get(variable)
        } else {
            None
        };
        let at_hand = |length: Variable| match self.shared.homes.variables[length] {
            Home::Global(_) => true,
            Home::Temporary => self.program.variables[length].owner == Some(self.procedure.function),
            // A recursive call writes the class, so the check could not leave a loop when its access does.
            Home::Frame(..) | Home::Constant(_) | Home::Copied | Home::Boxed { .. } => false,
        };
        match known.copied() {
            Some(Length::Constant(length)) => Exp::Const(length),
            Some(Length::Variable(length)) if at_hand(length) => self.read(length),
            _ => {
                if self.program.nullable_arrays {
                    self.check_not_nil(base, array);
                }
                self.load(length_of(base))
            }
        }
    }
}
