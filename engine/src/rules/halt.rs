//! How a run can end early.

use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::datalog::limits::{Exceeded, Stop};
use crate::passes::outline::Origin;

/// A run has passed its allowance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Passed {
    /// The rule that it was in.
    pub rule: Option<Origin>,
}

pub type Outcome<T> = Result<T, Passed>;

pub enum Halt {
    Limit(Box<Stop<Option<Origin>>>),
    Failure(Errors),
}

impl Halt {
    pub fn at<Rule>(stop: Stop<Rule>, origin: impl FnOnce(Rule) -> Option<Origin>) -> Self {
        Self::Limit(Box::new(Stop { exceeded: stop.exceeded, error: stop.error, rule: origin(stop.rule) }))
    }

    /// For a caller that cannot do without the result.
    pub fn into_errors(self) -> Errors {
        match self {
            Self::Failure(errors) => errors,
            Self::Limit(stop) => match stop.rule {
                Some(Origin { span: Some(span), .. }) => stop.error.label(span, "stopped in this rule").into(),
                Some(rule) => Diagnostic { message: format!("{}, at {rule}", stop.error.message), ..stop.error }.into(),
                None => stop.error.into(),
            },
        }
    }

    /// For one that can. A want of memory stays an error, since the output must not depend on the machine.
    pub fn into_outcome<T>(self) -> Result<Outcome<T>> {
        match self {
            Self::Limit(stop) if stop.exceeded != Exceeded::Machine => Ok(Err(Passed { rule: stop.rule })),
            other => Err(other.into_errors()),
        }
    }
}

impl From<Errors> for Halt {
    fn from(errors: Errors) -> Self {
        Self::Failure(errors)
    }
}
