//! The bytes that a string literal stands for.

use super::grammar::{Pair, Rule};

pub fn string_value(pair: Pair) -> Vec<u8> {
    let (text, span) = (pair.get_input().as_bytes(), pair.as_span());
    let (mut value, mut at) = (Vec::new(), span.start() + 1);
    for part in pair.into_inner() {
        value.extend_from_slice(&text[at..part.as_span().start()]);
        at = part.as_span().end();
        match part.as_rule() {
            Rule::escape => value.push(escape_value(&part.as_str()[1..])),
            Rule::octal_escape => value.push(byte(&part.as_str()[1..], 8)),
            Rule::line_break => value.push(b'\n'),
            _ => {}
        }
    }
    value.extend_from_slice(&text[at..span.end() - 1]);
    value
}

fn byte(digits: &str, radix: u32) -> u8 {
    u8::from_str_radix(digits, radix).expect("the grammar admits only bytes")
}

fn escape_value(escape: &str) -> u8 {
    match escape.as_bytes()[0] {
        b'a' => 7,
        b'b' => 8,
        b't' => 9,
        b'n' => 10,
        b'v' => 11,
        b'f' => 12,
        b'r' => 13,
        b'^' => escape.as_bytes()[1] ^ 64,
        b'x' => byte(&escape[1..], 16),
        b'0'..=b'9' => byte(escape, 10),
        itself => itself,
    }
}
