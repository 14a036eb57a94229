//! Which types fit which, and the errors when they do not.

use super::checker::{Checker, UNKNOWN};
use super::names::shown;
use super::program::*;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::{Expression, Function, Site, Type};
use crate::base::source::Span;
use crate::syntax::TypeName;

/// Why an expression must have a type.
#[derive(Clone, Copy)]
pub enum Demand {
    /// The language says so, of the part named.
    Of(&'static str),
    Operand(&'static str),
    Argument(Function, usize),
    /// An argument of a function value.
    Applied(Expression, usize),
    /// The declaration of a variable or of a function's result names the type.
    Annotation(&'static str, TypeName),
    Procedure(Function),
    Assignment(Expression),
    /// A field of a new record, or the elements of a new array.
    Part(&'static str, Type),
}

pub fn type_error(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Type, message).label(span, label)
}

impl Checker<'_> {
    pub fn shape(&self, ty: Type) -> &Shape {
        self.program.types.get(ty).map_or(&Shape::Builtin, |info| &info.shape)
    }

    pub fn type_site(&self, ty: Type) -> Option<Site> {
        self.program.types.get(ty)?.site
    }

    pub fn fits(&self, found: Type, wanted: Type) -> bool {
        found == wanted
            || found == UNKNOWN
            || wanted == UNKNOWN
            || (found == NIL && matches!(self.shape(wanted), Shape::Record(_) | Shape::Class(_)))
            || (found == INT && wanted == WORD)
            || self.hierarchy.descends(found, wanted)
    }

    /// The type that both fit.
    pub fn common_type(&self, a: Type, b: Type) -> Option<Type> {
        match (a, b) {
            (UNKNOWN, _) | (_, UNKNOWN) => Some(UNKNOWN),
            _ if self.fits(a, b) => Some(b),
            _ => self.fits(b, a).then_some(a),
        }
    }

    /// The type of a choice between the two.
    pub fn meet(&self, a: Type, b: Type) -> Option<Type> {
        self.common_type(a, b).or_else(|| self.hierarchy.nearest_common_ancestor(a, b))
    }

    /// `value` as a `wanted`, which it fits.
    pub fn convert(&mut self, value: Expression, wanted: Type) -> Expression {
        if wanted == WORD && self.type_of(value) == INT {
            return self.add(ExpressionKind::Extend(value), WORD, self.span_of(value));
        }
        value
    }

    pub fn require(&mut self, value: Expression, wanted: Type, demand: Demand) -> Expression {
        if !self.fits(self.type_of(value), wanted) {
            self.mismatch(value, wanted, demand);
        }
        self.convert(value, wanted)
    }

    pub fn describe(&self, ty: Type) -> String {
        match self.program.types.get(ty) {
            Some(_) if ty == UNIT => "no value".to_owned(),
            Some(info) => shown(&info.name),
            None => "an unknown type".to_owned(),
        }
    }

    /// The part of `value` that gives it its type: the last item of a sequence or `let`.
    fn origin(&self, mut value: Expression) -> Expression {
        while let ExpressionKind::Sequence(items) = &self.program.expressions[value].kind
            && let Some(&last) = items.last()
            && !matches!(self.program.expressions[last].kind, ExpressionKind::Declare(..))
        {
            value = last;
        }
        value
    }

    /// A label that gives the type of `value`.
    pub fn typed_label(&self, value: Expression) -> (Span, String) {
        let text = match self.type_of(value) {
            UNIT => "this has no value".to_owned(),
            NIL => "this is `nil`".to_owned(),
            ty => format!("this has type {}", self.describe(ty)),
        };
        (self.span_of(self.origin(value)), text)
    }

    /// An error at `value` that gives its type.
    pub fn error_at(&self, message: impl Into<String>, value: Expression) -> Diagnostic {
        let (span, label) = self.typed_label(value);
        type_error(message, span, label)
    }

    /// Reports that two values should have had one type.
    #[cold]
    pub fn disagreement(&mut self, message: &str, first: Expression, second: Expression) {
        let (span, label) = self.typed_label(first);
        let error = self.error_at(message, second).label(span, label);
        self.errors.push(self.explain(error, second, self.type_of(first)));
    }

    #[cold]
    fn mismatch(&mut self, value: Expression, wanted: Type, demand: Demand) {
        let must = match wanted {
            UNIT => "must have no value".to_owned(),
            _ => format!("must have type {}", self.describe(wanted)),
        };
        let error = |what: &str| self.error_at(format!("{what} {must}"), value);
        let error = match demand {
            Demand::Of(what) => error(what),
            Demand::Operand(symbol) => error(&format!("an operand of `{symbol}`")),
            Demand::Argument(function, position) => {
                let site = self.program.variables[self.listed_parameters(function)[position]].site;
                let function = &self.program.functions[function];
                let error = error(&format!("argument {} of {}", position + 1, shown(&function.name)));
                self.point_at(error, Some(site), "the parameter is declared here")
            }
            Demand::Applied(callee, position) => {
                let (span, label) = self.typed_label(callee);
                error(&format!("argument {}", position + 1)).label(span, label)
            }
            Demand::Annotation(what, ty) => error(what).label(self.ast.span_of(ty), "because of this"),
            Demand::Procedure(function) => {
                let function = &self.program.functions[function];
                let name =
                    if function.role == Role::Closure { "this function".to_owned() } else { shown(&function.name) };
                let error = error(&format!("the body of {name}"));
                self.point_at(error, Some(function.site), "this is declared with no result type")
            }
            Demand::Assignment(place) => {
                let (span, label) = self.typed_label(place);
                error("the assigned value").label(span, label)
            }
            Demand::Part(what, whole) => self.point_at(error(what), self.type_site(whole), "the type is declared here"),
        };
        self.errors.push(self.explain(error, value, wanted));
    }

    /// Adds the likely cause of `value` not being a `wanted`.
    fn explain(&self, error: Diagnostic, value: Expression, wanted: Type) -> Diagnostic {
        let found = self.type_of(value);
        match self.program.expressions[self.origin(value)].kind {
            ExpressionKind::Binary(Operator::Equal, ..) if wanted == UNIT => error.help("`=` compares; `:=` assigns"),
            ExpressionKind::Assign(..) if wanted == INT => error.help("`:=` assigns; `=` compares"),
            ExpressionKind::If(_, _, None) => error.help("an `if` without `else` has no value"),
            _ if found == NIL && !matches!(wanted, UNIT | NIL) => {
                let kinds = if self.root_class.is_some() { "record and class" } else { "record" };
                error.help(format!("`nil` fits only {kinds} types"))
            }
            _ if found != wanted && self.hierarchy.descends(wanted, found) => {
                error.help("an object fits only its own class and that class's ancestors; there is no downcast")
            }
            _ if matches!(*self.shape(found), Shape::Function(_, result) if result == wanted) => {
                error.help("a call needs parentheses")
            }
            _ if found != wanted && self.describe(found) == self.describe(wanted) => {
                let kinds = if self.root_class.is_some() { "record, array or class" } else { "record or array" };
                let error = self.point_at(error, self.type_site(wanted), "the expected type");
                self.point_at(error, self.type_site(found), "the type that was found")
                    .help(format!("each {kinds} declaration makes a new type, even with the same name"))
            }
            _ => error,
        }
    }
}
