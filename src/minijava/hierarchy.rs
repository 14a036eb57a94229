//! Which class descends from which, and what each inherits. Neither question costs more in a deep hierarchy.

use rustc_hash::FxHashMap;

/// A class and its descendants, when classes are numbered in preorder. The first number is the class's own.
pub type Family = std::ops::Range<u32>;

/// Numbers a forest in preorder. Gives the classes in that order, and the family of each.
pub fn preorder(parents: &[Option<usize>]) -> (Vec<usize>, Vec<Family>) {
    let (mut children, mut pending) = (vec![Vec::new(); parents.len()], Vec::new());
    for (class, parent) in parents.iter().enumerate().rev() {
        parent.map_or(&mut pending, |parent| &mut children[parent]).push(class);
    }
    let (mut order, mut families) = (Vec::new(), vec![0..0; parents.len()]);
    while let Some(class) = pending.pop() {
        families[class] = order.len() as u32..order.len() as u32 + 1;
        order.push(class);
        pending.append(&mut children[class]);
    }
    for &class in order.iter().rev() {
        if let Some(parent) = parents[class] {
            families[parent].end = families[parent].end.max(families[class].end);
        }
    }
    (order, families)
}

/// One class of each cycle of parents.
pub fn cycles(parents: &[Option<usize>]) -> Vec<usize> {
    let mut visitor = vec![None; parents.len()];
    let walk = |start: usize| {
        let mut class = start;
        while visitor[class].is_none() {
            visitor[class] = Some(start);
            class = parents[class]?;
        }
        (visitor[class] == Some(start)).then_some(class)
    };
    (0..parents.len()).filter_map(walk).collect()
}

/// The fields or the methods of all classes.
pub struct Members<'a, T> {
    /// For each name, the preorder numbers at which its meaning changes, in order, with the meaning from there on.
    changes: FxHashMap<&'a str, Vec<(u32, Option<T>)>>,
}

impl<'a, T: Copy> Members<'a, T> {
    pub fn new() -> Self {
        Self { changes: FxHashMap::default() }
    }

    /// The declaration in the class of `family`, or else in its nearest ancestor that has one.
    pub fn get(&self, family: &Family, name: &str) -> Option<T> {
        let changes = self.changes.get(name)?;
        changes[..changes.partition_point(|change| change.0 <= family.start)].last()?.1
    }

    /// Classes must declare their members in preorder.
    pub fn declare(&mut self, family: &Family, name: &'a str, member: T) {
        let hidden = self.get(family, name);
        let changes = self.changes.entry(name).or_default();
        let at = changes.partition_point(|change| change.0 <= family.start);
        changes.splice(at..at, [(family.start, Some(member)), (family.end, hidden)]);
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.changes.keys().copied()
    }
}
