//! The edits of a build in words, and their proofs. Things have the names that `dump --before PASS` shows.

use rustc_hash::FxHashMap;

use super::quoting::{printable, quoted};
use super::sort::{LocalSort, Sort};
use super::writer::{Grounds, Writer};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::ids::{Site, Temp, Variable};
use crate::base::source::Span;
use crate::datalog::dialect::program::{Program, RelationId};
use crate::datalog::proof::Reason;
use crate::datalog::value;
use crate::driver::{Build, Checked, Session};
use crate::ir::print::Printer;
use crate::ir::{Exp, Name, Procedure};
use crate::optimise::{Argument, Edit, History, Run};
use crate::rules::{Pass, Proofs};
use crate::ssa::{self, Code};

/// Each method takes an edit with the run and the history that hold it.
#[derive(Clone, Copy)]
pub struct Edits<'a> {
    pub session: &'a Session,
    pub checked: &'a Checked,
    pub build: &'a Build,
}

impl Edits<'_> {
    /// The head of its rule, with the values filled in: `replace(t9, (add i.4 1))`.
    pub fn text(&self, history: &History, run: &Run, edit: &Edit) -> String {
        let code = history.seen_by(run);
        let arguments: Vec<_> = edit.request.arguments.iter().map(|argument| self.argument(code, argument)).collect();
        format!("{}({})", edit.request.verb.name(), arguments.join(", "))
    }

    /// `FILE:LINE:COLUMN` of the source that it changes.
    pub fn position(&self, edit: &Edit) -> String {
        self.site(edit.site)
    }

    /// `FILE:LINE` of the rule that derived it.
    pub fn rule(&self, run: &Run, edit: &Edit) -> String {
        self.pass(run).edits[edit.request.rule].origin.to_string()
    }

    /// The line of each statement and phi, as it was before the run.
    pub fn statements(&self, history: &History, run: &Run) -> FxHashMap<Temp, String> {
        let variable_name = |variable: Variable| self.checked.program.variables[variable].name.clone();
        let lines = history.seen_by(run).lines(&self.build.tables, &variable_name);
        lines.into_iter().filter_map(|line| Some((line.temp?, line.text.trim_start().to_owned()))).collect()
    }

    /// The proof of each of some edits of one run, which is repeated for it. The engine has to be open.
    pub fn proofs(&self, history: &History, run: &Run, edits: &[Edit]) -> Result<Vec<String>> {
        let Session { engine, sources, .. } = self.session;
        let proofs = engine.proofs(self.pass(run), &run.evidence)?;
        let rules = engine.rulebook().expect("the engine has made proofs").program();
        let mut writer =
            Writer::new(sources, rules, Repeated { edits: *self, code: history.seen_by(run), rules, proofs });
        let proof = |edit: &Edit| {
            let text = self.text(history, run, edit);
            match writer.grounds.proofs.of_edit(edit.request.rule, &edit.row) {
                Some(Reason::Rule(rule, premises)) => writer.conclusion(&text, rule, premises),
                _ => Err(Diagnostic::new(Kind::Internal, format!("a second run did not derive `{text}`")).into()),
            }
        };
        edits.iter().map(proof).collect()
    }

    fn pass(&self, run: &Run) -> &Pass {
        &self.session.engine.passes()[self.build.pipeline.steps[run.step].pass]
    }

    fn site(&self, site: Site) -> String {
        let (sources, span) = (&self.session.sources, self.checked.program.sites[site]);
        let (line, column) = sources.line_column(span);
        format!("{}:{line}:{column}", printable(&sources.file(span.file).name))
    }

    fn temp(&self, code: &Code, temp: Temp) -> String {
        match code.nodes[temp].variable {
            Some(variable) => format!("{}.{}", self.checked.program.variables[variable].name, temp.index()),
            None => temp.to_string(),
        }
    }

    fn address(&self, code: &Code, name: Name) -> String {
        // A dump numbers only the frame records that are in use.
        let name = match name {
            Name::Frame(frame) => Name::Frame(code.frames_in_use()[..frame].iter().filter(|&&it| it).count().into()),
            other => other,
        };
        let procedure = &Procedure::new(code.function, code.site, None);
        Printer { tables: &self.build.tables, procedure, variable_name: &|_| String::new() }.exp(Exp::Name(name))
    }

    fn argument(&self, code: &Code, argument: &Argument) -> String {
        let tables = &self.build.tables;
        match argument {
            &Argument::Temp(temp) => match code.kind(temp) {
                ssa::Kind::Literal(value) => value.to_string(),
                ssa::Kind::Address(name) => self.address(code, name),
                _ => self.temp(code, temp),
            },
            Argument::Block(block) => block.to_string(),
            &Argument::Class(class) => tables.classes[class].name.clone(),
            &Argument::Function(function) => tables.signatures[function].name.clone(),
            Argument::Number(number) => number.to_string(),
            Argument::Text(text) => quoted(text.as_str()),
            Argument::Tree(operator, operands) => {
                let operands: String = operands.iter().map(|it| format!(" {}", self.argument(code, it))).collect();
                format!("({}{operands})", printable(operator.as_str()))
            }
        }
    }
}

/// One run of a pass, repeated with proofs kept.
struct Repeated<'a> {
    edits: Edits<'a>,
    code: &'a Code,
    rules: &'a Program,
    proofs: Proofs,
}

impl Grounds for Repeated<'_> {
    type Layer = ();

    fn reason(&mut self, (): (), relation: RelationId, row: &[u32]) -> Result<(Reason, ())> {
        Ok((self.proofs.of(relation, row).unwrap_or(Reason::Supplied), ()))
    }

    fn show(&self, sort: Sort, value: u32) -> String {
        let (program, tables, index) = (&self.edits.checked.program, &self.edits.build.tables, value as usize);
        let function = &tables.signatures[self.code.function].name;
        match sort {
            _ if sort.is_varies(value) => "varies".into(),
            Sort::Number => (value as i32).to_string(),
            Sort::Symbol => value::text(value).into(),
            Sort::Site => self.edits.site(Site::from_raw(value)),
            Sort::Expression => self.edits.site(program.expressions[index].site),
            Sort::Function => tables.signatures[index].name.clone(),
            Sort::Variable => program.variables[index].name.clone(),
            Sort::Type => program.types[index].name.clone(),
            Sort::Class => tables.classes[index].name.clone(),
            Sort::Local(LocalSort::Temp) => format!("{function}:{}", self.edits.temp(self.code, Temp::from_raw(value))),
            Sort::Local(sort) => format!("{function}:{}{value}", sort.prefix(self.rules)),
        }
    }

    /// The edit has a position, and one for each of its facts would bury the proof.
    fn place(&self, _: RelationId, _: &[u32]) -> Option<Span> {
        None
    }
}
