//! From IR trees to terms: addresses become arithmetic, and temporaries become numbers within the statement.

use egg::Id;
use index_vec::IndexVec;

use super::term::Term;
use crate::base::ids::Temp;
use crate::ir::{Conversion, Exp, FrameId, Name, Op, Place, Procedure, Storage, Tables, Test, Tree, layout};
use crate::machine::symbol::Symbol;

pub struct Terms<'a> {
    procedure: &'a Procedure,
    tables: &'a Tables,
    pub frame_offsets: IndexVec<FrameId, i32>,
    pub term: Term,
    /// The temporary behind each number of the term.
    pub temps: Vec<Temp>,
    /// Whether the term loads or stores in a way that is safe only after a check.
    pub guarded: bool,
    pub divides: bool,
}

impl<'a> Terms<'a> {
    pub fn new(procedure: &'a Procedure, tables: &'a Tables, frame_offsets: IndexVec<FrameId, i32>) -> Self {
        Self {
            procedure,
            tables,
            frame_offsets,
            term: Term::default(),
            temps: Vec::new(),
            guarded: false,
            divides: false,
        }
    }

    pub fn clear(&mut self) {
        self.term.nodes.clear();
        self.temps.clear();
        (self.guarded, self.divides) = (false, false);
    }

    pub fn exp(&mut self, exp: Exp) -> Id {
        match exp {
            Exp::Const(value) => self.term.add(Symbol::Const(value), &[]),
            Exp::Name(_) => self.offset(exp, 0),
            Exp::Temp(temp) => {
                let number = self.temps.iter().position(|&known| known == temp).unwrap_or(self.temps.len());
                self.temps.extend((number == self.temps.len()).then_some(temp));
                self.term.add(Symbol::Temp(number as u32), &[])
            }
            Exp::Tree(tree) => match self.procedure.trees[tree] {
                Tree::Binary(op, left, right) => self.test(Test::new(op, left, right)),
                Tree::Inside(base, offset) => self.test(Test::new(Op::Add.on_words(self.tables.word), base, offset)),
                Tree::Cast(operand) => self.exp(operand),
                Tree::Convert(conversion, operand) => {
                    let operand = self.exp(operand);
                    self.term.add(Symbol::Convert(conversion), &[operand])
                }
                Tree::Load(place) => self.load(place),
                Tree::Select(test, yes, no) => {
                    let operands = [self.test(test), self.exp(yes), self.exp(no)];
                    self.term.add(Symbol::Select, &operands)
                }
            },
        }
    }

    fn test(&mut self, test: Test) -> Id {
        self.divides |= test.op == Op::Div;
        let operands = [self.exp(test.left), self.exp(test.right)];
        self.term.add(Symbol::Binary(test.op), &operands)
    }

    pub fn load(&mut self, place: Place) -> Id {
        self.guarded |= self.tables.needs_check_to_load(place.class);
        let address = self.address(place);
        self.term.add(Symbol::Load(place.cell.size(self.tables.word) as u8), &[address])
    }

    /// The word at byte offset `slot` in the method table of the object that is the term's only temporary.
    pub fn method(&mut self, slot: i32) {
        let word = self.tables.word;
        self.guarded = true;
        let object = self.term.add(Symbol::Temp(0), &[]);
        let field = self.with_constant(Op::Add, object, layout::TABLE_OFFSET);
        let table = self.term.add(Symbol::Load(4), &[field]);
        let operands = [self.exp(Exp::Name(Name::MethodTables(slot))), self.widened(table)];
        let address = self.term.add(Symbol::Binary(Op::Add.on_words(word)), &operands);
        self.term.add(Symbol::Load(word as u8), &[address]);
    }

    fn widened(&mut self, int: Id) -> Id {
        if self.tables.word == 8 { self.term.add(Symbol::Convert(Conversion::Widen), &[int]) } else { int }
    }

    pub fn branch(&mut self, test: Test) {
        let test = self.test(test);
        self.term.add(Symbol::Branch, &[test]);
    }

    pub fn store(&mut self, place: Place, value: Exp) {
        self.guarded |= self.tables.classes[place.class].storage != Storage::Frame;
        let operands = [self.address(place), self.exp(value)];
        self.term.add(Symbol::Store(place.cell.size(self.tables.word) as u8), &operands);
    }

    fn with_constant(&mut self, op: Op, operand: Id, constant: i32) -> Id {
        if constant == 0 {
            return operand;
        }
        let constant = self.exp(Exp::Const(constant));
        self.term.add(Symbol::Binary(op.on_words(self.tables.word)), &[operand, constant])
    }

    fn offset(&mut self, base: Exp, offset: i32) -> Id {
        let base = match base {
            Exp::Name(Name::Globals) => return self.term.add(Symbol::Global(offset), &[]),
            Exp::Name(Name::StackPointer) => return self.term.add(Symbol::Frame(offset), &[]),
            Exp::Name(Name::Frame(frame)) => {
                return self.term.add(Symbol::Frame(self.frame_offsets[frame] + offset), &[]);
            }
            Exp::Name(name) => self.term.add(Symbol::Name(name), &[]),
            other => self.exp(other),
        };
        self.with_constant(Op::Add, base, offset)
    }

    fn address(&mut self, place: Place) -> Id {
        let word = self.tables.word;
        let Some(index) = place.index else { return self.offset(place.base, place.offset) };
        let (base, index) = (self.exp(place.base), self.exp(index));
        let index = self.widened(index);
        let scaled = self.with_constant(Op::Shl, index, place.cell.size(word).ilog2() as i32);
        let sum = self.term.add(Symbol::Binary(Op::Add.on_words(word)), &[base, scaled]);
        self.with_constant(Op::Add, sum, place.offset)
    }
}
