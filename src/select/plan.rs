//! From a cover to instructions. A plan names no temporary, so it serves every statement of the same shape.

use std::fmt::Write;
use std::sync::Arc;

use smallvec::SmallVec;

use super::tiler::Cover;
use crate::code::{Form, Piece};
use crate::machine::nonterminal::Role;
use crate::machine::patterns::Patterns;
use crate::machine::registers::{Register, View};
use crate::machine::symbol::Symbol;
use crate::machine::template::Part;
use crate::machine::tile::{Tile, TileId};
use crate::machine::variable::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// One of the statement's temporaries.
    Temp(u32),
    /// A value that lives within the statement.
    Local(u32),
    Register(Register),
}

#[derive(Debug)]
pub struct Step {
    /// `None` for a copy.
    pub form: Option<Arc<Form>>,
    pub defs: SmallVec<[Operand; 2]>,
    pub uses: SmallVec<[Operand; 4]>,
}

#[derive(Debug)]
pub struct Plan {
    pub steps: Vec<Step>,
    pub locals: u32,
    pub cover: Cover,
}

impl Plan {
    /// The steps for `cover`, leaving its value, if it has one, in temporary `result`.
    pub fn new(patterns: &Patterns, cover: Cover, result: Option<u32>) -> Self {
        let mut planner = Planner { patterns, steps: Vec::new(), locals: 0 };
        let result = result.map(Operand::Temp);
        let value = planner.instruction(&cover, result);
        if let Some(result) = result {
            planner.copy(result, value);
        }
        Self { steps: planner.steps, locals: planner.locals, cover }
    }
}

struct Planner<'a> {
    patterns: &'a Patterns,
    steps: Vec<Step>,
    locals: u32,
}

/// An instruction being put together from a tile and the operand tiles inside it.
#[derive(Default)]
struct Draft {
    form: Form,
    defs: SmallVec<[Operand; 2]>,
    uses: SmallVec<[Operand; 4]>,
    /// Uses that must first be copied to a certain register.
    fixed: Vec<(usize, Register)>,
}

impl Planner<'_> {
    fn local(&mut self) -> Operand {
        self.locals += 1;
        Operand::Local(self.locals - 1)
    }

    fn copy(&mut self, to: Operand, from: Operand) {
        if to != from {
            self.steps.push(Step { form: None, defs: [to].into_iter().collect(), uses: [from].into_iter().collect() });
        }
    }

    /// Plans a register or statement tile, and gives where its value is. It goes to `wanted` when that is safe.
    fn instruction(&mut self, cover: &Cover, wanted: Option<Operand>) -> Operand {
        let (id, operands) = match cover {
            Cover::Leaf(Symbol::Temp(temp)) => return Operand::Temp(*temp),
            Cover::Leaf(_) => unreachable!("only a temporary is in a register without a tile"),
            Cover::Tile(id, operands) => (*id, operands),
        };
        let tile = &self.patterns.tiles[id];
        let mut draft = Draft::default();
        draft.form.has_result = self.patterns.nonterminals.roles[tile.result] == Role::Register;
        draft.defs.extend(draft.form.has_result.then_some(Operand::Local(0)));
        let texts = self.add_tile(&mut draft, id, operands);
        let tied = tile.tied.map(|tied| use_position(&texts[tied]));
        if let Some(tied) = tied.filter(|_| draft.form.pieces.is_empty()) {
            return draft.uses[tied];
        }
        draft.form.early_result = writes_early(&draft.form.pieces);
        for (position, register) in draft.fixed {
            self.copy(Operand::Register(register), draft.uses[position]);
            draft.uses[position] = Operand::Register(register);
        }
        let mut result = Operand::Local(0);
        if draft.form.has_result {
            let read_later =
                |&wanted: &Operand| draft.uses.iter().enumerate().any(|(at, &used)| used == wanted && Some(at) != tied);
            let wanted = wanted.filter(|wanted| !((tied.is_some() || draft.form.early_result) && read_later(wanted)));
            result = tile.fixed_out.map(Operand::Register).or(wanted).unwrap_or_else(|| self.local());
            draft.defs[0] = result;
        }
        if let Some(tied) = tied {
            self.copy(result, draft.uses[tied]);
            draft.uses[tied] = result;
        }
        self.steps.push(Step { form: Some(Arc::new(draft.form)), defs: draft.defs, uses: draft.uses });
        if tile.fixed_out.is_none() {
            return result;
        }
        let free = wanted.unwrap_or_else(|| self.local());
        self.copy(free, result);
        free
    }

    /// Adds a tile's lines to the draft, after those of its operands. Gives the text of each variable, and last
    /// the tile's own text as an operand.
    fn add_tile(&mut self, draft: &mut Draft, id: TileId, operands: &[Cover]) -> Vec<Vec<Piece>> {
        let tile = &self.patterns.tiles[id];
        draft.form.tiles.push(id);
        draft.form.loads |= tile.tree.contains(&|symbol| matches!(symbol, Symbol::Load(_)));
        draft.form.stores |= tile.tree.contains(&|symbol| matches!(symbol, Symbol::Store(_)));
        draft.form.latency = draft.form.latency.max(tile.latency);
        let mut texts = Vec::with_capacity(operands.len() + 1);
        for (variable, operand) in tile.variables.iter().zip(operands) {
            texts.push(match (variable.kind, operand) {
                (Kind::Derived(kind), _) if self.patterns.nonterminals.roles[kind] == Role::Register => {
                    let value = self.instruction(operand, None);
                    draft.uses.push(value);
                    vec![Piece::Use(draft.uses.len() - 1, View::default())]
                }
                (_, Cover::Tile(inner, operands)) => self.add_tile(draft, *inner, operands).pop().unwrap_or_default(),
                (_, Cover::Leaf(Symbol::Name(name))) => vec![Piece::Name(*name)],
                (_, Cover::Leaf(leaf)) => {
                    draft.form.addresses_frame |= matches!(leaf, Symbol::Frame(_));
                    Vec::new()
                }
            });
        }
        draft.fixed.extend(tile.fixed.iter().map(|&(variable, register)| (use_position(&texts[variable]), register)));
        draft.defs.extend(tile.clobbers.iter().map(|&register| Operand::Register(register)));
        let first_scratch = draft.defs.len();
        for _ in 0..scratch_count(tile) {
            let scratch = self.local();
            draft.defs.push(scratch);
        }
        let filler = Filler { operands, texts: &texts, first_scratch };
        if !draft.form.pieces.is_empty() && !tile.code.is_empty() {
            draft.form.pieces.push(Piece::Break);
        }
        filler.fill(&tile.code, &mut draft.form.pieces);
        let mut text = Vec::new();
        filler.fill(&tile.text, &mut text);
        texts.push(text);
        texts
    }
}

fn use_position(text: &[Piece]) -> usize {
    if let [Piece::Use(position, _)] = text {
        *position
    } else {
        unreachable!("`tied` and `fixed` name register variables")
    }
}

fn scratch_count(tile: &Tile) -> usize {
    let numbers =
        tile.code.iter().chain(&tile.text).map(|part| if let Part::Scratch(number, _) = part { number + 1 } else { 0 });
    numbers.max().unwrap_or(0)
}

/// Whether a line mentions the result before a later line mentions an operand.
fn writes_early(pieces: &[Piece]) -> bool {
    let from_result = pieces.iter().skip_while(|piece| !matches!(piece, Piece::Def(0, _)));
    from_result.skip_while(|piece| **piece != Piece::Break).any(|piece| matches!(piece, Piece::Use(..)))
}

struct Filler<'a> {
    operands: &'a [Cover],
    texts: &'a [Vec<Piece>],
    first_scratch: usize,
}

impl Filler<'_> {
    fn fill(&self, parts: &[Part], pieces: &mut Vec<Piece>) {
        fn text(pieces: &mut Vec<Piece>, more: impl std::fmt::Display) {
            match pieces.last_mut() {
                Some(Piece::Text(text)) => drop(write!(text, "{more}")),
                _ => pieces.push(Piece::Text(more.to_string())),
            }
        }
        for part in parts {
            match *part {
                Part::Text(ref plain) => text(pieces, plain),
                Part::Number(ref formula) => text(pieces, formula.value(&|position| self.operands[position].number())),
                Part::Break => pieces.push(Piece::Break),
                Part::Target => pieces.push(Piece::Target),
                Part::Here => pieces.push(Piece::Here),
                Part::Out(view) => pieces.push(Piece::Def(0, view)),
                Part::Scratch(number, view) => pieces.push(Piece::Def(self.first_scratch + number, view)),
                // A view reaches into an operand that is one register, but not into an address.
                Part::Variable(position, view) => match self.texts[position][..] {
                    [Piece::Use(used, inner)] if inner == View::default() => pieces.push(Piece::Use(used, view)),
                    ref operand => pieces.extend_from_slice(operand),
                },
            }
        }
    }
}
