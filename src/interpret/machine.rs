//! Statements and trees, on a stack of activations that is not the host's.

use std::convert::Infallible;
use std::io::{self, ErrorKind};

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::memory::Memory;
use super::terms::{End, Settings, Streams};
use crate::base::ids::{Block, Function, Temp};
use crate::base::memory::try_reserve;
use crate::ir::{
    Action, Call, Callee, Cell, Conversion, ENTRY, Exit, Exp, Module, Name, Place, Procedure, Service, Stm, Tables,
    Test, Tree, Ty, layout,
};

type Outcome<T = ()> = Result<T, End>;

/// As a shell reports a program that wrote to a closed pipe.
const CLOSED_PIPE: i32 = 141;

#[derive(Clone, Copy)]
struct Activation<'a> {
    procedure: &'a Procedure,
    block: Block,
    /// The position of the next statement in the block.
    next: u32,
    /// Where its temporaries start in [`Machine::values`].
    base: usize,
    /// The address of its frame records.
    frame: i64,
    /// The caller's temporary that takes its result.
    result: Option<Temp>,
}

pub struct Machine<'a> {
    tables: &'a Tables,
    procedures: IndexVec<Function, Option<&'a Procedure>>,
    settings: &'a Settings<'a>,
    streams: Streams<'a>,
    memory: Memory,
    /// Values of 32 bits are sign-extended.
    values: Vec<i64>,
    active: Activation<'a>,
    callers: Vec<Activation<'a>>,
    /// The frame records that each function's finished activations left.
    free_frames: IndexVec<Function, Vec<i64>>,
    heap_left: u64,
    stack_left: u64,
}

fn frame_bytes(records: &[crate::ir::FrameRecord]) -> i64 {
    records.iter().map(|record| i64::from(layout::align(record.size, 8))).sum()
}

/// About what compiled code needs, and in proportion to what an activation costs the host.
fn stack_bytes(procedure: &Procedure) -> u64 {
    32 + 4 * procedure.temps.len() as u64 + frame_bytes(&procedure.frames.raw) as u64
}

fn fault<T>(message: impl Into<String>) -> Outcome<T> {
    Err(End::Fault(message.into()))
}

impl<'a> Machine<'a> {
    pub fn new(module: &'a Module, settings: &'a Settings, streams: Streams<'a>) -> Outcome<Self> {
        let tables = &module.tables;
        let mut procedures = index_vec![None; tables.signatures.len()];
        module.procedures.iter().for_each(|procedure| procedures[procedure.function] = Some(procedure));
        let Some(procedure) = procedures[tables.hooks.start] else { return fault("the module has no entry point") };
        let mut memory = Memory::new(tables, settings.big_endian)?;
        let frame = memory.reserve(frame_bytes(&procedure.frames.raw) as usize);
        Ok(Self {
            tables,
            procedures,
            settings,
            streams,
            memory,
            values: vec![0; procedure.temps.len()],
            active: Activation { procedure, block: ENTRY, next: 0, base: 0, frame, result: None },
            callers: Vec::new(),
            free_frames: index_vec![Vec::new(); tables.signatures.len()],
            heap_left: settings.heap,
            stack_left: settings.stack,
        })
    }

    pub fn run(mut self) -> Outcome<Infallible> {
        for _ in 0..self.settings.max_steps.unwrap_or(u64::MAX) {
            let block = &self.active.procedure.blocks[self.active.block];
            match block.body.get(self.active.next as usize) {
                Some(stm) => {
                    self.active.next += 1;
                    self.statement(stm)?;
                }
                None => self.exit(&block.exit)?,
            }
        }
        Err(End::OutOfSteps)
    }

    fn statement(&mut self, stm: &Stm) -> Outcome {
        match &stm.action {
            Action::Move(temp, value) => self.set(Some(*temp), self.value(*value)?),
            Action::Store(place, value) => self.memory.store(self.address(place)?, place.cell, self.value(*value)?)?,
            Action::Call(result, call) => self.call(call.callee, &self.arguments(call)?, *result)?,
            Action::New(result, record) => {
                let Some(object) = self.allocate(record.size.into(), record.header.into())? else {
                    return self.out_of_memory();
                };
                for (place, value) in &record.fields {
                    self.memory.store(object + i64::from(place.offset), place.cell, self.value(*value)?)?;
                }
                self.set(Some(*result), object);
            }
            Action::Check(test, cause) if !self.holds(test)? => {
                let (line, column) = (self.settings.position)(stm.site).unwrap_or_default();
                self.report(self.tables.hooks.fail_at, &[line.into(), i64::from(column) * 8 + *cause as i64])?;
            }
            Action::Assume(test) if !self.holds(test)? => return fault("an assumption does not hold"),
            Action::Check(..) | Action::Assume(_) => {}
        }
        Ok(())
    }

    fn exit(&mut self, exit: &Exit) -> Outcome {
        match exit {
            Exit::Jump(target) => self.jump(*target),
            Exit::Branch(test, [yes, no]) => self.jump(if self.holds(test)? { *yes } else { *no }),
            Exit::Table(table) => {
                let entry = table.entries.get(self.value(table.index)? as usize);
                entry.map_or_else(
                    || fault("a table has no such entry"),
                    |&entry| self.jump(table.targets[entry as usize]),
                )
            }
            Exit::Return(value) => {
                let value = value.map_or(Ok(0), |value| self.value(value))?;
                self.leave().map(|result| self.set(result, value))
            }
            Exit::TailCall(call) => {
                let arguments = self.arguments(call)?;
                self.leave().and_then(|result| self.call(call.callee, &arguments, result))
            }
            Exit::Unreachable => fault("control reached code that is marked unreachable"),
        }
    }

    fn jump(&mut self, target: Block) -> Outcome {
        let phis = &self.active.procedure.blocks[target].phis;
        if !phis.is_empty() {
            // Phis read all their arguments before any of them writes.
            let values = phis.iter().map(|phi| self.value(phi.argument(self.active.block)));
            let values = values.collect::<Outcome<Vec<_>>>()?;
            phis.iter().zip(values).for_each(|(phi, value)| self.set(Some(phi.result), value));
        }
        (self.active.block, self.active.next) = (target, 0);
        Ok(())
    }

    fn set(&mut self, temp: Option<Temp>, value: i64) {
        if let Some(temp) = temp {
            self.values[self.active.base + temp.index()] = value;
        }
    }

    fn arguments(&self, call: &Call) -> Outcome<SmallVec<[i64; 8]>> {
        call.arguments.iter().map(|&argument| self.value(argument)).collect()
    }

    fn call(&mut self, callee: Callee, arguments: &[i64], result: Option<Temp>) -> Outcome {
        match (callee, arguments) {
            (Callee::Service(service), _) => self.service(service, arguments).map(|value| self.set(result, value)),
            // The runtime's heap is never set up, so its `allocate` always comes to this slow path.
            (Callee::Function(function), &[bytes, header]) if function == self.tables.hooks.allocate => {
                let Some(object) = self.allocate(bytes, header)? else { return self.out_of_memory() };
                self.set(result, object);
                Ok(())
            }
            (Callee::Function(function), _) => self.enter(function, arguments, result),
        }
    }

    fn enter(&mut self, function: Function, arguments: &[i64], result: Option<Temp>) -> Outcome {
        let Some(procedure) = self.procedures[function] else {
            return fault(format!("`{}` is called but has no code", self.tables.signatures[function].name));
        };
        let has_room = try_reserve(&mut self.values, procedure.temps.len()) && try_reserve(&mut self.callers, 1);
        let Some(left) = self.stack_left.checked_sub(stack_bytes(procedure)).filter(|_| has_room) else {
            // The report does not come back, so it can have the room of its callers.
            self.values.clear();
            self.callers.clear();
            return self.report(self.tables.hooks.stack_overflow, &[]);
        };
        self.stack_left = left;
        let frame = self.free_frames[function].pop();
        let frame = frame.unwrap_or_else(|| self.memory.reserve(frame_bytes(&procedure.frames.raw) as usize));
        let base = self.values.len();
        self.values.resize(base + procedure.temps.len(), 0);
        let callee = Activation { procedure, block: ENTRY, next: 0, base, frame, result };
        self.callers.push(std::mem::replace(&mut self.active, callee));
        procedure.parameters.iter().zip(arguments).for_each(|(&parameter, &value)| self.set(Some(parameter), value));
        Ok(())
    }

    /// Goes back to the caller, and gives the temporary in which it wants the result.
    fn leave(&mut self) -> Outcome<Option<Temp>> {
        let Some(caller) = self.callers.pop() else { return fault("the entry point returned") };
        let Activation { procedure, base, frame, result, .. } = std::mem::replace(&mut self.active, caller);
        self.values.truncate(base);
        self.stack_left = self.stack_left.saturating_add(stack_bytes(procedure));
        if !procedure.frames.is_empty() {
            self.free_frames[procedure.function].push(frame);
        }
        Ok(result)
    }

    /// Calls the part of the runtime that reports an error, however full the stack is.
    fn report(&mut self, function: Function, arguments: &[i64]) -> Outcome {
        self.stack_left = u64::MAX;
        self.enter(function, arguments, None)
    }

    fn out_of_memory(&mut self) -> Outcome {
        self.report(self.tables.hooks.out_of_memory, &[])
    }

    fn allocate(&mut self, bytes: i64, header: i64) -> Outcome<Option<i64>> {
        let Some(left) = self.heap_left.checked_sub(bytes as u64).filter(|_| self.memory.has_room(bytes as usize))
        else {
            return Ok(None);
        };
        self.heap_left = left;
        let object = self.memory.reserve(bytes as usize);
        self.memory.store(object, Cell::Value(Ty::Int), header)?;
        Ok(Some(self.as_word(object)))
    }

    fn service(&mut self, service: Service, arguments: &[i64]) -> Outcome<i64> {
        let count = |done: io::Result<usize>| match done {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(End::Exit(CLOSED_PIPE)),
            done => Ok(done.map_or(-1, |count| count as i64)),
        };
        match (service, arguments) {
            (Service::Read, &[_, buffer, length]) => {
                count(self.streams.input.read(self.memory.slice(buffer, length as usize)?))
            }
            (Service::Write, &[descriptor, buffer, length]) => {
                let stream = if descriptor == 1 { &mut self.streams.output } else { &mut self.streams.errors };
                let bytes = self.memory.slice(buffer, length as usize)?;
                count(stream.write_all(bytes).and_then(|()| stream.flush()).map(|()| bytes.len()))
            }
            (Service::Exit, &[status]) => Err(End::Exit(status as i32)),
            (Service::Memory, &[bytes]) => Ok(self.memory.reserve(bytes as usize)),
            _ => fault(format!("`{}` has the wrong number of arguments", service.label())),
        }
    }

    fn as_word(&self, value: i64) -> i64 {
        if self.tables.word == 4 { (value as i32).into() } else { value }
    }

    fn holds(&self, test: &Test) -> Outcome<bool> {
        Ok(test.op.apply(self.value(test.left)?, self.value(test.right)?) == Some(1))
    }

    fn address(&self, place: &Place) -> Outcome<i64> {
        let index = place.index.map_or(Ok(0), |index| self.value(index))?;
        let offset = index.wrapping_mul(place.cell.size(self.tables.word).into()).wrapping_add(place.offset.into());
        Ok(self.value(place.base)?.wrapping_add(offset))
    }

    fn value(&self, exp: Exp) -> Outcome<i64> {
        match exp {
            Exp::Const(value) => Ok(value.into()),
            Exp::Temp(temp) => Ok(self.values[self.active.base + temp.index()]),
            Exp::Name(name) => self.name(name),
            Exp::Tree(tree) => self.tree(&self.active.procedure.trees[tree]),
        }
    }

    fn name(&self, name: Name) -> Outcome<i64> {
        let Activation { procedure, frame, .. } = self.active;
        Ok(self.as_word(match name {
            Name::String(literal) => self.memory.strings[literal],
            Name::ByteStrings => self.memory.byte_strings,
            Name::Globals => self.memory.globals,
            Name::Frame(record) => frame + frame_bytes(&procedure.frames.raw[..record.index()]),
            Name::StackPointer => frame,
            Name::RootTables | Name::OwnMap => return fault("the interpreter has no stack maps"),
            Name::JumpTable(_) | Name::MethodTables(_) => return fault("the interpreter's code has no addresses"),
        }))
    }

    fn tree(&self, tree: &Tree) -> Outcome<i64> {
        Ok(match *tree {
            Tree::Binary(op, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                return op.apply(left, right).map_or_else(|| fault(format!("({} {left} {right})", op.name())), Ok);
            }
            Tree::Convert(Conversion::Widen, operand) => (self.value(operand)? as u32).into(),
            Tree::Convert(Conversion::Extend | Conversion::Narrow, operand) => (self.value(operand)? as i32).into(),
            Tree::Load(ref place) => self.memory.load(self.address(place)?, place.cell)?,
            Tree::Select(ref test, yes, no) => {
                let (yes, no) = (self.value(yes)?, self.value(no)?);
                if self.holds(test)? { yes } else { no }
            }
            Tree::Inside(object, offset) => self.as_word(self.value(object)?.wrapping_add(self.value(offset)?)),
            Tree::Cast(operand) => self.value(operand)?,
        })
    }
}
