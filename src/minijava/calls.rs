//! Checking calls, and printing.

use super::ast::{Name, Node, NodeKind};
use super::checker::{Checker, INVALID, MethodInfo, Typed};
use super::names::binding_error;
use super::overrides::OBJECT_METHODS;
use super::types::type_error;
use super::wording::lacks;
use crate::base::diagnostic::Kind;
use crate::base::ids::{Expression, Type};
use crate::base::source::Span;
use crate::semantic::*;

/// What stands before the name of a method.
#[derive(Clone, Copy)]
enum Receiver {
    Nothing,
    Class,
    Object(Expression),
}

impl<'a> Checker<'a> {
    pub fn call(&mut self, receiver: Option<Node>, name: Name<'a>, arguments: &[Node], span: Span) -> Typed {
        let (class, receiver) = match receiver.map(|node| (node, self.as_class(node))) {
            None => (self.class, Receiver::Nothing),
            Some((_, Some(class))) => (class, Receiver::Class),
            Some((node, None)) if self.is_standard_output(node) => return self.print(name, arguments, span),
            Some((node, None)) => {
                let object = self.expression(node);
                (self.type_of(object), Receiver::Object(object))
            }
        };
        let method = self.method(class, name, receiver);
        let this =
            (matches!(receiver, Receiver::Nothing) && method.is_some_and(|it| !it.source.is_static)).then(|| {
                let this = self.object(|| format!("the instance method {}", shown(name.text)), name.span);
                self.add(this, name.span)
            });
        let mut arguments: Vec<_> = arguments.iter().map(|&argument| self.expression(argument)).collect();
        let Some(method) = method else { return INVALID };
        self.check_arguments(method, &arguments, name);
        let (function, result) = (method.function, self.program.functions[method.function].result);
        match (this.map_or(receiver, Receiver::Object), method.source.is_static) {
            // The object is evaluated, and may be null.
            (Receiver::Object(object), true) => {
                let call = self.add((ExpressionKind::Call(function, arguments), result), span);
                (ExpressionKind::Sequence(vec![object, call]), result)
            }
            (_, true) => (ExpressionKind::Call(function, arguments), result),
            (Receiver::Object(object), false) => {
                arguments.insert(0, object);
                (ExpressionKind::Invoke(function, arguments), result)
            }
            (_, false) => {
                let message = format!("the method {} is not static", shown(name.text));
                self.fail(binding_error(message, name.span, "it needs an object, not a class"))
            }
        }
    }

    fn method(&mut self, class: Type, name: Name<'a>, receiver: Receiver) -> Option<MethodInfo<'a>> {
        if self.overloaded.contains(name.text) {
            return None;
        }
        let method = self.classes.get(&class).and_then(|class| self.methods.get(&class.family, name.text));
        match method {
            Some(MethodInfo { owner, source, .. }) => {
                self.check_access(class, name, (owner, source.access, source.name.span));
            }
            None if self.may_have_anything(class) => {}
            None => self.unknown_method(class, name, receiver),
        }
        method
    }

    #[cold]
    fn unknown_method(&mut self, class: Type, name: Name, receiver: Receiver) {
        let error = match receiver {
            Receiver::Nothing => {
                binding_error(format!("undefined method {}", shown(name.text)), name.span, "not declared")
            }
            _ => {
                let message = format!("{} has no method {}", self.describe(class), shown(name.text));
                type_error(message, name.span, "unknown method")
            }
        };
        let error = match self.classes.get(&class).map(|class| &class.family) {
            _ if OBJECT_METHODS.contains(&name.text) && self.is_reference(class) && class != NIL => {
                lacks(Kind::Type, &format!("`{}` from Java's `Object`", name.text), name.span)
            }
            Some(family) if self.fields.get(family, name.text).is_some() => error.help("that is a field's name"),
            Some(family) => {
                let suitable = |other: &str| self.methods.get(family, other).is_some();
                self.suggestions.offer(error, name.text, self.methods.names(), suitable)
            }
            None if name.text == "length" && self.element_of(class).is_some() => error.help("write `.length` alone"),
            None => error.help("only an object has methods"),
        };
        self.errors.push(error);
    }

    fn check_arguments(&mut self, method: MethodInfo<'a>, arguments: &[Expression], name: Name) {
        let wanted = self.parameter_types(method);
        if wanted.len() != arguments.len() {
            let plural = if wanted.len() == 1 { "" } else { "s" };
            let message = format!("{} takes {} argument{plural}", shown(name.text), wanted.len());
            let error = type_error(message, name.span, format!("called with {}", arguments.len()));
            return self.errors.push(error.label(method.source.name.span, "declared here"));
        }
        for ((&argument, wanted), parameter) in arguments.iter().zip(wanted).zip(&method.source.parameters) {
            self.require(argument, wanted, |_| {
                format!("the argument {} of {}", shown(parameter.name.text), shown(name.text))
            });
        }
    }

    /// A variable or a class of the program that is called `System` hides the library's.
    fn is_standard_output(&self, node: Node) -> bool {
        matches!(*self.ast.kind(self.ast.without_parentheses(node)), NodeKind::Field(system, name)
            if name.text == "out"
                && self.as_class_name(system).is_some_and(|name| name.text == "System")
                && self.as_class(system).is_none())
    }

    fn print(&mut self, name: Name, arguments: &[Node], span: Span) -> Typed {
        let mut items: Vec<_> = arguments.iter().map(|&argument| self.printed(argument)).collect();
        match (name.text, arguments.len()) {
            ("print", 1) => {}
            ("println", 0 | 1) => {
                let line_break = self.text("\n", span);
                items.push(self.add((self.call_runtime("print", line_break), UNIT), span));
            }
            ("print" | "println", count) => {
                let message = format!("`System.out.{}` takes 1 argument", name.text);
                return self.fail(type_error(message, name.span, format!("called with {count}")));
            }
            _ => {
                let error = lacks(Kind::Type, &format!("method {} in `System.out`", shown(name.text)), name.span);
                return self.fail(error.help("it has only `println` and `print`"));
            }
        }
        (ExpressionKind::Sequence(items), UNIT)
    }

    /// A call that prints one value.
    fn printed(&mut self, node: Node) -> Expression {
        let span = self.ast.span(node);
        if let NodeKind::Character(code) = *self.ast.kind(self.ast.without_parentheses(node)) {
            let code = self.typed(code, INT, "the operand of `(char)`");
            return self.add((self.call_runtime("print_character", code), UNIT), span);
        }
        let value = self.expression(node);
        let call = match self.type_of(value) {
            INT | UNKNOWN => (self.call_runtime("printi", value), UNIT),
            BOOLEAN => {
                let word = ExpressionKind::If(value, self.text("true", span), Some(self.text("false", span)));
                let word = self.add((word, STRING), span);
                (self.call_runtime("print", word), UNIT)
            }
            ty @ (UNIT | NIL) => {
                self.fail(type_error("only an `int` or a `boolean` can be printed", span, self.this_is(ty)))
            }
            ty => self.fail(lacks(Kind::Type, "printing of objects or arrays", span).help(self.this_is(ty))),
        };
        self.add(call, span)
    }

    fn text(&mut self, text: &str, span: Span) -> Expression {
        self.add((ExpressionKind::String(text.into()), STRING), span)
    }
}
