//! The words of lexical and syntax errors.

use pest::Parser;

use super::dialect::Dialect;
use super::grammar::{Grammar, MAX_CHAIN, MAX_NESTING, MAX_TOKENS, Rule};
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::source::Span;

const ESCAPES: &str = r#"the escapes are \n \t \r \a \b \f \v \" \\, \ddd (up to 255), \xHH, \^c, and \ white space \"#;
const OCTAL_ESCAPES: &str = r#"the escapes include \n \t \r \a \b \f \v \" \\, \ddd (octal, up to 377) and \xHH"#;
const ONLY_PLACES: &str = "only a variable, a field or an array element can be assigned";

fn lexical(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Lexical, message).label(span, label)
}

fn syntax(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Syntax, message).label(span, label)
}

pub fn too_deep(span: Span) -> Diagnostic {
    syntax("the program is nested too deeply", span, format!("more than {MAX_NESTING} levels"))
        .help("move the inner parts into functions")
}

/// `links` is what the last step of the chain counted for.
pub fn too_long(span: Span, links: u32) -> Diagnostic {
    let steps = if links == 1 { "operators" } else { "calls" };
    syntax("this expression is too long", span, format!("more than {} {steps} in one chain", MAX_CHAIN / links))
        .help("keep partial results in variables")
}

pub fn too_many_tokens(span: Span) -> Diagnostic {
    Diagnostic::failure("the program is too large").label(span, format!("more than {MAX_TOKENS} words and symbols"))
}

pub fn chained(span: Span) -> Diagnostic {
    syntax("comparisons do not chain", span, "a second comparison").help("write `a < b & b < c`, or use parentheses")
}

pub fn late_arm(span: Span) -> Diagnostic {
    syntax("`else` must be the last arm of a `case`", Span { end: span.start, ..span }, "this comes after it")
}

pub fn not_a_place(span: Span) -> Diagnostic {
    syntax(ONLY_PLACES, Span { end: span.start + 2, ..span }, "what comes before this is none of them")
}

pub fn too_large(span: Span) -> Diagnostic {
    lexical("this integer is too large", span, "the largest is 2147483647")
}

pub fn line_comment(kind: Kind, span: Span) -> Diagnostic {
    Diagnostic::new(kind, "`//` does not start a comment in Tiger")
        .label(Span { end: span.start + 2, ..span }, "write `/* ... */`")
}

/// The construct that holds a pair.
#[derive(Clone, Copy)]
pub struct Around {
    pub rule: Rule,
    pub start: usize,
    pub nesting: usize,
    pub in_parentheses: bool,
}

/// A pair that may be one of the grammar's mistakes.
pub struct Mistake<'a> {
    pub rule: Rule,
    pub span: Span,
    pub around: Around,
    pub text: &'a str,
    pub dialect: Dialect,
}

impl Mistake<'_> {
    /// The message for a mistake that is wrong whatever came before it.
    pub fn slip(&self) -> Option<Diagnostic> {
        let span = self.span;
        let written = &self.text[span.start as usize..span.end as usize];
        let operator = |kind, right: &str| {
            Diagnostic::new(kind, format!("Tiger has no `{written}` operator")).label(span, format!("write `{right}`"))
        };
        Some(match self.rule {
            Rule::no_program if self.text.trim().is_empty() => {
                syntax("the file is empty", Span { start: 0, end: 0, ..span }, "a program is one expression")
            }
            Rule::no_program => {
                syntax("the file has only comments", self.after_last_token(), "a program is one expression")
            }
            Rule::unclosed_comment => {
                lexical("this comment is never closed", Span { end: span.start + 2, ..span }, "opened here")
                    .help("comments nest: each `/*` needs its own `*/`")
            }
            Rule::unclosed_string if self.dialect == Dialect::Epita => {
                lexical("this string is never closed", self.opener(1), "no `\"` matches this one")
            }
            Rule::unclosed_string => {
                lexical("this string is not closed on its line", self.opener(1), "no `\"` matches this one")
                    .help("a line break inside a string is written `\\n`")
            }
            Rule::bad_escape => lexical(format!("`{written}` is not an escape"), span, "in this string")
                .help(if self.dialect == Dialect::Epita { OCTAL_ESCAPES } else { ESCAPES }),
            Rule::misquoted if written.starts_with('\'') => {
                lexical("strings are written in double quotes", span, "write `\"` for `'`")
            }
            Rule::misquoted => lexical("curly quotes do not make a string", span, "write straight quotes: `\"`")
                .help("word processors and web pages often change quotes in this way"),
            Rule::stray => stray(written.chars().next()?, span),
            Rule::bang_equals => operator(Kind::Lexical, "<>"),
            Rule::doubled => operator(Kind::Syntax, &written[..1]),
            Rule::odd_relation => {
                let right = match written {
                    "=<" => "<=",
                    "=>" => ">=",
                    "><" => "<>",
                    _ => "=",
                };
                operator(Kind::Syntax, right)
            }
            Rule::equals_for_becomes => syntax("a variable gets its value with `:=`, not `=`", span, "write `:=`"),
            Rule::becomes_for_equals => {
                let what = match self.around.rule {
                    Rule::function | Rule::anonymous => "a function gets its body",
                    Rule::method => "a method gets its body",
                    Rule::type_definition => "a type is defined",
                    _ => "a field of a new record gets its value",
                };
                syntax(format!("{what} with `=`, not `{written}`"), span, "write `=`")
            }
            Rule::last_semicolon => {
                let closer = if matches!(self.around.rule, Rule::scope | Rule::choice) { "end" } else { ")" };
                syntax(format!("there is a `;` before `{closer}`"), span, "remove this")
                    .help("`;` goes between expressions, not after the last one")
            }
            Rule::last_comma => syntax("there is a `,` at the end of this list", span, "remove this"),
            Rule::function_for_method => syntax("a class has methods, not functions", span, "write `method`"),
            Rule::reserved | Rule::reserved_word if Grammar::parse(Rule::keyword, written).is_err() => {
                syntax(format!("`{written}` is a reserved word"), span, "it cannot be a name")
                    .help(format!("it is reserved in the dialect `{}`, and a name in `book`", self.dialect.name()))
            }
            Rule::reserved | Rule::reserved_operand => {
                syntax(format!("`{written}` is a reserved word"), span, "it cannot be a name")
            }
            _ => return None,
        })
    }

    /// What the grammar wanted, where something is missing or in the way.
    pub fn wanted(&self) -> Option<&'static str> {
        Some(match (self.rule, self.around.rule) {
            (Rule::no_operand, _) => "an expression",
            (Rule::no_name, _) => "a name",
            (Rule::no_type, _) => "a type",
            (Rule::no_parameters, _) => "`(`",
            (Rule::no_colon, _) => "`:` and a type",
            (Rule::no_becomes, _) => "`:=`",
            (Rule::no_equals, _) => "`=`",
            (Rule::no_then, _) => "`then`",
            (Rule::no_do, _) => "`do`",
            (Rule::no_to, _) => "`to`",
            (Rule::no_of, _) => "`of`",
            (Rule::no_in, _) => "`in`",
            (Rule::no_end, _) => "`end`",
            (Rule::no_parenthesis, _) => "`)`",
            (Rule::no_bracket, _) => "`]`",
            (Rule::no_brace, _) => "`}`",
            (Rule::no_class, _) => "the name of a class",
            (Rule::no_members, _) => "`{`",
            (Rule::no_arrow, _) => "`->`",
            (Rule::no_label, _) => "an integer label",
            (Rule::no_label_colon, _) => "`,` or `:`",
            (Rule::no_file, _) => "a file's name in quotes",
            (Rule::not_member, _) => "`var`, `method` or `}`",
            (Rule::not_comma, Rule::arguments | Rule::parameters) => "`,` or `)`",
            (Rule::not_comma, _) => "`,` or `}`",
            (Rule::not_semicolon, Rule::scope | Rule::choice) => "`;` or `end`",
            (Rule::not_semicolon, _) => "`;` or `)`",
            (Rule::not_declaration, Rule::scope) => "a declaration or `in`",
            (Rule::not_declaration, _) => "a declaration",
            (Rule::leftover, _) => "the end of the file",
            _ => return None,
        })
    }

    /// The message for finding something other than `wanted`; none when that is no token, which has its own.
    pub fn unexpected(&self, wanted: &str) -> Option<Diagnostic> {
        let start = self.span.start as usize;
        let rest = &self.text[start..];
        let rule = if self.dialect == Dialect::Epita { Rule::epita_token } else { Rule::next_token };
        let (token, span) = match Grammar::parse(rule, rest) {
            Ok(pairs) => (pairs.as_str(), Span::new(self.span.file, start..start + pairs.as_str().len())),
            Err(_) => ("", self.after_last_token()),
        };
        let found = match token.chars().next() {
            None => "the end of the file".to_owned(),
            Some('"') => "a string".to_owned(),
            Some(_) if token != "_main" && Grammar::parse(Rule::stray, token).is_ok() => return None,
            Some(_) if token.len() > 40 => format!("`{}...`", &token[..40]),
            Some(_) => format!("`{token}`"),
        };
        let before = self.text[..start].trim_end();
        let expected = syntax(format!("expected {wanted}, found {found}"), span, format!("expected {wanted}"));
        Some(match (self.rule, token) {
            (Rule::no_end | Rule::not_declaration | Rule::leftover, ")") if !self.around.in_parentheses => {
                syntax("this `)` has no `(`", span, "unmatched")
            }
            (Rule::leftover, "end") if self.dialect == Dialect::Extended => {
                syntax("this `end` has no `let` or `case`", span, "unmatched")
            }
            (Rule::leftover, "end") => syntax("this `end` has no `let`", span, "unmatched")
                .help("only `let` ends with `end`; `if`, `while`, `for` and functions do not"),
            (Rule::no_end, _) => {
                let word = if self.around.rule == Rule::choice { "case" } else { "let" };
                syntax(format!("this `{word}` is missing its `end`"), span, format!("expected `end`, found {found}"))
                    .label(self.opener(word.len()), format!("the `{word}` starts here"))
            }
            (Rule::no_in, _) => expected.label(self.opener(3), "the `let` starts here"),
            (Rule::no_parenthesis | Rule::no_bracket | Rule::no_brace, _) => {
                expected.label(self.opener(1), "to close this")
            }
            (Rule::no_operand, "else") if before.ends_with(';') => syntax(
                "there is a `;` before `else`",
                Span::new(span.file, before.len() - 1..before.len()),
                "remove this",
            )
            .help("to put several expressions in a branch, write `(a; b)`"),
            _ => match self.advice(token, before) {
                Some(advice) => expected.help(advice),
                None => expected,
            },
        })
    }

    fn advice(&self, token: &str, before: &str) -> Option<&'static str> {
        let last_word = before.rsplit(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or("");
        let reserves = match self.dialect {
            Dialect::Extended => Rule::extended_reserves,
            Dialect::Epita => Rule::epita_reserves,
            _ => Rule::keyword,
        };
        Some(match (self.rule, token) {
            (Rule::no_operand, "var" | "function" | "type")
                if before.is_empty() || before.ends_with(';') || last_word == "in" =>
            {
                "declarations go between `let` and `in`"
            }
            (Rule::no_name, _) if Grammar::parse(reserves, token).is_ok() => "a reserved word cannot be a name",
            (Rule::no_arrow, _) if before.ends_with("()") => "only the result of a function type can be `()`",
            (Rule::no_label, "else") => "a `case` needs an arm with a label before its `else`",
            (Rule::no_label, _) if before.ends_with(';') => "an arm of several expressions is written `(a; b)`",
            (Rule::not_member, ";" | ",") => "nothing separates the members of a class",
            (Rule::not_declaration, "method") if self.dialect != Dialect::Book => "a method is declared inside a class",
            (Rule::no_operand, "{") => "expressions are grouped with parentheses: `(a; b)`",
            (Rule::no_operand, "=") if before.ends_with(['+', '-', '*', '/']) => "write `a := a + b` in full",
            (Rule::no_operand, "+") if before.ends_with('+') => "Tiger has no `++`: write `a := a + 1`",
            (Rule::no_becomes, _) if self.around.rule == Rule::variable => "a variable needs an initial value",
            (Rule::not_declaration, ";") => {
                "declarations are not separated by `;`, and a body of several expressions is written `(a; b)`"
            }
            (Rule::leftover, ";") => "a program is one expression; several are written `(a; b)`",
            (_, "elif" | "elsif" | "elseif") => "write `else if`",
            (_, "and") => "write `&`",
            (_, "or") => "write `|`",
            (_, "mod") => "Tiger has no remainder operator: write `a - a / b * b`",
            (_, ".") if last_word.starts_with(|c: char| c.is_ascii_digit()) => "Tiger has only whole numbers",
            (Rule::no_type, ":=") if before.ends_with("->") => "a function with no result has the type `... -> ()`",
            (_, ":=") => ONLY_PLACES,
            _ if last_word == "return" => "Tiger has no `return`: a function yields the value of its body",
            _ => return None,
        })
    }

    /// The first token of the construct around the mistake.
    fn opener(&self, length: usize) -> Span {
        Span::new(self.span.file, self.around.start..self.around.start + length)
    }

    fn after_last_token(&self) -> Span {
        let end = self.text.trim_end().len();
        Span::new(self.span.file, end..end)
    }
}

fn stray(character: char, span: Span) -> Diagnostic {
    let code = format!("U+{:04X}", character as u32);
    let message = match character {
        '\u{a0}' | '\u{202f}' => format!("this is a no-break space ({code})"),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => {
            format!("this is an invisible character ({code})")
        }
        _ if character.is_control() => format!("the control character {code} cannot be used here"),
        _ if character.is_whitespace() => format!("this is an unusual space ({code})"),
        _ if character.is_ascii() => format!("the character `{character}` cannot be used here"),
        _ => format!("the character `{character}` ({code}) cannot be used here"),
    };
    let label = match character {
        '!' => "for negation, write `not(...)`",
        '%' => "for a remainder, write `a - a / b * b`",
        '#' => "comments are written `/* ... */`",
        '_' => "a name starts with a letter",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "write a plain `-`",
        _ if character.is_whitespace() => "write an ordinary space",
        _ if character.is_alphabetic() => "names use only the letters A to Z, digits and `_`",
        _ => "it may stand only in a string or a comment",
    };
    lexical(message, span, label)
}
