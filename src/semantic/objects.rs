//! Using objects: `new`, members and `self`.

use super::checker::{Binding, Checker, INVALID, OpenMethod, Progress, Typed, UNKNOWN};
use super::hierarchy::Attribute;
use super::names::shown;
use super::program::*;
use super::types::type_error;
use crate::base::ids::{Expression, Function, Site, Type, Variable};
use crate::base::source::Span;
use crate::syntax::{Dialect, MAX_NESTING, Name, Node};

impl<'a> Checker<'a> {
    pub fn instance(&mut self, name: Name) -> Typed {
        let ty = self.type_named(name);
        if !self.hierarchy.contains(ty) {
            return self.wrong_shape(name, ty, "a class", "used to make an object");
        }
        (ExpressionKind::New, ty)
    }

    /// Whether a variable is the `self` of a method.
    pub fn is_self(&self, variable: Variable) -> bool {
        let owner = self.program.variables[variable].owner.map(|owner| &self.program.functions[owner]);
        owner.is_some_and(|owner| matches!(owner.role, Role::Method { .. }) && owner.parameters[0] == variable)
    }

    /// What a name would mean if methods did not bind `self`.
    pub fn outside_methods(&self, binding: Option<Binding>) -> Option<Binding> {
        match (binding, self.open_methods.last()) {
            (Some(Binding::Variable(variable)), Some(open)) if variable == open.object => open.hidden,
            _ => binding,
        }
    }

    /// The `self` that has the attribute which a bare name means, if it means one.
    pub fn implied_object(&self, name: Name) -> Option<Variable> {
        if self.open_methods.is_empty() || self.dialect != Dialect::Extended {
            return None;
        }
        let spelling = self.ast.spelling(name);
        let binding = self.values.get(spelling);
        // What a method declares is numbered after it, and what its class can see is numbered before it.
        let is_hidden = |&&OpenMethod { method, object, .. }: &&OpenMethod| match binding {
            Some(Binding::Variable(variable)) => variable >= object,
            Some(Binding::Function(function)) => function > method,
            None => false,
        };
        let has_it = |ty| self.hierarchy.attribute(ty, spelling).is_some();
        let may_have_it = |ty| has_it(ty) || binding.is_none() && self.hierarchy.is_incomplete(ty);
        let open = self.open_methods.iter().rev().take_while(|open| !is_hidden(open));
        open.map(|open| open.object).find(|&object| may_have_it(self.program.variables[object].ty))
    }

    pub fn attribute(&mut self, object: Expression, name: Name) -> Typed {
        let (class, spelling) = (self.type_of(object), self.ast.spelling(name));
        let Some(attribute) = self.hierarchy.attribute(class, spelling) else {
            match self.hierarchy.method(class, spelling) {
                Some(method) => {
                    let error =
                        type_error(format!("the method {} is not a value", shown(spelling)), name.0, "not called");
                    let error = self.point_at(error, Some(self.program.functions[method].site), "declared here");
                    self.errors.push(error.help("a call needs parentheses"));
                }
                None => self.no_member("attribute", class, name),
            }
            return INVALID;
        };
        if self.later_members.contains(&attribute.site) {
            return self.too_early("attribute", name, attribute.site);
        }
        let ty = self.attribute_type(attribute, name);
        (ExpressionKind::Field(object, self.owner(attribute).inherited + attribute.position), ty)
    }

    fn owner(&self, attribute: Attribute) -> &ClassShape {
        self.program.class(attribute.owner).expect("an attribute belongs to a class")
    }

    /// An attribute that names no type has that of its initial value, which may not have been checked yet.
    fn attribute_type(&mut self, attribute: Attribute, name: Name) -> Type {
        let known = |checker: &Self| checker.owner(attribute).fields[attribute.position].1;
        let reason = match self.attributes.get(&attribute.site) {
            _ if known(self) != UNKNOWN => return known(self),
            None | Some(Progress::Done(_)) => return UNKNOWN,
            Some(Progress::Waiting(_)) if self.depth <= MAX_NESTING => {
                self.check_attribute(attribute.site);
                return known(self);
            }
            Some(Progress::Waiting(_)) => "too many initial values wait for each other's types",
            Some(Progress::Started) => "its own initial value depends on this",
        };
        let message = format!("the type of the attribute {} is not known here", shown(self.ast.spelling(name)));
        let error = self.point_at(type_error(message, name.0, reason), Some(attribute.site), "declared here");
        self.errors.push(error.help("name its type: `var name: type := ...`"));
        UNKNOWN
    }

    /// `object.name(arguments)`, which calls a method, or else the function in a field.
    pub fn call_member(&mut self, object: Expression, name: Name, arguments: &[Node], span: Span) -> Typed {
        let (ty, spelling) = (self.type_of(object), self.ast.spelling(name));
        let is_object = self.hierarchy.contains(ty);
        let has_field = !is_object || self.hierarchy.attribute(ty, spelling).is_some();
        match self.hierarchy.method(ty, spelling) {
            Some(method) if self.can_be_used(method, spelling) => {
                let mut values = vec![object];
                values.extend(self.arguments(method, arguments, span));
                return (ExpressionKind::Invoke(method, values), self.program.functions[method].result);
            }
            Some(method) => drop(self.too_early("method", name, self.program.functions[method].site)),
            None if has_field && self.dialect == Dialect::Extended => {
                let (kind, ty) = self.field(object, name);
                let callee = self.add(kind, ty, Span { end: name.0.end, ..span });
                return self.apply(callee, arguments, span);
            }
            None if is_object => self.no_member("method", ty, name),
            None if ty != UNKNOWN => self.errors.push(self.error_at("only an object has methods", object)),
            None => {}
        }
        self.values_of(arguments);
        INVALID
    }

    /// An override that comes later can be called by way of the method that it overrides.
    fn can_be_used(&self, method: Function, name: &'a str) -> bool {
        let overridden =
            |&method: &Function| self.hierarchy.method(self.program.class(self.class_of(method))?.parent?, name);
        std::iter::successors(Some(method), overridden)
            .any(|method| !self.later_members.contains(&self.program.functions[method].site))
    }

    #[cold]
    fn too_early(&mut self, what: &str, name: Name, site: Site) -> Typed {
        let message = format!("the {what} {} is used before its declaration", shown(self.ast.spelling(name)));
        let error = self.point_at(type_error(message, name.0, "used here"), Some(site), "declared here");
        self.errors.push(error.help("a member may use only members that come before it, or in its own run of methods"));
        INVALID
    }

    #[cold]
    fn no_member(&mut self, what: &str, class: Type, name: Name) {
        if self.hierarchy.is_incomplete(class) {
            return;
        }
        let spelling = self.ast.spelling(name);
        let message = format!("{} has no {what} {}", self.describe(class), shown(spelling));
        let error = type_error(message, name.0, format!("unknown {what}"));
        let error = self.point_at(error, self.type_site(class), "the class is declared here");
        let hierarchy = &self.hierarchy;
        let is_member = |other| match what {
            "method" => hierarchy.method(class, other).is_some(),
            _ => hierarchy.attribute(class, other).is_some(),
        };
        self.errors.push(self.suggestions.offer(error, spelling, hierarchy.member_names(), is_member));
    }

    /// Why a name is undefined, if that has to do with classes.
    pub fn class_advice(&self, name: &'a str) -> Option<String> {
        self.root_class?;
        if name == "self" {
            let nested =
                if self.dialect == Dialect::Epita { ", and not in a function or class declared there" } else { "" };
            return Some(format!("`self` is visible only in the body of a method{nested}"));
        }
        let class = self.program.variables[self.open_methods.last()?.object].ty;
        let is_member = self.hierarchy.method(class, name).is_some() || self.hierarchy.attribute(class, name).is_some();
        is_member.then(|| format!("to use the member, write {}", shown(&format!("self.{name}"))))
    }
}
