mod diagnostics;
mod evaluation;
mod lattices;
mod random;
mod trees;

use tigerc_engine::base::diagnostic::{Errors, Result};
use tigerc_engine::base::source::{FileId, Sources};
use tigerc_engine::datalog::dialect::lower::Lowered;
use tigerc_engine::datalog::dialect::parse;
use tigerc_engine::datalog::dialect::program::{Merge, Program, RelationId, VARIES};
use tigerc_engine::datalog::evaluate::Database;
use tigerc_engine::datalog::plan::Plan;
use tigerc_engine::datalog::value::{self, Domain};

/// Takes `text` through every check.
fn check(text: &str) -> Result<Program> {
    let mut program = Program::default();
    program.add_files(&[parse::file(FileId::new(0), text)?])?;
    Lowered::new(&program, &program.rules.iter().collect::<Vec<_>>())?;
    Ok(program)
}

fn plan_all(program: &Program) -> Plan {
    let goals: Vec<_> = program.relations.indices().collect();
    Plan::new(program, &program.rules.iter().collect::<Vec<_>>(), &goals).unwrap()
}

fn run(plan: &Plan) -> Result<Database> {
    let mut database = Database::new(plan);
    database.run(plan).map(|()| database)
}

#[track_caller]
fn derives(text: &str, expected: &str) {
    let program = check(text).unwrap();
    assert_eq!(rows_of(&program, program.relation("out").unwrap()), expected);
}

fn rows_of(program: &Program, relation: RelationId) -> String {
    let plan = plan_all(program);
    let mut rows = run(&plan).unwrap().take(&plan, relation);
    rows.sort(&program.relations[relation].domains());
    rows.iter().map(|row| show_row(program, relation, row)).collect()
}

fn show_row(program: &Program, relation: RelationId, row: &[u32]) -> String {
    let values = row.iter().zip(&program.relations[relation].columns).map(|(&raw, column)| match column.ty.into() {
        _ if raw == VARIES && column.merge == Some(Merge::Flat) => "varies".into(),
        Domain::Symbol => value::text(raw).to_owned(),
        _ => (raw as i32).to_string(),
    });
    format!("({})", values.collect::<Vec<_>>().join(","))
}

/// Each message, with the text under each label.
fn show_errors(text: &str, Errors(errors): Errors) -> String {
    let mut sources = Sources::default();
    sources.add("test.dl", text);
    let lines = errors.into_iter().map(|error| {
        let labels = error.labels.iter().map(|(span, label)| {
            sources.line_column(*span);
            format!(" [{}] {label}", &text[span.start as usize..span.end as usize])
        });
        let help = error.help.map(|help| format!(" ({help})")).unwrap_or_default();
        format!("{}:{}{help}", error.message, labels.collect::<String>())
    });
    lines.collect::<Vec<_>>().join("\n")
}
