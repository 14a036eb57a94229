//! Declaring a group of classes: their parents, then their members, and last the initial values and bodies.

use rustc_hash::FxHashMap;

use super::checker::{Binding, Checker, OpenMethod, Progress, UNKNOWN, Unchecked};
use super::hierarchy::Attribute;
use super::names::shown;
use super::program::*;
use super::types::type_error;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::{Function, Site, Type, Variable};
use crate::syntax::{Class, Dialect, FunctionDeclaration, Member, Name, VariableDeclaration};

/// A member that has been added to its class.
#[derive(Clone, Copy)]
enum Added<'a> {
    Attribute(Site),
    Method(Function, &'a FunctionDeclaration),
}

impl<'a> Checker<'a> {
    pub fn declare_root_class(&mut self) {
        let shape = Shape::Class(ClassShape::default());
        let root = self.program.types.push(TypeInfo { name: "Object".to_owned(), site: None, shape });
        self.types.bind("Object", root);
        self.hierarchy.add(root, None);
        self.root_class = Some(root);
    }

    pub fn declare_classes(&mut self, group: &[(Type, &'a Class)]) {
        // A class on the chain of parents that is being followed maps to `None`.
        let mut unplaced: FxHashMap<_, _> = group.iter().map(|&(ty, class)| (ty, Some(class))).collect();
        let mut members = FxHashMap::default();
        for &(first, _) in group {
            let (mut chain, mut next) = (Vec::new(), Some(first));
            while let Some(ty) = next
                && let Some(class) = unplaced.get_mut(&ty).and_then(Option::take)
            {
                next = self.parent(ty, class, |parent| matches!(unplaced.get(&parent), Some(None)));
                chain.push((ty, class, next));
            }
            for (ty, class, parent) in chain.into_iter().rev() {
                unplaced.remove(&ty);
                members.insert(ty, self.add_class(ty, class, parent));
            }
        }
        let in_order = || group.iter().flat_map(|(ty, _)| &members[ty]).copied();
        if self.dialect == Dialect::Epita {
            let sites: Vec<_> = in_order().map(|member| self.member_site(member)).collect();
            self.later_members.extend(sites);
            group.iter().for_each(|(ty, _)| self.check_in_order(&members[ty]));
        } else {
            in_order()
                .filter(|member| matches!(member, Added::Attribute(_)))
                .for_each(|member| self.check_member(member));
            in_order()
                .filter(|member| matches!(member, Added::Method(..)))
                .for_each(|member| self.check_member(member));
        }
        group.iter().for_each(|(ty, _)| self.finish_initialiser(*ty, &members[ty]));
    }

    /// Gives `None` after an error.
    fn parent(&mut self, ty: Type, class: &Class, is_below: impl Fn(Type) -> bool) -> Option<Type> {
        let Some(name) = class.parent else { return self.root_class };
        let parent = self.type_named(name);
        if self.program.class(parent).is_none() {
            self.wrong_shape(name, parent, "a class", "extended here");
            return None;
        }
        if is_below(parent) {
            let message = format!("the class {} is its own ancestor", self.describe(ty));
            self.errors.push(type_error(message, name.0, "this leads back to it"));
            return None;
        }
        Some(parent)
    }

    fn class_mut(&mut self, ty: Type) -> &mut ClassShape {
        let Shape::Class(class) = &mut self.program.types[ty].shape else { unreachable!("the type is a class") };
        class
    }

    fn add_class(&mut self, ty: Type, class: &'a Class, known_parent: Option<Type>) -> Vec<Added<'a>> {
        let parent = known_parent.or(self.root_class);
        self.hierarchy.add(ty, parent);
        if known_parent.is_none() {
            self.hierarchy.mark_incomplete(ty);
        }
        let above = parent.and_then(|parent| self.program.class(parent));
        let inherited = above.map_or(0, |above| above.inherited + above.fields.len());
        let has_members = !class.members.is_empty() || above.is_some_and(|above| above.initialiser.is_some());
        let initialiser = has_members.then(|| self.initialiser_header(ty));
        *self.class_mut(ty) = ClassShape { parent, inherited, initialiser, ..ClassShape::default() };
        let add = |member: &'a Member| match member {
            Member::Attribute(declaration) => Added::Attribute(self.add_attribute(ty, declaration)),
            Member::Method(declaration) => Added::Method(self.add_method(ty, declaration), declaration),
        };
        class.members.iter().map(add).collect()
    }

    /// The parameter `self` of the next function to be added.
    fn object_parameter(&mut self, ty: Type, site: Site) -> Variable {
        let (name, owner) = ("self".to_owned(), Some(self.program.functions.next_idx()));
        self.program.variables.push(VariableInfo { name, site, ty, kind: VariableKind::Parameter, owner })
    }

    fn initialiser_header(&mut self, ty: Type) -> Function {
        let site = self.type_site(ty).expect("only `Object` has no declaration");
        let site = self.site(self.program.sites[site]);
        let parameters = vec![self.object_parameter(ty, site)];
        self.program.functions.push(FunctionInfo {
            name: self.member_name(ty, "new"),
            site,
            parent: self.function,
            parameters,
            result: UNIT,
            body: None,
            in_runtime: false,
            role: Role::Plain,
        })
    }

    /// Every member's name holds its class's, so a very long one is cut.
    fn member_name(&self, ty: Type, member: &str) -> String {
        format!("{:.200}.{member}", self.program.types[ty].name)
    }

    fn add_attribute(&mut self, owner: Type, declaration: &'a VariableDeclaration) -> Site {
        let (name, site) = (self.ast.spelling(declaration.name), self.site(declaration.name.0));
        let ty = declaration.annotation.map_or(UNKNOWN, |annotation| self.resolve(annotation));
        let fields = &mut self.class_mut(owner).fields;
        let attribute = Attribute { owner, position: fields.len(), site };
        fields.push((name.to_owned(), ty));
        match self.hierarchy.attribute(owner, name) {
            None => self.hierarchy.add_attribute(name, attribute),
            Some(first) if first.owner == owner => self.repeated("attribute", declaration.name, first.site),
            Some(first) => {
                let message = format!("the attribute {} is inherited from {}", shown(name), self.describe(first.owner));
                let error = Diagnostic::new(Kind::Binding, message).label(declaration.name.0, "declared again");
                let error = self.point_at(error, Some(first.site), "first declared here");
                self.errors.push(error.help("only methods can be overridden"));
            }
        }
        let (declared, marks, open_methods) = ((self.ast, declaration), self.enter(), self.open_methods.len());
        self.attributes.insert(site, Progress::Waiting(Unchecked { attribute, declared, marks, open_methods }));
        site
    }

    fn add_method(&mut self, owner: Type, declaration: &FunctionDeclaration) -> Function {
        let (name, site) = (self.ast.spelling(declaration.name), self.site(declaration.name.0));
        let earlier = self.hierarchy.method(owner, name);
        let own_selector = Role::Method { selector: self.program.functions.next_idx() };
        let role = earlier.map_or(own_selector, |earlier| self.program.functions[earlier].role);
        let object = self.object_parameter(owner, site);
        let method = self.function_header(declaration, role);
        self.program.functions[method].name = self.member_name(owner, name);
        self.program.functions[method].parameters.insert(0, object);
        match earlier {
            Some(first) if self.class_of(first) == owner => {
                self.repeated("method", declaration.name, self.program.functions[first].site);
                return method;
            }
            Some(overridden) => self.require_same_signature(method, overridden),
            None => {}
        }
        self.hierarchy.add_method(owner, name, method);
        self.class_mut(owner).methods.push(method);
        method
    }

    pub fn class_of(&self, method: Function) -> Type {
        self.program.variables[self.program.functions[method].parameters[0]].ty
    }

    #[cold]
    fn repeated(&mut self, what: &str, name: Name, first: Site) {
        let message = format!("the {what} {} is declared twice in one class", shown(self.ast.spelling(name)));
        let error = Diagnostic::new(Kind::Binding, message).label(name.0, "declared again");
        self.errors.push(self.point_at(error, Some(first), "first declared here"));
    }

    fn require_same_signature(&mut self, method: Function, overridden: Function) {
        let signatures = [method, overridden].map(|method| self.signature(method));
        let is_known = |(parameters, result): &(Vec<Type>, Type)| *result != UNKNOWN && !parameters.contains(&UNKNOWN);
        if signatures[0] == signatures[1] || !signatures.iter().all(is_known) {
            return;
        }
        let [own, other] = signatures.map(|signature| format!("this is {}", shown(&self.spell_signature(&signature))));
        let [method, overridden] = [method, overridden].map(|method| &self.program.functions[method]);
        let message = format!(
            "{} must have the signature of {}, which it overrides",
            shown(&method.name),
            shown(&overridden.name)
        );
        let error = type_error(message, self.program.sites[method.site], own);
        self.errors.push(self.point_at(error, Some(overridden.site), &other));
    }

    fn member_site(&self, member: Added) -> Site {
        match member {
            Added::Attribute(site) => site,
            Added::Method(method, _) => self.program.functions[method].site,
        }
    }

    /// In `epita`, an attribute can be used after its declaration, and a method from the start of its run.
    fn check_in_order(&mut self, members: &[Added<'a>]) {
        for run in members.chunk_by(|a, b| matches!((a, b), (Added::Method(..), Added::Method(..)))) {
            if let [attribute @ Added::Attribute(site)] = *run {
                self.check_member(attribute);
                self.later_members.remove(&site);
                continue;
            }
            for &method in run {
                self.later_members.remove(&self.member_site(method));
            }
            run.iter().for_each(|&method| self.check_member(method));
        }
    }

    fn check_member(&mut self, member: Added<'a>) {
        match member {
            Added::Attribute(site) => self.check_attribute(site),
            Added::Method(method, declaration) => {
                let object = self.program.functions[method].parameters[0];
                let (hidden, mark) = (self.outside_methods(self.values.get("self")), self.values.enter());
                self.values.bind("self", Binding::Variable(object));
                self.open_methods.push(OpenMethod { method, object, hidden });
                self.function_body(declaration, method);
                self.open_methods.pop();
                self.values.leave(mark);
            }
        }
    }

    /// Checks an initial value, unless that has begun. Another initial value that needs the attribute's type may ask
    /// for this from any depth, so it returns to the scope of the class for the while.
    pub fn check_attribute(&mut self, site: Site) {
        let Progress::Waiting(Unchecked { attribute, declared, marks, open_methods }) = self.attributes[&site] else {
            return;
        };
        self.attributes.insert(site, Progress::Started);
        let ast = std::mem::replace(&mut self.ast, declared.0);
        let types = self.types.suspend(marks.types);
        let values = self.values.suspend(marks.values);
        let inner_methods = self.open_methods.split_off(open_methods);

        let Attribute { owner, position, .. } = attribute;
        let class = self.class_mut(owner);
        let (declaration, field) = (declared.1, class.inherited + position);
        let annotated = declaration.annotation.map(|_| class.fields[position].1);
        let initialiser = class.initialiser.expect("a class with members has an initialiser");
        let assignment = self.within(initialiser, |checker| {
            let value = checker.expression(declaration.value);
            let (value, ty) = checker.initial_value(declaration, annotated, value);
            checker.class_mut(owner).fields[position].1 = ty;
            let span = declaration.name.0;
            let object = checker.read(checker.program.functions[initialiser].parameters[0], span);
            let place = checker.add(ExpressionKind::Field(object, field), ty, span);
            checker.add(ExpressionKind::Assign(place, value), UNIT, span)
        });
        self.attributes.insert(site, Progress::Done(assignment));

        self.open_methods.extend(inner_methods);
        self.values.resume(values);
        self.types.resume(types);
        self.ast = ast;
    }

    fn finish_initialiser(&mut self, ty: Type, members: &[Added]) {
        let ClassShape { parent, initialiser: Some(initialiser), .. } = *self.class_mut(ty) else { return };
        let inherited = parent.and_then(|parent| self.program.class(parent)?.initialiser);
        let FunctionInfo { site, ref parameters, .. } = self.program.functions[initialiser];
        let (span, object) = (self.program.sites[site], parameters[0]);
        let body = self.within(initialiser, |checker| {
            let mut items = Vec::from_iter(inherited.map(|inherited| {
                let arguments = vec![checker.read(object, span)];
                checker.add(ExpressionKind::Call(inherited, arguments), UNIT, span)
            }));
            for member in members {
                if let Added::Attribute(site) = member
                    && let Some(Progress::Done(assignment)) = checker.attributes.remove(site)
                {
                    items.push(assignment);
                }
            }
            checker.add(ExpressionKind::Sequence(items), UNIT, span)
        });
        self.program.functions[initialiser].body = Some(body);
    }
}
