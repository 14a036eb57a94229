//! Nodes and blocks.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analysis::{Deed, Summary};
use crate::base::ids::{Block, Class, Function, Site, Temp, Variable};
use crate::ir::{Callee, Cause, Cell, Conversion, ENTRY, FrameId, FrameRecord, Name, Op, Tables, Ty};

index_vec::define_index_type! { pub struct ShapeId = u32; }

/// A [`Place`](crate::ir::Place) without its operands, which are the base and, if there is one, the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub class: Class,
    pub cell: Cell,
    pub offset: i32,
    pub is_indexed: bool,
}

/// What an allocation makes. Its operands are the values of the fields.
#[derive(Clone, Debug)]
pub struct Shape {
    pub header: i32,
    pub size: i32,
    pub fields: Vec<Access>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// It is in no block.
    Gone,
    Literal(i32),
    Address(Name),
    Parameter,
    /// It has an operand for each of its block's predecessors.
    Phi,
    /// Only while SSA form is being repaired.
    Copy,
    Binary(Op),
    /// A division whose dividend is not negative wherever its result is used.
    NaturalQuotient,
    Convert(Conversion),
    Cast,
    Inside,
    /// The two sides of the comparison, and then the two values.
    Select(Op),
    Load(Access),
    /// The value is the last operand.
    Store(Access),
    New(ShapeId),
    Call {
        callee: Callee,
        is_tail: bool,
    },
    Check(Op, Cause),
    Assume(Op),
    /// A guard for what is safe because of where it stands, and not because of one test.
    Anchor,
    Jump,
    Branch(Op),
    Return,
    Unreachable,
}

impl Kind {
    pub fn is_constant(self) -> bool {
        matches!(self, Self::Literal(_) | Self::Address(_))
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(self, Self::Binary(_) | Self::NaturalQuotient | Self::Convert(_) | Self::Inside | Self::Select(_))
    }

    pub fn is_exit(self) -> bool {
        matches!(self, Self::Jump | Self::Branch(_) | Self::Return | Self::Unreachable)
    }

    pub fn can_guard(self) -> bool {
        matches!(self, Self::Check(..) | Self::Assume(_) | Self::Anchor | Self::New(_))
    }

    /// The comparison of a check, an assumption or a branch.
    pub fn test(self) -> Option<Op> {
        if let Self::Check(op, _) | Self::Assume(op) | Self::Branch(op) = self { Some(op) } else { None }
    }

    pub fn access(self) -> Option<Access> {
        if let Self::Load(access) | Self::Store(access) = self { Some(access) } else { None }
    }

    pub fn callee(self) -> Option<Callee> {
        if let Self::Call { callee, .. } = self { Some(callee) } else { None }
    }
}

pub type Operands = SmallVec<[Temp; 4]>;

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: Kind,
    pub operands: Operands,
    /// It is safe only where this has been passed.
    pub guard: Option<Temp>,
    /// `None` if it has no value.
    pub ty: Option<Ty>,
    /// The source variable that it holds, for dumps and queries.
    pub variable: Option<Variable>,
    pub block: Block,
    pub site: Site,
}

impl Node {
    /// It belongs to no block until it is put in one.
    pub fn new(kind: Kind, operands: &[Temp], ty: Option<Ty>, site: Site) -> Self {
        Self { kind, operands: Operands::from_slice(operands), guard: None, ty, variable: None, block: ENTRY, site }
    }

    /// The operands and the guard.
    pub fn inputs(&self) -> impl Iterator<Item = Temp> {
        self.operands.iter().copied().chain(self.guard)
    }

    pub fn map_inputs(&mut self, mut replace: impl FnMut(Temp) -> Temp) {
        self.operands.iter_mut().chain(&mut self.guard).for_each(|input| *input = replace(*input));
    }

    pub fn change(&mut self, kind: Kind, operands: &[Temp]) {
        (self.kind, self.operands, self.guard) = (kind, Operands::from_slice(operands), None);
    }
}

#[derive(Clone, Debug)]
pub struct CodeBlock {
    pub phis: Vec<Temp>,
    pub body: Vec<Temp>,
    pub exit: Temp,
    /// For a branch, the first is taken if the test holds.
    pub successors: SmallVec<[Block; 2]>,
    /// Exact and in order once the blocks are sorted. Until then an edit need only see that each new edge into a block
    /// with phis is here, and the last mention of a block counts.
    pub predecessors: SmallVec<[Block; 4]>,
    pub rare: bool,
}

impl CodeBlock {
    /// The statements and the exit.
    pub fn statements(&self) -> impl Iterator<Item = Temp> {
        self.body.iter().copied().chain([self.exit])
    }

    /// The phis, the statements and the exit.
    pub fn members(&self) -> impl Iterator<Item = Temp> {
        self.phis.iter().copied().chain(self.statements())
    }

    /// Which operand of each phi comes from `from`.
    pub fn way_from(&self, from: Block) -> usize {
        self.predecessors.iter().rposition(|&block| block == from).expect("each edge into a phi is listed")
    }
}

#[derive(Clone, Debug)]
pub struct Code {
    pub function: Function,
    pub site: Site,
    pub parameters: Vec<Temp>,
    pub result: Option<Ty>,
    /// A number is never used twice, so it means one thing from pass to pass.
    pub nodes: IndexVec<Temp, Node>,
    pub blocks: IndexVec<Block, CodeBlock>,
    pub frames: IndexVec<FrameId, FrameRecord>,
    pub shapes: IndexVec<ShapeId, Shape>,
    /// The literals and addresses, each of which has one node.
    constants: FxHashMap<Kind, Temp>,
}

impl Code {
    /// It has no blocks yet.
    pub fn new(function: Function, site: Site, result: Option<Ty>) -> Self {
        let (parameters, nodes, blocks, frames, shapes, constants) = Default::default();
        Self { function, site, parameters, result, nodes, blocks, frames, shapes, constants }
    }

    /// The node of a literal or an address.
    pub fn constant(&mut self, kind: Kind) -> Temp {
        let ty = match kind {
            Kind::Address(Name::String(_)) => Ty::Ref,
            Kind::Address(_) => Ty::Word,
            _ => Ty::Int,
        };
        *self.constants.entry(kind).or_insert_with(|| self.nodes.push(Node::new(kind, &[], Some(ty), self.site)))
    }

    pub fn literal(&mut self, value: i32) -> Temp {
        self.constant(Kind::Literal(value))
    }

    /// In no order.
    pub fn constants(&self) -> impl Iterator<Item = (Kind, Temp)> {
        self.constants.iter().map(|(&kind, &temp)| (kind, temp))
    }

    pub fn find_literal(&self, value: i32) -> Option<Temp> {
        self.constants.get(&Kind::Literal(value)).copied()
    }

    pub fn kind(&self, temp: Temp) -> Kind {
        self.nodes[temp].kind
    }

    pub fn value_of(&self, temp: Temp) -> Option<i32> {
        if let Kind::Literal(value) = self.kind(temp) { Some(value) } else { None }
    }

    /// The result of `op`, if its operands are literals and so is the result.
    pub fn fold(&self, op: Op, left: Temp, right: Temp) -> Option<i32> {
        op.apply(self.value_of(left)?.into(), self.value_of(right)?.into())?.try_into().ok()
    }

    /// A node as an operand plus a literal.
    pub fn displaced(&self, temp: Temp) -> Option<(Temp, i32)> {
        match (self.kind(temp), &self.nodes[temp].operands[..]) {
            (Kind::Binary(Op::Add | Op::Add64), &[base, step]) => Some((base, self.value_of(step)?)),
            (Kind::Binary(Op::Sub | Op::Sub64), &[base, step]) => Some((base, self.value_of(step)?.checked_neg()?)),
            _ => None,
        }
    }

    /// Whether a node could fault, or give what the collector or an address could not bear, if it ran where it was not
    /// meant to.
    pub fn needs_guard(&self, node: &Node, tables: &Tables) -> bool {
        match node.kind {
            Kind::Load(access) => tables.needs_check_to_load(access.class),
            Kind::Binary(Op::Div) | Kind::NaturalQuotient => self.value_of(node.operands[1]).is_none_or(|by| by == 0),
            Kind::Binary(_) => self.kind(node.operands[0]) == Kind::Address(Name::ByteStrings),
            Kind::Convert(conversion) => conversion == Conversion::Widen,
            _ => false,
        }
    }

    /// Adds a statement at the end of a block.
    pub fn append(&mut self, block: Block, node: Node) -> Temp {
        let temp = self.nodes.push(Node { block, ..node });
        self.blocks[block].body.push(temp);
        temp
    }

    pub fn add_phi(&mut self, block: Block, node: Node) -> Temp {
        let temp = self.nodes.push(Node { block, ..node });
        self.blocks[block].phis.push(temp);
        temp
    }

    pub fn exit_site(&self, block: Block) -> Site {
        self.nodes[self.blocks[block].exit].site
    }

    /// Every phi, statement and exit, in block order.
    pub fn members(&self) -> impl Iterator<Item = (Temp, &Node)> {
        self.blocks.iter().flat_map(CodeBlock::members).map(|temp| (temp, &self.nodes[temp]))
    }

    /// What a block costs of the function's budget. A phi becomes a copy on each way in.
    pub fn size_of(&self, block: Block) -> usize {
        let block = &self.blocks[block];
        block.body.len() + 1 + block.phis.len() * block.predecessors.len().div_ceil(2)
    }

    pub fn size(&self) -> usize {
        self.blocks.indices().map(|block| self.size_of(block)).sum()
    }

    pub fn summary(&self, tables: &Tables) -> Summary {
        let deeds = self.members().filter_map(|(_, node)| match node.kind {
            Kind::Load(access) => Some(Deed::Load(access.class)),
            Kind::Store(access) => Some(Deed::Store(access.class, access.cell)),
            Kind::Call { callee, .. } => Some(Deed::Call(callee)),
            Kind::New(shape) => Some(Deed::Allocate { size: self.shapes[shape].size }),
            Kind::Check(..) => Some(Deed::Check),
            _ => None,
        });
        let takes_words = self.parameters.iter().any(|&temp| self.nodes[temp].ty == Some(Ty::Word));
        Summary::new(self.function, takes_words, deeds, tables)
    }

    /// The same code, numbered anew, with only the nodes, shapes and frame records that it uses.
    pub fn compacted(&self) -> Self {
        let mut copy = Self::new(self.function, self.site, self.result);
        let mut names: IndexVec<Temp, Option<Temp>> = index_vec::index_vec![None; self.nodes.len()];
        let placed = || self.parameters.iter().copied().chain(self.blocks.iter().flat_map(CodeBlock::members));
        placed().for_each(|temp| names[temp] = Some(copy.nodes.push(self.nodes[temp].clone())));
        for temp in copy.nodes.indices() {
            let mut node = copy.nodes[temp].clone();
            node.map_inputs(|input| {
                *names[input].get_or_insert_with(|| match self.kind(input) {
                    Kind::Address(Name::Frame(frame)) => {
                        let frame = copy.frames.push(self.frames[frame].clone());
                        copy.constant(Kind::Address(Name::Frame(frame)))
                    }
                    other => copy.constant(other),
                })
            });
            if let Kind::New(shape) = &mut node.kind {
                *shape = copy.shapes.push(self.shapes[*shape].clone());
            }
            copy.nodes[temp] = node;
        }
        (copy.parameters, copy.blocks) = (self.parameters.clone(), self.blocks.clone());
        let members = copy
            .blocks
            .iter_mut()
            .flat_map(|block| block.phis.iter_mut().chain(&mut block.body).chain([&mut block.exit]));
        members.chain(&mut copy.parameters).for_each(|temp| *temp = names[*temp].expect("it has been copied"));
        copy
    }

    /// Which frame records the code still mentions.
    pub fn frames_in_use(&self) -> IndexVec<FrameId, bool> {
        let mut in_use = index_vec::index_vec![false; self.frames.len()];
        for (_, node) in self.members().take_while(|_| !self.frames.is_empty()) {
            for &operand in &node.operands {
                if let Kind::Address(Name::Frame(frame)) = self.kind(operand) {
                    in_use[frame] = true;
                }
            }
        }
        in_use
    }
}
