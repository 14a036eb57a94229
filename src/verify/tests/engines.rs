//! On real programs, ascent and the evaluator derive the same tuples in every group.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::base::diagnostic::Result;
use crate::base::files;
use crate::driver::{Options, Purpose, Session};
use crate::rules::{Engine, GroupId};

fn programs() -> Vec<PathBuf> {
    let folders = ["tests/cases", "examples", "benches/programs"];
    let folders = folders.map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap());
    let paths = folders.into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "tig")).collect()
}

/// Gives the groups that ran.
fn compile(program: &Path, target: &str) -> Result<BTreeSet<GroupId>> {
    let mut session = Session::new(Options { target: Some(target.into()), threads: Some(1), ..Options::default() });
    // Some cases are programs that the front end must reject.
    let Ok(checked) = files::read(program, &mut session.sources).and_then(|file| session.check(file)) else {
        return Ok(BTreeSet::new());
    };
    session.engine = Engine::cross_checked(&mut session.sources)?;
    session.engine.record(compiled_groups(), &mut session.sources)?;
    if let Some(facts) = &checked.java_flow {
        session.engine.for_program().derive(facts.clone())?;
    }
    let selection = session.load_machine()?;
    session.assemble(&checked, &selection, Purpose::Run)?;
    Ok(session.engine.take_recordings().iter().map(|recording| recording.group).collect())
}

fn compiled_groups() -> impl Iterator<Item = GroupId> {
    GroupId::all().filter(|id| !id.group().is_query_only())
}

#[test]
fn both_engines_agree_on_every_program() {
    let mut runs: Vec<_> =
        programs().into_iter().flat_map(|path| ["mips", "x86_64"].map(|to| (path.clone(), to))).collect();
    // One group runs only for delay slots.
    runs.push((Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/queens.tig"), "mips-linux"));
    // And one only for MiniJava.
    let java = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/minijava/programs");
    runs.extend(["Statements.java", "Switches.java"].map(|name| (java.join(name), "x86_64")));
    let groups = |(program, target): &(PathBuf, &str)| {
        crate::guard::on_large_stack(|| compile(program, target))
            .unwrap_or_else(|errors| panic!("{} for {target}: {errors:?}", program.display()))
    };
    let ran: BTreeSet<_> = runs.par_iter().flat_map_iter(groups).collect();
    let idle: Vec<_> = compiled_groups().filter(|id| !ran.contains(id)).map(|id| id.group().name).collect();
    assert!(idle.is_empty(), "no program runs {idle:?}");
}
