//! From one file's text to its tree, or its mistakes.

use pest::Parser;
use pest::error::InputLocation;

use super::ast::Ast;
use super::dialect::Dialect;
use super::grammar::{Grammar, MAX_TOKENS, Rule};
use super::{build, foreign, mistakes, wording};
use crate::base::diagnostic::Result;
use crate::base::source::{FileId, Sources, Span};

/// Parses a program in a dialect of Tiger, without the files that it imports.
pub fn parse(sources: &Sources, file: FileId, dialect: Dialect) -> Result<Ast> {
    parse_as(Rule::program_in(dialect), sources, file, dialect)
        .map_err(|errors| foreign::explain(errors, &sources.file(file).text, file, dialect))
}

pub fn parse_import(sources: &Sources, file: FileId) -> Result<Ast> {
    parse_as(Rule::epita_import, sources, file, Dialect::Epita)
}

/// Parses a file of the runtime: a list of declarations, which may be primitives.
pub fn parse_runtime(sources: &Sources, file: FileId) -> Result<Ast> {
    parse_as(Rule::runtime, sources, file, Dialect::Book)
}

fn parse_as(rule: Rule, sources: &Sources, file: FileId, dialect: Dialect) -> Result<Ast> {
    let text = &sources.file(file).text;
    check_size(text, file)?;
    // The grammar accepts every text, so pest fails only when its guard finds the stack nearly used up.
    let pairs = Grammar::parse(rule, text).map_err(|error| {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        wording::too_deep(Span::new(file, at..at))
    })?;
    mistakes::find(pairs.clone(), text, file, dialect)?;
    build::build(pairs, text, file)
}

/// Refuses a text whose pairs would not fit in memory.
pub fn check_size(text: &str, file: FileId) -> Result<()> {
    first_excess_token(text).map_or(Ok(()), |at| Err(wording::too_many_tokens(Span::new(file, at..at)).into()))
}

fn first_excess_token(text: &str) -> Option<usize> {
    if text.len() <= MAX_TOKENS {
        return None;
    }
    let mut in_word = false;
    let mut starts = text.char_indices().filter(|&(_, character)| {
        let was_in_word = std::mem::replace(&mut in_word, character.is_ascii_alphanumeric() || character == '_');
        !(character.is_ascii_whitespace() || in_word && was_in_word)
    });
    starts.nth(MAX_TOKENS).map(|(at, _)| at)
}
