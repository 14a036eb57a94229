//! Answers as text. The cells can hold anything that a program's strings can, and must stay text wherever they go.

use super::answer::{Answer, Cell};
use super::quoting::{escaped, printable, quoted};
use crate::base::render::visible;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns
    Table,
    /// Tab-separated, with a header line
    Tsv,
    /// Comma-separated, with a header line
    Csv,
    /// An array with an object for each row
    Json,
    /// A Graphviz graph with an edge from the first column to the second, labelled with the rest
    Dot,
}

/// Several answers each get their name: as a line above them, or as a key in JSON.
pub fn write(answers: &[Answer], format: Format) -> String {
    let body = |answer: &Answer| match format {
        Format::Dot => dot(answer),
        _ if answer.columns.is_empty() => format!("{}\n", !answer.is_empty()),
        Format::Table => table(answer),
        Format::Tsv => separated(answer, "\t", tsv),
        Format::Csv => separated(answer, ",", csv),
        Format::Json => json(answer),
    };
    match (answers, format) {
        ([_], _) | (_, Format::Dot) => answers.iter().map(body).collect(),
        (_, Format::Json) => {
            let members = answers.iter().map(|answer| format!("\"{}\": {}", answer.name, body(answer).trim_end()));
            format!("{{\n{}\n}}\n", members.collect::<Vec<_>>().join(",\n"))
        }
        _ => answers.iter().map(|answer| format!("{}\n{}", answer.name, body(answer))).collect::<Vec<_>>().join("\n"),
    }
}

pub fn spell(cell: &Cell, text: impl Fn(&str) -> String) -> String {
    match cell {
        Cell::Number(number) => number.to_string(),
        Cell::Text(content) => text(content),
    }
}

fn table(answer: &Answer) -> String {
    /// One long string should not push every other row's columns off the screen.
    const WIDEST: usize = 80;
    let mut widths: Vec<_> = answer.columns.iter().map(String::len).collect();
    for row in answer.rows() {
        for (cell, width) in row.zip(&mut widths) {
            *width = spell(cell, printable).chars().count().min(WIDEST).max(*width);
        }
    }
    let mut out = String::new();
    let mut line = |cells: &mut dyn Iterator<Item = String>| {
        let padded: Vec<_> = cells.zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        out.extend([padded.join("  ").trim_end(), "\n"]);
    };
    line(&mut answer.columns.iter().cloned());
    line(&mut widths.iter().map(|&width| "-".repeat(width)));
    answer.rows().for_each(|row| line(&mut row.map(|cell| spell(cell, printable))));
    out
}

fn separated(answer: &Answer, separator: &str, text: fn(&str) -> String) -> String {
    let rows = answer.rows().map(|row| row.map(|cell| spell(cell, text)).collect::<Vec<_>>().join(separator));
    std::iter::once(answer.columns.join(separator)).chain(rows).map(|line| line + "\n").collect()
}

/// The apostrophe that stops a spreadsheet from running `text` as a formula, if it would.
fn formula_guard(text: &str) -> &'static str {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" }
}

fn tsv(text: &str) -> String {
    // A spreadsheet takes a leading quote for quoting, and then reads on through tabs and lines.
    let guard = if text.starts_with('"') { "'" } else { formula_guard(text) };
    format!("{guard}{}", escaped(text))
}

fn csv(text: &str) -> String {
    let lines: Vec<_> = text.split('\n').map(printable).collect();
    let cell = format!("{}{}", formula_guard(text), lines.join("\n"));
    // In some locales a spreadsheet splits at semicolons, and a lone empty cell would be a blank line.
    if cell.is_empty() || cell.contains([',', ';', '"', '\n']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell
    }
}

fn json(answer: &Answer) -> String {
    fn string(text: &str) -> String {
        let escape = |it: char| if visible(it) == it { it.to_string() } else { format!("\\u{:04x}", it as u32) };
        serde_json::Value::from(text).to_string().chars().map(escape).collect()
    }
    let objects = answer.rows().map(|row| {
        let members = answer.columns.iter().zip(row).map(|(name, cell)| format!("\"{name}\": {}", spell(cell, string)));
        format!("  {{{}}}", members.collect::<Vec<_>>().join(", "))
    });
    if answer.is_empty() { "[]\n".into() } else { format!("[\n{}\n]\n", objects.collect::<Vec<_>>().join(",\n")) }
}

fn dot(answer: &Answer) -> String {
    let mut out = format!("digraph {} {{\n", quoted(&answer.name));
    for row in answer.rows() {
        let cells: Vec<_> = row.map(|cell| spell(cell, str::to_owned)).collect();
        let (ends, rest) = cells.split_at(cells.len().min(2));
        let ends: Vec<_> = ends.iter().map(|end| quoted(end)).collect();
        let label = if rest.is_empty() { String::new() } else { format!(" [label={}]", quoted(&rest.join(", "))) };
        out.extend((!ends.is_empty()).then(|| format!("  {}{label};\n", ends.join(" -> "))));
    }
    out + "}\n"
}
