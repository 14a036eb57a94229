//! The state of one function's translation, and the emitting of statements.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::homes::{Home, value_type};
use super::tables::Shared;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{Block, Expression, Function, Site, Temp, Variable};
use crate::ir::{
    Action, BasicBlock, Cause, Cell, Conversion, ENTRY, Exit, Exp, Op, Place, Procedure, Stm, TempInfo, Test, Tree,
    TreeId, Ty,
};
use crate::semantic::{ExpressionKind, Program, Role};

/// Taller trees are cut with temporaries, so that later stages may recurse over them.
const MAX_HEIGHT: u8 = 8;

/// Stands for the value of an expression that has none.
pub const NOTHING: Exp = Exp::Const(0);

pub struct Builder<'s, 'a> {
    pub shared: &'s mut Shared<'a>,
    pub program: &'a Program,
    pub procedure: Procedure,
    pub block: Block,
    pub site: Site,
    pub temps: FxHashMap<Variable, Temp>,
    /// The frame records received as arguments, by owner.
    pub links: FxHashMap<Function, Temp>,
    /// The records of the variables that live in the heap, by leader.
    pub boxes: FxHashMap<Variable, Temp>,
    /// Where `return` goes, once there is one, and the temporary for its value.
    pub way_out: Option<(Block, Option<Temp>)>,
    /// Where `break` goes.
    pub loop_exit: Option<Block>,
    /// The first sign that the rules were unsound.
    pub failure: Option<Diagnostic>,
    heights: IndexVec<TreeId, u8>,
}

impl<'s, 'a> Builder<'s, 'a> {
    pub fn new(shared: &'s mut Shared<'a>, function: Function) -> Self {
        let program = shared.program;
        let info = &program.functions[function];
        let procedure = Procedure::new(function, info.site, value_type(info.result));
        let (temps, links, boxes, heights) = Default::default();
        Self {
            shared,
            program,
            procedure,
            block: ENTRY,
            site: info.site,
            temps,
            links,
            boxes,
            way_out: None,
            loop_exit: None,
            failure: None,
            heights,
        }
    }

    pub fn translate(mut self, body: Expression) -> Result<Procedure> {
        let function = self.procedure.function;
        self.procedure.frames.extend(self.shared.homes.frames[function].clone());
        for &owner in &self.shared.homes.links[function] {
            let link = self.procedure.temp(Ty::Word);
            self.procedure.parameters.push(link);
            self.links.insert(owner, link);
        }
        self.save_static_link();
        let context = match self.program.functions[function].role {
            Role::Plain => self.carriers_for(function),
            Role::Closure => vec![self.procedure.temp(Ty::Ref)],
            Role::Method { .. } | Role::Dispatcher { .. } => Vec::new(),
        };
        self.procedure.parameters.extend(context);
        for &parameter in &self.program.functions[function].parameters {
            let temp = self.variable_temp(parameter);
            self.procedure.parameters.push(temp);
            if !matches!(self.shared.homes.variables[parameter], Home::Temporary) {
                self.declare(parameter, Exp::Temp(temp));
            }
        }
        self.exchange_carried();
        let mut value = self.value(body);
        self.site = self.program.expressions[body].site;
        if let Some((block, result)) = self.way_out {
            self.return_value(value);
            (self.block, value) = (block, result.map_or(NOTHING, Exp::Temp));
        }
        self.end_block(Exit::Return(self.procedure.result.map(|_| value)));
        self.procedure.sort_blocks();
        self.failure.map_or(Ok(self.procedure), |failure| Err(failure.into()))
    }

    pub fn kind(&self, expression: Expression) -> &'a ExpressionKind {
        &self.program.expressions[expression].kind
    }

    pub fn type_of(&self, expression: Expression) -> Option<Ty> {
        value_type(self.program.expressions[expression].ty)
    }

    pub fn word(&self) -> i32 {
        self.shared.settings.word
    }

    pub fn in_runtime(&self) -> bool {
        self.program.functions[self.procedure.function].in_runtime
    }

    pub fn optimising(&self) -> bool {
        self.shared.settings.optimise
    }

    pub fn variable_temp(&mut self, variable: Variable) -> Temp {
        let ty = value_type(self.program.variables[variable].ty).unwrap_or(Ty::Int);
        let temps = &mut self.procedure.temps;
        *self
            .temps
            .entry(variable)
            .or_insert_with(|| temps.push(TempInfo { ty, variable: Some(variable), joins: false }))
    }

    pub fn emit(&mut self, action: Action) {
        self.procedure.blocks[self.block].body.push(Stm { action, site: self.site });
    }

    pub fn check(&mut self, test: Test, cause: Cause) {
        if self.shared.settings.checks && !self.in_runtime() {
            self.emit(Action::Check(test, cause));
        }
    }

    pub fn new_block(&mut self) -> Block {
        self.procedure.blocks.push(BasicBlock::new(Exit::Unreachable, self.site))
    }

    pub fn end_block(&mut self, exit: Exit) {
        let block = &mut self.procedure.blocks[self.block];
        (block.exit, block.exit_site) = (exit, self.site);
    }

    /// Ends the block, and goes on in `next`.
    pub fn continue_in(&mut self, exit: Exit, next: Block) {
        self.end_block(exit);
        self.block = next;
    }

    /// Ends the block with an exit that never comes back. What follows is unreachable.
    pub fn leave(&mut self, exit: Exit) {
        let next = self.new_block();
        self.continue_in(exit, next);
    }

    /// Evaluates `value` now, into a temporary of its own unless it is a constant.
    pub fn pin(&mut self, value: Exp, ty: Ty) -> Exp {
        if matches!(value, Exp::Const(_) | Exp::Name(_)) {
            return value;
        }
        let temp = self.procedure.temp(ty);
        self.emit(Action::Move(temp, value));
        Exp::Temp(temp)
    }

    /// `value` as a leaf, which may be used twice.
    pub fn leaf(&mut self, value: Exp, ty: Ty) -> Exp {
        if matches!(value, Exp::Tree(_)) { self.pin(value, ty) } else { value }
    }

    pub fn tree(&mut self, mut tree: Tree, ty: Ty) -> Exp {
        let mut height = 1;
        tree.each_operand(&mut |operand| {
            if let Exp::Tree(id) = *operand {
                height = height.max(self.heights[id] + 1);
            }
        });
        self.heights.push(height);
        self.procedure.tree_sites.push(self.site);
        let exp = self.procedure.tree(tree);
        if height >= self.shared.settings.thresholds.pick(MAX_HEIGHT, 3) { self.pin(exp, ty) } else { exp }
    }

    /// The runtime tests the machine's constants, so its code for other machines must fold away at every level.
    pub fn fold(&self, op: Op, left: Exp, right: Exp) -> Option<i32> {
        op.apply_to(left, right).filter(|_| self.optimising() || self.in_runtime())
    }

    pub fn binary(&mut self, op: Op, left: Exp, right: Exp, ty: Ty) -> Exp {
        match self.fold(op, left, right) {
            Some(value) => Exp::Const(value),
            None => self.tree(Tree::Binary(op, left, right), ty),
        }
    }

    pub fn word_binary(&mut self, op: Op, left: Exp, right: Exp) -> Exp {
        self.binary(op.on_words(self.word()), left, right, Ty::Word)
    }

    pub fn convert(&mut self, conversion: Conversion, value: Exp) -> Exp {
        let ty = if conversion == Conversion::Narrow { Ty::Int } else { Ty::Word };
        if self.word() == 4 || value.constant().is_some() {
            value
        } else {
            self.tree(Tree::Convert(conversion, value), ty)
        }
    }

    pub fn load(&mut self, place: Place) -> Exp {
        self.tree(Tree::Load(place), place.cell.ty())
    }

    pub fn link_place(&self, frame: Exp) -> Place {
        Place::new(self.shared.homes.link_class, Cell::Value(Ty::Word), frame, 0)
    }

    /// The values of expressions that are evaluated from left to right.
    pub fn values(&mut self, expressions: &[Expression]) -> Vec<Exp> {
        let last_disturbing = expressions.iter().rposition(|&expression| self.shared.disturbs[expression]);
        let each = |(position, &expression): (usize, &Expression)| {
            self.value_before(expression, Some(position) < last_disturbing)
        };
        expressions.iter().enumerate().map(each).collect()
    }

    pub fn pair(&mut self, first: Expression, second: Expression) -> (Exp, Exp) {
        (self.value_before(first, self.shared.disturbs[second]), self.value(second))
    }

    /// The value that `expression` has now, even if it is `disturbed` before it is used.
    pub fn value_before(&mut self, expression: Expression, disturbed: bool) -> Exp {
        let value = self.value(expression);
        let private = value.temp().is_some_and(|temp| self.procedure.temps[temp].variable.is_none());
        match self.type_of(expression) {
            Some(ty) if disturbed && !private => self.pin(value, ty),
            _ => value,
        }
    }
}
