//! Integer literals (section 3.10.1 of the Java Language Specification).

#[derive(Debug, PartialEq, Eq)]
pub enum Flaw {
    Long,
    Floating,
    Underscore,
    NotOctal,
    Malformed,
    TooLarge,
}

/// The value of a literal. 2147483648 is allowed only directly after a unary minus, and wraps.
pub fn value(text: &str, is_negated: bool) -> Result<i32, Flaw> {
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        [b'0', _, ..] => (8, text),
        _ => (10, text),
    };
    let consists_of = |text: &str, radix| !text.is_empty() && text.chars().all(|c| c == '_' || c.is_digit(radix));
    if !consists_of(digits, radix) {
        return Err(match digits.strip_suffix(['l', 'L']) {
            Some(rest) if consists_of(rest, radix) => Flaw::Long,
            _ if radix == 8 && consists_of(digits, 10) => Flaw::NotOctal,
            _ if text.chars().all(|c| c.is_ascii_digit() || "._eEfFdD".contains(c)) => Flaw::Floating,
            _ => Flaw::Malformed,
        });
    }
    if digits.starts_with('_') || digits.ends_with('_') {
        return Err(Flaw::Underscore);
    }
    let most = if radix == 10 { i32::MAX as u32 + u32::from(is_negated) } else { u32::MAX };
    let value = u32::from_str_radix(&digits.replace('_', ""), radix).ok().filter(|&value| value <= most);
    value.map(|value| value as i32).ok_or(Flaw::TooLarge)
}
