//! Removes stores that nothing reads, values that nothing needs, and assumptions that have served.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Optimiser;
use super::copies::{self, Substitution};
use crate::base::diagnostic::Result;
use crate::base::ids::{Class, Statement, Temp};
use crate::ir::{Action, Exp, Place, Procedure, Storage, Tree};
use crate::rules::dead_code::Facts;

fn facts(procedure: &Procedure, optimiser: Optimiser) -> Facts {
    let mut facts = Facts::default();
    let mut essential: IndexVec<Temp, bool> = index_vec![false; procedure.temps.len()];
    let mut numbers = (0..).map(Statement::new);
    // For each class, the store that was its last access in the block.
    let mut last_store: FxHashMap<Class, (Statement, Place)> = FxHashMap::default();
    for block in &procedure.blocks {
        last_store.clear();
        for phi in &block.phis {
            facts
                .computed_from
                .extend(phi.arguments.iter().filter_map(|&(_, value)| Some((phi.result, value.temp()?))));
        }
        for (stm, number) in block.body.iter().zip(&mut numbers) {
            let temps = |visit: &mut dyn FnMut(Temp)| {
                stm.action.operands(&mut |operand| {
                    procedure.leaves(operand, &mut |leaf: Exp| leaf.temp().into_iter().for_each(&mut *visit))
                })
            };
            match stm.action {
                Action::Move(result, _) | Action::New(result, _) => {
                    temps(&mut |temp| facts.computed_from.push((result, temp)));
                    if let Some((_, Tree::Load(place))) = procedure.computation(&stm.action) {
                        last_store.remove(&place.class);
                    }
                }
                Action::Store(place, _) => {
                    let class = &optimiser.tables.classes[place.class];
                    facts.store_of.push((number, place.class));
                    temps(&mut |temp| facts.store_reads.push((number, temp)));
                    facts.unread_class.extend(optimiser.effects.unread[place.class].then_some((place.class,)));
                    facts.already_stored.extend((class.storage == Storage::Fixed).then_some((number,)));
                    let earlier = last_store
                        .insert(place.class, (number, place))
                        .filter(|&(_, earlier)| earlier == place && !class.pinned);
                    facts.overwritten_by.extend(earlier.map(|(earlier, _)| (earlier, number)));
                }
                Action::Assume(_) => {}
                Action::Call(..) => {
                    last_store.clear();
                    temps(&mut |temp| essential[temp] = true);
                }
                Action::Check(..) => temps(&mut |temp| essential[temp] = true),
            }
        }
        block.exit.operands(&mut |operand| operand.temp().into_iter().for_each(|temp| essential[temp] = true));
    }
    facts.observed =
        essential.iter_enumerated().filter(|&(_, &essential)| essential).map(|(temp, _)| (temp,)).collect();
    facts
}

pub fn remove(procedure: &mut Procedure, optimiser: Optimiser) -> Result<()> {
    copies::forward_in_ssa(procedure, Substitution::new(procedure));
    let derived = optimiser.rules.derive(facts(procedure, optimiser))?;
    let mut needed: IndexVec<Temp, bool> = index_vec![false; procedure.temps.len()];
    derived.needed.into_iter().for_each(|(temp,)| needed[temp] = true);
    let mut numbers = (0..).map(Statement::new);
    for block in &mut procedure.blocks {
        block.phis.retain(|phi| needed[phi.result]);
        block.body.retain_mut(|stm| match (numbers.next(), &mut stm.action) {
            (_, Action::Move(result, _) | Action::New(result, _)) => needed[*result],
            (Some(number), Action::Store(..)) => derived.dead_store.binary_search(&(number,)).is_err(),
            (_, Action::Call(result, _)) => {
                *result = result.filter(|&result| needed[result]);
                true
            }
            (_, other) => !matches!(other, Action::Assume(_)),
        });
    }
    Ok(())
}
