//! Gives every inner node a temporary of its own.

use crate::base::ids::Site;
use crate::ir::{Action, Conversion, Exp, Name, Op, Procedure, Stm, Tree, Ty};

pub fn flatten(procedure: &mut Procedure) {
    for block in procedure.blocks.indices() {
        let old = std::mem::take(&mut procedure.blocks[block].body);
        let mut body = Vec::with_capacity(2 * old.len());
        for mut stm in old {
            match stm.action {
                Action::Move(_, root) => flatten_operands(procedure, root, stm.site, &mut body),
                _ => stm.action.each_operand(&mut |operand| name(procedure, operand, stm.site, &mut body)),
            }
            body.push(stm);
        }
        let (mut exit, site) = (procedure.blocks[block].exit.clone(), procedure.blocks[block].exit_site);
        exit.each_operand(&mut |operand| name(procedure, operand, site, &mut body));
        (procedure.blocks[block].body, procedure.blocks[block].exit) = (body, exit);
    }
}

fn flatten_operands(procedure: &mut Procedure, exp: Exp, site: Site, body: &mut Vec<Stm>) {
    if let Exp::Tree(id) = exp {
        let mut tree = procedure.trees[id];
        tree.each_operand(&mut |operand| name(procedure, operand, site, body));
        procedure.trees[id] = tree;
    }
}

fn name(procedure: &mut Procedure, exp: &mut Exp, site: Site, body: &mut Vec<Stm>) {
    let Exp::Tree(id) = *exp else { return };
    flatten_operands(procedure, *exp, site, body);
    let temp = procedure.temp(match procedure.trees[id] {
        Tree::Load(place) => place.cell.ty(),
        Tree::Binary(_, Exp::Name(Name::ByteStrings), _) => Ty::Ref,
        Tree::Binary(op, ..) if op.is_comparison() || !op.is_wide() => Ty::Int,
        Tree::Convert(Conversion::Narrow, _) => Ty::Int,
        Tree::Binary(..) | Tree::Convert(..) => Ty::Word,
        Tree::Select(..) | Tree::Inside(..) | Tree::Cast(_) => unreachable!("translation nests none of these"),
    });
    body.push(Stm { action: Action::Move(temp, *exp), site });
    *exp = Exp::Temp(temp);
}

/// Appends flat statements to a block that is being rebuilt.
pub struct Appender<'a> {
    pub procedure: &'a mut Procedure,
    pub body: &'a mut Vec<Stm>,
    pub site: Site,
}

impl Appender<'_> {
    /// An operation on ints, folded if it can be.
    pub fn arithmetic(&mut self, op: Op, left: Exp, right: Exp) -> Exp {
        match op.apply_to(left, right) {
            Some(value) => Exp::Const(value),
            None => self.compute(Tree::Binary(op, left, right), Ty::Int),
        }
    }

    pub fn compute(&mut self, tree: Tree, ty: Ty) -> Exp {
        let (temp, value) = (self.procedure.temp(ty), self.procedure.tree(tree));
        self.body.push(Stm { action: Action::Move(temp, value), site: self.site });
        Exp::Temp(temp)
    }
}
