//! Looking names up, and binding errors.

use super::ast::{Access, Name, Node, NodeKind};
use super::checker::{Checker, FieldInfo, INVALID, Typed};
use super::types::type_error;
use super::wording::lacks;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::{Expression, Type, Variable};
use crate::base::source::Span;
use crate::semantic::*;

/// The names from Java's library that programs most often use.
const LIBRARY: [&str; 16] = [
    "Boolean",
    "Character",
    "Class",
    "Double",
    "Error",
    "Exception",
    "Integer",
    "Long",
    "Math",
    "Object",
    "Runnable",
    "RuntimeException",
    "StringBuilder",
    "System",
    "Thread",
    "java",
];

pub fn binding_error(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Binding, message).label(span, label)
}

pub fn declared_twice(what: &str, name: Name, first: Span) -> Diagnostic {
    binding_error(format!("the {what} {} is declared twice", shown(name.text)), name.span, "declared again")
        .label(first, "first declared here")
}

fn from_library(name: Name) -> Option<Diagnostic> {
    if matches!(name.text, "String" | "java.lang.String") {
        return Some(lacks(Kind::Binding, "strings", name.span));
    }
    let error = || lacks(Kind::Binding, &format!("`{}` from Java's library", name.text), name.span);
    LIBRARY.contains(&name.text).then(|| error().help("it has only `System.out.println` and `System.out.print`"))
}

impl<'a> Checker<'a> {
    /// No local may hide another, or a parameter.
    pub fn bind(&mut self, what: &str, name: Name<'a>, variable: Option<Variable>) {
        if let Some((_, first)) = self.locals.get(name.text) {
            self.errors.push(declared_twice(what, name, first));
        }
        self.locals.bind(name.text, (variable, name.span));
    }

    /// The name that `node` is, if that means no variable and so may mean a class (section 6.5.2).
    pub fn as_class_name(&self, node: Node) -> Option<Name<'a>> {
        let NodeKind::Name(name) = *self.ast.kind(node) else { return None };
        let is_field = self.field_of(self.class, name).is_some_and(|it| self.inherits(self.class, it.owner, it.access));
        (!is_field && self.locals.get(name.text).is_none()).then_some(name)
    }

    /// The class of the program that `node` names, if it does.
    pub fn as_class(&self, node: Node) -> Option<Type> {
        self.class_names.get(self.as_class_name(node)?.text).copied()
    }

    fn field_of(&self, class: Type, name: Name) -> Option<FieldInfo> {
        self.fields.get(&self.classes.get(&class)?.family, name.text)
    }

    /// Whether the code being checked may use a member of `owner` as a member of `class`.
    fn inherits(&self, class: Type, owner: Type, access: Access) -> bool {
        access != Access::Private || owner == class && owner == self.class
    }

    pub fn check_access(&mut self, class: Type, name: Name, (owner, access, declared): (Type, Access, Span)) {
        if !self.inherits(class, owner, access) {
            let message = format!("{} is private to {}", shown(name.text), self.describe(owner));
            let label = if owner == self.class { "a subclass does not inherit it" } else { "used outside that class" };
            self.errors.push(binding_error(message, name.span, label).label(declared, "declared here"));
        }
    }

    /// `this`, where it is written or implied by the use of `what`.
    pub fn object(&mut self, what: impl FnOnce() -> String, span: Span) -> Typed {
        match self.this {
            Some(this) => (ExpressionKind::Variable(this), self.class),
            None => self.fail(binding_error(
                format!("{} cannot be used in a static method", what()),
                span,
                "there is no object here",
            )),
        }
    }

    pub fn variable(&mut self, node: Node, name: Name<'a>) -> Typed {
        if let Some((variable, _)) = self.locals.get(name.text) {
            let variable = variable.expect("a parameter that is mentioned has a variable");
            self.meanings.variables[node] = Some(variable);
            self.meanings.blank.extend(self.initialising.filter(|&local| local == variable));
            return (ExpressionKind::Variable(variable), self.program.variables[variable].ty);
        }
        if self.field_of(self.class, name).is_none() {
            self.undefined_variable(name);
            return INVALID;
        }
        let this = self.object(|| format!("the field {}", shown(name.text)), name.span);
        let this = self.add(this, name.span);
        self.field(this, name)
    }

    /// The type of `object` decides which field a name means, whatever its class turns out to be.
    pub fn field(&mut self, object: Expression, name: Name<'a>) -> Typed {
        let ty = self.type_of(object);
        if name.text == "length" && self.element_of(ty).is_some() {
            return (ExpressionKind::Length(object), INT);
        }
        if let Some(field) = self.field_of(ty, name) {
            self.check_access(ty, name, (field.owner, field.access, field.span));
            return (ExpressionKind::Field(object, field.position), field.ty);
        }
        if self.may_have_anything(ty) {
            return INVALID;
        }
        let message = format!("{} has no field {}", self.describe(ty), shown(name.text));
        let error = type_error(message, name.span, "unknown field");
        let error = match self.classes.get(&ty).map(|class| &class.family) {
            Some(family) if self.methods.get(family, name.text).is_some() => error.help("a call needs parentheses"),
            Some(family) => {
                let suitable = |other: &str| self.fields.get(family, other).is_some();
                self.suggestions.offer(error, name.text, self.fields.names(), suitable)
            }
            None if name.text == "length" => error.help("only an array has a length"),
            None => error.suggest(name.text, self.element_of(ty).map(|_| "length")),
        };
        self.fail(error)
    }

    pub fn may_have_anything(&self, ty: Type) -> bool {
        ty == UNKNOWN || self.classes.get(&ty).is_some_and(|class| class.is_orphan)
    }

    /// The error for an undefined name, the first time that a method uses it.
    fn undefined(&mut self, what: &'static str, name: Name<'a>) -> Option<Diagnostic> {
        let error = || binding_error(format!("undefined {what} {}", shown(name.text)), name.span, "not declared");
        self.undefined.insert((self.function, what, name.text)).then(error)
    }

    #[cold]
    pub fn undefined_class(&mut self, name: Name<'a>) {
        let Some(error) = self.undefined("class", name) else { return };
        let error = from_library(name).unwrap_or_else(|| match name.text {
            "bool" => error.help("did you mean `boolean`?"),
            _ => {
                let known = self.class_names.keys().copied().chain(["int", "boolean"]);
                self.suggestions.offer(error, name.text, known, |_| true)
            }
        });
        self.errors.push(error);
    }

    #[cold]
    fn undefined_variable(&mut self, name: Name<'a>) {
        let Some(error) = self.undefined("variable", name).filter(|_| !self.may_have_anything(self.class)) else {
            return;
        };
        let family = &self.classes[&self.class].family;
        let error = if self.class_names.contains_key(name.text) {
            error.help(format!("{} is a class; `new` makes an object of it", shown(name.text)))
        } else if self.methods.get(family, name.text).is_some() {
            error.help("a call needs parentheses")
        } else if let Some(error) = from_library(name) {
            error
        } else {
            let known = self.locals.names().chain(self.fields.names()).chain(["true", "false", "null", "this"]);
            let suitable = |other: &str| {
                self.locals.get(other).is_some()
                    || self.fields.get(family, other).is_some()
                    || matches!(other, "true" | "false" | "null" | "this")
            };
            self.suggestions.offer(error, name.text, known, suitable)
        };
        self.errors.push(error);
    }
}
