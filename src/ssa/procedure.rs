//! The same code as a [`Procedure`], still in SSA form and with the same numbers.

use index_vec::{IndexVec, index_vec};

use super::code::{Access, Code, Kind, Node};
use crate::base::ids::{Block, Temp};
use crate::ir::{
    Action, BasicBlock, Call, Exit, Exp, FrameId, Name, Op, Phi, Place, Procedure, Record, Stm, TempInfo, Test, Tree,
    Ty,
};

impl Code {
    /// It has a statement for each of the code's, and no guards.
    pub fn to_procedure(&self) -> Procedure {
        let mut procedure = Procedure::new(self.function, self.site, self.result);
        procedure.parameters = self.parameters.clone();
        let info = |node: &Node| TempInfo { ty: node.ty.unwrap_or(Ty::Int), variable: node.variable, joins: false };
        procedure.temps = self.nodes.iter().map(info).collect();
        let in_use = self.frames_in_use();
        let keep =
            |(frame, &is_used): (FrameId, &bool)| is_used.then(|| procedure.frames.push(self.frames[frame].clone()));
        let frames = in_use.iter_enumerated().map(keep).collect();
        let mut is_read = index_vec![false; self.nodes.len()];
        self.members().flat_map(|(_, node)| &node.operands).for_each(|&operand| is_read[operand] = true);
        let mut writer = Writer { code: self, procedure, frames, is_read };
        let blocks = self.blocks.indices().map(|block| writer.block(block)).collect();
        Procedure { blocks, ..writer.procedure }
    }
}

struct Writer<'a> {
    code: &'a Code,
    procedure: Procedure,
    /// The new number of each frame record that is in use.
    frames: IndexVec<FrameId, Option<FrameId>>,
    is_read: IndexVec<Temp, bool>,
}

impl Writer<'_> {
    fn block(&mut self, id: Block) -> BasicBlock {
        let (code, block) = (self.code, &self.code.blocks[id]);
        let phi = |&result: &Temp| {
            let values = code.nodes[result].operands.iter().map(|&value| self.exp(value));
            Phi { result, arguments: block.predecessors.iter().copied().zip(values).collect() }
        };
        let phis = block.phis.iter().map(phi).collect();
        let body =
            block.body.iter().map(|&temp| Stm { action: self.action(temp), site: code.nodes[temp].site }).collect();
        let end = &code.nodes[block.exit];
        let exit = match end.kind {
            Kind::Jump => Exit::Jump(block.successors[0]),
            Kind::Branch(op) => Exit::Branch(self.test(op, end), [block.successors[0], block.successors[1]]),
            Kind::Return => Exit::Return(end.operands.first().map(|&value| self.exp(value))),
            _ => Exit::Unreachable,
        };
        BasicBlock { phis, body, exit, exit_site: end.site, rare: block.rare }
    }

    fn exp(&self, temp: Temp) -> Exp {
        match self.code.kind(temp) {
            Kind::Literal(value) => Exp::Const(value),
            Kind::Address(Name::Frame(frame)) => Exp::Name(Name::Frame(self.frames[frame].expect("this is a use"))),
            Kind::Address(name) => Exp::Name(name),
            _ => Exp::Temp(temp),
        }
    }

    fn test(&self, op: Op, node: &Node) -> Test {
        Test::new(op, self.exp(node.operands[0]), self.exp(node.operands[1]))
    }

    fn place(&self, access: Access, node: &Node) -> Place {
        let index = access.is_indexed.then(|| self.exp(node.operands[1]));
        Place { index, ..Place::new(access.class, access.cell, self.exp(node.operands[0]), access.offset) }
    }

    fn action(&mut self, temp: Temp) -> Action {
        let node = &self.code.nodes[temp];
        let operand = |position: usize| self.exp(node.operands[position]);
        let tree = match node.kind {
            Kind::Binary(op) => Tree::Binary(op, operand(0), operand(1)),
            Kind::NaturalQuotient => Tree::Binary(Op::Div, operand(0), operand(1)),
            Kind::Convert(conversion) => Tree::Convert(conversion, operand(0)),
            Kind::Cast => Tree::Cast(operand(0)),
            Kind::Inside => Tree::Inside(operand(0), operand(1)),
            Kind::Select(op) => Tree::Select(self.test(op, node), operand(2), operand(3)),
            Kind::Load(access) => Tree::Load(self.place(access, node)),
            Kind::Store(access) => return Action::Store(self.place(access, node), operand(node.operands.len() - 1)),
            Kind::New(shape) => {
                let shape = &self.code.shapes[shape];
                let place = |field: &Access| Place::new(field.class, field.cell, Exp::Const(0), field.offset);
                let fields = shape.fields.iter().map(place).zip((0..node.operands.len()).map(operand)).collect();
                return Action::New(temp, Record { header: shape.header, size: shape.size, fields });
            }
            Kind::Call { callee, .. } => {
                let arguments = (0..node.operands.len()).map(operand).collect();
                return Action::Call(self.is_read[temp].then_some(temp), Call { callee, arguments });
            }
            Kind::Check(op, cause) => return Action::Check(self.test(op, node), cause),
            Kind::Assume(op) => return Action::Assume(self.test(op, node)),
            Kind::Anchor => return Action::NOTHING,
            other => unreachable!("{other:?} stands as a statement"),
        };
        Action::Move(temp, self.procedure.tree(tree))
    }
}
