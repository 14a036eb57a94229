//! Building the trees in the heads of rules.

use rustc_hash::FxHashMap;

use super::editor::{Editor, Gap};
use super::operator::Operator;
use super::request::{Argument, Refusal, Verdict, require};
use crate::base::ids::{Block, Site, Temp};
use crate::ir::{Callee, Cell, Conversion, LENGTH, Name, Op, Ty, layout};
use crate::optimise::describe::function_named;
use crate::ssa::{Access, Kind, Node};

const NOT_READY: &str = "an operand of the tree is not computed on every path to this place";
const WRONG_TYPE: &str = "an operand of the tree has the wrong type";

/// Builds in one gap.
pub struct Builder<'e, 'a> {
    editor: &'e mut Editor<'a>,
    gap: Gap,
    site: Site,
    /// What guards the statement that is being replaced. Without it, a new statement is safe only where it is put.
    guard: Option<Temp>,
    /// Equal subtrees are built once.
    built: FxHashMap<(Kind, [Option<Temp>; 2]), Temp>,
}

impl<'a> Editor<'a> {
    pub fn builder<'e>(&'e mut self, gap: Gap, site: Site, guard: Option<Temp>) -> Builder<'e, 'a> {
        Builder { editor: self, gap, site, guard, built: FxHashMap::default() }
    }

    /// Whether `value` can stand where `ty` is wanted. Where a word has 32 bits, ints and words mix.
    pub fn fits(&self, value: Temp, ty: Ty) -> bool {
        match (self.code.value_of(value), self.code.nodes[value].ty) {
            (Some(literal), _) => literal == 0 || ty != Ty::Ref,
            (_, Some(found)) => found == ty || self.context.tables.word == 4 && ty != Ty::Ref && found != Ty::Ref,
            (_, None) => false,
        }
    }
}

impl Builder<'_, '_> {
    /// A call or an assumption.
    pub fn statement(&mut self, tree: &Argument) -> Verdict {
        match parts(tree) {
            Some((Operator::Call, _)) => self.value(tree).map(drop),
            Some((Operator::Assume, [test])) => {
                let (op, sides) = self.test(test)?;
                self.add(Kind::Assume(op), &sides, None);
                Ok(())
            }
            _ => Err(Refusal::Because("only a call or an assumption can be inserted")),
        }
    }

    /// A comparison and its sides. Any other value is compared with 0.
    pub fn test(&mut self, tree: &Argument) -> Verdict<(Op, [Temp; 2])> {
        let (op, sides) = match (tree, parts(tree)) {
            (_, Some((Operator::Binary(op), [left, right]))) if op.is_comparison() => {
                (op, [self.value(left)?, self.value(right)?])
            }
            (&Argument::Temp(temp), _) if let Some(op) = self.editor.code.kind(temp).test() => {
                let sides = &self.editor.code.nodes[temp].operands;
                (op, [self.leaf(sides[0])?, self.leaf(sides[1])?])
            }
            _ => (Op::Ne, [self.value(tree)?, self.literal(0)]),
        };
        Ok((self.typed(op, sides)?, sides))
    }

    pub fn value(&mut self, tree: &Argument) -> Verdict<Temp> {
        let (operator, operands) = match *tree {
            Argument::Temp(temp) => return self.leaf(temp),
            Argument::Number(value) => return Ok(self.literal(value)),
            Argument::Text(text) => {
                let literal = self.editor.context.string(text.as_str().as_bytes());
                return Ok(self.editor.constant(Kind::Address(Name::String(literal))));
            }
            _ => parts(tree).ok_or(Refusal::Because("a part of the tree is not a value"))?,
        };
        match (operator, operands) {
            (Operator::Binary(op), [left, right]) => {
                let sides = [self.value(left)?, self.value(right)?];
                self.binary(op, sides)
            }
            (Operator::Convert(conversion), [operand]) => self.convert(conversion, operand),
            (Operator::NaturalQuotient, [left, right]) => {
                let sides = [self.operand(left, Ty::Int)?, self.operand(right, Ty::Int)?];
                Ok(self.add(Kind::NaturalQuotient, &sides, Some(Ty::Int)))
            }
            (Operator::Inside, [object, offset]) => {
                let sides = [self.operand(object, Ty::Ref)?, self.operand(offset, Ty::Word)?];
                Ok(self.add(Kind::Inside, &sides, Some(Ty::Word)))
            }
            (Operator::Length, [object]) => {
                let object = self.operand(object, Ty::Ref)?;
                let cell = Cell::Value(Ty::Int);
                let length = Access { class: LENGTH, cell, offset: layout::LENGTH_OFFSET, is_indexed: false };
                Ok(self.add(Kind::Load(length), &[object], Some(Ty::Int)))
            }
            (Operator::Select, [test, yes, no]) => self.select(test, yes, no),
            (Operator::Carried, &[Argument::Block(header), ref first, ref step]) => self.carried(header, first, step),
            (Operator::Call, [callee, arguments @ ..]) => self.call(callee, arguments),
            _ => Err(Refusal::Because("an operator of the tree has the wrong operands")),
        }
    }

    fn leaf(&self, temp: Temp) -> Verdict<Temp> {
        let temp = self.editor.substitution.resolve(temp);
        require(self.editor.is_ready(temp, self.gap), NOT_READY).map(|()| temp)
    }

    fn literal(&mut self, value: i32) -> Temp {
        self.editor.constant(Kind::Literal(value))
    }

    fn operand(&mut self, tree: &Argument, ty: Ty) -> Verdict<Temp> {
        let value = self.value(tree)?;
        require(self.editor.fits(value, ty), WRONG_TYPE).map(|()| value)
    }

    /// The type of two values that must agree, unless both are literals.
    fn common_type(&self, values: [Temp; 2]) -> Verdict<Ty> {
        let code = &self.editor.code;
        let known = values.into_iter().find(|&value| code.value_of(value).is_none());
        let ty = known.map_or(Some(Ty::Int), |value| code.nodes[value].ty);
        ty.filter(|&ty| values.iter().all(|&value| self.editor.fits(value, ty))).ok_or(Refusal::Because(WRONG_TYPE))
    }

    /// The operator for these operands: on 64-bit words, its wide twin.
    fn typed(&self, op: Op, sides: [Temp; 2]) -> Verdict<Op> {
        let (ty, word) = (self.common_type(sides)?, self.editor.context.tables.word);
        let op = if ty == Ty::Int || word == 4 { op } else { op.on_words(word) };
        let are_literals = sides.iter().all(|&side| self.editor.code.value_of(side).is_some());
        let is_wide = word == 8 && (ty != Ty::Int || are_literals && op.is_wide());
        let allows_references = matches!(op, Op::Eq | Op::Ne | Op::Eq64 | Op::Ne64);
        require(op.is_wide() == is_wide && (ty != Ty::Ref || allows_references), WRONG_TYPE).map(|()| op)
    }

    fn binary(&mut self, op: Op, sides @ [left, right]: [Temp; 2]) -> Verdict<Temp> {
        let op = self.typed(op, sides)?;
        let count = self.editor.code.value_of(right);
        if let Some(value) = self.editor.code.fold(op, left, right) {
            return Ok(self.literal(value));
        } else if op.is_shift() && count == Some(0) {
            return Ok(left);
        } else if op == Op::Rem {
            let quotient = self.binary(Op::Div, sides)?;
            let product = self.binary(Op::Mul, [quotient, right])?;
            return self.binary(Op::Sub, [left, product]);
        }
        let has_count = count.is_some_and(|count| op.apply(0, count.into()).is_some());
        require(!op.is_shift() || has_count, "a shift needs a literal count that is less than the width")?;
        require(op != Op::MulHigh || self.editor.context.abilities.multiply_high, "the machine has no `mulh`")?;
        let is_word = !op.is_comparison() && (op.is_wide() || self.common_type(sides)? == Ty::Word);
        Ok(self.add(Kind::Binary(op), &sides, Some(if is_word { Ty::Word } else { Ty::Int })))
    }

    /// Where a word has 32 bits, there is nothing to do.
    fn convert(&mut self, conversion: Conversion, operand: &Argument) -> Verdict<Temp> {
        let (from, to) = if conversion == Conversion::Narrow { (Ty::Word, Ty::Int) } else { (Ty::Int, Ty::Word) };
        let operand = self.operand(operand, from)?;
        let is_same = self.editor.context.tables.word == 4 || self.editor.code.value_of(operand).is_some();
        Ok(if is_same { operand } else { self.add(Kind::Convert(conversion), &[operand], Some(to)) })
    }

    fn select(&mut self, test: &Argument, yes: &Argument, no: &Argument) -> Verdict<Temp> {
        let (op, [left, right]) = self.test(test)?;
        require(self.editor.context.abilities.select.contains(&op), "the machine cannot select by this comparison")?;
        let (yes, no) = (self.value(yes)?, self.value(no)?);
        let ty = self.common_type([yes, no])?;
        Ok(self.add(Kind::Select(op), &[left, right, yes, no], Some(ty)))
    }

    /// A phi of a loop, that starts as `first` and gains `step` on each turn.
    fn carried(&mut self, header: Block, first: &Argument, step: &Argument) -> Verdict<Temp> {
        let flow = self.editor.flow;
        let (&[before, latch], true) = (&flow.predecessors[header][..], flow.innermost[header] == Some(header)) else {
            return Err(Refusal::Because("`carried` needs a loop with one edge back"));
        };
        require(flow.dominates(header, self.gap.block), NOT_READY)?;
        let mut outside = self.editor.builder(self.editor.end_of(before), self.site, None);
        let (first, step) = (outside.value(first)?, outside.value(step)?);
        let ty = self.common_type([first, step])?;
        let phi = self.editor.add(self.editor.start_of(header), Node::new(Kind::Phi, &[first], Some(ty), self.site));
        let next = self.editor.builder(self.editor.end_of(latch), self.site, None).binary(Op::Add, [phi, step])?;
        self.editor.code.nodes[phi].operands.push(next);
        Ok(phi)
    }

    fn call(&mut self, callee: &Argument, arguments: &[Argument]) -> Verdict<Temp> {
        let context = self.editor.context;
        let function = match *callee {
            Argument::Function(function) => Some(function),
            Argument::Text(name) => function_named(name.as_str(), context.tables),
            _ => None,
        };
        let known = function.and_then(|function| Some((function, context.program.interfaces[function].as_ref()?)));
        let (function, interface) = known.ok_or(Refusal::Because("the function that the tree calls has no code"))?;
        require(interface.parameters.len() == arguments.len(), "the call has the wrong number of arguments")?;
        let values = arguments.iter().zip(&interface.parameters).map(|(argument, &ty)| self.operand(argument, ty));
        let values = values.collect::<Verdict<Vec<_>>>()?;
        Ok(self.add(Kind::Call { callee: Callee::Function(function), is_tail: false }, &values, interface.result))
    }

    fn add(&mut self, kind: Kind, operands: &[Temp], ty: Option<Ty>) -> Temp {
        let key = (kind, [operands.first().copied(), operands.get(1).copied()]);
        if let Some(&known) = self.built.get(&key).filter(|_| matches!(kind, Kind::Binary(_))) {
            return known;
        }
        let mut node = Node::new(kind, operands, ty, self.site);
        if self.editor.code.needs_guard(&node, self.editor.context.tables) {
            // The old guard vouches for an index, and not for a new divisor.
            let inherited = self.guard.filter(|_| matches!(kind, Kind::Convert(_)));
            node.guard =
                inherited.or_else(|| Some(self.editor.add(self.gap, Node::new(Kind::Anchor, &[], None, self.site))));
        }
        let temp = self.editor.add(self.gap, node);
        self.built.insert(key, temp);
        temp
    }
}

fn parts(tree: &Argument) -> Option<(Operator, &[Argument])> {
    let Argument::Tree(operator, operands) = tree else { return None };
    Some((Operator::named(operator.as_str())?, operands))
}
