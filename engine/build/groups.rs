//! Reads and checks `rules/`.

use std::path::Path;

use serde::Deserialize;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources, Span};
use crate::dialect::lower::Lowered;
use crate::dialect::parse;
use crate::dialect::program::{Program, RelationId};

const MAX_COLUMNS: usize = 12;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    group: Vec<toml::Spanned<Entry>>,
}

/// One `[[group]]` of `groups.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub name: String,
    pub scope: Scope,
    pub files: Vec<String>,
    #[serde(default)]
    pub unordered: Vec<String>,
    #[serde(default)]
    pub query_only: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    Program,
    Function,
}

pub struct Group {
    pub entry: Entry,
    pub inputs: Vec<RelationId>,
    pub outputs: Vec<RelationId>,
    pub rules: Lowered,
}

pub struct Shipped {
    /// Every file, relative to `rules/`.
    pub paths: Vec<String>,
    pub program: Program,
    pub groups: Vec<Group>,
}

impl Shipped {
    pub fn read(sources: &mut Sources) -> Result<Self> {
        let mut paths = Vec::new();
        list("", &mut paths);
        paths.sort();
        for (index, path) in paths.iter().enumerate() {
            if let Some(other) = paths[..index].iter().find(|other| exported_name(other) == exported_name(path)) {
                return Err(Diagnostic::failure(format!("rules/{other} and rules/{path} have one base name")).into());
            }
        }
        let (mut files, mut parsed) = (Vec::new(), Vec::new());
        for path in paths.iter().filter(|path| path.ends_with(".dl") && !path.starts_with("reports/")) {
            let id = read(path, sources)?;
            parsed.push(parse::file(id, &sources.file(id).text)?);
            files.push((exported_name(path), id));
        }
        let mut program = Program::default();
        program.add_files(&parsed)?;
        let indices = std::fs::read_to_string("src/base/ids.rs").unwrap_or_default();
        if let Some(entity) = program.entities.iter().find(|entity| !indices.contains(&format!(" {} \"", entity.name)))
        {
            return Err(fail(format!("src/base/ids.rs has no index `{}`", entity.name), entity.span));
        }

        let id = read("groups.toml", sources)?;
        let manifest: Manifest = toml::from_str(&sources.file(id).text)
            .map_err(|error| fail(error.message().into(), Span::new(id, error.span().unwrap_or_default())))?;
        let groups = manifest.group.into_iter().map(|entry| {
            let span = Span::new(id, entry.span());
            Group::new(entry.into_inner(), span, &program, &files)
        });
        let groups = groups.collect::<Result<_>>()?;
        Ok(Self { paths, program, groups })
    }
}

impl Group {
    fn new(entry: Entry, span: Span, program: &Program, files: &[(&str, FileId)]) -> Result<Self> {
        let own = entry.files.iter().map(|name| {
            let file = files.iter().find(|(path, _)| path == name);
            file.map(|&(_, id)| id).ok_or_else(|| fail(format!("there is no {name} in rules/"), span))
        });
        let own = own.collect::<Result<Vec<_>>>()?;
        let named = |directives: &[(RelationId, Span)]| {
            let mut relations = Vec::new();
            for (relation, span) in directives {
                if own.contains(&span.file) && !relations.contains(relation) {
                    relations.push(*relation);
                }
            }
            relations
        };
        let (inputs, outputs) = (named(&program.inputs), named(&program.outputs));
        let is_output = |name: &str| program.relation(name).is_some_and(|relation| outputs.contains(&relation));
        if let Some(name) = entry.unordered.iter().find(|name| !is_output(name)) {
            return Err(fail(format!("`{name}` is not an output of group `{}`", entry.name), span));
        }

        let rules: Vec<_> = program.rules.iter().filter(|rule| own.contains(&rule.span.file)).collect();
        for (atom, _) in rules.iter().filter(|_| !entry.query_only).flat_map(|rule| rule.reads()) {
            let relation = &program.relations[atom.relation];
            let is_derived = rules.iter().any(|rule| rule.head.relation == atom.relation);
            // A relation that is declared here and has no rules is there for users to fill.
            if !is_derived && !inputs.contains(&atom.relation) && !own.contains(&relation.span.file) {
                let message = format!("group `{}` neither derives `{}` nor has it as input", entry.name, relation.name);
                return Err(fail(message, atom.span));
            }
        }
        let mut rules = Lowered::new(program, &rules)?;
        rules.keep(outputs.iter().copied());
        let mut heads = rules.rules.iter().map(|rule| (rule.head.relation, rule.span));
        if let Some((_, span)) = heads.find(|&(relation, _)| rules.arities[relation] > MAX_COLUMNS) {
            return Err(fail(
                format!("ascent needs at most {MAX_COLUMNS} columns, and variables in an aggregate"),
                span,
            ));
        }
        Ok(Self { entry, inputs, outputs, rules })
    }
}

/// A user's file replaces a shipped one by base name, so only reports keep their folder.
pub fn exported_name(path: &str) -> &str {
    path.rsplit_once('/').filter(|&(folder, _)| folder != "reports").map_or(path, |(_, name)| name)
}

fn fail(message: String, span: Span) -> crate::base::diagnostic::Errors {
    Diagnostic::failure(message).label(span, "here").into()
}

fn list(folder: &str, paths: &mut Vec<String>) {
    for entry in Path::new("rules").join(folder).read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_dir() {
            list(&format!("{folder}{name}/"), paths);
        } else if !name.starts_with('.') {
            paths.push(format!("{folder}{name}"));
        }
    }
}

fn read(path: &str, sources: &mut Sources) -> Result<FileId> {
    let name = format!("rules/{path}");
    let text = std::fs::read_to_string(&name).map_err(|error| Diagnostic::failure(format!("{name}: {error}")))?;
    Ok(sources.add(name, text))
}
