//! A function's SSA form as lines that can be followed from pass to pass, and the difference between two such listings.
//!
//! A temporary keeps its number and a block does not, so a block goes by the number of its exit, written `⟦7⟧`.

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use crate::base::ids::{Site, Variable};
use crate::inspect::subject::Subject;
use crate::ssa::Code;

#[derive(PartialEq)]
struct Line {
    /// A temporary's number; `-2 - n` for the heading of the block whose exit is `n`; -1 for the title.
    key: i64,
    text: String,
    site: Option<Site>,
}

#[derive(Default)]
pub struct Listing(Vec<Line>);

impl Listing {
    pub fn new(subject: &Subject, code: &Code) -> Self {
        let variable_name = |variable: Variable| subject.checked.program.variables[variable].name.clone();
        let exits: Vec<_> = code.blocks.iter().map(|block| block.exit.index()).collect();
        let mut headings = [-1].into_iter().chain(exits.iter().map(|&exit| -2 - exit as i64));
        let lines = code.lines(&subject.build.tables, &variable_name).into_iter().map(|line| {
            let key =
                line.temp.map(|temp| temp.index() as i64).or_else(|| headings.next()).expect("a block has one heading");
            let names_blocks = key < -1 || ["jump ", ": branch ", "← phi("].iter().any(|word| line.text.contains(word));
            Line { key, text: if names_blocks { by_exits(&line.text, &exits) } else { line.text }, site: line.site }
        });
        Self(lines.collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Each piece is `[first, count]` for lines of `earlier`, or `[key, site, text]` for a new one.
    pub fn difference(&self, earlier: &Self) -> Vec<Json> {
        let positions: FxHashMap<_, _> = earlier.0.iter().enumerate().map(|(at, line)| (line.key, at)).collect();
        let kept = |line: &Line| positions.get(&line.key).copied().filter(|&at| earlier.0[at] == *line);
        let lines: Vec<_> = self.0.iter().map(|line| (line, kept(line))).collect();
        let runs = lines.chunk_by(|(_, one), (_, next)| one.is_some_and(|at| *next == Some(at + 1)));
        runs.map(|run| match run[0] {
            (_, Some(first)) => json!([first, run.len()]),
            (line, None) => json!([line.key, line.site.map(Site::index), line.text]),
        })
        .collect()
    }
}

/// Renames each word such as `b3` that is outside a string.
fn by_exits(text: &str, exits: &[usize]) -> String {
    let is_in_word = |character: char| character.is_alphanumeric() || "_.".contains(character);
    let (mut renamed, mut is_in_string, mut is_escaped) = (String::new(), false, false);
    for piece in text.split_inclusive(|character| !is_in_word(character)) {
        let (word, end) = piece.split_at(piece.trim_end_matches(|character| !is_in_word(character)).len());
        match word.strip_prefix('b').and_then(|digits| exits.get(digits.parse::<usize>().ok()?)) {
            Some(exit) if !is_in_string => renamed += &format!("⟦{exit}⟧{end}"),
            _ => renamed += piece,
        }
        let is_plain = !is_escaped || !word.is_empty();
        is_in_string ^= is_plain && end == "\"";
        is_escaped = is_plain && end == "\\";
    }
    renamed
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_blocks_are_renamed() {
        let text = r#"b1.4:ref ← phi(b0: "b1 \" b1 \n\\", b1: b0.2) b1"#;
        assert_eq!(super::by_exits(text, &[7, 9]), r#"b1.4:ref ← phi(⟦7⟧: "b1 \" b1 \n\\", ⟦9⟧: b0.2) ⟦9⟧"#);
    }
}
