//! From trees to one operator a statement.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::code::{Access, Code, Kind, Node, Operands, Shape};
use super::rename::Variables;
use crate::base::ids::{Block, Site, Temp};
use crate::ir::{
    Action, Conversion, ENTRY, Exit, Exp, Name, Place, Procedure, Safety, Stm, Tables, Test, Tree, TreeId, Ty,
};

/// The code of a translated procedure, whose blocks must be sorted. It is in SSA form once it has been
/// [repaired](Code::repair) for the variables.
pub fn flatten(procedure: &Procedure, tables: &Tables) -> (Code, Variables) {
    let mut code = Code::new(procedure.function, procedure.site, procedure.result);
    code.frames = procedure.frames.clone();
    code.nodes.reserve(procedure.trees.len() + 2 * procedure.temps.len() + procedure.blocks.len());
    for block in &procedure.blocks {
        let id = code.add_block(None, block.exit_site);
        code.blocks[id].rare = block.rare;
    }
    let mut flattener = Flattener {
        procedure,
        tables,
        code,
        variables: Variables::default(),
        counts: procedure.assignment_counts(),
        nodes: procedure.temps.iter().map(|_| None).collect(),
        checks: FxHashMap::default(),
        block: ENTRY,
        anchor: None,
        receiver: None,
    };
    for &parameter in &procedure.parameters {
        let node = Node::new(Kind::Parameter, &[], None, procedure.site);
        let node = flattener.code.nodes.push(node);
        flattener.code.parameters.push(node);
        flattener.assign(parameter, node);
    }
    if tables.signatures[procedure.function].has_receiver {
        let anchor = flattener.code.append(ENTRY, Node::new(Kind::Anchor, &[], None, procedure.site));
        flattener.receiver = Some((flattener.code.parameters[0], anchor));
    }
    for (id, block) in procedure.blocks.iter_enumerated() {
        (flattener.block, flattener.anchor) = (id, None);
        block.body.iter().for_each(|stm| flattener.statement(stm));
        flattener.exit(&block.exit);
    }
    (flattener.code, flattener.variables)
}

fn access(place: Place) -> Access {
    Access { class: place.class, cell: place.cell, offset: place.offset, is_indexed: place.index.is_some() }
}

struct Flattener<'a> {
    procedure: &'a Procedure,
    tables: &'a Tables,
    code: Code,
    variables: Variables,
    counts: IndexVec<Temp, u32>,
    /// For each of the procedure's temporaries, its only value or its variable.
    nodes: IndexVec<Temp, Option<Temp>>,
    /// An expression's check guards what is computed for that same expression.
    checks: FxHashMap<Site, Temp>,
    block: Block,
    /// An anchor in this block that no check and no call has followed.
    anchor: Option<Temp>,
    /// The receiver, and the anchor at the entry behind which all its cells can be read.
    receiver: Option<(Temp, Temp)>,
}

impl Flattener<'_> {
    fn statement(&mut self, &Stm { ref action, site }: &Stm) {
        let (kind, operands) = match action {
            &Action::Move(temp, Exp::Tree(tree)) => {
                let node = self.tree(tree);
                return self.assign(temp, node);
            }
            &Action::Move(temp, source) => {
                let source = self.exp(source);
                if self.counts[temp] == 1 && self.variables.of(source).is_none() {
                    self.nodes[temp] = Some(source);
                    if !self.code.kind(source).is_constant() {
                        let name = &mut self.code.nodes[source].variable;
                        *name = name.or(self.procedure.temps[temp].variable);
                    }
                    return;
                }
                (Kind::Copy, [source][..].into())
            }
            &Action::Store(place, value) => {
                let mut operands = self.place(place);
                operands.push(self.exp(value));
                (Kind::Store(access(place)), operands)
            }
            Action::Call(_, call) => {
                let arguments = call.arguments.iter().map(|&argument| self.exp(argument)).collect();
                (Kind::Call { callee: call.callee, is_tail: false }, arguments)
            }
            Action::New(_, record) => {
                let fields = record.fields.iter().map(|&(place, _)| access(place)).collect();
                let shape = self.code.shapes.push(Shape { header: record.header, size: record.size, fields });
                (Kind::New(shape), record.fields.iter().map(|&(_, value)| self.exp(value)).collect())
            }
            &Action::Check(test, cause) => (Kind::Check(test.op, cause), self.sides(test)),
            &Action::Assume(test) => (Kind::Assume(test.op), self.sides(test)),
        };
        let guard = if let Kind::Store(_) = kind { self.checks.get(&site).copied() } else { None };
        let node = self.code.append(self.block, Node { operands, guard, ..Node::new(kind, &[], None, site) });
        if let Kind::Check(..) = kind {
            self.checks.insert(site, node);
        }
        self.anchor.take_if(|_| matches!(kind, Kind::Check(..) | Kind::Call { .. }));
        action.result().into_iter().for_each(|temp| self.assign(temp, node));
    }

    fn exit(&mut self, exit: &Exit) {
        let (kind, operands) = match *exit {
            Exit::Jump(_) => (Kind::Jump, Operands::new()),
            Exit::Branch(test, _) => (Kind::Branch(test.op), self.sides(test)),
            Exit::Return(value) => (Kind::Return, value.map(|value| self.exp(value)).into_iter().collect()),
            Exit::Unreachable => (Kind::Unreachable, Operands::new()),
            Exit::TailCall(_) | Exit::Table(_) => unreachable!("translation makes no tail calls or tables"),
        };
        let block = &mut self.code.blocks[self.block];
        block.successors = exit.successors().into();
        self.code.nodes[block.exit].change(kind, &operands);
    }

    fn assign(&mut self, temp: Temp, node: Temp) {
        let info = self.procedure.temps[temp];
        (self.code.nodes[node].ty, self.code.nodes[node].variable) = (Some(info.ty), info.variable);
        if self.counts[temp] == 1 {
            self.nodes[temp] = Some(node);
        } else {
            let variable = self.exp(Exp::Temp(temp));
            self.variables.join(node, variable);
        }
    }

    fn exp(&mut self, exp: Exp) -> Temp {
        match exp {
            Exp::Const(value) => self.code.literal(value),
            Exp::Name(name) => self.code.constant(Kind::Address(name)),
            Exp::Tree(tree) => self.tree(tree),
            // Tiger has no variable without an initial value, so a single assignment has been seen before any use.
            Exp::Temp(temp) => *self.nodes[temp].get_or_insert_with(|| {
                let info = self.procedure.temps[temp];
                let node =
                    Node { variable: info.variable, ..Node::new(Kind::Gone, &[], Some(info.ty), self.code.site) };
                let variable = self.code.nodes.push(node);
                self.variables.join(variable, variable);
                variable
            }),
        }
    }

    fn sides(&mut self, test: Test) -> Operands {
        [self.exp(test.left), self.exp(test.right)][..].into()
    }

    fn place(&mut self, place: Place) -> Operands {
        [Some(place.base), place.index].into_iter().flatten().map(|part| self.exp(part)).collect()
    }

    fn known_guard(&self, node: &Node) -> Option<Temp> {
        match (node.kind, self.receiver) {
            (Kind::Load(_), Some((receiver, anchor))) if node.operands[0] == receiver => Some(anchor),
            (Kind::Load(access), _) if self.tables.classes[access.class].safety == Safety::Dispatched => None,
            _ => self.checks.get(&node.site).copied(),
        }
    }

    fn tree(&mut self, id: TreeId) -> Temp {
        let (kind, operands, ty) = match self.procedure.trees[id] {
            Tree::Load(place) => (Kind::Load(access(place)), self.place(place), place.cell.ty()),
            Tree::Binary(op, left, right) => {
                let number = if op.is_wide() && !op.is_comparison() { Ty::Word } else { Ty::Int };
                let ty = if left == Exp::Name(Name::ByteStrings) { Ty::Ref } else { number };
                (Kind::Binary(op), self.sides(Test::new(op, left, right)), ty)
            }
            Tree::Convert(conversion, operand) => {
                let ty = if conversion == Conversion::Narrow { Ty::Int } else { Ty::Word };
                (Kind::Convert(conversion), [self.exp(operand)][..].into(), ty)
            }
            // It stands alone, and gets the type of its temporary.
            Tree::Cast(operand) => (Kind::Cast, [self.exp(operand)][..].into(), Ty::Word),
            Tree::Select(..) | Tree::Inside(..) => unreachable!("translation makes neither"),
        };
        let site = self.procedure.tree_sites[id];
        let mut node = Node { operands, ..Node::new(kind, &[], Some(ty), site) };
        if self.code.needs_guard(&node, self.tables) {
            node.guard = self.known_guard(&node).or(self.anchor).or_else(|| {
                self.anchor = Some(self.code.append(self.block, Node::new(Kind::Anchor, &[], None, site)));
                self.anchor
            });
        }
        self.code.append(self.block, node)
    }
}
