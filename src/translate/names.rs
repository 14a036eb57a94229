//! Names that tell apart the things that the source calls alike.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::ids::Function;
use crate::semantic::Program;

/// Adds a number to each name that has come before.
pub fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> impl Iterator<Item = String> {
    let mut counts: FxHashMap<&str, u32> = FxHashMap::default();
    names.map(move |name| match counts.entry(name).and_modify(|count| *count += 1).or_insert(1) {
        1 => name.to_owned(),
        count => format!("{name}.{count}"),
    })
}

/// The names of dumps and of labels. The program's body is always `main`.
pub fn functions(program: &Program) -> IndexVec<Function, String> {
    let in_runtime = program.functions.iter().filter(|info| info.in_runtime);
    let reserved: Vec<_> = in_runtime.map(|info| format!("runtime.{}", info.name)).collect();
    let own = program.functions.iter_enumerated().filter(|&(it, info)| !info.in_runtime && it != program.main);
    // A Java name may hold `$` and any letter, which an assembler need not accept.
    let plain = |name: &str| name.replace(|it: char| !it.is_ascii_alphanumeric() && it != '.', "_");
    let own: Vec<_> = own.map(|(_, info)| plain(&info.name)).collect();
    let all = reserved.iter().map(String::as_str).chain(["main"]).chain(own.iter().map(String::as_str));
    let mut names = distinct(all);
    let mut runtime = Vec::from_iter(names.by_ref().take(reserved.len())).into_iter();
    let mut main = names.next();
    let name = |function: Function| match function {
        _ if program.functions[function].in_runtime => runtime.next(),
        _ if function == program.main => main.take(),
        _ => names.next(),
    };
    program.functions.indices().filter_map(name).collect()
}
