//! The edits that rules can ask for. Each checks that it leaves the code well formed, and knows nothing of whether it pays.

mod blocks;
mod cells;
mod deletion;
mod editor;
mod inline;
pub mod operator;
mod recursion;
pub mod request;
mod sharing;
mod statements;
mod trees;
mod unroll;

use std::cmp::Reverse;

pub use editor::Editor;
pub use inline::{Bodies, Body};
use request::{Argument, Refusal, Request, Verb, Verdict};

impl Editor<'_> {
    /// Puts requests in the order in which they are made, which settles any conflict between them.
    pub fn arrange(&self, requests: &mut [Request]) {
        requests.sort_by_cached_key(|request| {
            let place = match request.arguments[0] {
                Argument::Temp(temp) => self.position(temp),
                _ => (request.block(0), 0),
            };
            (request.verb, Reverse((request.verb == Verb::Copy).then(|| request.block(1))), place)
        });
    }

    /// Makes the arranged requests that can be made. SSA form then has to be repaired for `variables`.
    pub fn apply(&mut self, requests: &[Request], bodies: &Bodies) -> Vec<Verdict> {
        let (mut verdicts, mut is_committed, mut has_new_graph) = (Vec::with_capacity(requests.len()), false, false);
        for family in requests.chunk_by(|one, other| one.verb.family() == other.verb.family()) {
            let verb = family[0].verb.family();
            if verb.changes_graph() && !std::mem::replace(&mut is_committed, true) {
                self.commit();
            }
            let made = match verb {
                _ if verb.changes_graph() && has_new_graph => vec![Err(Refusal::Conflict); family.len()],
                Verb::Move => self.move_all(family),
                Verb::Keep => self.keep_all(family),
                Verb::Delete => {
                    let made;
                    (made, has_new_graph) = self.delete_all(family);
                    made
                }
                Verb::ComputeOn => self.share_all(family),
                Verb::KeepInLoop => self.keep_in_loops(family),
                Verb::Copy => self.copy_all(family),
                Verb::Unswitch => self.unswitch_all(family),
                Verb::LoopBack => self.loop_back_all(family),
                Verb::Expand => self.expand_all(family, bodies),
                _ => family.iter().map(|request| self.apply_alone(request)).collect(),
            };
            has_new_graph |= verb.changes_graph();
            verdicts.extend(made);
        }
        if !is_committed {
            self.commit();
        }
        verdicts
    }

    fn apply_alone(&mut self, request: &Request) -> Verdict {
        match request.verb {
            Verb::Insert => self.insert(request.block(0), &request.arguments[1]),
            Verb::InsertAfter => self.insert_after(request.temp(0), &request.arguments[1]),
            Verb::Replace => self.replace(request.temp(0), &request.arguments[1]),
            Verb::Readdress => self.readdress(request.temp(0), &request.arguments[1], request.number(2)),
            Verb::Decide => self.decide(request.temp(0), request.number(1)),
            Verb::TailCall => self.mark_tail_call(request.temp(0)),
            Verb::Choose => self.choose(request.block(0)),
            Verb::UnrollLoop => self.unroll(request.block(0), request.temp(1), request.number(2)),
            other => unreachable!("`{}` is made together with others", other.name()),
        }
    }
}
