//! Every operand has the type that its user wants, and is a tree that nothing else holds.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::calls::Callees;
use super::fault::{Verdict, ensure};
use crate::base::ids::Site;
use crate::ir::{
    Action, Call, Callee, Conversion, Exit, Exp, Name, Op, Place, Procedure, RAW, Tables, Test, Tree, TreeId, Ty,
};

const ADDRESS: &[Ty] = &[Ty::Word, Ty::Ref];

struct Checker<'a> {
    procedure: &'a Procedure,
    tables: &'a Tables,
    callees: &'a Callees,
    is_lowered: bool,
    is_held: IndexVec<TreeId, bool>,
    site: Site,
}

pub fn check(procedure: &Procedure, tables: &Tables, callees: &Callees, is_lowered: bool) -> Verdict {
    let is_held = index_vec![false; procedure.trees.len()];
    let mut checker = Checker { procedure, tables, callees, is_lowered, is_held, site: procedure.site };
    for block in &procedure.blocks {
        for stm in &block.body {
            checker.site = stm.site;
            checker.action(&stm.action)?;
        }
        checker.site = block.exit_site;
        for phi in &block.phis {
            for &(_, value) in &phi.arguments {
                ensure!(!matches!(value, Exp::Tree(_)), checker.site, "the phi for {} holds a tree", phi.result);
                checker.exp(value, &[procedure.temps[phi.result].ty])?;
            }
        }
        checker.exit(&block.exit)?;
    }
    Ok(())
}

impl Checker<'_> {
    fn action(&mut self, action: &Action) -> Verdict {
        let result = action.result().map(|temp| self.procedure.temps[temp].ty);
        let is_gone = self.is_lowered && matches!(action, Action::New(..) | Action::Assume(_));
        ensure!(!is_gone, self.site, "an allocation or an assumption is left");
        match action {
            Action::Move(_, value) => self.exp(*value, result.as_slice()),
            Action::Store(place, value) => self.place(place).and_then(|ty| self.exp(*value, &[ty])),
            Action::Call(_, call) => self.call(call, result),
            Action::New(_, record) => {
                self.fits(Ty::Ref, result.as_slice(), "a new record")?;
                record.fields.iter().try_for_each(|(place, value)| self.exp(*value, &[place.cell.ty()]))
            }
            Action::Check(test, _) => {
                self.signature(Callee::Function(self.tables.hooks.fail_at))?;
                self.test(*test)
            }
            Action::Assume(test) => self.test(*test),
        }
    }

    fn exit(&mut self, exit: &Exit) -> Verdict {
        let result = self.procedure.result;
        match exit {
            Exit::Branch(test, _) => self.test(*test),
            Exit::Table(table) => {
                ensure!(self.is_lowered, self.site, "a table stands in code that is not lowered");
                let mut used = table.entries.clone();
                used.sort_unstable();
                used.dedup();
                let targets: FxHashSet<_> = table.targets.iter().collect();
                let is_exact = targets.len() == table.targets.len() && used.into_iter().eq(0..targets.len() as u32);
                ensure!(is_exact, self.site, "the entries of a table are not the edges of its block");
                self.exp(table.index, &[Ty::Int])
            }
            Exit::Return(value) => {
                ensure!(value.is_some() == result.is_some(), self.site, "a return does not match the result");
                value.map_or(Ok(()), |value| self.exp(value, result.as_slice()))
            }
            Exit::TailCall(call) => {
                ensure!(self.procedure.frames.is_empty(), self.site, "a tail call leaves variables in the frame");
                self.call(call, result)
            }
            Exit::Jump(_) | Exit::Unreachable => Ok(()),
        }
    }

    fn name_of(&self, callee: Callee) -> &str {
        match callee {
            Callee::Function(function) => &self.tables.signatures[function].name,
            Callee::Service(service) => service.label(),
        }
    }

    fn signature(&self, callee: Callee) -> Verdict<(Vec<Ty>, Option<Ty>)> {
        let signature = self.callees.signature(callee);
        ensure!(signature.is_some(), self.site, "`{}` is called, but has no code", self.name_of(callee));
        Ok(signature.map(|(parameters, result)| (parameters.to_vec(), result)).unwrap_or_default())
    }

    fn call(&mut self, call: &Call, wanted: Option<Ty>) -> Verdict {
        let ((parameters, result), name) = (self.signature(call.callee)?, self.name_of(call.callee));
        let (takes, gets) = (parameters.len(), call.arguments.len());
        ensure!(takes == gets, self.site, "`{name}` takes {takes} arguments, and is given {gets}");
        ensure!(wanted.is_none() || result.is_some(), self.site, "`{name}` has no result");
        result.zip(wanted).map_or(Ok(()), |(result, wanted)| self.fits(result, &[wanted], "the result of a call"))?;
        call.arguments.iter().zip(parameters).try_for_each(|(&argument, ty)| self.exp(argument, &[ty]))
    }

    /// Where a word has 32 bits, ints and words mix.
    fn fits(&self, found: Ty, wanted: &[Ty], what: impl std::fmt::Display) -> Verdict {
        let mixes = |&ty: &Ty| ty == found || self.tables.word == 4 && ty != Ty::Ref && found != Ty::Ref;
        ensure!(wanted.iter().any(mixes), self.site, "{what} has type {found:?} where {:?} is wanted", wanted[0]);
        Ok(())
    }

    fn place(&mut self, place: &Place) -> Verdict<Ty> {
        let class = &self.tables.classes[place.class];
        ensure!(
            place.class == RAW || place.cell == class.cell,
            self.site,
            "`{}` has cells of another type",
            class.name
        );
        self.exp(place.base, ADDRESS)?;
        place.index.map_or(Ok(()), |index| self.exp(index, &[Ty::Int]))?;
        Ok(place.cell.ty())
    }

    fn test(&mut self, test: Test) -> Verdict {
        ensure!(test.op.is_comparison(), self.site, "`{}` stands as a test", test.op.name());
        self.operands(test)
    }

    fn operands(&mut self, Test { op, left, right }: Test) -> Verdict {
        let word = self.tables.word;
        ensure!(word == 8 || !op.is_wide(), self.site, "`{}` is used on a 32-bit machine", op.name());
        // The write barrier is the only code that does arithmetic on references.
        let on_references = [Op::Eq, Op::Ne, Op::Add, Op::Sub].map(|op| op.on_words(word));
        let wanted = if on_references[..if self.is_lowered { 4 } else { 2 }].contains(&op) {
            ADDRESS
        } else if op.is_wide() {
            &[Ty::Word]
        } else {
            &[Ty::Int]
        };
        let is_count = right.constant().is_some_and(|count| op.apply(0, count.into()).is_some());
        ensure!(!op.is_shift() || is_count, self.site, "`{}` has no constant count in range", op.name());
        self.exp(left, wanted)?;
        self.exp(right, wanted)
    }

    fn exp(&mut self, exp: Exp, wanted: &[Ty]) -> Verdict {
        match exp {
            // The constant that stands for a dissolved record is only ever compared.
            Exp::Const(0) => Ok(()),
            Exp::Const(value) => {
                ensure!(wanted != [Ty::Ref], self.site, "the number {value} stands as a reference");
                Ok(())
            }
            Exp::Name(Name::String(_)) => self.fits(Ty::Ref, wanted, "a string"),
            Exp::Name(name) => {
                let is_missing = matches!(name, Name::Frame(frame) if frame >= self.procedure.frames.len());
                ensure!(!is_missing, self.site, "a frame record that is gone is still mentioned");
                self.fits(Ty::Word, wanted, "an address")
            }
            Exp::Temp(temp) => self.fits(self.procedure.temps[temp].ty, wanted, temp),
            Exp::Tree(id) => {
                ensure!(!std::mem::replace(&mut self.is_held[id], true), self.site, "two operands share a tree");
                self.tree(self.procedure.trees[id], wanted)
            }
        }
    }

    fn tree(&mut self, tree: Tree, wanted: &[Ty]) -> Verdict {
        match tree {
            Tree::Binary(op, left, right) => {
                self.operands(Test::new(op, left, right))?;
                let number = if op.is_wide() && !op.is_comparison() { Ty::Word } else { Ty::Int };
                let found = if left == Exp::Name(Name::ByteStrings) { Ty::Ref } else { number };
                self.fits(found, wanted, format_args!("`{}`", op.name()))
            }
            Tree::Convert(conversion, operand) => {
                ensure!(self.tables.word == 8, self.site, "`{}` is used on a 32-bit machine", conversion.name());
                let (from, to) =
                    if conversion == Conversion::Narrow { (Ty::Word, Ty::Int) } else { (Ty::Int, Ty::Word) };
                self.exp(operand, &[from])?;
                self.fits(to, wanted, format_args!("`{}`", conversion.name()))
            }
            Tree::Load(place) => self.place(&place).and_then(|ty| self.fits(ty, wanted, "a load")),
            Tree::Select(test, yes, no) => {
                self.test(test)?;
                self.exp(yes, wanted)?;
                self.exp(no, wanted)
            }
            Tree::Inside(object, offset) => {
                self.exp(object, ADDRESS)?;
                self.exp(offset, &[Ty::Word])?;
                self.fits(Ty::Word, wanted, "an address in an object")
            }
            Tree::Cast(operand) => self.exp(operand, if wanted == [Ty::Ref] { &[Ty::Word] } else { &[Ty::Ref] }),
        }
    }
}
