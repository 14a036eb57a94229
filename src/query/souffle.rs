//! Relations as the `.facts` files that Soufflé reads, with a file of declarations.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::catalogue::{Catalogue, Home};
use super::gather::Order;
use super::names::Names;
use super::question::Question;
use super::quoting::escaped;
use super::sort::Sort;
use super::world::{Audience, World};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::datalog::dialect::program::{Program, RelationId};
use crate::datalog::rows::Rows;
use crate::driver::{Checked, Session};
use crate::optimise::Moment;

/// Soufflé's keywords, which our dialect allows as names.
const RESERVED: &str = "as autoinc band bnot bor brie bshl bshr bshru btree btree_delete bxor cat contains count \
    debug_delta delta eqrel false inline input land lnot lor lxor magic match max mean min nil no_inline no_magic ord \
    output overridable printsize range recursive_iteration_cnt stateful strlen substr sum to_float to_number to_string \
    to_unsigned true";

/// The name and text of each file. With no `relations`, every one that the compiler supplies or derives for itself.
pub fn files(
    session: &mut Session,
    checked: &Checked,
    relations: &[String],
    moment: Option<Moment>,
    audience: Audience,
) -> Result<Vec<(String, String)>> {
    let mut question = Question::about_rulebook(session, moment)?;
    let (book, program) = (session.engine.open(&mut session.sources)?, &question.program);
    let chosen = relations.iter().map(|name| named(program, name)).collect::<Result<Vec<_>>>()?;
    let homes = Catalogue::new(book, program, &[]).homes;
    let is_wanted = |relation: &RelationId| match chosen[..] {
        [] => match homes[*relation] {
            Home::Moment => book.program().relation(&program.relations[*relation].name) == Some(*relation),
            home => home != Home::Query,
        },
        _ => chosen.contains(relation),
    };
    question.outputs = program.relations.indices().filter(is_wanted).collect();

    let demand = question.demand(session)?;
    let (program, outputs, plan) = (&demand.program, &demand.goals, demand.plan()?);
    let world = World::new(session, checked, Order::new(&demand, &[], audience))?;
    let database = world.evaluate(&plan, Vec::new())?;
    let mut writer = Writer { world: &world, names: Names::new(&world), unique: FxHashMap::default() };
    let file = |&relation: &RelationId| {
        let name = format!("{}.facts", spelt(&program.relations[relation].name));
        (name, writer.facts(relation, database.rows(&plan, relation)))
    };
    Ok(outputs.iter().map(file).chain([("declarations.dl".into(), declarations(program, outputs))]).collect())
}

fn named(program: &Program, name: &str) -> Result<RelationId> {
    let known = program.relations.iter().map(|relation| relation.name.as_str());
    let error = || Diagnostic::failure(format!("unknown relation `{name}`")).suggest(name, known).into();
    program.relation(name).ok_or_else(error)
}

fn spelt(name: &str) -> String {
    if RESERVED.split(' ').any(|word| word == name) { format!("{name}_") } else { name.into() }
}

fn declarations(program: &Program, relations: &[RelationId]) -> String {
    let mut out: String = program.entities.iter().map(|entity| format!(".type {} <: symbol\n", entity.name)).collect();
    for &relation in relations {
        let declared = &program.relations[relation];
        let columns = declared.columns.iter().map(|it| format!("{}: {}", spelt(&it.name), program.type_name(it.ty)));
        let (name, columns) = (spelt(&declared.name), columns.collect::<Vec<_>>().join(", "));
        out.push('\n');
        out.extend(declared.doc.lines().map(|line| format!("/// {line}\n")));
        let _ = writeln!(out, ".decl {name}({columns})\n.input {name}");
    }
    out
}

struct Writer<'w> {
    world: &'w World<'w>,
    names: Names<'w>,
    /// The identifier of each thing. Things that print alike, such as two sites with one start, get `#2` and so on.
    unique: FxHashMap<Sort, FxHashMap<u32, String>>,
}

impl Writer<'_> {
    fn facts(&mut self, relation: RelationId, rows: &Rows) -> String {
        let sorts = Sort::of_columns(self.world.rules, relation);
        let line = |row: &[u32]| {
            let cells: Vec<_> = sorts.iter().zip(row).map(|(&sort, &value)| self.cell(sort, value)).collect();
            if cells.is_empty() { "()\n".into() } else { cells.join("\t") + "\n" }
        };
        let mut lines: Vec<String> = rows.iter().map(line).collect();
        lines.sort_unstable();
        lines.concat()
    }

    fn cell(&mut self, sort: Sort, value: u32) -> String {
        let Self { world, names, unique } = self;
        if matches!(sort, Sort::Number | Sort::Symbol) || sort.is_varies(value) {
            return escaped(&names.show(sort, value));
        }
        let identifiers = unique.entry(sort).or_insert_with(|| {
            let mut counts = FxHashMap::<String, u32>::default();
            let identifier = |value| {
                let shown = escaped(&names.show(sort, value));
                let count = counts.entry(shown.clone()).and_modify(|count| *count += 1).or_insert(1);
                (value, if *count == 1 { shown } else { format!("{shown}#{count}") })
            };
            world.things(sort).map(identifier).collect()
        });
        identifiers[&value].clone()
    }
}
