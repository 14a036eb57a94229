//! Chooses how each group runs.

use super::group::{GroupFacts, GroupId};
use super::{GROUPS, SHIPPED};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::Function;
use crate::datalog::rows::Rows;

/// The rules of one compilation.
pub struct Engine {}

impl Engine {
    /// The shipped rules, which need no parsing.
    pub fn shipped() -> Self {
        Self {}
    }

    pub fn for_program(&self) -> Rules<'_> {
        Rules { engine: self, function: None }
    }

    pub fn for_function(&self, function: Function) -> Rules<'_> {
        Rules { engine: self, function: Some(function) }
    }

    /// The name and text of a file of `rules/`, or of the user's replacement for it.
    pub fn file(&self, path: &str) -> (String, &str) {
        let (_, text) = SHIPPED.iter().find(|(shipped, _)| *shipped == path).expect("the file is shipped");
        (format!("rules/{path}"), text)
    }
}

/// The engine, and what it is being asked about.
#[derive(Clone, Copy)]
pub struct Rules<'e> {
    engine: &'e Engine,
    function: Option<Function>,
}

impl Rules<'_> {
    pub fn derive<F: GroupFacts>(self, facts: F) -> Result<F::Derived> {
        Ok(F::decode(&self.run(F::GROUP, facts.encode())?))
    }

    /// Whether anything but the shipped rules may read this group's facts.
    pub fn observed<F: GroupFacts>(self) -> bool {
        false
    }

    fn run(self, id: GroupId, inputs: Vec<Rows>) -> Result<Vec<Rows>> {
        let group = &GROUPS[id.index()];
        let compiled = group.compiled.as_ref().ok_or_else(|| Diagnostic::failure("this group is only for queries"))?;
        let mut tables = (compiled.run)(inputs);
        for (table, port) in tables.iter_mut().zip(group.outputs).filter(|(_, port)| port.sorted) {
            table.sort(port.domains);
        }
        Ok(tables)
    }
}
