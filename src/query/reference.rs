//! Every relation with its columns and meaning, from the `///` comments of the rule files.

use std::fmt::Write;

use super::quoting::printable;
use crate::base::source::{FileId, Sources};
use crate::datalog::dialect::program::RelationId;
use crate::rules::{GroupId, Rulebook, Scope};

const INTRODUCTION: &str = "# Relations

Every type and relation of the shipped rules, by file. [rules.md](rules.md) explains how to query and extend them.
A relation that is *given* comes from the compiler; one that is *derived* has rules; and the compiler acts on one that
is *used*. `tigerc rules list --format markdown` writes this page from the `///` comments in `rules/`.
";

pub struct Reference<'r> {
    pub book: &'r Rulebook,
    pub sources: &'r Sources,
    /// Only what has this in its name, its meaning or the name of its file is listed.
    pub word: &'r str,
}

struct Entry {
    declaration: String,
    role: &'static str,
    meaning: String,
}

impl Reference<'_> {
    pub fn text(&self) -> String {
        let section = |(file, entries): (FileId, Vec<Entry>)| {
            let mut out = format!("{}{}\n", printable(&self.sources.file(file).name), self.groups(file, ""));
            for Entry { declaration, role, meaning } in entries {
                let _ = writeln!(out, "  {declaration}  [{role}]");
                out.extend(meaning.lines().map(|line| format!("      {}\n", printable(line))));
            }
            out
        };
        self.sections().into_iter().map(section).collect::<Vec<_>>().join("\n")
    }

    pub fn markdown(&self) -> String {
        let mut out = INTRODUCTION.to_owned();
        for (file, entries) in self.sections() {
            let name = printable(&self.sources.file(file).name);
            let _ = writeln!(
                out,
                "\n## {name}{}\n\n| declaration | role | meaning |\n|---|---|---|",
                self.groups(file, "`")
            );
            for Entry { declaration, role, meaning } in entries {
                let meaning = printable(&meaning.replace('\n', " ").replace('|', "\\|"));
                let _ = writeln!(out, "| `{declaration}` | {role} | {meaning} |");
            }
        }
        out
    }

    fn groups(&self, file: FileId, quote: &str) -> String {
        let group = |id: GroupId| {
            let group = id.group();
            let scope = match (group.is_query_only(), group.scope) {
                (true, _) => "for queries",
                (false, Scope::Program) => "on the program",
                (false, Scope::Function) => "on each function",
            };
            format!("group {quote}{}{quote}, {scope}", group.name)
        };
        let groups: Vec<_> = self.book.groups_of(file).map(group).collect();
        if groups.is_empty() { String::new() } else { format!(" ({})", groups.join("; ")) }
    }

    /// In pipeline order, after the files that belong to no group.
    fn sections(&self) -> Vec<(FileId, Vec<Entry>)> {
        let program = self.book.program();
        let types = program.entities.iter().map(|entity| {
            (entity.span.file, Entry { declaration: entity.name.clone(), role: "type", meaning: entity.doc.clone() })
        });
        let relations =
            program.relations.iter_enumerated().filter(|(_, relation)| relation.is_public).map(|(id, relation)| {
                let (declaration, meaning) = (program.signature(id), relation.doc.clone());
                (relation.span.file, Entry { declaration, role: self.role(id), meaning })
            });
        let edits = program.edits.iter().map(|edit| {
            (
                edit.span.file,
                Entry { declaration: program.edit_signature(edit), role: "edit", meaning: edit.doc.clone() },
            )
        });
        let word = self.word.to_lowercase();
        let mut sections: Vec<(FileId, Vec<Entry>)> = Vec::new();
        for (file, entry) in types.chain(relations).chain(edits) {
            let texts = [&entry.declaration, &entry.meaning, &self.sources.file(file).name];
            if texts.iter().any(|text| text.to_lowercase().contains(&word)) {
                match sections.iter_mut().find(|section| section.0 == file) {
                    Some((_, entries)) => entries.push(entry),
                    None => sections.push((file, vec![entry])),
                }
            }
        }
        sections.sort_by_key(|&(file, _)| {
            let group = self.book.groups_of(file).next();
            (
                self.book.is_added(file),
                group,
                group.and_then(|id| self.book.files(id).iter().position(|it| *it == file)),
            )
        });
        sections
    }

    fn role(&self, relation: RelationId) -> &'static str {
        let program = self.book.program();
        let is_in = |directives: &[(RelationId, _)]| directives.iter().any(|directive| directive.0 == relation);
        let has_rules = program.rules.iter().any(|rule| rule.head.relation == relation);
        match (has_rules, is_in(&program.inputs), is_in(&program.outputs)) {
            (false, true, _) => "given",
            (_, _, true) => "derived, used",
            _ => "derived",
        }
    }
}
