//! Reads and checks `rules/`.

use std::path::Path;

use serde::Deserialize;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources, Span};
use crate::datalog::dialect::lower::Lowered;
use crate::datalog::dialect::parse;
use crate::datalog::dialect::program::{MAX_COLUMNS, Program, RelationId, Rule};
use crate::passes::outline::{self, Input, Phase};
use crate::passes::staging::{Setting, Staged};
use crate::passes::supply::{DESCRIPTION_FILES, GroupFiles, Supplies};
use crate::text::Symbols;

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
    /// What passes import, each with its position in the goals of `unit`.
    pub exports: Vec<(RelationId, usize)>,
    pub unit: Unit,
}

pub struct Pass {
    pub outline: outline::Pass,
    pub stages: Vec<Option<Unit>>,
}

/// What becomes one ascent program.
pub struct Unit {
    pub rules: Lowered,
    pub inputs: Vec<RelationId>,
    pub goals: Vec<RelationId>,
}

pub struct Shipped {
    /// Every file, relative to `rules/`.
    pub paths: Vec<String>,
    pub program: Program,
    pub symbols: Symbols,
    pub groups: Vec<Group>,
    /// The inputs of each of [`DESCRIPTION_FILES`].
    pub description: [Vec<RelationId>; 2],
    pub passes: Vec<Pass>,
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
        let (mut files, mut parsed, mut stand_ins) = (Vec::new(), Vec::new(), Vec::new());
        for path in paths.iter().filter(|path| path.ends_with(".dl") && !path.starts_with("reports/")) {
            let id = read(path, sources)?;
            parsed.push(parse::file(id, &sources.file(id).text)?);
            files.push((exported_name(path), id));
            stand_ins.extend(path.starts_with("released/").then_some(id));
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
        let entries = manifest.group.into_iter().map(|entry| (Span::new(id, entry.span()), entry.into_inner()));
        let entries: Vec<_> = entries.collect();
        let own = entries.iter().map(|(span, entry)| own_files(entry, *span, &files)).collect::<Result<Vec<_>>>()?;

        let description = DESCRIPTION_FILES.map(|name| {
            named(&program.inputs, &Vec::from_iter(files.iter().filter(|file| file.0 == name).map(|file| file.1)))
        });
        let running = entries.iter().zip(&own).enumerate().filter(|(_, ((_, entry), _))| !entry.query_only);
        let running = running.map(|(number, ((_, entry), files))| GroupFiles {
            number,
            is_whole_program: matches!(entry.scope, Scope::Program),
            files: files.clone(),
            inputs: named(&program.inputs, files),
        });
        let supplies = Supplies::new(&program, [&description[0], &description[1]], &running.collect::<Vec<_>>(), &[]);
        let symbols = Symbols::new(&program);
        let constant = &|term: &_| symbols.constant(term);
        let setting = Setting { program: &program, sources, supplies, users: &[], altered: &[], constant };
        let staged = stage_passes(&setting, &stand_ins)?;

        let groups = entries.into_iter().zip(&own).enumerate();
        let groups = groups
            .map(|(number, ((span, entry), own))| Group::new(entry, span, &program, own, imports(&staged, number)));
        let groups = groups.collect::<Result<_>>()?;
        let passes = staged.into_iter().map(|staged| Pass::new(staged, &program)).collect::<Result<_>>()?;
        Ok(Self { paths, program, symbols, groups, description, passes })
    }
}

fn own_files(entry: &Entry, span: Span, files: &[(&str, FileId)]) -> Result<Vec<FileId>> {
    let own = entry.files.iter().map(|name| {
        let file = files.iter().find(|(path, _)| path == name);
        file.map(|&(_, id)| id).ok_or_else(|| fail(format!("there is no {name} in rules/"), span))
    });
    own.collect()
}

/// The relations that `files` name in `.input` or in `.output`.
fn named(directives: &[(RelationId, Span)], files: &[FileId]) -> Vec<RelationId> {
    let mut relations = Vec::new();
    for (relation, span) in directives {
        if files.contains(&span.file) && !relations.contains(relation) {
            relations.push(*relation);
        }
    }
    relations
}

/// The files of `released/` are checked, and not kept.
fn stage_passes(setting: &Setting, stand_ins: &[FileId]) -> Result<Vec<Staged>> {
    let (stand_ins, passes): (Vec<_>, Vec<_>) =
        setting.program.passes.iter().partition(|it| stand_ins.contains(&it.span.file));
    if let Some(stray) = stand_ins.iter().find(|stand_in| passes.iter().all(|pass| pass.name != stand_in.name)) {
        return Err(fail(format!("there is no pass `{}` to stand in for", stray.name), stray.span));
    }
    setting.passes(&stand_ins)?;
    setting.passes(&passes)
}

/// What passes read from the group with this number.
fn imports(passes: &[Staged], number: usize) -> Vec<RelationId> {
    let stages = passes
        .iter()
        .flat_map(|it| Phase::ALL.map(|phase| it.pass.stage(phase).zip(it.stages[phase as usize].as_ref())));
    let inputs = stages.flatten().flat_map(|(stage, rules)| stage.inputs.iter().zip(&rules.inputs));
    let mut imports: Vec<_> =
        inputs.filter(|it| matches!(it.0, Input::Imported(group, _) if *group == number)).map(|it| *it.1).collect();
    imports.sort_unstable();
    imports.dedup();
    imports
}

impl Pass {
    fn new(Staged { pass, stages }: Staged, program: &Program) -> Result<Self> {
        let stages = stages.into_iter().map(|stage| {
            let Some(stage) = stage else { return Ok(None) };
            Unit::new(program, &stage.rules.iter().collect::<Vec<_>>(), stage.inputs, stage.outputs).map(Some)
        });
        Ok(Self { outline: pass, stages: stages.collect::<Result<_>>()? })
    }
}

impl Unit {
    fn new(program: &Program, rules: &[&Rule], inputs: Vec<RelationId>, goals: Vec<RelationId>) -> Result<Self> {
        let mut rules = Lowered::new(program, rules)?;
        rules.keep(goals.iter().copied());
        if let Some(rule) = rules.rules.iter().find(|rule| rules.arities[rule.head.relation] > MAX_COLUMNS) {
            let message = format!("a shipped aggregate may have at most {MAX_COLUMNS} variables");
            return Err(fail(message, rule.span));
        }
        Ok(Self { rules, inputs, goals })
    }
}

impl Group {
    fn new(entry: Entry, span: Span, program: &Program, own: &[FileId], exported: Vec<RelationId>) -> Result<Self> {
        let (inputs, outputs) = (named(&program.inputs, own), named(&program.outputs, own));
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
        let (mut goals, mut exports) = (outputs.clone(), Vec::new());
        for relation in exported {
            let position = goals.iter().position(|&goal| goal == relation).unwrap_or(goals.len());
            goals.extend((position == goals.len()).then_some(relation));
            exports.push((relation, position));
        }
        let unit = Unit::new(program, &rules, inputs.clone(), goals)?;
        Ok(Self { entry, inputs, outputs, exports, unit })
    }
}

/// A user's file replaces a shipped one by base name, so only reports keep their folder.
pub fn exported_name(path: &str) -> &str {
    path.rsplit_once('/').filter(|&(folder, _)| folder != "reports").map_or(path, |(_, name)| name)
}

fn fail(message: String, span: Span) -> crate::base::diagnostic::Errors {
    Diagnostic::failure(message).label(span, "here").into()
}

/// The folder of the rules, from the crate's. Where git cannot make links, as on Windows, the crate has none of its own.
pub fn root() -> &'static str {
    if Path::new("rules").is_dir() { "rules" } else { "../rules" }
}

fn list(folder: &str, paths: &mut Vec<String>) {
    for entry in Path::new(root()).join(folder).read_dir().into_iter().flatten().flatten() {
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
    let text = std::fs::read_to_string(Path::new(root()).join(path))
        .map_err(|error| Diagnostic::failure(format!("{name}: {error}")))?;
    Ok(sources.add(name, text))
}
