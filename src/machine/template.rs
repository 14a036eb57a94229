//! The assembly text of a tile, with its holes.

use pest::iterators::Pair;

use super::formula::Formula;
use super::reader::{Reader, Rule};
use super::registers::{Registers, View};
use super::variable::{Kind, Variable};
use crate::base::diagnostic::{Diagnostic, Result};

#[derive(Clone, Debug)]
pub enum Part {
    Text(String),
    /// Between two lines.
    Break,
    Out(View),
    /// A register that the instruction may use as it likes.
    Scratch(usize, View),
    /// By position among the tile's variables.
    Variable(usize, View),
    Number(Formula),
    /// Where a branch goes.
    Target,
    /// A label that is new each time the template is written out.
    Here,
}

pub const SCRATCH_NAMES: [&str; 3] = ["tmp", "tmp2", "tmp3"];
const OWN_NAMES: [&str; 3] = ["out", "target", "here"];

pub fn is_reserved(name: &str) -> bool {
    OWN_NAMES.contains(&name) || SCRATCH_NAMES.contains(&name)
}

/// A stretch of quoted text.
pub enum Stretch<'a> {
    Text(String),
    Break,
    /// What stands between braces, and where it starts.
    Hole(&'a str, usize),
}

/// Splits quoted text at `;` and at braces. A backslash makes the next character plain.
pub(super) fn stretches<'a>(reader: Reader, pair: &Pair<'a, Rule>) -> Result<Vec<Stretch<'a>>> {
    let start = pair.as_span().start() + 1;
    let text = &pair.as_str()[1..pair.as_str().len() - 1];
    let mut stretches = Vec::new();
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        let plain = match character {
            ';' => {
                if let Some(Stretch::Text(before)) = stretches.last_mut() {
                    before.truncate(before.trim_end().len());
                }
                stretches.push(Stretch::Break);
                continue;
            }
            '{' => {
                let Some((end, _)) = characters.find(|&(_, character)| character == '}') else {
                    let error = Diagnostic::failure("this brace is not closed").help("write `\\{` for a plain brace");
                    return Err(error.label(reader.range(start + at..start + at + 1), "here").into());
                };
                stretches.push(Stretch::Hole(&text[at + 1..end], start + at + 1));
                continue;
            }
            '\\' => characters.next().map_or('\\', |(_, escaped)| escaped),
            plain => plain,
        };
        match stretches.last_mut() {
            Some(Stretch::Text(before)) => before.push(plain),
            None | Some(Stretch::Break) if plain == ' ' => {}
            _ => stretches.push(Stretch::Text(plain.into())),
        }
    }
    Ok(stretches)
}

pub(super) fn read(
    reader: Reader,
    pair: &Pair<Rule>,
    variables: &[Variable],
    registers: Option<&Registers>,
) -> Result<Vec<Part>> {
    let part = |stretch| match stretch {
        Stretch::Text(text) => Ok(Part::Text(text)),
        Stretch::Break => Ok(Part::Break),
        Stretch::Hole(text, start) => {
            hole(Reader { start: reader.start + start, ..reader }, text, variables, registers)
        }
    };
    stretches(reader, pair)?.into_iter().map(part).collect()
}

fn hole(reader: Reader, text: &str, variables: &[Variable], registers: Option<&Registers>) -> Result<Part> {
    let (name, view) = match text.split_once(':') {
        None => (text, View::default()),
        Some((name, view)) => match registers.map(|registers| (registers.view(view), registers)) {
            None => (name, View::default()),
            Some((Some(view), _)) => (name, view),
            Some((None, registers)) => {
                let error = Diagnostic::failure(format!("the target file has no register view `{view}`"));
                return Err(error
                    .label(reader.range(0..text.len()), "here")
                    .suggest(view, registers.view_names())
                    .into());
            }
        },
    };
    let variable = variables.iter().position(|variable| variable.name == name);
    Ok(match (name, variable, SCRATCH_NAMES.iter().position(|&scratch| scratch == name)) {
        ("out", ..) => Part::Out(view),
        ("target", ..) => Part::Target,
        ("here", ..) => Part::Here,
        (_, _, Some(scratch)) => Part::Scratch(scratch, view),
        (_, Some(position), _) if matches!(variables[position].kind, Kind::Derived(_) | Kind::Name) => {
            Part::Variable(position, view)
        }
        (_, Some(position), _) => Part::Number(Formula::Variable(position)),
        _ => {
            let formula = reader.parse(Rule::lone_formula, name)?.next().expect("the grammar has a formula");
            Part::Number(Formula::read(reader, formula, variables)?)
        }
    })
}
