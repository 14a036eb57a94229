//! Whatever is safe only behind a check has a guard, and every path to it passes that guard.

use index_vec::{IndexVec, index_vec};

use super::fault::{Verdict, ensure};
use super::graph::Graph;
use crate::base::ids::Temp;
use crate::ir::Tables;
use crate::ssa::{Code, Kind};

/// The blocks hold only statements, each once, and those read only what some block holds.
pub fn form(code: &Code) -> Verdict {
    let mut is_placed: IndexVec<Temp, bool> = index_vec![false; code.nodes.len()];
    for (id, block) in code.blocks.iter_enumerated() {
        for temp in block.members() {
            let node = &code.nodes[temp];
            let is_statement =
                !matches!(node.kind, Kind::Gone | Kind::Copy | Kind::Parameter) && !node.kind.is_constant();
            ensure!(is_statement && node.block == id, node.site, "{temp} does not belong in {id}");
            ensure!(!std::mem::replace(&mut is_placed[temp], true), node.site, "{temp} stands twice");
            let has_operands = node.kind != Kind::Phi || node.operands.len() == block.predecessors.len();
            ensure!(has_operands, node.site, "the phi {temp} has not one operand for each way into {id}");
        }
    }
    for (temp, node) in code.members() {
        let exists =
            |input: Temp| is_placed[input] || code.kind(input).is_constant() || code.kind(input) == Kind::Parameter;
        ensure!(node.inputs().all(exists), node.site, "{temp} reads something that is gone");
    }
    Ok(())
}

pub fn check(code: &Code, graph: &Graph, tables: &Tables) -> Verdict {
    let dominators = graph.dominators();
    let mut positions: IndexVec<Temp, usize> = index_vec![0; code.nodes.len()];
    code.members().zip(0..).for_each(|((temp, _), position)| positions[temp] = position);
    for (temp, node) in code.members() {
        let Some(guard) = node.guard else {
            ensure!(!code.needs_guard(node, tables), node.site, "{temp} can fault, and has no guard");
            continue;
        };
        ensure!(code.kind(guard).can_guard(), node.site, "{temp} stands behind {guard}, which is no guard");
        let is_passed = dominators.dominates(code.nodes[guard].block, node.block) && positions[guard] < positions[temp];
        ensure!(is_passed, node.site, "{temp} can run before its guard {guard}");
    }
    // The analysis of dominators and loops relies on this.
    for (from, to) in code.edges().filter(|(from, to)| to <= from) {
        ensure!(dominators.dominates(to, from), code.exit_site(from), "the loop at {to} has a second way in");
    }
    Ok(())
}
