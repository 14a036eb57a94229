//! Scopes, variables, functions and the whole program.

use super::builder::{Builder, Frame, Function, Recursion, Variable};
use super::prelude;
use super::tree::{Node, Part, Role};
use super::types::{INTS, LIST, Type};

fn let_expression(ty: Type, declarations: Vec<Node>, statements: Vec<Node>, value: Option<Node>) -> Node {
    let text = |text: &str| Part::Text(text.into());
    let mut parts = vec![text("let "), Part::Lines(declarations), text(" in ("), Part::Lines(statements), text(")")];
    parts.extend(value.into_iter().flat_map(|value| [text("; "), Part::Hole(value)]));
    parts.push(text(" end"));
    Node::new(Role::Expression(ty), parts)
}

impl Builder {
    /// A few shapes and little else, which is quick to compile.
    pub fn focused_program(&mut self, fails: bool) -> Node {
        let unknown = self.fill(Type::Int, "ord(getchar())");
        let declarations = vec![self.bind(Type::Int, unknown)];
        let statements = (0..if fails { 1 } else { 2 }).map(|_| self.piece()).collect();
        self.finish(declarations, statements, fails)
    }

    /// Shapes of the dialect `extended`.
    pub fn extended_program(&mut self, fails: bool) -> Node {
        let unknown = self.fill(Type::Int, "ord(getchar())");
        let declarations = vec![self.bind(Type::Int, unknown)];
        let first = self.extended_family();
        let second = if fails { self.failing_extended_family() } else { self.extended_family() };
        self.finish(declarations, vec![first, second], false)
    }

    /// Random declarations and statements, in `rounds` of variables and functions, with a shape among them.
    pub fn random_program(&mut self, rounds: i32, fails: bool) -> Node {
        let unknown = self.fill(Type::Int, "ord(getchar())");
        let mut declarations = vec![self.bind(Type::Int, unknown)];
        for ty in [Type::Array(INTS), Type::Record(LIST)] {
            let value = self.with_depth(1, |this| this.construct(ty));
            declarations.push(self.bind(ty, value));
        }
        for _ in 0..rounds {
            self.lines_left = self.random.between(4, 10 * rounds);
            declarations.extend(self.variable_declarations());
            declarations.extend(self.function_declarations());
        }
        self.lines_left = self.random.between(4, 10 * rounds);
        let count = self.random.between(2, 2 + 2 * rounds);
        let mut statements = self.statements(count);
        if rounds > 1 {
            let piece = self.piece();
            statements.insert(self.random.below(statements.len()), piece);
        }
        statements.extend(self.use_everything(0, 0));
        self.finish(declarations, statements, fails)
    }

    fn piece(&mut self) -> Node {
        match self.random.below(200) {
            0 => self.marathon(),
            1..=12 => self.maze(false),
            13..=36 => self.shape(),
            _ => self.safe_family(),
        }
    }

    /// Adds the way that the program ends, and the prelude.
    fn finish(&mut self, declarations: Vec<Node>, mut statements: Vec<Node>, fails: bool) -> Node {
        if fails {
            statements.push(match self.random.below(6) {
                0 => self.maze(true),
                1 => self.failure(),
                _ => self.failing_family(),
            });
        } else if self.random.one_in(10) {
            statements.push(self.fill(Type::Unit, "exit(wrap($v, 100))"));
        }
        let declare = |(text, name)| Node::text(Role::Declaration, text).declaring([name]);
        let prelude = self.types.declarations().into_iter().map(declare).chain(prelude::helpers()).collect();
        let prelude = prelude::needed(prelude, declarations.iter().chain(&statements));
        let_expression(Type::Unit, [prelude, declarations].concat(), statements, None)
    }

    /// A `let` with variables and perhaps functions, which are all still live at its end.
    pub fn scope(&mut self, ty: Type) -> Node {
        self.scoped(|this| {
            let (variables, functions) = (this.variables.len(), this.functions.len());
            let mut declarations = this.variable_declarations();
            if this.lines_left > 0 && this.affords(200) && !this.random.one_in(3) {
                declarations.extend(this.function_declarations());
            }
            let count = this.random.between(1, 3);
            let mut statements = this.statements(count);
            statements.extend(this.use_everything(variables, functions));
            let value = (ty != Type::Unit).then(|| this.expression(ty));
            let_expression(ty, declarations, statements, value)
        })
    }

    /// Calls the functions and prints the variables that were declared after the first so many.
    fn use_everything(&mut self, variables: usize, functions: usize) -> Vec<Node> {
        let mut statements = Vec::new();
        for function in self.functions.clone().split_off(functions) {
            // A function that is never called tests nothing, so this call is made even over budget.
            self.frame.budget = self.frame.budget.max(self.frame.steps + 3 * function.steps * self.frame.repeats);
            let call = self.with_depth(1, |this| this.call_to(&function));
            statements.extend(call.map(|call| self.consume(call)));
        }
        for row in self.variables.clone().split_off(variables).chunks(4) {
            let outputs: Vec<_> =
                row.iter().map(|variable| self.with_depth(0, |this| this.observe(variable))).collect();
            statements.push(self.fill_with(Type::Unit, &format!("({})", vec!["$_"; row.len()].join("; ")), outputs));
        }
        statements
    }

    /// Usually a few, and sometimes more than a machine has registers.
    fn variable_declarations(&mut self) -> Vec<Node> {
        let count = if self.random.one_in(12) { self.random.between(10, 32) } else { self.random.between(1, 3) };
        self.lines_left -= count.min(8);
        let declare = |this: &mut Self| {
            let ty = if this.random.one_in(30) { Type::Unit } else { this.any_type() };
            let value = match ty {
                Type::Unit => this.fill_any(ty, &["()", "show($i)"]),
                _ if this.random.one_in(2) => this.construct(ty),
                _ => this.expression(ty),
            };
            this.bind(ty, value)
        };
        (0..count).map(|_| self.with_depth(if count > 3 { 1 } else { 2 }, declare)).collect()
    }

    fn bind(&mut self, ty: Type, value: Node) -> Node {
        let name = self.fresh("v");
        // A record's value may be `nil`, or be shrunk to it.
        let annotated =
            matches!(ty, Type::Record(_) | Type::Nullable(_)) || (ty != Type::Unit && self.random.one_in(4));
        let annotation = if annotated { format!(": {}", ty.spelling(&mut self.random)) } else { String::new() };
        self.variables.push(Variable { name: name.clone(), ty, assignable: !self.random.one_in(5), range: None });
        let parts = vec![Part::Text(format!("var {name}{annotation} := ")), Part::Hole(value)];
        Node::new(Role::Declaration, parts).declaring([name])
    }

    /// One plain function, or a group that recurses on fuel.
    fn function_declarations(&mut self) -> Vec<Node> {
        let result = if self.random.one_in(4) { Type::Unit } else { self.any_type() };
        if self.random.one_in(3) { self.recursive_group(result) } else { vec![self.plain_function(result)] }
    }

    fn signature(&mut self, result: Type, branching: Option<u64>) -> Function {
        let count = if self.random.one_in(5) { self.random.between(5, 13) } else { self.random.between(0, 3) };
        let parameters = (0..count).map(|_| self.any_type()).collect();
        Function { name: self.fresh("f"), parameters, result, steps: 0, branching, reenters: None }
    }

    fn plain_function(&mut self, result: Type) -> Node {
        let mut function = self.signature(result, None);
        let before = self.recursion.clone();
        let declaration = self.define(&mut function, None, |this| this.function_body(result));
        // Its calls back into an enclosing recursion are charged where it is called.
        if let (Some(before), Some(after)) = (&before, &self.recursion) {
            let calls = before.calls_left - after.calls_left;
            function.reenters = (calls > 0).then(|| (before.fuel.clone(), calls));
        }
        self.recursion = before;
        self.functions.push(function);
        declaration
    }

    fn recursive_group(&mut self, result: Type) -> Vec<Node> {
        let branching = self.random.pick(&[1, 1, 2, 3]);
        let count = self.random.pick(&[1, 1, 2, 3]);
        let mut members: Vec<_> = (0..count).map(|_| self.signature(result, Some(branching))).collect();
        let outer = self.recursion.take();
        let mut declarations = Vec::new();
        for index in 0..count {
            let group = Recursion { members: members.clone(), fuel: self.fresh("fuel"), calls_left: branching };
            let fuel = group.fuel.clone();
            declarations.push(self.define(&mut members[index], Some(fuel), |this| this.recursive_body(result, group)));
        }
        self.recursion = outer;
        let steps = members.iter().map(|member| member.steps).max().unwrap_or_default();
        self.functions.extend(members.into_iter().map(|member| Function { steps, ..member }));
        declarations
    }

    fn recursive_body(&mut self, result: Type, group: Recursion) -> Node {
        let fuel = group.fuel.clone();
        let base = self.with_depth(1, |this| this.expression(result));
        self.recursion = Some(group);
        let call = self.with_depth(1, Self::recursive_call);
        let rest = self.function_body(result);
        let step = match self.random.below(5) {
            0 if result == Type::Int => self.fill_with(result, "($_ + $_)", [rest, call]),
            0 | 1 if result != Type::Unit => {
                let rest = self.consume(rest);
                self.fill_with(result, &format!("let var r: {} := $_ in $_; r end", result.name()), [call, rest])
            }
            2 => self.fill_with(result, "(if $c then ($_) else ($_))", [call, rest]),
            _ => {
                let rest = self.consume(rest);
                self.fill_with(result, "($_; $_)", [rest, call])
            }
        };
        self.recursion = None;
        let guarded = self.fill_with(result, &format!("if {fuel} <= 0 then ($_) else $_"), [base, step]);
        Node { role: Role::FunctionBody, ..guarded }
    }

    fn function_body(&mut self, result: Type) -> Node {
        if self.lines_left > 0 && !self.random.one_in(4) { self.scope(result) } else { self.expression(result) }
    }

    /// Declares a function, and records what one activation costs.
    fn define(&mut self, function: &mut Function, fuel: Option<String>, body: impl FnOnce(&mut Self) -> Node) -> Node {
        self.lines_left -= 1;
        let share = self.frame.budget / self.frame.repeats / 3;
        let frame =
            Frame { steps: 3, budget: self.random.pick(&[600, 3000, 10_000]).min(share), repeats: 1, in_loop: false };
        let outer = (std::mem::replace(&mut self.frame, frame), std::mem::replace(&mut self.nesting, 3));
        let mut names = vec![function.name.clone()];
        let mut parameters = Vec::new();
        let body = self.scoped(|this| {
            if let Some(fuel) = fuel {
                this.reveal(&fuel, Type::Int, None);
                parameters.push(format!("{fuel}: int"));
                names.push(fuel);
            }
            for &ty in &function.parameters {
                let name = this.fresh("p");
                parameters.push(format!("{name}: {}", ty.spelling(&mut this.random)));
                this.variables.push(Variable { name: name.clone(), ty, assignable: true, range: None });
                names.push(name);
            }
            this.with_depth(3, body)
        });
        let body = Node::new(Role::FunctionBody, vec![Part::Hole(body)]);
        function.steps = self.frame.steps;
        (self.frame, self.nesting) = outer;
        let result =
            if function.result == Type::Unit { String::new() } else { format!(": {}", function.result.name()) };
        let head = format!("function {}({}){result} = ", function.name, parameters.join(", "));
        Node::new(Role::Declaration, vec![Part::Text(head), Part::Hole(body)]).declaring(names)
    }
}
