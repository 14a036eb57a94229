//! The parser that pest makes of `grammar/tiger.pest` and its dialects, and the limits on what it is given.

use super::dialect::Dialect;

/// How deeply expressions may nest. Each `else if` is a level.
pub const MAX_NESTING: usize = 10_000;

/// How many binary operators, fields and subscripts may lie on one path down the tree.
/// With [`MAX_NESTING`], this bounds the stack of any pass that recurses over the tree.
pub const MAX_CHAIN: u32 = 200_000;

/// How many operators a call in a chain counts for. It takes as much stack as a level of nesting.
pub const CALL_LINKS: u32 = MAX_CHAIN / MAX_NESTING as u32;

/// How many words and symbols a file may hold, in its comments and strings too. pest keeps about 100 bytes for each.
pub const MAX_TOKENS: usize = 4_000_000;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/tiger.pest"]
#[grammar = "../grammar/dialects.pest"]
#[grammar = "../grammar/classes.pest"]
#[grammar = "../grammar/extended.pest"]
#[grammar = "../grammar/epita.pest"]
pub struct Grammar;

impl Rule {
    pub fn program_in(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Extended => Self::extended_program,
            Dialect::Epita => Self::epita_program,
            Dialect::Book | Dialect::MiniJava => Self::program,
        }
    }
}

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub type Pairs<'a> = pest::iterators::Pairs<'a, Rule>;
