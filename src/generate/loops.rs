//! Loops. The fixed text of each bounds its trips, whatever its holes yield.

use std::ops::RangeInclusive;

use super::builder::{ALLOCATION_STEPS, Builder};
use super::prelude::LONGEST_STRING;
use super::random::literal;
use super::statements::parenthesised;
use super::tree::{Node, Role};
use super::types::{INTS, LIST, Type};

/// What the smallest body is expected to cost.
const BODY_STEPS: u64 = 60;
const LONGEST_SWEEP: i32 = 9;

/// Loops over an array `a` whose length `n` is not known at compile time. `#` is the counter.
const SWEEPS: &[&str] = &[
    "for # := 0 to n - 1 do (a[#] := a[#] + #; $_)",
    "for # := 1 to n do ($_; a[# - 1] := a[n - #] * 3 + #)",
    "for # := 0 to n - 2 do (a[# + 1] := a[#] + a[0] + 1; $_)",
    "for # := 0 to n do ($_; if # < n then a[#] := #)",
    "for # := 0 to n do (if # = n then break; a[#] := a[# / 2] - #; $_)",
    "for # := 0 to n - 1 do (for j := # + 1 to n - 1 do a[j] := a[j] + a[#] + j; $_)",
    "let var # := n in while # > 0 do (# := # - 1; a[#] := # * #; $_) end",
    "let var # := 0 in while # < n & a[#] <> 7 do ($_; a[#] := 7 * #; # := # + 2) end",
];

impl Builder {
    pub fn repetition(&mut self) -> Node {
        let counter = self.fresh("i");
        let array = self.types.any_array(&mut self.random);
        let wanted = self.random.pick(&[1, 2, 3, 4, 5, 8, 17, 40, self.types.array(array).length]);
        let trips = (2..=wanted).rev().find(|&trips| self.affords(2 * BODY_STEPS * trips as u64)).unwrap_or(1);
        let (template, body) = match self.random.below(12) {
            0..=3 => self.counted(&counter, trips),
            4..=6 => self.stepped(&counter, trips),
            7 => self.unknown_start(&counter, trips),
            8 => self.list_walk(&counter, trips),
            9 if self.affords(BODY_STEPS * LONGEST_STRING as u64) => self.string_walk(&counter),
            10 | 11 if self.affords(BODY_STEPS * LONGEST_SWEEP as u64) => self.sweep(&counter),
            _ => self.counted(&counter, trips),
        };
        self.fill_with(Type::Unit, &template.replace('#', &counter), body).declaring([counter])
    }

    /// Builds something that runs up to `trips` times.
    fn repeated(&mut self, trips: i32, build: impl FnOnce(&mut Self) -> Node) -> Node {
        let outer = self.frame;
        self.frame.repeats *= trips as u64;
        self.spend(8);
        let built = self.scoped(build);
        (self.frame.repeats, self.frame.in_loop) = (outer.repeats, outer.in_loop);
        built
    }

    fn body(&mut self, trips: i32, counter: &str, ty: Type, range: Option<RangeInclusive<i32>>) -> Node {
        self.repeated(trips, |this| {
            this.frame.in_loop = true;
            this.reveal(counter, ty, range);
            let count = this.random.between(1, 3);
            // Calls and output keep most loop optimisations away, so many loops have neither.
            let quiet = this.random.one_in(3);
            let statements = if quiet { (0..count).map(|_| this.update()).collect() } else { this.statements(count) };
            parenthesised(Role::LoopBody, statements)
        })
    }

    /// An assignment of plain arithmetic on variables and cells.
    fn update(&mut self) -> Node {
        let operand = |this: &mut Self, assigned| {
            let cell = this.place(Type::Int, assigned).filter(|_| this.random.one_in(2));
            cell.or_else(|| this.variable(|v| v.ty == Type::Int && (v.assignable || !assigned)).map(|v| v.name))
        };
        let (Some(target), Some(source)) = (operand(self, true), operand(self, false)) else {
            return self.simple_statement();
        };
        let templates = [
            format!("{target} := {target} + {source} * $k"),
            format!("{target} := {source} + $v * $v"),
            format!("{target} := {target} * 3 + {source} / $d"),
            format!("if {source} $o $v then {target} := {target} + $v"),
            format!("if $v $o $k then {target} := {source} else {target} := {target} - $v"),
        ];
        let template = self.random.pick(&templates);
        self.with_depth(0, |this| this.fill(Type::Unit, &template))
    }

    fn counted(&mut self, counter: &str, trips: i32) -> (String, Vec<Node>) {
        let low = self.random.pick(&[0, 0, 0, 0, 1, 1, -2, i32::MIN, i32::MAX - (trips - 1), 32766]);
        let high = low + (trips - 1);
        let (from, to) = (literal(low), literal(high));
        let templates = [
            format!("for # := {from} to {to} do $_"),
            format!("for # := {from} to {to} do $_"),
            format!("for # := {from} to {from} + wrap($i, {trips}) do $_"),
            format!("for # := {from} + wrap($i, {trips}) to {to} do $_"),
            format!("let var n := $i in if n <= {to} then for # := {from} to n do $_ end"),
        ];
        (self.random.pick(&templates), vec![self.body(trips, counter, Type::Int, Some(low..=high))])
    }

    fn stepped(&mut self, counter: &str, trips: i32) -> (String, Vec<Node>) {
        let step = self.random.pick(&[1, 1, 1, 2, 3]);
        let (last, end) = ((trips - 1) * step, trips * step);
        let (near, past) = (i32::MAX - last, literal(i32::MAX.wrapping_add(step)));
        let (template, range) = match self.random.below(7) {
            0 => (format!("0 in while # < {end} do ($_; # := # + {step})"), 0..=last),
            1 => (format!("{end} in while # do (# := # - {step}; $_)"), 0..=last),
            2 => (format!("0 in while 1 do ($_; if # >= {last} then break; # := # + {step})"), 0..=last),
            3 => (format!("-{step} in while (# := # + {step}; # <= {last}) do $_"), 0..=last),
            4 => (format!("{near} in while # > 0 do ($_; # := # + {step})"), near..=i32::MAX),
            5 => (format!("{near} in while # <> {past} do ($_; # := # + {step})"), near..=i32::MAX),
            _ => {
                let holes =
                    vec![self.repeated(trips, Self::condition), self.body(trips, counter, Type::Int, Some(0..=last))];
                return (format!("let var # := {last} in while # >= 0 & $_ do ($_; # := # - {step}) end"), holes);
            }
        };
        (format!("let var # := {template} end"), vec![self.body(trips, counter, Type::Int, Some(range))])
    }

    /// If the upper bound wraps, the `for` loop makes no trip and the `while` loop makes them all.
    fn unknown_start(&mut self, counter: &str, trips: i32) -> (String, Vec<Node>) {
        let templates = [
            format!("let var n := $i in for # := n to n + {} do $_ end", trips - 1),
            format!("let var # := $i var n := # + {trips} in while # <> n do ($_; # := # + 1) end"),
        ];
        (self.random.pick(&templates), vec![self.body(trips, counter, Type::Int, None)])
    }

    /// Lists may have cycles, so the walk is counted as well.
    fn list_walk(&mut self, cell: &str, trips: i32) -> (String, Vec<Node>) {
        let holes = vec![self.expression(Type::Nullable(LIST)), self.body(trips, cell, Type::Record(LIST), None)];
        let walk = format!("while # <> nil & n < {trips} do ($_; # := #.m1; n := n + 1)");
        (format!("let var #: rec0 := $_ var n := 0 in {walk} end"), holes)
    }

    fn string_walk(&mut self, byte: &str) -> (String, Vec<Node>) {
        self.spend(ALLOCATION_STEPS * LONGEST_STRING as u64);
        let walk = "for i := 0 to size(s) - 1 do let var # := ord(substring(s, i, 1)) in $_ end";
        (format!("let var s := $s in {walk} end"), vec![self.body(LONGEST_STRING, byte, Type::Int, Some(0..=255))])
    }

    fn sweep(&mut self, counter: &str) -> (String, Vec<Node>) {
        self.spend(ALLOCATION_STEPS + BODY_STEPS * LONGEST_SWEEP as u64);
        let start = format!("var n := wrap($i, {LONGEST_SWEEP}) var a := {}[n] of $v", Type::Array(INTS).name());
        let template = format!("let {start} in {}; for j := 0 to n - 1 do show(a[j]) end", self.random.pick(SWEEPS));
        (template, vec![self.body(LONGEST_SWEEP, counter, Type::Int, Some(0..=LONGEST_SWEEP - 1))])
    }
}
