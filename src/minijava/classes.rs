//! Declaring the classes and their fields.

use std::collections::hash_map::Entry;

use super::ast::Class;
use super::checker::{Checker, ClassInfo, FieldInfo, MethodInfo};
use super::hierarchy;
use super::names::declared_twice;
use super::types::type_error;
use crate::base::ids::Type;
use crate::semantic::*;

impl<'a> Checker<'a> {
    /// Gives every method, with its header checked.
    pub fn declare_classes(&mut self) -> Vec<MethodInfo<'a>> {
        let sources = &self.ast.classes;
        let types: Vec<_> = sources.iter().map(|class| self.declare_name(class)).collect();
        let (parents, orphans) = self.parents(&types);
        let (order, families) = hierarchy::preorder(&parents);
        for &index in &order {
            let parent = parents[index].map(|parent| types[parent]);
            let is_orphan = orphans[index] || parent.is_some_and(|parent| self.classes[&parent].is_orphan);
            let family = families[index].clone();
            self.classes.insert(types[index], ClassInfo { source: &sources[index], family, is_orphan });
            self.declare_fields(types[index], parent);
        }
        let entry = self.declare_main();
        let mut methods = Vec::new();
        for class in order.into_iter().map(|index| types[index]) {
            let own = self.classes[&class].source.methods.iter();
            methods.extend(own.map(|method| self.declare_method(class, method, entry)));
        }
        methods
    }

    fn declare_name(&mut self, class: &'a Class<'a>) -> Type {
        let (name, site) = (class.name.text.to_owned(), Some(self.site(class.name.span)));
        let ty = self.program.types.push(TypeInfo { name, site, shape: Shape::Class(ClassShape::default()) });
        match self.class_names.entry(class.name.text) {
            Entry::Vacant(entry) => drop(entry.insert(ty)),
            Entry::Occupied(first) => {
                let first = self.program.types[*first.get()].site.expect("a class has a site");
                self.errors.push(declared_twice("class", class.name, self.program.sites[first]));
            }
        }
        ty
    }

    /// The position of each class's parent, and whether an error has taken that away.
    fn parents(&mut self, types: &[Type]) -> (Vec<Option<usize>>, Vec<bool>) {
        let classes = &self.ast.classes;
        let (mut parents, mut orphans) = (Vec::new(), Vec::new());
        for class in classes {
            // To extend the library's `Object` says nothing.
            let name = class.parent.filter(|name| name.text != "Object" || self.class_names.contains_key("Object"));
            let parent = name.map(|name| self.class_named(name));
            orphans.push(parent == Some(UNKNOWN));
            parents.push(parent.and_then(|parent| types.binary_search(&parent).ok()));
        }
        for index in hierarchy::cycles(&parents) {
            let name = |index: usize| shown(classes[index].name.text);
            let ancestors = std::iter::successors(parents[index], |&other| parents[other]);
            let between: Vec<_> = ancestors.take_while(|&other| other != index).collect();
            let label = match between[..] {
                [] => "it extends itself".to_owned(),
                [only] => format!("{} extends {}", name(only), name(index)),
                [.., last] => {
                    format!("a cycle of {} classes, where {} extends {}", between.len() + 1, name(last), name(index))
                }
            };
            let span = classes[index].parent.expect("a class on a cycle has a parent").span;
            self.errors.push(type_error(format!("the class {} inherits from itself", name(index)), span, label));
            (parents[index], orphans[index]) = (None, true);
        }
        (parents, orphans)
    }

    /// A field that hides an inherited one is a field of its own.
    fn declare_fields(&mut self, class: Type, parent: Option<Type>) {
        let (source, family) = (self.classes[&class].source, self.classes[&class].family.clone());
        let above = parent.and_then(|parent| self.program.class(parent));
        let inherited = above.map_or(0, |shape| shape.inherited + shape.fields.len());
        let mut fields = Vec::new();
        for &(access, field) in &source.fields {
            let (name, ty) = (field.name, self.resolve(field.ty));
            if let Some(first) = self.fields.get(&family, name.text).filter(|first| first.owner == class) {
                self.errors.push(declared_twice("field", name, first.span));
                continue;
            }
            let position = inherited + fields.len();
            self.fields.declare(&family, name.text, FieldInfo { owner: class, access, span: name.span, position, ty });
            fields.push((name.text.to_owned(), ty));
        }
        self.program.types[class].shape =
            Shape::Class(ClassShape { parent, inherited, fields, ..ClassShape::default() });
    }
}
