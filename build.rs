//! Lists the files of `targets/`, `patterns/` and `runtime/` for `src/embedded.rs`.

fn main() {
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let module = ["targets", "patterns", "runtime"].map(folder).concat();
    std::fs::write(out.join("embedded.rs"), module).expect("OUT_DIR is writable");
}

fn folder(name: &str) -> String {
    println!("cargo::rerun-if-changed={name}");
    let entries = std::fs::read_dir(name).expect("the folder ships with the package");
    let mut files: Vec<_> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    files.retain(|file| !file.starts_with('.') && !file.ends_with('~'));
    files.sort();
    let entry =
        |file| format!("({file:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{name}/\", {file:?}))),\n");
    format!(
        "pub const {}: &[(&str, &str)] = &[\n{}];\n",
        name.to_uppercase(),
        files.iter().map(entry).collect::<String>()
    )
}
