//! The code around a trial. It is made from the target's own patterns, so a target supplies nothing for it.
//!
//! A trial sets up its operands and runs its tree. It then spills whatever is to be seen below the stack pointer,
//! which needs no free register, and writes those words out at once, so that a crash loses only its own report.

use super::meaning::{Sizes, Sort};
use super::numbers::Random;
use super::script::{Argument, Passage, Script};
use super::trial::{Anchor, Trial, Value, cut};
use crate::emit::names::GLOBALS;
use crate::emit::render::Renderer;
use crate::ir::{Conversion, Name, Op, Service};
use crate::machine::Machine;
use crate::machine::nonterminal::{REGISTER, STATEMENT};
use crate::machine::symbol::{Duty, Symbol};
use crate::select::plan::{Operand, Plan};
use crate::select::term::Term;
use crate::select::tiler::Tiler;

/// Room for a report of every register, and a multiple of any stack alignment.
const REPORT_BYTES: i64 = 1024;
/// The words before a report, for a service's arguments where registers are too few.
const ARGUMENT_WORDS: usize = 3;
/// The first word of every run. It reads differently in the other byte order.
pub const GREETING: i64 = 0x0102_0304;
const START: &str = "check.start";
const NEW_STACK: &str = "check.new_stack";

/// What one word of a report is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Result(usize, Sort),
    /// An int result, as `widen` or `extend` makes a word of it.
    Converted(Conversion),
    Input(usize),
    /// A register that the tree does not mention, and what was put there.
    Bystander(i64),
    Cell(usize),
}

pub struct Test {
    pub passages: Vec<Passage>,
    pub readings: Vec<Reading>,
}

pub struct Harness<'a> {
    pub machine: &'a Machine,
    pub tiler: &'a Tiler<'a>,
    pub renderer: Renderer<'a>,
    pub sizes: Sizes,
    /// The stack's size, of which the frame takes a part.
    pub stack: i64,
    pub random: Random,
    pub labels: usize,
}

impl Harness<'_> {
    fn label(&mut self) -> String {
        self.labels += 1;
        format!("{}check{}", self.machine.target.assembly.local_prefix, self.labels)
    }

    fn write(&mut self, script: &Script) -> Option<Vec<Passage>> {
        script.write(self.machine, &self.renderer, &mut self.random)
    }

    /// Applies an operator to values in registers, and then to `leaf` if it takes one more operand.
    fn apply_into(
        &self,
        script: &mut Script,
        result: Operand,
        symbol: Symbol,
        values: &[Operand],
        leaf: Option<Symbol>,
    ) -> Option<Operand> {
        let mut term = Term::default();
        let leaves = (0..values.len() as u32).map(Symbol::Temp).chain(leaf);
        let operands: Vec<_> = leaves.map(|leaf| term.add(leaf, &[])).collect();
        term.add(symbol, &operands);
        let number = (!symbol.is_statement()).then_some(values.len() as u32);
        let cover = self.tiler.cover(&term, if number.is_some() { REGISTER } else { STATEMENT }, number)?;
        script.plan(&Plan::new(&self.machine.patterns, cover, number), &[values, &[result]].concat(), None);
        Some(result)
    }

    fn apply(&self, script: &mut Script, symbol: Symbol, values: &[Operand]) -> Option<Operand> {
        let result = script.value();
        self.apply_into(script, result, symbol, values, None)
    }

    fn set(&self, script: &mut Script, value: Operand, number: i64) -> Option<Operand> {
        self.apply_into(script, value, Symbol::Const(number as i32), &[], None)
    }

    fn make(&self, script: &mut Script, Value { anchor, offset }: Value) -> Option<Operand> {
        let add = Symbol::Binary(Op::Add.on_words(self.sizes.word));
        let mut value = self.apply(script, Symbol::Const(offset as i32), &[])?;
        let upper = (offset.wrapping_sub(cut(offset, 4)) >> 32) as i32;
        if upper != 0 && self.sizes.word == 8 {
            let (upper, shifted) = (self.apply(script, Symbol::Const(upper), &[])?, script.value());
            self.apply_into(script, shifted, Symbol::Binary(Op::Shl64), &[upper], Some(Symbol::Const(32)))?;
            value = self.apply(script, add, &[value, shifted])?;
        }
        let Some(anchor) = anchor else { return Some(value) };
        let leaf = if anchor == Anchor::Globals { Symbol::Name(Name::Globals) } else { Symbol::Frame(0) };
        let base = self.apply(script, leaf, &[])?;
        self.apply(script, add, &[base, value])
    }

    /// A loaded int may differ from a constant in the upper half of its register, and patterns must take both.
    fn through_memory(&self, script: &mut Script, value: Operand) -> Option<Operand> {
        let address = self.apply(script, Symbol::Frame(0), &[])?;
        self.apply(script, Symbol::Store(4), &[address, value])?;
        self.apply(script, Symbol::Load(4), &[address])
    }

    fn slot(&self, position: usize) -> i64 {
        (position * self.sizes.word as usize) as i64
    }

    fn keep(&self, script: &mut Script, value: Operand, position: usize) {
        script.duty(
            Duty::Spill,
            None,
            &[Argument::Value(value), Argument::Number(self.slot(ARGUMENT_WORDS + position))],
        );
    }

    fn call(&mut self, service: Service, arguments: &[Value]) -> Option<Vec<Passage>> {
        let mut script = Script::default();
        let registers = &self.machine.target.registers.arguments;
        for (position, &argument) in arguments.iter().enumerate() {
            let leaf = if argument.anchor.is_some() { Symbol::Frame } else { Symbol::Const };
            let home = registers.get(position).map_or_else(|| script.value(), |&register| Operand::Register(register));
            self.apply_into(&mut script, home, leaf(argument.offset as i32), &[], None)?;
            if let Some(later) = position.checked_sub(registers.len()) {
                script.duty(Duty::Spill, None, &[Argument::Value(home), Argument::Number(self.slot(later))]);
            }
        }
        script.duty(Duty::Call, None, &[Argument::Label(service.label().into())]);
        self.write(&script)
    }

    /// Writes out the words that have been kept, and gives their room back.
    fn send(&mut self, words: usize) -> Option<Vec<Passage>> {
        let start = Value { anchor: Some(Anchor::Frame), offset: self.slot(ARGUMENT_WORDS) };
        let mut passages = self.call(Service::Write, &[Value::plain(1), start, Value::plain(self.slot(words))])?;
        let mut script = Script::default();
        adjust(&mut script, REPORT_BYTES);
        passages.extend(self.write(&script)?);
        Some(passages)
    }

    /// The stub, the two routines that it calls, and a report of the greeting and the two anchors.
    pub fn opening(&mut self) -> Option<Vec<Passage>> {
        let target = &self.machine.target;
        let stub = target.assembly.stub.fill(&[("start", &START), ("new_stack", &NEW_STACK), ("stack", &self.stack)]);
        let mut passages = vec![plain(format!("{}\n{}", target.assembly.text, stub.trim_end()))];
        let link = target.registers.link.map(Operand::Register);
        let mut script = Script::default();
        script.label(NEW_STACK);
        adjust(&mut script, -REPORT_BYTES);
        link.into_iter().for_each(|link| self.keep(&mut script, link, 0));
        passages.extend(self.write(&script)?);
        passages.extend(self.call(Service::Memory, &[Value::plain(self.stack)])?);
        script = Script::default();
        if link.is_some() {
            script.duty(Duty::Reload, link, &[Argument::Number(self.slot(ARGUMENT_WORDS))]);
        }
        adjust(&mut script, REPORT_BYTES);
        script.duty(Duty::Return, None, &[]);
        script.label(START);
        adjust(&mut script, -self.sizes.frame - REPORT_BYTES);
        let leaves = [Symbol::Const(GREETING as i32), Symbol::Name(Name::Globals), Symbol::Frame(0)];
        let values = leaves.into_iter().map(|leaf| self.apply(&mut script, leaf, &[])).collect::<Option<Vec<_>>>()?;
        adjust(&mut script, -REPORT_BYTES);
        values.iter().enumerate().for_each(|(position, &value)| self.keep(&mut script, value, position));
        passages.extend(self.write(&script)?);
        passages.extend(self.send(values.len())?);
        Some(passages)
    }

    /// The exit, and the globals.
    pub fn closing(&mut self) -> Option<Vec<Passage>> {
        const INTS_PER_LINE: usize = 64;
        let (assembly, word) = (&self.machine.target.assembly, self.sizes.word);
        let mut passages = self.call(Service::Exit, &[Value::plain(0)])?;
        let align = assembly.align.fill(&[("bytes", &word), ("log2", &word.ilog2())]);
        let line = format!("\n{} {}", assembly.int, ["0"; INTS_PER_LINE].join(", "));
        let zeros = line.repeat((self.sizes.globals as usize).div_ceil(4 * INTS_PER_LINE));
        passages.push(plain(format!("{}\n{align}\n{GLOBALS}:{zeros}", assembly.data)));
        Some(passages)
    }

    /// With `crowded`, every register that the tree leaves free holds a value that must survive.
    pub fn test(&mut self, trial: &Trial, crowded: bool) -> Option<Test> {
        let mut script = Script::default();
        let mut inputs = Vec::new();
        for (&input, &sort) in trial.inputs.iter().zip(&trial.sample.temps) {
            let value = self.make(&mut script, input)?;
            let reloads = self.sizes.bytes(sort) < self.sizes.word && self.random.one_in(2);
            inputs.push(if reloads { self.through_memory(&mut script, value)? } else { value });
        }
        for cell in &trial.cells {
            let operands = [self.make(&mut script, cell.address)?, self.make(&mut script, Value::plain(cell.word))?];
            self.apply(&mut script, Symbol::Store(self.sizes.word as u8), &operands)?;
        }
        let ends_function = matches!(trial.sample.root(), Symbol::Duty(Duty::Trap | Duty::TailCall));
        let most = if crowded && !ends_function { self.machine.target.registers.count() } else { 0 };
        let mut test =
            (0..=most).rev().find_map(|bystanders| self.run_and_keep(script.clone(), trial, &inputs, bystanders))?;
        script = Script::default();
        if trial.sample.sort == Sort::Int && self.sizes.word == 8 {
            let result = script.value();
            script.duty(Duty::Reload, Some(result), &[Argument::Number(self.slot(ARGUMENT_WORDS))]);
            for conversion in [Conversion::Extend, Conversion::Widen] {
                let value = self.apply(&mut script, Symbol::Convert(conversion), &[result])?;
                self.keep(&mut script, value, test.readings.len());
                test.readings.push(Reading::Converted(conversion));
            }
        }
        for (position, cell) in trial.cells.iter().enumerate() {
            let moved = if cell.address.anchor == Some(Anchor::Frame) { REPORT_BYTES } else { 0 };
            let address = self.make(&mut script, Value { offset: cell.address.offset + moved, ..cell.address })?;
            let value = self.apply(&mut script, Symbol::Load(self.sizes.word as u8), &[address])?;
            self.keep(&mut script, value, test.readings.len());
            test.readings.push(Reading::Cell(position));
        }
        test.passages.extend(self.write(&script)?);
        test.passages.extend(self.send(test.readings.len())?);
        Some(test)
    }

    fn run_and_keep(
        &mut self,
        mut script: Script,
        trial: &Trial,
        inputs: &[Operand],
        bystanders: usize,
    ) -> Option<Test> {
        let survivors = inputs.iter().enumerate().filter(|&(at, _)| trial.overwritten != Some(at as u32));
        let mut kept: Vec<_> = survivors.map(|(at, &input)| (input, Reading::Input(at))).collect();
        for mark in (1000..).take(bystanders) {
            kept.push((self.apply(&mut script, Symbol::Const(mark), &[])?, Reading::Bystander(mark.into())));
        }
        let results = match trial.sample.root() {
            Symbol::Duty(duty) => self.duty(&mut script, trial, duty, inputs)?,
            _ => self.tree(&mut script, trial, inputs)?,
        };
        let sort = match (trial.sample.root(), trial.sample.sort) {
            (Symbol::Duty(Duty::Adjust), _) => Sort::Word,
            (_, sort) => sort,
        };
        kept.splice(..0, results.into_iter().enumerate().map(|(at, result)| (result, Reading::Result(at, sort))));
        adjust(&mut script, -REPORT_BYTES);
        kept.iter().enumerate().for_each(|(position, &(value, _))| self.keep(&mut script, value, position));
        Some(Test { passages: self.write(&script)?, readings: kept.into_iter().map(|(_, reading)| reading).collect() })
    }

    /// Gives 1 if `transfer` goes to the label that it is given, and 0 if control falls through.
    fn taken(&mut self, script: &mut Script, transfer: impl FnOnce(&mut Script, &str)) -> Option<Operand> {
        let (result, label) = (self.apply(script, Symbol::Const(1), &[])?, self.label());
        subject(script, |script| transfer(script, &label));
        self.set(script, result, 0)?;
        script.label(&label);
        Some(result)
    }

    fn tree(&mut self, script: &mut Script, trial: &Trial, inputs: &[Operand]) -> Option<Vec<Operand>> {
        let temps = [inputs, &[script.value()]].concat();
        let result = (trial.sample.sort != Sort::Statement).then(|| trial.overwritten.unwrap_or(inputs.len() as u32));
        let plan = Plan::new(&self.machine.patterns, trial.sample.cover.clone(), result);
        if trial.sample.root() == Symbol::Branch {
            return Some(vec![self.taken(script, |script, label| script.plan(&plan, &temps, Some(label)))?]);
        }
        subject(script, |script| script.plan(&plan, &temps, None));
        Some(result.map(|result| temps[result as usize]).into_iter().collect())
    }

    fn duty(&mut self, script: &mut Script, trial: &Trial, duty: Duty, inputs: &[Operand]) -> Option<Vec<Operand>> {
        if matches!(duty, Duty::Call | Duty::TailCall | Duty::Return) || duty.is_indirect() {
            return Some(vec![self.round_trip(script, duty)?]);
        }
        let inner = self.label();
        let leaves = trial.sample.term.nodes.iter().filter_map(|node| match node.symbol {
            Symbol::Temp(number) => Some(Argument::Value(inputs[number as usize])),
            Symbol::Const(number) => Some(Argument::Number(number.into())),
            Symbol::Name(_) => Some(Argument::Label(inner.clone())),
            _ => None,
        });
        let arguments: Vec<_> = leaves.collect();
        let result = trial.overwritten.map_or_else(|| script.value(), |input| inputs[input as usize]);
        let has_result = !trial.sample.root().is_statement();
        let perform =
            |script: &mut Script| subject(script, |script| script.duty(duty, has_result.then_some(result), &arguments));
        match (duty, &arguments[..]) {
            (Duty::Jump, _) => return Some(vec![self.taken(script, |script, label| script.go(duty, label))?]),
            (Duty::CheckStack, _) => {
                let above = self.taken(script, |script, label| script.go(duty, label))?;
                adjust(script, -self.stack);
                let below = self.taken(script, |script, label| script.go(duty, label))?;
                adjust(script, self.stack);
                return Some(vec![above, below]);
            }
            (Duty::Adjust, &[Argument::Number(bytes)]) => {
                perform(script);
                self.apply_into(script, result, Symbol::Frame(0), &[], None)?;
                subject(script, |script| adjust(script, -bytes));
            }
            (Duty::Trap, _) => {
                let carriers = self.machine.target.registers.arguments.get(..2)?;
                perform(script);
                script.label(&inner);
                return Some(carriers.iter().copied().map(Operand::Register).collect());
            }
            _ => {
                perform(script);
                return Some(has_result.then_some(result).into_iter().collect());
            }
        }
        Some(vec![result])
    }

    /// Calls a routine that gives 1. Any other jump is made on the way in, so it must keep the return address.
    fn round_trip(&mut self, script: &mut Script, duty: Duty) -> Option<Operand> {
        let [callee, inner, onward] = [(); 3].map(|()| self.label());
        let goal = if duty.is_indirect() {
            Argument::Value(self.address_of(script, &inner)?)
        } else {
            Argument::Label(inner.clone())
        };
        let result = self.apply(script, Symbol::Const(0), &[])?;
        script.go(Duty::Jump, &onward);
        let (call, entry) = match duty {
            Duty::Call | Duty::Return => (Duty::Call, goal),
            Duty::IndirectCall => (duty, goal),
            _ => {
                script.label(&callee);
                subject(script, |script| script.duty(duty, None, &[goal]));
                self.set(script, result, 2)?;
                script.duty(Duty::Return, None, &[]);
                (Duty::Call, Argument::Label(callee))
            }
        };
        script.label(&inner);
        self.set(script, result, 1)?;
        subject(script, |script| script.duty(Duty::Return, None, &[]));
        script.label(&onward);
        subject(script, |script| script.duty(call, None, &[entry]));
        Some(result)
    }

    /// Loads the address of a label from a table in the data, as compiled code does.
    fn address_of(&self, script: &mut Script, label: &str) -> Option<Operand> {
        let (assembly, word) = (&self.machine.target.assembly, self.sizes.word);
        let table = Name::JumpTable(self.labels as u32);
        let align = assembly.align.fill(&[("bytes", &word), ("log2", &word.ilog2())]);
        let words = format!("{}:\n{} {label}", self.renderer.name(table), assembly.word);
        script.text(format!("{}\n{align}\n{words}\n{}", assembly.data, assembly.text));
        let address = self.apply(script, Symbol::Name(table), &[])?;
        self.apply(script, Symbol::Load(word as u8), &[address])
    }
}

fn plain(text: String) -> Passage {
    Passage { text, tiles: Vec::new(), is_subject: false }
}

fn adjust(script: &mut Script, bytes: i64) {
    script.duty(Duty::Adjust, None, &[Argument::Number(bytes)]);
}

fn subject(script: &mut Script, add: impl FnOnce(&mut Script)) {
    script.in_subject = true;
    add(script);
    script.in_subject = false;
}
