//! The shipped rules and the user's as one checked program, and which of them run in which group or pass.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::group::{GroupId, Port, Scope};
use super::loading::{self, Files, Loaded};
use super::overrides::Overrides;
use super::shipped::{DESCRIPTION, LOCAL_DESCRIPTION};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources, Span};
use crate::datalog::dialect::lower::Lowered;
use crate::datalog::dialect::program::{Atom, PassFile, Program, RelationId, Rule, RuleId};
use crate::datalog::dialect::strata::Dependencies;
use crate::datalog::plan;
use crate::passes::outline::{Input, Origin, Pass, Phase};
use crate::passes::staging::{Setting, StageRules};
use crate::passes::supply::{self, DESCRIPTION_FILES, GroupFiles, Supplies};

pub struct Rulebook {
    program: Program,
    files: Files,
    groups: IndexVec<GroupId, Chapter>,
    /// The relation of each port of [`DESCRIPTION`].
    description: Vec<RelationId>,
    passes: Vec<Pass>,
    stages: Vec<[Option<StageRules>; 3]>,
    /// Where each rule is, for when the sources are not at hand.
    origins: FxHashMap<Span, Origin>,
}

/// One group's part of the program.
#[derive(Default)]
pub struct Chapter {
    pub rules: Vec<RuleId>,
    /// One for each of the group's ports.
    pub inputs: Vec<RelationId>,
    pub outputs: Vec<RelationId>,
    /// Relations that a user's rules read from earlier groups.
    pub imports: Vec<(RelationId, GroupId, Span)>,
    /// Everything that a run of the group has a table for, except the imports.
    pub relations: BTreeSet<RelationId>,
    pub is_changed: bool,
}

/// What it takes to compute some relations outside the pipeline.
pub struct Needs<'p> {
    /// The relations to take from recorded runs, each with its [`holder`](Rulebook::holder).
    pub tables: Vec<(RelationId, GroupId)>,
    /// The rules to evaluate over them.
    pub rules: Vec<&'p Rule>,
}

impl Rulebook {
    pub(super) fn new(overrides: &Overrides, sources: &mut Sources) -> Result<Self> {
        let Loaded { program, files } = loading::load(overrides, sources)?;
        let origins = program.rules.iter().map(|rule| (rule.span, Origin::new(rule.span, sources))).collect();
        let (groups, description, passes, stages) = Default::default();
        let mut book = Self { program, files, groups, description, passes, stages, origins };
        for id in GroupId::all() {
            let chapter = book.chapter_as_shipped(id, overrides)?;
            book.groups.push(chapter);
        }
        let replaced = DESCRIPTION_FILES.iter().find_map(|name| overrides.replacement(name));
        book.description = DESCRIPTION.iter().map(|port| book.port(port, replaced)).collect::<Result<_>>()?;
        book.check_inputs()?;
        let loose = book.loose_rules();
        let joining: Vec<_> = GroupId::all().map(|id| book.joining(id, &loose)).collect();
        for (id, joining) in GroupId::all().zip(joining) {
            book.join(id, joining, &loose)?;
            Lowered::new(&book.program, &book.rules(id))?;
        }
        book.stage_passes(sources)?;
        // The rules that only queries run have to be sound too.
        Lowered::new(&book.program, &book.needs(&book.program, book.program.relations.indices()).rules)?;
        Ok(book)
    }

    /// Clone this to add a query's files or goal. Every index stays valid in the clone.
    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn passes(&self) -> &[Pass] {
        &self.passes
    }

    pub fn stage(&self, pass: &Pass, phase: Phase) -> Option<&StageRules> {
        self.stages[pass.number][phase as usize].as_ref()
    }

    /// The relation of each port of [`DESCRIPTION`].
    pub fn description(&self) -> &[RelationId] {
        &self.description
    }

    /// Where a rule is.
    pub fn origin(&self, rule: Span) -> Option<Origin> {
        self.origins.get(&rule).cloned()
    }

    /// The rules that run when Rust calls the group. For a query-only group, those of its own files.
    pub fn rules(&self, id: GroupId) -> Vec<&Rule> {
        self.groups[id].rules.iter().map(|&rule| &self.program.rules[rule]).collect()
    }

    /// The group whose recordings have `relation`: the first that derives it in the pipeline, or else the first that
    /// is given it. `None` for one that only queries derive.
    pub fn holder(&self, relation: RelationId) -> Option<GroupId> {
        self.deriver(relation).or_else(|| GroupId::all().find(|&id| self.groups[id].inputs.contains(&relation)))
    }

    /// The first group of the pipeline that has rules for a shipped relation.
    pub fn deriver(&self, relation: RelationId) -> Option<GroupId> {
        let mut pipeline = GroupId::all().filter(|id| !id.group().is_query_only());
        self.is_standard(relation).then(|| pipeline.find(|&id| self.derives(id, relation)))?
    }

    /// The relation of each of a group's input ports.
    pub fn inputs(&self, id: GroupId) -> &[RelationId] {
        &self.groups[id].inputs
    }

    /// Whether a file is the user's, and replaces no shipped one.
    pub fn is_added(&self, file: FileId) -> bool {
        self.files.standard.iter().all(|&(_, standard)| standard != file)
    }

    pub fn groups_of(&self, file: FileId) -> impl Iterator<Item = GroupId> {
        GroupId::all().filter(move |&id| self.files(id).contains(&file))
    }

    /// What `goals` depend on. `program` is [`program`](Self::program) or an extension of it.
    pub fn needs<'p>(&self, program: &'p Program, goals: impl IntoIterator<Item = RelationId>) -> Needs<'p> {
        self.needs_of(program, goals, |_| true)
    }

    /// As [`needs`](Self::needs), if there were only the `wanted` rules outside the pipeline.
    pub fn needs_of<'p>(
        &self,
        program: &'p Program,
        goals: impl IntoIterator<Item = RelationId>,
        wanted: impl Fn(&Rule) -> bool,
    ) -> Needs<'p> {
        let holders: IndexVec<RelationId, _> =
            program.relations.indices().map(|relation| self.holder(relation)).collect();
        let is_recorded = |id: RuleId, rule: &Rule| {
            let in_pipeline = |holder: GroupId| !holder.group().is_query_only();
            id < self.program.rules.len() && holders[rule.head.relation].is_some_and(in_pipeline)
        };
        let open = program.rules.iter_enumerated().filter(|&(id, rule)| !is_recorded(id, rule) && wanted(rule));
        let open = open.filter(|(_, rule)| !supply::is_confined(program, rule));
        let mut rules: Vec<_> = open.map(|(_, rule)| rule).collect();
        let needed = Dependencies::new(program.relations.len(), rules.iter().copied()).closure(goals);
        rules.retain(|rule| needed[rule.head.relation]);
        let relations = needed.indices().filter(|&relation| needed[relation]);
        Needs { tables: relations.filter_map(|relation| Some((relation, holders[relation]?))).collect(), rules }
    }

    pub fn chapter(&self, id: GroupId) -> &Chapter {
        &self.groups[id]
    }

    /// The relations of a group that later groups and passes import.
    pub(super) fn exports(&self, id: GroupId) -> BTreeSet<RelationId> {
        let imports = self.groups.iter().flat_map(|chapter| &chapter.imports);
        let mut exports: BTreeSet<_> = imports.filter(|import| import.1 == id).map(|import| import.0).collect();
        for (pass, phase) in self.passes.iter().flat_map(|pass| Phase::ALL.map(|phase| (pass, phase))) {
            let Some((stage, rules)) = pass.stage(phase).zip(self.stage(pass, phase)) else { continue };
            let is_ours = |input: &Input| matches!(input, Input::Imported(group, _) if *group == id.index());
            exports.extend(stage.inputs.iter().zip(&rules.inputs).filter(|it| is_ours(it.0)).map(|it| *it.1));
        }
        exports
    }

    /// In the order of the manifest.
    pub fn files(&self, id: GroupId) -> Vec<FileId> {
        let files = |wanted| self.files.standard.iter().filter(move |(name, _)| name == wanted).map(|&(_, file)| file);
        id.group().files.iter().flat_map(files).collect()
    }

    /// Whether a shipped file or its replacement declares `relation`.
    fn is_standard(&self, relation: RelationId) -> bool {
        let declared = self.program.relations.get(relation);
        declared.is_some_and(|declared| !self.is_added(declared.span.file))
    }

    fn derives(&self, id: GroupId, relation: RelationId) -> bool {
        self.groups[id].rules.iter().any(|&rule| self.program.rules[rule].head.relation == relation)
    }

    fn chapter_as_shipped(&self, id: GroupId, overrides: &Overrides) -> Result<Chapter> {
        let (group, files, program) = (id.group(), self.files(id), &self.program);
        let replaced = group.files.iter().find_map(|name| overrides.replacement(name));
        let ports = |ports: &[Port]| ports.iter().map(|port| self.port(port, replaced)).collect::<Result<Vec<_>>>();
        let (inputs, outputs) = (ports(group.inputs)?, ports(group.outputs)?);
        let rules: Vec<_> =
            program.rules.indices().filter(|&rule| files.contains(&program.rules[rule].span.file)).collect();
        let heads = rules.iter().map(|&rule| program.rules[rule].head.relation);
        let declared =
            program.relations.indices().filter(|&relation| files.contains(&program.relations[relation].span.file));
        let relations: BTreeSet<_> = heads.chain(declared).chain(inputs.iter().chain(&outputs).copied()).collect();
        let is_altered = |&relation: &RelationId| files.contains(&program.relations[relation].span.file);
        let is_changed = replaced.is_some() || self.files.altered.iter().any(is_altered);
        Ok(Chapter { rules, inputs, outputs, imports: Vec::new(), relations, is_changed })
    }

    /// The relation of a port, if it is still declared as Rust expects.
    fn port(&self, port: &Port, replaced: Option<FileId>) -> Result<RelationId> {
        let expected = format!("the compiler needs `{}({})`", port.name, port.types.join(", "));
        let Some(relation) = self.program.names.public(port.name) else {
            let error = Diagnostic::failure(format!("`{}` is no longer declared", port.name)).help(expected);
            return Err(replaced
                .into_iter()
                .fold(error, |error, file| error.label(Span::new(file, 0..0), "in this file"))
                .into());
        };
        let declared = &self.program.relations[relation];
        if declared.columns.iter().map(|column| self.program.type_name(column.ty)).ne(port.types.iter().copied()) {
            let error = Diagnostic::failure(format!("the columns of `{}` cannot change", port.name));
            return Err(error.label(declared.span, expected).into());
        }
        Ok(relation)
    }

    fn check_inputs(&self) -> Result<()> {
        let has_rules = |relation| self.program.rules.iter().any(|rule| rule.head.relation == relation);
        let is_known = |relation| {
            let is_supplied = self.description.contains(&relation) || self.holder(relation).is_some();
            is_supplied || self.is_standard(relation) && has_rules(relation)
        };
        match self.program.inputs.iter().find(|&&(relation, _)| !is_known(relation)) {
            Some(&(relation, span)) => {
                let message = format!("the compiler does not supply `{}`", self.program.relations[relation].name);
                Err(Diagnostic::failure(message).label(span, "write its facts in a rule file instead").into())
            }
            None => Ok(()),
        }
    }

    /// For each relation, its rules in files that belong to no group.
    fn loose_rules(&self) -> IndexVec<RelationId, Vec<RuleId>> {
        let grouped: Vec<_> = GroupId::all().flat_map(|id| self.files(id)).collect();
        let mut loose = index_vec![Vec::new(); self.program.relations.len()];
        for (id, rule) in self.program.rules.iter_enumerated().filter(|(_, rule)| !grouped.contains(&rule.span.file)) {
            loose[rule.head.relation].extend((!supply::is_confined(&self.program, rule)).then_some(id));
        }
        loose
    }

    /// A user's loose rules for relations that this group derives; or, of those that none derives, is given; or declares.
    fn joining(&self, id: GroupId, loose: &IndexVec<RelationId, Vec<RuleId>>) -> Vec<RuleId> {
        let claim = |id: GroupId, relation| {
            let (chapter, runs) = (&self.groups[id], !id.group().is_query_only());
            [
                runs && self.derives(id, relation),
                chapter.inputs.contains(&relation),
                chapter.relations.contains(&relation),
            ]
        };
        let rank = |id, relation| claim(id, relation).iter().position(|&holds| holds);
        let extended = self.groups[id].relations.iter().copied().filter(|&relation| !loose[relation].is_empty());
        let own =
            extended.filter(|&relation| rank(id, relation) == GroupId::all().filter_map(|id| rank(id, relation)).min());
        let is_users = |&rule: &RuleId| self.files.users.contains(&self.program.rules[rule].span.file);
        own.flat_map(|relation| loose[relation].iter().copied()).filter(is_users).collect()
    }

    /// Adds rules to a group with the helpers that they read, and finds where every other relation comes from.
    fn join(&mut self, id: GroupId, joining: Vec<RuleId>, loose: &IndexVec<RelationId, Vec<RuleId>>) -> Result<()> {
        if id.group().is_query_only() {
            return Ok(());
        }
        self.groups[id].is_changed |= !joining.is_empty();
        self.groups[id].rules.extend(joining);
        let mut next = 0;
        while let Some(&rule) = self.groups[id].rules.get(next) {
            for (atom, _) in self.program.rules[rule].reads() {
                let (chapter, relation) = (&self.groups[id], atom.relation);
                if chapter.relations.contains(&relation) || chapter.imports.iter().any(|import| import.0 == relation) {
                    continue;
                }
                let is_elsewhere = self.groups.iter().any(|other| other.relations.contains(&relation));
                let is_of_pass = self.program.pass_in(self.program.relations[relation].span.file).is_some();
                if self.is_standard(relation) && is_elsewhere || is_of_pass || self.description.contains(&relation) {
                    let from = self.exporter(id, atom)?;
                    self.groups[id].imports.push((relation, from, atom.span));
                } else {
                    self.groups[id].relations.insert(relation);
                    self.groups[id].rules.extend(&loose[relation]);
                    self.groups[id].is_changed |= !loose[relation].is_empty();
                }
            }
            next += 1;
        }
        Ok(())
    }

    fn exporter(&self, reader: GroupId, atom: &Atom) -> Result<GroupId> {
        let relation = atom.relation;
        let earlier = || GroupId::all().rev().filter(|&id| id < reader && id.group().scope == Scope::Program);
        let derived = earlier().find(|&id| !id.group().is_query_only() && self.derives(id, relation));
        let supplied = || earlier().find(|&id| self.groups[id].inputs.contains(&relation));
        derived.or_else(supplied).ok_or_else(|| {
            let (name, group) = (&self.program.relations[relation].name, reader.group().name);
            let reason = match self.holder(relation) {
                Some(holder) if holder > reader => {
                    format!("it belongs to group `{}`, which runs later", holder.group().name)
                }
                Some(holder) => format!("it belongs to group `{}`, whose tables are not kept", holder.group().name),
                None if self.description.contains(&relation) => "only passes are given it".into(),
                None if self.program.pass_in(self.program.relations[relation].span.file).is_some() => {
                    "it belongs to a pass".into()
                }
                None => "only queries compute it".into(),
            };
            let error = Diagnostic::failure(format!("a rule of group `{group}` cannot read `{name}`"));
            let help = "a rule sees the relations of its own group and of earlier groups that run on the whole program";
            error.label(atom.span, reason).help(help).into()
        })
    }

    fn stage_passes(&mut self, sources: &Sources) -> Result<()> {
        let Self { program, files, .. } = &*self;
        let group = |id: GroupId| GroupFiles {
            number: id.index(),
            is_whole_program: id.group().scope == Scope::Program,
            files: self.files(id),
            inputs: self.inputs(id).to_vec(),
        };
        let groups: Vec<_> = GroupId::all().filter(|id| !id.group().is_query_only()).map(group).collect();
        let supplies =
            Supplies::new(program, self.description.split_at(LOCAL_DESCRIPTION).into(), &groups, &files.users);
        let (users, altered) = (&files.users[..], &files.altered[..]);
        let setting = Setting { program, sources, supplies, users, altered, constant: &plan::constant };
        let staged = setting.passes(&self.pass_files())?;
        (self.passes, self.stages) = staged.into_iter().map(|staged| (staged.pass, staged.stages)).unzip();
        let is_stand_in = |pass: &&mut Pass| pass.origin.span.is_some_and(|it| self.files.stand_ins.contains(&it.file));
        self.passes.iter_mut().filter(is_stand_in).for_each(|pass| pass.is_users = true);
        Ok(())
    }

    /// A file of `rules/released/` stands in for the pass of its name once a user derives one of its relations.
    fn pass_files(&self) -> Vec<&PassFile> {
        let Self { program, files, .. } = self;
        let users = program.rules.iter().filter(|rule| files.users.contains(&rule.span.file));
        let derived = users.map(|rule| rule.head.relation).chain(files.altered.iter().copied());
        let changed: BTreeSet<_> = derived.map(|relation| program.relations[relation].span.file).collect();
        let (stand_ins, passes): (Vec<_>, Vec<_>) =
            program.passes.iter().partition(|pass| files.stand_ins.contains(&pass.span.file));
        let stand_in = |name: &str| stand_ins.iter().find(|it| it.name == name && changed.contains(&it.span.file));
        passes.into_iter().map(|pass| stand_in(&pass.name).copied().unwrap_or(pass)).collect()
    }
}
