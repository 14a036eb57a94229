//! The optimiser. Each pass hands base facts to a rule group and applies what it derives.
//!
//! Passes work on flat code, in which every tree has only leaves for operands. Trees are built again on the way
//! out of SSA form.

mod addresses;
mod choices;
mod constants;
mod copies;
mod dead;
mod divide;
mod flatten;
mod induction;
mod inline;
mod leave;
mod motion;
mod numbering;
mod partial;
mod promote;
mod ranges;
mod records;
mod rotate;
mod ssa;
mod tail;
mod unroll;
mod unswitch;

use rayon::prelude::*;

use crate::analysis::{Effects, Flow};
use crate::base::diagnostic::Result;
use crate::ir::{Abilities, Module, Procedure, Tables};
use crate::rules::Rules;

/// How hard the compiler works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// The textbook translation.
    O0,
    /// Inlining of small functions, tail calls, constants and dead code.
    O1,
    /// Everything.
    #[default]
    O2,
}

/// The passes that see the whole program.
pub fn whole_program(module: &mut Module, level: Level, rules: Rules) -> Result<()> {
    let (_, graph) = crate::analysis::call_graph(module, rules)?;
    module.procedures.retain(|procedure| graph.reachable.binary_search(&(procedure.function,)).is_ok());
    module.procedures.par_iter_mut().for_each(|procedure| {
        flatten::flatten(procedure);
        procedure.tidy();
        tail::make_loops(procedure);
    });
    inline::inline(module, level, rules)
}

/// Whether a procedure is in SSA form, when an observer sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    Ssa,
}

/// Sees a procedure after each pass, with the name of the pass.
pub type Observer<'a> = dyn FnMut(&'static str, Form, &Procedure) -> Result<()> + 'a;

#[derive(Clone, Copy)]
pub struct Optimiser<'a> {
    pub tables: &'a Tables,
    pub effects: &'a Effects,
    pub abilities: &'a Abilities,
    pub level: Level,
    pub rules: Rules<'a>,
}

impl Optimiser<'_> {
    pub fn procedure(self, procedure: &mut Procedure, observe: &mut Observer) -> Result<()> {
        let mut flow = self.before_ssa(procedure, observe)?;
        ssa::enter(procedure, &flow, self.rules)?;
        observe("ssa", Form::Ssa, procedure)?;
        if constants::propagate(procedure, self)? {
            flow = self.flow(procedure)?;
        }
        observe("constants", Form::Ssa, procedure)?;
        let mut natural_dividends = Vec::new();
        if self.level == Level::O2 {
            addresses::expose(procedure, self);
            let mut changes = numbering::share(procedure, &flow, self)?;
            observe("numbering", Form::Ssa, procedure)?;
            if changes.found_constants {
                changes.cut_edges |= constants::propagate(procedure, self)?;
            }
            if changes.cut_edges {
                flow = self.flow(procedure)?;
            }
            natural_dividends = ranges::remove_checks(procedure, &flow, self.rules)?;
            procedure.sort_blocks();
            observe("ranges", Form::Ssa, procedure)?;
        }
        divide::by_constants(procedure, &natural_dividends, self.abilities);
        dead::remove(procedure, self)?;
        observe("dead code", Form::Ssa, procedure)?;
        self.loops_and_out(procedure, observe)?;
        tail::make_tail_calls(procedure, self);
        procedure.tidy();
        observe("trees", Form::Plain, procedure)
    }

    /// Tidies the graph, gives each loop a preheader, and analyses the result.
    fn flow(self, procedure: &mut Procedure) -> Result<Flow> {
        procedure.tidy();
        procedure.add_preheaders();
        Flow::new(procedure, self.rules)
    }

    fn before_ssa(self, procedure: &mut Procedure, observe: &mut Observer) -> Result<Flow> {
        if self.level == Level::O2 {
            promote::private_globals(procedure, self);
            records::dissolve(procedure, self)?;
            observe("records", Form::Plain, procedure)?;
        }
        procedure.tidy();
        rotate::thread_jumps(procedure);
        let mut flow = self.flow(procedure)?;
        if rotate::rotate(procedure, &flow, self.rules)? {
            flow = self.flow(procedure)?;
        }
        observe("rotation", Form::Plain, procedure)?;
        if self.level == Level::O2 && promote::in_loops(procedure, &flow, self)? {
            flow = self.flow(procedure)?;
            observe("promotion", Form::Plain, procedure)?;
        }
        Ok(flow)
    }

    fn loops_and_out(self, procedure: &mut Procedure, observe: &mut Observer) -> Result<()> {
        if self.level == Level::O2 {
            choices::convert(procedure, self.abilities);
        }
        let flow = self.flow(procedure)?;
        copies::forward_in_ssa(procedure, copies::Substitution::new(procedure));
        let mut invariant_branches = Vec::new();
        if self.level == Level::O2 && !flow.headers.is_empty() {
            invariant_branches = motion::hoist(procedure, &flow, self)?;
            observe("motion", Form::Ssa, procedure)?;
            if induction::improve(procedure, &flow, self)? {
                dead::remove(procedure, self)?;
                observe("induction", Form::Ssa, procedure)?;
            }
        }
        leave::leave(procedure, &flow);
        unswitch::unswitch(procedure, &flow, &invariant_branches);
        procedure.sort_blocks();
        Ok(())
    }
}
