//! Random trees that a given pattern covers, of the forms that the compiler makes.

use egg::Id;

use super::meaning::{Sizes, Sort};
use super::numbers::{Condition, Random};
use crate::ir::Name;
use crate::machine::formula::Formula;
use crate::machine::nonterminal::{Nonterminal, REGISTER, STATEMENT};
use crate::machine::patterns::Patterns;
use crate::machine::symbol::Symbol;
use crate::machine::tile::TileId;
use crate::machine::variable::Kind;
use crate::select::term::Term;
use crate::select::tiler::Cover;

const ATTEMPTS: usize = 60;
/// How many tiles may lie above the one sought, and below it.
const MAX_DEPTH: usize = 5;
/// Tiles tried in one attempt. It ends the search in a grammar whose nonterminals derive nothing.
const FUEL: usize = 200;

/// A whole statement or value.
pub struct Sample {
    pub term: Term,
    pub cover: Cover,
    pub sort: Sort,
    /// The sort of each temporary.
    pub temps: Vec<Sort>,
}

impl Sample {
    pub fn root(&self) -> Symbol {
        self.term.nodes[usize::from(self.term.root())].symbol
    }

    pub fn is_indirect(&self) -> bool {
        matches!(self.root(), Symbol::Duty(duty) if duty.is_indirect())
    }

    pub fn goal(&self) -> Nonterminal {
        if self.sort == Sort::Statement { STATEMENT } else { REGISTER }
    }
}

/// The tiles of a cover, outermost first.
pub fn tiles(cover: &Cover) -> Vec<TileId> {
    match cover {
        Cover::Leaf(_) => Vec::new(),
        Cover::Tile(id, operands) => [*id].into_iter().chain(operands.iter().flat_map(tiles)).collect(),
    }
}

/// A tile, and its variable that leads on to the tile sought.
type Link = (TileId, usize);

pub struct Sampler<'a> {
    pub patterns: &'a Patterns,
    pub sizes: Sizes,
    pub random: Random,
}

struct Draft {
    term: Term,
    temps: Vec<Sort>,
    subject: TileId,
    turn: usize,
    fuel: usize,
}

impl Sampler<'_> {
    /// A tree whose cover has `subject` in it. The first turns put its constants at the edges of its guard.
    pub fn sample(&mut self, subject: TileId, turn: usize) -> Option<Sample> {
        (0..ATTEMPTS).find_map(|_| {
            let path = self.hosts(subject)?;
            let top = path.first().map_or(subject, |&(host, _)| host);
            let value = if self.random.one_in(2) { Sort::Int } else { Sort::Word };
            let sort = if self.patterns.tiles[top].result == STATEMENT { Sort::Statement } else { value };
            let mut draft = Draft { term: Term::default(), temps: Vec::new(), subject, turn, fuel: FUEL };
            let (_, cover) = self.tile(&mut draft, top, sort, &path, 0)?;
            Some(Sample { term: draft.term, cover, sort, temps: draft.temps })
        })
    }

    /// The tiles from a statement or register down to `subject`.
    fn hosts(&mut self, subject: TileId) -> Option<Vec<Link>> {
        let (mut path, mut wanted) = (Vec::new(), self.patterns.tiles[subject].result);
        while wanted != STATEMENT && wanted != REGISTER {
            let links = self.patterns.tiles.iter_enumerated().flat_map(|(id, tile)| {
                (0..tile.variables.len())
                    .filter(move |&at| tile.variables[at].kind == Kind::Derived(wanted))
                    .map(move |at| (id, at))
            });
            let link = self.random.pick(&links.collect::<Vec<_>>()).filter(|_| path.len() < MAX_DEPTH)?;
            wanted = self.patterns.tiles[link.0].result;
            path.insert(0, link);
        }
        Some(path)
    }

    /// Constants that the compiler could give a tile whose variables have these sorts.
    pub fn constants(&mut self, id: TileId, sorts: &[Sort], turn: usize) -> Option<Vec<i64>> {
        let (patterns, tile) = (self.patterns, &self.patterns.tiles[id]);
        let holds = |values: &[i64]| match tile.tree.root() {
            Some(Symbol::Duty(duty)) => patterns.duty(duty, &|at| values[at]) == Some(id),
            _ => tile.holds(&|at| values[at]),
        };
        let hints = tile.guard.as_ref().map(Formula::numbers).unwrap_or_default();
        let domains = self.sizes.domains(&tile.variables, sorts);
        self.random.constants(&Condition { domains: &domains, hints: &hints, holds: &holds }, turn)
    }

    fn tile(&mut self, draft: &mut Draft, id: TileId, sort: Sort, path: &[Link], depth: usize) -> Option<(Id, Cover)> {
        draft.fuel = draft.fuel.checked_sub(1)?;
        let tile = &self.patterns.tiles[id];
        let mut sorts = vec![Sort::Int; tile.variables.len()];
        if !self.sizes.infer(&tile.tree, sort, &mut sorts)
            || !tile.variables.iter().zip(&sorts).all(|(variable, &sort)| self.sizes.admits(variable.kind, sort))
        {
            return None;
        }
        let turn = if id == draft.subject { draft.turn } else { self.random.below(32) };
        let numbers = self.constants(id, &sorts, turn)?;
        let (mut operands, mut covers) = (Vec::new(), Vec::new());
        for (at, variable) in tile.variables.iter().enumerate() {
            let (operand, cover) = match (variable.kind, path) {
                (_, [(_, onward), rest @ ..]) if *onward == at => {
                    self.tile(draft, rest.first().map_or(draft.subject, |&(host, _)| host), sorts[at], rest, 0)?
                }
                (Kind::Derived(nonterminal), _) => self.derive(draft, nonterminal, sorts[at], depth + 1)?,
                (Kind::Global, _) => draft.leaf(Symbol::Global(numbers[at] as i32)),
                (Kind::Frame, _) => draft.leaf(Symbol::Frame(numbers[at] as i32)),
                (Kind::Name, _) => draft.leaf(Symbol::Name(Name::Globals)),
                (Kind::Const | Kind::Any, _) => draft.leaf(Symbol::Const(numbers[at] as i32)),
            };
            operands.push(operand);
            covers.push(cover);
        }
        Some((draft.term.add_tree(&tile.tree, &mut |_, at| operands[at]), Cover::Tile(id, covers)))
    }

    fn derive(&mut self, draft: &mut Draft, nonterminal: Nonterminal, sort: Sort, depth: usize) -> Option<(Id, Cover)> {
        if nonterminal == REGISTER && !matches!(sort, Sort::Test | Sort::Constant(_)) {
            let again = draft.temps.iter().position(|&known| known == sort).filter(|_| self.random.one_in(12));
            let number = again.unwrap_or(draft.temps.len());
            draft.temps.extend(again.is_none().then_some(sort));
            return Some(draft.leaf(Symbol::Temp(number as u32)));
        }
        let tiles = self.patterns.tiles.iter_enumerated();
        let tiles =
            tiles.filter(|(_, tile)| tile.result == nonterminal && !matches!(tile.tree.root(), Some(Symbol::Duty(_))));
        let mut choices: Vec<_> = tiles.map(|(id, _)| id).collect();
        while !choices.is_empty() && depth <= MAX_DEPTH {
            let id = choices.swap_remove(self.random.below(choices.len()));
            let (nodes, temps) = (draft.term.nodes.len(), draft.temps.len());
            if let Some(found) = self.tile(draft, id, sort, &[], depth) {
                return Some(found);
            }
            draft.term.nodes.truncate(nodes);
            draft.temps.truncate(temps);
        }
        None
    }
}

impl Draft {
    fn leaf(&mut self, symbol: Symbol) -> (Id, Cover) {
        (self.term.add(symbol, &[]), Cover::Leaf(symbol))
    }
}
