//! Liveness of one value at a time, by walking back from its reads. It serves IR and machine code alike.

use index_vec::{Idx, IndexVec, index_vec};
use smallvec::SmallVec;

pub type Predecessors<B> = IndexVec<B, SmallVec<[B; 4]>>;

/// A time within a block.
pub type Moment = u32;
pub const START: Moment = 0;
pub const END: Moment = Moment::MAX;

/// The moments of a statement or an instruction.
#[derive(Clone, Copy)]
pub enum Phase {
    Read,
    Collect,
    /// An allocation reads its fields after it has collected.
    LateRead,
    Write,
}

/// What comes before the first statement is at position 0.
pub fn moment(position: usize, phase: Phase) -> Moment {
    4 * position as Moment + 1 + phase as Moment
}

pub fn position(moment: Moment) -> usize {
    (moment as usize - 1) / 4
}

#[derive(Clone, Copy)]
pub struct Mention<B> {
    pub block: B,
    pub at: Moment,
    pub writes: bool,
}

/// The items of a list, sorted by moment, that lie strictly between two moments.
pub fn between<T>(items: &[(Moment, T)], from: Moment, to: Moment) -> impl Iterator<Item = &(Moment, T)> {
    items[items.partition_point(|item| item.0 <= from)..].iter().take_while(move |item| item.0 < to)
}

pub struct Walker<'a, B: Idx> {
    predecessors: &'a Predecessors<B>,
    /// The latest walks that found each block to mention the value, and to have it live at its end.
    mentions: IndexVec<B, u32>,
    live_out: IndexVec<B, u32>,
    walk: u32,
}

impl<'a, B: Idx> Walker<'a, B> {
    pub fn new(predecessors: &'a Predecessors<B>) -> Self {
        let never = index_vec![0; predecessors.len()];
        Self { predecessors, mentions: never.clone(), live_out: never, walk: 0 }
    }

    /// Visits the stretches in which a value is live. Each block's mentions are together and in order.
    pub fn stretches(&mut self, mentions: &[Mention<B>], mut visit: impl FnMut(B, Moment, Moment)) {
        self.walk += 1;
        let by_block = || mentions.chunk_by(|a, b| a.block == b.block);
        by_block().for_each(|inside| self.mentions[inside[0].block] = self.walk);
        let mut pending: Vec<_> = by_block().filter(|inside| !inside[0].writes).map(|inside| inside[0].block).collect();
        while let Some(block) = pending.pop() {
            for &from in &self.predecessors[block] {
                if std::mem::replace(&mut self.live_out[from], self.walk) != self.walk
                    && self.mentions[from] != self.walk
                {
                    visit(from, START, END);
                    pending.push(from);
                }
            }
        }
        for inside in by_block() {
            let block = inside[0].block;
            let mut needed_until = (self.live_out[block] == self.walk).then_some(END);
            for mention in inside.iter().rev() {
                if !mention.writes {
                    needed_until.get_or_insert(mention.at);
                } else if let Some(to) = needed_until.take() {
                    visit(block, mention.at, to);
                }
            }
            needed_until.into_iter().for_each(|to| visit(block, START, to));
        }
    }
}
