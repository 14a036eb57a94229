//! `tigerc dump`: the program as one phase sees it.

use super::subject::{Subject, with_printer};
use super::{annotate, dot, flow, interference, tiles};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::ids::Variable;
use crate::base::source::FileId;
use crate::driver::{Checked, Purpose, Session, Stage};
use crate::minijava;
use crate::optimise::{Level, Moment, Snapshot, Viewpoint};
use crate::ssa::Code;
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
    /// SSA form: after inlining, or as --before or --after says
    Ssa,
    /// The trees that instructions are selected from
    Opt,
    /// The tiles over each tree, with their patterns and costs
    Tiles,
    /// The control-flow graph
    Cfg,
    /// Which values cannot share a register, and where each went
    Interference,
    /// The assembly
    Asm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    /// For Graphviz
    Dot,
}

pub struct Request {
    pub phase: Phase,
    /// For SSA form, where in the pipeline.
    pub moment: Option<Moment>,
    pub format: Format,
    pub with_runtime: bool,
    pub annotate: bool,
}

impl Request {
    fn is_graph(&self) -> bool {
        matches!(self.phase, Phase::Tiles | Phase::Cfg | Phase::Interference)
    }

    fn check(&self) -> Result<()> {
        let message = if self.format == Format::Dot && !self.is_graph() {
            "--format dot is for `tiles`, `cfg` and `interference`"
        } else if self.annotate && self.phase != Phase::Asm {
            "--annotate is for `asm`"
        } else if self.moment.is_some() && self.phase != Phase::Ssa {
            "--before and --after are for `ssa`"
        } else {
            return Ok(());
        };
        Err(Diagnostic::new(Kind::Usage, message).into())
    }
}

pub fn dump(session: &mut Session, file: FileId, request: &Request) -> Result<String> {
    request.check()?;
    if request.phase == Phase::Ast && session.dialect(file) == syntax::Dialect::MiniJava {
        return Ok(minijava::dump(&minijava::parse(&session.sources, file)?));
    }
    if request.phase == Phase::Ast {
        return Ok(syntax::dump(&syntax::parse(&session.sources, file, session.dialect(file))?));
    }
    let checked = session.check(file)?;
    match request.phase {
        Phase::Typed => Ok(semantic::dump(&checked.program)),
        _ if request.is_graph() || request.annotate => back_end(&Subject::new(session, &checked)?, request),
        Phase::Asm => {
            let selection = session.load_machine()?;
            Ok(session.assemble(&checked, &selection, Purpose::Build)?.text)
        }
        Phase::Ssa => ssa(session, &checked, request),
        _ => trees(session, &checked, request),
    }
}

fn ssa(session: &mut Session, checked: &Checked, request: &Request) -> Result<String> {
    let selection = session.load_machine()?;
    if request.moment.is_none() && selection.pipeline.at(session.options.level).is_empty() {
        session.options.level = session.options.level.max(Level::O1);
    }
    let after_inlining = || selection.pipeline.find("inlining").map_or(0, |step| step + 1);
    let step =
        request.moment.as_ref().map_or_else(|| Ok(after_inlining()), |moment| selection.pipeline.step_after(moment))?;
    let Snapshot { tables, functions, .. } =
        session.snapshot(checked, &selection, &Viewpoint { step, relations: Vec::new() })?;
    let variable_name = |variable: Variable| checked.program.variables[variable].name.clone();
    let shown = functions.iter().map(|described| &described.code);
    let shown = shown.filter(|code| request.with_runtime || !tables.signatures[code.function].in_runtime);
    let text = |code: &Code| code.lines(&tables, &variable_name).into_iter().map(|line| line.text + "\n").collect();
    Ok(shown.map(text).collect::<Vec<String>>().join("\n"))
}

fn trees(session: &mut Session, checked: &Checked, &Request { phase, with_runtime, .. }: &Request) -> Result<String> {
    let selection = session.load_machine()?;
    if phase == Phase::Canon {
        session.options.level = Level::O0;
    }
    let build =
        session.build(checked, &selection, if phase == Phase::Ir { Stage::Translated } else { Stage::Lowered })?;
    let procedures: Vec<_> = match phase {
        Phase::Ir => build.translated.iter().collect(),
        _ => build.units.iter().filter_map(|unit| Some(&unit.lowered.as_ref()?.procedure)).collect(),
    };
    let shown = procedures
        .into_iter()
        .filter(|procedure| with_runtime || !build.tables.signatures[procedure.function].in_runtime);
    let texts = shown.map(|procedure| with_printer(checked, &build, procedure, |printer| printer.text()));
    Ok(texts.collect::<Vec<_>>().join("\n"))
}

fn back_end(subject: &Subject, request: &Request) -> Result<String> {
    let functions = subject.functions(request.with_runtime);
    let each = functions.iter();
    Ok(match (request.phase, request.format) {
        (Phase::Tiles, Format::Text) => each.map(tiles::text).collect::<Vec<_>>().join("\n"),
        (Phase::Tiles, Format::Dot) => dot::graph("digraph", &functions, each.map(tiles::graph).collect()),
        (Phase::Cfg, Format::Text) => each.map(flow::text).collect::<Vec<_>>().join("\n"),
        (Phase::Cfg, Format::Dot) => dot::graph("digraph", &functions, each.map(flow::graph).collect()),
        (Phase::Interference, Format::Text) => each.map(interference::text).collect::<Result<Vec<_>>>()?.join("\n"),
        (Phase::Interference, Format::Dot) => {
            dot::graph("graph", &functions, each.map(interference::graph).collect::<Result<_>>()?)
        }
        _ => annotate::annotate(subject, &functions),
    })
}
