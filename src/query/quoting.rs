//! Any text, in a form that is safe to show.

use std::fmt::Write;

use crate::base::render::visible;

/// `text` on one line, with an escape for each character that a terminal would act on or hide.
pub fn printable(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' | '\t' | '\r' => out.extend(character.escape_default()),
            _ if visible(character) == character => out.push(character),
            _ if character.is_ascii() => _ = write!(out, "\\x{:02x}", character as u32),
            _ => out.extend(character.escape_unicode()),
        }
    }
    out
}

/// As [`printable`], and with backslashes doubled, so that the text can be recovered.
pub fn escaped(text: &str) -> String {
    printable(&text.replace('\\', "\\\\"))
}

/// In double quotes, as Datalog and Graphviz read it.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", escaped(text).replace('"', "\\\""))
}
