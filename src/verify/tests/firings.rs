//! The generator reaches every rule of every shipped pass, so the differential test can find a fault in any.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::base::diagnostic::Result;
use crate::driver::{Options, Session, Stage};
use crate::generate::generate;

/// Seeds are tried a batch at a time, until every rule has fired. So a rare rule does not depend on which seed gives it.
const BATCH: u64 = 200;
const MOST_SEEDS: u64 = 2000;

fn ways() -> [Options; 5] {
    let on = |target: &str| Options { target: Some(target.into()), threads: Some(1), ..Options::default() };
    [
        // One has 32 bits, one scaled indexes, and one neither.
        on("mips"),
        on("x86_64"),
        on("riscv64"),
        Options { tiny_thresholds: true, ..on("mips") },
        // This pass leaves `dead_code` little to do, unless it is skipped.
        Options { disabled: vec!["dead_branches".into()], ..on("mips") },
    ]
}

/// For the place of each rule, whether it fired on any of some programs.
fn firings(options: Options, seeds: impl Iterator<Item = u64>) -> Result<BTreeMap<String, bool>> {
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
    let mut fired = BTreeMap::<String, bool>::new();
    for start in (0..MOST_SEEDS).step_by(BATCH as usize) {
        let ways = ways();
        let count = ways.len();
        let run = |(way, options): (usize, Options)| {
            let seeds = (start..start + BATCH).skip(way).step_by(count);
            crate::guard::on_large_stack(|| firings(options, seeds)).unwrap()
        };
        for (place, has_fired) in ways.into_par_iter().enumerate().flat_map_iter(run).collect::<Vec<_>>() {
            *fired.entry(place).or_default() |= has_fired;
        }
        if fired.values().all(|&has_fired| has_fired) {
            break;
        }
    }
    assert!(fired.len() > 300, "only {} rules ran", fired.len());
    let idle: Vec<_> = fired.into_iter().filter(|(_, has_fired)| !has_fired).map(|(place, _)| place).collect();
    assert!(idle.is_empty(), "these never fire:\n{}", idle.join("\n"));
}
