//! A name space with nested scopes.

use rustc_hash::FxHashMap;

/// One table holds what is visible, so a look-up costs the same at any depth. Leaving a scope undoes its bindings.
pub struct Scopes<'a, T> {
    visible: FxHashMap<&'a str, T>,
    /// Each binding in force, with what it hides.
    log: Vec<(&'a str, Option<T>)>,
}

/// Where a scope began.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl<'a, T: Copy> Scopes<'a, T> {
    pub fn new() -> Self {
        Self { visible: FxHashMap::default(), log: Vec::new() }
    }

    pub fn get(&self, name: &str) -> Option<T> {
        self.visible.get(name).copied()
    }

    pub fn bind(&mut self, name: &'a str, meaning: T) {
        self.log.push((name, self.visible.insert(name, meaning)));
    }

    pub fn enter(&self) -> Mark {
        Mark(self.log.len())
    }

    pub fn leave(&mut self, Mark(length): Mark) {
        for (name, hidden) in self.log.drain(length..).rev() {
            match hidden {
                Some(meaning) => self.visible.insert(name, meaning),
                None => self.visible.remove(name),
            };
        }
    }

    /// Goes back to the scope at `mark`, and gives the bindings that would restore this one, in order.
    pub fn suspend(&mut self, Mark(length): Mark) -> Vec<(&'a str, T)> {
        let bindings = self.log[length..].iter().map(|&(name, _)| name).collect::<Vec<_>>();
        let undo = |(position, name): (usize, &'a str)| {
            let meaning = self.visible[name];
            self.leave(Mark(length + position));
            (name, meaning)
        };
        let mut undone: Vec<_> = bindings.into_iter().enumerate().rev().map(undo).collect();
        undone.reverse();
        undone
    }

    pub fn resume(&mut self, bindings: Vec<(&'a str, T)>) {
        bindings.into_iter().for_each(|(name, meaning)| self.bind(name, meaning));
    }

    /// Every visible name, once for each time that it is bound.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.log.iter().map(|&(name, _)| name)
    }
}
