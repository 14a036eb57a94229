//! The cheapest cover of a tree: dynamic programming over e-classes and nonterminals.
//!
//! An e-graph may have cycles (`x + 0` is in the class of `x`), so costs are relaxed until none falls. A choice
//! changes only for a strictly lower cost, which keeps the chosen tiles free of cycles.

use egg::Id;
use smallvec::SmallVec;

use super::graph::{self, Bindings, Graph, Shapes};
use super::term::Term;
use crate::machine::algebra::Rewrite;
use crate::machine::nonterminal::{Nonterminal, REGISTER};
use crate::machine::patterns::Patterns;
use crate::machine::symbol::Symbol;
use crate::machine::tile::{Cost, TileId};
use crate::machine::variable::Kind;

#[derive(Clone, Debug)]
pub enum Cover {
    /// A temporary, or what a `const`, `name`, `global` or `frame` variable matched.
    Leaf(Symbol),
    /// A tile, and a cover for each of its variables.
    Tile(TileId, Vec<Cover>),
}

impl Cover {
    pub fn cost(&self, patterns: &Patterns) -> Cost {
        match self {
            Self::Leaf(_) => Cost(0),
            Self::Tile(tile, operands) => Cost(
                patterns.tiles[*tile].cost.0 + operands.iter().map(|operand| operand.cost(patterns).0).sum::<u64>(),
            ),
        }
    }

    /// The number in a leaf.
    pub fn number(&self) -> i64 {
        graph::number(if let Self::Leaf(leaf) = self { Some(*leaf) } else { None })
    }
}

/// A cost; then, to break ties, the copies that tied operands are likely to need; then the number of tiles.
type Price = (u64, u32, u32);

#[derive(Clone, Copy)]
struct Best {
    price: Price,
    /// A position among the matches, or `None` for a temporary.
    choice: Option<usize>,
}

/// A match, as the cell that it can fill, its own price and the cells of its operands.
struct Offer {
    cell: usize,
    price: Price,
    operands: SmallVec<[usize; 4]>,
}

/// No real cover comes near this. It stops rules that repeat an operand from making one of exponential size.
const MAX_TILES: u32 = 100_000;
/// Dearer than any tile.
const LAST_RESORT: u64 = 1 << 32;

pub struct Tiler<'m> {
    pub patterns: &'m Patterns,
    tiles: Shapes<TileId>,
    /// The tiles whose whole tree is one variable.
    chains: Vec<TileId>,
    rewrites: Shapes<&'m Rewrite>,
}

impl<'m> Tiler<'m> {
    pub fn new(patterns: &'m Patterns, rewrites: &'m [Rewrite]) -> Self {
        let tiles = || patterns.tiles.iter_enumerated();
        Self {
            patterns,
            tiles: Shapes::new(tiles().map(|(id, tile)| (id, &tile.tree, tile.variables.len()))),
            chains: tiles().filter(|(_, tile)| tile.tree.root().is_none()).map(|(id, _)| id).collect(),
            rewrites: Shapes::new(rewrites.iter().map(|rewrite| (rewrite, &rewrite.from, rewrite.variables.len()))),
        }
    }

    /// The cheapest way to derive `term` from `goal`. The result will overwrite temporary `overwritten`, if any.
    pub fn cover(&self, term: &Term, goal: Nonterminal, overwritten: Option<u32>) -> Option<Cover> {
        let (graph, root) = graph::saturate(term, &self.rewrites);
        let matches = self.matches(&graph);
        let width = self.patterns.nonterminals.names.len();
        let mut table = Table {
            graph: &graph,
            patterns: self.patterns,
            matches,
            width,
            best: vec![None; graph.nodes().len() * width],
        };
        for class in graph.classes().filter(|class| matches!(class.data, Some(Symbol::Temp(_)))) {
            let cell = table.cell(class.id, REGISTER);
            table.best[cell] = Some(Best { price: (0, 0, 0), choice: None });
        }
        let offers: Vec<_> = table.matches.iter().map(|found| table.offer(found, overwritten)).collect();
        while table.relax(&offers) {}
        table.read(root, goal)
    }

    fn matches(&self, graph: &Graph) -> Vec<(Id, TileId, Bindings)> {
        let mut matches = Vec::new();
        for class in graph::classes(graph) {
            let mut found = |id: TileId, bindings: &Bindings| {
                let tile = &self.patterns.tiles[id];
                if graph::leaves_fit(graph, &tile.variables, bindings)
                    && tile.holds(&|at| graph::number(graph[bindings[at]].data))
                {
                    matches.push((class, id, bindings.clone()));
                }
            };
            self.tiles.search(graph, class, &mut found);
            let itself = Bindings::from_slice(&[class]);
            self.chains.iter().for_each(|&chain| found(chain, &itself));
        }
        matches
    }
}

struct Table<'a> {
    graph: &'a Graph,
    patterns: &'a Patterns,
    matches: Vec<(Id, TileId, Bindings)>,
    width: usize,
    best: Vec<Option<Best>>,
}

impl Table<'_> {
    fn cell(&self, class: Id, nonterminal: Nonterminal) -> usize {
        usize::from(class) * self.width + nonterminal.index()
    }

    /// Tries every match once, and tells whether any price fell.
    fn relax(&mut self, offers: &[Offer]) -> bool {
        let mut fell = false;
        for (choice, offer) in offers.iter().enumerate() {
            let add = |price: Price, &operand: &usize| {
                self.best[operand]
                    .map(|Best { price: more, .. }| (price.0 + more.0, price.1 + more.1, price.2 + more.2))
            };
            if let Some(price) = offer.operands.iter().try_fold(offer.price, add).filter(|price| price.2 <= MAX_TILES)
                && self.best[offer.cell].is_none_or(|best| price < best.price)
            {
                self.best[offer.cell] = Some(Best { price, choice: Some(choice) });
                fell = true;
            }
        }
        fell
    }

    fn offer(&self, &(class, tile, ref bindings): &(Id, TileId, Bindings), overwritten: Option<u32>) -> Offer {
        let is_last_resort = self.patterns.is_last_resort(tile, &|at| graph::number(self.graph[bindings[at]].data));
        let tile = &self.patterns.tiles[tile];
        let mut operands = SmallVec::new();
        for (variable, &class) in tile.variables.iter().zip(bindings) {
            if let Kind::Derived(nonterminal) = variable.kind {
                operands.push(self.cell(class, nonterminal));
            }
        }
        let tied = tile.tied.and_then(|tied| self.graph[bindings[tied]].data);
        let copies = u32::from(matches!(tied, Some(Symbol::Temp(temp)) if Some(temp) != overwritten));
        let price = (if is_last_resort { LAST_RESORT } else { tile.cost.0 }, copies, 1);
        Offer { cell: self.cell(class, tile.result), price, operands }
    }

    fn read(&self, class: Id, nonterminal: Nonterminal) -> Option<Cover> {
        let leaf = |class: Id| self.graph[class].data.map(Cover::Leaf);
        let Some(choice) = self.best[self.cell(class, nonterminal)]?.choice else { return leaf(class) };
        let (_, tile, bindings) = &self.matches[choice];
        let operands =
            self.patterns.tiles[*tile].variables.iter().zip(bindings).map(|(variable, &class)| match variable.kind {
                Kind::Derived(nonterminal) => self.read(class, nonterminal),
                _ => leaf(class),
            });
        Some(Cover::Tile(*tile, operands.collect::<Option<_>>()?))
    }
}
