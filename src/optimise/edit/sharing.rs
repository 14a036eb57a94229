//! `compute_on` and `reuse`: arithmetic that is taken from wherever a path last computed it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::editor::Editor;
use super::request::{Request, Verb, Verdict, require};
use crate::base::ids::{Block, Temp};
use crate::ir::ENTRY;
use crate::ssa::{Kind, Node, Operands};

/// The search for earlier computations gives up after so many blocks.
const MOST_SEARCHED: usize = 256;

type Expression = (Kind, Operands);

impl Editor<'_> {
    pub fn share_all(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let expression = |request: &Request| self.expression(request.temp(0)).ok();
        let mut computed: FxHashMap<Expression, Vec<Temp>> =
            requests.iter().filter_map(expression).map(|expression| (expression, Vec::new())).collect();
        for (temp, _) in self.code.members() {
            self.expression(temp).ok().and_then(|it| computed.get_mut(&it)).into_iter().for_each(|all| all.push(temp));
        }
        // New computations, by expression and edge. They are made only when every reuse has been judged.
        let mut on_edges = FxHashSet::default();
        let mut judge = |request: &Request| {
            let temp = request.temp(0);
            let all = &computed[&self.expression(temp)?];
            if request.verb == Verb::Reuse {
                let is_available = self.is_available(temp, all, |from, to| on_edges.contains(&(all[0], from, to)));
                return require(is_available, "some path does not compute it").and_then(|()| self.budget.spend(1));
            }
            let (from, to) = (request.block(1), request.block(2));
            require(self.code.blocks[from].successors.contains(&to), "there is no such edge")?;
            require(
                self.inputs_are_ready(temp, self.end_of(from)),
                "an operand or the guard is not ready on the edge",
            )?;
            require(on_edges.insert((all[0], from, to)), "the edge computes it already")?;
            self.budget.spend(2).inspect_err(|_| _ = on_edges.remove(&(all[0], from, to)))
        };
        let verdicts: Vec<_> = requests.iter().map(&mut judge).collect();
        let accepted = requests.iter().zip(&verdicts).filter(|(_, verdict)| verdict.is_ok());
        let accepted: Vec<_> =
            accepted.filter_map(|(request, _)| Some((request, self.expression(request.temp(0)).ok()?))).collect();
        let mut variables: FxHashMap<&Expression, Temp> = FxHashMap::default();
        for (request, expression) in &accepted {
            if !variables.contains_key(expression) {
                let variable = self.variable_like(self.code.nodes[request.temp(0)].clone());
                variables.insert(expression, variable);
                for &temp in &computed[expression] {
                    let Ok(gap) = self.after(temp) else { continue };
                    let copy = self.add(gap, self.copy_node(temp, temp));
                    self.variables.join(copy, variable);
                }
            }
        }
        self.commit();
        let mut landings = FxHashMap::default();
        for (request, expression) in &accepted {
            let (temp, variable) = (request.temp(0), variables[expression]);
            if request.verb == Verb::Reuse {
                self.code.nodes[temp].change(Kind::Copy, &[variable]);
            } else {
                let edge @ (from, to) = (request.block(1), request.block(2));
                let landing = *landings.entry(edge).or_insert_with(|| self.code.block_on_edge(from, to));
                let copy = self.code.append(landing, self.code.nodes[temp].clone());
                self.variables.join(copy, variable);
            }
        }
        verdicts
    }

    fn expression(&self, temp: Temp) -> Verdict<Expression> {
        let Node { kind, ref operands, .. } = self.code.nodes[temp];
        let is_shareable = kind.is_arithmetic() && kind != Kind::Inside && self.before(temp).is_ok();
        require(is_shareable, "only arithmetic can be shared")?;
        let mut operands = operands.clone();
        if matches!(kind, Kind::Binary(op) if op.commutes()) {
            operands.sort_unstable();
        }
        Ok((kind, operands))
    }

    /// Whether every path to `temp` has computed one of `all` since its operands last changed.
    fn is_available(&self, temp: Temp, all: &[Temp], on_edge: impl Fn(Block, Block) -> bool) -> bool {
        let nodes = &self.code.nodes;
        let home = nodes[temp].block;
        // They are in order, so those of one block are together.
        let first_in = |block: Block| {
            all.get(all.partition_point(|&it| nodes[it].block < block)).filter(|&&it| nodes[it].block == block)
        };
        let changes_operand = |block: Block| nodes[temp].operands.iter().any(|&operand| nodes[operand].block == block);
        let mut pending = Vec::from_iter((first_in(home) == Some(&temp)).then_some(home));
        let mut seen = FxHashSet::default();
        while let Some(block) = pending.pop() {
            if block == ENTRY || changes_operand(block) || seen.len() > MOST_SEARCHED {
                return false;
            }
            let open =
                self.flow.predecessors[block].iter().filter(|&&from| !on_edge(from, block) && first_in(from).is_none());
            pending.extend(open.filter(|&&from| seen.insert(from)));
        }
        true
    }
}
