//! The facts of `rules/query/history.dl`.

use crate::optimise::Argument;
use crate::query::edits::Edits;
use crate::query::sort::Sort;
use crate::query::world::World;
use crate::rules::{Symbol, history::Facts};

pub fn facts(world: &World) -> Facts {
    let Some((_, build)) = &world.compiled else { return Facts::default() };
    let (edits, mut found) = (Edits { session: world.session, checked: world.checked, build }, Vec::new());
    for history in build.histories.iter().filter(|history| world.shows_code_of(history.entered.function)) {
        for run in history.runs.iter().filter(|run| !run.edits.is_empty()) {
            let (pass, statements) = (Symbol::new(&build.pipeline.label(run.step)), edits.statements(history, run));
            for edit in &run.edits {
                let refusal = edit.refusal.map(|refusal| format!("refused, as {}: ", refusal.text()));
                let mut change = refusal.unwrap_or_default() + &edits.text(history, run, edit);
                if let Argument::Temp(temp) = edit.request.arguments[0] {
                    change.extend(statements.get(&temp).map(|line| format!(" at {line}")));
                }
                // Code that was inlined from the runtime has no place in the program but the function that took it in.
                let is_shown = world.shows(Sort::Site, edit.site.raw());
                let site = if is_shown { edit.site } else { history.entered.site };
                found.push((edit.id, pass, site, Symbol::new(&change), Symbol::new(&edits.rule(run, edit))));
            }
        }
    }
    found.sort_unstable_by_key(|edit| edit.0);
    let numbered = found.into_iter().zip(1..);
    let rows = numbered.map(|((id, pass, site, change, rule), n)| (n, pass, id.function, site, change, rule));
    Facts { derived_edit: rows.collect() }
}
