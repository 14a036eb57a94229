//! From text to [`syntax`](super::syntax).

use std::iter::Peekable;

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;

use super::program::{Comparator, Fold, Operator, Side};
use super::syntax::{Call, Claim, Clause, Column, Declaration, File, Form, Name, Node, Pass, Tree, TypeDeclaration};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Span};

/// Together these two bound the depth of a [`Node`], so later passes may recurse.
const MAX_NESTING: usize = 32;
const MAX_OPERATORS: usize = 256;
/// Checking a rule takes time quadratic in its size.
const MAX_TERMS: usize = 4096;

#[derive(pest_derive::Parser)]
#[grammar = "grammar/datalog.pest"]
struct Grammar;

/// Parses a rule file.
pub fn file(id: FileId, text: &str) -> Result<File> {
    let reader = Reader { id, text };
    let mut file = File::default();
    for item in parts(reader.parse(Rule::file)?) {
        let (kind, span) = (item.as_rule(), reader.span(&item));
        if kind == Rule::clause {
            reader.limit_size(&item)?;
        }
        let mut parts = parts(item);
        match kind {
            Rule::type_declaration => {
                file.types.push(TypeDeclaration { name: reader.name(next(&mut parts)), doc: reader.doc(span) });
            }
            Rule::declaration | Rule::edit => {
                let name = reader.name(next(&mut parts));
                let columns = parts.map(|column| reader.column(column)).collect();
                let declaration = Declaration { name, doc: reader.doc(span), columns, claim: Claim::Sole };
                if kind == Rule::edit { &mut file.edits } else { &mut file.declarations }.push(declaration);
            }
            Rule::pass => {
                let name = reader.name(next(&mut parts));
                if let Some(earlier) = &file.pass {
                    let error = Diagnostic::failure("a file can be only one pass").label(name.span, "a second");
                    return Err(error.label(earlier.name.span, "the first").into());
                }
                let side = parts.next().map(|word| if word.as_str() == "after" { Side::After } else { Side::Before });
                file.pass = Some(Pass { name, place: side.map(|side| (side, reader.name(next(&mut parts)))) });
            }
            Rule::public => file.public.extend(parts.map(|name| reader.name(name))),
            Rule::shared => file.shared.extend(parts.map(|name| reader.name(name))),
            Rule::input => file.inputs.extend(parts.map(|name| reader.name(name))),
            Rule::output => file.outputs.extend(parts.map(|name| reader.name(name))),
            _ => {
                let head = reader.call(next(&mut parts))?;
                let always = Node { form: Form::And(Vec::new()), span };
                let body = parts.next().map_or(Ok(always), |body| reader.node(body))?;
                file.clauses.push(Clause { head, body, span });
            }
        }
    }
    Ok(file)
}

/// Parses the body of a rule on its own.
pub fn goal(id: FileId, text: &str) -> Result<Node> {
    let reader = Reader { id, text };
    let goal = reader.parse(Rule::goal)?;
    reader.limit_size(&goal)?;
    reader.node(next(&mut parts(goal)))
}

/// The children of `pair`, without punctuation.
fn parts(pair: Pair<Rule>) -> impl Iterator<Item = Pair<Rule>> {
    pair.into_inner().filter(|part| {
        use Rule::*;
        let kind = part.as_rule();
        !matches!(kind, dot_type | dot_decl | dot_input | dot_output | stop | turnstile | colon | comma | semicolon)
            && !matches!(kind, open | close | open_brace | close_brace | backquote | EOI)
            && !matches!(kind, dot_pass | dot_public | dot_shared | dot_edit)
    })
}

fn next<'t>(parts: &mut impl Iterator<Item = Pair<'t, Rule>>) -> Pair<'t, Rule> {
    parts.next().expect("the grammar requires this part")
}

struct Reader<'t> {
    id: FileId,
    text: &'t str,
}

impl<'t> Reader<'t> {
    fn parse(&self, start: Rule) -> Result<Pair<'t, Rule>> {
        self.scan()?;
        let error = match Grammar::parse(start, self.text) {
            Ok(mut pairs) => return Ok(next(&mut pairs)),
            Err(error) => error,
        };
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        let mut expected = match &error.variant {
            ErrorVariant::ParsingError { positives, .. } => positives.iter().map(|&rule| describe(rule)).collect(),
            ErrorVariant::CustomError { .. } => Vec::new(),
        };
        if expected.contains(&describe(Rule::file)) {
            expected = vec![describe(Rule::file)];
        }
        // A tree is one of the values.
        if expected.contains(&describe(Rule::number)) {
            expected.retain(|&what| what != describe(Rule::backquote));
        }
        expected.sort_unstable();
        expected.dedup();
        let before = self.text[..at].trim_end();
        let previous = before.rsplit(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_').next();
        if let Some(word @ ("min" | "max" | "sum")) = previous {
            let label = "this starts an aggregate, and cannot be a variable".into();
            return Err(self.error(format!("`{word}` is reserved"), before.len() - word.len()..before.len(), label));
        }
        let rest = &self.text[at..];
        let word = rest.char_indices().find(|&(at, c)| !(c.is_alphanumeric() || c == '_' || (at, c) == (0, '.')));
        let length = word.map_or(rest.len(), |(at, c)| if at == 0 { c.len_utf8() } else { at });
        let found = if rest.is_empty() { "end of the text".into() } else { format!("`{}`", &rest[..length]) };
        let label = match expected.split_last() {
            Some((last, [])) => format!("expected {last}"),
            Some((last, others)) => format!("expected {} or {last}", others.join(", ")),
            None => "this cannot stand here".into(),
        };
        Err(self.error(format!("unexpected {found}"), at..at + length, label))
    }

    fn error(&self, message: String, at: std::ops::Range<usize>, label: String) -> crate::base::diagnostic::Errors {
        Diagnostic::failure(message).label(Span::new(self.id, at), label).into()
    }

    /// Finds what pest would report badly or not survive: unclosed comments and strings, and deep brackets.
    fn scan(&self) -> Result<()> {
        let (bytes, mut at, mut depth) = (self.text.as_bytes(), 0, 0);
        let fail = |message: &str, at: usize, label: &str| Err(self.error(message.into(), at..at + 1, label.into()));
        while at < bytes.len() {
            match bytes[at..] {
                [b'/', b'/', ..] => at += self.text[at..].find('\n').unwrap_or(bytes.len() - at),
                [b'/', b'*', ..] => match self.text[at + 2..].find("*/") {
                    Some(length) => at += length + 3,
                    None => return fail("this comment never ends", at, "no `*/` follows"),
                },
                [b'"', ..] => {
                    let start = at;
                    at += 1;
                    loop {
                        match bytes[at..] {
                            [b'"', ..] => break,
                            [b'\\', b'"' | b'\\' | b'n' | b't', ..] => at += 2,
                            [b'\\', ..] => return fail("unknown escape", at, r#"the escapes are \", \\, \n and \t"#),
                            [] | [b'\n', ..] => return fail("this string never ends", start, "no `\"` follows"),
                            _ => at += 1,
                        }
                    }
                }
                [b'(' | b'{', ..] if depth == MAX_NESTING => {
                    return fail(&format!("brackets nest more than {MAX_NESTING} deep"), at, "one too many");
                }
                [b'(' | b'{', ..] => depth += 1,
                [b')' | b'}', ..] => depth = depth.saturating_sub(1),
                _ => {}
            }
            at += 1;
        }
        Ok(())
    }

    fn limit_size(&self, item: &Pair<Rule>) -> Result<()> {
        let limits: [(_, &[Rule], _); 2] = [
            (MAX_OPERATORS, &[Rule::operator, Rule::minus], "operators"),
            (MAX_TERMS, &[Rule::name, Rule::number, Rule::integer, Rule::string], "terms"),
        ];
        for (most, kinds, what) in limits {
            if let Some(pair) =
                item.clone().into_inner().flatten().filter(|pair| kinds.contains(&pair.as_rule())).nth(most)
            {
                let message = format!("a rule may have at most {most} {what}");
                return Err(Diagnostic::failure(message).label(self.span(&pair), "one too many").into());
            }
        }
        Ok(())
    }

    /// A pair that ends in an option or a repetition takes in the blanks after it, so its last token gives the end.
    fn span(&self, pair: &Pair<Rule>) -> Span {
        let last = std::iter::successors(Some(pair.clone()), |pair| pair.clone().into_inner().next_back()).last();
        Span::new(self.id, pair.as_span().start()..last.as_ref().unwrap_or(pair).as_span().end())
    }

    fn name(&self, pair: Pair<Rule>) -> Name {
        Name { text: pair.as_str().into(), span: self.span(&pair) }
    }

    /// The `///` lines just above a declaration that starts its line.
    fn doc(&self, declaration: Span) -> String {
        let Some(above) = self.text[..declaration.start as usize].trim_end_matches([' ', '\t']).strip_suffix('\n')
        else {
            return String::new();
        };
        let mut lines: Vec<_> = above.rsplit('\n').map_while(|line| line.trim().strip_prefix("///")).collect();
        lines.reverse();
        lines.iter().map(|line| line.trim()).collect::<Vec<_>>().join("\n")
    }

    fn column(&self, pair: Pair<Rule>) -> Column {
        let mut parts = parts(pair).peekable();
        let name = self.name(next(&mut parts));
        let is_flat = parts.next_if(|part| part.as_rule() == Rule::flat).is_some();
        Column { name, ty: self.name(next(&mut parts)), is_flat }
    }

    fn tree(&self, pair: Pair<Rule>) -> Result<Tree> {
        let is_node = pair.as_str().starts_with('(');
        let mut parts = parts(pair);
        let first = next(&mut parts);
        let (is_name, text) = (first.as_rule() == Rule::name, first.as_str());
        let first = self.node(first)?;
        Ok(if is_node {
            let operator = if is_name { Node { form: Form::Text(text.into()), ..first } } else { first };
            Tree::Node(operator, parts.map(|part| self.node(part)).collect::<Result<_>>()?)
        } else if !is_name {
            Tree::Value(first)
        } else if parts.next().is_some() {
            Tree::Constant(first)
        } else {
            Tree::Name(first)
        })
    }

    fn call(&self, pair: Pair<Rule>) -> Result<Call> {
        let span = self.span(&pair);
        let mut parts = parts(pair);
        let name = self.name(next(&mut parts));
        Ok(Call { name, arguments: parts.map(|part| self.node(part)).collect::<Result<_>>()?, span })
    }

    fn node(&self, pair: Pair<Rule>) -> Result<Node> {
        let (kind, span, text) = (pair.as_rule(), self.span(&pair), pair.as_str());
        let mut parts = parts(pair.clone()).peekable();
        let form = match kind {
            Rule::body | Rule::conjunction => {
                let mut nodes = parts.map(|part| self.node(part)).collect::<Result<Vec<_>>>()?;
                match kind {
                    _ if nodes.len() == 1 => return Ok(nodes.remove(0)),
                    Rule::body => Form::Or(nodes),
                    _ => Form::And(nodes),
                }
            }
            Rule::literal => {
                let negated = parts.next_if(|part| part.as_rule() == Rule::not).is_some();
                let mut node = self.node(next(&mut parts))?;
                if let Some(comparator) = parts.next() {
                    let comparator = Comparator::named(comparator.as_str());
                    node = Node { form: Form::Compare(comparator, [node, self.node(next(&mut parts))?].into()), span };
                }
                if !negated {
                    return Ok(node);
                }
                Form::Not(node.into())
            }
            Rule::side => match (self.node(next(&mut parts))?, parts.next()) {
                (node, None) => return Ok(node),
                (node, Some(body)) => bracketed_aggregate(node, self.node(body)?)?,
            },
            Rule::aggregate => {
                let fold = Fold::named(next(&mut parts).as_str()).expect("the grammar lists the aggregates");
                let value = if fold == Fold::Count { None } else { Some(self.node(next(&mut parts))?.into()) };
                Form::Aggregate { fold, value, body: self.node(next(&mut parts))?.into() }
            }
            Rule::expression => return self.operation(&mut parts, 0),
            Rule::call => Form::Call(self.call(pair)?),
            Rule::tree => Form::Tree(self.tree(pair)?.into()),
            Rule::computed => return self.node(next(&mut parts)),
            Rule::number | Rule::integer => {
                let (sign, text) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
                let parsed = text.strip_prefix("0x").map_or(text.parse(), |digits| u32::from_str_radix(digits, 16));
                let error = || Diagnostic::failure("this number does not fit in 32 bits").label(span, "too large");
                Form::Number((parsed.map_err(|_| error())? as i32).wrapping_mul(sign))
            }
            Rule::string => Form::Text(unescape(&text[1..text.len() - 1])),
            _ if text == "_" => Form::Wildcard,
            _ => Form::Variable(text.into()),
        };
        Ok(Node { form, span })
    }

    /// Reads operands joined by operators that bind more tightly than `floor`.
    fn operation<'p>(&self, parts: &mut Peekable<impl Iterator<Item = Pair<'p, Rule>>>, floor: u8) -> Result<Node> {
        let first = next(parts);
        let mut left = if first.as_rule() == Rule::minus {
            let operand = self.operation(parts, u8::MAX)?;
            let span = Span { end: operand.span.end, ..self.span(&first) };
            let form = match operand.form {
                Form::Number(number) => Form::Number(number.wrapping_neg()),
                _ => Form::Apply(Operator::Subtract, vec![Node { form: Form::Number(0), span }, operand]),
            };
            Node { form, span }
        } else {
            self.node(first)?
        };
        while let Some(pair) = parts.next_if(|pair| infix(pair.as_str()).1 > floor) {
            let (operator, tightness) = infix(pair.as_str());
            let right = self.operation(parts, tightness)?;
            let span = Span { end: right.span.end, ..left.span };
            left = Node { form: Form::Apply(operator, vec![left, right]), span };
        }
        Ok(left)
    }
}

/// `sum (x * y) : { .. }` starts like a call, and is read as one up to the colon.
fn bracketed_aggregate(start: Node, body: Node) -> Result<Form> {
    if let Form::Call(mut call) = start.form
        && let Some(fold @ (Fold::Min | Fold::Max | Fold::Sum)) = Fold::named(&call.name.text)
        && call.arguments.len() == 1
    {
        return Ok(Form::Aggregate { fold, value: call.arguments.pop().map(Box::new), body: body.into() });
    }
    let error = Diagnostic::failure("unknown aggregate");
    Err(error.label(start.span, "expected `count`, `min x`, `max x` or `sum x`").into())
}

/// An operator and how tightly it binds, as in Soufflé.
fn infix(text: &str) -> (Operator, u8) {
    match text {
        "bor" => (Operator::Or, 1),
        "bxor" => (Operator::Xor, 2),
        "band" => (Operator::And, 3),
        "bshl" => (Operator::ShiftLeft, 4),
        "bshr" => (Operator::ShiftRight, 4),
        "bshru" => (Operator::ShiftRightUnsigned, 4),
        "+" => (Operator::Add, 5),
        "-" => (Operator::Subtract, 5),
        "*" => (Operator::Multiply, 6),
        "/" => (Operator::Divide, 6),
        _ => (Operator::Remainder, 6),
    }
}

fn unescape(text: &str) -> String {
    let mut characters = text.chars();
    std::iter::from_fn(|| match characters.next()? {
        '\\' => characters.next().map(|escaped| match escaped {
            'n' => '\n',
            't' => '\t',
            other => other,
        }),
        plain => Some(plain),
    })
    .collect()
}

fn describe(rule: Rule) -> &'static str {
    match rule {
        Rule::file | Rule::clause | Rule::type_declaration | Rule::declaration | Rule::input | Rule::output => {
            "a rule or a declaration"
        }
        Rule::dot_type | Rule::dot_decl | Rule::dot_input | Rule::dot_output => "a rule or a declaration",
        Rule::dot_pass | Rule::dot_public | Rule::dot_shared | Rule::dot_edit => "a rule or a declaration",
        Rule::pass | Rule::public | Rule::shared | Rule::edit => "a rule or a declaration",
        Rule::tree => "a tree",
        Rule::computed => "`{`",
        Rule::constant => "`const`",
        Rule::side_word => "`before` or `after`",
        Rule::backquote => "a backquote",
        Rule::goal | Rule::body | Rule::conjunction | Rule::literal | Rule::not => "an atom or a comparison",
        Rule::name | Rule::pass_name | Rule::flat | Rule::column | Rule::call => "a name",
        Rule::comparator | Rule::operator => "an operator",
        Rule::symbol => "`symbol`",
        Rule::stop => "`.`",
        Rule::turnstile => "`:-`",
        Rule::colon => "`:`",
        Rule::comma => "`,`",
        Rule::semicolon => "`;`",
        Rule::open => "`(`",
        Rule::close => "`)`",
        Rule::open_brace => "`{`",
        Rule::close_brace => "`}`",
        Rule::EOI => "the end of the text",
        _ => "a value",
    }
}
