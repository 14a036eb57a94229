//! The names that version 0.1.0 made public. Files written for it may use these, and may declare any other.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

/// The name of each file, followed by its types and relations. A `*` marks one that the compiler supplied or read.
const LIST: &str = include_str!("released.txt");

#[derive(Clone, Copy)]
pub struct Released {
    pub file: &'static str,
    pub is_port: bool,
}

static NAMES: LazyLock<FxHashMap<&str, Released>> = LazyLock::new(|| {
    let mut file = "";
    let entry = |word: &'static str| {
        file = if word.ends_with(".dl") { word } else { file };
        (word.trim_start_matches('*'), Released { file, is_port: word.starts_with('*') })
    };
    LIST.split_whitespace().map(entry).collect()
});

/// A file, a type or a relation.
pub fn named(name: &str) -> Option<Released> {
    NAMES.get(name).copied()
}
