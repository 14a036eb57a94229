//! The page's data about what the passes did to each function.
//!
//! Listings, edits and proofs each draw on an allowance for the whole page, which bounds its size and the time to write it.

use serde_json::{Value as Json, json};

use super::listing::Listing;
use crate::base::diagnostic::Result;
use crate::base::ids::Function;
use crate::inspect::subject::Subject;
use crate::optimise::{Argument, Edit, History, Run, Verb};
use crate::query::edits::Edits;

/// The lines that are printed to be compared, and the pieces of differences and the edits that are sent.
const MOST_PRINTED: usize = 2_000_000;
const MOST_SENT: usize = 150_000;
const EDITS_OF_A_RUN: usize = 500;
const PROOFS_OF_A_RUN: usize = 40;
const LINES_OF_A_PROOF: usize = 60;
const MOST_PROOF_BYTES: usize = 2 << 20;
/// To prove an edit its pass runs again, which costs about as much as the function has lines.
const MOST_LINES_PROVED: usize = 60_000;

pub struct Passes<'a> {
    subject: &'a Subject<'a>,
    edits: Edits<'a>,
    printed: usize,
    sent: usize,
    proof_bytes: usize,
    lines_proved: usize,
}

impl<'a> Passes<'a> {
    pub fn new(subject: &'a Subject<'a>) -> Self {
        let edits = Edits { session: subject.session, checked: subject.checked, build: &subject.build };
        Self { subject, edits, printed: 0, sent: 0, proof_bytes: 0, lines_proved: 0 }
    }

    fn has_room(&self) -> bool {
        self.printed < MOST_PRINTED && self.sent < MOST_SENT
    }

    /// Null for a function that never entered SSA form.
    pub fn describe(&mut self, function: Function) -> Result<Json> {
        let (build, pipeline) = (&self.subject.build, &self.subject.build.pipeline);
        let Ok(at) = build.histories.binary_search_by_key(&function, |history| history.entered.function) else {
            return Ok(Json::Null);
        };
        let (history, mut listing, mut steps) = (&build.histories[at], Listing::default(), Vec::new());
        if self.has_room() {
            let lines = self.advance(&mut listing, &history.entered);
            steps.push(json!({ "name": "SSA form", "lines": lines, "edits": [], "total": 0 }));
        }
        let runs: Vec<_> = history.runs.iter().filter(|run| !run.edits.is_empty()).collect();
        for run in &runs {
            if self.has_room() {
                steps.push(self.step(history, run, &mut listing)?);
            }
        }
        let dropped_at = history
            .dropped_at
            .map(|step| if step < pipeline.steps.len() { pipeline.label(step) } else { "the last pass".into() });
        Ok(json!({ "omitted": runs.len() + 1 - steps.len(), "steps": steps, "droppedAt": dropped_at }))
    }

    /// Makes `listing` that of `code`, and gives the difference.
    fn advance(&mut self, listing: &mut Listing, code: &crate::ssa::Code) -> Vec<Json> {
        let earlier = std::mem::replace(listing, Listing::new(self.subject, code));
        let pieces = listing.difference(&earlier);
        self.printed += listing.len();
        self.sent += pieces.len();
        pieces
    }

    /// An edit is `[text, site, the key of its line, rule, refusal, proof]`.
    fn step(&mut self, history: &History, run: &Run, listing: &mut Listing) -> Result<Json> {
        let listed = &run.edits[..run.edits.len().min(EDITS_OF_A_RUN)];
        let mut proofs = self.proofs(history, run, listing.len())?.into_iter();
        let edit = |edit: &Edit| {
            let (text, rule) = (self.edits.text(history, run, edit), self.edits.rule(run, edit));
            json!([text, edit.site.index(), key(edit), rule, edit.refusal.map(|it| it.text()), proofs.next()])
        };
        let edits: Vec<_> = listed.iter().map(edit).collect();
        self.sent += edits.len();
        let made = || run.edits.iter().filter(|edit| edit.refusal.is_none());
        let (label, round) = (self.subject.build.pipeline.label(run.step), run.edits[0].id.round);
        Ok(json!({
            "name": if round == 0 { label } else { format!("{label} ({})", round + 1) },
            "lines": run.after.as_ref().map(|code| self.advance(listing, code)),
            "moved": made().filter(|edit| edit.request.verb == Verb::Move).map(key).collect::<Vec<_>>(),
            "edits": edits,
            "total": run.edits.len(),
            "refused": run.edits.len() - made().count(),
        }))
    }

    /// Those of the run's first edits, if the page has room.
    fn proofs(&mut self, history: &History, run: &Run, lines: usize) -> Result<Vec<String>> {
        if self.proof_bytes >= MOST_PROOF_BYTES || self.lines_proved + lines > MOST_LINES_PROVED {
            return Ok(Vec::new());
        }
        let proofs = self.edits.proofs(history, run, &run.edits[..run.edits.len().min(PROOFS_OF_A_RUN)])?;
        let proofs: Vec<_> = proofs.iter().map(|proof| shortened(proof)).collect();
        self.lines_proved += lines;
        self.proof_bytes += proofs.iter().map(String::len).sum::<usize>();
        Ok(proofs)
    }
}

fn key(edit: &Edit) -> Option<usize> {
    if let Argument::Temp(temp) = edit.request.arguments[0] { Some(temp.index()) } else { None }
}

fn shortened(proof: &str) -> String {
    let mut lines = proof.split_inclusive('\n');
    let kept: String = lines.by_ref().take(LINES_OF_A_PROOF).collect();
    match lines.count() {
        0 => kept,
        more => format!("{kept}… and {more} more lines\n"),
    }
}
