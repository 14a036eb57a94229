//! Judging trials, and finding which patterns to blame.
//!
//! A trial runs many patterns beside its subject, so one wrong pattern fails the trials of others. The blame goes to
//! the pattern whose use agrees best with failure (Ochiai's measure), and then likewise for the failures left.

use std::collections::{BTreeMap, BTreeSet};

use super::harness::{Reading, Test};
use super::meaning::Sort;
use super::trial::{Anchor, Anchors, Trial, Value, cut};
use crate::base::diagnostic::Diagnostic;
use crate::ir::Conversion;
use crate::machine::patterns::Patterns;
use crate::machine::symbol::{Duty, Symbol};
use crate::machine::tile::TileId;

/// A trial, and the code that runs it.
pub struct Case {
    pub trial: Trial,
    pub test: Test,
}

impl Case {
    pub fn tiles(&self) -> BTreeSet<TileId> {
        self.test.passages.iter().flat_map(|passage| &passage.tiles).copied().collect()
    }
}

pub enum Fault {
    Wrong(String),
    Stopped(String),
    Rejected(String),
}

pub struct Verdict<'a> {
    pub case: &'a Case,
    /// The tiles that the verdict speaks for or against.
    pub tiles: BTreeSet<TileId>,
    pub fault: Option<Fault>,
}

pub fn judge<'a>(case: &'a Case, report: &[i64], anchors: Anchors) -> Verdict<'a> {
    let Case { trial, test } = case;
    let sizes = trial.sizes;
    let fault = trial.outcome(anchors).and_then(|outcome| {
        test.readings.iter().zip(report).find_map(|(&reading, &seen)| {
            let (wanted, sort) = match reading {
                Reading::Result(at, sort) => (outcome.results[at], sort),
                Reading::Converted(Conversion::Widen) if outcome.results[0] < 0 => return None,
                Reading::Converted(_) => (outcome.results[0], Sort::Word),
                Reading::Input(at) => (trial.inputs[at].at(anchors), trial.sample.temps[at]),
                Reading::Bystander(mark) => (mark, Sort::Word),
                Reading::Cell(at) => (outcome.cells[at], Sort::Word),
            };
            let [seen, wanted] = [seen, wanted].map(|value| cut(value, sizes.bytes(sort)));
            (seen != wanted).then(|| describe(trial.sample.root(), reading, seen, wanted))
        })
    });
    Verdict { case, tiles: case.tiles(), fault: fault.map(Fault::Wrong) }
}

fn describe(root: Symbol, reading: Reading, seen: i64, wanted: i64) -> String {
    match (reading, root) {
        (Reading::Result(..), Symbol::Duty(Duty::TailCall | Duty::IndirectTailCall | Duty::TableJump)) if seen != 0 => {
            "control comes to the line after it".into()
        }
        (
            Reading::Result(..),
            Symbol::Branch
            | Symbol::Duty(
                Duty::Jump
                | Duty::CheckStack
                | Duty::Call
                | Duty::IndirectCall
                | Duty::TailCall
                | Duty::IndirectTailCall
                | Duty::TableJump,
            ),
        ) => if wanted == 0 { "it branches, and should not" } else { "it does not branch, and should" }.into(),
        (Reading::Result(..), Symbol::Duty(Duty::Adjust)) => {
            format!("the stack pointer is {} bytes out", seen.wrapping_sub(wanted))
        }
        (Reading::Result(at, _), Symbol::Duty(Duty::Trap)) => format!("argument {} is {seen}, not {wanted}", at + 1),
        (Reading::Result(..), _) => format!("the result is {seen}, not {wanted}"),
        (Reading::Converted(conversion), _) => {
            format!("the result is {wanted}, but its upper half is such that `{}` gives {seen}", conversion.name())
        }
        (Reading::Input(at), _) => format!("it changes its operand t{at}"),
        (Reading::Bystander(_), _) => "it changes a register that it does not list under `clobbers`".into(),
        (Reading::Cell(_), _) => format!("the word in memory becomes {seen}, not {wanted}"),
    }
}

/// An error for each pattern to blame, in the order of the file.
pub fn blame(patterns: &Patterns, verdicts: &[Verdict]) -> Vec<Diagnostic> {
    let (mut failed, passed): (Vec<_>, Vec<_>) = verdicts.iter().partition(|verdict| verdict.fault.is_some());
    let (passes, mut errors) = (tally(&passed), Vec::new());
    while !failed.is_empty() {
        let score = |(tile, failures): (TileId, u64)| {
            (tile, ((failures * failures) << 20) / (failures + passes.get(&tile).unwrap_or(&0)))
        };
        let scores: Vec<_> = tally(&failed).into_iter().map(score).collect();
        let best = scores.iter().map(|&(_, score)| score).max();
        let culprits: Vec<_> =
            scores.iter().filter(|&&(_, score)| Some(score) == best).map(|&(tile, _)| tile).collect();
        let (explained, rest): (Vec<_>, _) =
            failed.into_iter().partition(|verdict| verdict.tiles.contains(&culprits[0]));
        let size = |verdict: &&&Verdict| {
            let trial = &verdict.case.trial;
            let operands: u128 = trial.inputs.iter().map(|input| u128::from(input.offset.unsigned_abs())).sum();
            (!culprits.contains(&trial.subject), trial.sample.term.nodes.len(), operands)
        };
        let simplest = explained.iter().min_by_key(size).expect("a culprit has failed");
        let mut culprits: Vec<_> = culprits
            .iter()
            .copied()
            .filter(|tile| explained.iter().all(|verdict| verdict.tiles.contains(tile)))
            .collect();
        culprits.sort_by_key(|&tile| tile != simplest.case.trial.subject);
        errors.push(report(patterns, &culprits, simplest));
        failed = rest;
    }
    errors.sort_by_key(|error| error.labels[0].0);
    errors
}

fn tally(verdicts: &[&Verdict]) -> BTreeMap<TileId, u64> {
    let mut counts = BTreeMap::new();
    verdicts.iter().flat_map(|verdict| &verdict.tiles).for_each(|&tile| *counts.entry(tile).or_default() += 1);
    counts
}

fn point(patterns: &Patterns, tiles: &[TileId], message: &str, label: String) -> Diagnostic {
    let message =
        message.replace("this pattern", if tiles.len() == 1 { "this pattern" } else { "one of these patterns" });
    let error = Diagnostic::failure(message).label(patterns.tiles[tiles[0]].span, label);
    tiles[1..].iter().fold(error, |error, &tile| error.label(patterns.tiles[tile].span, "or the fault is here"))
}

pub fn rejected(patterns: &Patterns, tiles: &[TileId], said: &str) -> Diagnostic {
    point(patterns, tiles, "the assembler rejects this pattern", said.into())
}

fn report(patterns: &Patterns, culprits: &[TileId], verdict: &Verdict) -> Diagnostic {
    let Case { trial, test } = verdict.case;
    let shown = |Value { anchor, offset }| match anchor {
        None => offset.to_string(),
        Some(Anchor::Globals) => format!("globals{offset:+}"),
        Some(Anchor::Frame) => format!("frame{offset:+}"),
    };
    let inputs = trial.inputs.iter().enumerate().map(|(at, &input)| format!("t{at} = {}", shown(input)));
    let cells = trial.cells.iter().map(|cell| format!("[{}] = {}", shown(cell.address), cell.word));
    let given = inputs.chain(cells).collect::<Vec<_>>().join(", ");
    let tree = format!("`{}`{}{given}", trial.sample.term, if given.is_empty() { "" } else { " with " });
    let error = match verdict.fault.as_ref().expect("only a failure is reported") {
        Fault::Rejected(said) => rejected(patterns, culprits, said),
        Fault::Wrong(how) => point(patterns, culprits, "this pattern is wrong", format!("for {tree}, {how}")),
        Fault::Stopped(how) => {
            point(patterns, culprits, "this pattern stops the program", format!("for {tree}, {how}"))
        }
    };
    let own = test.passages.iter().any(|passage| passage.is_subject && passage.tiles.contains(&culprits[0]));
    let shown = test
        .passages
        .iter()
        .filter(|passage| if own { passage.is_subject } else { passage.tiles.contains(&culprits[0]) });
    let code: Vec<_> = shown.flat_map(|passage| passage.text.lines()).collect();
    if code.is_empty() { error } else { error.help(format!("the code was: {}", code.join("; "))) }
}
