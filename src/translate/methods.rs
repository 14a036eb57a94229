//! Method tables. They lie end to end in one area, and an object or a closure holds the offset of its own.
//!
//! Classes come in preorder. So the objects that answer a selector with one function have few ranges of offsets, and a
//! call can find its target by comparing as well as by reading the table.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::hierarchy::Visit;
use crate::base::ids::{Function, Type};
use crate::semantic::{ExpressionKind as Kind, Program, Role, Selector};

/// The function that runs for the tables at these offsets.
#[derive(Clone)]
pub struct Answer {
    pub tables: Range<i32>,
    pub function: Function,
}

#[derive(Default)]
pub struct Methods {
    pub words: Vec<Option<Function>>,
    /// The tables of each class and its subclasses. Its own comes first, if it has objects.
    pub of_class: FxHashMap<Type, Range<i32>>,
    pub of_closure: FxHashMap<Function, i32>,
    /// By rising offset.
    pub answers: FxHashMap<Selector, Vec<Answer>>,
    /// Each dispatcher, and the offset in a table that it stands for.
    pub dispatchers: FxHashMap<Selector, (Function, i32)>,
}

impl Methods {
    pub fn new(program: &Program, visits: &[Visit], word: i32) -> Self {
        let mut methods = Self::default();
        for (function, info) in program.functions.iter_enumerated() {
            if let Role::Dispatcher { selector, .. } = info.role {
                methods.dispatchers.insert(selector, (function, 0));
            }
        }
        let mut has_objects: IndexVec<Type, bool> = index_vec![false; program.types.len()];
        for info in &program.expressions {
            match info.kind {
                Kind::New => has_objects[info.ty] = true,
                Kind::Closure(function) => methods.closure(function, info.ty, word),
                _ => {}
            }
        }
        methods.classes(program, visits, &has_objects, word);
        methods
    }

    fn closure(&mut self, function: Function, ty: Type, word: i32) {
        let (offset, selector) = (self.words.len() as i32 * word, Selector::Type(ty));
        if *self.of_closure.entry(function).or_insert(offset) == offset {
            self.words.push(self.dispatchers.contains_key(&selector).then_some(function));
            self.answers.entry(selector).or_default().push(Answer { tables: offset..offset + word, function });
        }
    }

    /// A subclass's table starts as its parent's does. Only a selector that has a dispatcher needs a place in it.
    fn classes(&mut self, program: &Program, visits: &[Visit], has_objects: &IndexVec<Type, bool>, word: i32) {
        let mut table: Vec<Option<Function>> = Vec::new();
        // For each selector, the methods of the classes that have been entered, and where the last took over.
        let mut overriding: FxHashMap<Function, (Vec<Function>, i32)> = FxHashMap::default();
        for &visit in visits {
            let (Visit::Enter(ty) | Visit::Leave(ty)) = visit;
            let (offset, is_entry) = (self.words.len() as i32 * word, matches!(visit, Visit::Enter(_)));
            let mut added = 0;
            for &method in &program.class(ty).expect("only classes are visited").methods {
                let Role::Method { selector } = program.functions[method].role else { unreachable!("it is a method") };
                let (stack, since) = overriding.entry(selector).or_default();
                if let Some(&function) = stack.last().filter(|_| *since < offset) {
                    let answer = Answer { tables: *since..offset, function };
                    self.answers.entry(Selector::Method(selector)).or_default().push(answer);
                }
                *since = offset;
                if is_entry {
                    stack.push(method)
                } else {
                    stack.truncate(stack.len() - 1)
                }
                let Some((_, slot)) = self.dispatchers.get_mut(&Selector::Method(selector)) else { continue };
                if method == selector && is_entry {
                    *slot = table.len() as i32 * word;
                    table.push(None);
                }
                table[(*slot / word) as usize] = stack.last().copied();
                added += usize::from(method == selector);
            }
            self.of_class.entry(ty).or_insert(offset..offset).end = offset;
            if !is_entry {
                table.truncate(table.len() - added);
            } else if has_objects[ty] {
                self.words.extend(table.iter().copied().chain(table.is_empty().then_some(None)));
            }
        }
    }
}
