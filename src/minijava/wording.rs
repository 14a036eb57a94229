//! The words of lexical and syntax errors, and of errors about the rest of Java.

use pest::Parser;

use super::grammar::{Grammar, Rule};
use super::numbers::{self, Flaw};
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::source::Span;
use crate::semantic::shown;
use crate::syntax::MAX_NESTING;

const NO_STRINGS: &str = "print characters one at a time: `System.out.print((char) 65)`";

fn lexical(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Lexical, message).label(span, label)
}

pub fn syntax(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Kind::Syntax, message).label(span, label)
}

/// The error for a feature of Java that is outside the subset.
pub fn lacks(kind: Kind, feature: &str, span: Span) -> Diagnostic {
    Diagnostic::new(kind, format!("MiniJava has no {feature}")).label(span, "this part of Java is left out")
}

pub fn too_deep(span: Span) -> Diagnostic {
    syntax("the program is nested too deeply", span, format!("more than {MAX_NESTING} levels"))
        .help("each operator of a chain and each `else if` is a level; move the inner parts into methods")
}

pub fn number(flaw: Flaw, span: Span) -> Diagnostic {
    match flaw {
        Flaw::Long => lacks(Kind::Lexical, "`long` literals", span),
        Flaw::Floating => lacks(Kind::Lexical, "floating-point numbers", span),
        Flaw::Underscore => lexical("an underscore must stand between digits", span, "in this number"),
        Flaw::NotOctal => lexical("a number that starts with 0 is octal", span, "8 and 9 are not octal digits"),
        Flaw::Malformed => lexical("this is neither a number nor a name", span, "a name cannot start with a digit"),
        Flaw::TooLarge => lexical("this integer is too large", span, "the largest is 2147483647"),
    }
}

pub fn unicode_escape(is_well_formed: bool, span: Span) -> Diagnostic {
    if is_well_formed {
        return lacks(Kind::Lexical, "Unicode escapes", span);
    }
    lexical("`\\u` needs four hexadecimal digits", span, "Java reads this as an escape, even in a comment")
}

/// The construct that holds a pair.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    pub rule: Rule,
    pub start: usize,
    pub nesting: usize,
    pub class: &'a str,
}

/// A pair that may be one of the grammar's mistakes.
pub struct Mistake<'a> {
    pub rule: Rule,
    pub span: Span,
    pub around: Around<'a>,
    pub text: &'a str,
    /// Where the latest name, literal or closing bracket ends.
    pub token_end: usize,
}

impl Mistake<'_> {
    /// The message for text that is no token of MiniJava.
    pub fn no_token(&self) -> Option<Diagnostic> {
        let span = self.span;
        Some(match self.rule {
            Rule::unclosed_comment => {
                lexical("this comment is never closed", Span { end: span.start + 2, ..span }, "opened here")
            }
            Rule::string => lacks(Kind::Lexical, "strings", span).help(NO_STRINGS),
            Rule::character => lacks(Kind::Lexical, "character literals", span).help("write the character's code"),
            Rule::stray if self.text[span.start as usize..].starts_with("\\u") => unicode_escape(true, span),
            Rule::stray => {
                let character = self.written().chars().next()?;
                let shown = match character {
                    '!'..='~' => format!("`{character}`"),
                    _ => format!("U+{:04X}", character as u32),
                };
                lexical(format!("the character {shown} cannot be used here"), span, "it may stand only in a comment")
            }
            _ => return None,
        })
    }

    /// The message for Java that is outside the subset, and for slips whose meaning is clear.
    pub fn other_java(&self) -> Option<Diagnostic> {
        let written = self.written();
        let first = || self.token();
        let (feature, help) = match self.rule {
            Rule::becomes => return Some(syntax("Java assigns with `=`, not `:=`", self.span, "write `=`")),
            Rule::reserved => {
                return Some(syntax(format!("`{written}` is a reserved word"), self.span, "it cannot be a name"));
            }
            Rule::constructor if first().0 != self.around.class => {
                let error = syntax(format!("the method {} has no result type", shown(first().0)), first().1, "here");
                return Some(error.help("write a type or `void` before the name; a call belongs inside a method"));
            }
            Rule::qualified if written == "java.lang.String" => return None,
            Rule::qualified => ("qualified type names".into(), ""),
            Rule::constructor => ("constructors".into(), "set the fields in a method, and call that after `new`"),
            Rule::other_declaration if first().0 == "interface" => ("interfaces".into(), ""),
            Rule::other_declaration => (format!("`{}` declarations", first().0), ""),
            Rule::other_statement if first().0 == "do" => ("`do` loops".into(), "write a `while` loop"),
            Rule::other_statement if matches!(first().0, "try" | "throw") => ("exceptions".into(), ""),
            Rule::other_statement => (format!("`{}` statements", first().0), ""),
            Rule::other_modifier => (format!("`{written}` modifier"), ""),
            Rule::other_primitive => (format!("type `{written}`"), "its primitive types are `int` and `boolean`"),
            Rule::other_primary if first().0 == "super" => ("`super`".into(), ""),
            Rule::other_primary => ("`switch` expressions".into(), ""),
            Rule::other_prefix => (format!("unary `{written}` operator"), ""),
            Rule::other_operator if written == "::" => ("method references".into(), ""),
            Rule::other_operator => {
                let help = match written {
                    "&" => "for booleans, write `&&`",
                    "|" => "for booleans, write `||`",
                    "+=" | "-=" | "*=" | "/=" | "%=" => "write the assignment in full, as in `a = a + b`",
                    _ => "",
                };
                (format!("`{written}` operator"), help)
            }
            Rule::increment => (format!("`{written}` operator"), "write the assignment in full, as in `i = i + 1`"),
            Rule::choice => ("`?:` operator".into(), "write an `if` statement"),
            Rule::arrow => ("lambdas, and no `->` in a `switch`".into(), ""),
            Rule::cast => ("casts".into(), "the only one is in `System.out.print((char) e)`"),
            Rule::annotation => ("annotations".into(), ""),
            Rule::interfaces => ("interfaces".into(), ""),
            Rule::throws => ("exceptions".into(), ""),
            Rule::generics => ("generics".into(), ""),
            Rule::nested_class => {
                ("nested classes".into(), "if this class is not meant to be nested, a `}` is missing")
            }
            Rule::anonymous_class => ("anonymous classes".into(), ""),
            Rule::initialiser => ("initialiser blocks".into(), "statements belong inside a method"),
            Rule::array_initialiser => ("array initialisers".into(), "write `new int[n]`, and assign the elements"),
            Rule::label | Rule::target => ("labelled statements".into(), ""),
            Rule::for_each => ("enhanced `for`".into(), "count through the array with an index"),
            _ => return None,
        };
        // These pairs may go on for many lines.
        let is_long = written.contains('\n') || written.len() > 40;
        let error = lacks(Kind::Syntax, &feature, if is_long { first().1 } else { self.span });
        Some(if help.is_empty() { error } else { error.help(help) })
    }

    /// What the grammar wanted, where something is missing or in the way.
    pub fn wanted(&self) -> Option<&'static str> {
        Some(match (self.rule, self.around.rule) {
            (Rule::no_class | Rule::not_class, _) => "`class`",
            (Rule::not_member, _) => "a field, a method or `}`",
            (Rule::no_statement | Rule::not_statement, _) => "a statement",
            (Rule::no_name, _) => "a name",
            (Rule::no_type, _) => "a type",
            (Rule::no_body, _) => "`{`",
            (Rule::no_operand, _) => "an expression",
            (Rule::no_creation, _) => "`(` or `[`",
            (Rule::no_semicolon, _) => "`;`",
            (Rule::no_colon, _) => "`:`",
            (Rule::no_opening, _) => "`(`",
            (Rule::no_parenthesis, Rule::arguments | Rule::parameters) => "`,` or `)`",
            (Rule::no_parenthesis, _) => "`)`",
            (Rule::no_bracket, _) => "`]`",
            (Rule::no_brace, _) => "`}`",
            _ => return None,
        })
    }

    /// The message for finding something other than `wanted`; none for a flawed number, which has its own.
    pub fn unexpected(&self, wanted: &str) -> Option<Diagnostic> {
        let (token, span) = self.token();
        if token.starts_with(|first: char| first.is_ascii_digit()) && numbers::value(token, true).is_err() {
            return None;
        }
        let found = if token.is_empty() { "the end of the file".to_owned() } else { shown(token) };
        let message = format!("expected {wanted}, found {found}");
        let gap = &self.text[self.token_end.min(self.span.start as usize)..self.span.start as usize];
        if self.rule == Rule::no_semicolon
            && gap.contains('\n')
            && gap.trim_start().chars().next().unwrap_or('/') == '/'
        {
            let last = self.text.floor_char_boundary(self.token_end.saturating_sub(1));
            return Some(syntax(message, Span::new(span.file, last..self.token_end), "a `;` is missing after this"));
        }
        let expected = syntax(message, span, format!("expected {wanted}"));
        let before = self.text[..self.span.start as usize].trim_end();
        Some(match (self.rule, token) {
            (Rule::no_parenthesis | Rule::no_bracket | Rule::no_brace, _)
                if self.text[self.around.start..].starts_with(['(', '[', '{']) =>
            {
                expected.label(Span::new(span.file, self.around.start..self.around.start + 1), "to close this")
            }
            (Rule::not_class, "}") => syntax("this `}` has no `{`", span, "unmatched"),
            (Rule::not_statement | Rule::no_statement, "else") => syntax("this `else` has no `if`", span, "unmatched")
                .help("a branch of several statements needs braces, and no `;` follows them"),
            (Rule::not_statement | Rule::no_statement, "case" | "default") => {
                syntax(format!("this `{token}` is not directly inside a `switch`"), span, "misplaced")
            }
            (Rule::no_operand | Rule::no_type, ")") if before.ends_with(',') => expected.help("remove the last `,`"),
            (Rule::no_operand, "/") if before.ends_with('*') => expected.help("comments do not nest in Java"),
            (Rule::no_name, _) if Grammar::parse(Rule::keyword, token).is_ok() => {
                expected.help("a reserved word cannot be a name")
            }
            (Rule::no_class | Rule::not_class, _) if before.ends_with('}') => {
                expected.help("fields and methods belong inside a class; there may be a `}` too many")
            }
            (Rule::no_name, "=" | "." | "[") | (Rule::not_member, "if" | "while" | "for" | "return")
                if matches!(self.around.rule, Rule::declarator | Rule::members) =>
            {
                expected.help("a declaration needs a type and a name, and statements belong inside a method")
            }
            _ => expected,
        })
    }

    fn written(&self) -> &str {
        &self.text[self.span.start as usize..self.span.end as usize]
    }

    /// The token at which the pair starts. It is empty at the end of the file.
    fn token(&self) -> (&str, Span) {
        let start = self.span.start as usize;
        match Grammar::parse(Rule::token, &self.text[start..]) {
            Ok(pairs) => (pairs.as_str(), Span::new(self.span.file, start..start + pairs.as_str().len())),
            Err(_) => ("", Span::new(self.span.file, self.text.trim_end().len()..self.text.trim_end().len())),
        }
    }
}
