//! What the translations of all functions share.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::homes::{Home, Homes};
use super::methods::Methods;
use super::objects::Objects;
use super::points_to::Targets;
use super::settings::Settings;
use super::{hierarchy, names};
use crate::base::diagnostic::Result;
use crate::base::ids::{Class, Expression, Function};
use crate::ir::{Cell, ClassInfo, Exp, Hooks, Literal, Name, Place, Safety, Signature, Storage, Tables, Ty, layout};
use crate::rules::source::Derived;
use crate::semantic::{ExpressionKind as Kind, Program, Role};

pub struct Shared<'a> {
    pub program: &'a Program,
    pub settings: &'a Settings,
    pub tables: Tables,
    pub homes: Homes,
    pub objects: Objects,
    pub methods: Methods,
    /// The cell that has the offset of the table, in an object and in a closure. `None` if there are neither.
    pub table_cells: Option<[Place; 2]>,
    pub targets: Option<Targets>,
    /// Whether evaluating an expression may change a variable or the heap.
    pub disturbs: IndexVec<Expression, bool>,
    literals: FxHashMap<Vec<u8>, Literal>,
}

impl<'a> Shared<'a> {
    pub fn new(
        program: &'a Program,
        settings: &'a Settings,
        derived: &Derived,
        targets: Option<Targets>,
    ) -> Result<Self> {
        let mut classes = builtin_classes(program);
        let homes = Homes::new(program, settings, derived, &mut classes);
        let visits = hierarchy::walk(program);
        let objects = Objects::new(program, &homes, &visits, settings.word, &mut classes)?;
        let mut methods = Methods::new(program, &visits, settings.word);
        let table_cells = (!visits.is_empty() || !objects.of_closure.is_empty()).then(|| table_cells(&mut classes));
        let tables = Tables {
            word: settings.word,
            thresholds: settings.thresholds,
            signatures: signatures(program, &methods),
            classes,
            strings: IndexVec::new(),
            globals: homes.globals.clone(),
            method_tables: std::mem::take(&mut methods.words),
            main: program.main,
            hooks: hooks(program, &homes),
        };
        let mut disturbs = IndexVec::with_capacity(program.expressions.len());
        for info in &program.expressions {
            let itself =
                matches!(info.kind, Kind::Assign(..) | Kind::Call(..) | Kind::Apply(_) | Kind::Invoke(..) | Kind::New);
            disturbs.push(itself || info.kind.operands().any(|operand| disturbs[operand]));
        }
        let literals = FxHashMap::default();
        Ok(Self { program, settings, tables, homes, objects, methods, table_cells, targets, disturbs, literals })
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
fn builtin_classes(program: &Program) -> IndexVec<Class, ClassInfo> {
    let word = Cell::Value(Ty::Word);
    let of_length = if program.nullable_arrays { Safety::Checked } else { Safety::Anywhere };
    index_vec::index_vec![
        ClassInfo::new("raw", word, Storage::Raw, Safety::Checked),
        ClassInfo::new("length", Cell::Value(Ty::Int), Storage::Fixed, of_length),
        ClassInfo::new("bytes", Cell::Byte, Storage::Fixed, Safety::Checked),
        ClassInfo::new("placement", word, Storage::Raw, Safety::Checked),
    ]
}

fn table_cells(classes: &mut IndexVec<Class, ClassInfo>) -> [Place; 2] {
    let cell = Cell::Value(Ty::Int);
    [("method_table", Safety::Checked), ("closure_table", Safety::Anywhere)].map(|(name, safety)| {
        let class = classes.push(ClassInfo::new(name, cell, Storage::Fixed, safety));
        Place::new(class, cell, Exp::Const(0), layout::TABLE_OFFSET)
    })
}

fn signatures(program: &Program, methods: &Methods) -> IndexVec<Function, Signature> {
    let signature = |(function, name): (Function, String)| {
        let info = &program.functions[function];
        let slot = if let Role::Dispatcher { selector, .. } = info.role {
            Some(methods.dispatchers[&selector].1)
        } else {
            None
        };
        Signature {
            name,
            in_runtime: info.in_runtime,
            never_inline: function == program.main || slot.is_some(),
            has_receiver: info.role != Role::Plain,
            slot,
            ..Signature::default()
        }
    };
    names::functions(program).into_iter_enumerated().map(signature).collect()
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
