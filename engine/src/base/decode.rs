//! From the bytes of a text file, however it was saved, to UTF-8 with lines that end in LF.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

/// How much of a file is looked at to tell what kind it is.
const SAMPLE: usize = 4096;

/// The starts of common binary formats, whose first few thousand bytes may well look like text.
const MAGIC: [&[u8]; 7] = [b"\x7fELF", b"\x89PNG", b"%PDF-", b"PK\x03\x04", b"\x1f\x8b", b"\xff\xd8\xff", b"GIF89a"];

/// Why bytes are not text. Each message follows the file's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undecodable {
    #[error("is a binary file, not text")]
    Binary,
    #[error("looks like UTF-16 with no byte-order mark; save it as UTF-8")]
    UnmarkedUtf16,
    #[error("is marked as UTF-16, but is not valid UTF-16; save it as UTF-8")]
    BrokenUtf16,
    #[error("looks like UTF-32; save it as UTF-8")]
    Utf32,
}

/// Decodes UTF-8, UTF-16 with a byte-order mark, or else Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(Undecodable::Utf32);
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[mark..];
    if mark == 0 {
        require_text(&bytes[..bytes.len().min(SAMPLE)])?;
    }
    let text = match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
        Some(text) => text,
        None if encoding == UTF_8 => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        None => return Err(Undecodable::BrokenUtf16),
    };
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

fn require_text(sample: &[u8]) -> Result<(), Undecodable> {
    if MAGIC.iter().any(|magic| sample.starts_with(magic)) {
        return Err(Undecodable::Binary);
    }
    let (controls, others) = count_outside_literals(sample);
    // A control character or two in a program is better shown where it stands, as a lexical error.
    if controls * 16 <= others || (controls < 3 && !sample.contains(&0)) {
        return Ok(());
    }
    let is_wide = |width: usize| {
        let is_ascii_at = |unit: &[u8], at: usize| {
            unit.iter().enumerate().all(|(index, &byte)| if index == at { !is_control(byte) } else { byte == 0 })
        };
        let mostly_ascii_at =
            |at| sample.chunks_exact(width).filter(|unit| is_ascii_at(unit, at)).count() * width * 4 > sample.len() * 3;
        mostly_ascii_at(0) || mostly_ascii_at(width - 1)
    };
    Err(if is_wide(4) {
        Undecodable::Utf32
    } else if is_wide(2) {
        Undecodable::UnmarkedUtf16
    } else {
        Undecodable::Binary
    })
}

fn is_control(byte: u8) -> bool {
    byte.is_ascii_control() && !byte.is_ascii_whitespace()
}

/// Counts control bytes and other bytes. Strings and comments may hold anything, so they are left out.
fn count_outside_literals(sample: &[u8]) -> (usize, usize) {
    let (mut controls, mut others, mut in_string, mut comments) = (0, 0, false, 0);
    let mut rest = sample;
    while let [byte, after @ ..] = rest {
        let mut length = 1;
        match (byte, after) {
            (b'\\', [b'^', b'\\', ..]) if in_string => length = 3,
            (b'\\', [next, ..]) if in_string && next.is_ascii_whitespace() => {
                length = after.iter().take_while(|byte| byte.is_ascii_whitespace()).count() + 2;
            }
            (b'\\', _) if in_string => length = 2,
            (b'"' | b'\n', _) if in_string => in_string = false,
            _ if in_string => {}
            (b'/', [b'*', ..]) => (comments, length) = (comments + 1, 2),
            (b'*', [b'/', ..]) if comments > 0 => (comments, length) = (comments - 1, 2),
            _ if comments > 0 => {}
            (b'"', _) => in_string = true,
            _ if is_control(*byte) => controls += 1,
            _ => others += 1,
        }
        rest = rest.get(length..).unwrap_or_default();
    }
    (controls, others)
}
