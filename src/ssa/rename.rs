//! Into SSA form, at first and after an edit has assigned something twice. The rules place the phis, and a walk of the
//! dominator tree renames.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::code::{Code, Kind, Node, Operands};
use crate::analysis::Flow;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Site, Temp};
use crate::ir::{ENTRY, Predecessors};
use crate::rules::{Allowance, Rules, ssa::Facts};

/// Nodes that assign the same variable. A use of any of them reads the one that ran last. A variable is named by one of
/// its nodes, or by a node that is in no block.
#[derive(Default)]
pub struct Variables(IndexVec<Temp, Option<Temp>>);

impl Variables {
    pub fn of(&self, temp: Temp) -> Option<Temp> {
        self.0.get(temp).copied().flatten()
    }

    /// Makes `temp` assign the variable that `other` names or assigns.
    pub fn join(&mut self, temp: Temp, other: Temp) {
        let variable = self.of(other).unwrap_or(other);
        self.0.resize(self.0.len().max(temp.max(other).index() + 1), None);
        self.0[temp] = Some(variable);
        self.0[other] = Some(variable);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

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

    /// Goes to the block with this [span](Flow::span).
    pub fn enter(&mut self, (place, last): (i32, i32)) {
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

/// What a renaming did, for the verifier. The keys are a block and a variable.
#[derive(Default)]
pub struct Renaming {
    pub predecessors: Predecessors,
    /// The value that each read was given, where its block had not assigned the variable.
    pub reads: Vec<((Block, Temp), Temp, Site)>,
    pub last_assigned: FxHashMap<(Block, Temp), Temp>,
    pub phis: FxHashMap<(Block, Temp), (Temp, Operands)>,
}

pub struct Repaired {
    /// The graph's analysis, if it was needed.
    pub flow: Option<Flow>,
}

impl Code {
    /// Restores SSA form, and removes the copies. `None` if that would pass the allowance, or need phis of more than
    /// `room` in size; the code is then of no use.
    pub fn repair(
        &mut self,
        variables: &Variables,
        (rules, allowance): (Rules, Allowance),
        room: usize,
        record: Option<&mut Renaming>,
    ) -> Result<Option<Repaired>> {
        self.sort_blocks();
        let assigns = self.assignments_seen_elsewhere(variables);
        let (mut flow, mut placed) = (None, Vec::new());
        if !assigns.is_empty() {
            let Some(found) = Flow::within(self.predecessors(), rules, allowance)? else { return Ok(None) };
            let Some(derived) = rules.derive_within(facts(assigns, &found), allowance)? else { return Ok(None) };
            (flow, placed) = (Some(found), derived.needs_phi);
        }
        if placed.iter().map(|&(block, _)| self.blocks[block].predecessors.len().div_ceil(2)).sum::<usize>() > room {
            return Ok(None);
        }
        let undefined = self.literal(0);
        let first_phi = self.nodes.next_idx();
        for &(block, variable) in &placed {
            let operands = smallvec::smallvec![variable; self.blocks[block].predecessors.len()];
            let site = self.nodes[self.blocks[block].statements().next().expect("a block has an exit")].site;
            self.add_phi(block, Node { kind: Kind::Phi, operands, guard: None, site, ..self.nodes[variable] });
        }
        // A path that assigns nothing can reach only phis that nothing reads.
        let values = Scopes::new(index_vec![undefined; variables.0.len()]);
        let copies = self.nodes.indices().collect();
        let mut renamer = Renamer { code: self, variables, values, copies, record };
        renamer.walk(flow.as_ref(), |phi| phi.index().checked_sub(first_phi.index()).map(|at| placed[at].1));
        self.remove_unread_phis(first_phi);
        Ok(Some(Repaired { flow }))
    }

    /// Each variable that is read in a block that has not assigned it, with the blocks that do assign it.
    fn assignments_seen_elsewhere(&self, variables: &Variables) -> Vec<(Temp, Block)> {
        let mut last_assigned: IndexVec<Temp, Option<Block>> = index_vec![None; variables.0.len()];
        let mut is_exposed: IndexVec<Temp, bool> = index_vec![false; variables.0.len()];
        let mut assigns = Vec::new();
        for (id, block) in self.blocks.iter_enumerated() {
            let parameters = self.parameters.iter().copied().filter(|_| id == ENTRY);
            for temp in parameters.chain(block.members()) {
                let node = &self.nodes[temp];
                for variable in node.inputs().filter_map(|input| variables.of(input)) {
                    is_exposed[variable] |= node.kind == Kind::Phi || last_assigned[variable] != Some(id);
                }
                let assigned = variables.of(temp).filter(|&variable| last_assigned[variable].replace(id) != Some(id));
                assigns.extend(assigned.map(|variable| (variable, id)));
            }
        }
        assigns.retain(|&(variable, _)| is_exposed[variable]);
        assigns
    }

    /// Removes the phis from `first` on that no older node reads, even through others. A guard is not read.
    fn remove_unread_phis(&mut self, first: Temp) {
        if first == self.nodes.next_idx() {
            return;
        }
        let mut is_read = vec![false; self.nodes.len() - first.index()];
        let readers = self.members().filter(|&(temp, _)| temp < first);
        let mut pending: Vec<_> =
            readers.flat_map(|(_, node)| &node.operands).filter(|&&it| it >= first).copied().collect();
        while let Some(phi) = pending.pop() {
            if !std::mem::replace(&mut is_read[phi.index() - first.index()], true) {
                pending.extend(self.nodes[phi].operands.iter().filter(|&&operand| operand >= first));
            }
        }
        for block in &mut self.blocks {
            let unread = block.phis.extract_if(.., |phi| *phi >= first && !is_read[phi.index() - first.index()]);
            unread.for_each(|phi| self.nodes[phi].change(Kind::Gone, &[]));
        }
    }
}

fn facts(assigns: Vec<(Temp, Block)>, flow: &Flow) -> Facts {
    // For each variable, the deepest block above all that assign it.
    let mut tops: FxHashMap<Temp, Block> = FxHashMap::default();
    for &(variable, block) in &assigns {
        let top = tops.entry(variable).or_insert(block);
        while !flow.dominates(*top, block) {
            *top = flow.dominator[*top];
        }
    }
    let joins = flow.span.iter_enumerated().filter(|&(block, _)| flow.predecessors[block].len() > 1);
    Facts {
        edge: joining_edges(flow),
        idom: flow.idom_facts(),
        temp_scope: tops.into_iter().map(|(variable, top)| (variable, flow.span[top].0, flow.span[top].1)).collect(),
        join_place: joins.map(|(block, span)| (block, span.0)).collect(),
        assigns,
    }
}

struct Renamer<'a> {
    code: &'a mut Code,
    variables: &'a Variables,
    values: Scopes<Temp, Temp>,
    /// What each copy that assigns no variable stands for. Any other node stands for itself.
    copies: IndexVec<Temp, Temp>,
    record: Option<&'a mut Renaming>,
}

impl Renamer<'_> {
    /// Without `flow`, no variable is read outside the block that assigned it. `placed` gives a new phi's variable.
    fn walk(&mut self, flow: Option<&Flow>, placed: impl Fn(Temp) -> Option<Temp>) {
        // Each edge into a block with phis, by its source, with its place among the predecessors.
        let mut ways: IndexVec<Block, smallvec::SmallVec<[(Block, usize); 2]>> =
            index_vec![Default::default(); self.code.blocks.len()];
        for (to, block) in self.code.blocks.iter_enumerated().filter(|(_, block)| !block.phis.is_empty()) {
            block.predecessors.iter().enumerate().for_each(|(way, &from)| ways[from].push((to, way)));
        }
        for place in 0..self.code.blocks.len() {
            let id = flow.map_or(Block::new(place), |flow| flow.preorder[place]);
            self.values.enter(flow.map_or((0, 0), |flow| flow.span[id]));
            for parameter in if id == ENTRY { self.code.parameters.clone() } else { Vec::new() } {
                self.assign(id, self.variables.of(parameter), parameter);
            }
            // A new phi has the value on entry, which an older phi of the same variable replaces.
            for at in (0..self.code.blocks[id].phis.len()).rev() {
                let phi = self.code.blocks[id].phis[at];
                match placed(phi) {
                    Some(variable) => self.values.set(variable, phi),
                    None => self.assign(id, self.variables.of(phi), phi),
                }
            }
            let mut body = std::mem::take(&mut self.code.blocks[id].body);
            body.retain(|&temp| self.statement(id, temp));
            self.code.blocks[id].body = body;
            self.statement(id, self.code.blocks[id].exit);
            for &(to, way) in &ways[id] {
                for at in 0..self.code.blocks[to].phis.len() {
                    let phi = self.code.blocks[to].phis[at];
                    let Node { ref operands, site, .. } = self.code.nodes[phi];
                    let input = operands[way];
                    let value = placed(phi).map(|variable| self.values.get(variable));
                    self.code.nodes[phi].operands[way] = value.unwrap_or_else(|| self.read(id, input, site));
                }
            }
        }
        if let Some(record) = &mut self.record {
            record.predecessors = self.code.predecessors();
            let phis = self
                .code
                .members()
                .filter_map(|(phi, node)| Some(((node.block, placed(phi)?), (phi, node.operands.clone()))));
            record.phis = phis.collect();
        }
    }

    /// Gives whether the statement stays.
    fn statement(&mut self, block: Block, temp: Temp) -> bool {
        let site = self.code.nodes[temp].site;
        for at in 0..self.code.nodes[temp].operands.len() {
            self.code.nodes[temp].operands[at] = self.read(block, self.code.nodes[temp].operands[at], site);
        }
        self.code.nodes[temp].guard = self.code.nodes[temp].guard.map(|guard| self.read(block, guard, site));
        let is_copy = self.code.kind(temp) == Kind::Copy;
        let value = if is_copy { self.code.nodes[temp].operands[0] } else { temp };
        self.assign(block, self.variables.of(temp), value);
        if is_copy {
            self.copies[temp] = value;
            self.code.pass_name_on(temp, value);
            self.code.nodes[temp].kind = Kind::Gone;
        }
        !is_copy
    }

    fn assign(&mut self, block: Block, variable: Option<Temp>, value: Temp) {
        let Some(variable) = variable else { return };
        self.values.set(variable, value);
        self.record.iter_mut().for_each(|record| _ = record.last_assigned.insert((block, variable), value));
    }

    #[inline]
    fn read(&mut self, block: Block, input: Temp, site: Site) -> Temp {
        let Some(variable) = self.variables.of(input) else { return self.copies[input] };
        let value = self.values.get(variable);
        if let Some(record) = &mut self.record
            && !record.last_assigned.contains_key(&(block, variable))
        {
            record.reads.push(((block, variable), value, site));
        }
        value
    }
}
