//! Chooses how each group and each stage of a pass runs: as its ascent program, or on the evaluator.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::group::{Compiled, GroupId};
use super::interpreted::{Interface, Interpreted};
use super::rulebook::Rulebook;
use super::shipped::COMPILED_PASSES;
use crate::base::diagnostic::Result;
use crate::passes::outline::{Pass, Phase};

/// What is wanted beside the results.
#[derive(Clone, Default)]
pub struct Wanted {
    pub recorded_groups: BTreeSet<GroupId>,
    pub recorded_passes: Vec<String>,
    pub cross_check: bool,
}

/// What runs on the evaluator. By default nothing does.
#[derive(Default)]
pub struct Runners {
    groups: IndexVec<GroupId, Option<GroupRunner>>,
    passes: Vec<[Option<Interpreted>; 3]>,
}

pub struct GroupRunner {
    pub interpreted: Interpreted,
    /// The relations that others import, each with its position in the results.
    pub exports: Vec<(String, usize)>,
    /// Whether anything but the shipped rules reads its facts.
    pub is_observed: bool,
}

impl Runners {
    pub fn new(book: &Rulebook, wanted: &Wanted) -> Result<Self> {
        let groups = GroupId::all().map(|id| group(book, id, wanted)).collect::<Result<_>>()?;
        let stages = |pass| {
            let [survey, link, edit] = Phase::ALL.map(|phase| stage(book, pass, phase, wanted));
            Ok([survey?, link?, edit?])
        };
        Ok(Self { groups, passes: book.passes().iter().map(stages).collect::<Result<_>>()? })
    }

    pub fn group(&self, id: GroupId) -> Option<&GroupRunner> {
        self.groups.get(id)?.as_ref()
    }

    pub fn stage(&self, pass: &Pass, phase: Phase) -> Option<&Interpreted> {
        self.passes.get(pass.number)?[phase as usize].as_ref()
    }
}

/// The ascent program of a stage that no user has changed.
pub fn compiled(pass: &Pass, phase: Phase) -> Option<&'static Compiled> {
    let is_it = |entry: &&(&str, _)| entry.0 == pass.file;
    let entry = COMPILED_PASSES.get(pass.number).filter(is_it).or_else(|| COMPILED_PASSES.iter().find(is_it));
    entry.filter(|_| !pass.is_users)?.1[phase as usize].as_ref()
}

fn group(book: &Rulebook, id: GroupId, wanted: &Wanted) -> Result<Option<GroupRunner>> {
    let (group, chapter, is_recorded) = (id.group(), book.chapter(id), wanted.recorded_groups.contains(&id));
    let (mut results, mut exports) = (chapter.outputs.clone(), Vec::new());
    for relation in book.exports(id) {
        let position = results.iter().position(|&result| result == relation).unwrap_or(results.len());
        results.extend((position == results.len()).then_some(relation));
        exports.push((book.program().relations[relation].name.clone(), position));
    }
    let has_more_exports = exports.iter().any(|(name, _)| group.exports.iter().all(|export| export.0 != name));
    let is_observed = chapter.is_changed || is_recorded || has_more_exports;
    let compared = group.compiled.as_ref().filter(|_| wanted.cross_check && !chapter.is_changed);
    if !is_observed && compared.is_none() && group.compiled.is_some() {
        return Ok(None);
    }
    let interface = Interface {
        owned: chapter.inputs.clone(),
        lent: chapter.imports.iter().map(|import| import.0).collect(),
        results,
        recorded: is_recorded.then(|| chapter.relations.iter().copied().collect()),
    };
    let interpreted = Interpreted::new(book, &book.rules(id), interface, compared)?;
    Ok(Some(GroupRunner { interpreted, exports, is_observed }))
}

fn stage(book: &Rulebook, pass: &Pass, phase: Phase, wanted: &Wanted) -> Result<Option<Interpreted>> {
    let (compiled, is_recorded) = (compiled(pass, phase), wanted.recorded_passes.contains(&pass.name));
    let is_needed = compiled.is_none() || is_recorded || wanted.cross_check;
    let Some(stage) = book.stage(pass, phase).filter(|_| is_needed) else { return Ok(None) };
    let recorded = is_recorded.then(|| stage.relations());
    let interface =
        Interface { owned: Vec::new(), lent: stage.inputs.clone(), results: stage.outputs.clone(), recorded };
    let rules: Vec<_> = stage.rules.iter().collect();
    Interpreted::new(book, &rules, interface, compiled.filter(|_| wanted.cross_check)).map(Some)
}
