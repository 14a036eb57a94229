//! `delete` and `skip`, which are judged together: a statement can go if its users do, and a branch if what it skips does.

use index_vec::{IndexVec, index_vec};

use super::editor::Editor;
use super::request::{Refusal, Request, Verb, Verdict, require};
use crate::base::ids::{Block, Temp};
use crate::ssa::Kind;

/// A refused skip keeps its test, which may refuse another. After so many such steps, all are refused.
const ROUNDS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Stays,
    Goes,
    /// It was to go, and is still the guard of something. Its place stays, and its test goes.
    Guards,
}

impl Editor<'_> {
    /// Also gives whether the graph changed.
    pub fn delete_all(&mut self, requests: &[Request]) -> (Vec<Verdict>, bool) {
        self.commit();
        let mut fates = index_vec![Fate::Stays; self.code.nodes.len()];
        let mut targets: IndexVec<Block, Option<Block>> = index_vec![None; self.code.blocks.len()];
        let mut verdicts: Vec<_> =
            requests.iter().map(|request| self.condemn(request, &mut fates, &mut targets)).collect();
        let staying = self.code.members().filter(|&(temp, _)| fates[temp] == Fate::Stays);
        let used = staying.flat_map(|(_, node)| node.inputs()).filter(|&input| fates[input] == Fate::Goes).collect();
        self.spare(used, &mut fates);
        for round in 0.. {
            let mut refused = Vec::new();
            for block in targets.indices().rev() {
                if targets[block].is_some_and(|to| round >= ROUNDS || !self.can_skip(block, to, &fates, &targets)) {
                    targets[block] = None;
                    refused.push(self.code.blocks[block].exit);
                }
            }
            if refused.is_empty() {
                break;
            }
            self.spare(refused, &mut fates);
        }
        for (request, verdict) in requests.iter().zip(&mut verdicts).filter(|(_, verdict)| verdict.is_ok()) {
            *verdict = match request.verb {
                Verb::Skip => require(targets[request.block(0)].is_some(), "something that it skips stays")
                    .map(|()| self.code.end_with_jump(request.block(0), request.block(1))),
                _ => self.delete(request.temp(0), fates[request.temp(0)]),
            };
        }
        (verdicts, targets.iter().any(Option::is_some))
    }

    fn condemn(
        &self,
        request: &Request,
        fates: &mut IndexVec<Temp, Fate>,
        targets: &mut IndexVec<Block, Option<Block>>,
    ) -> Verdict {
        let temp = if request.verb == Verb::Skip { self.code.blocks[request.block(0)].exit } else { request.temp(0) };
        match self.code.kind(temp) {
            _ if fates[temp] == Fate::Goes => return Err(Refusal::Needless),
            Kind::Branch(_) if request.verb == Verb::Skip => targets[request.block(0)] = Some(request.block(1)),
            Kind::Gone | Kind::Literal(_) | Kind::Address(_) | Kind::Parameter => return Err(Refusal::Needless),
            // It has become the assignment of a cell that is kept.
            Kind::Copy => return Err(Refusal::Conflict),
            kind => require(!kind.is_exit(), "a branch can be skipped, and no other exit can go")?,
        }
        fates[temp] = Fate::Goes;
        Ok(())
    }

    /// Keeps these, and all that they need.
    fn spare(&self, mut pending: Vec<Temp>, fates: &mut IndexVec<Temp, Fate>) {
        while let Some(temp) = pending.pop() {
            match self.code.kind(temp) {
                _ if fates[temp] != Fate::Goes => {}
                Kind::Check(..) | Kind::Assume(_) | Kind::Anchor => fates[temp] = Fate::Guards,
                _ => {
                    fates[temp] = Fate::Stays;
                    pending.extend(self.code.nodes[temp].inputs());
                }
            }
        }
    }

    /// Whether each way onward from `block` comes to `to`, past nothing that stays. Later blocks have been judged.
    fn can_skip(
        &self,
        block: Block,
        to: Block,
        fates: &IndexVec<Temp, Fate>,
        targets: &IndexVec<Block, Option<Block>>,
    ) -> bool {
        let blocks = &self.code.blocks;
        let all_go = |temps: &[Temp]| temps.iter().all(|&temp| fates[temp] == Fate::Goes);
        let arrives = |mut at: Block| {
            while at < to && all_go(&blocks[at].phis) && all_go(&blocks[at].body) {
                match (targets[at], &blocks[at].successors[..]) {
                    (Some(next), _) | (None, &[next]) if next > at => at = next,
                    _ => return false,
                }
            }
            at == to
        };
        let onward = || blocks[block].successors.iter().copied().filter(|&next| next > block);
        // A loop that is cut short leaves other values in its phis, so nothing may read them.
        let mut headers = blocks[block].successors.iter().filter(|&&next| next <= block);
        onward().next().is_some()
            && headers.all(|&header| all_go(&blocks[header].phis))
            && onward().all(arrives)
            && (onward().all(|next| next == to) || all_go(&blocks[to].phis))
    }

    fn delete(&mut self, temp: Temp, fate: Fate) -> Verdict {
        match fate {
            Fate::Stays => return Err(Refusal::Because("something that stays uses it")),
            Fate::Guards if self.code.kind(temp) == Kind::Anchor => return Err(Refusal::Needless),
            Fate::Guards => self.code.nodes[temp].change(Kind::Anchor, &[]),
            Fate::Goes => self.remove(temp),
        }
        Ok(())
    }
}
