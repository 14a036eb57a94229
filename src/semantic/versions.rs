//! A map that keeps every version of itself, so that a subclass extends its parent's members without copying them.
//!
//! Keys are numbered as they are first seen. A version is the root of a digital search tree on the bits of those
//! numbers, so a look-up takes logarithmic time, and so does an insertion, which copies only the path that it follows.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// The default is empty.
#[derive(Clone, Copy, Default)]
pub struct Version(Option<u32>);

pub struct Versions<K, V> {
    numbers: FxHashMap<K, u32>,
    nodes: Vec<Node<V>>,
}

#[derive(Clone, Copy)]
struct Node<V> {
    number: u32,
    value: V,
    below: [Version; 2],
}

impl<K, V> Default for Versions<K, V> {
    fn default() -> Self {
        Self { numbers: FxHashMap::default(), nodes: Vec::new() }
    }
}

impl<K: Copy + Eq + Hash, V: Copy> Versions<K, V> {
    pub fn get(&self, mut version: Version, key: K) -> Option<V> {
        let number = *self.numbers.get(&key)?;
        let mut path = number;
        loop {
            let node = &self.nodes[version.0? as usize];
            if node.number == number {
                return Some(node.value);
            }
            version = node.below[path as usize % 2];
            path /= 2;
        }
    }

    /// A new version, in which `key` has `value`.
    pub fn with(&mut self, version: Version, key: K, value: V) -> Version {
        let next = self.numbers.len() as u32;
        let number = *self.numbers.entry(key).or_insert(next);
        self.insert(version, number, number, value)
    }

    fn insert(&mut self, version: Version, number: u32, path: u32, value: V) -> Version {
        let node = match version.0.map(|at| self.nodes[at as usize]) {
            None => Node { number, value, below: Default::default() },
            Some(node) if node.number == number => Node { value, ..node },
            Some(mut node) => {
                let side = &mut node.below[path as usize % 2];
                *side = self.insert(*side, number, path / 2, value);
                node
            }
        };
        self.nodes.push(node);
        Version(Some(self.nodes.len() as u32 - 1))
    }

    /// The keys of every version.
    pub fn keys(&self) -> impl Iterator<Item = K> {
        self.numbers.keys().copied()
    }
}
