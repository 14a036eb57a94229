//! No files of the compiler import each other in a circle. A `mod` line is no import, and a name that a file only
//! passes on with `pub use` counts for the file that defines it.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module or an item, by its path from the crate's root.
type Name = Vec<String>;

/// The code of each module of a crate, without comments and tests.
struct Crate(BTreeMap<Name, String>);

impl Crate {
    fn read(&mut self, folder: &Path, module: &[String]) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
            if matches!(&*stem, "tests" | "main") {
                continue;
            }
            let name = if matches!(&*stem, "mod" | "lib") { module.to_vec() } else { [module, &[stem]].concat() };
            if path.is_dir() {
                self.read(&path, &name);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = std::fs::read_to_string(path).unwrap();
                let lines = text.lines().take_while(|&line| line != "mod tests {");
                self.0.insert(name, lines.flat_map(|line| [line.split("//").next().unwrap(), " "]).collect());
            }
        }
    }

    fn absolute(&self, from: &[String], path: &[String]) -> Option<Name> {
        match &**path.first()? {
            "crate" => Some(path[1..].to_vec()),
            "super" if path.get(1)? == "super" => self.absolute(from.split_last()?.1, &path[1..]),
            "super" => Some([from.split_last()?.1, &path[1..]].concat()),
            _ => self.0.contains_key(&[from, &path[..1]].concat()).then(|| [from, path].concat()),
        }
    }

    /// The module that defines what a path leads to.
    fn definer(&self, path: &[String]) -> Name {
        let depth = (0..=path.len()).rfind(|&depth| self.0.contains_key(&path[..depth])).unwrap();
        let (module, Some(item)) = (&path[..depth], path.get(depth)) else { return path.to_vec() };
        let exports = self.0[module].split("pub use ").skip(1).flat_map(|rest| paths(rest.split(';').next().unwrap()));
        for export in exports.filter_map(|export| self.absolute(module, &export)) {
            let (last, source) = export.split_last().unwrap();
            let defines = |kind| self.0.get(source).is_some_and(|text| text.contains(&format!("pub {kind} {item}")));
            if last == item
                || last == "*" && ["struct", "enum", "fn", "const", "type", "trait"].into_iter().any(defines)
            {
                return self.definer(&[source, std::slice::from_ref(item)].concat());
            }
        }
        module.to_vec()
    }

    /// The modules that lie on a circle.
    fn tangled(&self) -> Vec<&Name> {
        let imports = |(module, text): (_, &String)| {
            let module: &Name = module;
            let definers =
                paths(text).into_iter().filter_map(|path| Some(self.definer(&self.absolute(module, &path)?)));
            (module, definers.filter(|other| other != module && !other.is_empty()).collect::<BTreeSet<_>>())
        };
        let imports: BTreeMap<_, _> = self.0.iter().map(imports).collect();
        let returns = |start: &&Name| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![*start]);
            while let Some(module) = pending.pop() {
                pending.extend(imports[module].iter().filter(|&next| seen.insert(next)));
            }
            seen.contains(start)
        };
        self.0.keys().filter(returns).collect()
    }
}

/// Every path with `::` in some code, with `a::{b, c}` spelt out.
fn paths(code: &str) -> Vec<Name> {
    let is_word = |character: char| character.is_alphanumeric() || matches!(character, '_' | '*');
    let (mut found, mut prefixes, mut path) = (Vec::new(), vec![Name::new()], Name::new());
    let mut rest = code;
    while let Some(next) = rest.chars().next() {
        let length = if is_word(next) { rest.find(|it| !is_word(it)).unwrap_or(rest.len()) } else { next.len_utf8() };
        let (token, after) = rest.split_at(length);
        rest = after.strip_prefix("::").filter(|_| is_word(next)).unwrap_or(after);
        if is_word(next) {
            path.extend((token != "self").then(|| token.to_owned()));
            if rest.len() == after.len() {
                let whole = [prefixes.last().unwrap().clone(), std::mem::take(&mut path)].concat();
                found.extend((whole.len() > 1).then_some(whole));
            }
        } else if next == '{' && !path.is_empty() {
            prefixes.push([prefixes.last().unwrap().clone(), std::mem::take(&mut path)].concat());
        } else if next == '}' && prefixes.len() > 1 {
            prefixes.pop();
        } else {
            path.clear();
        }
    }
    found
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut tangled = Vec::new();
    for root in ["src", "engine/src"] {
        let mut modules = Crate(BTreeMap::new());
        modules.read(&common::project(root), &[]);
        tangled.extend(modules.tangled().into_iter().map(|module| format!("{root}/{}", module.join("/"))));
    }
    assert!(tangled.is_empty(), "these lie on a circle of imports: {tangled:#?}");
}

#[test]
fn a_circle_is_found_through_siblings_parents_and_exports() {
    let tangled = |files: [&str; 3]| {
        let names =
            [vec!["a"], vec!["a", "b"], vec!["a", "c"]].map(|name| name.into_iter().map(String::from).collect());
        Crate(names.into_iter().zip(files.map(String::from)).chain([Default::default()]).collect()).tangled().len()
    };
    assert_eq!(tangled(["", "use super::c::C;", "fn f() { super::b::g() }"]), 2);
    assert_eq!(tangled(["pub struct A; fn f() { b::g() }", "use super::{c, A};", ""]), 2);
    assert_eq!(tangled(["pub use c::*; fn f() { b::g() }", "use crate::a::C;", "pub struct C;"]), 0);
}
