//! Statements, blocks and procedures.

use index_vec::IndexVec;

use super::{Exp, FrameId, Place, Test, Tree, TreeId, Ty};
use crate::base::ids::{Block, Class, Function, Site, Temp, Variable};

/// Why a check fails. The value is what the runtime's `fail_at` receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    Nil = 0,
    Bounds = 1,
    Division = 2,
    ArraySize = 3,
    Chr = 4,
    Substring = 5,
    NoCase = 6,
}

impl Cause {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nil => "nil",
            Self::Bounds => "bounds",
            Self::Division => "division",
            Self::ArraySize => "array-size",
            Self::Chr => "chr",
            Self::Substring => "substring",
            Self::NoCase => "case",
        }
    }
}

/// The routines that a target file supplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Service {
    Read,
    Write,
    Exit,
    Memory,
}

impl Service {
    pub fn label(self) -> &'static str {
        match self {
            Self::Read => "system.read",
            Self::Write => "system.write",
            Self::Exit => "system.exit",
            Self::Memory => "system.memory",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Callee {
    Function(Function),
    Service(Service),
}

impl Callee {
    pub fn function(self) -> Option<Function> {
        if let Self::Function(function) = self { Some(function) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Exp>,
}

/// A record allocation with its initial values. Each place has base 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub header: i32,
    pub size: i32,
    pub fields: Vec<(Place, Exp)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Temp, Exp),
    Store(Place, Exp),
    Call(Option<Temp>, Call),
    New(Temp, Record),
    /// Ends the program with a run-time error unless the test holds.
    Check(Test, Cause),
    /// Tells the optimiser that the test holds. It produces no code.
    Assume(Test),
}

impl Action {
    /// Holds the place of a removed statement until dead code goes.
    pub const NOTHING: Self = Self::Assume(Test { op: super::Op::Eq, left: Exp::Const(0), right: Exp::Const(0) });

    pub fn result(&self) -> Option<Temp> {
        match *self {
            Self::Move(temp, _) | Self::New(temp, _) | Self::Call(Some(temp), _) => Some(temp),
            _ => None,
        }
    }

    /// Visits the roots of the statement's trees, in evaluation order.
    pub fn each_operand(&mut self, visit: &mut impl FnMut(&mut Exp)) {
        match self {
            Self::Move(_, value) => visit(value),
            Self::Store(place, value) => {
                place.each_operand(visit);
                visit(value);
            }
            Self::Call(_, call) => call.arguments.iter_mut().for_each(visit),
            Self::New(_, record) => record.fields.iter_mut().for_each(|(_, value)| visit(value)),
            Self::Check(test, _) | Self::Assume(test) => test.each_operand(visit),
        }
    }

    pub fn operands(&self, visit: &mut impl FnMut(Exp)) {
        match self {
            Self::Call(_, call) => call.arguments.iter().copied().for_each(visit),
            Self::New(_, record) => record.fields.iter().for_each(|&(_, value)| visit(value)),
            plain => plain.clone().each_operand(&mut |operand| visit(*operand)),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Stm {
    pub action: Action,
    pub site: Site,
}

/// Only lowering makes these.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JumpTable {
    /// An int that is the number of an entry.
    pub index: Exp,
    /// Each once, so that they are the edges of the graph.
    pub targets: Vec<Block>,
    /// Positions in `targets`.
    pub entries: Vec<u32>,
}

impl JumpTable {
    /// The exit that goes to entry number `index`.
    pub fn exit(index: Exp, entries: Vec<Block>) -> Exit {
        let mut targets = entries.clone();
        targets.sort_unstable();
        targets.dedup();
        if let [only] = targets[..] {
            return Exit::Jump(only);
        }
        let entries = entries.iter().map(|entry| targets.partition_point(|target| target < entry) as u32).collect();
        Exit::Table(Box::new(Self { index, targets, entries }))
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block> {
        self.entries.iter().map(|&entry| self.targets[entry as usize])
    }
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Exit {
    Jump(Block),
    /// To the first block if the test holds, else to the second.
    Branch(Test, [Block; 2]),
    Table(Box<JumpTable>),
    Return(Option<Exp>),
    /// Returns what the callee returns, and leaves the frame first.
    TailCall(Call),
    Unreachable,
}

impl Exit {
    pub fn successors(&self) -> &[Block] {
        match self {
            Self::Jump(target) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
            Self::Table(table) => &table.targets,
            _ => &[],
        }
    }

    pub fn successors_mut(&mut self) -> &mut [Block] {
        match self {
            Self::Jump(target) => std::slice::from_mut(target),
            Self::Branch(_, targets) => targets,
            Self::Table(table) => &mut table.targets,
            _ => &mut [],
        }
    }

    pub fn redirect(&mut self, from: Block, to: Block) {
        self.successors_mut().iter_mut().filter(|target| **target == from).for_each(|target| *target = to);
    }

    pub fn each_operand(&mut self, visit: &mut impl FnMut(&mut Exp)) {
        match self {
            Self::Branch(test, _) => test.each_operand(visit),
            Self::Table(table) => visit(&mut table.index),
            Self::Return(value) => value.iter_mut().for_each(visit),
            Self::TailCall(call) => call.arguments.iter_mut().for_each(visit),
            Self::Jump(_) | Self::Unreachable => {}
        }
    }

    pub fn operands(&self, visit: &mut impl FnMut(Exp)) {
        self.clone().each_operand(&mut |operand| visit(*operand));
    }
}

/// In SSA form, a temporary whose value depends on the block that control came from.
#[derive(Clone, Debug)]
pub struct Phi {
    pub result: Temp,
    pub arguments: Vec<(Block, Exp)>,
}

impl Phi {
    pub fn argument(&self, from: Block) -> Exp {
        self.arguments.iter().find(|&&(block, _)| block == from).expect("a phi covers every predecessor").1
    }
}

#[derive(Clone, Debug)]
pub struct BasicBlock {
    pub phis: Vec<Phi>,
    pub body: Vec<Stm>,
    pub exit: Exit,
    pub exit_site: Site,
    /// Marked by the runtime or by lowering as hardly ever run.
    pub rare: bool,
}

impl BasicBlock {
    pub fn new(exit: Exit, exit_site: Site) -> Self {
        Self { phis: Vec::new(), body: Vec::new(), exit, exit_site, rare: false }
    }

    /// Appends a statement at the exit's position in the source.
    pub fn push(&mut self, action: Action) {
        self.body.push(Stm { action, site: self.exit_site });
    }

    /// Every call that the block makes, a tail call included.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let inner =
            self.body.iter().filter_map(|stm| if let Action::Call(_, call) = &stm.action { Some(call) } else { None });
        inner.chain(if let Exit::TailCall(call) = &self.exit { Some(call) } else { None })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TempInfo {
    pub ty: Ty,
    /// The source variable that it holds, for dumps and queries.
    pub variable: Option<Variable>,
    /// After SSA form: it carries a phi's argument to the phi.
    pub joins: bool,
}

/// Escaping variables that live in a frame.
#[derive(Clone, Debug, Default)]
pub struct FrameRecord {
    pub size: i32,
    /// Each cell's class and offset.
    pub cells: Vec<(Class, i32)>,
}

/// Whether a procedure is in SSA form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    Ssa,
}

#[derive(Clone, Debug)]
pub struct Procedure {
    pub function: Function,
    pub site: Site,
    pub parameters: Vec<Temp>,
    pub result: Option<Ty>,
    pub temps: IndexVec<Temp, TempInfo>,
    /// No two operands share a node, so a pass may edit one in place.
    pub trees: IndexVec<TreeId, Tree>,
    /// The expression that each translated tree comes from. A tree that can fault is guarded by that expression's check.
    pub tree_sites: IndexVec<TreeId, Site>,
    /// The first block is the entry, and nothing jumps to it.
    pub blocks: IndexVec<Block, BasicBlock>,
    pub frames: IndexVec<FrameId, FrameRecord>,
}

pub const ENTRY: Block = Block::from_raw_unchecked(0);

impl Procedure {
    pub fn new(function: Function, site: Site, result: Option<Ty>) -> Self {
        let blocks = index_vec::index_vec![BasicBlock::new(Exit::Unreachable, site)];
        let (temps, trees, tree_sites, frames) = Default::default();
        Self { function, site, parameters: Vec::new(), result, temps, trees, tree_sites, blocks, frames }
    }

    pub fn temp(&mut self, ty: Ty) -> Temp {
        self.temps.push(TempInfo { ty, variable: None, joins: false })
    }

    /// A new temporary of the same type and variable as `model`.
    pub fn temp_like(&mut self, model: Temp) -> Temp {
        self.temps.push(self.temps[model])
    }

    pub fn tree(&mut self, tree: Tree) -> Exp {
        Exp::Tree(self.trees.push(tree))
    }

    /// The temporary that a statement computes and the root of its tree.
    pub fn computation(&self, action: &Action) -> Option<(Temp, Tree)> {
        if let Action::Move(temp, Exp::Tree(tree)) = *action { Some((temp, self.trees[tree])) } else { None }
    }

    /// Visits the leaves under `exp`.
    pub fn leaves(&self, exp: Exp, visit: &mut impl FnMut(Exp)) {
        match exp {
            Exp::Tree(tree) => { self.trees[tree] }.each_operand(&mut |operand| self.leaves(*operand, visit)),
            leaf => visit(leaf),
        }
    }

    /// Visits every leaf that the procedure reads, in phis too.
    pub fn all_leaves(&self, mut visit: impl FnMut(Exp)) {
        for block in &self.blocks {
            block.phis.iter().flat_map(|phi| &phi.arguments).for_each(|&(_, argument)| visit(argument));
            block.body.iter().for_each(|stm| stm.action.operands(&mut |operand| self.leaves(operand, &mut visit)));
            block.exit.operands(&mut |operand| self.leaves(operand, &mut visit));
        }
    }

    /// Visits every inner node that a statement or an exit holds.
    pub fn all_trees(&self, mut visit: impl FnMut(Tree)) {
        fn walk(procedure: &Procedure, exp: Exp, visit: &mut impl FnMut(Tree)) {
            if let Exp::Tree(id) = exp {
                let mut tree = procedure.trees[id];
                visit(tree);
                tree.each_operand(&mut |operand| walk(procedure, *operand, visit));
            }
        }
        for block in &self.blocks {
            block.body.iter().for_each(|stm| stm.action.operands(&mut |operand| walk(self, operand, &mut visit)));
            block.exit.operands(&mut |operand| walk(self, operand, &mut visit));
        }
    }

    pub fn statements(&self) -> impl Iterator<Item = (Block, &Stm)> {
        self.blocks.iter_enumerated().flat_map(|(id, block)| block.body.iter().map(move |stm| (id, stm)))
    }

    /// In SSA form, the block that assigns each temporary.
    pub fn homes(&self) -> IndexVec<Temp, Block> {
        let mut homes = index_vec::index_vec![ENTRY; self.temps.len()];
        for (id, block) in self.blocks.iter_enumerated() {
            let results = block.body.iter().filter_map(|stm| stm.action.result());
            block.phis.iter().map(|phi| phi.result).chain(results).for_each(|temp| homes[temp] = id);
        }
        homes
    }

    /// How many times each temporary is assigned. A parameter is assigned on entry.
    pub fn assignment_counts(&self) -> IndexVec<Temp, u32> {
        let mut counts = index_vec::index_vec![0; self.temps.len()];
        let results = self.statements().filter_map(|(_, stm)| stm.action.result());
        let phis = self.blocks.iter().flat_map(|block| &block.phis).map(|phi| phi.result);
        self.parameters.iter().copied().chain(results).chain(phis).for_each(|temp| counts[temp] += 1);
        counts
    }
}

/// Replaces the leaves under `exp`.
pub fn map_leaves(trees: &mut IndexVec<TreeId, Tree>, exp: &mut Exp, replace: &mut impl FnMut(Exp) -> Exp) {
    match *exp {
        Exp::Tree(id) => {
            let mut tree = trees[id];
            tree.each_operand(&mut |operand| map_leaves(trees, operand, replace));
            trees[id] = tree;
        }
        leaf => *exp = replace(leaf),
    }
}
