use super::grammar::MAX_TOKENS;
use super::*;
use crate::base::diagnostic::{Kind, Result};
use crate::base::source::Sources;

fn parse_text(text: &str) -> Result<Ast> {
    let mut sources = Sources::default();
    let file = sources.add("test.tig", text);
    parse(&sources, file, Dialect::of_file("test.tig", text))
}

/// The dump on one line, with each node's parts in brackets after it.
fn tree(text: &str) -> String {
    let (mut out, mut depth) = (String::new(), 0);
    for line in dump(&parse_text(text).unwrap()).lines() {
        let next = (line.len() - line.trim_start().len()) / 2;
        match next.checked_sub(depth + 1) {
            Some(_) => out.push('['),
            None if out.is_empty() => {}
            None => out += &("]".repeat(depth - next) + ", "),
        }
        out += line.trim_start().trim_start_matches("variable ");
        depth = next;
    }
    out + &"]".repeat(depth)
}

fn errors(text: &str) -> Vec<(Kind, String)> {
    parse_text(text).unwrap_err().0.into_iter().map(|error| (error.kind, error.message)).collect()
}

#[test]
fn operators_bind_and_associate() {
    assert_eq!(tree("a | b & c < d + e * -f"), "|[a, &[b, <[c, +[d, *[e, negate[f]]]]]]");
    assert_eq!(tree("a - b - c / d / e"), "-[-[a, b], /[/[c, d], e]]");
    assert_eq!(tree("a <= b & c <> d | e >= f"), "|[&[<=[a, b], <>[c, d]], >=[e, f]]");
    assert_eq!(tree("-a * b"), "*[negate[a], b]");
}

#[test]
fn open_ended_forms_reach_right() {
    assert_eq!(tree("1 + if a then b else c + 2"), "+[1, if[a, b, +[c, 2]]]");
    assert_eq!(tree("if a then if b then c else d"), "if[a, if[b, c, d]]");
    assert_eq!(tree("a + b := c := 1 + 2"), "+[a, :=[b, :=[c, +[1, 2]]]]");
    assert_eq!(tree("t[1] of u[2] of 3 + 4"), "array t[1, array u[2, +[3, 4]]]");
    assert_eq!(tree("a < if b then c < d"), "<[a, if[b, <[c, d]]]");
}

#[test]
fn places_calls_and_records() {
    assert_eq!(tree("a[1].b[2] := f(x, r{p = 1})"), ":=[index[field b[index[a, 1]], 2], call f[x, record r[p =[1]]]]");
    assert_eq!(tree("for i := 0 to 9 do while nil do break"), "for i[0, 9, while[nil, break]]");
}

#[test]
fn declarations() {
    assert_eq!(
        tree("let type a = b type r = {x: a} type v = array of r var n: a := 1 function f(p: a): a = p in end"),
        "let[type a = b, type r = {x: a}, type v = array of r, var n: a[1], function f(p: a): a[p], in]"
    );
}

#[test]
fn words_and_comments() {
    assert_eq!(tree("(iffy; end_; nil2; If; primitive)"), "sequence[iffy, end_, nil2, If, primitive]");
    assert_eq!(tree("if 1then 2else/* /* nested */ */3"), "if[1, 2, 3]");
    assert_eq!(tree("6 //* not a line comment */\x0c2"), "/[6, 2]");
}

#[test]
fn escapes() {
    let ast = parse_text("\"\\n\\t\\r\\a\\b\\f\\v\\\"\\\\\\255\\x7f\\^@\\^?\\^\\\\ \n\t\\é\0\"").unwrap();
    let NodeKind::String(bytes) = &ast.nodes[ast.root].kind else { panic!() };
    assert_eq!(bytes, b"\n\t\r\x07\x08\x0c\x0b\"\\\xff\x7f\0\x7f\x1c\xc3\xa9\0");
}

#[test]
fn the_least_integer_needs_its_minus() {
    assert_eq!(tree("- /* still unary */ 02147483648"), "negate[2147483648]");
    for text in ["1 - 2147483648", "-(2147483648)", "-2147483649", "99999999999999999999999"] {
        assert_eq!(errors(text), [(Kind::Lexical, "this integer is too large".to_owned())], "{text}");
    }
}

#[test]
fn spans_leave_out_the_space_around() {
    let text = " (a) * if b then c[1] /* comment */ ";
    let ast = parse_text(text).unwrap();
    let spans: Vec<_> = ast.nodes.iter().map(|node| &text[node.span.start as usize..node.span.end as usize]).collect();
    assert_eq!(spans, ["a", "(a)", "b", "1", "c", "c[1]", "if b then c[1]", "(a) * if b then c[1]"]);
}

#[test]
fn a_line_comment_has_the_status_of_its_text() {
    let message = "`//` does not start a comment in Tiger".to_owned();
    assert_eq!(errors("1 // plain words"), [(Kind::Syntax, message.clone())]);
    assert_eq!(errors("1 // it's 100%"), [(Kind::Lexical, message)]);
}

#[test]
fn only_the_runtime_has_primitives() {
    let mut sources = Sources::default();
    let file = sources.add("runtime.tig", "var a := b primitive f(x: word): int primitive g()");
    let outline = "let\n  var a\n    variable b\n  primitive f(x: word): int\n  primitive g()\n  in\n";
    assert_eq!(dump(&parse_runtime(&sources, file).unwrap()), outline);
    assert_eq!(errors("let primitive f() in end")[0].1, "`primitive` needs the dialect `epita`");
}

#[test]
fn a_file_has_a_limited_number_of_tokens() {
    assert_eq!(errors(&"a;".repeat(MAX_TOKENS / 2 + 1)), [(Kind::Failure, "the program is too large".to_owned())]);
}
