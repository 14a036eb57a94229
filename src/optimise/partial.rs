//! Partial redundancy: what one arm of a branch computes, and the join computes again, moves above the branch.

use super::Optimiser;
use super::copies::Substitution;
use super::motion::may_fault;
use crate::analysis::Flow;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, Exp, Procedure, map_leaves};

/// Each of `pairs` is the later result, the earlier one, and the arm that computes the earlier one.
pub fn hoist(
    procedure: &mut Procedure,
    flow: &Flow,
    pairs: Vec<(Temp, Temp, Block)>,
    substitution: &mut Substitution,
    optimiser: Optimiser,
) {
    if pairs.is_empty() {
        return;
    }
    let mut homes = procedure.homes();
    for (later, earlier, arm) in pairs {
        let above = flow.dominator[arm];
        let body = &mut procedure.blocks[arm].body;
        let Some(at) = body.iter().position(|stm| stm.action.result() == Some(earlier)) else { continue };
        let Action::Move(_, mut value @ Exp::Tree(tree)) = body[at].action else { continue };
        let mut is_ready = !may_fault(procedure.trees[tree], optimiser);
        map_leaves(&mut procedure.trees, &mut value, &mut |leaf| {
            let leaf = substitution.resolve(leaf);
            is_ready &= leaf.temp().is_none_or(|temp| flow.dominates(homes[temp], above));
            leaf
        });
        if is_ready {
            let stm = body.remove(at);
            procedure.blocks[above].body.push(stm);
            homes[earlier] = above;
            substitution.replace(later, Exp::Temp(earlier));
        }
    }
}
