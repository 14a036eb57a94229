//! Which types fit which, and the errors when they do not.

use super::ast::{Name, TypeName};
use super::checker::Checker;
use super::wording::lacks;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::{Expression, Type};
use crate::base::source::Span;
use crate::semantic::*;

pub fn type_error(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Type, message).label(span, label)
}

impl<'a> Checker<'a> {
    /// Java's `String` exists only as the element of `main`'s parameter.
    pub fn resolve(&mut self, TypeName { base, dimensions }: TypeName<'a>) -> Type {
        let element = match base.text {
            "int" => INT,
            "boolean" => BOOLEAN,
            "void" => UNIT,
            "String" | "java.lang.String" if dimensions == 1 && !self.class_names.contains_key(base.text) => STRING,
            _ => self.class_named(base),
        };
        (0..dimensions).fold(element, |element, _| self.array_of(element))
    }

    pub fn class_named(&mut self, name: Name<'a>) -> Type {
        self.class_names.get(name.text).copied().unwrap_or_else(|| {
            self.undefined_class(name);
            UNKNOWN
        })
    }

    fn array_of(&mut self, element: Type) -> Type {
        if element == UNKNOWN {
            return UNKNOWN;
        }
        if !self.arrays.contains_key(&element) {
            let name = format!("{}[]", self.type_name(element));
            let array = self.program.types.push(TypeInfo { name, site: None, shape: Shape::Array(element) });
            self.arrays.insert(element, array);
        }
        self.arrays[&element]
    }

    pub fn element_of(&self, ty: Type) -> Option<Type> {
        if let Shape::Array(element) = self.program.types.get(ty)?.shape { Some(element) } else { None }
    }

    pub fn is_reference(&self, ty: Type) -> bool {
        ![INT, BOOLEAN, UNIT].contains(&ty)
    }

    pub fn fits(&self, found: Type, wanted: Type) -> bool {
        if found == wanted || found == UNKNOWN || wanted == UNKNOWN || found == NIL && self.is_reference(wanted) {
            return true;
        }
        let classes = self.classes.get(&found).zip(self.classes.get(&wanted));
        classes.is_some_and(|(found, wanted)| found.is_orphan || wanted.family.contains(&found.family.start))
    }

    /// Whether `found` fits `wanted` in Java, where an array fits the arrays of its elements' ancestors.
    pub fn fits_in_java(&self, found: Type, wanted: Type) -> bool {
        match self.element_of(found).zip(self.element_of(wanted)) {
            Some((found, wanted)) => self.fits_in_java(found, wanted),
            None => self.fits(found, wanted),
        }
    }

    /// The error for a type that does not fit. It names array covariance if that is all that is lacking.
    pub fn misfit(&self, found: Type, wanted: Type, error: Diagnostic) -> Diagnostic {
        if !self.fits_in_java(found, wanted) {
            return error;
        }
        let help = format!("{} does not fit {}", self.describe(found), self.describe(wanted));
        lacks(Kind::Type, "array covariance", error.labels[0].0).help(help)
    }

    /// Reports a value that does not fit. `what` says which part of the program it is.
    pub fn require(&mut self, value: Expression, wanted: Type, what: impl FnOnce(&Self) -> String) -> Expression {
        let found = self.type_of(value);
        if !self.fits(found, wanted) {
            let message = format!("{} must be {}", what(self), self.describe(wanted));
            let mut error = type_error(message, self.span_of(value), self.this_is(found));
            if self.classes.contains_key(&found) && self.fits(wanted, found) {
                error = error.help("an object fits the types of its ancestors, and not those of its descendants");
            }
            self.errors.push(self.misfit(found, wanted, error));
        }
        value
    }

    fn type_name(&self, ty: Type) -> &str {
        match ty {
            UNIT => "void",
            NIL => "null",
            STRING => "String",
            UNKNOWN => "?",
            _ => &self.program.types[ty].name,
        }
    }

    pub fn describe(&self, ty: Type) -> String {
        shown(self.type_name(ty))
    }

    pub fn this_is(&self, ty: Type) -> String {
        if ty == UNIT { "this has no value".to_owned() } else { format!("this is {}", self.describe(ty)) }
    }
}
