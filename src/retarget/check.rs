//! `tigerc target check`.

use std::collections::BTreeSet;

use super::harness::Harness;
use super::meaning::Sizes;
use super::numbers::Random;
use super::sample::Sampler;
use super::{coverage, execute, unused, verdict};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::driver::{Purpose, Session};
use crate::emit::Context;
use crate::emit::render::Renderer;
use crate::machine::Machine;
use crate::machine::tile::TileId;
use crate::select::tiler::Tiler;

/// The globals that trials touch. They reach past any 17-bit offset.
const GLOBAL_BYTES: i64 = 132 << 10;
/// A quarter of the stack is the frame that trials touch, which then reaches past any 24-bit offset.
const MAX_STACK: u64 = 80 << 20;
const FRAME_UNIT: i64 = 1024;

pub struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    /// A line for each part of the check.
    pub summary: Vec<String>,
}

pub fn check(session: &mut Session, machine: &Machine) -> Result<Findings> {
    let Machine { target, patterns } = machine;
    let frame = (target.limits.stack.0.min(MAX_STACK) as i64 / 4 / FRAME_UNIT).max(4) * FRAME_UNIT;
    // A pushed return address leaves the stack pointer a word away from its alignment.
    let stack_step = if target.registers.link.is_some() { target.stack_align } else { target.word };
    let sizes = Sizes { word: target.word, stack_step, globals: GLOBAL_BYTES, frame };
    let tiler = Tiler::new(patterns, &[]);
    let gaps = session.timings.stage("coverage", || Ok(coverage::gaps(&tiler, sizes)))?;
    let (dead, warnings): (Vec<_>, Vec<_>) =
        session.timings.stage("unused", || Ok(unused::never_chosen(&tiler, sizes)))?.into_iter().unzip();
    let mut summary = vec![
        format!("{}: {}", target.name, count(patterns.tiles.len(), "pattern")),
        if gaps.is_empty() {
            "every tree can be covered".into()
        } else {
            format!("{} in the coverage", count(gaps.len(), "gap"))
        },
        if dead.is_empty() {
            "every pattern can be chosen".into()
        } else {
            format!("{} can never be chosen", count(dead.len(), "pattern"))
        },
    ];
    let mut diagnostics = [gaps, warnings].concat();
    let live: Vec<_> = patterns.tiles.indices().filter(|id| !dead.contains(id)).collect();
    if target.tools.simulator || target.tools.assembler.is_some() {
        match exercise(session, machine, &tiler, sizes, &live) {
            Ok(more) => {
                diagnostics.extend(more.diagnostics);
                summary.extend(more.summary);
            }
            Err(errors) => {
                diagnostics.extend(errors.0);
                summary.push("no pattern was exercised".into());
            }
        }
    } else {
        summary.push("no pattern was exercised, since the target names no assembler".into());
    }
    if !patterns.peepholes.is_empty() {
        summary.push(format!("{} not exercised", count(patterns.peepholes.len(), "peephole rule")));
    }
    Ok(Findings { diagnostics, summary })
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn exercise(
    session: &mut Session,
    machine: &Machine,
    tiler: &Tiler,
    sizes: Sizes,
    tiles: &[TileId],
) -> Result<Findings> {
    // Templates are written out with a program's tables at hand, and any program will do.
    let file = session.sources.add("<empty>", "()");
    let checked = session.check(file)?;
    let tables = session.translate(&checked, machine, Purpose::Run)?.tables;
    let context =
        Context { machine, tables: &tables, position: &|_| None, imported: &[], optimise: false, debug_lines: false };
    let renderer = Renderer::new(context, tables.main);
    let mut harness = Harness { machine, tiler, renderer, sizes, stack: 4 * sizes.frame, random: Random(0), labels: 0 };
    let mut sampler = Sampler { patterns: &machine.patterns, sizes, random: Random(1) };
    let cases = session
        .timings
        .stage("make trials", || Ok(execute::cases(&mut harness, &mut sampler, tiles.iter().copied())))?;
    let verdicts = session.timings.stage("run trials", || execute::run(&mut harness, &cases))?;
    let mut diagnostics = verdict::blame(&machine.patterns, &verdicts);
    let exercised: BTreeSet<_> = verdicts.iter().map(|verdict| verdict.case.trial.subject).collect();
    let wrong = if diagnostics.is_empty() { "none".into() } else { diagnostics.len().to_string() };
    let mut summary = vec![format!(
        "{} exercised in {}: {wrong} wrong",
        count(exercised.len(), "pattern"),
        count(verdicts.len(), "trial")
    )];
    let missed: Vec<_> = machine
        .patterns
        .tiles
        .iter_enumerated()
        .filter(|(id, _)| !exercised.contains(id))
        .map(|(_, tile)| session.sources.line_column(tile.span).0.to_string())
        .collect();
    if !missed.is_empty() && !exercised.is_empty() {
        summary.push(format!("not exercised: line{} {}", if missed.len() == 1 { "" } else { "s" }, missed.join(", ")));
    }
    if diagnostics.is_empty() && verdicts.len() < cases.len() {
        diagnostics.push(Diagnostic::new(
            Kind::Warning,
            "no trial can run until the patterns cover what the test program needs",
        ));
    }
    Ok(Findings { diagnostics, summary })
}
