//! What building a syntax tree keeps track of.

use std::iter::Peekable;

use index_vec::IndexVec;

use super::ast::*;
use super::grammar::{MAX_CHAIN, Pair, Pairs, Rule};
use crate::base::source::{FileId, Span};

pub struct Builder {
    file: FileId,
    pub nodes: IndexVec<Node, NodeInfo>,
    pub arrows: IndexVec<Arrow, ArrowInfo>,
    pub imports: Vec<Import>,
    /// How many expressions are being built.
    pub nesting: usize,
    pub deepest: usize,
    /// The longest chain in what has been built of the current operand.
    pub chain: u32,
    /// Where a chain first passed [`MAX_CHAIN`], and by a step of what length.
    pub too_long: Option<(Span, u32)>,
}

/// The pairs inside one pair.
pub struct Parts<'a>(pub Peekable<Pairs<'a>>);

impl<'a> Parts<'a> {
    pub fn of(pair: Pair<'a>) -> Self {
        Self(pair.into_inner().peekable())
    }

    pub fn take(&mut self) -> Pair<'a> {
        self.0.next().expect("the grammar requires this part")
    }

    pub fn take_if(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    pub fn next_rule(&mut self) -> Option<Rule> {
        self.0.peek().map(Pair::as_rule)
    }
}

impl Builder {
    pub fn new(file: FileId) -> Self {
        let (nodes, arrows, imports) = Default::default();
        Self { file, nodes, arrows, imports, nesting: 0, deepest: 0, chain: 0, too_long: None }
    }

    pub fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        self.nesting += 1;
        self.deepest = self.deepest.max(self.nesting);
        let built = build(self);
        self.nesting -= 1;
        built
    }

    pub fn span(&self, pair: &Pair) -> Span {
        let span = pair.as_span();
        Span::new(self.file, span.start()..span.end())
    }

    pub fn name(&self, pair: Pair) -> Name {
        Name(self.span(&pair))
    }

    pub fn add(&mut self, kind: NodeKind, span: Span) -> Node {
        self.nodes.push(NodeInfo { kind, span })
    }

    /// Adds a node that ends with the latest one. Its pair would take in the white space after it too.
    pub fn add_open_ended(&mut self, kind: NodeKind, start: Span) -> Node {
        let end = self.nodes.last().map_or(start.end, |last| last.span.end);
        self.add(kind, Span { end, ..start })
    }

    pub fn lengthen_chain(&mut self, at: Span, links: u32) {
        self.chain += links;
        if self.chain > MAX_CHAIN {
            self.too_long.get_or_insert((at, links));
        }
    }
}
