//! Values as rules hold them.

use std::sync::LazyLock;

use crate::ir::Op;
use crate::rules::{Rows, Symbol};

pub fn rows<const N: usize>(tuples: impl IntoIterator<Item = [u32; N]>) -> Rows {
    let mut all = Vec::new();
    tuples.into_iter().for_each(|tuple| all.push(tuple));
    Rows::from_arrays(all)
}

pub fn text(text: &str) -> u32 {
    Symbol::new(text).raw()
}

pub fn operator(op: Op) -> u32 {
    static NAMES: LazyLock<Vec<u32>> = LazyLock::new(|| Op::ALL.iter().map(|op| text(op.name())).collect());
    NAMES[op as usize]
}

/// The number of a constant symbol, looked up once.
macro_rules! symbol {
    ($text:literal) => {{
        static NUMBER: std::sync::LazyLock<u32> = std::sync::LazyLock::new(|| crate::rules::Symbol::new($text).raw());
        *NUMBER
    }};
}
pub(super) use symbol;
