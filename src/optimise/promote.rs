//! Keeps globals and captured variables in temporaries where no call can see the difference.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Optimiser;
use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Class, Temp};
use crate::ir::{Action, Exp, Place, Procedure, Storage, Tables, TempInfo, Tree};
use crate::rules::promotion::Facts;

fn place_of(procedure: &Procedure, action: &Action) -> Option<Place> {
    match (action, procedure.computation(action)) {
        (&Action::Store(place, _), _) | (_, Some((_, Tree::Load(place)))) => Some(place),
        _ => None,
    }
}

fn holder(procedure: &mut Procedure, tables: &Tables, class: Class) -> Temp {
    let info = &tables.classes[class];
    procedure.temps.push(TempInfo { ty: info.cell.ty(), variable: info.variable, joins: false })
}

/// Turns each access for which `holder` gives a temporary into a copy.
fn redirect(procedure: &mut Procedure, mut holder: impl FnMut(&mut Procedure, Block, Class) -> Option<Temp>) {
    for id in procedure.blocks.indices() {
        for at in 0..procedure.blocks[id].body.len() {
            let place = place_of(procedure, &procedure.blocks[id].body[at].action);
            let Some(temp) = place.and_then(|place| holder(procedure, id, place.class)) else { continue };
            match &mut procedure.blocks[id].body[at].action {
                Action::Move(_, value) => *value = Exp::Temp(temp),
                store => {
                    if let Action::Store(_, value) = *store {
                        *store = Action::Move(temp, value);
                    }
                }
            }
        }
    }
}

/// Globals that, after inlining, only the program's body mentions.
pub fn private_globals(procedure: &mut Procedure, Optimiser { tables, effects, .. }: Optimiser) {
    if procedure.function == tables.main {
        let mut holders = FxHashMap::default();
        redirect(procedure, |procedure, _, class| {
            effects.private[class].then(|| *holders.entry(class).or_insert_with(|| holder(procedure, tables, class)))
        });
    }
}

/// Gives whether anything changed.
pub fn in_loops(procedure: &mut Procedure, flow: &Flow, optimiser: Optimiser) -> Result<bool> {
    let (facts, places) = facts(procedure, flow, optimiser);
    if facts.loop_stores.is_empty() {
        return Ok(false);
    }
    let mut holders: FxHashMap<Block, Vec<(Class, Temp)>> = FxHashMap::default();
    for (header, class) in
        optimiser.rules.derive(facts)?.promote.into_iter().filter(|(_, class)| places.contains_key(class))
    {
        holders.entry(header).or_default().push((class, holder(procedure, optimiser.tables, class)));
    }
    let held = |header| holders.get(&header).map_or(&[][..], Vec::as_slice);
    redirect(procedure, |_, block, class| {
        flow.loops_around(block).flat_map(held).find(|held| held.0 == class).map(|held| held.1)
    });
    for (from, to) in procedure.edges().collect::<Vec<_>>() {
        let left: Vec<_> =
            flow.loops_around(from).take_while(|&header| !flow.in_loop(to, header)).flat_map(held).collect();
        if !left.is_empty() {
            let exit = procedure.split_edge(from, to);
            left.into_iter()
                .for_each(|&(class, temp)| procedure.blocks[exit].push(Action::Store(places[&class], Exp::Temp(temp))));
        }
    }
    for &header in &flow.headers {
        for &(class, temp) in held(header) {
            let value = procedure.tree(Tree::Load(places[&class]));
            procedure.blocks[flow.preheader(header)].push(Action::Move(temp, value));
        }
    }
    Ok(!holders.is_empty())
}

/// The facts, and the cell of each variable that a loop stores.
fn facts(
    procedure: &Procedure,
    flow: &Flow,
    Optimiser { tables, effects, .. }: Optimiser,
) -> (Facts, FxHashMap<Class, Place>) {
    let in_loops = || procedure.statements().filter_map(|(block, stm)| Some((flow.innermost[block]?, &stm.action)));
    let (mut places, mut stores) = (FxHashMap::default(), FxHashSet::default());
    for (header, action) in in_loops() {
        if let Action::Store(place, _) = *action
            && matches!(tables.classes[place.class].storage, Storage::Global | Storage::Frame)
        {
            places.insert(place.class, place);
            stores.insert((header, place.class));
        }
    }
    if places.is_empty() {
        return Default::default();
    }
    let counts = procedure.assignment_counts();
    let is_steady =
        |base: Exp| base.temp().is_none_or(|temp| counts[temp] == 1 && procedure.parameters.contains(&temp));
    let (mut unsteady, mut disturbs) = (FxHashSet::default(), FxHashSet::default());
    for (header, action) in in_loops() {
        if let Action::Call(_, call) = action {
            let touched = effects.touched_by(call.callee);
            disturbs.extend(touched.iter().filter(|class| places.contains_key(class)).map(|&class| (header, class)));
        } else if let Some(place) = place_of(procedure, action).filter(|place| places.contains_key(&place.class)) {
            unsteady.extend((places[&place.class] != place || !is_steady(place.base)).then_some((place.class,)));
        }
    }
    let facts = Facts {
        loop_stores: stores.into_iter().collect(),
        loop_call_touches: disturbs.into_iter().collect(),
        several_cells: unsteady.into_iter().collect(),
        pinned_class: places.keys().filter(|&&class| tables.classes[class].pinned).map(|&class| (class,)).collect(),
        outer_loop: flow.outer_facts(),
    };
    (facts, places)
}
