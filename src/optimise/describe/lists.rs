//! One scan of the code, which the relations about statements share.

use crate::base::ids::Temp;
use crate::ir::LENGTH;
use crate::ssa::{Code, Kind};

/// The phis and statements in block order, and sorted by what they are, so that a relation looks only at its own.
#[derive(Default)]
pub struct Lists {
    pub all: Vec<Temp>,
    pub operations: Vec<Temp>,
    pub unary: Vec<Temp>,
    pub selections: Vec<Temp>,
    /// Checks and assumptions.
    pub tests: Vec<Temp>,
    pub guarded: Vec<Temp>,
    pub accesses: Vec<Temp>,
    pub records: Vec<Temp>,
    pub calls: Vec<Temp>,
}

impl Lists {
    pub fn new(code: &Code) -> Self {
        let mut lists = Self { all: Vec::with_capacity(code.nodes.len()), ..Self::default() };
        for block in &code.blocks {
            lists.all.extend_from_slice(&block.phis);
            lists.all.extend_from_slice(&block.body);
            lists.all.push(block.exit);
        }
        lists.operations.reserve(lists.all.len());
        for &temp in &lists.all {
            let node = &code.nodes[temp];
            if node.guard.is_some() {
                lists.guarded.push(temp);
            }
            match node.kind {
                Kind::Binary(_) | Kind::NaturalQuotient | Kind::Inside | Kind::Branch(_) => lists.operations.push(temp),
                Kind::Check(..) | Kind::Assume(_) => {
                    [&mut lists.operations, &mut lists.tests].into_iter().for_each(|list| list.push(temp))
                }
                Kind::Anchor => lists.tests.push(temp),
                Kind::Convert(_) | Kind::Cast => lists.unary.push(temp),
                Kind::Select(_) => lists.selections.push(temp),
                Kind::Load(access) if access.class == LENGTH => {
                    [&mut lists.accesses, &mut lists.unary].into_iter().for_each(|list| list.push(temp))
                }
                Kind::Load(_) | Kind::Store(_) => lists.accesses.push(temp),
                Kind::New(_) => lists.records.push(temp),
                Kind::Call { .. } => lists.calls.push(temp),
                _ => {}
            }
        }
        lists
    }
}
