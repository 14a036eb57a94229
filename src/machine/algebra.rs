//! `algebra.rw`: the equal forms of trees.

use pest::iterators::Pair;

use super::formula::Formula;
use super::reader::{Reader, Rule, all_or_errors, content};
use super::symbol::Symbol;
use super::tree::{Tree, TreeReader};
use super::variable::{Kind, Variable};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources, Span};

#[derive(Debug)]
pub struct Rewrite {
    pub from: Tree,
    pub to: Tree,
    pub variables: Vec<Variable>,
    pub guard: Option<Formula>,
    pub span: Span,
}

pub fn parse(sources: &Sources, file: FileId) -> Result<Vec<Rewrite>> {
    let reader = Reader::of(file);
    let mut items = reader.parse(Rule::algebra_file, &sources.file(file).text)?;
    reader.check_version(items.next().expect("the file starts with its version"))?;
    all_or_errors(items.filter(|item| item.as_rule() == Rule::rewrite).map(|item| rewrite(reader, item)))
}

fn rewrite(reader: Reader, pair: Pair<Rule>) -> Result<Rewrite> {
    let span = reader.span(&pair);
    let mut parts = content(pair);
    let mut variables = Vec::new();
    let mut side = |binds| {
        let part = parts.next().expect("a rewrite has two sides");
        TreeReader { reader, nonterminals: &[], variables: &mut variables, binds }.whole(part)
    };
    let (from, to) = (side(true)?, side(false)?);
    let guard = parts.flat_map(content).next().map(|guard| Formula::read(reader, guard, &variables)).transpose()?;
    let impure = |symbol| !matches!(symbol, Symbol::Binary(_) | Symbol::Convert(_) | Symbol::Select | Symbol::Const(_));
    if from.contains(&impure)
        || to.contains(&impure)
        || variables.iter().any(|v| !matches!(v.kind, Kind::Any | Kind::Const))
    {
        return Err(Diagnostic::failure("a rewrite may only use arithmetic, `select` and constants")
            .label(span, "here")
            .into());
    }
    Ok(Rewrite { from, to, variables, guard, span })
}
