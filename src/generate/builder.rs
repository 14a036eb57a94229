//! What is in scope while a program is built, what it has cost so far, and how templates are filled.

use std::ops::RangeInclusive;

use super::random::{Random, literal};
use super::tree::{Node, Part, Role};
use super::types::{Type, Types};

/// The worst case of a program, but for a rare long loop. A step is one node of the tree; allocation and output count as many.
pub const MOST_STEPS: u64 = 120_000;

/// Makes the limit on steps a limit on allocations too, which are slow when each one collects.
pub const ALLOCATION_STEPS: u64 = 25;
pub const OUTPUT_STEPS: u64 = 15;

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub assignable: bool,
    /// The values that a counter or a guarded integer can have.
    pub range: Option<RangeInclusive<i32>>,
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub parameters: Vec<Type>,
    pub result: Type,
    /// The worst case of one activation, without its recursive calls.
    pub steps: u64,
    /// For a function that takes fuel first: the most recursive calls that an activation makes.
    pub branching: Option<u64>,
    /// For a function that calls back into a recursion around it: that one's fuel, and the number of such calls.
    pub reenters: Option<(String, u64)>,
}

/// The group of recursive functions whose body is being built.
#[derive(Clone)]
pub struct Recursion {
    pub members: Vec<Function>,
    pub fuel: String,
    pub calls_left: u64,
}

/// The accounts of the function being built.
#[derive(Clone, Copy)]
pub struct Frame {
    pub steps: u64,
    pub budget: u64,
    /// How often the current place may run in one activation.
    pub repeats: u64,
    pub in_loop: bool,
}

pub struct Builder {
    pub random: Random,
    pub types: Types,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    pub recursion: Option<Recursion>,
    pub frame: Frame,
    /// How many more levels of expressions, and of statements, may open here.
    pub depth: i32,
    pub nesting: i32,
    /// Compound statements and functions stop when this runs out.
    pub lines_left: i32,
    names: u32,
}

impl Builder {
    pub fn new(mut random: Random) -> Self {
        Self {
            types: Types::new(&mut random),
            variables: Vec::new(),
            functions: Vec::new(),
            recursion: None,
            frame: Frame { steps: 0, budget: MOST_STEPS * 5 / 8, repeats: 1, in_loop: false },
            depth: 3,
            nesting: 4,
            lines_left: 0,
            names: 0,
            random,
        }
    }

    pub fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    pub fn spend(&mut self, steps: u64) {
        self.frame.steps += steps * self.frame.repeats;
    }

    pub fn affords(&self, steps: u64) -> bool {
        self.frame.steps + steps * self.frame.repeats <= self.frame.budget
    }

    pub fn any_type(&mut self) -> Type {
        self.types.any(&mut self.random)
    }

    /// Builds something, then forgets what it declared.
    pub fn scoped<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, functions) = (self.variables.len(), self.functions.len());
        let built = build(self);
        self.variables.truncate(variables);
        self.functions.truncate(functions);
        built
    }

    pub fn with_depth<T>(&mut self, depth: i32, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.depth, depth);
        let built = build(self);
        self.depth = outer;
        built
    }

    /// Brings a variable into scope that holes may read but not assign.
    pub fn reveal(&mut self, name: &str, ty: Type, range: Option<RangeInclusive<i32>>) {
        self.variables.push(Variable { name: name.into(), ty, assignable: false, range });
    }

    pub fn fill(&mut self, ty: Type, template: &str) -> Node {
        self.fill_with(ty, template, [])
    }

    /// Makes an expression of type `ty` from a template.
    ///
    /// | mark | stands for |
    /// |---|---|
    /// | `$i` `$s` `$t` | an integer, a string, a value of type `ty` |
    /// | `$v` | an integer without operators |
    /// | `$c` `$b` | a condition, statements in parentheses |
    /// | `$k` `$d` `$o` | a constant, one that is not zero, a comparison operator |
    /// | `$_` | the next of `given` |
    ///
    /// Holes never mention a name without a number, so a template may use such names for variables of its own.
    pub fn fill_with(&mut self, ty: Type, template: &str, given: impl IntoIterator<Item = Node>) -> Node {
        self.spend(1 + template.len() as u64 / 8);
        let mut given = given.into_iter();
        let mut pieces = template.split('$');
        let mut parts = vec![Part::Text(pieces.next().unwrap_or_default().into())];
        for piece in pieces {
            let (mark, text) = piece.split_at(1);
            parts.push(match mark {
                "i" => Part::Hole(self.expression(Type::Int)),
                "s" => Part::Hole(self.expression(Type::String)),
                "t" => Part::Hole(self.expression(ty)),
                "v" => Part::Hole(self.leaf(Type::Int)),
                "c" => Part::Hole(self.condition()),
                "b" => Part::Hole(self.block()),
                "k" => Part::Text(literal(self.random.constant())),
                "d" => Part::Text(literal(self.random.divisor())),
                "o" => Part::Text(self.random.pick(&["=", "<>", "<", "<=", ">", ">="]).into()),
                "_" => Part::Hole(given.next().expect("a node is given for each `$_`")),
                _ => unreachable!("unknown mark in {template}"),
            });
            parts.push(Part::Text(text.into()));
        }
        Node::new(Role::Expression(ty), parts)
    }

    pub fn fill_any(&mut self, ty: Type, templates: &[&str]) -> Node {
        let template = self.random.pick(templates);
        self.fill(ty, template)
    }
}
