//! Into SSA form: the rules place the phis, and a walk of the dominator tree renames.

use index_vec::{IndexVec, index_vec};

use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, ENTRY, Exp, Phi, Procedure, map_leaves};
use crate::rules::{Rules, ssa::Facts};

/// The current meaning of each key on a walk of the dominator tree in preorder.
pub struct Scopes<K: index_vec::Idx, V> {
    current: IndexVec<K, V>,
    /// Earlier meanings, each with the last place in the walk for which its successor holds.
    undo: Vec<(i32, K, V)>,
    last: i32,
}

impl<K: index_vec::Idx, V: Copy> Scopes<K, V> {
    pub fn new(initial: IndexVec<K, V>) -> Self {
        Self { current: initial, undo: Vec::new(), last: 0 }
    }

    pub fn enter(&mut self, flow: &Flow, block: Block) {
        let (place, last) = flow.span[block];
        while let Some((_, key, value)) = self.undo.pop_if(|entry| entry.0 < place) {
            self.current[key] = value;
        }
        self.last = last;
    }

    pub fn get(&self, key: K) -> V {
        self.current[key]
    }

    pub fn set(&mut self, key: K, value: V) {
        self.undo.push((self.last, key, std::mem::replace(&mut self.current[key], value)));
    }
}

/// The edges into blocks where paths meet. Only those make dominance frontiers.
pub fn joining_edges(flow: &Flow) -> Vec<(Block, Block)> {
    let joins = flow.predecessors.iter_enumerated().filter(|(_, predecessors)| predecessors.len() > 1);
    joins.flat_map(|(to, predecessors)| predecessors.iter().map(move |&from| (from, to))).collect()
}

fn facts(procedure: &Procedure, flow: &Flow, counts: &IndexVec<Temp, u32>) -> Facts {
    let mut facts = Facts { edge: joining_edges(flow), idom: flow.idom_facts(), ..Facts::default() };
    // For each temporary: the last block seen to assign it, and the deepest block above all that do.
    let mut seen: IndexVec<Temp, Option<(Block, Block)>> = index_vec![None; counts.len()];
    let results = procedure.statements().filter_map(|(block, stm)| Some((stm.action.result()?, block)));
    for (temp, block) in
        procedure.parameters.iter().map(|&temp| (temp, ENTRY)).chain(results).filter(|&(temp, _)| counts[temp] > 1)
    {
        let (previous, mut top) = seen[temp].map_or((None, block), |(previous, top)| (Some(previous), top));
        while !flow.dominates(top, block) {
            top = flow.dominator[top];
        }
        facts.assigns.extend((previous != Some(block)).then_some((temp, block)));
        seen[temp] = Some((block, top));
    }
    facts.temp_scope = seen
        .iter_enumerated()
        .filter_map(|(temp, seen)| seen.map(|(_, top)| (temp, flow.span[top].0, flow.span[top].1)))
        .collect();
    facts.join_place = flow
        .span
        .iter_enumerated()
        .filter(|&(block, _)| flow.predecessors[block].len() > 1)
        .map(|(block, span)| (block, span.0))
        .collect();
    facts
}

/// Copies vanish on the way.
pub fn enter(procedure: &mut Procedure, flow: &Flow, rules: Rules) -> Result<()> {
    let counts = procedure.assignment_counts();
    let facts = facts(procedure, flow, &counts);
    let placed = if facts.assigns.is_empty() { Vec::new() } else { rules.derive(facts)?.needs_phi };
    let mut merged: IndexVec<Block, Vec<Temp>> = index_vec![Vec::new(); procedure.blocks.len()];
    for (block, temp) in placed {
        let result = procedure.temp_like(temp);
        procedure.blocks[block]
            .phis
            .push(Phi { result, arguments: Vec::with_capacity(flow.predecessors[block].len()) });
        merged[block].push(temp);
    }
    // A path that assigns nothing can reach only phis that nothing reads.
    let mut scopes = Scopes::new(index_vec![Exp::Const(0); counts.len()]);
    scopes.enter(flow, ENTRY);
    procedure.parameters.iter().for_each(|&parameter| scopes.set(parameter, Exp::Temp(parameter)));
    let Procedure { blocks, trees, temps, .. } = procedure;
    for &id in &flow.preorder {
        scopes.enter(flow, id);
        let block = &mut blocks[id];
        merged[id].iter().zip(&block.phis).for_each(|(&temp, phi)| scopes.set(temp, Exp::Temp(phi.result)));
        let mut rename = |operand: &mut Exp, scopes: &Scopes<Temp, Exp>| {
            map_leaves(trees, operand, &mut |leaf| leaf.temp().map_or(leaf, |temp| scopes.get(temp)))
        };
        block.body.retain_mut(|stm| {
            stm.action.each_operand(&mut |operand| rename(operand, &scopes));
            if let Action::Move(temp, source) = stm.action
                && !matches!(source, Exp::Tree(_))
            {
                source
                    .temp()
                    .into_iter()
                    .for_each(|heir| temps[heir].variable = temps[heir].variable.or(temps[temp].variable));
                scopes.set(temp, source);
                return false;
            }
            if let Some(result) = stm.action.result_mut() {
                let original = *result;
                *result = if counts[original] > 1 { temps.push(temps[original]) } else { original };
                scopes.set(original, Exp::Temp(*result));
            }
            true
        });
        block.exit.each_operand(&mut |operand| rename(operand, &scopes));
        for side in 0..blocks[id].exit.successors().len() {
            let next = blocks[id].exit.successors()[side];
            blocks[next]
                .phis
                .iter_mut()
                .zip(&merged[next])
                .for_each(|(phi, &temp)| phi.arguments.push((id, scopes.get(temp))));
        }
    }
    super::copies::forward_in_ssa(procedure, super::copies::Substitution::new(procedure));
    Ok(())
}
