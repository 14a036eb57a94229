//! Sizes in bytes, as people write them.

use std::str::FromStr;

/// A number of bytes: digits, then perhaps `K`, `M` or `G` for a power of 1024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Size(pub u64);

const LARGEST: u64 = 1 << 40;

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        let shift = match unit.trim().to_ascii_lowercase().as_str() {
            "" | "b" => Some(0),
            "k" | "kb" | "kib" => Some(10),
            "m" | "mb" | "mib" => Some(20),
            "g" | "gb" | "gib" => Some(30),
            _ => None,
        };
        let Some(shift) = shift.filter(|_| !digits.is_empty()) else {
            return Err(format!("`{text}` is not a size such as 65536, 512K, 64M or 2G"));
        };
        match digits.parse::<u64>().ok().and_then(|count| count.checked_mul(1 << shift)) {
            Some(bytes @ 1..=LARGEST) => Ok(Self(bytes)),
            _ => Err(format!("`{text}` is not between one byte and 1024G")),
        }
    }
}

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
