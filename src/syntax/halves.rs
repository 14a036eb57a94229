//! Parsing a long program on two threads. Otherwise parsing is most of what a build does on one.
//!
//! A run of functions is cut out of the text and parsed as a list of declarations, beside the rest. The cut is
//! guessed from the layout. It was right if both parts parse and the rest has a declaration where the run was.

use std::ops::Range;

use super::build::{self, Excerpt};
use super::{Ast, MAX_NESTING, Rule, first_excess_token, recognise};
use crate::base::source::FileId;

const LONG_TEXT: usize = 64 << 10;
/// Each part may nest half as deep as a program, so the whole is within the limit.
const NESTING: usize = MAX_NESTING / 2;
const STACK_BYTES: usize = 128 << 20;

/// From the first of the least indented functions to a later one. The rest is built afterwards, so it gets more.
fn run_of_functions(text: &str) -> Option<Range<usize>> {
    let indentation = |at: usize| text[..at].bytes().rev().position(|byte| byte != b' ' && byte != b'\t');
    let starts = text.match_indices("function ").filter_map(|(at, _)| Some((indentation(at)?, at)));
    let starts: Vec<_> = starts.filter(|&(indent, at)| text.as_bytes()[at - indent - 1] == b'\n').collect();
    let &(least, first) = starts.iter().min()?;
    let &(_, end) = starts.iter().find(|&&(indent, at)| indent == least && at > first + text.len() * 9 / 20)?;
    Some(first..end)
}

/// `None` when the text is short, has no such run, or has any mistake.
pub fn parse(text: &str, file: FileId) -> Option<Ast> {
    let run = (text.len() >= LONG_TEXT && first_excess_token(text).is_none()).then(|| run_of_functions(text))??;
    let (inside, outside) = (&text[run.clone()], [&text[..run.start], &text[run.end..]].concat());
    let excerpt = || {
        let pairs = recognise(Rule::runtime, inside, file, NESTING).ok()?;
        pairs.clone().all(|pair| pair.as_rule() != Rule::primitive).then(|| Excerpt::new(pairs, file, run.start))
    };
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, excerpt).ok()?;
        let (pairs, excerpt) = (recognise(Rule::program, &outside, file, NESTING), other.join());
        build::around(pairs.ok()?, excerpt.ok()??, run.clone(), text)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::Sources;

    use crate::{semantic, syntax};

    fn functions(prefix: &str) -> String {
        (0..2000)
            .map(|n| {
                format!("  function {prefix}{n}(a: int): int = if a then {prefix}0(a - {n}) else size(\"é\\n\")\n")
            })
            .collect()
    }

    /// The typed program, with every span.
    fn typed(text: &str, in_halves: bool) -> Option<String> {
        let mut sources = Sources::default();
        let (file, runtime) =
            (sources.add("long.tig", text), sources.add("runtime.tig", "primitive size(s: string): int"));
        let ast = if in_halves { parse(text, file)? } else { syntax::parse(&sources, file).unwrap() };
        let program = semantic::check(&ast, &[syntax::parse_runtime(&sources, runtime).unwrap()]).unwrap();
        Some(format!("{:?}{:?}{:?}", program.sites, program.expressions, program.functions))
    }

    #[test]
    fn the_halves_give_the_same_program_as_the_whole() {
        let text = format!("let var x := 1\n{}  var y := f7(x)\n{} in g1(y) + x end", functions("f"), functions("g"));
        assert!(typed(&text, true) == typed(&text, false));
    }

    #[test]
    fn a_wrong_guess_or_a_mistake_gives_nothing() {
        let run = functions("f");
        let in_comment = format!("let /*\n{run}*/ in end");
        let in_two_lets = format!("(let\n{} in end; let\n{run} in end)", &run[..run.find("  function f50(").unwrap()]);
        let primitive = format!("let\n  function e() = ()\n primitive p()\n{run} in end");
        for text in [in_comment, in_two_lets, primitive, format!("let\n{run} in 1 + end")] {
            assert!(typed(&text, true).is_none());
        }
    }
}
