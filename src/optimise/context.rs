//! What the optimisation of one function may look at.

use std::sync::{Mutex, PoisonError};

use super::describe::Program;
use super::settings::Settings;
use crate::analysis::Effects;
use crate::base::ids::Function;
use crate::ir::{Abilities, Literal, Tables};
use crate::rules::Rules;
use crate::verify::Verifier;

pub struct Context<'a> {
    pub settings: &'a Settings<'a>,
    pub tables: &'a Tables,
    pub abilities: &'a Abilities,
    pub program: &'a Program,
    /// Known before any pass that needs them runs.
    pub effects: Option<&'a Effects>,
    pub verifier: Option<Verifier<'a>>,
    /// The strings that edits have made, which come after those of `tables`. A pass that makes any runs on one
    /// function after another, so their numbers do not depend on threads.
    pub new_strings: Mutex<Vec<Vec<u8>>>,
}

impl<'a> Context<'a> {
    pub fn rules(&self, function: Function) -> Rules<'a> {
        self.settings.engine.for_function(function)
    }

    /// The verifier, if it is to follow a pass.
    pub fn verifier_for(&self, is_users: bool) -> Option<&Verifier<'a>> {
        self.verifier.as_ref().filter(|_| is_users || self.settings.verify.as_ref().is_some_and(|it| it.follows_all))
    }

    pub fn effects(&self) -> &'a Effects {
        self.effects.expect("effects are derived before a pass that needs them")
    }

    /// Equal strings are one literal, since short ones are compared by address.
    pub fn string(&self, bytes: &[u8]) -> Literal {
        let mut new = self.new_strings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = self.tables.strings.iter().chain(&*new).position(|string| string == bytes);
        Literal::new(known.unwrap_or_else(|| {
            new.push(bytes.to_vec());
            self.tables.strings.len() + new.len() - 1
        }))
    }
}
