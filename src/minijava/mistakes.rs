//! Finds the mistakes among the grammar's pairs, and decides which of them are worth reporting.
//!
//! After a token that is missing or in the way, the grammar is guessing. Syntax errors are then held back until it is
//! on firm ground again.

use super::grammar::{Pairs, Rule};
use super::numbers;
use super::wording::{self, Around, Mistake};
use crate::base::diagnostic::{Diagnostic, Errors, Kind, Result};
use crate::base::source::{FileId, Span};
use crate::syntax::MAX_NESTING;

/// Errors of one kind past this many are dropped, so that a file of nothing else does not fill the memory.
const MAX_ERRORS: usize = 100_000;

/// Where the grammar is next on firm ground.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Footing {
    Here,
    Statement,
    /// A member with a modifier, or a class.
    Member,
    Nowhere,
}

pub fn find(pairs: Pairs, text: &str, file: FileId) -> Result<()> {
    let mut finder = Finder { text, file, found: Vec::new(), footing: Footing::Here, token_end: 0 };
    finder.visit(pairs, Around { rule: Rule::program, start: 0, nesting: 0, class: "" })?;
    finder.unicode_escapes();
    finder.found.sort_by_key(|error| error.labels[0].0.start);
    if finder.found.is_empty() { Ok(()) } else { Err(Errors(finder.found)) }
}

struct Finder<'a> {
    text: &'a str,
    file: FileId,
    found: Vec<Diagnostic>,
    footing: Footing,
    /// Where the latest name, literal or closing bracket ends.
    token_end: usize,
}

impl<'a> Finder<'a> {
    fn visit(&mut self, pairs: Pairs<'a>, mut around: Around<'a>) -> Result<()> {
        let mut previous = None;
        for pair in pairs {
            let (rule, start, end) = (pair.as_rule(), pair.as_span().start(), pair.as_span().end());
            let is_negated = previous.replace(rule) == Some(Rule::negative);
            let span = Span::new(self.file, start..end);
            let mut inside = Around { rule, start, ..around };
            match rule {
                Rule::name if around.rule == Rule::class => around.class = pair.as_str(),
                Rule::name | Rule::operator | Rule::literal => {}
                Rule::number => {
                    if let Err(flaw) = numbers::value(pair.as_str(), is_negated) {
                        self.report(wording::number(flaw, span));
                    }
                }
                Rule::exp | Rule::effect => inside.nesting += 1,
                Rule::class | Rule::member => self.regain_at_declaration(pair.as_str(), start),
                Rule::terminated | Rule::result | Rule::loop_exit | Rule::case => self.regain_at_statement(start),
                Rule::block | Rule::conditional | Rule::while_loop | Rule::for_loop | Rule::switch => {
                    inside.nesting += 1;
                    self.regain_at_statement(start);
                }
                _ => self.note(rule, span, around),
            }
            if inside.nesting > MAX_NESTING {
                return Err(wording::too_deep(Span { end: span.start, ..span }).into());
            }
            self.visit(pair.into_inner(), inside)?;
            if matches!(rule, Rule::name | Rule::number | Rule::literal | Rule::primitive | Rule::brackets)
                || matches!(rule, Rule::arguments | Rule::subscript | Rule::parenthesised)
            {
                self.token_end = end;
            }
        }
        Ok(())
    }

    fn regain_at_statement(&mut self, start: usize) {
        if self.footing == Footing::Statement && self.text[..start].trim_end_matches([' ', '\t']).ends_with(['\n', ';'])
        {
            self.footing = Footing::Here;
        }
    }

    fn regain_at_declaration(&mut self, written: &str, start: usize) {
        self.regain_at_statement(start);
        if self.footing < Footing::Nowhere && ["public ", "private ", "class "].iter().any(|it| written.starts_with(it))
        {
            self.footing = Footing::Here;
        }
    }

    #[inline(never)]
    fn note(&mut self, rule: Rule, span: Span, around: Around) {
        let mistake = Mistake { rule, span, around, text: self.text, token_end: self.token_end };
        let is_firm = self.footing == Footing::Here && self.found.len() < MAX_ERRORS;
        let footing = if let Some(diagnostic) = mistake.no_token() {
            self.add_lexical(diagnostic);
            if rule == Rule::unclosed_comment { Footing::Nowhere } else { Footing::Statement }
        } else if let Some(diagnostic) = mistake.other_java() {
            self.found.extend(is_firm.then_some(diagnostic));
            // What looks like a nested class is most often the next one, after a missing `}`.
            if rule == Rule::nested_class { Footing::Nowhere } else { Footing::Statement }
        } else if let Some(wanted) = mistake.wanted() {
            self.found.extend(is_firm.then(|| mistake.unexpected(wanted)).flatten());
            match (rule, around.rule) {
                // The members of a class that was closed too soon would each get a message.
                (Rule::no_class | Rule::not_class, _) | (Rule::no_body, Rule::class) => Footing::Nowhere,
                (Rule::no_brace, _) if span.start as usize == self.text.len() => Footing::Nowhere,
                (Rule::no_brace | Rule::no_body | Rule::not_member, _) => Footing::Member,
                (_, Rule::parameters | Rule::parameter) => Footing::Member,
                _ => Footing::Statement,
            }
        } else {
            return;
        };
        self.footing = self.footing.max(footing);
    }

    /// Java replaces `\uXXXX` before it looks for tokens, so one matters even in a comment.
    fn unicode_escapes(&mut self) {
        for (at, _) in self.text.match_indices("\\u") {
            let backslashes = at - self.text[..at].trim_end_matches('\\').len();
            let digits = self.text[at + 1..].trim_start_matches('u').get(..4);
            let digits = digits.filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
            let code = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
            let can_end_comment = |code| "\n\r*/".chars().any(|character| character as u32 == code);
            if backslashes.is_multiple_of(2) && code.is_none_or(can_end_comment) {
                self.report(wording::unicode_escape(code.is_some(), Span::new(self.file, at..at + 2)));
            }
        }
    }

    /// Lexical errors decide the exit status, so there is room for them when there is none for others.
    fn report(&mut self, diagnostic: Diagnostic) {
        if self.found.len() < MAX_ERRORS * if diagnostic.kind == Kind::Lexical { 2 } else { 1 } {
            self.found.push(diagnostic);
        }
    }

    /// A run of stray characters gets one message.
    fn add_lexical(&mut self, diagnostic: Diagnostic) {
        let span = diagnostic.labels[0].0;
        match self.found.last_mut() {
            Some(last) if last.kind == Kind::Lexical && last.labels[0].0.end == span.start => {
                last.labels[0].0.end = span.end;
            }
            _ => self.report(diagnostic),
        }
    }
}
