//! `tigerc dump`: the program as one phase sees it.

use crate::base::diagnostic::Result;
use crate::base::source::FileId;
use crate::driver::{Build, Checked, Purpose, Session, Stage};
use crate::ir::Procedure;
use crate::ir::print::Printer;
use crate::optimise::Level;
use crate::{semantic, syntax};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Phase {
    /// The syntax tree
    Ast,
    /// The tree with names resolved and types
    Typed,
    /// Tree IR, as translated
    Ir,
    /// The textbook translation as lowered trees, in trace order
    Canon,
    /// SSA form, after inlining
    Ssa,
    /// The trees that instructions are selected from
    Opt,
    /// The assembly
    Asm,
}

pub fn dump(session: &mut Session, file: FileId, phase: Phase, with_runtime: bool) -> Result<String> {
    if phase == Phase::Ast {
        return Ok(syntax::dump(&syntax::parse(&session.sources, file)?));
    }
    let checked = session.check(file)?;
    if phase == Phase::Typed {
        return Ok(semantic::dump(&checked.program));
    }
    let selection = session.load_machine()?;
    match phase {
        Phase::Asm => return Ok(session.assemble(&checked, &selection, Purpose::Build)?.text),
        Phase::Canon => session.options.level = Level::O0,
        Phase::Ssa => session.options.level = session.options.level.max(Level::O1),
        _ => {}
    }
    let build =
        session.build(&checked, &selection, if phase == Phase::Ir { Stage::Translated } else { Stage::Lowered })?;
    let procedures: Vec<_> = match phase {
        Phase::Ir => build.translated.iter().collect(),
        Phase::Ssa => build.units.iter().filter_map(|unit| unit.ssa.as_ref()).collect(),
        _ => build.units.iter().filter_map(|unit| Some(&unit.lowered.as_ref()?.procedure)).collect(),
    };
    let shown = procedures
        .into_iter()
        .filter(|procedure| with_runtime || !build.tables.signatures[procedure.function].in_runtime);
    Ok(shown.map(|procedure| text(&checked, &build, procedure)).collect::<Vec<_>>().join("\n"))
}

fn text(checked: &Checked, build: &Build, procedure: &Procedure) -> String {
    Printer {
        tables: &build.tables,
        procedure,
        variable_name: &|variable| checked.program.variables[variable].name.clone(),
    }
    .text()
}
