//! The page's data about one compiled function. What there are many of is an array, laid out as its comment says.

use serde_json::{Value as Json, json};

use super::frame;
use crate::allocate::Home;
use crate::base::diagnostic::Result;
use crate::base::ids::{Site, Value};
use crate::inspect::liveness::Liveness;
use crate::inspect::subject::Compiled;
use crate::inspect::tiles::{self, Covered};
use crate::inspect::{annotate, flow};
use crate::ir::Exit;
use crate::ir::print::Printer;
use crate::select::record::Tiling;

pub fn describe(compiled: &Compiled) -> Result<Json> {
    let liveness = Liveness::new(compiled)?;
    Ok(json!({
        "optimised": compiled.print(rows),
        "assembly": assembly(compiled),
        "blocks": blocks(compiled),
        "trees": compiled.selected.tilings.iter().map(|tiling| tree(compiled, tiling)).collect::<Json>(),
        "instructions": instructions(compiled, &liveness),
        "values": liveness.values.indices().map(|id| value(compiled, &liveness, id)).collect::<Json>(),
        "interferes": runs(&liveness.interferes),
        "isAfterSpilling": liveness.is_after_spilling,
        "frame": frame::describe(compiled, &liveness),
    }))
}

/// Each is `[text, site]`.
pub fn rows(printer: Printer) -> Json {
    printer.lines().into_iter().map(|(text, site)| json!([text, site.map(Site::index)])).collect()
}

/// Each line is `[text, site, patterns, what the registers hold]`.
fn assembly(compiled: &Compiled) -> Json {
    let lines = compiled.listing.text.lines().zip(&compiled.listing.origins).zip(annotate::remarks(compiled));
    lines
        .map(|((text, origin), remark)| {
            let patterns: Vec<_> = remark.tiles.iter().map(|tile| tile.index()).collect();
            json!([text, origin.site.map(Site::index), patterns, remark.holds])
        })
        .collect()
}

fn blocks(compiled: &Compiled) -> Json {
    let blocks = compiled.lowered.procedure.blocks.iter_enumerated();
    blocks
        .map(|(id, block)| {
            let successors: Vec<_> = block.exit.successors().iter().map(|to| to.index()).collect();
            let is_cold = compiled.lowered.notes[id].cold;
            let branches = matches!(block.exit, Exit::Branch(..));
            json!({ "remarks": flow::remarks(compiled, id), "isCold": is_cold, "branches": branches, "to": successors })
        })
        .collect()
}

/// `[statement, site, cost, nodes, tiles]`, with nodes as `[label, parent, tile]` and tiles as `[pattern, depth]`.
fn tree(compiled: &Compiled, tiling: &Tiling) -> Json {
    let (covered, (text, site)) = (Covered::new(compiled, tiling), tiles::statement(compiled, tiling));
    let nodes =
        covered.nodes.iter().map(|node| json!([node.label, node.parent.map(usize::from), node.tile.map(usize::from)]));
    let tiles = covered.tiles.iter().map(|placed| json!([placed.tile.index(), placed.depth]));
    let cost = tiling.plan.cover.cost(&compiled.subject.machine.patterns).to_string();
    json!([text, site.index(), cost, nodes.collect::<Json>(), tiles.collect::<Json>()])
}

/// Each is `[text, site, block, values written, values read]`.
fn instructions(compiled: &Compiled, liveness: &Liveness) -> Json {
    let numbers = |values: &[Value]| values.iter().map(|value| value.index()).collect::<Vec<_>>();
    let instrs = liveness.code.instrs();
    instrs
        .map(|(block, instr)| {
            let text = compiled.instruction(liveness.code, block, instr);
            json!([
                text,
                instr.site.index(),
                compiled.block_of(block).index(),
                numbers(&instr.defs),
                numbers(&instr.uses)
            ])
        })
        .collect()
}

/// `[name, variable, register, slot, ranges, spill cost, most registers that a call changes]`. A value with neither
/// a register nor a slot is computed again at each use. Null stands for a machine register or an unused value.
fn value(compiled: &Compiled, liveness: &Liveness, id: Value) -> Json {
    let (life, home) = (&liveness.values[id], compiled.allocated.homes[id]);
    if liveness.code.register(id).is_some() || home == Home::Nowhere {
        return Json::Null;
    }
    let register = if let Home::Register(register) = home { Some(register.index()) } else { None };
    let (variable, slot) = (liveness.code.values[id].variable.map(usize::from), compiled.slot_offset(id));
    json!([compiled.names[id], variable, register, slot, life.ranges, life.spill_cost, life.clobbered])
}

/// `[low, first, last]` says that `low` interferes with each value from `first` to `last`. A long-lived value
/// meets thousands that are numbered in a row.
fn runs(pairs: &[(Value, Value)]) -> Json {
    let runs = pairs.chunk_by(|a, b| a.0 == b.0 && a.1 + 1 == b.1);
    runs.map(|run| json!([run[0].0, run[0].1, run[run.len() - 1].1].map(Value::index))).collect()
}
