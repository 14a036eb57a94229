//! The parser that pest makes of `grammar/tiger.pest`, and the limits on what it is given.

/// How deeply expressions may nest. Each `else if` is a level.
pub const MAX_NESTING: usize = 10_000;

/// How many binary operators, fields and subscripts may lie on one path down the tree.
/// With [`MAX_NESTING`], this bounds the stack of any pass that recurses over the tree.
pub const MAX_CHAIN: u32 = 200_000;

/// How many words and symbols a file may hold, in its comments and strings too. pest keeps about 100 bytes for each.
pub const MAX_TOKENS: usize = 4_000_000;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/tiger.pest"]
pub struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub type Pairs<'a> = pest::iterators::Pairs<'a, Rule>;
