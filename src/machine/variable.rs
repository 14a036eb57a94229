//! The variables of tiles and rewrites.

use super::nonterminal::Nonterminal;
use super::symbol::Symbol;
use crate::base::source::Span;

/// What a variable matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Const,
    Name,
    Global,
    Frame,
    /// A tree that the nonterminal derives.
    Derived(Nonterminal),
    Any,
}

pub const LEAF_KINDS: [(&str, Kind); 4] =
    [("const", Kind::Const), ("name", Kind::Name), ("global", Kind::Global), ("frame", Kind::Frame)];

impl Kind {
    /// Whether the kind is that of a leaf, and `symbol` is such a leaf.
    pub fn admits(self, symbol: Symbol) -> bool {
        matches!(
            (self, symbol),
            (Self::Const, Symbol::Const(_))
                | (Self::Name, Symbol::Name(_))
                | (Self::Global, Symbol::Global(_))
                | (Self::Frame, Symbol::Frame(_))
        )
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    pub span: Span,
}
