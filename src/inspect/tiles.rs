//! `dump tiles`: the tiles over each tree.

use index_vec::IndexVec;

use super::dot;
use super::subject::Compiled;
use crate::base::ids::Site;
use crate::ir::Exp;
use crate::machine::symbol::Symbol;
use crate::machine::tile::TileId;
use crate::machine::tree::Tree;
use crate::select::record::Tiling;
use crate::select::tiler::Cover;

index_vec::define_index_type! {
    pub struct NodeId = u32;
}

index_vec::define_index_type! {
    /// One use of a tile in a cover.
    pub struct PlacedId = u32;
}

/// Deeper tiles are indented no further, which keeps the text linear in the size of the tree.
const DEEPEST: usize = 30;

pub struct Node {
    pub label: String,
    pub parent: Option<NodeId>,
    /// `None` for a temporary, which is in a register already.
    pub tile: Option<PlacedId>,
}

pub struct Placed {
    pub tile: TileId,
    pub depth: usize,
    /// The variables that matched a leaf, as `name = leaf`.
    pub bindings: Vec<String>,
}

/// The tree that a cover spells out, which the algebra may have made different from the statement's own.
#[derive(Default)]
pub struct Covered {
    /// Both are in preorder.
    pub nodes: IndexVec<NodeId, Node>,
    pub tiles: IndexVec<PlacedId, Placed>,
}

struct Walk<'a> {
    compiled: &'a Compiled<'a>,
    tiling: &'a Tiling,
    covered: Covered,
}

impl Covered {
    pub fn new(compiled: &Compiled, tiling: &Tiling) -> Self {
        let mut walk = Walk { compiled, tiling, covered: Self::default() };
        walk.cover(&tiling.plan.cover, None, None);
        walk.covered
    }
}

impl Walk<'_> {
    fn label(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Const(value) => value.to_string(),
            Symbol::Temp(number) => self.compiled.names[self.tiling.temps[number as usize]].clone(),
            Symbol::Name(name) => self.compiled.print(|printer| printer.exp(Exp::Name(name))),
            Symbol::Global(offset) | Symbol::Frame(offset) => format!("{}{offset:+}", symbol.name()),
            operator => operator.name().into(),
        }
    }

    fn node(&mut self, symbol: Symbol, parent: Option<NodeId>, tile: Option<PlacedId>) -> NodeId {
        let tile = tile.filter(|_| !matches!(symbol, Symbol::Temp(_)));
        self.covered.nodes.push(Node { label: self.label(symbol), parent, tile })
    }

    fn cover(&mut self, cover: &Cover, parent: Option<NodeId>, outer: Option<PlacedId>) {
        let (id, operands) = match cover {
            Cover::Tile(id, operands) => (*id, operands),
            Cover::Leaf(symbol) => {
                self.node(*symbol, parent, outer);
                return;
            }
        };
        let tile = &self.compiled.subject.machine.patterns.tiles[id];
        let bindings = tile.variables.iter().zip(operands).filter_map(|(variable, operand)| match operand {
            Cover::Leaf(symbol) => Some(format!("{} = {}", variable.name, self.label(*symbol))),
            Cover::Tile(..) => None,
        });
        let (bindings, depth) = (bindings.collect(), outer.map_or(0, |outer| self.covered.tiles[outer].depth + 1));
        let placed = self.covered.tiles.push(Placed { tile: id, depth, bindings });
        self.tree(&tile.tree, operands, parent, placed);
    }

    fn tree(&mut self, tree: &Tree, operands: &[Cover], parent: Option<NodeId>, placed: PlacedId) {
        match tree {
            Tree::Node(symbol, children) => {
                let node = self.node(*symbol, parent, Some(placed));
                children.iter().for_each(|child| self.tree(child, operands, Some(node), placed));
            }
            Tree::Variable(position) => self.cover(&operands[*position], parent, Some(placed)),
            Tree::Computed(_) => unreachable!("only the result of a rewrite computes constants"),
        }
    }
}

/// The statement that a tree is part of.
pub fn statement(compiled: &Compiled, tiling: &Tiling) -> (String, Site) {
    let on_entry = || ("on entry, clear a reference in the frame".into(), compiled.lowered.procedure.site);
    tiling.statement.map_or_else(on_entry, |position| compiled.statement(tiling.block, position))
}

pub fn text(compiled: &Compiled) -> String {
    let (subject, mut text) = (compiled.subject, format!("function {}\n", compiled.name()));
    for tiling in &compiled.selected.tilings {
        let cost = tiling.plan.cover.cost(&subject.machine.patterns);
        text += &format!("{}: {}  [cost {cost}]\n", tiling.block, statement(compiled, tiling).0);
        for Placed { tile, depth, bindings } in Covered::new(compiled, tiling).tiles {
            let (place, indent) = (subject.pattern_place(tile), "  ".repeat(depth.min(DEEPEST)));
            let with = if bindings.is_empty() { String::new() } else { format!("  with {}", bindings.join(", ")) };
            text += &format!("    {place:<24} {indent}{}{with}\n", subject.pattern_text(tile));
        }
    }
    text
}

pub fn graph(compiled: &Compiled) -> Vec<String> {
    let (subject, mut lines) = (compiled.subject, vec!["ordering=out".to_owned()]);
    for (number, tiling) in compiled.selected.tilings.iter().enumerate() {
        let (covered, root) = (Covered::new(compiled, tiling), format!("{}_{number}", compiled.function));
        let name = |node: NodeId| format!("{root}_{}", node.index());
        lines.push(format!("{root} [shape=plain, label={}]", dot::quote(&statement(compiled, tiling).0)));
        for (id, node) in covered.nodes.iter_enumerated() {
            lines.push(format!("{} [shape=plaintext, label={}]", name(id), dot::quote(&node.label)));
            lines.push(format!("{} -> {}", node.parent.map_or_else(|| root.clone(), name), name(id)));
            // Graphviz joins the subgraphs that have one name.
            if let Some(placed) = node.tile {
                let tile = covered.tiles[placed].tile;
                let label =
                    format!("{}, cost {}", subject.pattern_place(tile), subject.machine.patterns.tiles[tile].cost);
                let (placed, label, node) = (placed.index(), dot::quote(&label), name(id));
                let style = format!("style=filled; fillcolor={}", dot::colour(placed));
                lines.push(format!("subgraph cluster_{root}_{placed} {{ label={label}; {style}; {node} }}"));
            }
        }
    }
    lines
}
