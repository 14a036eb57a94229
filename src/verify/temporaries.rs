//! Temporaries are assigned before they are read, and none points into an object while objects move.

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::calls::Callees;
use super::fault::{Verdict, ensure};
use super::graph::Graph;
use super::liveness::{Mention, Moment, Phase, START, Walker, between, moment, position};
use crate::base::ids::{Block, Site, Temp};
use crate::ir::{Action, ENTRY, Exp, Form, Op, Procedure, Tree, Ty};

type Mentions = IndexVec<Temp, SmallVec<[Mention<Block>; 2]>>;

pub fn check(procedure: &Procedure, graph: &Graph, form: Form, callees: &Callees) -> Verdict {
    let (mentions, dominators) = (mentions(procedure, graph), graph.dominators());
    let mut walker = Walker::new(&graph.predecessors);
    for (temp, mentions) in mentions.iter_enumerated() {
        let (mut writes, reads) = (mentions.iter().filter(|it| it.writes), mentions.iter().filter(|it| !it.writes));
        // The blocks are in reverse postorder, so if one write comes before everything it is the first.
        let first = writes.next();
        if let Some(second) = writes.next() {
            ensure!(form != Form::Ssa, site_of(procedure, second), "{temp} is assigned twice in SSA form");
        }
        let is_covered = |read: &Mention<Block>| {
            first.is_some_and(|write| {
                if write.block == read.block {
                    write.at < read.at
                } else {
                    dominators.dominates(write.block, read.block)
                }
            })
        };
        if let Some(read) = reads.into_iter().find(|read| !is_covered(read)) {
            ensure!(form != Form::Ssa, site_of(procedure, read), "no assignment of {temp} dominates its use");
            let mut reaches_entry = false;
            walker.stretches(mentions, |block, from, _| reaches_entry |= block == ENTRY && from == START);
            ensure!(!reaches_entry, site_of(procedure, read), "{temp} may be read before it is assigned");
        }
    }
    let mut safepoints: IndexVec<Block, Vec<(Moment, Site)>> = index_vec![Vec::new(); procedure.blocks.len()];
    for (id, block) in procedure.blocks.iter_enumerated() {
        let points = block.body.iter().zip(1..).filter(|(stm, _)| callees.is_safepoint(&stm.action));
        safepoints[id].extend(points.map(|(stm, at)| (moment(at, Phase::Collect), stm.site)));
    }
    for temp in addresses(procedure) {
        let mut crossed = None;
        walker.stretches(&mentions[temp], |block, from, to| {
            crossed = crossed.or(between(&safepoints[block], from, to).next());
        });
        if let Some(&(_, site)) = crossed {
            ensure!(false, site, "{temp} holds an address in an object, and is live while a collection may move it");
        }
    }
    Ok(())
}

fn site_of(procedure: &Procedure, mention: &Mention<Block>) -> Site {
    let block = &procedure.blocks[mention.block];
    block.body.get(position(mention.at).saturating_sub(1)).map_or(block.exit_site, |stm| stm.site)
}

fn mentions(procedure: &Procedure, graph: &Graph) -> Mentions {
    let mut mentions: Mentions = index_vec![SmallVec::new(); procedure.temps.len()];
    for &id in &graph.order {
        let block = &procedure.blocks[id];
        let mut note = |exp: Exp, position: usize, phase: Phase| {
            let mention = Mention { block: id, at: moment(position, phase), writes: matches!(phase, Phase::Write) };
            procedure.leaves(exp, &mut |leaf| leaf.temp().into_iter().for_each(|temp| mentions[temp].push(mention)));
        };
        let parameters = procedure.parameters.iter().copied().filter(|_| id == ENTRY);
        parameters
            .chain(block.phis.iter().map(|phi| phi.result))
            .for_each(|temp| note(Exp::Temp(temp), 0, Phase::Write));
        for (stm, position) in block.body.iter().zip(1..) {
            let phase = if let Action::New(..) = stm.action { Phase::LateRead } else { Phase::Read };
            stm.action.operands(&mut |operand| note(operand, position, phase));
            stm.action.result().into_iter().for_each(|temp| note(Exp::Temp(temp), position, Phase::Write));
        }
        let end = block.body.len() + 1;
        block.exit.operands(&mut |operand| note(operand, end, Phase::Read));
        let phis = block.exit.successors().iter().flat_map(|&next| &procedure.blocks[next].phis);
        phis.for_each(|phi| note(phi.argument(id), end, Phase::Read));
    }
    mentions
}

/// The temporaries that the collector does not see, although they may hold the address of an object or of a part.
fn addresses(procedure: &Procedure) -> Vec<Temp> {
    let is_reference = |temp: Temp| procedure.temps[temp].ty == Ty::Ref;
    let moves = procedure.statements().filter_map(|(_, stm)| match stm.action {
        Action::Move(temp, value) => Some((temp, value)),
        _ => None,
    });
    let phis = procedure.blocks.iter().flat_map(|block| &block.phis);
    let arguments = phis.flat_map(|phi| phi.arguments.iter().map(|&(_, value)| (phi.result, value)));
    let mut heirs: IndexVec<Temp, SmallVec<[Temp; 2]>> = index_vec![SmallVec::new(); procedure.temps.len()];
    let mut pending = Vec::new();
    for (temp, value) in moves.chain(arguments) {
        summands(procedure, value, &mut |source| match (is_reference(temp), is_reference(source)) {
            (false, true) => pending.push(temp),
            (false, false) => heirs[source].push(temp),
            (true, false) if matches!(value, Exp::Tree(id) if matches!(procedure.trees[id], Tree::Cast(_))) => {
                pending.push(source);
            }
            (true, _) => {}
        });
    }
    let mut found: IndexVec<Temp, bool> = index_vec![false; procedure.temps.len()];
    while let Some(temp) = pending.pop() {
        if !std::mem::replace(&mut found[temp], true) {
            pending.extend(&heirs[temp]);
        }
    }
    found.indices().filter(|&temp| found[temp]).collect()
}

/// Visits the temporaries that `exp` may be at a distance from.
fn summands(procedure: &Procedure, exp: Exp, visit: &mut impl FnMut(Temp)) {
    match exp {
        Exp::Temp(temp) => visit(temp),
        Exp::Tree(tree) => match procedure.trees[tree] {
            Tree::Binary(Op::Add | Op::Add64, a, b) | Tree::Select(_, a, b) => {
                summands(procedure, a, visit);
                summands(procedure, b, visit);
            }
            Tree::Binary(Op::Sub | Op::Sub64, a, _) | Tree::Inside(a, _) | Tree::Cast(a) => {
                summands(procedure, a, visit)
            }
            Tree::Binary(..) | Tree::Convert(..) | Tree::Load(_) => {}
        },
        Exp::Name(_) | Exp::Const(_) => {}
    }
}
