//! Chains of tests of one value against literals, as the `chains` group finds them.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, BasicBlock, Exit, Exp, Name, Op, Procedure, Stm, Tables, Test, Ty};
use crate::rules::{Allowance, Rules, chains, switches};

/// The shipped rules leave a chain alone unless more tests than this follow its first.
const FEW_LINKS: usize = 2;
/// Liveness can grow with the square of a function. Past so many tuples for each fact, its chains stay as they are.
const TUPLES_FOR_A_FACT: usize = 64;

/// A block's last test.
#[derive(Clone, Copy)]
pub struct Link {
    pub block: Block,
    subject: Temp,
    label: i32,
    pub equal: Block,
    pub other: Block,
}

/// Labels in a row that lead the same way.
#[derive(Clone, Copy)]
pub struct Run {
    pub low: i32,
    pub high: i32,
    /// The labels' target, or the link that has statements to run on the way there.
    pub way: Block,
    /// The earliest link that tests one of them.
    pub first_link: Block,
}

pub struct Chain {
    /// An int, or a string whose labels are the bytes of one-byte strings.
    pub subject: Temp,
    /// From the head.
    pub links: Vec<Link>,
    /// By rising label.
    pub runs: Vec<Run>,
    /// Whether the default, too, needs the statements of the last link.
    pub ends_in_shared_code: bool,
}

/// The blocks must be sorted.
pub fn find(procedure: &Procedure, tables: &Tables, optimise: bool, rules: Rules) -> Result<Vec<Chain>> {
    let tests = || procedure.blocks.indices().filter_map(|block| link(procedure, tables, block));
    let next = |test: Link| link(procedure, tables, test.other).filter(|next| next.subject == test.subject);
    let followers: Vec<_> = tests().filter_map(next).collect();
    let is_observed = || rules.observed::<chains::Facts>() || rules.observed::<switches::Facts>();
    if followers.is_empty() || followers.len() <= tables.thresholds.pick(FEW_LINKS, 0) && !is_observed() {
        return Ok(Vec::new());
    }
    let facts = facts(procedure, tests(), &followers, optimise);
    let size = facts.edge.len() + facts.block_assigns.len() + facts.block_reads_first.len();
    let allowance = Allowance { tuples: TUPLES_FOR_A_FACT * size.max(1000), ..Allowance::FULL };
    let Some(derived) = rules.derive_within(facts, allowance)? else { return Ok(Vec::new()) };
    let chain = |members: &[(Block, Block)]| {
        let head = members[0].0;
        let links = members.iter().map(|&(_, block)| link(procedure, tables, block)).collect::<Option<Vec<_>>>()?;
        let labels = &derived.chain_label[derived.chain_label.partition_point(|label| label.0 < head)..];
        let labels = labels.iter().take_while(|label| label.0 == head).map(|&(_, label, block)| (label, block));
        let ends_in_shared_code = derived.needed_onward.binary_search(&(links.last()?.block,)).is_ok();
        let runs = runs(labels.collect(), &ways(procedure, &links))?;
        (links[0].block == head).then(|| Chain { subject: links[0].subject, links, runs, ends_in_shared_code })
    };
    Ok(derived.chain_link.chunk_by(|a, b| a.0 == b.0).filter_map(chain).collect())
}

fn link(procedure: &Procedure, tables: &Tables, block: Block) -> Option<Link> {
    let Exit::Branch(Test { op, left, right }, [yes, no]) = procedure.blocks.get(block)?.exit else { return None };
    let (equal, other) = match op {
        Op::Eq | Op::Eq64 => (yes, no),
        Op::Ne | Op::Ne64 => (no, yes),
        _ => return None,
    };
    let ((Exp::Temp(subject), literal) | (literal, Exp::Temp(subject))) = (left, right) else { return None };
    let label = match (procedure.temps[subject].ty, literal) {
        (Ty::Int, Exp::Const(label)) => label,
        (Ty::Ref, Exp::Name(Name::String(text))) if tables.strings[text].len() == 1 => tables.strings[text][0].into(),
        _ => return None,
    };
    Some(Link { block, subject, label, equal, other })
}

fn facts(
    procedure: &Procedure,
    tests: impl Iterator<Item = Link>,
    followers: &[Link],
    optimise: bool,
) -> chains::Facts {
    let mut facts = chains::Facts {
        equality_test: tests.map(|test| (test.block, test.subject, test.label, test.equal, test.other)).collect(),
        edge: procedure.edges().collect(),
        optimising: Vec::from_iter(optimise.then_some(())),
        ..Default::default()
    };
    let mut is_followed: IndexVec<Temp, bool> = index_vec![false; procedure.temps.len()];
    facts.test_site = facts.equality_test.iter().map(|test| (test.0, procedure.blocks[test.0].exit_site)).collect();
    for &Link { block: id, .. } in followers {
        let BasicBlock { body, rare, .. } = &procedure.blocks[id];
        if !rare && body.iter().all(|stm| matches!(stm.action, Action::Move(..))) {
            facts.only_moves.push((id, body.len() as i32));
            body.iter().filter_map(|stm| stm.action.result()).for_each(|temp| is_followed[temp] = true);
        }
    }
    if !is_followed.raw.contains(&true) {
        return facts;
    }
    let mut assigned_in: IndexVec<Temp, Option<Block>> = index_vec![None; procedure.temps.len()];
    for (id, block) in procedure.blocks.iter_enumerated() {
        let mut read = |operand: Exp, assigned_in: &IndexVec<Temp, Option<Block>>| {
            procedure.leaves(operand, &mut |leaf| {
                let exposed = leaf.temp().filter(|&temp| is_followed[temp] && assigned_in[temp] != Some(id));
                facts.block_reads_first.extend(exposed.map(|temp| (temp, id)));
            });
        };
        for Stm { action, .. } in &block.body {
            action.operands(&mut |operand| read(operand, &assigned_in));
            if let Some(temp) = action.result().filter(|&temp| is_followed[temp]) {
                assigned_in[temp] = Some(id);
                facts.block_assigns.push((temp, id));
            }
        }
        block.exit.operands(&mut |operand| read(operand, &assigned_in));
    }
    facts
}

/// Where each link's label is to lead. Neighbours that make the same copies for the same target share a way.
fn ways(procedure: &Procedure, links: &[Link]) -> FxHashMap<Block, Block> {
    let actions = |link: &Link| procedure.blocks[link.block].body.iter().map(|stm| &stm.action);
    let mut ways = FxHashMap::from_iter([(links[0].block, links[0].equal)]);
    for alike in links[1..].chunk_by(|a, b| a.equal == b.equal && actions(a).eq(actions(b))) {
        let way = if actions(&alike[0]).next().is_none() { alike[0].equal } else { alike[0].block };
        ways.extend(alike.iter().map(|link| (link.block, way)));
    }
    ways
}

fn runs(mut labels: Vec<(i32, Block)>, ways: &FxHashMap<Block, Block>) -> Option<Vec<Run>> {
    labels.sort_unstable();
    labels.dedup_by_key(|&mut (label, _)| label);
    let mut runs: Vec<Run> = Vec::new();
    for (label, link) in labels {
        let way = *ways.get(&link)?;
        match runs.last_mut() {
            Some(run) if run.way == way && run.high + 1 == label => {
                (run.high, run.first_link) = (label, run.first_link.min(link));
            }
            _ => runs.push(Run { low: label, high: label, way, first_link: link }),
        }
    }
    Some(runs)
}
