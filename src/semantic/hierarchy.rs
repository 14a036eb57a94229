//! What each class inherits. Every question takes about logarithmic time, however deep the class lies.

use rustc_hash::FxHashMap;

use super::versions::{Version, Versions};
use crate::base::ids::{Function, Site, Type};

#[derive(Clone, Copy)]
pub struct Attribute {
    /// The class that declares it.
    pub owner: Type,
    /// Its position among the fields that `owner` declares.
    pub position: usize,
    pub site: Site,
}

#[derive(Clone, Copy, Default)]
struct Class {
    /// The number of its ancestors.
    depth: usize,
    /// Its ancestors and itself, by depth.
    lineage: Version,
    attributes: Version,
    methods: Version,
    is_incomplete: bool,
}

#[derive(Default)]
pub struct Hierarchy<'a> {
    classes: FxHashMap<Type, Class>,
    lineages: Versions<usize, Type>,
    attributes: Versions<&'a str, Attribute>,
    methods: Versions<&'a str, Function>,
}

impl<'a> Hierarchy<'a> {
    /// Adds a class, whose parent has all its members already.
    pub fn add(&mut self, ty: Type, parent: Option<Type>) {
        let parent = parent.map(|parent| self.classes[&parent]);
        let mut class = parent.map_or(Class::default(), |parent| Class { depth: parent.depth + 1, ..parent });
        class.lineage = self.lineages.with(class.lineage, class.depth, ty);
        self.classes.insert(ty, class);
    }

    pub fn contains(&self, ty: Type) -> bool {
        self.classes.contains_key(&ty)
    }

    /// Notes that the class's real parent is unknown, after an error. It may then have any ancestor and any member.
    pub fn mark_incomplete(&mut self, ty: Type) {
        self.classes.entry(ty).and_modify(|class| class.is_incomplete = true);
    }

    pub fn is_incomplete(&self, ty: Type) -> bool {
        self.classes.get(&ty).is_some_and(|class| class.is_incomplete)
    }

    pub fn add_attribute(&mut self, name: &'a str, attribute: Attribute) {
        let extend = |class: &mut Class| class.attributes = self.attributes.with(class.attributes, name, attribute);
        self.classes.entry(attribute.owner).and_modify(extend);
    }

    pub fn add_method(&mut self, ty: Type, name: &'a str, method: Function) {
        self.classes.entry(ty).and_modify(|class| class.methods = self.methods.with(class.methods, name, method));
    }

    pub fn attribute(&self, ty: Type, name: &'a str) -> Option<Attribute> {
        self.attributes.get(self.classes.get(&ty)?.attributes, name)
    }

    pub fn method(&self, ty: Type, name: &'a str) -> Option<Function> {
        self.methods.get(self.classes.get(&ty)?.methods, name)
    }

    /// The names of the members of all classes.
    pub fn member_names(&self) -> impl Iterator<Item = &'a str> {
        self.attributes.keys().chain(self.methods.keys())
    }

    /// Whether both are classes, and `ty` is `ancestor` or lies below it.
    pub fn descends(&self, ty: Type, ancestor: Type) -> bool {
        let (Some(class), Some(above)) = (self.classes.get(&ty), self.classes.get(&ancestor)) else { return false };
        class.is_incomplete || self.lineages.get(class.lineage, above.depth) == Some(ancestor)
    }

    pub fn nearest_common_ancestor(&self, a: Type, b: Type) -> Option<Type> {
        let (a, b) = (self.classes.get(&a)?, self.classes.get(&b)?);
        let at = |class: &Class, depth| self.lineages.get(class.lineage, depth);
        // The two lineages agree down to `shared`, and differ at `apart`.
        let (mut shared, mut apart) = (0, a.depth.min(b.depth) + 1);
        while apart - shared > 1 {
            let middle = shared.midpoint(apart);
            *(if at(a, middle) == at(b, middle) { &mut shared } else { &mut apart }) = middle;
        }
        at(a, shared)
    }
}
