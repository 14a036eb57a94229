//! The tables of the stages that ran, under identifiers of the whole program.

use index_vec::{IndexVec, index_vec};

use super::identifiers::{Identifiers, Numbering};
use super::sort::Sort;
use crate::base::diagnostic::Result;
use crate::base::ids::{Class, Expression, Function, Site, Type, Variable};
use crate::datalog::dialect::program::{Program, RelationId};
use crate::datalog::evaluate::Database;
use crate::datalog::plan::Plan;
use crate::datalog::rows::Rows;
use crate::datalog::table::Table;
use crate::driver::{Build, Checked, Selection, Session, Unit};
use crate::rules::{self, GroupFacts, GroupId, Recording, Rulebook};
use crate::semantic::{self, ExpressionKind};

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
    pub compiled: Option<(Selection, Build)>,
    pub audience: Audience,
    /// The functions of the runtime that the program calls.
    pub library: IndexVec<Function, bool>,
    /// The last run of each group for each function, by group and then by function.
    runs: Vec<Recording>,
    pub identifiers: Identifiers,
}

impl<'w> World<'w> {
    /// A world without tables.
    pub fn empty(
        session: &'w Session,
        checked: &'w Checked,
        rules: &'w Program,
        compiled: Option<(Selection, Build)>,
        audience: Audience,
    ) -> Self {
        let (library, identifiers) = (library(&checked.program), Identifiers::default());
        Self { session, checked, rules, compiled, audience, library, runs: Vec::new(), identifiers }
    }

    /// Takes the tables, of one run for each group and function.
    pub fn fill(&mut self, mut runs: Vec<Recording>) {
        runs.sort_by_key(|run| (run.group, run.function));
        self.identifiers = Identifiers::new(self.rules, runs.iter().map(|run| (run, self.numbering(run))));
        self.runs = runs;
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

    pub fn runs(&self, group: GroupId) -> &[Recording] {
        let [start, end] = [group, group + 1].map(|group| self.runs.partition_point(|run| run.group < group));
        &self.runs[start..end]
    }

    pub fn numbering(&self, run: &Recording) -> Numbering<'_> {
        let function = run.function.unwrap_or(self.program().main);
        Numbering::new(run.group, function, self.unit(function))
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
        let is_own = |site: Site| program.sites[site].file == self.checked.file;
        let class = || self.compiled.as_ref().map(|(_, build)| &build.tables.classes[Class::from_raw(value)]);
        match sort {
            _ if self.audience == Audience::WithRuntime || sort.is_varies(value) => true,
            Sort::Number | Sort::Symbol | Sort::Local(_) => true,
            Sort::Site => is_own(Site::from_raw(value)),
            Sort::Expression => is_own(program.expressions[Expression::from_raw(value)].site),
            Sort::Function => self.library[value as usize] || self.shows_code_of(Function::from_raw(value)),
            Sort::Variable => is_own(program.variables[Variable::from_raw(value)].site),
            Sort::Type => value != semantic::WORD.raw() && program.types[Type::from_raw(value)].site.is_none_or(is_own),
            Sort::Class => class().and_then(|class| class.variable).is_none_or(|it| is_own(program.variables[it].site)),
        }
    }

    /// The rows of a relation that the audience may see, from every function.
    pub fn table(&self, relation: RelationId, holder: GroupId) -> Rows {
        let sorts = Sort::of_columns(self.rules, relation);
        let mut all = Rows::new(sorts.len());
        if let [Sort::Local(sort), Sort::Function] = sorts[..]
            && holder == rules::owners::Facts::GROUP
        {
            self.identifiers.all(sort).iter().zip(0..).for_each(|(local, id)| all.push(&[id, local.function.raw()]));
        }
        let (runs, mut values) = (self.runs(holder), Vec::new());
        for run in runs {
            let numbering = self.numbering(run);
            let rows = run.tables.iter().filter(|table| table.0 == relation).flat_map(|table| table.1.iter());
            for row in rows.filter(|row| sorts.iter().zip(*row).all(|(&sort, &value)| self.shows(sort, value))) {
                values.clear();
                values.extend(sorts.iter().zip(row).map(|(&sort, &raw)| self.global(numbering, sort, raw)));
                all.push(&values);
            }
        }
        // Without a local column, two functions can give the same row.
        if runs.len() > 1 { Table::distinct(all).rows } else { all }
    }

    /// Runs `plan` over `tables` and the rows that are `given`.
    pub fn evaluate(
        &self,
        plan: &Plan,
        tables: &[(RelationId, GroupId)],
        given: Vec<(RelationId, Rows)>,
    ) -> Result<Database> {
        self.session.timings.stage("query rules", || {
            let mut database = Database::new(plan);
            let recorded = tables.iter().map(|&(relation, holder)| (relation, self.table(relation, holder)));
            recorded.chain(given).for_each(|(relation, rows)| database.supply(plan, relation, rows));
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
