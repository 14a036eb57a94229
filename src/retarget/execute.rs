//! Running every pattern's trials, all in one program, and again without those that stop it.

use std::collections::BTreeSet;

use super::harness::{GREETING, Harness};
use super::launch::{Launch, launch};
use super::sample::{self, Sampler};
use super::script::Passage;
use super::trial::{Anchors, Trial, cut};
use super::verdict::{self, Case, Fault, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::machine::symbol::{Duty, Symbol};
use crate::machine::target::Endian;
use crate::machine::tile::TileId;

const TRIALS_FOR_EACH_TILE: usize = 32;
/// The trials of each tile in which every register is full.
const CROWDED_TRIALS: usize = 2;
/// After so many rejections and crashes, the trials that remain are given up.
const MAX_ROUNDS: usize = 24;
/// The greeting and the two anchors.
const OPENING_WORDS: usize = 3;

pub fn cases(harness: &mut Harness, sampler: &mut Sampler, tiles: impl Iterator<Item = TileId>) -> Vec<Case> {
    let mut cases = Vec::new();
    for id in tiles {
        let has_operands = !sampler.patterns.tiles[id].variables.is_empty();
        for turn in 0..if has_operands { TRIALS_FOR_EACH_TILE } else { 2 * CROWDED_TRIALS } {
            // Some trees have no operands that make them safe to run, so each turn has a few tries.
            cases.extend(
                (0..4)
                    .map_while(|_| {
                        let sample = sampler.sample(id, turn)?;
                        let trial =
                            Trial::new(id, sample, sampler.sizes, harness.machine.target.endian, &mut sampler.random);
                        Some(
                            trial.and_then(|trial| {
                                Some(Case { test: harness.test(&trial, turn < CROWDED_TRIALS)?, trial })
                            }),
                        )
                    })
                    .flatten()
                    .next(),
            );
        }
    }
    // These may leave the stack pointer somewhere else, which would spoil the trials after them.
    let last = [Duty::Adjust, Duty::Trap].map(Symbol::Duty);
    cases.sort_by_key(|case| last.iter().position(|&symbol| symbol == case.trial.sample.root()));
    cases
}

struct Runner<'a> {
    harness: &'a Harness<'a>,
    opening: Vec<Passage>,
    closing: Vec<Passage>,
}

/// A verdict on each case that ran or was rejected.
pub fn run<'c>(harness: &mut Harness, cases: &'c [Case]) -> Result<Vec<Verdict<'c>>> {
    let (Some(opening), Some(closing)) = (harness.opening(), harness.closing()) else { return Ok(Vec::new()) };
    let runner = Runner { harness, opening, closing };
    runner.smallest_program()?;
    let (mut pending, mut verdicts): (Vec<_>, _) = (cases.iter().collect(), Vec::new());
    for _ in 0..MAX_ROUNDS {
        if pending.is_empty() {
            break;
        }
        let stoppers = match runner.launch(&pending)? {
            Launch::Rejected(lines, _) => runner.rejections(&pending, &lines)?,
            Launch::Ran(output, end) => {
                let words = runner.words(&output);
                let Some((&[GREETING, globals, frame], mut rest)) = words.split_first_chunk() else {
                    return Err(runner.broken(format!("a larger one does not start: {end}")).into());
                };
                let before = verdicts.len();
                for &case in &pending {
                    let Some(report) = rest.split_off(..case.test.readings.len()) else { break };
                    verdicts.push(verdict::judge(case, report, Anchors { globals, frame }));
                }
                pending.drain(..verdicts.len() - before);
                let crashed = pending.first().map(|&case| {
                    let suspects = sample::tiles(&case.trial.sample.cover);
                    (Verdict { case, tiles: case.tiles(), fault: Some(Fault::Stopped(end)) }, suspects)
                });
                crashed.into_iter().collect()
            }
        };
        for (verdict, suspects) in stoppers {
            pending.retain(|case| !suspects.iter().all(|suspect| case.tiles().contains(suspect)));
            verdicts.push(verdict);
        }
    }
    Ok(verdicts)
}

impl Runner<'_> {
    fn passages<'p>(&'p self, cases: &'p [&Case]) -> impl Iterator<Item = (Option<usize>, &'p Passage)> {
        let tests = cases
            .iter()
            .enumerate()
            .flat_map(|(at, case)| case.test.passages.iter().map(move |passage| (Some(at), passage)));
        let outside = |passages: &'p [Passage]| passages.iter().map(|passage| (None, passage));
        outside(&self.opening).chain(tests).chain(outside(&self.closing))
    }

    /// The case that a line of the program belongs to, and its passage.
    fn locate<'p>(&'p self, cases: &'p [&Case], line: usize) -> Option<(Option<usize>, &'p Passage)> {
        let mut last = 0;
        self.passages(cases).find(|(_, passage)| {
            last += passage.text.split('\n').count();
            last >= line
        })
    }

    fn launch(&self, cases: &[&Case]) -> Result<Launch> {
        let lines = self.passages(cases).flat_map(|(_, passage)| passage.text.split('\n'));
        let assembly: String =
            lines.flat_map(|line| [if line.ends_with(':') { "" } else { "    " }, line, "\n"]).collect();
        let words = OPENING_WORDS + cases.iter().map(|case| case.test.readings.len()).sum::<usize>();
        let target = &self.harness.machine.target;
        launch(target, &assembly, self.harness.stack as u64, words * target.word as usize)
    }

    fn words(&self, output: &[u8]) -> Vec<i64> {
        let target = &self.harness.machine.target;
        let append = |word: i64, &byte: &u8| word << 8 | i64::from(byte);
        let word = |bytes: &[u8]| match target.endian {
            Endian::Big => bytes.iter().fold(0, append),
            Endian::Little => bytes.iter().rev().fold(0, append),
        };
        output.chunks_exact(target.word as usize).map(|bytes| cut(word(bytes), target.word)).collect()
    }

    /// Nothing can be learnt from trials unless a program with none works.
    fn smallest_program(&self) -> Result<()> {
        let error = match self.launch(&[])? {
            Launch::Rejected(lines, whole) => {
                let traced = lines.iter().find_map(|(line, said)| Some((self.locate(&[], *line)?.1, said)));
                let Some((passage, said)) = traced.filter(|(passage, _)| !passage.tiles.is_empty()) else {
                    return Err(whole);
                };
                verdict::rejected(&self.harness.machine.patterns, &passage.tiles, said)
            }
            Launch::Ran(output, end) => match self.words(&output)[..] {
                [GREETING, _, _] => return Ok(()),
                [first, _, _] if cut(first.swap_bytes() >> (64 - 8 * self.harness.sizes.word), 4) == GREETING => {
                    Diagnostic::failure("the machine's byte order is not the `endian` of the target file")
                }
                [first, _, _] => self.broken(format!("it writes {first} for {GREETING}")),
                _ => self.broken(end),
            },
        };
        Err(error.into())
    }

    fn broken(&self, how: String) -> Diagnostic {
        let tiles: BTreeSet<_> = self.opening.iter().flat_map(|passage| &passage.tiles).collect();
        let error = Diagnostic::failure(format!("the smallest test program fails: {how}"));
        let spans = tiles.into_iter().map(|&tile| self.harness.machine.patterns.tiles[tile].span);
        spans
            .fold(error, |error, span| error.label(span, "it uses this"))
            .help("the fault is in one of these patterns or in the stub")
    }

    /// The cases that a tool rejected, each with the tiles that together would be rejected again.
    fn rejections<'c>(&self, cases: &[&'c Case], lines: &[(usize, String)]) -> Result<Vec<(Verdict<'c>, Vec<TileId>)>> {
        let verdict = |case, tiles: Vec<TileId>, said: &str| {
            (Verdict { case, tiles: tiles.iter().copied().collect(), fault: Some(Fault::Rejected(said.into())) }, tiles)
        };
        let traced = lines.iter().filter_map(|(line, said)| {
            let (case, passage) = self.locate(cases, *line).filter(|(_, passage)| !passage.tiles.is_empty())?;
            Some(verdict(cases[case?], passage.tiles.clone(), said))
        });
        let traced: Vec<_> = traced.collect();
        if !traced.is_empty() {
            return Ok(traced);
        }
        // A linker names no line, so halving finds a case.
        let mut suspects = cases;
        while suspects.len() > 1 {
            let (first, second) = suspects.split_at(suspects.len() / 2);
            suspects = if matches!(self.launch(first)?, Launch::Rejected(..)) { first } else { second };
        }
        let Launch::Rejected(_, errors) = self.launch(suspects)? else {
            return Err(self.broken("a larger one is rejected, though no part of it is".into()).into());
        };
        // The tool's last words, without the temporary file's name.
        let said = errors.0[0].message.rsplit(": ").next().unwrap_or_default();
        Ok(vec![verdict(suspects[0], sample::tiles(&suspects[0].trial.sample.cover), said)])
    }
}
