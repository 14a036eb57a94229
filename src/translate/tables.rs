//! What the translations of all functions share.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::homes::{Home, Homes, value_type};
use super::settings::Settings;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{Class, Expression, Function, Type};
use crate::ir::{Cell, ClassInfo, Exp, Hooks, Literal, Name, Place, Signature, Storage, Tables, Ty, layout};
use crate::rules::source::Derived;
use crate::semantic::{self, ExpressionKind as Kind, Program, Shape};

/// The cells of a record or array type, each with base 0. An array has one.
#[derive(Default)]
pub struct Object {
    pub header: i32,
    pub size: i32,
    pub cells: Vec<Place>,
}

pub struct Shared<'a> {
    pub program: &'a Program,
    pub settings: &'a Settings,
    pub tables: Tables,
    pub homes: Homes,
    pub objects: IndexVec<Type, Object>,
    /// Whether evaluating an expression may change a variable or the heap.
    pub disturbs: IndexVec<Expression, bool>,
    literals: FxHashMap<Vec<u8>, Literal>,
}

impl<'a> Shared<'a> {
    pub fn new(program: &'a Program, settings: &'a Settings, derived: &Derived) -> Result<Self> {
        let mut classes = builtin_classes();
        let homes = Homes::new(program, settings, derived, &mut classes);
        let objects = program.types.indices().map(|ty| object(program, ty, settings.word, &mut classes));
        let objects = objects.collect::<Result<_>>()?;
        let tables = Tables {
            word: settings.word,
            thresholds: settings.thresholds,
            signatures: signatures(program),
            classes,
            strings: IndexVec::new(),
            globals: homes.globals.clone(),
            main: program.main,
            hooks: hooks(program, &homes),
        };
        let mut disturbs = IndexVec::with_capacity(program.expressions.len());
        for info in &program.expressions {
            let itself = matches!(info.kind, Kind::Assign(..) | Kind::Call(..));
            disturbs.push(itself || info.kind.operands().any(|operand| disturbs[operand]));
        }
        Ok(Self { program, settings, tables, homes, objects, disturbs, literals: FxHashMap::default() })
    }

    pub fn literal(&mut self, bytes: &[u8]) -> Exp {
        let strings = &mut self.tables.strings;
        let literal = *self.literals.entry(bytes.to_vec()).or_insert_with(|| strings.push(bytes.to_vec()));
        Exp::Name(Name::String(literal))
    }

    pub fn runtime(&self, name: &str) -> Function {
        self.program.runtime_functions[name]
    }
}

/// In the order of the constants in `ir::module`.
fn builtin_classes() -> IndexVec<Class, ClassInfo> {
    let word = Cell::Value(Ty::Word);
    let classes = [
        ("raw", word, Storage::Raw),
        ("length", Cell::Value(Ty::Int), Storage::Fixed),
        ("bytes", Cell::Byte, Storage::Fixed),
        ("placement", word, Storage::Raw),
    ];
    let class = |(name, cell, storage): (&str, _, _)| ClassInfo {
        name: name.into(),
        cell,
        storage,
        variable: None,
        pinned: false,
    };
    classes.into_iter().map(class).collect()
}

fn object(program: &Program, ty: Type, word: i32, classes: &mut IndexVec<Class, ClassInfo>) -> Result<Object> {
    let info = &program.types[ty];
    let stored = |ty| value_type(ty).expect("a named type has values");
    let mut cell = |name, ty, offset| {
        let cell = Cell::Value(stored(ty));
        let class = classes.push(ClassInfo { name, cell, storage: Storage::Heap, variable: None, pinned: false });
        Place::new(class, cell, Exp::Const(0), offset)
    };
    Ok(match &info.shape {
        Shape::Builtin => Object::default(),
        Shape::Array(element) => Object {
            cells: vec![cell(format!("{}[]", info.name), *element, layout::ELEMENTS_OFFSET)],
            ..Object::default()
        },
        Shape::Record(fields) if fields.len() > layout::MAX_FIELDS => {
            let error = Diagnostic::failure(format!("a record may have at most {} fields", layout::MAX_FIELDS));
            let site = info.site.expect("a record type is declared");
            return Err(error.label(program.sites[site], format!("this one has {}", fields.len())).into());
        }
        Shape::Record(fields) => {
            let record = layout::record(&fields.iter().map(|&(_, ty)| stored(ty)).collect::<Vec<_>>(), word);
            let cells = fields.iter().zip(record.offsets);
            let cells = cells.map(|((name, ty), offset)| cell(format!("{}.{name}", info.name), *ty, offset)).collect();
            Object { header: record.header, size: record.size, cells }
        }
    })
}

fn signatures(program: &Program) -> IndexVec<Function, Signature> {
    let mut taken: FxHashMap<&str, u32> = FxHashMap::from_iter([("main", 1)]);
    let signature = |(function, info): (Function, &'_ semantic::FunctionInfo)| {
        let name = if info.in_runtime {
            format!("runtime.{}", info.name)
        } else if function == program.main {
            info.name.clone()
        } else {
            let count = taken.entry(&program.functions[function].name).or_default();
            *count += 1;
            if *count == 1 { info.name.clone() } else { format!("{}.{count}", info.name) }
        };
        Signature { name, in_runtime: info.in_runtime, never_inline: function == program.main, ..Signature::default() }
    };
    program.functions.iter_enumerated().map(signature).collect()
}

fn hooks(program: &Program, homes: &Homes) -> Hooks {
    let function = |name: &str| program.runtime_functions[name];
    let global = |name: &str| {
        let found = program.runtime_variables.iter().find(|&&(variable, _)| program.variables[variable].name == name);
        match found.map(|&(variable, _)| homes.variables[variable]) {
            Some(Home::Global(global)) => global,
            _ => unreachable!("the runtime declares `{name}`"),
        }
    };
    Hooks {
        start: function("start"),
        new_stack: function("new_stack"),
        fail_at: function("fail_at"),
        stack_overflow: function("stack_overflow"),
        out_of_memory: function("out_of_memory"),
        refill: function("refill"),
        allocate: function("allocate_slowly"),
        remember: function("remember"),
        heap_next: global("heap_next"),
        heap_limit: global("heap_limit"),
        nursery_base: global("nursery_base"),
        nursery_size: global("nursery_size"),
    }
}
