//! The primitives that `runtime/primitives.tig` declares.

use super::builder::{Builder, NOTHING};
use super::homes::value_type;
use super::place::length_of;
use crate::base::ids::Function;
use crate::ir::{Action, Callee, Cell, Conversion, Exit, Exp, Imported, Name, Op, Place, RAW, Service, Test, Tree, Ty};

impl Builder<'_, '_> {
    pub fn primitive(&mut self, primitive: Function, arguments: &[Exp]) -> Exp {
        let info = &self.program.functions[primitive];
        let result = value_type(info.result);
        let settings = self.shared.settings;
        let raw = |cell, address| Place::new(RAW, cell, address, 0);
        let (int, word) = (Cell::Value(Ty::Int), Cell::Value(Ty::Word));
        let mut service = |service| self.call(Callee::Service(service), arguments.to_vec(), result);
        match (info.name.as_str(), arguments) {
            ("system_read", _) => service(Service::Read),
            ("system_write", _) => service(Service::Write),
            ("system_exit", _) => service(Service::Exit),
            ("system_memory", _) => service(Service::Memory),
            ("program_body", []) => self.call(Callee::Function(self.program.main), Vec::new(), None),

            ("load_byte", &[address]) => self.load(raw(Cell::Byte, address)),
            ("load_int", &[address]) => self.load(raw(int, address)),
            ("load_word", &[address]) => self.load(raw(word, address)),
            ("store_byte", &[address, value]) => self.store(raw(Cell::Byte, address), value),
            ("store_int", &[address, value]) => self.store(raw(int, address), value),
            ("store_word", &[address, value]) => self.store(raw(word, address), value),

            ("bit_and", &[value, mask]) => self.binary(Op::And, value, mask, Ty::Int),
            ("shift_right", &[value, count]) => self.binary(Op::Shr, value, count, Ty::Int),
            ("word_and", &[value, mask]) => self.word_binary(Op::And, value, mask),
            ("word_left", &[value, count]) => self.word_binary(Op::Shl, value, count),
            ("word_right", &[value, count]) => self.word_binary(Op::Shr, value, count),
            ("narrow", &[value]) => self.convert(Conversion::Narrow, value),
            ("widen", &[value]) => self.convert(Conversion::Widen, value),

            ("string_address" | "string_at" | "object_address" | "object_at", &[value]) => {
                let ty = result.expect("a cast has a value");
                let value = self.leaf(value, if ty == Ty::Ref { Ty::Word } else { Ty::Ref });
                let cast = self.tree(Tree::Cast(value), ty);
                self.pin(cast, ty)
            }
            ("string_length", &[string]) => self.load(length_of(string)),
            ("string_byte", &[string, index]) => self.byte_at(string, index),
            ("byte_string", &[byte]) => self.byte_string(byte),

            ("word_size", []) => Exp::Const(settings.word),
            ("word_shift", []) => Exp::Const(settings.word.ilog2() as i32),
            ("unaligned_access", []) => Exp::Const(settings.unaligned_access.into()),
            ("heap_allowance", []) => self.size(settings.heap),
            ("stack_allowance", []) => self.size(settings.stack),
            ("stress_mode", []) => Exp::Const(settings.gc_stress.into()),
            ("tiny_thresholds", []) => Exp::Const(settings.thresholds.pick(0, 1)),
            ("statistics_mode", []) => Exp::Const(settings.statistics.into()),
            ("source_name", []) => self.shared.literal(settings.source_name.as_bytes()),
            ("source_name_at", &[line]) => {
                let own = self.shared.literal(settings.source_name.as_bytes());
                self.by_file(line, own, Ty::Ref, |builder, file, _| builder.shared.literal(file.name.as_bytes()))
            }
            ("source_line", &[line]) => self.by_file(line, line, Ty::Int, |builder, file, line| {
                builder.binary(Op::Sub, line, Exp::Const(file.lines_before as i32), Ty::Int)
            }),

            ("stack_pointer", []) => Exp::Name(Name::StackPointer),
            ("root_tables", []) => Exp::Name(Name::RootTables),
            ("own_map", []) => {
                self.shared.tables.signatures[self.procedure.function].collects = true;
                Exp::Name(Name::OwnMap)
            }
            (mark, _) => self.mark(mark),
        }
    }

    /// What `value` gives for the imported file that holds `line`, or `own` if none does.
    fn by_file(&mut self, line: Exp, own: Exp, ty: Ty, value: impl Fn(&mut Self, &Imported, Exp) -> Exp) -> Exp {
        let files = &self.shared.settings.imported;
        if files.is_empty() {
            return own;
        }
        let (line, result, done) = (self.leaf(line, Ty::Int), self.procedure.temp(ty), self.new_block());
        for file in files.iter().rev() {
            let [inside, before] = [(); 2].map(|()| self.new_block());
            let test = Test::new(Op::Gt, line, Exp::Const(file.lines_before as i32));
            self.continue_in(Exit::Branch(test, [inside, before]), inside);
            let value = value(self, file, line);
            self.emit(Action::Move(result, value));
            self.continue_in(Exit::Jump(done), before);
        }
        self.emit(Action::Move(result, own));
        self.continue_in(Exit::Jump(done), done);
        Exp::Temp(result)
    }

    fn mark(&mut self, name: &str) -> Exp {
        let signature = &mut self.shared.tables.signatures[self.procedure.function];
        match name {
            "never_inline" => signature.never_inline = true,
            "keep_registers" => (signature.keeps_registers, signature.never_inline) = (true, true),
            "rarely" => self.procedure.blocks[self.block].rare = true,
            "unreachable" => self.leave(Exit::Unreachable),
            _ => unreachable!("the runtime declares the unknown primitive `{name}`"),
        }
        NOTHING
    }

    fn store(&mut self, place: Place, value: Exp) -> Exp {
        self.emit(Action::Store(place, value));
        NOTHING
    }

    /// A number of bytes as a word. Constants have 32 bits, so a larger size is counted in pages.
    fn size(&mut self, bytes: u64) -> Exp {
        const PAGE_SHIFT: i32 = 12;
        match i32::try_from(bytes) {
            Ok(bytes) => Exp::Const(bytes),
            Err(_) => self.word_binary(Op::Shl, Exp::Const((bytes >> PAGE_SHIFT) as i32), Exp::Const(PAGE_SHIFT)),
        }
    }
}
