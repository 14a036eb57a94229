//! The page's data about the whole program. Functions, variables, sites and patterns go by their own numbers.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::function;
use super::passes::Passes;
use super::variables::{self, Proofs};
use crate::base::diagnostic::Result;
use crate::base::ids::{Function, Site};
use crate::base::source::Span;
use crate::inspect::subject::{Compiled, Subject, with_printer};
use crate::machine::registers::Register;
use crate::machine::tile::TileId;

pub fn describe(subject: &Subject, proofs: &Proofs) -> Result<Json> {
    let (target, file) = (&subject.machine.target, subject.session.sources.file(subject.checked.file));
    let compiled = subject.functions(false);
    let registers = (0..target.registers.count()).map(Register::new);
    Ok(json!({
        "file": file.name,
        "source": source(subject),
        "imports": subject.checked.imported.iter().map(|file| json!([file.name, file.lines_before])).collect::<Json>(),
        "dialect": subject.checked.dialect.name(),
        "target": target.name,
        "level": subject.session.options.level as u8,
        "registers": registers.map(|register| subject.register_name(register)).collect::<Vec<_>>(),
        "patterns": subject.machine.patterns.tiles.indices().map(|tile| pattern(subject, tile)).collect::<Json>(),
        "sites": subject.checked.program.sites.iter().map(|&span| extent(subject, span)).collect::<Json>(),
        "variables": variables::describe(subject, &compiled, proofs)?,
        "functions": functions(subject, &compiled)?,
    }))
}

fn pattern(subject: &Subject, tile: TileId) -> Json {
    let cost = subject.machine.patterns.tiles[tile].cost.to_string();
    json!({ "place": subject.pattern_place(tile), "text": subject.pattern_text(tile), "cost": cost })
}

/// `[line, column, last line, column after]`, or null in the runtime.
fn extent(subject: &Subject, span: Span) -> Json {
    let position = |start| subject.session.sources.line_column(Span { start, ..span });
    let extent =
        subject.checked.lines_before(span.file).map(|before| (before, position(span.start), position(span.end)));
    json!(extent.map(|(before, start, end)| [before + start.0, start.1, before + end.0, end.1]))
}

/// The program's text, and then each imported file under a heading.
fn source(subject: &Subject) -> String {
    let file = |file| subject.session.sources.file(file);
    let imported = subject.checked.imported_files.iter().map(|&it| file(it));
    let imported = imported.map(|file| format!("\n/* {} */\n{}", file.name.escape_debug(), file.text));
    std::iter::once(file(subject.checked.file).text.clone()).chain(imported).collect()
}

/// For each function, the others that have code from its body.
fn hosts(subject: &Subject, compiled: &[Compiled]) -> BTreeMap<Function, BTreeSet<usize>> {
    let expressions = subject.checked.program.expressions.iter();
    let owners: FxHashMap<Site, Function> = expressions.filter_map(|info| Some((info.site, info.function?))).collect();
    let mut hosts: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for host in compiled {
        let procedure = &host.lowered.procedure;
        let sites =
            procedure.statements().map(|(_, stm)| stm.site).chain(procedure.blocks.iter().map(|block| block.exit_site));
        for &owner in sites.filter_map(|site| owners.get(&site)).filter(|&&owner| owner != host.function) {
            hosts.entry(owner).or_default().insert(host.function.index());
        }
    }
    hosts
}

fn functions(subject: &Subject, compiled: &[Compiled]) -> Result<Vec<Json>> {
    let (program, mut hosts) = (&subject.checked.program, hosts(subject, compiled));
    let compiled: FxHashMap<_, _> = compiled.iter().map(|compiled| (compiled.function, compiled)).collect();
    let own = subject.build.translated.iter().filter(|procedure| !program.functions[procedure.function].in_runtime);
    let mut passes = Passes::new(subject);
    own.map(|procedure| {
        let (id, info) = (procedure.function, &program.functions[procedure.function]);
        Ok(json!({
            "id": id.index(),
            "name": subject.function_name(id),
            "isMain": id == program.main,
            "site": info.site.index(),
            "body": info.body.map(|body| program.expressions[body].site.index()),
            "hosts": hosts.remove(&id).unwrap_or_default(),
            "ir": with_printer(subject.checked, &subject.build, procedure, function::rows),
            "passes": passes.describe(id)?,
            "code": compiled.get(&id).map(|compiled| function::describe(compiled)).transpose()?,
        }))
    })
    .collect()
}
