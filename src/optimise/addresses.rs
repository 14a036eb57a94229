//! Brings out the arithmetic of an element's address where the machine pays for it, so that it can be shared.

use index_vec::{IndexVec, index_vec};

use super::Optimiser;
use super::flatten::Appender;
use crate::base::ids::Temp;
use crate::ir::{Action, Conversion, Exp, Op, Place, Procedure, Tree, Ty};

/// An index or a displacement up to this size joins the offset.
const SMALL: u32 = 1 << 12;

/// The tree that computes each temporary of flat SSA code.
pub fn definitions(procedure: &Procedure) -> IndexVec<Temp, Option<Tree>> {
    let mut definitions = index_vec![None; procedure.temps.len()];
    procedure
        .statements()
        .filter_map(|(_, stm)| procedure.computation(&stm.action))
        .for_each(|(temp, tree)| definitions[temp] = Some(tree));
    definitions
}

/// A tree as a leaf plus a constant.
pub fn displaced(tree: Tree) -> Option<(Exp, i32)> {
    match tree {
        Tree::Binary(Op::Add | Op::Add64, base, Exp::Const(step))
        | Tree::Binary(Op::Add | Op::Add64, Exp::Const(step), base) => Some((base, step)),
        Tree::Binary(Op::Sub | Op::Sub64, base, Exp::Const(step)) => Some((base, step.checked_neg()?)),
        _ => None,
    }
}

pub fn expose(procedure: &mut Procedure, optimiser: Optimiser) {
    let definitions = definitions(procedure);
    for id in procedure.blocks.indices() {
        let old = std::mem::take(&mut procedure.blocks[id].body);
        let mut body = Vec::with_capacity(old.len());
        for mut stm in old {
            let mut appender = Appender { procedure, body: &mut body, site: stm.site };
            match &mut stm.action {
                Action::Store(place, _) => *place = simplify(*place, &definitions, optimiser, &mut appender),
                &mut Action::Move(_, Exp::Tree(tree)) => {
                    if let Tree::Load(place) = appender.procedure.trees[tree] {
                        appender.procedure.trees[tree] =
                            Tree::Load(simplify(place, &definitions, optimiser, &mut appender));
                    }
                }
                _ => {}
            }
            body.push(stm);
        }
        procedure.blocks[id].body = body;
    }
}

fn simplify(
    mut place: Place,
    definitions: &IndexVec<Temp, Option<Tree>>,
    optimiser: Optimiser,
    appender: &mut Appender,
) -> Place {
    let word = optimiser.tables.word;
    let size = place.cell.size(word);
    let parts =
        |exp: Exp| definitions[exp.temp()?].and_then(displaced).filter(|(_, step)| step.unsigned_abs() <= SMALL);
    let Some(mut index) = place.index else {
        // The runtime writes its offsets as additions.
        let raw = parts(place.base).filter(|_| place.class == crate::ir::RAW);
        return raw.map_or(place, |(base, step)| Place { base, offset: place.offset + step, ..place });
    };
    if let Some(index) = index.constant().filter(|&index| index as u32 <= SMALL) {
        return Place { index: None, offset: place.offset + index * size, ..place };
    }
    if optimiser.abilities.scaled_index {
        return place;
    }
    // The rest of the index may be negative, which only 32-bit addresses can bear.
    if let Some((rest, step)) = parts(index).filter(|_| word == 4) {
        (index, place.offset) = (rest, place.offset + step * size);
    }
    Place { base: element(appender, place.base, index, size.ilog2() as i32, word), index: None, ..place }
}

/// The address `base + (index << shift)`.
pub fn element(appender: &mut Appender, base: Exp, mut index: Exp, shift: i32, word: i32) -> Exp {
    if word == 8 {
        index = appender.compute(Tree::Convert(Conversion::Widen, index), Ty::Word);
    }
    if shift > 0 {
        index = appender.compute(Tree::Binary(Op::Shl.on_words(word), index, Exp::Const(shift)), Ty::Word);
    }
    appender.compute(Tree::Inside(base, index), Ty::Word)
}
