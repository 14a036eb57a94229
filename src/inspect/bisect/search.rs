//! The binary search over a compilation's edits.
//!
//! A compilation that the verifier refuses leaves no history. So the search first finds the round of a step, which needs
//! none, and then lists that round's edits from the last good compilation, whose history has them as withheld.

use super::behaviour::{Behaviour, Patience};
use super::bench::Bench;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::Function;
use crate::driver::Build;
use crate::optimise::{Edit, EditId, History, Run, Withheld};

#[derive(Clone, Copy)]
pub enum Suspects {
    AllPasses,
    /// The others make all their edits, so a shipped pass is not blamed for believing what a user's has told it.
    UsersPasses,
}

impl Suspects {
    fn withheld_from(self, first: EditId) -> Withheld {
        match self {
            Self::AllPasses => Withheld::From(first),
            Self::UsersPasses => Withheld::UsersFrom(first),
        }
    }

    pub fn all_withheld(self) -> Withheld {
        self.withheld_from(start_of(0, 0))
    }
}

/// The program is right with the edits before this one, and wrong with this one too.
pub struct Culprit {
    pub id: EditId,
    /// Its history has the edit.
    pub build: Build,
    pub behaviour: Behaviour,
}

impl Culprit {
    pub fn edit(&self) -> (&History, &Run, &Edit) {
        let runs = self.build.histories.iter().flat_map(|history| history.runs.iter().map(move |run| (history, run)));
        let mut edits = runs.flat_map(|(history, run)| run.edits.iter().map(move |edit| (history, run, edit)));
        edits.find(|(.., edit)| edit.id == self.id).expect("the search took it from this history")
    }
}

pub struct Search<'a> {
    pub bench: Bench<'a>,
    pub suspects: Suspects,
    pub right: &'a Behaviour,
    pub patience: Patience,
}

fn start_of(step: usize, round: u32) -> EditId {
    EditId { step, round, function: Function::new(0), position: 0 }
}

impl Search<'_> {
    /// The program must be right with none of the suspects' edits. `wrong` is what it does with all of them.
    pub fn run(&self, mut wrong: Behaviour) -> Result<Culprit> {
        let session = self.bench.session;
        let steps = self.bench.selection.pipeline.at(session.options.level).steps.into_iter().enumerate();
        let is_open =
            |pass: usize| matches!(self.suspects, Suspects::AllPasses) || session.engine.passes()[pass].is_users;
        let rounds: Vec<_> = steps
            .filter(|(_, step)| step.is_on && is_open(step.pass))
            .flat_map(|(number, step)| (0..step.rounds).map(move |round| start_of(number, round)))
            .collect();
        let start = self.last_right(&rounds, &mut wrong)?;
        let build = self.bench.build(self.suspects.withheld_from(start), true)?;
        let edits = build.histories.iter().flat_map(|history| &history.runs).flat_map(|run| &run.edits);
        let mut edits: Vec<_> = edits.map(|edit| edit.id).filter(|id| start_of(id.step, id.round) == start).collect();
        edits.sort();
        Ok(Culprit { id: self.last_right(&edits, &mut wrong)?, build, behaviour: wrong })
    }

    /// The last point from which withholding edits makes the program right, given that the first does. `wrong` becomes
    /// what the program does from the next.
    fn last_right(&self, points: &[EditId], wrong: &mut Behaviour) -> Result<EditId> {
        let (mut low, mut high) = (0, points.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            let behaviour = self.bench.behaviour(self.suspects.withheld_from(points[middle]), self.patience);
            if behaviour.agrees_with(self.right) {
                low = middle;
            } else {
                (high, *wrong) = (middle, behaviour);
            }
        }
        points.get(low).copied().ok_or_else(|| {
            let error = Diagnostic::failure("the same code behaved in two ways, so no edit can be blamed");
            error.help("the program may read memory that it never wrote, or the machine may be very busy").into()
        })
    }
}
