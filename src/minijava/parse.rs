//! Parsing: Java source text in, an [`Ast`] out.

use pest::Parser;
use pest::error::InputLocation;

use super::ast::Ast;
use super::grammar::{Grammar, Rule};
use super::{build, mistakes, wording};
use crate::base::diagnostic::Result;
use crate::base::source::{FileId, Sources, Span};
use crate::syntax;

pub fn parse(sources: &Sources, file: FileId) -> Result<Ast<'_>> {
    let text = &sources.file(file).text;
    syntax::check_size(text, file)?;
    // The grammar accepts every text, so pest fails only when its guard finds the stack nearly used up.
    let pairs = Grammar::parse(Rule::program, text).map_err(|error| {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        wording::too_deep(Span::new(file, at..at))
    })?;
    mistakes::find(pairs.clone(), text, file)?;
    build::build(pairs, sources, file)
}
