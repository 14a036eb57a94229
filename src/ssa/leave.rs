//! Out of SSA form, and back to trees.

use index_vec::{IndexVec, index_vec};

use super::code::{Code, Kind};
use crate::analysis::Flow;
use crate::base::ids::{Block, Temp};
use crate::ir::{Abilities, Action, Exit, Exp, Phi, Procedure, Stm, TempInfo, Thresholds, Tree, TreeId, map_leaves};

/// The most inner nodes in one statement.
const MAX_NODES: u32 = 12;
const FEW_WAYS: usize = 4;
const MANY_WAYS: usize = 32;

/// `flow` is needed only if the code has phis.
pub fn leave(code: &Code, flow: Option<&Flow>, abilities: &Abilities, thresholds: Thresholds) -> Procedure {
    let mut procedure = code.to_procedure();
    for block in &mut procedure.blocks {
        block.body.retain(|stm| !matches!(stm.action, Action::Assume(_)));
    }
    grow_trees(&mut procedure);
    if procedure.frames.is_empty() {
        make_tail_calls(&mut procedure, code, abilities);
    }
    if let Some(flow) = flow {
        bypass_empty_arms(&mut procedure, flow);
        replace_phis(&mut procedure, flow, thresholds.pick(MANY_WAYS, 2));
    }
    procedure.tidy();
    procedure
}

/// A call that a pass marked may since have been followed by something else.
fn make_tail_calls(procedure: &mut Procedure, code: &Code, abilities: &Abilities) {
    for (block, marked) in procedure.blocks.iter_mut().zip(&code.blocks) {
        if let (Exit::Return(returned), Some(last)) = (&block.exit, block.body.last())
            && let Action::Call(result, call) = &last.action
            && marked.body.last().is_some_and(|&temp| matches!(code.kind(temp), Kind::Call { is_tail: true, .. }))
            && (returned.is_none() || *returned == result.map(Exp::Temp))
            && Some(call.arguments.len()) <= abilities.tail_call_arguments
        {
            (block.exit, block.exit_site) = (Exit::TailCall(call.clone()), last.site);
            block.body.pop();
        }
    }
}

/// A tree joins its only user when nothing stands between them. So nothing is reordered, and no value lives longer.
fn grow_trees(procedure: &mut Procedure) {
    let mut uses: IndexVec<Temp, u32> = index_vec![0; procedure.temps.len()];
    procedure.all_leaves(|leaf| leaf.temp().into_iter().for_each(|temp| uses[temp] += 1));
    let Procedure { blocks, trees, .. } = procedure;
    for block in blocks {
        let mut grower = Grower { trees, uses: &uses, body: Vec::with_capacity(block.body.len()), sizes: Vec::new() };
        for mut stm in block.body.drain(..) {
            // An allocation may collect before it reads its fields, and a cast stays by itself.
            let is_open = match stm.action {
                Action::New(..) => false,
                Action::Move(_, Exp::Tree(tree)) => !matches!(grower.trees[tree], Tree::Cast(_)),
                _ => true,
            };
            let size = if is_open {
                grower.absorb(|visit| stm.action.each_operand(&mut |operand| visit(operand)))
            } else {
                MAX_NODES
            };
            grower.body.push(stm);
            grower.sizes.push(size);
        }
        grower.absorb(|visit| block.exit.each_operand(&mut |operand| visit(operand)));
        block.body = grower.body;
    }
}

struct Grower<'a> {
    trees: &'a mut IndexVec<TreeId, Tree>,
    uses: &'a IndexVec<Temp, u32>,
    body: Vec<Stm>,
    sizes: Vec<u32>,
}

impl Grower<'_> {
    /// Gives the number of nodes that the user has afterwards.
    fn absorb(&mut self, mut each_operand: impl FnMut(&mut dyn FnMut(&mut Exp))) -> u32 {
        let mut size = 1;
        while let (Some(last), Some(&more)) = (self.body.last(), self.sizes.last())
            && let Action::Move(temp, value @ Exp::Tree(_)) = last.action
            && self.uses[temp] == 1
            && size + more <= MAX_NODES
        {
            let mut found = false;
            each_operand(&mut |operand| {
                map_leaves(self.trees, operand, &mut |leaf| {
                    found |= leaf == Exp::Temp(temp);
                    if leaf == Exp::Temp(temp) { value } else { leaf }
                });
            });
            if !found {
                break;
            }
            self.body.pop();
            self.sizes.pop();
            size += more;
        }
        size
    }
}

/// An arm that only gives a phi a constant gives it before the branch instead, so that no jump is needed.
fn bypass_empty_arms(procedure: &mut Procedure, flow: &Flow) {
    for (arm, predecessors) in flow.predecessors.iter_enumerated() {
        let block = &procedure.blocks[arm];
        let (&[head], &Exit::Jump(join)) = (&predecessors[..], &block.exit) else { continue };
        let others = procedure.blocks[head].exit.successors();
        let constants = || procedure.blocks[join].phis.iter().filter(|phi| phi.argument(arm).temp().is_none()).count();
        if block.body.is_empty()
            && block.phis.is_empty()
            && others.contains(&arm)
            && !others.contains(&join)
            && flow.innermost.get(join) == Some(&flow.innermost[head])
            && join > arm
            && flow.predecessors[join].len() <= FEW_WAYS
            && constants() == 1
        {
            procedure.blocks[head].exit.redirect(arm, join);
            procedure.rename_predecessor(join, arm, head);
            procedure.blocks[arm].exit = Exit::Unreachable;
        }
    }
}

/// Where many ways meet and most bring one value, the phi gets that value in the join's dominator, and only the
/// other ways say theirs. Otherwise the copies would number the ways times the phis.
fn give_usual_value_once(
    phi: &mut Phi,
    join: Block,
    procedure: &Procedure,
    flow: &Flow,
    homes: &IndexVec<Temp, Block>,
) {
    if flow.innermost.get(join).is_none_or(|&header| header == Some(join)) {
        return;
    }
    let (above, [(_, first), (_, second), (_, third), ..]) = (flow.dominator[join], &phi.arguments[..]) else { return };
    let usual = if first == second { *first } else { *third };
    let is_ready =
        usual.temp().is_none_or(|temp| flow.span.get(homes[temp]).is_some() && flow.dominates(homes[temp], above));
    // A way that may yet go elsewhere would spoil the value for the way that control then takes.
    let is_final = |from: Block| from != above && matches!(procedure.blocks[from].exit, Exit::Jump(_));
    if is_ready && phi.arguments.iter().all(|&(from, value)| value == usual || is_final(from)) {
        phi.arguments.retain(|&(_, value)| value != usual);
        phi.arguments.push((above, usual));
    }
}

/// Each phi gets a temporary that its predecessors write and only it reads. That is right on any edge, whatever the
/// other phis do, and the allocator coalesces nearly all of them.
fn replace_phis(procedure: &mut Procedure, flow: &Flow, many_ways: usize) {
    for (from, to) in procedure.edges().collect::<Vec<_>>() {
        let leaves_loop = flow.loops_around(from).next().is_some_and(|header| !flow.in_loop(to, header));
        let has_choice = matches!(procedure.blocks[from].exit, Exit::Branch(..));
        if leaves_loop && has_choice && !procedure.blocks[to].phis.is_empty() {
            procedure.split_edge(from, to);
        }
    }
    let homes = procedure
        .blocks
        .iter()
        .any(|block| block.phis.first().is_some_and(|phi| phi.arguments.len() > many_ways))
        .then(|| procedure.homes());
    for id in procedure.blocks.indices() {
        let mut arrivals = Vec::new();
        for mut phi in std::mem::take(&mut procedure.blocks[id].phis) {
            if let Some(homes) = homes.as_ref().filter(|_| phi.arguments.len() > many_ways) {
                give_usual_value_once(&mut phi, id, procedure, flow, homes);
            }
            let carrier = procedure.temps.push(TempInfo { joins: true, ..procedure.temps[phi.result] });
            phi.arguments
                .into_iter()
                .for_each(|(from, value)| procedure.blocks[from].push(Action::Move(carrier, value)));
            let block = &procedure.blocks[id];
            let site = block.body.first().map_or(block.exit_site, |first| first.site);
            arrivals.push(Stm { action: Action::Move(phi.result, Exp::Temp(carrier)), site });
        }
        procedure.blocks[id].body.splice(0..0, arrivals);
    }
}
