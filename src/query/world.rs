//! The tables of the stages that ran, under identifiers of the whole program.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};

use super::demand::{self, Demand};
use super::identifiers::{Identifiers, Local, Numbered, Numbering};
use super::run::{Run, Source};
use super::sort::{LocalSort, Sort};
use crate::base::diagnostic::Result;
use crate::base::ids::{Expression, Function, Site, Type, Variable};
use crate::datalog::dialect::program::{Program, RelationId};
use crate::datalog::evaluate::Database;
use crate::datalog::plan::Plan;
use crate::datalog::rows::Rows;
use crate::datalog::table::Table;
use crate::driver::{Build, Checked, Selection, Session, Unit};
use crate::ir::ClassInfo;
use crate::optimise::Snapshot;
use crate::rules::Rulebook;
use crate::semantic::{self, ExpressionKind};
use crate::ssa::{Code, Kind};
use crate::syntax::Dialect;

/// How much of the program is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// The user's program, and the library functions that it calls.
    Program,
    WithRuntime,
}

/// The program, and what the stages that had to run have made of it.
pub struct World<'w> {
    pub session: &'w Session,
    pub checked: &'w Checked,
    pub rules: &'w Program,
    pub demand: &'w Demand,
    pub compiled: Option<(Selection, Build)>,
    /// The code at the query's moment.
    pub snapshot: Option<Snapshot>,
    /// Whether any final code has the temporaries of the snapshot.
    pub keeps_temps: bool,
    pub audience: Audience,
    /// The functions of the runtime that the program calls.
    pub library: IndexVec<Function, bool>,
    /// By source and then by function.
    runs: Vec<Run>,
    pub identifiers: Identifiers,
}

impl<'w> World<'w> {
    /// A world without tables.
    pub fn empty(session: &'w Session, checked: &'w Checked, demand: &'w Demand, audience: Audience) -> Self {
        let (rules, library) = (&demand.program, library(&checked.program));
        let (compiled, snapshot, runs, identifiers) = Default::default();
        Self {
            session,
            checked,
            rules,
            demand,
            compiled,
            snapshot,
            keeps_temps: true,
            audience,
            library,
            runs,
            identifiers,
        }
    }

    /// Takes the tables, of one run for each source and function.
    pub fn fill(&mut self, mut runs: Vec<Run>) {
        runs.sort_by_key(|run| (run.source, run.function));
        let others = [LocalSort::Block, LocalSort::Temp, LocalSort::Statement].into_iter();
        let others = others.flat_map(|sort| self.at_moment(sort).into_iter().map(move |local| (sort, local)));
        self.identifiers = Identifiers::new(self.rules, runs.iter().map(|run| (run, self.numbering(run))), others);
        self.runs = runs;
    }

    /// The blocks, temporaries or statements of the snapshot that the audience may see.
    fn at_moment(&self, sort: LocalSort) -> Vec<Local> {
        let (numbered, mut locals) = (Numbered::of(Source::Stage(0), sort, self.keeps_temps), Vec::new());
        let codes = self.snapshot.iter().flat_map(|snapshot| &snapshot.functions).map(|described| &described.code);
        for code in codes.filter(|code| self.shows_code_of(code.function)) {
            let indices: Vec<_> = match sort {
                LocalSort::Block => code.blocks.indices().map(|block| block.raw()).collect(),
                LocalSort::Temp => {
                    code.nodes.indices().filter(|&it| code.kind(it) != Kind::Gone).map(|it| it.raw()).collect()
                }
                _ => code.blocks.iter().flat_map(|block| block.statements()).map(|temp| temp.raw()).collect(),
            };
            locals.extend(indices.into_iter().map(|index| Local { function: code.function, numbered, index }));
        }
        locals
    }

    pub fn code(&self, function: Function) -> Option<&Code> {
        self.snapshot.as_ref()?.code(function)
    }

    /// None unless the program has been translated.
    pub fn classes(&self) -> &[ClassInfo] {
        let built = self.compiled.as_ref().map(|(_, build)| &build.tables);
        built.or(self.snapshot.as_ref().map(|snapshot| &snapshot.tables)).map_or(&[], |tables| &tables.classes.raw)
    }

    pub fn book(&self) -> &'w Rulebook {
        self.session.engine.rulebook().expect("recording opened the engine")
    }

    pub fn program(&self) -> &'w semantic::Program {
        &self.checked.program
    }

    pub fn unit(&self, function: Function) -> Option<&Unit> {
        let units = &self.compiled.as_ref()?.1.units;
        units.binary_search_by_key(&function, |unit| unit.function).ok().map(|at| &units[at])
    }

    pub fn runs(&self, source: Source) -> &[Run] {
        &self.runs[self.runs.partition_point(|run| run.source < source)
            ..self.runs.partition_point(|run| run.source <= source)]
    }

    pub fn numbering(&self, run: &Run) -> Numbering<'_> {
        let function = run.function.unwrap_or(self.program().main);
        Numbering::new(run.source, function, self.unit(function), self.keeps_temps)
    }

    /// A value of a run, as queries know it.
    pub fn global(&self, numbering: Numbering, sort: Sort, raw: u32) -> u32 {
        match sort {
            Sort::Local(local) if !sort.is_varies(raw) => {
                self.identifiers.identifier(local, numbering.local(local, raw))
            }
            _ => raw,
        }
    }

    pub fn shows_code_of(&self, function: Function) -> bool {
        self.audience == Audience::WithRuntime || !self.program().functions[function].in_runtime
    }

    pub fn shows(&self, sort: Sort, value: u32) -> bool {
        let program = self.program();
        let is_own = |site: Site| program.is_users(site);
        match sort {
            _ if self.audience == Audience::WithRuntime || sort.is_varies(value) => true,
            Sort::Number | Sort::Symbol | Sort::Local(_) => true,
            Sort::Site => is_own(Site::from_raw(value)),
            Sort::Expression => is_own(program.expressions[Expression::from_raw(value)].site),
            Sort::Function => self.library[value as usize] || self.shows_code_of(Function::from_raw(value)),
            Sort::Variable => is_own(program.variables[Variable::from_raw(value)].site),
            Sort::Type if value == semantic::BOOLEAN.raw() => self.checked.dialect == Dialect::MiniJava,
            Sort::Type => value != semantic::WORD.raw() && program.types[Type::from_raw(value)].site.is_none_or(is_own),
            Sort::Class => self.classes()[value as usize].variable.is_none_or(|it| is_own(program.variables[it].site)),
        }
    }

    /// Each thing of a sort with its function.
    fn owners(&self, sort: LocalSort, at_moment: bool) -> Rows {
        let locals = match at_moment {
            true => self.at_moment(sort),
            false => self.identifiers.all(sort).iter().copied().filter(|it| it.numbered != Numbered::Moment).collect(),
        };
        let shown = locals.into_iter().filter(|local| self.shows_code_of(local.function));
        Rows::from_arrays(shown.map(|local| [self.identifiers.identifier(sort, local), local.function.raw()]).collect())
    }

    /// The rows of a relation that the audience may see, from every function.
    fn table(&self, source: Source, relation: RelationId) -> Rows {
        let sorts = Sort::of_columns(self.rules, relation);
        let (runs, mut all, mut values) = (self.runs(source), Rows::new(sorts.len()), Vec::new());
        for run in runs {
            let numbering = self.numbering(run);
            let rows = run.table(relation).into_iter().flat_map(|table| table.rows().iter());
            for row in rows.filter(|row| sorts.iter().zip(*row).all(|(&sort, &value)| self.shows(sort, value))) {
                values.clear();
                values.extend(sorts.iter().zip(row).map(|(&sort, &raw)| self.global(numbering, sort, raw)));
                all.push(&values);
            }
        }
        // Without a local column, two functions can give the same row.
        if runs.len() > 1 { Table::distinct(all).rows } else { all }
    }

    /// Runs a plan of the demand's rules over its tables and the rows that are `given`.
    pub fn evaluate(&self, plan: &Plan, given: Vec<(RelationId, Rows)>) -> Result<Database> {
        self.session.timings.stage("query rules", || {
            let mut supplied: BTreeMap<_, _> = given.into_iter().collect();
            for &(relation, table) in &self.demand.tables {
                let mut rows = match table {
                    demand::Table::Recorded(source, recorded) => self.table(source, recorded),
                    demand::Table::Owners { sort, at_moment } => self.owners(sort, at_moment),
                };
                // Several rules that run on each function may have one head.
                if let Some(earlier) = supplied.remove(&relation) {
                    rows.extend(&earlier);
                    rows = Table::distinct(rows).rows;
                }
                supplied.insert(relation, rows);
            }
            let mut database = Database::new(plan);
            supplied.into_iter().for_each(|(relation, rows)| database.supply(plan, relation, rows));
            database.run(plan).map(|()| database)
        })
    }
}

fn library(program: &semantic::Program) -> IndexVec<Function, bool> {
    let mut library = index_vec![false; program.functions.len()];
    for info in &program.expressions {
        if let ExpressionKind::Call(callee, _) = info.kind
            && info.function.is_some_and(|caller| !program.functions[caller].in_runtime)
        {
            library[callee] = program.functions[callee].in_runtime;
        }
    }
    library
}
