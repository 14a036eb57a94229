//! Finds the mistakes among the grammar's pairs, and decides which of them are worth reporting.
//!
//! After a token that is missing or in the way, the grammar is guessing. Such errors are then held back until
//! the next declaration or sequence item, where it is on firm ground again.

use super::dialect::Dialect;
use super::grammar::{MAX_NESTING, Pairs, Rule};
use super::wording::{self, Around, Mistake};
use crate::base::diagnostic::{Diagnostic, Errors, Kind, Result};
use crate::base::source::{FileId, Span};

/// Errors of one kind past this many are dropped, so that a file of nothing else does not fill the memory.
const MAX_ERRORS: usize = 100_000;

pub fn find(pairs: Pairs, text: &str, file: FileId, dialect: Dialect) -> Result<()> {
    let mut finder = Finder { text, file, dialect, found: Vec::new(), lost: false, unbalanced: false, garbled: false };
    let around = Around { rule: Rule::program, start: 0, nesting: 0, in_parentheses: false };
    finder.visit(pairs.clone(), around)?;
    // The grammar reads declarations after the program, since an earlier mistake may have ended a `let` too soon.
    if let Some(extra) = pairs.skip_while(|pair| pair.as_rule() != Rule::exp).nth(1) {
        finder.note(Rule::leftover, Span::new(file, extra.as_span().start()..extra.as_span().end()), around);
    }
    if finder.found.is_empty() { Ok(()) } else { Err(Errors(finder.found)) }
}

struct Finder<'a> {
    text: &'a str,
    file: FileId,
    dialect: Dialect,
    found: Vec<Diagnostic>,
    /// There has been an error in this declaration or sequence item.
    lost: bool,
    /// Something was left unclosed, so each later `end` may have been paired with the wrong `let`.
    unbalanced: bool,
    /// Some text was no token. It may have hidden brackets or keywords, so later guesses are worthless.
    garbled: bool,
}

impl Finder<'_> {
    fn visit(&mut self, pairs: Pairs, around: Around) -> Result<()> {
        let (mut previous, mut compared) = (None, false);
        for pair in pairs {
            let rule = pair.as_rule();
            let earlier = previous.replace(rule);
            compared &= !matches!(rule, Rule::logical | Rule::doubled | Rule::no_operand);
            let is_chained = rule == Rule::relation && std::mem::replace(&mut compared, true);
            if matches!(rule, Rule::name | Rule::arithmetic | Rule::relation | Rule::logical) && !is_chained {
                continue;
            }
            let range = pair.as_span().start()..pair.as_span().end();
            let mut inside = Around { rule, start: range.start, ..around };
            let span = Span::new(self.file, range);
            match rule {
                Rule::exp => {
                    inside.nesting += 1;
                    let is_item = matches!(around.rule, Rule::sequence | Rule::scope);
                    self.lost &= !is_item || matches!(earlier, None | Some(Rule::no_in));
                }
                Rule::negation | Rule::compound_type => inside.nesting += 1,
                Rule::sequence | Rule::arguments => inside.in_parentheses = true,
                Rule::variable
                | Rule::function
                | Rule::primitive
                | Rule::type_definition
                | Rule::class_definition
                | Rule::method
                | Rule::import => self.lost = false,
                Rule::arm | Rule::otherwise if earlier == Some(Rule::otherwise) => self.report(wording::late_arm(span)),
                Rule::arm | Rule::otherwise => self.lost &= matches!(earlier, Some(Rule::exp | Rule::no_of)),
                Rule::assigned
                    if matches!(
                        earlier,
                        Some(Rule::arguments | Rule::application | Rule::method_call | Rule::sequence)
                    ) =>
                {
                    self.report(wording::not_a_place(span));
                }
                Rule::integer => {
                    let is_negated =
                        around.rule == Rule::negation || around.rule == Rule::label && around.start < inside.start;
                    let most = i32::MAX as u32 + u32::from(is_negated);
                    if !pair.as_str().parse().is_ok_and(|value: u32| value <= most) {
                        self.report(wording::too_large(span));
                    }
                    continue;
                }
                Rule::line_comment => {
                    self.line_comment(pair.into_inner(), span, inside)?;
                    continue;
                }
                Rule::no_program if !self.found.is_empty() => {}
                // A misplaced `var`, `type` or `function` has had its message, and starts no declaration.
                Rule::no_name
                    if self.found.last().is_some_and(|last| last.labels[0].0.start as usize == around.start) =>
                {
                    self.lost = true;
                }
                Rule::relation => self.report(wording::chained(span)),
                Rule::not_comma | Rule::not_semicolon | Rule::not_declaration | Rule::not_member | Rule::leftover => {
                    inside.nesting += 1;
                    self.note(rule, span, around);
                }
                _ => self.note(rule, span, around),
            }
            // The program itself is not nested in anything.
            if inside.nesting > MAX_NESTING + 1 {
                return Err(wording::too_deep(Span { end: span.start, ..span }).into());
            }
            self.visit(pair.into_inner(), inside)?;
        }
        Ok(())
    }

    /// To Tiger the rest of the line is code, so an apostrophe in it makes this slip a lexical error.
    fn line_comment(&mut self, contents: Pairs, span: Span, inside: Around) -> Result<()> {
        let (before, garbled) = (self.found.len(), self.garbled);
        self.visit(contents, inside)?;
        let kind = self.found.drain(before..).map(|diagnostic| diagnostic.kind).min().unwrap_or(Kind::Syntax);
        // The comment may have been meant as a division, and have swallowed code.
        (self.garbled, self.lost) = (garbled, true);
        self.report(wording::line_comment(kind, span));
        Ok(())
    }

    #[inline(never)]
    fn note(&mut self, rule: Rule, span: Span, around: Around) {
        let mistake = Mistake { rule, span, around, text: self.text, dialect: self.dialect };
        if let Some(diagnostic) = mistake.slip() {
            self.garbled |=
                matches!(rule, Rule::unclosed_comment | Rule::unclosed_string | Rule::misquoted | Rule::stray);
            self.add_slip(diagnostic, rule);
        } else if let Some(wanted) = mistake.wanted() {
            let needs_balance = matches!(rule, Rule::no_in | Rule::no_end | Rule::leftover);
            // Any earlier error may have ended the program too soon.
            let room = if rule == Rule::leftover { 1 } else { MAX_ERRORS };
            let held_back = self.lost || self.garbled || (needs_balance && self.unbalanced) || self.found.len() >= room;
            if !held_back && let Some(diagnostic) = mistake.unexpected(wanted) {
                self.report(diagnostic);
            }
            self.lost = true;
            self.unbalanced |=
                needs_balance || matches!(rule, Rule::no_parenthesis | Rule::no_bracket | Rule::no_brace);
        }
    }

    /// Lexical errors decide the exit status, so there is room for them when there is none for others.
    fn report(&mut self, diagnostic: Diagnostic) {
        if self.found.len() < MAX_ERRORS * if diagnostic.kind == Kind::Lexical { 2 } else { 1 } {
            self.found.push(diagnostic);
        }
    }

    /// A run of stray characters gets one message.
    fn add_slip(&mut self, diagnostic: Diagnostic, rule: Rule) {
        let span = diagnostic.labels[0].0;
        match self.found.last_mut() {
            Some(last) if rule == Rule::stray && last.kind == Kind::Lexical && last.labels[0].0.end == span.start => {
                last.labels[0].0.end = span.end;
            }
            _ => self.report(diagnostic),
        }
    }
}
