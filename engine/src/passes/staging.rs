//! Collects the rules of a pass, and splits one that has shared relations into its phases.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use super::outline::{EditRule, Input, Origin, Output, Pass, Place, Probe, Stage};
use super::supply::{Supplies, Supply};
use super::triggers;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources};
use crate::datalog::dialect::lower::Lowered;
use crate::datalog::dialect::program::{Atom, PassFile, Program, RelationId, Rule, Term};

/// The rules of a [`Stage`], with the relation of each of its inputs and outputs.
pub struct StageRules {
    pub rules: Vec<Rule>,
    pub inputs: Vec<RelationId>,
    pub outputs: Vec<RelationId>,
}

impl StageRules {
    /// Every relation that a run has a table for.
    pub fn relations(&self) -> Vec<RelationId> {
        let read = self.rules.iter().flat_map(Rule::reads).map(|(atom, _)| atom.relation);
        read.chain(self.outputs.iter().copied()).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

pub struct Staged {
    pub pass: Pass,
    /// By [`Phase`](super::outline::Phase).
    pub stages: [Option<StageRules>; 3],
}

/// What all passes are made from.
pub struct Setting<'p> {
    pub program: &'p Program,
    pub sources: &'p Sources,
    pub supplies: Supplies<'p>,
    pub users: &'p [FileId],
    /// The relations whose shipped rules a user's file has taken away.
    pub altered: &'p [RelationId],
    /// The raw value of a constant.
    pub constant: &'p dyn Fn(&Term) -> Option<u32>,
}

impl Setting<'_> {
    pub fn passes(&self, files: &[&PassFile]) -> Result<Vec<Staged>> {
        for (number, file) in files.iter().enumerate() {
            if let Some(other) = files[..number].iter().find(|other| other.name == file.name) {
                let error = Diagnostic::failure(format!("there are two passes named `{}`", file.name));
                let error = error.label(file.span, "named again here").label(other.span, "first named here");
                return Err(error.help("to replace a shipped pass, give your file the name of its file").into());
            }
        }
        files.iter().enumerate().map(|(number, file)| self.pass(file, number)).collect()
    }

    pub fn pass(&self, file: &PassFile, number: usize) -> Result<Staged> {
        let program = self.program;
        let edits: Vec<_> = program.edit_rules.iter().filter(|edit| edit.span.file == file.span.file).collect();
        let tables: Vec<_> = edits.iter().map(|edit| edit.table).collect();
        let graph = Graph { setting: self, rules: self.supplies.rules(file.span.file) };
        let whole = graph.part(&tables, &[]);
        graph.check(&file.name, &whole)?;

        let shared = graph.sorted(whole.relations.iter().copied().filter(|&it| program.relations[it].is_shared));
        let linked = graph.linked(&whole, &shared, &tables)?;
        let ready = [&shared[..], &linked].concat();
        let parts = [
            (!shared.is_empty()).then_some((&shared, &[][..])),
            (!linked.is_empty()).then_some((&linked, &shared)),
            Some((&tables, &ready)),
        ];
        let [survey, link, edit] = parts.map(|part| part.map(|(goals, ready)| graph.stage(goals, ready)).unzip());

        let is_users = |file: FileId| self.users.contains(&file);
        let is_changed = |&relation: &RelationId| {
            let is_derived = self.supplies.of(relation) == Supply::Rules;
            is_derived && (is_users(program.relations[relation].span.file) || self.altered.contains(&relation))
        };
        let origin = |span| Origin::new(span, self.sources);
        let path = std::path::Path::new(&self.sources.file(file.span.file).name);
        let edits = edits.iter().map(|it| EditRule {
            edit: it.edit.clone(),
            origin: origin(it.span),
            arguments: it.arguments.clone(),
        });
        let pass = Pass {
            name: file.name.clone(),
            file: path.file_name().unwrap_or_default().to_string_lossy().into(),
            origin: origin(file.span),
            is_users: is_users(file.span.file)
                || whole.rules.iter().any(|rule| is_users(rule.span.file))
                || whole.relations.iter().any(is_changed),
            place: file.place.clone().map(|(side, other, span)| Place { side, other, origin: origin(span) }),
            edits: edits.collect(),
            number,
            stages: [survey.0, link.0, edit.0],
        };
        Ok(Staged { pass, stages: [survey.1, link.1, edit.1] })
    }
}

/// The rules that one pass has for each relation.
struct Graph<'p> {
    setting: &'p Setting<'p>,
    rules: IndexVec<RelationId, Vec<&'p Rule>>,
}

/// Some goals with all that they depend on.
struct Part<'p> {
    relations: BTreeSet<RelationId>,
    rules: Vec<&'p Rule>,
}

impl<'p> Graph<'p> {
    /// The relations that are `ready` need no rules.
    fn part(&self, goals: &[RelationId], ready: &[RelationId]) -> Part<'p> {
        let (mut relations, mut pending) = (BTreeSet::new(), goals.to_vec());
        while let Some(relation) = pending.pop() {
            if relations.insert(relation) && !ready.contains(&relation) {
                pending
                    .extend(self.rules[relation].iter().flat_map(|rule| rule.reads()).map(|(atom, _)| atom.relation));
            }
        }
        let derived = relations.iter().filter(|relation| !ready.contains(relation));
        let mut rules: Vec<_> = derived.flat_map(|&relation| &self.rules[relation]).copied().collect();
        rules.sort_by_key(|rule| (self.setting.users.contains(&rule.span.file), rule.span));
        Part { relations, rules }
    }

    /// In an order that does not depend on which other files there are.
    fn sorted(&self, relations: impl Iterator<Item = RelationId>) -> Vec<RelationId> {
        let mut relations: Vec<_> = relations.collect();
        relations.sort_by_key(|&relation| (&self.setting.program.relations[relation].name, relation));
        relations
    }

    fn check(&self, name: &str, whole: &Part) -> Result<()> {
        let Setting { program, supplies, users, .. } = self.setting;
        let is_missing = |relation: RelationId| {
            let is_input = || program.inputs.iter().any(|input| input.0 == relation);
            supplies.of(relation) == Supply::Rules && self.rules[relation].is_empty() && is_input()
        };
        let atoms = || whole.rules.iter().flat_map(|rule| rule.reads()).map(|(atom, _)| atom);
        if let Some(missing) = atoms().rfind(|atom| is_missing(atom.relation)) {
            let wanted = &program.relations[missing.relation].name;
            let mut error = Diagnostic::failure(format!("pass `{name}` cannot read `{wanted}`"));
            // The user's own rule is the place to look, even if a shipped one does the reading.
            let leads_there = |atom: &&Atom| self.part(&[atom.relation], &[]).relations.contains(&missing.relation);
            if !users.contains(&missing.span.file)
                && let Some(own) = atoms().filter(|atom| users.contains(&atom.span.file)).find(leads_there)
            {
                error = error.label(own.span, format!("this depends on `{wanted}`"));
            }
            let help = "a pass sees code.dl, program.dl, the groups that run on the whole program, and what rules derive from those";
            return Err(error.label(missing.span, "the compiler gives this to other rules only").help(help).into());
        }
        Lowered::new(program, &whole.rules).map(drop)
    }

    /// Marks `seeds` and the relations that depend on them, except through one that is a `barrier`.
    fn spread(&self, whole: &Part, seeds: &[RelationId], barrier: &[RelationId]) -> IndexVec<RelationId, bool> {
        let mut readers = index_vec![Vec::new(); self.rules.len()];
        for rule in whole.rules.iter().filter(|rule| !barrier.contains(&rule.head.relation)) {
            rule.reads().iter().for_each(|(atom, _)| readers[atom.relation].push(rule.head.relation));
        }
        let (mut marked, mut pending) = (index_vec![false; self.rules.len()], seeds.to_vec());
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut marked[relation], true) {
                pending.extend(&readers[relation]);
            }
        }
        marked
    }

    /// What the link derives for the edits.
    fn linked(&self, whole: &Part, shared: &[RelationId], tables: &[RelationId]) -> Result<Vec<RelationId>> {
        let Setting { program, supplies, .. } = self.setting;
        let is_late = self.spread(whole, shared, shared);
        for rule in whole.rules.iter().filter(|rule| shared.contains(&rule.head.relation)) {
            if let Some((atom, _)) = rule.reads().into_iter().find(|(atom, _)| is_late[atom.relation]) {
                let name = &program.relations[rule.head.relation].name;
                let error = Diagnostic::failure(format!("the shared relation `{name}` depends on a shared relation"));
                return Err(error.label(atom.span, "this is known only when every function has been surveyed").into());
            }
        }
        let is_described = |&it: &RelationId| matches!(supplies.of(it), Supply::Described { is_local: true, .. });
        let seeds: Vec<_> =
            whole.relations.iter().copied().filter(is_described).chain(tables.iter().copied()).collect();
        let is_local = self.spread(whole, &seeds, shared);
        let is_linked = |&it: &RelationId| is_late[it] && !is_local[it] && !shared.contains(&it);
        let all: Vec<_> = whole.relations.iter().copied().filter(is_linked).collect();
        Ok(self.sorted(self.part(tables, &[shared, &all].concat()).relations.into_iter().filter(is_linked)))
    }

    fn stage(&self, goals: &[RelationId], ready: &[RelationId]) -> (Stage, StageRules) {
        let Setting { program, supplies, constant, .. } = self.setting;
        let Part { relations, rules } = self.part(goals, ready);
        let input = |relation: RelationId| match (ready.iter().position(|&it| it == relation), supplies.of(relation)) {
            (Some(position), _) => Some((relation, Input::Linked(position))),
            (_, Supply::Described { position, .. }) => Some((relation, Input::Described(position))),
            (_, Supply::Imported(group)) => {
                Some((relation, Input::Imported(group, program.relations[relation].name.clone())))
            }
            (_, Supply::Rules) => None,
        };
        let (relations, inputs): (Vec<_>, Vec<_>) =
            self.sorted(relations.into_iter()).into_iter().filter_map(input).unzip();
        let probe = |atom: &Atom| {
            let input = relations.iter().position(|&relation| relation == atom.relation)?;
            // A probe scans, and only a table of the function itself is small enough for that.
            let may_scan = matches!(supplies.of(atom.relation), Supply::Described { is_local: true, .. });
            let constants = atom.terms.iter().enumerate().filter_map(|(column, term)| Some((column, constant(term)?)));
            Some(Probe { input, constants: constants.filter(|_| may_scan).collect() })
        };
        let mut triggers = triggers::of(&rules, goals, probe);
        if goals.iter().any(|goal| relations.contains(goal)) {
            triggers = vec![Vec::new()];
        }
        let declared = goals.iter().map(|&goal| &program.relations[goal]);
        let outputs = declared.map(|it| Output { domains: it.domains(), merges: it.merges() }).collect();
        let rules =
            StageRules { rules: rules.into_iter().cloned().collect(), inputs: relations, outputs: goals.to_vec() };
        (Stage { inputs, outputs, triggers }, rules)
    }
}
