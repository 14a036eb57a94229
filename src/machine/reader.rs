//! Runs the grammar of the tree languages, and words its errors.

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::{Pair, Pairs};

use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::source::{FileId, Span};

#[derive(pest_derive::Parser)]
#[grammar = "grammar/trees.pest"]
struct Grammar;

/// The version of the pattern and algebra formats.
const VERSION: i64 = 1;
const MAX_NESTING: usize = 32;

/// Where a piece of text lies in a file.
#[derive(Clone, Copy)]
pub struct Reader {
    pub file: FileId,
    pub start: usize,
}

impl Reader {
    pub fn of(file: FileId) -> Self {
        Self { file, start: 0 }
    }

    pub fn span(self, pair: &Pair<Rule>) -> Span {
        // A rule that ends in something optional takes the blank space and comments after it.
        let last = pair.clone().into_inner().flatten().filter(|inner| inner.clone().into_inner().is_empty()).last();
        let end = last.filter(|_| pair.as_rule() != Rule::computed).unwrap_or_else(|| pair.clone()).as_span().end();
        self.range(pair.as_span().start()..end)
    }

    pub fn range(self, range: std::ops::Range<usize>) -> Span {
        Span::new(self.file, self.start + range.start..self.start + range.end)
    }

    pub fn error(self, pair: &Pair<Rule>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::failure(message).label(self.span(pair), "here")
    }

    pub fn parse(self, rule: Rule, text: &str) -> Result<Pairs<'_, Rule>> {
        self.limit_nesting(text)?;
        Grammar::parse(rule, text).map_err(|error| {
            let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
            let mut wanted = match error.variant {
                ErrorVariant::ParsingError { positives, .. } => positives.into_iter().map(describe).collect(),
                ErrorVariant::CustomError { .. } => Vec::new(),
            };
            wanted.sort_unstable();
            wanted.dedup();
            let rest = text[at..].split(char::is_whitespace).next().unwrap_or_default();
            let message = match rest.chars().next() {
                _ if text.trim().is_empty() => "the text is empty".into(),
                None => "the text ends too soon".into(),
                Some('"') if !text[at + 1..].lines().next().unwrap_or_default().contains('"') => {
                    "this quotation mark is not closed on its line".into()
                }
                Some(_) => format!("unexpected `{}`", rest.chars().take(30).collect::<String>()),
            };
            let label = format!("expected {}", wanted.join(", or "));
            Diagnostic::failure(message).label(self.range(at..at + rest.len()), label).into()
        })
    }

    /// The parser and the stages after it recurse on parentheses.
    fn limit_nesting(self, text: &str) -> Result<()> {
        let (mut depth, mut quoted, mut comment, mut escaped) = (0_usize, false, false, false);
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'\n' => (quoted, comment) = (false, false),
                _ if comment || escaped => {}
                b'"' => quoted = !quoted,
                _ if quoted => {}
                b'#' => comment = true,
                b'(' => depth += 1,
                b')' => depth = depth.saturating_sub(1),
                _ => {}
            }
            escaped = quoted && !escaped && byte == b'\\';
            if depth > MAX_NESTING {
                let error = Diagnostic::failure(format!("parentheses nest more than {MAX_NESTING} deep"));
                return Err(error.label(self.range(at..at + 1), "here").into());
            }
        }
        Ok(())
    }

    pub fn integer(self, pair: &Pair<Rule>) -> Result<i64> {
        let (negative, digits) =
            pair.as_str().strip_prefix('-').map_or((false, pair.as_str()), |digits| (true, digits));
        let value = digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hex| i64::from_str_radix(hex, 16));
        let value = value.map_err(|_| self.error(pair, "this number is too large"))?;
        Ok(if negative { -value } else { value })
    }

    pub fn check_version(self, pair: Pair<Rule>) -> Result<()> {
        let number = content(pair).next().expect("a version has a number");
        match self.integer(&number)? {
            VERSION => Ok(()),
            other => Err(self
                .error(&number, format!("this tigerc reads version {VERSION} of the format, not {other}"))
                .into()),
        }
    }
}

/// The parts of a rule, without its keywords and punctuation.
pub fn content(pair: Pair<Rule>) -> impl Iterator<Item = Pair<Rule>> {
    use Rule::*;
    pair.into_inner().filter(|part| {
        !matches!(
            part.as_rule(),
            open | close
                | arrow
                | becomes
                | keyword_version
                | keyword_registers
                | keyword_peephole
                | keyword_if
                | keyword_cost
                | keyword_latency
                | keyword_tied
                | keyword_fixed
                | keyword_clobbers
                | keyword_yields
        )
    })
}

/// Keeps the successes, or gives every error, so that one run reports all the faulty rules of a file.
pub fn all_or_errors<T>(results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let (mut values, mut errors) = (Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(more) => errors.extend(more.0),
        }
    }
    if errors.is_empty() { Ok(values) } else { Err(Errors(errors)) }
}

fn describe(rule: Rule) -> &'static str {
    match rule {
        Rule::EOI => "the end",
        Rule::name | Rule::variable | Rule::mention | Rule::tile => "a name",
        Rule::integer | Rule::decimal => "a number",
        Rule::string => "text in quotation marks",
        Rule::open | Rule::node | Rule::operands | Rule::rewrite => "`(`",
        Rule::close => "`)`",
        Rule::arrow => "`←` or `<-`",
        Rule::becomes => "`=>`",
        Rule::computed => "`{`",
        Rule::formula | Rule::prefix => "a formula",
        Rule::infix => "an operator",
        Rule::version | Rule::keyword_version => "`version 1`",
        Rule::registers | Rule::keyword_registers | Rule::peephole | Rule::keyword_peephole => {
            "`registers` or `peephole`"
        }
        _ => "a clause such as `if` or `cost`",
    }
}
