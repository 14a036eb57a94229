//! Graphviz text.

use super::subject::Compiled;

/// A quoted string, in which a line break ends a left-aligned line.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\l"))
}

/// Neighbouring numbers get hues far apart.
pub fn colour(number: usize) -> String {
    format!("\"{:.3} 0.3 1\"", (number as f64 * 0.382).fract())
}

/// One graph of the given kind, with a box around each function's statements.
pub fn graph(kind: &str, functions: &[Compiled], bodies: Vec<Vec<String>>) -> String {
    let mut text = format!("{kind} {{\n  node [fontname=monospace];\n");
    for (compiled, body) in functions.iter().zip(bodies) {
        text += &format!("  subgraph cluster_{} {{\n    label={};\n", compiled.function, quote(compiled.name()));
        text.extend(body.iter().flat_map(|statement| ["    ", statement, ";\n"]));
        text += "  }\n";
    }
    text + "}\n"
}
