//! Shapes whose sizes matter: long arrays, far displacements, deep stacks, crowds of variables and large records.

use super::builder::Builder;
use super::tree::Node;
use super::types::Type;

/// No shape takes more.
const STEPS: u64 = 10_000;

/// `@` is a displacement, and `#` a length that the compiler cannot know.
const SHAPES: &[&str] = &[
    // Unrolling and strength reduction.
    "let var n := # var a := arr0[n] of $v var b := arr0[n] of $v var s := $v in for i := 0 to n - 1 do a[i] := i * $k; \
     for i := 1 to n - 1 do b[i] := a[i - 1]; for i := 0 to n - 1 do s := s * 3 + b[i]; show(s) end",
    "let var n := # var a := arr0[n] of 1 var p := $v var q := $v in \
     for i := 0 to n - 1 do let var t := p in p := q; q := t + a[i]; a[i] := p end; show(p); show(q) end",
    "let var from := $k var s := 0 var j := $v in for i := from to from + # do (s := s + i * j; j := j - 3); show(s + j) end",
    "let var n := # var a := arr0[n] of 2 var s := 0 in for i := @ to @ + n - 1 do a[i - @] := i; \
     for i := -@ to n - 1 - @ do s := s * 5 + a[i + @]; show(s) end",
    "let var n := # var a := arr0[2 * n + 1] of 3 var i := 2 * n var s := 0 in \
     while i >= 0 do (a[i] := s; s := s + i; i := i - 2); for j := 0 to n do s := s * 7 + a[j] - a[2 * j]; show(s) end",
    "let var s := concat($s, $s) var h := 0 in for i := 0 to size(s) - 1 do h := h * 31 + ord(substring(s, i, 1)); show(h) end",
    // Unswitching and motion.
    "let var n := # var a := arr0[n] of $v var c := $v var d := $v var s := 0 in for i := 0 to n - 1 do \
     (if c $o d then a[i] := i else s := s + a[i]; if d then s := s + c / d); show(s) end",
    "let var c := $v * $k var p: cell := nil var q: cell := if $c then cell{value = 3, next = nil} else nil in \
     for i := 0 to # do (p := cell{value = i, next = p}; if c >= 0 & c < 256 then print(chr(c)); \
     if q <> nil then p.value := q.value; show(p.value)) end",
    "let var a := arr0[3] of $v var at := $v var s := 0 in for i := 1 to # do for j := i to 5 do \
     if at >= 0 & at < 3 then (s := s + a[at]; a[wrap(j, 3)] := s); show(s) end",
    // Promotion.
    "let function outer(d: int): int = let var s := $v var t := d function bump() = (s := s + t; if d > 0 then t := outer(d - 1)) \
     in for i := 0 to 3 do (for j := 0 to wrap($v, 5) do (s := s * 3 + j; if s $o $k then break; t := t + 1); \
     if i = 1 then bump()); bump(); s - t end in show(outer(2)) end",
    "let var p: cell := nil var n := 0 function count(q: cell): int = if q = nil then n else 1 + count(q.next) + size(chr(65)) \
     function top(d: int): int = if d > 0 then top(d - 1) * 2 - top(0) else count(p) in \
     for i := 0 to # do (p := cell{value = i, next = p}; n := n + p.value); show(top(2)) end",
    // Recursion that becomes a loop, and frames that only some paths need.
    "let function f(n: int, x: int): int = if n <= 0 then x else if x $o $k then n * f(n - 1, x + 1) else x + f(n - 2, n) + $v \
     in show(f(#, $v)) end",
    "let function f(n: int, a: int, b: int, s: string): int = if n <= 0 then a - b + size(s) else \
     if wrap(n, 3) then f(n - 1, b, a, clip(concat(s, \"x\"))) else a * f(n - 1, a + $k, a, s) * b in show(f(#, $v, $v, $s)) end",
    "let function f(p: cell, n: int, k: int): cell = if n <= 0 then cell{value = k, next = p} else if k $o $k then p else \
     let var q := f(f(p, n - 1, k + 1), n - 2, k * 3) in q.next := cell{value = n + p.value, next = p}; q.next end \
     var last := f(cell{value = 1, next = nil}, wrap($v, 7), $v) in show(last.value) end",
    // Old arrays that take young references, more often than the remembered set holds.
    "let var n := 150 + # var a := cells[n] of nil var s := 0 in for i := -@ to n - 1 - @ do a[i + @] := cell{value = i, next = nil}; \
     for i := @ + 1 to @ + n - 1 do a[i - @].next := cell{value = i, next = a[i - @ - 1]}; \
     for i := 1 to n - 1 do s := s * 3 + a[i].next.value + a[i].next.next.value; show(s) end",
    "let var a := cells[9000 + #] of nil var p := cell{value = $v, next = nil} var s := 0 in \
     for i := 0 to 8999 do a[i] := p; p := cell{value = 1, next = p}; for i := 0 to 300 do a[i / 2] := p; \
     size(concat($s, \"ab\")); arr0[9000] of 1; for i := 0 to 99 do s := s * 3 + a[i * 90].value; show(s) end",
    "let var s := \"ab\" var t := $s in for i := 1 to wrap($v, 13) do s := concat(concat(s, t), s); \
     show(size(s)); print(substring(s, size(s) / 2, 1)); show(strcmp(s, concat(s, t))) end",
    // Collections under a deep stack.
    "let function down(n: int, p: cell): int = let var mine := cell{value = n, next = p} var name := concat(\"n\", chr(wrap(n, 256))) \
     function look(): int = mine.value + ord(substring(name, 1, 1)) in \
     (if n > 0 then down(n - 1, mine) * 3 else look()) - look() + (if p = nil then 0 else p.value) end in show(down(8 * #, nil)) end",
];

impl Builder {
    pub fn shape(&mut self) -> Node {
        self.spend(STEPS);
        let template = match self.random.below(12) {
            0 => self.crowd(),
            1 => self.large_record(),
            _ => self.random.pick(SHAPES).into(),
        };
        let length = format!("({} + wrap($v, 5))", self.random.pick(&[0, 1, 4, 8, 13, 30]));
        let displacement = self.random.pick(&["1", "7", "600", "3000", "4096", "70000"]);
        let template = template.replace('#', &length).replace('@', displacement);
        self.with_depth(0, |this| this.fill(Type::Unit, &template))
    }

    /// Letters only, so that no hole mentions it.
    fn label(number: i32) -> String {
        [number / 26, number % 26].iter().map(|&digit| char::from(b'a' + digit as u8)).chain(['_']).collect()
    }

    /// Many integers and references that are live around a loop that allocates.
    fn crowd(&mut self) -> String {
        let count = self.random.pick(&[20, 60, 130, 200]);
        let (mut declarations, mut updates, mut sum) = (String::new(), String::new(), String::new());
        let value = |number: i32| Self::label(number) + if number % 3 == 0 { ".value" } else { "" };
        for number in 0..count {
            let (name, other) = (Self::label(number), self.random.between(0, count - 1));
            let (first, next) = if number % 3 == 0 {
                let kept = Self::label(other / 3 * 3);
                let next = self.random.pick(&[format!("cell{{value = {}, next = {name}}}", value(other)), kept]);
                (format!("cell{{value = seed + {number}, next = nil}}"), next)
            } else {
                (self.random.pick(&["seed * $k", "$k"]).into(), format!("{name} * 3 + {}", value(other)))
            };
            declarations += &format!(" var {name} := {first}");
            updates += &match self.random.below(4) {
                0 => format!("if {} $o i then {name} := {next}; ", value(other)),
                1 => format!("{name} := {next}; "),
                _ => String::new(),
            };
            sum += &format!(" + {} * {}", value(number), 2 * number + 1);
        }
        format!("let var seed := $v{declarations} in for i := 0 to 2 do ({updates}show(i)); show(0{sum}) end")
    }

    /// A record too large to allocate inline, and sometimes so large that it is born old.
    fn large_record(&mut self) -> String {
        let names: Vec<_> = (0..self.random.pick(&[33, 66, 140])).map(Self::label).collect();
        let list = |separator: &str, each: &dyn Fn(&str, bool) -> String| {
            names.iter().enumerate().map(|(at, name)| each(name, at % 4 == 0)).collect::<Vec<_>>().join(separator)
        };
        let fields = list(", ", &|name, is_cell| format!("{name}: {}", if is_cell { "cell" } else { "int" }));
        let values = list(", ", &|name, is_cell| format!("{name} = {}", if is_cell { "p" } else { "i" }));
        let sum = list(" + ", &|name, is_cell| format!("a[j].{name}{}", if is_cell { ".value" } else { "" }));
        format!(
            "let type large = {{{fields}}} type larges = array of large var a := larges[3] of nil in for i := 0 to 8 do \
             let var p := cell{{value = i + $v, next = nil}} var q := cell{{value = 5, next = p}} var r := large{{{values}}} in \
             r.aa_ := q; r.ae_ := cell{{value = 7, next = q}}; a[i / 3] := r end; for j := 0 to 2 do show({sum}) end"
        )
    }
}
