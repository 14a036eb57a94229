//! Expressions that have no value: assignments, output, branches and the checks that are meant to fail.

use super::builder::{ALLOCATION_STEPS, Builder, OUTPUT_STEPS, Variable};
use super::tree::{Node, Part, Role};
use super::types::{DIGEST_DEPTH, LIST, Type};

/// Each fails one check. Most do so after some output, in the last round of a loop or with the result unused.
const FAILURES: &[&str] = &[
    "let var n := 1 + wrap($i, 6) var a := arr0[n] of $i in for i := 0 to n do (show(i); a[i] := $v) end",
    "let var n := 1 + wrap($i, 6) var a := arr0[n] of $i in for i := 0 to n - 1 do show(a[i] + a[i + 1]) end",
    "let var n := 1 + wrap($i, 6) var a := arr0[n] of 1 var i := n in while i >= 0 do (show(i); i := i - 1; a[i]; ()) end",
    "let var a := arr0[4] of $i in for i := 2147483644 to 2147483647 do show(a[i - 2147483643]) end",
    "let var a := arr0[4] of $i var i := 2147483647 - wrap($i, 2) in if i > 0 & i + 2 < 4 then show(a[i + 2]) end",
    "let var a := arr0[4] of $i var i := 1073741824 + wrap($i, 4) in show(a[i]) end",
    "let var a := arr0[wrap($i, 1)] of 0 in for i := 0 to 3 do (show(i); if i = 2 then show(a[0])) end",
    "let var a := arr0[3] of 0 in a[3 + wrap($i, 2)] := (show($i); $i) end",
    "let var p: rec0 := nil in for i := 0 to 3 do (show(i); if i > wrap($v, 3) then show(p.m0)) end",
    "let var p: rec0 := nil in p.m0 := (show($i); $i) end",
    "let function get(i: int, p: rec0): int = (show(i); p.m0) in get($i, nil); () end",
    "for i := -2 - wrap($i, 3) to 2 do show($i / i)",
    "let var zero := wrap($i, 1) in for i := 1 to 3 do (show(i); $v / zero; ()) end",
    "show(0 * ($i / wrap($i, 1)))",
    "for i := 253 + wrap($i, 3) to 256 do show(ord(chr(i)))",
    "(chr(-1 - wrap($i, 2)); ())",
    "let var s := $s in for i := 0 to size(s) do show(ord(substring(s, i, 1))) end",
    "print(substring($s, 1 + wrap($i, 2), 2147483647))",
    "for i := 0 to 4 do (show(i); arr0[wrap($v, 3) - i] of $v; ())",
];

impl Builder {
    /// Whether another level of statements may open.
    pub fn has_room(&self) -> bool {
        self.nesting > 0 && self.lines_left > 0 && self.affords(100)
    }

    pub fn statements(&mut self, count: i32) -> Vec<Node> {
        self.nesting -= 1;
        let statements = (0..count).map(|_| self.with_depth(self.depth.max(2), Self::statement)).collect();
        self.nesting += 1;
        statements
    }

    /// A few statements in parentheses.
    pub fn block(&mut self) -> Node {
        let count = if self.has_room() { self.random.between(1, 3) } else { 1 };
        parenthesised(Role::Expression(Type::Unit), self.statements(count))
    }

    fn statement(&mut self) -> Node {
        self.lines_left -= 1;
        match self.random.below(20) {
            0 if self.frame.in_loop => self.fill_with(Type::Unit, "if $c then $_", [Node::text(Role::Break, "break")]),
            _ if !self.has_room() => self.simple_statement(),
            1..=4 => self.repetition(),
            5 | 6 => self.fill_any(Type::Unit, &["if $c then $b", "if $c then $b else $b", "if $v then $b else $b"]),
            7 => self.guarded(Type::Unit),
            8 => self.scope(Type::Unit),
            _ => self.simple_statement(),
        }
    }

    pub fn simple_statement(&mut self) -> Node {
        let chosen = match self.random.below(16) {
            0..=3 => self.assignment(),
            4..=7 => self.store(),
            8..=10 => self.with_depth(self.depth - 1, |this| this.call(None)).map(|call| self.consume(call)),
            11 => self.reload(),
            12 => self.push(),
            13 => self.variable(|_| true).map(|variable| self.observe(&variable)),
            _ => None,
        };
        chosen.unwrap_or_else(|| {
            self.spend(OUTPUT_STEPS);
            let rare = ["print($s)", "print_int($i)", "print_err($s)", "flush()", "print(concat($s, $s))"];
            let templates = if self.random.one_in(3) { &rare[..] } else { &["show($i)"] };
            self.fill_any(Type::Unit, templates)
        })
    }

    fn assignment(&mut self) -> Option<Node> {
        let Variable { name, ty, .. } = self.variable(|variable| variable.assignable)?;
        let template = match ty {
            Type::Int => self.random.pick(&["# := $_", "# := # + $_", "# := # * 3 + $_", "# := $_ - #"]),
            Type::Unit => return Some(self.fill(ty, &format!("{name} := (show($v); {name})"))),
            _ => "# := $_",
        };
        let value = self.expression(ty);
        Some(self.fill_with(Type::Unit, &template.replace('#', &name), [value]))
    }

    /// Half of the references stored are new, so that old objects come to point at young ones.
    fn store(&mut self) -> Option<Node> {
        let (ty, place) = (0..4).find_map(|_| {
            let ty = self.any_type();
            Some((ty, self.place(ty, true)?))
        })?;
        let value =
            if self.random.one_in(2) { self.with_depth(1, |this| this.construct(ty)) } else { self.expression(ty) };
        Some(self.fill_with(Type::Unit, &format!("{place} := $_"), [value]))
    }

    /// Uses a cell on both sides of something that may change it under another name.
    fn reload(&mut self) -> Option<Node> {
        let (cell, other) = (self.place(Type::Int, true)?, self.place(Type::Int, true)?);
        let between = self.with_depth(0, |this| this.call(None)).unwrap_or_else(|| self.leaf(Type::Int));
        self.spend(OUTPUT_STEPS);
        let templates = [
            format!("({cell} := $v; {other} := $v; $_; show({cell}))"),
            format!("show({cell} + ({other} := $v; {cell}) * ($_; {cell}))"),
            format!("({cell} := $v; $_; show({other}); {cell} := {cell} + $v)"),
        ];
        let template = self.random.pick(&templates);
        Some(self.fill_with(Type::Unit, &template, [between]))
    }

    /// Grows a list, so that some objects outlive many collections.
    fn push(&mut self) -> Option<Node> {
        let list = self.variable(|variable| variable.assignable && variable.ty.accepts(Type::Record(LIST)))?.name;
        let cell = self.with_depth(1, |this| this.construct(Type::Record(LIST)));
        self.spend(ALLOCATION_STEPS);
        let template = format!("let var head: rec0 := $_ in head.m1 := {list}; {list} := head end");
        Some(self.fill_with(Type::Unit, &template, [cell]))
    }

    /// Makes a statement that prints a value or drops it.
    pub fn consume(&mut self, value: Node) -> Node {
        let template = match value.role {
            Role::Expression(Type::Unit) => return value,
            Role::Expression(ty) if !self.random.one_in(8) => match ty {
                Type::Int => "show($_)".into(),
                _ => format!("let var x: {} := $_ in {} end", ty.name(), self.output("x", ty)),
            },
            _ => "($_; ())".into(),
        };
        self.spend(OUTPUT_STEPS);
        self.fill_with(Type::Unit, &template, [value])
    }

    pub fn observe(&mut self, variable: &Variable) -> Node {
        let template = self.output(&variable.name, variable.ty);
        self.fill(Type::Unit, &template)
    }

    /// The template of a statement that prints something of a place.
    fn output(&mut self, place: &str, ty: Type) -> String {
        // A digest makes an object escape, so some are seen through one field or element only.
        if let Some((step, inner)) = self.step_into(ty).filter(|_| self.random.one_in(3)) {
            return self.output(&format!("{place}{step}"), inner);
        }
        let depth = (1..=DIGEST_DEPTH).rev().find(|&depth| self.affords(4 * self.types.digest_steps(ty, depth)));
        let depth = depth.unwrap_or(1);
        self.spend(OUTPUT_STEPS + self.types.digest_steps(ty, depth));
        match ty {
            Type::Unit => place.into(),
            Type::String => format!("print({place})"),
            _ => format!("show({})", ty.digest(place, &depth.to_string())),
        }
    }

    pub fn failure(&mut self) -> Node {
        // No hole of these templates runs more often.
        self.frame.repeats = 8;
        self.spend(3 * (OUTPUT_STEPS + ALLOCATION_STEPS));
        let failure = self.with_depth(1, |this| this.fill_any(Type::Unit, FAILURES));
        self.frame.repeats = 1;
        failure
    }
}

pub fn parenthesised(role: Role, statements: Vec<Node>) -> Node {
    Node::new(role, vec![Part::Text("(".into()), Part::Lines(statements), Part::Text(")".into())])
}
