//! Splits one line of ASCII assembly into names and operands.

use super::image::Register;

/// Why a line is refused. The assembler adds the line number.
pub(super) type Refusal = String;

#[derive(Clone, Copy)]
pub(super) enum Operand<'a> {
    Register(Register),
    Number(u32),
    Address(Address<'a>),
}

/// `label+offset(base)`, where any part may be missing.
#[derive(Clone, Copy)]
pub(super) struct Address<'a> {
    pub label: Option<&'a str>,
    pub offset: u32,
    pub base: Option<Register>,
}

pub(super) struct Scanner<'a> {
    line: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(line: &'a str) -> Self {
        Self { line, at: 0 }
    }

    fn ahead(&self) -> &'a [u8] {
        &self.line.as_bytes()[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        self.at += self.ahead().iter().take_while(|&&byte| wanted(byte)).count();
        &self.line[start..self.at]
    }

    /// The next byte that means something. SPIM reads a comma as a space.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.line.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\r' | b',' => self.at += 1,
                b'#' => return None,
                byte => return Some(byte),
            }
        }
    }

    pub fn at_end(&mut self) -> bool {
        self.peek().is_none()
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn expected(&mut self, what: &str) -> Refusal {
        match self.peek() {
            Some(found) => format!("expected {what}, found `{}`", found.escape_ascii()),
            None => format!("expected {what} before the end of the line"),
        }
    }

    pub fn name(&mut self) -> Result<&'a str, Refusal> {
        match self.peek() {
            Some(b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'.' | b'$') => {
                Ok(self.take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$')))
            }
            _ => Err(self.expected("a name")),
        }
    }

    pub fn operand(&mut self) -> Result<Operand<'a>, Refusal> {
        let (label, offset) = match self.peek() {
            Some(b'$') => return self.register().map(Operand::Register),
            Some(b'(') => (None, 0),
            Some(b'0'..=b'9' | b'-' | b'\'') => (None, self.sum()?),
            _ => (Some(self.name().map_err(|_| self.expected("an operand"))?), self.offset_after_label()?),
        };
        let base = if self.eat(b'(') { Some(self.register()?) } else { None };
        if base.is_some() && !self.eat(b')') {
            return Err(self.expected("`)`"));
        }
        Ok(match (label, base) {
            (None, None) => Operand::Number(offset),
            _ => Operand::Address(Address { label, offset, base }),
        })
    }

    fn offset_after_label(&mut self) -> Result<u32, Refusal> {
        if matches!(self.ahead(), [b'-', b'0'..=b'9', ..]) {
            return Err("SPIM reads `label-4` as a label and then a number: write `label+-4`".into());
        }
        if self.eat(b'+') {
            self.number()
        } else if self.peek() == Some(b'-') && matches!(self.ahead(), [_, b' ', ..]) {
            self.at += 1;
            self.number().map(u32::wrapping_neg)
        } else {
            Ok(0)
        }
    }

    fn sum(&mut self) -> Result<u32, Refusal> {
        let first = self.number()?;
        Ok(if self.eat(b'+') { first.wrapping_add(self.number()?) } else { first })
    }

    /// A signed or unsigned number of 32 bits. As in SPIM, a leading zero does not make it octal.
    pub fn number(&mut self) -> Result<u32, Refusal> {
        if self.eat(b'\'') {
            return self.character();
        }
        let negative = self.eat(b'-');
        if !matches!(self.ahead(), [b'0'..=b'9', ..]) {
            return Err(self.expected("a number"));
        }
        let digits = self.take_while(|byte| byte.is_ascii_alphanumeric());
        match digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hex| u32::from_str_radix(hex, 16)) {
            Ok(magnitude) if !negative => Ok(magnitude),
            Ok(magnitude) if magnitude <= 1 << 31 => Ok(magnitude.wrapping_neg()),
            _ => Err(format!("`{}{digits}` is not a number of 32 bits", if negative { "-" } else { "" })),
        }
    }

    fn character(&mut self) -> Result<u32, Refusal> {
        let (value, length) = match *self.ahead() {
            [b'\\', b'n', b'\'', ..] => (b'\n', 3),
            [b'\\', b't', b'\'', ..] => (b'\t', 3),
            [b'\\', quoted @ (b'\\' | b'\'' | b'"'), b'\'', ..] => (quoted, 3),
            [plain @ b' '..=b'~', b'\'', ..] if plain != b'\\' => (plain, 2),
            _ => return Err("expected one ASCII character between single quotes".into()),
        };
        self.at += length;
        Ok(value.into())
    }

    /// Appends the bytes of a quoted string.
    pub fn string(&mut self, bytes: &mut Vec<u8>) -> Result<(), Refusal> {
        if !self.eat(b'"') {
            return Err(self.expected("a string"));
        }
        loop {
            bytes.extend(self.take_while(|byte| !matches!(byte, b'"' | b'\\' | 0)).bytes());
            bytes.push(match self.ahead() {
                [] => return Err("this string has no closing quote".into()),
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(());
                }
                [b'\\', b'n', ..] => b'\n',
                [b'\\', b't', ..] => b'\t',
                [b'\\', b'"', ..] => b'"',
                _ => return Err(r#"SPIM misreads NUL and every escape but `\n`, `\t` and `\"`: use `.byte`"#.into()),
            });
            self.at += 2;
        }
    }

    fn register(&mut self) -> Result<Register, Refusal> {
        if !self.eat(b'$') {
            return Err(self.expected("a register"));
        }
        let name = self.take_while(|byte| byte.is_ascii_alphanumeric());
        Ok(Register(match *name.as_bytes() {
            [b'z', b'e', b'r', b'o'] => 0,
            [b'a', b't'] => 1,
            [b'v', digit @ b'0'..=b'1'] => digit - b'0' + 2,
            [b'a', digit @ b'0'..=b'3'] => digit - b'0' + 4,
            [b't', digit @ b'0'..=b'7'] => digit - b'0' + 8,
            [b's', digit @ b'0'..=b'7'] => digit - b'0' + 16,
            [b't', digit @ b'8'..=b'9'] => digit - b'8' + 24,
            [b'k', digit @ b'0'..=b'1'] => digit - b'0' + 26,
            [b'g', b'p'] => 28,
            [b's', b'p'] => 29,
            [b'f', b'p'] | [b's', b'8'] => 30,
            [b'r', b'a'] => 31,
            _ => {
                name.parse().ok().filter(|&n| n < 32).ok_or_else(|| format!("`${name}` is not an integer register"))?
            }
        }))
    }
}
