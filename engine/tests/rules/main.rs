mod agreement;
mod groups;
mod passes;

use tigerc_engine::base::diagnostic::Result;
use tigerc_engine::base::ids::Function;
use tigerc_engine::base::source::{Sources, Span};
use tigerc_engine::rules::*;

/// Loads a folder that holds `files`.
fn load(files: &[(&str, &str)], sources: &mut Sources) -> Result<Engine> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    Engine::load(&[folder.path().into()], sources)
}

fn exported() -> Vec<(&'static str, &'static str)> {
    SHIPPED.iter().filter(|file| !file.is_stand_in()).map(|file| (file.name, file.text)).collect()
}

/// The first message, and the text under its label.
fn refusal(files: &[(&str, &str)]) -> (String, String) {
    let mut sources = Sources::default();
    let error = load(files, &mut sources).err().expect("the files were accepted").0.remove(0);
    let text = |&(span, _): &(Span, _)| &sources.file(span.file).text[span.start as usize..span.end as usize];
    (error.message, error.labels.first().map_or("", text).into())
}

fn no_facts(id: GroupId) -> Vec<Rows> {
    id.group().inputs.iter().map(|port| Rows::new(port.domains.len())).collect()
}
