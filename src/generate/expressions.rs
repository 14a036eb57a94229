//! Expressions that have a value. None of them can fail a check.

use super::builder::{ALLOCATION_STEPS, Builder, Function, Variable};
use super::random::literal;
use super::tree::{Node, Role};
use super::types::{Array, Type};

const ARITHMETIC: &[&str] = &[
    "($i + $i)",
    "($i + $i)",
    "($i - $i)",
    "($i * $i)",
    "($i + $k)",
    "($k - $i)",
    "($i * $k)",
    "($i / $d)",
    "(-$i)",
    "($v + $v * $k - $v)",
    "($i + $k + $k)",
    "($i * $d / $d)",
    "($i / $d / $d)",
];

const INTEGER_IDIOMS: &[&str] = &[
    "wrap($i, 10)",
    "let var x := $i in x - x / 8 * 8 end",
    "let var x := $i var y := $i in if y <> 0 then x / y else x end",
    "let var x := $i var y := $v in if y > 0 | y < -1 then x - x / y * y else 0 end",
    "let var x := $i var y := $i in if x $o y then x else y end",
    "let var x := $i in if x < 0 then -x else x end",
    "let var x := $i in x + (x := $i; x) * x end",
    "let var x := $i var y := $v in (x + y) * (y + x) - (x - y) end",
    "let var x := $v in if $c then x := x + $k; x end",
    "(if $c then $k else $k)",
    "ord(getchar())",
    "ord($s)",
    "size($s)",
    "size(concat($s, $s))",
    "strcmp($s, $s)",
];

const CONDITIONS: &[&str] = &[
    "($i $o $i)",
    "($i $o $i)",
    "($v $o $v)",
    "($v $o $k)",
    "($i $o 0)",
    "($c & $c)",
    "($c | $c)",
    "($c & $i | $v)",
    "not($c)",
    "wrap($i, 2)",
    "($s $o $s)",
    "streq($s, $s)",
    "(concat($s, $s) $o $s)",
    // These go wrong in an optimiser that forgets that arithmetic wraps.
    "let var x := $i in x + $k $o x end",
    "let var x := $i in x $o $k & x + $k $o $k end",
    "let var x := $i in x > 0 & x * $k > 0 end",
    "let var x := $i in x < 0 & -x $o 0 end",
    "let var x := $i var y := $v in (x - y $o 0) = (x $o y) end",
];

const STRINGS: &[&str] = &[
    "clip(concat($s, $s))",
    "clip(concat($s, chr(97 + wrap($i, 26))))",
    "chr(wrap($i, 256))",
    "getchar()",
    "let var x := $i in if x >= 0 & x <= 255 then chr(x) else $s end",
    "let var s := $s var x := wrap($i, size(s) + 1) in substring(s, x, size(s) - x) end",
    "let var s := $s var x := $v in if x >= 0 & x < size(s) then substring(s, x, 1) else s end",
    "let var s := $s in substring(s, 0, size(s) / 2) end",
];

const STRING_LITERALS: &[&str] = &[
    "",
    "a",
    "b",
    "ab",
    "abc",
    "abcd",
    "abcde",
    "tiger",
    "abcdefgh",
    "abcdefghi",
    r"\000",
    r"a\000b",
    r"\255\128",
    r"\n",
];

impl Builder {
    pub fn expression(&mut self, ty: Type) -> Node {
        if ty == Type::Unit {
            return self.block();
        }
        if self.depth <= 0 || !self.affords(20) || self.random.one_in(5) {
            return self.leaf(ty);
        }
        self.with_depth(self.depth - 1, |this| this.compound(ty).unwrap_or_else(|| this.operation(ty)))
    }

    /// The forms that every type has.
    fn compound(&mut self, ty: Type) -> Option<Node> {
        match self.random.below(30) {
            0..=4 => self.call(Some(ty)),
            5..=8 => self.place(ty, false).map(|place| self.fill(ty, &place)),
            9 | 10 => Some(self.fill(ty, "(if $c then $t else $t)")),
            11 | 12 => {
                let effect = self.simple_statement();
                Some(self.fill_with(ty, "($_; $t)", [effect]))
            }
            13 if self.frame.in_loop => {
                let template = self.random.pick(&["(if $c then $_; $t)", "(if $c then ($_; $t) else $t)"]);
                Some(self.fill_with(ty, template, [Node::text(Role::Break, "break")]))
            }
            14 => Some(self.guarded(ty)),
            15 if self.has_room() && self.random.one_in(2) => Some(self.scope(ty)),
            _ => None,
        }
    }

    fn operation(&mut self, ty: Type) -> Node {
        match ty {
            Type::Int => match self.random.below(8) {
                0 => self.condition(),
                1 | 2 => self.fill_any(ty, INTEGER_IDIOMS),
                _ => self.fill_any(ty, ARITHMETIC),
            },
            Type::String => {
                self.spend(3 * ALLOCATION_STEPS);
                self.fill_any(ty, STRINGS)
            }
            _ => self.construct(ty),
        }
    }

    pub fn condition(&mut self) -> Node {
        if self.depth < 0 {
            return self.fill(Type::Int, "($v $o $v)");
        }
        self.with_depth(self.depth - 1, |this| {
            let ty = this.types.reference(&mut this.random);
            if let Some(place) = this.random.one_in(4).then(|| this.place(ty, false)).flatten() {
                let (other, operator) = (this.expression(ty), this.random.pick(&["=", "<>"]));
                return this.fill_with(Type::Int, &format!("({place} {operator} $_)"), [other]);
            }
            this.fill_any(Type::Int, CONDITIONS)
        })
    }

    pub fn leaf(&mut self, ty: Type) -> Node {
        let variable = self.variable(|variable| ty.accepts(variable.ty)).filter(|_| !self.random.one_in(6));
        match (variable, ty) {
            (Some(variable), _) => self.fill(ty, &variable.name),
            (None, Type::Int) => self.fill(ty, "$k"),
            (None, Type::String) => {
                let text = self.random.pick(STRING_LITERALS);
                self.fill(ty, &format!("\"{text}\""))
            }
            (None, Type::Nullable(_)) => self.fill(ty, "nil"),
            (None, _) => self.with_depth(0, |this| this.construct(ty)),
        }
    }

    pub fn variable(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let candidates: Vec<_> = self.variables.iter().filter(|variable| wanted(variable)).collect();
        self.random.pick_recent(&candidates).cloned()
    }

    /// A new record or array.
    pub fn construct(&mut self, ty: Type) -> Node {
        self.spend(ALLOCATION_STEPS);
        let name = ty.spelling(&mut self.random);
        match ty {
            Type::Record(record) | Type::Nullable(record) => {
                let values: Vec<_> =
                    self.types.fields(record).to_vec().into_iter().map(|ty| self.expression(ty)).collect();
                let fields: Vec<_> = (0..values.len()).map(|field| format!("m{field} = $_")).collect();
                self.fill_with(ty, &format!("{name}{{{}}}", fields.join(", ")), values)
            }
            Type::Array(array) => {
                let Array { element, length } = self.types.array(array);
                self.spend(length as u64 / 2);
                let (value, more) = (self.expression(element), self.random.pick(&["", "", " + wrap($v, 3)"]));
                self.fill_with(ty, &format!("({name}[{length}{more}] of $_)"), [value])
            }
            _ => self.expression(ty),
        }
    }

    /// The template of a variable, field or element that can be read as `ty`, or assigned any value of it.
    pub fn place(&mut self, ty: Type, assigned: bool) -> Option<String> {
        for _ in 0..12 {
            let variable = self.variable(|variable| matches!(variable.ty, Type::Record(_) | Type::Array(_)))?;
            let (mut place, mut reached) = (variable.name, variable.ty);
            while let Some((step, next)) = self.step_into(reached) {
                (place, reached) = (place + &step, next);
                if if assigned { reached == ty } else { ty.accepts(reached) } {
                    return Some(place);
                }
            }
        }
        None
    }

    /// The template of a selector for a value of type `ty`, and the type that it selects.
    pub fn step_into(&mut self, ty: Type) -> Option<(String, Type)> {
        match ty {
            Type::Record(record) if !self.types.fields(record).is_empty() => {
                let field = self.random.below(self.types.fields(record).len());
                Some((format!(".m{field}"), self.types.fields(record)[field]))
            }
            Type::Array(array) => {
                let Array { element, length } = self.types.array(array);
                Some((format!("[{}]", self.index(length)), element))
            }
            _ => None,
        }
    }

    /// The template of an integer in `0..length`, often one that only just fits.
    fn index(&mut self, length: i32) -> String {
        let counter = self.variable(|variable| variable.range.as_ref().is_some_and(|r| r.end() - r.start() < length));
        if let Some(Variable { name, range: Some(range), .. }) = counter.filter(|_| !self.random.one_in(5)) {
            let (low, high) = range.into_inner();
            let slack = length - 1 - (high - low);
            let shift = self.random.pick(&[0, slack.min(1), slack]);
            return match self.random.below(5) {
                0 | 1 if low >= 0 && high < length => name,
                2 => format!("{} - {name}", literal(high.wrapping_add(shift))),
                3 if 2 * (high - low) < length => format!("({name} - {}) * 2", literal(low)),
                _ => format!("{name} + {}", literal(shift.wrapping_sub(low))),
            };
        }
        match self.random.below(4) {
            0 => format!("wrap($i, {length})"),
            1 => (length - 1).to_string(),
            _ => self.random.between(0, length.min(3) - 1).to_string(),
        }
    }

    /// Tests a value, and builds one branch with what the test has shown.
    pub fn guarded(&mut self, ty: Type) -> Node {
        let name = self.fresh("g");
        let (declared, tested, test, known, range) = if self.random.one_in(2) {
            let record = self.types.any_record(&mut self.random);
            let test = self.random.pick(&["# <> nil", "not(nil = #)", "# <> nil & $c"]).to_owned();
            let nullable = Type::Nullable(record);
            (nullable.name(), self.expression(nullable), test, Type::Record(record), None)
        } else {
            let last = self.random.between(0, 7);
            let tests = [
                format!("# >= 0 & # <= {last}"),
                format!("# < {last} + 1 & # > -1"),
                format!("not(# < 0 | {last} < #)"),
                format!("# + -2147483648 <= {last} + -2147483648"),
            ];
            ("int".into(), self.expression(Type::Int), self.random.pick(&tests), Type::Int, Some(0..=last))
        };
        let branch = self.scoped(|this| {
            this.reveal(&name, known, range);
            let place = if ty == Type::Unit { None } else { this.place(ty, false) };
            match place {
                Some(place) => this.fill(ty, &place),
                None => this.expression(ty),
            }
        });
        let template = format!("let var #: {declared} := $_ in if {test} then ($_) else ($t) end").replace('#', &name);
        self.fill_with(ty, &template, [tested, branch]).declaring([name])
    }

    /// A call that the budget allows, to a function with this result or with any.
    pub fn call(&mut self, result: Option<Type>) -> Option<Node> {
        let suits = |function: &Function| result.is_none_or(|ty| ty.accepts(function.result));
        let repeats = self.frame.repeats;
        if self.recursion.as_ref().is_some_and(|group| group.calls_left >= repeats && suits(&group.members[0])) {
            return Some(self.recursive_call());
        }
        let candidates: Vec<_> = self.functions.iter().filter(|function| suits(function)).cloned().collect();
        let function = self.random.pick_recent(&candidates)?;
        self.call_to(&function)
    }

    pub fn call_to(&mut self, function: &Function) -> Option<Node> {
        if !self.affords(function.steps) {
            return None;
        }
        if let Some((fuel, calls)) = &function.reenters {
            let group = self.recursion.as_mut().filter(|group| group.fuel == *fuel)?;
            group.calls_left = group.calls_left.checked_sub(calls * self.frame.repeats)?;
        }
        let Some(branching) = function.branching else {
            self.spend(function.steps);
            return Some(self.apply(function, None));
        };
        let steps = |fuel: u32| function.steps * (0..=fuel).map(|level| branching.pow(level)).sum::<u64>();
        let most = self.random.pick(&[2, 3, 5, 8, 30]);
        let fuel = (0..=most).take_while(|&fuel| self.affords(steps(fuel))).last()?;
        self.spend(steps(fuel));
        let argument = if self.random.one_in(2) { fuel.to_string() } else { format!("{fuel} - wrap($v, 2)") };
        Some(self.apply(function, Some(argument)))
    }

    pub fn recursive_call(&mut self) -> Node {
        let group = self.recursion.as_mut().expect("a recursive call is inside its group");
        group.calls_left -= self.frame.repeats;
        let (function, fuel) = (self.random.pick(&group.members), format!("{} - 1", group.fuel));
        self.apply(&function, Some(fuel))
    }

    fn apply(&mut self, function: &Function, fuel: Option<String>) -> Node {
        let depth = if function.parameters.len() > 4 { self.depth.min(1) } else { self.depth };
        let arguments: Vec<_> =
            self.with_depth(depth, |this| function.parameters.iter().map(|&ty| this.expression(ty)).collect());
        let marks: Vec<_> = fuel.into_iter().chain(arguments.iter().map(|_| "$_".into())).collect();
        self.fill_with(function.result, &format!("{}({})", function.name, marks.join(", ")), arguments)
    }
}
