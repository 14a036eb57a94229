//! Translates the shipped rule files into Rust: an ascent program for each group and each stage of a pass, and typed
//! tables for each group.

#[path = "build/ascent.rs"]
mod ascent;
#[path = "build/groups.rs"]
mod groups;
#[path = "build/interface.rs"]
mod interface;
#[path = "build/text.rs"]
mod text;

#[allow(dead_code, reason = "the compiler uses the rest")]
#[path = "src/base"]
mod base {
    pub mod diagnostic;
    pub mod source;
}

#[allow(dead_code, reason = "the compiler uses the rest")]
#[path = "src/datalog"]
mod datalog {
    pub mod dialect;
}

#[allow(dead_code, reason = "the compiler uses the rest")]
#[path = "src/passes/mod.rs"]
mod passes;

use std::path::Path;
use std::process::ExitCode;

use base::diagnostic::Result;
use base::source::Sources;

fn main() -> ExitCode {
    // This is a link to the folder at the root of the repository. `cargo package` puts a copy in its place.
    println!("cargo::rerun-if-changed={}", groups::root());
    println!("cargo::rerun-if-changed=src/base/ids.rs");
    let mut sources = Sources::default();
    let Err(errors) = generate(&mut sources) else { return ExitCode::SUCCESS };
    for error in errors.0 {
        eprintln!("error: {}", error.message);
        for (span, label) in error.labels {
            let (line, column) = sources.line_column(span);
            eprintln!("  {}:{line}:{column}: {label}", sources.file(span.file).name);
        }
        error.help.inspect(|help| eprintln!("  help: {help}"));
    }
    ExitCode::FAILURE
}

fn generate(sources: &mut Sources) -> Result<()> {
    let shipped = groups::Shipped::read(sources)?;
    let outlines: Vec<_> = shipped.passes.iter().map(|pass| &pass.outline).collect();
    write("passes.json", &serde_json::to_string(&outlines).expect("an outline is plain data"));
    write("symbols.rs", &format!("{:?}", shipped.symbols.0));
    write("groups.rs", &interface::module(&shipped, sources, include));
    Ok(())
}

/// Each program has a file of its own, so that a change to one leaves the others in their places, and compiled.
fn include(name: &str, text: &str) -> String {
    write(&format!("{name}.rs"), text);
    format!("include!(concat!(env!(\"OUT_DIR\"), \"/{name}.rs\"));")
}

fn write(name: &str, text: &str) {
    let folder = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    std::fs::write(Path::new(&folder).join(name), text).expect("OUT_DIR is writable");
}
