//! Which relation a name means in which file.

use std::collections::{HashMap, HashSet};

use crate::base::source::FileId;

index_vec::define_index_type! { pub struct RelationId = u32; }

/// A file sees its own relations first, then the shadows unless it is standard, then the public relations.
#[derive(Clone, Debug, Default)]
pub struct Names {
    own: HashMap<FileId, HashMap<String, RelationId>>,
    public: HashMap<String, RelationId>,
    /// What users' files have declared under the name of a standard relation.
    shadows: HashMap<String, RelationId>,
    standard: HashSet<FileId>,
}

impl Names {
    pub fn in_file(&self, file: FileId, name: &str) -> Option<RelationId> {
        let others = || if self.standard.contains(&file) { self.public(name) } else { self.outside(name) };
        self.own(file, name).or_else(others)
    }

    /// What a name means in a file that declares nothing.
    pub fn outside(&self, name: &str) -> Option<RelationId> {
        self.shadow(name).or_else(|| self.public(name))
    }

    pub fn own(&self, file: FileId, name: &str) -> Option<RelationId> {
        self.own.get(&file)?.get(name).copied()
    }

    pub fn public(&self, name: &str) -> Option<RelationId> {
        self.public.get(name).copied()
    }

    pub fn shadow(&self, name: &str) -> Option<RelationId> {
        self.shadows.get(name).copied()
    }

    pub fn add_own(&mut self, file: FileId, name: &str, relation: RelationId) {
        self.own.entry(file).or_default().insert(name.into(), relation);
    }

    pub fn add_public(&mut self, name: &str, relation: RelationId) {
        self.public.insert(name.into(), relation);
    }

    pub fn add_shadow(&mut self, name: &str, relation: RelationId) {
        self.shadows.insert(name.into(), relation);
    }

    /// Keeps a file from seeing shadows.
    pub fn add_standard(&mut self, file: FileId) {
        self.standard.insert(file);
    }

    /// Frees a name for files that are added later. The rules that are already here keep the old relation.
    pub fn hide(&mut self, name: &str) {
        self.public.remove(name);
        self.shadows.remove(name);
    }

    /// Makes a private relation public if its name is `wanted` and no other relation has it.
    pub fn expose(&mut self, wanted: impl Fn(&str) -> bool) {
        let mut only = HashMap::new();
        for (name, &relation) in self.own.values().flatten() {
            let known = only.entry(name).or_insert(Some(relation));
            *known = known.filter(|&known| known == relation);
        }
        for (name, relation) in only {
            if let Some(relation) = relation.filter(|_| wanted(name)) {
                self.public.entry(name.clone()).or_insert(relation);
            }
        }
    }
}
