//! The generator reaches every rule of every shipped pass, so the differential test can find a fault in any.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::base::diagnostic::Result;
use crate::driver::{Options, Session, Stage};
use crate::generate::generate;

const SEEDS: u64 = 400;
/// One has 32 bits, one scaled indexes, and one neither.
const TARGETS: [&str; 3] = ["mips", "x86_64", "riscv64"];

/// For the place of each rule, whether it fired on any of some programs.
fn firings(target: &str, seeds: impl Iterator<Item = u64>, tiny_thresholds: bool) -> Result<BTreeMap<String, bool>> {
    let options = Options { target: Some(target.into()), threads: Some(1), tiny_thresholds, ..Options::default() };
    let mut session = Session::new(options);
    let names: Vec<_> = session.engine.passes().iter().map(|pass| pass.name.clone()).collect();
    session.engine.record_passes(names, &mut session.sources)?;
    let selection = session.load_machine()?;
    let mut fired = BTreeMap::new();
    for seed in seeds {
        let file = session.sources.add("case.tig", generate(seed).to_string());
        let checked = session.check(file)?;
        session.build(&checked, &selection, Stage::Lowered)?;
        for (rule, has_fired) in session.engine.take_pass_recordings().into_iter().flat_map(|run| run.firings) {
            fired.entry((rule.file, rule.start)).or_insert((rule, false)).1 |= has_fired;
        }
    }
    let place = |rule: crate::base::source::Span| {
        format!("{}:{}", session.sources.file(rule.file).name, session.sources.line(rule))
    };
    let mut lines = BTreeMap::new();
    fired.into_values().for_each(|(rule, has_fired)| *lines.entry(place(rule)).or_insert(true) &= has_fired);
    Ok(lines)
}

#[test]
fn every_rule_of_every_pass_fires_on_generated_programs() {
    let ways: Vec<_> = TARGETS.into_iter().map(|target| (target, false)).chain([("mips", true)]).collect();
    let run = |(first, &(target, is_tiny)): (usize, &(&str, bool))| {
        let seeds = (first as u64..SEEDS).step_by(ways.len());
        crate::guard::on_large_stack(|| firings(target, seeds, is_tiny)).unwrap()
    };
    let mut fired = BTreeMap::<String, bool>::new();
    for (place, has_fired) in ways.par_iter().enumerate().flat_map_iter(run).collect::<Vec<_>>() {
        *fired.entry(place).or_default() |= has_fired;
    }
    assert!(fired.len() > 300, "only {} rules ran", fired.len());
    let idle: Vec<_> = fired.into_iter().filter(|(_, has_fired)| !has_fired).map(|(place, _)| place).collect();
    assert!(idle.is_empty(), "these never fire:\n{}", idle.join("\n"));
}
