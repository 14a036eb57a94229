//! Checking `case`.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::checker::{Checker, Typed, UNKNOWN};
use super::program::*;
use super::types::Demand;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::syntax::{Arm, Node};

impl Checker<'_> {
    pub fn case(&mut self, chooser: Node, arms: &[Arm]) -> Typed {
        let mut operands = vec![self.typed(chooser, INT, Demand::Of("the value that `case` tests"))];
        operands.extend(arms.iter().map(|arm| self.expression(arm.body)));
        // An error names an earlier arm that has the type so far, if there is one.
        let (mut witness, mut ty) = (operands[1], self.type_of(operands[1]));
        for &arm in &operands[2..] {
            let wider = self.meet(ty, self.type_of(arm)).unwrap_or_else(|| {
                self.disagreement("the arms of `case` must have the same type", witness, arm);
                UNKNOWN
            });
            if wider != ty {
                (witness, ty) = (arm, wider);
            }
        }
        let otherwise = arms.iter().position(|arm| arm.labels.is_empty());
        let case = Case { operands, labels: self.labels(arms), otherwise, falls_through: false };
        (ExpressionKind::Case(Box::new(case)), ty)
    }

    fn labels(&mut self, arms: &[Arm]) -> Vec<(i32, usize)> {
        let (mut seen, mut labels) = (FxHashMap::default(), Vec::new());
        for (position, arm) in arms.iter().enumerate() {
            for &(label, span) in &arm.labels {
                match seen.entry(label) {
                    Entry::Vacant(entry) => {
                        entry.insert(span);
                        labels.push((label, position));
                    }
                    Entry::Occupied(first) => {
                        let error =
                            Diagnostic::new(Kind::Binding, format!("the label {label} is used twice in one `case`"));
                        self.errors.push(error.label(span, "used again").label(*first.get(), "first used here"));
                    }
                }
            }
        }
        labels
    }
}
