//! Views: a walk of the dominator tree renames an int after each comparison that it passes.
//!
//! The view of an int where it is computed has the int's own number. The others come after the nodes.

use super::values::operator;
use crate::analysis::Flow;
use crate::base::ids::{Block, Temp};
use crate::ir::{Op, Ty};
use crate::optimise::budget::Stop;
use crate::optimise::context::Context;
use crate::rules::{Allowance, Rows};
use crate::ssa::{Code, Kind, Node, Scopes};

pub const RELATIONS: &[&str] = &["view_of", "narrowed", "computed_view", "merged_view", "tested_views", "passed_view"];

struct Walk<'a> {
    code: &'a Code,
    /// Where a word has 32 bits, ints and words mix.
    ints: [Option<Ty>; 2],
    current: Scopes<Temp, u32>,
    view_of: Vec<[u32; 2]>,
    narrowed: Vec<[u32; 4]>,
    computed: Vec<[u32; 4]>,
    merged: Vec<[u32; 4]>,
    tested: Vec<[u32; 4]>,
    passed: Vec<[u32; 3]>,
}

pub fn tables(code: &Code, flow: &Flow, context: &Context, _: Allowance) -> Result<Vec<Rows>, Stop> {
    let ints = [Ty::Int, if context.tables.word == 4 { Ty::Word } else { Ty::Int }].map(Some);
    let values = code.nodes.iter().zip(0..).filter(|(node, _)| node.kind != Kind::Gone && ints.contains(&node.ty));
    let view_of = values.map(|(_, temp)| [temp; 2]).collect();
    let (narrowed, computed, merged, tested, passed) = Default::default();
    let current = Scopes::new(code.nodes.indices().map(Temp::raw).collect());
    let mut walk = Walk { code, ints, current, view_of, narrowed, computed, merged, tested, passed };
    for &id in &flow.preorder {
        walk.current.enter(flow.span[id]);
        walk.block(id);
    }
    let quadruples = [walk.narrowed, walk.computed, walk.merged, walk.tested].map(Rows::from_arrays);
    Ok([Rows::from_arrays(walk.view_of)]
        .into_iter()
        .chain(quadruples)
        .chain([Rows::from_arrays(walk.passed)])
        .collect())
}

impl Walk<'_> {
    fn block(&mut self, id: Block) {
        let (code, block) = (self.code, &self.code.blocks[id]);
        if let [from] = block.predecessors[..] {
            self.test_on_edge(from, id).into_iter().for_each(|(op, sides)| self.pass(op, sides));
        }
        for temp in block.statements() {
            let node = &code.nodes[temp];
            let sides = self.int_sides(node);
            let views = sides.map(|sides| sides.map(|side| self.current.get(side)));
            match (node.kind, sides.zip(views)) {
                (Kind::Binary(op), Some((_, [left, right]))) if self.is_int(temp) => {
                    self.computed.push([temp.raw(), operator(op), left, right]);
                }
                (Kind::Branch(op), Some((_, [left, right]))) => {
                    self.tested.push([temp.raw(), operator(op), left, right])
                }
                (Kind::Check(op, _), Some((sides, [left, right]))) => {
                    self.tested.push([temp.raw(), operator(op), left, right]);
                    self.pass(op, sides);
                }
                (Kind::Assume(op), Some((sides, _))) => self.pass(op, sides),
                (Kind::Call { .. } | Kind::Return, _) => {
                    let ints =
                        node.operands.iter().zip(0..).filter(|&(&value, _)| code.nodes[value].ty == Some(Ty::Int));
                    self.passed.extend(ints.map(|(&value, position)| [temp.raw(), position, self.current.get(value)]));
                }
                _ => {}
            }
        }
        for &to in block.successors.iter().filter(|&&to| !code.blocks[to].phis.is_empty()) {
            let way = code.blocks[to].predecessors.partition_point(|&from| from < id);
            let ints = self.ints;
            for &phi in code.blocks[to].phis.iter().filter(|&&phi| ints.contains(&code.nodes[phi].ty)) {
                let value = code.nodes[phi].operands[way];
                let narrowed = self.test_on_edge(id, to).and_then(|(op, [left, right])| match value {
                    _ if value == left => self.narrow(left, op, self.current.get(right), right),
                    _ if value == right => self.narrow(right, op.mirrored(), self.current.get(left), left),
                    _ => None,
                });
                self.merged.push([phi.raw(), narrowed.unwrap_or(self.current.get(value)), id.raw(), to.raw()]);
            }
        }
    }

    fn is_int(&self, temp: Temp) -> bool {
        self.ints.contains(&self.code.nodes[temp].ty)
    }

    fn int_sides(&self, node: &Node) -> Option<[Temp; 2]> {
        <[Temp; 2]>::try_from(&node.operands[..]).ok().filter(|sides| sides.iter().all(|&side| self.is_int(side)))
    }

    /// The comparison of ints that holds on an edge.
    fn test_on_edge(&self, from: Block, to: Block) -> Option<(Op, [Temp; 2])> {
        let block = &self.code.blocks[from];
        let Kind::Branch(op) = self.code.kind(block.exit) else { return None };
        Some((if block.successors[0] == to { op } else { op.negated() }, self.int_sides(&self.code.nodes[block.exit])?))
    }

    /// From here on, `left op right`.
    fn pass(&mut self, op: Op, [left, right]: [Temp; 2]) {
        let before = [left, right].map(|side| self.current.get(side));
        self.narrow(left, op, before[1], right).into_iter().for_each(|view| self.current.set(left, view));
        self.narrow(right, op.mirrored(), before[0], left).into_iter().for_each(|view| self.current.set(right, view));
    }

    /// A new view of `temp`, if the comparison with `view`, of `other`, can bound it.
    fn narrow(&mut self, temp: Temp, op: Op, view: u32, other: Temp) -> Option<u32> {
        let bounds = match op {
            Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Eq | Op::Ltu => true,
            Op::Ne => self.code.value_of(other).is_some(),
            _ => false,
        };
        (bounds && self.code.value_of(temp).is_none()).then(|| {
            let narrowed = (self.code.nodes.len() + self.narrowed.len()) as u32;
            self.narrowed.push([narrowed, self.current.get(temp), operator(op), view]);
            self.view_of.push([narrowed, temp.raw()]);
            narrowed
        })
    }
}
