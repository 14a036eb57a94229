//! Entering SSA form kept every value: each read gets what it got before, on every path.
//!
//! A missing phi leaves SSA form that is well formed, so this compares it with the code that it came from. A claim
//! says that an old operand equals a new one at some point, and is followed back to the assignments that settle it.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::fault::{Fault, Verdict, ensure};
use crate::base::ids::{Block, Site, Temp};
use crate::ir::{Action, ENTRY, Exp, Phi, Procedure};

#[derive(Clone, Copy)]
struct Claim {
    old: Exp,
    new: Exp,
    block: Block,
    /// It holds before this statement of the old block.
    position: usize,
    site: Site,
}

#[derive(Clone, Copy)]
enum Assigned {
    Copy(Exp),
    /// By the statement that has this result in SSA form.
    Computed(Temp),
}

#[derive(Default)]
struct Pairing {
    claims: Vec<Claim>,
    /// Each block's assignments of each old temporary, with their positions.
    assignments: FxHashMap<(Block, Temp), Vec<(usize, Assigned)>>,
}

/// The two procedures have the same statements, but for copies.
fn pair(old: &Procedure, new: &Procedure) -> Verdict<Pairing> {
    ensure!(old.edges().eq(new.edges()), old.site, "the graph of blocks has changed");
    let mut pairing = Pairing::default();
    for ((block, before), after) in old.blocks.iter_enumerated().zip(&new.blocks) {
        let mut claim = |position, site, [olds, news]: [Vec<Exp>; 2]| {
            pairing.claims.extend(olds.into_iter().zip(news).map(|(old, new)| Claim {
                old,
                new,
                block,
                position,
                site,
            }));
        };
        let mut kept = after.body.iter();
        for (position, stm) in before.body.iter().enumerate() {
            let assigned = match stm.action {
                Action::Move(_, source) if !matches!(source, Exp::Tree(_)) => Some(Assigned::Copy(source)),
                _ => {
                    let Some(twin) = kept.next() else {
                        return Err(Fault { site: stm.site, message: "a statement is lost".into() });
                    };
                    let sides = [(old, stm), (new, twin)];
                    claim(
                        position,
                        stm.site,
                        sides.map(|(side, stm)| leaves(side, |mut to| stm.action.operands(&mut to))),
                    );
                    twin.action.result().map(Assigned::Computed)
                }
            };
            if let Some((temp, assigned)) = stm.action.result().zip(assigned) {
                pairing.assignments.entry((block, temp)).or_default().push((position, assigned));
            }
        }
        let exits = [(old, before), (new, after)].map(|(side, it)| leaves(side, |mut to| it.exit.operands(&mut to)));
        claim(before.body.len(), before.exit_site, exits);
    }
    Ok(pairing)
}

fn leaves(procedure: &Procedure, operands: impl FnOnce(&mut dyn FnMut(Exp))) -> Vec<Exp> {
    let mut leaves = Vec::new();
    operands(&mut |operand| procedure.leaves(operand, &mut |leaf| leaves.push(leaf)));
    leaves
}

pub fn check(before: &Procedure, after: &Procedure) -> Verdict {
    let Pairing { mut claims, assignments } = pair(before, after)?;
    let (predecessors, counts) = (before.predecessors(), before.assignment_counts());
    let mut phis: IndexVec<Temp, Option<(Block, &Phi)>> = index_vec![None; after.temps.len()];
    for (id, block) in after.blocks.iter_enumerated() {
        block.phis.iter().for_each(|phi| phis[phi.result] = Some((id, phi)));
    }
    let mut followed = FxHashSet::default();
    while let Some(claim @ Claim { old, new, block, position, site }) = claims.pop() {
        let settled = match old {
            // A temporary with one assignment keeps its name, and needs no phi.
            Exp::Temp(temp) if old != new || counts[temp] > 1 => {
                let made = assignments.get(&(block, temp)).map_or(&[][..], Vec::as_slice);
                match made[..made.partition_point(|&(at, _)| at < position)].last() {
                    Some(&(_, Assigned::Computed(result))) => Exp::Temp(result),
                    Some(&(position, Assigned::Copy(old))) => {
                        claims.push(Claim { old, position, ..claim });
                        continue;
                    }
                    None if block == ENTRY => old,
                    None => {
                        let phi = new.temp().and_then(|temp| phis[temp]).filter(|&(home, _)| home == block);
                        let earlier = predecessors[block].iter().map(|&from| {
                            let new = phi.map_or(new, |(_, phi)| phi.argument(from));
                            Claim { new, block: from, position: usize::MAX, ..claim }
                        });
                        claims.extend(followed.insert((block, temp, new)).then_some(earlier).into_iter().flatten());
                        continue;
                    }
                }
            }
            _ => old,
        };
        ensure!(settled == new, site, "a read misses an assignment that reaches it, for want of a phi");
    }
    Ok(())
}
