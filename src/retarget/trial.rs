//! One test of a pattern: a tree, its operands and the memory that it touches, and what it should then do.
//!
//! Addresses are not known until the test runs, so a pointer is a distance from an anchor. A choice of operands is
//! kept only if it touches the same cells under two different placements of the anchors.

use egg::{Id, Language};

use super::meaning::{self, Sizes, Sort};
use super::numbers::Random;
use super::sample::Sample;
use crate::machine::symbol::{Duty, Symbol};
use crate::machine::target::Endian;
use crate::machine::tile::TileId;

const ATTEMPTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Globals,
    Frame,
}

/// The address of each anchor.
#[derive(Clone, Copy, Default)]
pub struct Anchors {
    pub globals: i64,
    pub frame: i64,
}

const PLACEMENTS: [Anchors; 2] =
    [Anchors { globals: 0x1000_0000, frame: 0x5000_0000 }, Anchors { globals: 0x6234_5600, frame: 0x2765_4300 }];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    pub anchor: Option<Anchor>,
    pub offset: i64,
}

impl Value {
    pub fn plain(offset: i64) -> Self {
        Self { anchor: None, offset }
    }

    pub fn at(self, anchors: Anchors) -> i64 {
        let base =
            self.anchor.map_or(0, |anchor| if anchor == Anchor::Globals { anchors.globals } else { anchors.frame });
        base.wrapping_add(self.offset)
    }
}

/// The lower `bytes` bytes, sign-extended.
pub fn cut(value: i64, bytes: i32) -> i64 {
    value << (64 - 8 * bytes) >> (64 - 8 * bytes)
}

/// A word of memory, and what it holds at first.
#[derive(Clone, Copy)]
pub struct Cell {
    pub address: Value,
    pub word: i64,
}

pub struct Trial {
    pub subject: TileId,
    pub sample: Sample,
    /// The value of each temporary.
    pub inputs: Vec<Value>,
    pub cells: Vec<Cell>,
    /// The input whose register takes the result.
    pub overwritten: Option<u32>,
    pub sizes: Sizes,
    endian: Endian,
}

pub struct Outcome {
    /// The tree's value; 1 for control that goes where it should and 0 for control that does not; a trap's operands.
    pub results: Vec<i64>,
    pub cells: Vec<i64>,
}

impl Trial {
    pub fn new(subject: TileId, sample: Sample, sizes: Sizes, endian: Endian, random: &mut Random) -> Option<Self> {
        let overwrites = sample.sort != Sort::Statement && !sample.temps.is_empty() && random.one_in(2);
        let overwritten = overwrites.then(|| random.below(sample.temps.len()) as u32);
        let mut trial = Self { subject, sample, inputs: Vec::new(), cells: Vec::new(), overwritten, sizes, endian };
        (0..ATTEMPTS).any(|_| trial.choose_operands(random).is_some()).then_some(trial)
    }

    fn choose_operands(&mut self, random: &mut Random) -> Option<()> {
        let nodes = self.sample.term.nodes.clone();
        let constant = |symbol| if let Symbol::Const(value) = symbol { Some(i64::from(value)) } else { None };
        let mut known: Vec<_> = nodes.iter().filter_map(|node| constant(node.symbol)).collect();
        (self.inputs, self.cells) = Default::default();
        if self.sample.is_indirect() {
            // Its operand is an address in the test's own code, which the harness supplies.
            return Some(());
        }
        for &sort in &self.sample.temps {
            known.push(random.operand(self.sizes.bytes(sort), &known));
            self.inputs.extend(known.last().copied().map(Value::plain));
        }
        for node in &nodes {
            let (address, bytes) = match (node.symbol, node.children()) {
                (Symbol::Load(bytes) | Symbol::Store(bytes), &[address, ..]) => {
                    (self.aim(address, bytes.into(), random)?, bytes.into())
                }
                (Symbol::Duty(Duty::Spill | Duty::Reload), &[.., offset]) => {
                    let offset = constant(nodes[usize::from(offset)].symbol)?;
                    (Value { anchor: Some(Anchor::Frame), offset }, self.sizes.word)
                }
                _ => continue,
            };
            let within = address.offset % i64::from(self.sizes.word);
            let start = Value { offset: address.offset - within, ..address };
            if self.cells.iter().all(|cell| cell.address != start) {
                let word =
                    self.insert(random.operand(self.sizes.word, &[]), within, bytes, random.operand(bytes, &known));
                self.cells.push(Cell { address: start, word });
            }
        }
        PLACEMENTS.into_iter().try_for_each(|anchors| self.outcome(anchors).map(drop))
    }

    /// The place that an address names, if it is the same under both placements and an access there is allowed.
    fn place(&self, address: Id, bytes: i32) -> Option<Value> {
        let [first, second] = PLACEMENTS.map(|anchors| self.value(address, anchors));
        [(Anchor::Globals, self.sizes.globals), (Anchor::Frame, self.sizes.frame)].into_iter().find_map(
            |(anchor, size)| {
                let start = Value { anchor: Some(anchor), offset: 0 };
                let place = Value { offset: first?.wrapping_sub(start.at(PLACEMENTS[0])), ..start };
                let allowed = (0..size).contains(&place.offset) && place.offset % i64::from(bytes) == 0;
                (allowed && Some(place.at(PLACEMENTS[1])) == second).then_some(place)
            },
        )
    }

    /// Sets one input so that an address is that of a cell, if it is not yet.
    fn aim(&mut self, address: Id, bytes: i32, random: &mut Random) -> Option<Value> {
        if let Some(place) = self.place(address, bytes) {
            return Some(place);
        }
        let goal = random.below(256) as i64 * i64::from(bytes);
        for input in 0..self.inputs.len() {
            let old = self.inputs[input];
            if self.sizes.bytes(self.sample.temps[input]) != self.sizes.word {
                continue;
            }
            // The input is either the pointer, or an index from a leaf that is one.
            for (anchor, aimed) in
                [(Some(Anchor::Globals), Anchor::Globals), (None, Anchor::Globals), (None, Anchor::Frame)]
            {
                self.inputs[input] = Value { anchor, offset: 0 };
                let Some(now) = self.value(address, PLACEMENTS[0]) else { break };
                let wanted = Value { anchor: Some(aimed), offset: goal }.at(PLACEMENTS[0]);
                self.inputs[input].offset = cut(wanted.wrapping_sub(now), self.sizes.word);
                if let Some(place) = self.place(address, bytes) {
                    return Some(place);
                }
            }
            self.inputs[input] = old;
        }
        None
    }

    /// How far up its word a part of it lies, in bits.
    fn shift(&self, within: i64, bytes: i32) -> i64 {
        8 * if self.endian == Endian::Little { within } else { i64::from(self.sizes.word - bytes) - within }
    }

    fn insert(&self, word: i64, within: i64, bytes: i32, value: i64) -> i64 {
        let (shift, mask) = (self.shift(within, bytes), (u64::MAX >> (64 - 8 * bytes)) as i64);
        cut(word & !(mask << shift) | (value & mask) << shift, self.sizes.word)
    }

    /// The cell that holds an address, and the address's offset within it.
    fn find(&self, address: i64, bytes: i32, anchors: Anchors) -> Option<(usize, i64)> {
        let offsets =
            self.cells.iter().map(|cell| cut(address.wrapping_sub(cell.address.at(anchors)), self.sizes.word));
        offsets
            .enumerate()
            .find(|&(_, within)| (0..self.sizes.word.into()).contains(&within) && within % i64::from(bytes) == 0)
    }

    fn load(&self, address: i64, bytes: i32, anchors: Anchors) -> Option<i64> {
        let (cell, within) = self.find(address, bytes, anchors)?;
        let value = self.cells[cell].word >> self.shift(within, bytes);
        Some(if bytes == 1 { value & 0xff } else { cut(value, bytes) })
    }

    fn operands(&self, id: Id, anchors: Anchors) -> Option<Vec<i64>> {
        self.sample.term.nodes[usize::from(id)].children().iter().map(|&child| self.value(child, anchors)).collect()
    }

    fn value(&self, id: Id, anchors: Anchors) -> Option<i64> {
        let value = match (self.sample.term.nodes[usize::from(id)].symbol, &self.operands(id, anchors)?[..]) {
            (Symbol::Temp(number), _) => self.inputs[number as usize].at(anchors),
            (Symbol::Name(_), _) => anchors.globals,
            (Symbol::Global(offset), _) => anchors.globals.wrapping_add(offset.into()),
            (Symbol::Frame(offset), _) => anchors.frame.wrapping_add(offset.into()),
            (Symbol::Load(bytes), &[address]) => self.load(address, bytes.into(), anchors)?,
            (Symbol::Duty(Duty::Reload), &[offset]) => {
                self.load(anchors.frame.wrapping_add(offset), self.sizes.word, anchors)?
            }
            (Symbol::Duty(Duty::Copy) | Symbol::Branch, &[value]) => value,
            (symbol, operands) => meaning::apply(symbol, operands)?,
        };
        Some(cut(value, self.sizes.word))
    }

    /// What the IR's semantics say. `None` if the operands make it undefined.
    pub fn outcome(&self, anchors: Anchors) -> Option<Outcome> {
        if self.sample.is_indirect() {
            return Some(Outcome { results: vec![1], cells: Vec::new() });
        }
        let root = self.sample.term.root();
        let mut cells: Vec<_> = self.cells.iter().map(|cell| cell.word).collect();
        let mut store = |address, bytes, value| {
            let (cell, within) = self.find(address, bytes, anchors)?;
            cells[cell] = self.insert(cells[cell], within, bytes, value);
            Some(Vec::new())
        };
        let results = match (self.sample.root(), &self.operands(root, anchors)?[..]) {
            (Symbol::Store(bytes), &[address, value]) => store(address, bytes.into(), value)?,
            (Symbol::Duty(Duty::Spill), &[value, offset]) => {
                store(anchors.frame.wrapping_add(offset), self.sizes.word, value)?
            }
            (Symbol::Duty(Duty::Adjust), &[bytes]) => vec![anchors.frame.wrapping_add(bytes)],
            (Symbol::Duty(Duty::Trap), &[_, line, code]) => vec![line, code],
            // Once above the limit and once below it.
            (Symbol::Duty(Duty::CheckStack), _) => vec![0, 1],
            (Symbol::Duty(Duty::Jump | Duty::Call | Duty::TailCall | Duty::Return), _) => vec![1],
            _ => vec![self.value(root, anchors)?],
        };
        Some(Outcome { results, cells })
    }
}
