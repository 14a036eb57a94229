//! Replacing temporaries by the leaves that they are copies of.

use index_vec::{IndexVec, index_vec};

use crate::base::ids::Temp;
use crate::ir::{Action, Exp, Procedure};

/// Temporaries that are to go, and what stands in for each.
pub struct Substitution {
    replacements: IndexVec<Temp, Option<Exp>>,
    is_empty: bool,
}

impl Substitution {
    pub fn new(procedure: &Procedure) -> Self {
        Self { replacements: index_vec![None; procedure.temps.len()], is_empty: true }
    }

    pub fn replace(&mut self, temp: Temp, value: Exp) {
        let value = self.resolve(value);
        if value != Exp::Temp(temp) {
            (self.replacements[temp], self.is_empty) = (Some(value), false);
        }
    }

    pub fn resolve(&self, mut exp: Exp) -> Exp {
        while let Some(next) = exp.temp().and_then(|temp| self.replacements[temp]) {
            exp = next;
        }
        exp
    }

    fn removes(&self, temp: Temp) -> bool {
        self.replacements[temp].is_some()
    }

    /// Rewrites every use, and drops the moves and phis that made the replaced temporaries.
    fn apply(self, procedure: &mut Procedure) {
        if self.is_empty {
            return;
        }
        for block in &mut procedure.blocks {
            block.phis.retain(|phi| !self.removes(phi.result));
            block.body.retain(|stm| !matches!(stm.action, Action::Move(temp, _) if self.removes(temp)));
        }
        procedure.map_leaves(|leaf| self.resolve(leaf));
        for temp in self.replacements.indices().filter(|&temp| self.removes(temp)) {
            if let Exp::Temp(heir) = self.resolve(Exp::Temp(temp)) {
                procedure.temps[heir].variable = procedure.temps[heir].variable.or(procedure.temps[temp].variable);
            }
        }
    }
}

fn copies(procedure: &Procedure) -> impl Iterator<Item = (Temp, Exp)> {
    procedure.statements().filter_map(|(_, stm)| match stm.action {
        Action::Move(temp, source) if !matches!(source, Exp::Tree(_)) => Some((temp, source)),
        _ => None,
    })
}

/// Before SSA form. A temporary that is assigned once is in SSA form already, since Tiger has no variable
/// without an initial value.
pub fn forward_single(procedure: &mut Procedure) {
    let counts = procedure.assignment_counts();
    let mut substitution = Substitution::new(procedure);
    let is_steady =
        |&(temp, source): &(Temp, Exp)| counts[temp] == 1 && source.temp().is_none_or(|source| counts[source] == 1);
    copies(procedure).filter(is_steady).for_each(|(temp, source)| substitution.replace(temp, source));
    substitution.apply(procedure);
}

/// Applies `substitution`, together with every copy and every phi that has only one value.
pub fn forward_in_ssa(procedure: &mut Procedure, mut substitution: Substitution) {
    const SWEEPS: usize = 4;
    for (temp, source) in copies(procedure) {
        if !substitution.removes(temp) {
            substitution.replace(temp, source);
        }
    }
    for _ in 0..SWEEPS {
        let mut found = false;
        for phi in procedure.blocks.iter().flat_map(|block| &block.phis) {
            let values = phi.arguments.iter().map(|&(_, value)| substitution.resolve(value));
            let mut others = values.filter(|&value| value != Exp::Temp(phi.result));
            if !substitution.removes(phi.result)
                && let Some(only) = others.next()
                && others.all(|other| other == only)
            {
                substitution.replace(phi.result, only);
                found = true;
            }
        }
        if !found {
            break;
        }
    }
    substitution.apply(procedure);
}
