//! `tigerc bisect`: one program, against its own `-O0` translation.

use std::time::Duration;

use super::behaviour::{End, Patience};
use super::bench::{Bench, unoptimised};
use super::report;
use super::search::{Search, Suspects};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::driver::{Checked, Session};
use crate::optimise::Withheld;

/// Each has its report.
pub enum Finding {
    Same(String),
    Edit(String),
    /// The program differs even with no edits.
    NoEdit(String),
}

const REFERENCE: &str = "unoptimised";

pub fn bisect(session: &mut Session, checked: &Checked, input: &[u8], time: Duration) -> Result<Finding> {
    let mut selection = session.load_machine()?;
    // A user's pass runs even at -O0.
    let pipeline = std::mem::take(&mut selection.pipeline);
    let right = unoptimised(session, |session| {
        let bench = Bench { session, selection: &selection, checked, input };
        bench.run(&bench.build(Withheld::Nothing, false)?, Patience::new(time))
    })?;
    selection.pipeline = pipeline;
    if !right.exits() {
        let error =
            Diagnostic::failure(format!("there is nothing to compare with: the unoptimised program {}", right.end));
        let is_slow = matches!(right.end, End::Endless);
        return Err(if is_slow { error.help("give it a smaller input, or a longer --timeout") } else { error }.into());
    }

    let (bench, patience) = (Bench { session, selection: &selection, checked, input }, Patience::beside(&right));
    let wrong = bench.behaviour(Withheld::Nothing, patience);
    if wrong.agrees_with(&right) {
        let written = report::count(right.output.len(), "byte");
        return Ok(Finding::Same(format!(
            "nothing differs: optimised or not, the program writes the same {written} and {}\n",
            right.end
        )));
    }
    let suspects = Suspects::AllPasses;
    let unedited = bench.behaviour(suspects.all_withheld(), patience);
    if !unedited.agrees_with(&right) {
        return Ok(Finding::NoEdit(format!(
            "the program differs even with no edits, so no pass is to blame\n\
             The cause is in translation or the back end, or in the rules for them; try --verify.\n\n{}",
            report::difference(session, [(REFERENCE, &right), ("with no edits", &unedited)])
        )));
    }
    let culprit = Search { bench, suspects, right: &right, patience }.run(wrong)?;
    report::culprit(session, checked, &culprit, (REFERENCE, &right)).map(Finding::Edit)
}
