//! Parsing: Tiger source text in, an [`Ast`] out.

mod ast;
mod build;
mod builder;
mod declarations;
mod dialect;
mod dump;
mod foreign;
mod grammar;
mod imports;
mod mistakes;
mod parse;
mod strings;
#[cfg(test)]
mod tests;
mod wording;

pub use ast::*;
pub use dialect::Dialect;
pub use dump::{dump, outline_line, quote};
#[cfg(test)]
pub use grammar::MAX_CHAIN;
pub use grammar::MAX_NESTING;
pub use imports::{Units, load};
pub use parse::{check_size, parse, parse_runtime};
