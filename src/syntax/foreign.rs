//! Telling the user that a text which did not parse is in another dialect.
//!
//! The text is parsed again as each other dialect. One that does better has the explanation among its pairs, so the
//! grammar needs no rules for other dialects' syntax, and a valid program pays nothing.

use std::cmp::Reverse;

use pest::Parser;

use super::dialect::Dialect;
use super::grammar::{Grammar, Pair, Rule};
use super::mistakes;
use crate::base::diagnostic::{Diagnostic, Errors, Kind};
use crate::base::source::{FileId, Span};

/// Longer texts are not worth parsing three times.
const MAX_BYTES: usize = 1 << 20;

/// Syntax that the dialect in use lacks.
#[derive(Clone, Copy)]
struct Feature {
    what: &'static str,
    span: Span,
    /// Whether it can hardly be a slip in the dialect in use.
    is_deliberate: bool,
}

/// Adds to the errors of a text, or replaces them. The exit status stays as it was.
pub fn explain(Errors(mut errors): Errors, text: &str, file: FileId, dialect: Dialect) -> Errors {
    if text.len() > MAX_BYTES {
        return Errors(errors);
    }
    if let Some(span) = java_start(text, file) {
        let kind = errors.iter().map(|error| error.kind).min().unwrap_or(Kind::Syntax);
        let error = Diagnostic::new(kind, "Java needs the dialect `minijava`").label(span, lacks(dialect));
        return error.help("give the file a name that ends in `.java`, or pass `--dialect minijava`").into();
    }
    let others = [Dialect::Extended, Dialect::Epita].into_iter().filter(|&other| other != dialect);
    let mut better: Vec<_> = others
        .filter_map(|other| {
            let pairs = Grammar::parse(Rule::program_in(other), text).ok()?;
            let theirs = mistakes::find(pairs.clone(), text, file, other).err().map_or(Vec::new(), |errors| errors.0);
            let fares_better = theirs.len() < errors.len() || start(&theirs) > start(&errors);
            let features = pairs.flatten().filter_map(|pair| feature(&pair, file, dialect, other));
            let feature = features.min_by_key(|feature| !feature.is_deliberate)?;
            (fares_better && (feature.is_deliberate || theirs.is_empty()))
                .then(|| ((theirs.len(), Reverse(start(&theirs))), other, feature))
        })
        .collect();
    better.sort_by_key(|&(rank, ..)| rank);
    let Some(&(best, first, Feature { what, span, is_deliberate })) = better.first() else { return Errors(errors) };
    let names = better.iter().filter(|&&(rank, ..)| rank == best).map(|(_, other, _)| format!("`{}`", other.name()));
    let needs = format!("{what} needs the dialect {}", names.collect::<Vec<_>>().join(" or "));
    if is_deliberate {
        let name = first.name();
        let error = Diagnostic::new(Kind::Syntax, needs).label(span, lacks(dialect));
        let error = error.help(format!("pass `--dialect {name}`, or start the file with `/* dialect: {name} */`"));
        // What came before is a real mistake. What came after is most likely more of that dialect.
        let before = errors.iter().take_while(|error| error.labels[0].0.start < span.start).count();
        let later = errors.split_off(before).into_iter().filter(|error| error.kind == Kind::Lexical);
        errors.extend([error].into_iter().chain(later));
    } else {
        let help = &mut errors[0].help;
        *help = Some(help.take().map_or(needs.clone(), |help| format!("{help}; {needs}")));
    }
    Errors(errors)
}

fn lacks(dialect: Dialect) -> String {
    format!("this file is read as `{}`", dialect.name())
}

/// Where the first error is.
fn start(errors: &[Diagnostic]) -> u32 {
    errors.first().map_or(u32::MAX, |error| error.labels[0].0.start)
}

/// What a pair of the dialect `other` uses that `dialect` lacks.
fn feature(pair: &Pair, file: FileId, dialect: Dialect, other: Dialect) -> Option<Feature> {
    let (text, start) = (pair.as_str(), pair.as_span().start());
    let is_book = dialect == Dialect::Book;
    let (what, token, is_deliberate) = match pair.as_rule() {
        Rule::class_definition | Rule::class_type if is_book => ("a class", "class", true),
        Rule::instance if is_book => ("`new`", "new", true),
        Rule::method_call if is_book => ("a call after `.`", ".", true),
        Rule::anonymous => ("an anonymous function", "function", true),
        Rule::arrow => ("a function type", "->", true),
        Rule::choice => ("`case`", "case", true),
        Rule::import => ("`import`", "import", true),
        Rule::primitive => ("`primitive`", "primitive", true),
        Rule::library if !text.is_empty() => ("a program of declarations only", "", false),
        Rule::name if text == "_main" => ("the name `_main`", text, false),
        Rule::line_break => ("a line break in a string", "", false),
        Rule::application => ("a call of a function value", "(", false),
        Rule::compound_type => ("a type in parentheses", "", false),
        Rule::exp if other == Dialect::Extended && selects_from_value(pair) => {
            ("a field or an element of a call or a parenthesis", "", false)
        }
        _ => return None,
    };
    Some(Feature { what, span: Span::new(file, start..start + token.len()), is_deliberate })
}

fn selects_from_value(exp: &Pair) -> bool {
    let rules = || exp.clone().into_inner().map(|pair| pair.as_rule());
    rules().zip(rules().skip(1)).any(|pair| {
        matches!(pair, (Rule::arguments | Rule::method_call | Rule::sequence, Rule::field | Rule::subscript))
    })
}

/// The first word of a text that looks like Java.
fn java_start(text: &str, file: FileId) -> Option<Span> {
    let mut rest = text.trim_start();
    while let Some(closer) = [("//", "\n"), ("/*", "*/")].into_iter().find(|(opener, _)| rest.starts_with(opener)) {
        rest = rest[2..].split_once(closer.1)?.1.trim_start();
    }
    let first = rest.split(|c: char| !c.is_ascii_alphanumeric()).next()?;
    let words: Vec<_> = rest.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let is_java = matches!(first, "class" | "public" | "final" | "import" | "package")
        && words.windows(2).any(|pair| matches!(pair, ["void", "main"] | ["public", "class" | "static" | "int"]));
    let start = text.len() - rest.len();
    is_java.then(|| Span::new(file, start..start + first.len()))
}
