//! Records that no other code can see become temporaries. So do frame records, once inlining has removed the
//! calls that they were passed to.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Optimiser, copies};
use crate::base::diagnostic::Result;
use crate::base::ids::Temp;
use crate::ir::{Action, Exit, Exp, FrameId, Name, Place, Procedure, Stm, TempInfo, Test, Tree};
use crate::rules::{Symbol, records::Facts, symbols};

/// A record in a field of a dissolved one may dissolve in the next round.
const ROUNDS: usize = 3;

pub fn dissolve(procedure: &mut Procedure, optimiser: Optimiser) -> Result<()> {
    for _ in 0..ROUNDS {
        copies::forward_single(procedure);
        let facts = facts(procedure, optimiser);
        if facts.record_object.is_empty() {
            break;
        }
        let objects: FxHashSet<_> = facts.record_object.iter().map(|&(object,)| object).collect();
        let local: FxHashSet<_> = optimiser
            .rules
            .derive(facts)?
            .stays_local
            .into_iter()
            .map(|(object,)| object)
            .filter(|o| objects.contains(o))
            .collect();
        if local.is_empty() {
            break;
        }
        rewrite(procedure, &local, optimiser);
    }
    Ok(())
}

/// Frame records are numbered after the `temps` temporaries.
fn object(exp: Exp, temps: usize) -> Option<Temp> {
    if let Exp::Name(Name::Frame(frame)) = exp { Some(Temp::new(temps + frame.index())) } else { exp.temp() }
}

fn facts(procedure: &Procedure, optimiser: Optimiser) -> Facts {
    let temps = procedure.temps.len();
    let records = procedure
        .statements()
        .filter_map(|(_, stm)| if let Action::New(temp, _) = stm.action { Some(temp) } else { None });
    let objects: FxHashSet<_> =
        records.chain((0..procedure.frames.len()).map(|frame| Temp::new(temps + frame))).collect();
    if objects.is_empty() {
        return Facts::default();
    }
    let value_use = Symbol::new("value");
    let mut uses = FxHashSet::default();
    let mut note = |exp, how| {
        uses.extend(object(exp, temps).filter(|object| objects.contains(object)).map(|object| (object, how)))
    };
    let access = |place: Place| if optimiser.tables.classes[place.class].pinned { value_use } else { symbols::FIELD };
    let tested = |test: Test| {
        [(test.left, test.right), (test.right, test.left)]
            .map(|(one, other)| (one, if other == Exp::Const(0) { symbols::NIL_TEST } else { value_use }))
    };
    for block in &procedure.blocks {
        for stm in &block.body {
            match (&stm.action, procedure.computation(&stm.action)) {
                (_, Some((_, Tree::Load(place)))) => note(place.base, access(place)),
                (&Action::Store(place, value), _) => {
                    [(place.base, access(place)), (value, value_use)].into_iter().for_each(|(exp, how)| note(exp, how))
                }
                (&(Action::Check(test, _) | Action::Assume(test)), _) => {
                    tested(test).into_iter().for_each(|(exp, how)| note(exp, how))
                }
                (other, _) => {
                    other.operands(&mut |operand| procedure.leaves(operand, &mut |leaf| note(leaf, value_use)))
                }
            }
        }
        match &block.exit {
            Exit::Branch(test, _) => tested(*test).into_iter().for_each(|(exp, how)| note(exp, how)),
            other => other.operands(&mut |operand| note(operand, value_use)),
        }
    }
    let counts = procedure.assignment_counts();
    Facts {
        reassigned: objects
            .iter()
            .filter(|&&object| counts.get(object).is_some_and(|&count| count > 1))
            .map(|&object| (object,))
            .collect(),
        record_object: objects.into_iter().map(|object| (object,)).collect(),
        object_use: uses.into_iter().collect(),
    }
}

fn rewrite(procedure: &mut Procedure, local: &FxHashSet<Temp>, optimiser: Optimiser) {
    let temps = procedure.temps.len();
    let is_local = |exp| object(exp, temps).is_some_and(|object| local.contains(&object));
    let mut cells = FxHashMap::default();
    let mut cell = |procedure: &mut Procedure, base: Exp, place: Place| {
        let info =
            TempInfo { ty: place.cell.ty(), variable: optimiser.tables.classes[place.class].variable, joins: false };
        *cells.entry((base, place.offset)).or_insert_with(|| procedure.temps.push(info))
    };
    for id in procedure.blocks.indices() {
        for Stm { action, site } in std::mem::take(&mut procedure.blocks[id].body) {
            let actions = match (procedure.computation(&action), action) {
                (Some((temp, Tree::Load(place))), _) if is_local(place.base) => {
                    vec![Action::Move(temp, Exp::Temp(cell(procedure, place.base, place)))]
                }
                (_, Action::Store(place, value)) if is_local(place.base) => {
                    vec![Action::Move(cell(procedure, place.base, place), value)]
                }
                (_, Action::New(temp, record)) if is_local(Exp::Temp(temp)) => record
                    .fields
                    .into_iter()
                    .map(|(place, value)| Action::Move(cell(procedure, Exp::Temp(temp), place), value))
                    .collect(),
                (_, action) => {
                    procedure.blocks[id].body.push(Stm { action, site });
                    continue;
                }
            };
            procedure.blocks[id].body.extend(actions.into_iter().map(|action| Stm { action, site }));
        }
    }
    let (mut kept, old) = (IndexVec::new(), std::mem::take(&mut procedure.frames));
    let keep = |(frame, record)| (!is_local(Exp::Name(Name::Frame(frame)))).then(|| kept.push(record));
    let numbers: IndexVec<FrameId, Option<FrameId>> = old.into_iter_enumerated().map(keep).collect();
    procedure.frames = kept;
    // What is left of a dissolved record is tests against nil, and any constant but 0 answers those.
    procedure.map_leaves(|leaf| match leaf {
        Exp::Name(Name::Frame(frame)) => numbers[frame].map_or(Exp::Const(1), |frame| Exp::Name(Name::Frame(frame))),
        Exp::Temp(temp) if temp.index() < temps && local.contains(&temp) => Exp::Const(1),
        other => other,
    });
}
