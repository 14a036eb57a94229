//! Building the searches and tables that the `switches` group asks for in place of chains of tests.

use std::cmp::Reverse;

use super::chains::{self, Chain, Run};
use super::settings::Settings;
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Site};
use crate::ir::{
    Action, BYTES, BasicBlock, Cell, Exit, Exp, JumpTable, LENGTH, Op, Place, Procedure, Tables, Test, Tree, Ty, layout,
};
use crate::rules::{Rules, switches::Facts};

/// No table is longer, whatever a user's rules say.
const MAX_ENTRIES: u32 = 1 << 24;

/// The blocks must be tidy, and are left so.
pub fn lower(procedure: &mut Procedure, tables: &Tables, settings: Settings, rules: Rules) -> Result<()> {
    let chains = chains::find(procedure, tables, settings.optimise, rules)?;
    if chains.is_empty() {
        return Ok(());
    }
    let runs = |chain: &'_ Chain| {
        let head = chain.links[0].block;
        chain.runs.iter().zip(0..).map(|(run, number)| (head, number, run.low, run.high)).collect::<Vec<_>>()
    };
    let derived = rules.derive(Facts {
        label_run: chains.iter().flat_map(runs).collect(),
        table_cost: Vec::from_iter(settings.table_cost.map(|cost| (cost,))),
        tiny_thresholds: tables.thresholds.fact(),
    })?;
    let longest_row = derived.longest_row.first().map_or(1, |&(length,)| length.max(1) as usize);
    for chain in &chains {
        let head = chain.links[0].block;
        if derived.searched.binary_search(&(head,)).is_err() {
            continue;
        }
        let ranges = &derived.jump_table[derived.jump_table.partition_point(|table| table.0 < head)..];
        let ranges = ranges.iter().take_while(|table| table.0 == head && settings.table_cost.is_some());
        let pieces = pieces(&chain.runs, ranges.map(|&(_, low, high)| (low, high)).collect());
        let (default, site) = (take_apart(procedure, chain), procedure.blocks[head].exit_site);
        let mut builder = Builder { procedure, subject: Exp::Temp(chain.subject), default, site, longest_row };
        if builder.procedure.temps[chain.subject].ty == Ty::Int {
            builder.search(head, &pieces, (i32::MIN, i32::MAX));
        } else {
            let start = builder.take_only_byte(head);
            builder.search(start, &pieces, (0, u8::MAX.into()));
        }
    }
    if !derived.searched.is_empty() {
        procedure.tidy();
    }
    Ok(())
}

/// The values from `low` to `high`, which one test tells from all others. With several runs it is a table.
#[derive(Clone, Copy)]
struct Piece<'a> {
    low: i32,
    high: i32,
    runs: &'a [Run],
}

/// Each run is in one piece, and no two pieces overlap.
fn pieces(mut runs: &[Run], mut tables: Vec<(i32, i32)>) -> Vec<Piece<'_>> {
    tables.sort_unstable_by_key(|&table| Reverse(table));
    let mut pieces: Vec<Piece> = Vec::new();
    while let Some(first) = runs.first() {
        while tables.pop_if(|&mut (_, high)| high < first.high).is_some() {}
        let table = tables.pop_if(|&mut (low, _)| low <= first.low);
        let table = table.filter(|&(low, high)| high.abs_diff(low) < MAX_ENTRIES);
        let (low, count) =
            table.map_or((first.low, 1), |(low, high)| (low, runs.partition_point(|run| run.high <= high)));
        let low = if count == 1 { first.low } else { pieces.last().map_or(low, |last| low.max(last.high + 1)) };
        pieces.push(Piece { low, high: runs[count - 1].high, runs: &runs[..count] });
        runs = &runs[count..];
    }
    pieces
}

/// Makes each link after the head lead only to its label's target, and gives the way for values that have no label.
fn take_apart(procedure: &mut Procedure, chain: &Chain) -> Block {
    chain.links[1..].iter().for_each(|link| procedure.blocks[link.block].exit = Exit::Jump(link.equal));
    let last = chain.links[chain.links.len() - 1];
    if !chain.ends_in_shared_code {
        return last.other;
    }
    let mut copy = BasicBlock { exit: Exit::Jump(last.other), ..procedure.blocks[last.block].clone() };
    copy.body.iter_mut().for_each(|stm| stm.action.each_operand(&mut |operand| copy_tree(procedure, operand)));
    procedure.blocks.push(copy)
}

fn copy_tree(procedure: &mut Procedure, exp: &mut Exp) {
    if let Exp::Tree(id) = *exp {
        let mut tree = procedure.trees[id];
        tree.each_operand(&mut |operand| copy_tree(procedure, operand));
        *exp = procedure.tree(tree);
    }
}

/// The least and the greatest that the subject can be.
type Bounds = (i32, i32);

struct Builder<'a> {
    procedure: &'a mut Procedure,
    subject: Exp,
    default: Block,
    site: Site,
    longest_row: usize,
}

impl Builder<'_> {
    fn new_block(&mut self) -> Block {
        self.procedure.blocks.push(BasicBlock::new(Exit::Jump(self.default), self.site))
    }

    /// Sends a string of any other length than 1 to the default. From the block that this gives, its byte is the subject.
    fn take_only_byte(&mut self, block: Block) -> Block {
        let length = Place::new(LENGTH, Cell::Value(Ty::Int), self.subject, layout::LENGTH_OFFSET);
        let first = Place::new(BYTES, Cell::Byte, self.subject, layout::ELEMENTS_OFFSET);
        let [length, first] = [length, first].map(|place| self.procedure.tree(Tree::Load(place)));
        let (next, byte) = (self.new_block(), self.procedure.temp(Ty::Int));
        self.procedure.blocks[block].exit =
            Exit::Branch(Test::new(Op::Eq, length, Exp::Const(1)), [next, self.default]);
        self.procedure.blocks[next].push(Action::Move(byte, first));
        self.subject = Exp::Temp(byte);
        next
    }

    /// Ends `block` with a search among `pieces`. Each step halves the runs, so a large table is found early.
    fn search(&mut self, block: Block, pieces: &[Piece], bounds: Bounds) {
        if pieces.len() <= self.longest_row {
            return self.row(block, pieces, bounds);
        }
        let (total, mut before) = (pieces.iter().map(|piece| piece.runs.len()).sum::<usize>(), 0);
        let is_below = |piece: &&Piece| {
            before += piece.runs.len();
            2 * before - piece.runs.len() < total
        };
        let (below, above) = pieces.split_at(pieces.iter().take_while(is_below).count().clamp(1, pieces.len() - 1));
        let (pivot, sides) = (above[0].low, [self.new_block(), self.new_block()]);
        self.procedure.blocks[block].exit = Exit::Branch(Test::new(Op::Lt, self.subject, Exp::Const(pivot)), sides);
        self.search(sides[0], below, (bounds.0, pivot - 1));
        self.search(sides[1], above, (pivot, bounds.1));
    }

    /// Tables are tried first, and the rest in the program's order.
    fn row(&mut self, mut block: Block, pieces: &[Piece], bounds: Bounds) {
        let mut pieces = pieces.to_vec();
        pieces.sort_by_key(|piece| (Reverse(piece.runs.len()), piece.runs[0].first_link));
        for piece in pieces {
            let (test, way) = match piece.runs {
                [run] => (self.run_test(run, bounds), run.way),
                _ => self.table(block, piece, bounds),
            };
            let next = self.new_block();
            self.procedure.blocks[block].exit = test.map_or(Exit::Jump(way), |test| Exit::Branch(test, [way, next]));
            block = next;
        }
    }

    /// It wraps, which puts every value below `low` above any that is in range, as an unsigned number.
    fn distance_from(&mut self, low: i32) -> Exp {
        if low == 0 { self.subject } else { self.procedure.tree(Tree::Binary(Op::Sub, self.subject, Exp::Const(low))) }
    }

    /// `None` if the subject must be in the run.
    fn run_test(&mut self, &Run { low, high, .. }: &Run, bounds: Bounds) -> Option<Test> {
        Some(match (low <= bounds.0, bounds.1 <= high) {
            (true, true) => return None,
            _ if low == high => Test::new(Op::Eq, self.subject, Exp::Const(low)),
            (true, false) => Test::new(Op::Lt, self.subject, Exp::Const(high + 1)),
            (false, true) => Test::new(Op::Ge, self.subject, Exp::Const(low)),
            (false, false) => Test::new(Op::Ltu, self.distance_from(low), Exp::Const(high - low + 1)),
        })
    }

    /// Computes the index in `block`. Gives the test of its bounds, if one is needed, and the block that jumps.
    fn table(&mut self, block: Block, Piece { low, high, runs }: Piece, bounds: Bounds) -> (Option<Test>, Block) {
        let mut index = self.distance_from(low);
        if let Exp::Tree(_) = index {
            let temp = self.procedure.temp(Ty::Int);
            self.procedure.blocks[block].push(Action::Move(temp, index));
            index = Exp::Temp(temp);
        }
        let length = high - low + 1;
        let mut entries = vec![self.default; length as usize];
        runs.iter().for_each(|run| entries[(run.low - low) as usize..=(run.high - low) as usize].fill(run.way));
        let jumper = self.new_block();
        self.procedure.blocks[jumper].exit = JumpTable::exit(index, entries);
        let is_sure = low <= bounds.0 && bounds.1 <= high;
        ((!is_sure).then_some(Test::new(Op::Ltu, index, Exp::Const(length))), jumper)
    }
}
