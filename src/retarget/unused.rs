//! Patterns that can never be chosen: those that lose, or do not apply, on every tree made to suit them.

use super::meaning::{MAX_OFFSET, Sizes, Sort};
use super::numbers::{Condition, Random};
use super::sample::{self, Sampler};
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::machine::formula::Formula;
use crate::machine::nonterminal::{Nonterminal, REGISTER, STATEMENT};
use crate::machine::patterns::Patterns;
use crate::machine::symbol::Symbol;
use crate::machine::tile::{Tile, TileId};
use crate::machine::variable;
use crate::select::tiler::Tiler;

const SAMPLES: usize = 300;

pub fn never_chosen(tiler: &Tiler, sizes: Sizes) -> Vec<(TileId, Diagnostic)> {
    let sizes = Sizes { globals: MAX_OFFSET, frame: MAX_OFFSET, ..sizes };
    let reached = reached(tiler.patterns);
    let verdict = |(id, tile): (TileId, &Tile)| {
        let (reason, rivals) = if reached.contains(&tile.result) {
            why_not(tiler, sizes, id)?
        } else {
            let name = &tiler.patterns.nonterminals.names[tile.result];
            (format!("no statement or register is derived from `{name}`"), Vec::new())
        };
        let warning = Diagnostic::new(Kind::Warning, "this pattern can never be chosen").label(tile.span, reason);
        let rivals = rivals.into_iter().map(|rival| tiler.patterns.tiles[rival].span);
        Some((id, rivals.fold(warning, |warning, span| warning.label(span, "this is chosen instead"))))
    };
    tiler.patterns.tiles.iter_enumerated().filter_map(verdict).collect()
}

fn reached(patterns: &Patterns) -> Vec<Nonterminal> {
    let (mut reached, mut next) = (vec![STATEMENT, REGISTER], 0);
    while let Some(&result) = reached.get(next) {
        for variable in patterns.tiles.iter().filter(|tile| tile.result == result).flat_map(|tile| &tile.variables) {
            match variable.kind {
                variable::Kind::Derived(operand) if !reached.contains(&operand) => reached.push(operand),
                _ => {}
            }
        }
        next += 1;
    }
    reached
}

/// The reason, and the tiles that win in its place. `None` once the tile has been chosen.
fn why_not(tiler: &Tiler, sizes: Sizes, id: TileId) -> Option<(String, Vec<TileId>)> {
    let (patterns, tile) = (tiler.patterns, &tiler.patterns.tiles[id]);
    let mut sampler = Sampler { patterns, sizes, random: Random(id.raw().into()) };
    let mut lost = None;
    for turn in 0..SAMPLES {
        let Some(sample) = sampler.sample(id, turn) else {
            if lost.is_none() && turn > 2 {
                break;
            }
            continue;
        };
        if matches!(sample.root(), Symbol::Duty(_)) {
            return None;
        }
        // Which temporary takes the result can break a tie.
        for overwritten in (0..sample.temps.len() as u32).map(Some).chain([None]) {
            let Some(best) = tiler.cover(&sample.term, sample.goal(), overwritten) else { continue };
            let (mut winners, own) = (sample::tiles(&best), sample::tiles(&sample.cover));
            if winners.contains(&id) {
                return None;
            }
            winners.retain(|winner| !own.contains(winner));
            winners.truncate(1);
            lost.get_or_insert_with(|| {
                (format!("other patterns always cost no more, as for `{}`", sample.term), winners)
            });
        }
    }
    Some(lost.unwrap_or_else(|| (why_no_tree(tile, sizes).into(), Vec::new())))
}

fn why_no_tree(tile: &Tile, sizes: Sizes) -> &'static str {
    let mut sorts = vec![Sort::Int; tile.variables.len()];
    sizes.infer(&tile.tree, Sort::Word, &mut sorts);
    let (domains, hints) = (sizes.domains(&tile.variables, &sorts), tile.guard.as_ref().map(Formula::numbers));
    let holds = |values: &[i64]| tile.holds(&|at| values[at]);
    let condition = Condition { domains: &domains, hints: &hints.unwrap_or_default(), holds: &holds };
    if Random(0).constants(&condition, 0).is_none() {
        "its guard holds for no operand"
    } else if matches!(tile.tree.root(), Some(Symbol::Duty(_))) {
        "another pattern for this duty always applies, and costs no more"
    } else {
        "the compiler makes no tree that it could cover"
    }
}
