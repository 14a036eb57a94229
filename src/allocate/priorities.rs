//! Asking the rules which values to spill first.

use index_vec::{IndexVec, index_vec};

use super::facts;
use crate::base::diagnostic::Result;
use crate::base::ids::Value;
use crate::code::Code;
use crate::rules::{Rules, spill_priorities::Facts};

pub struct Priorities<'r> {
    rules: Rules<'r>,
    /// What spilling each value costs. These rules run once, and only if something may be spilled.
    costs: Option<IndexVec<Value, i32>>,
}

impl<'r> Priorities<'r> {
    pub fn new(rules: Rules<'r>) -> Self {
        Self { rules, costs: None }
    }

    /// The priority of each set in `facts`, by the value that stands for it. The costs are added here.
    pub fn derive(&mut self, code: &Code, mut facts: Facts) -> Result<IndexVec<Value, i32>> {
        let by_value = |pairs: Vec<(Value, i32)>| {
            let mut numbers = index_vec![0; code.values.len()];
            pairs.into_iter().for_each(|(value, number)| numbers[value] = number);
            numbers
        };
        let costs = match &self.costs {
            Some(costs) => costs,
            None => self.costs.insert(by_value(self.rules.derive(facts::spill_costs(code))?.spill_cost)),
        };
        facts.spill_cost =
            facts.spilled_with.iter().filter_map(|&(value, _)| Some((value, *costs.get(value)?))).collect();
        Ok(by_value(self.rules.derive(facts)?.spill_priority))
    }
}
