//! The page's data about variables: where the rules put each, and why.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value as Json, json};

use crate::base::diagnostic::Result;
use crate::base::ids::Variable;
use crate::inspect::subject::{Compiled, Subject};
use crate::ir::{Action, Tree};
use crate::semantic::{ExpressionKind, VariableKind};
use crate::translate;

/// Why each variable that escapes does so.
pub type Proofs = FxHashMap<Variable, String>;

pub fn describe(subject: &Subject, compiled: &[Compiled], proofs: &Proofs) -> Result<Vec<Json>> {
    let (session, program) = (subject.session, &subject.checked.program);
    let facts = translate::facts::source(program, session.options.optimises(), session.options.thresholds());
    let derived = session.engine.for_program().derive(facts)?;
    let constants: FxHashMap<_, _> = derived.constant_variable.into_iter().collect();
    let mut storage: IndexVec<Variable, Option<&str>> = index_vec![None; program.variables.len()];
    derived.global.into_iter().for_each(|(variable,)| storage[variable] = Some("global"));
    derived.in_frame.into_iter().for_each(|(variable,)| storage[variable] = Some("frame"));
    let mut mentions: IndexVec<Variable, Vec<usize>> = index_vec![Vec::new(); program.variables.len()];
    for info in &program.expressions {
        if let ExpressionKind::Variable(variable) = info.kind {
            mentions[variable].push(info.site.index());
        }
    }
    let in_memory = in_memory(subject, compiled);
    let variables = program.variables.iter_enumerated().filter_map(|(id, info)| {
        let owner = info.owner.filter(|&owner| !program.functions[owner].in_runtime)?;
        Some(json!({
            "id": id.index(),
            "name": info.name,
            "kind": match info.kind {
                VariableKind::Local => "variable",
                VariableKind::Parameter => "parameter",
                VariableKind::Counter => "loop counter",
            },
            "type": program.types[info.ty].name,
            "owner": owner.index(),
            "site": info.site.index(),
            "mentions": mentions[id],
            "constant": constants.get(&id),
            "storage": storage[id],
            "proof": proofs.get(&id),
            "isInMemory": in_memory.contains(&id),
        }))
    });
    Ok(variables.collect())
}

/// The variables whose cells the final code still loads or stores.
fn in_memory(subject: &Subject, compiled: &[Compiled]) -> FxHashSet<Variable> {
    let mut classes = FxHashSet::default();
    for procedure in compiled.iter().map(|compiled| &compiled.lowered.procedure) {
        procedure.all_trees(|tree| {
            if let Tree::Load(place) = tree {
                classes.insert(place.class);
            }
        });
        for (_, stm) in procedure.statements() {
            if let Action::Store(place, _) = stm.action {
                classes.insert(place.class);
            }
        }
    }
    classes.into_iter().filter_map(|class| subject.build.tables.classes[class].variable).collect()
}
