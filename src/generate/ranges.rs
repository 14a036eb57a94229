//! Mazes of comparisons over a few integers, for the proofs in `rules/optimise/ranges.dl`.
//!
//! A wrong proof shows as a wrong branch on a sign, a wrong quotient, or a check that does not fail.

use super::builder::Builder;
use super::tree::Node;
use super::types::Type;

const DEPTH: u32 = 4;
const LOOPS: u32 = 2;
/// Three values for each of three variables, and a few trips of the loops on a path.
const STEPS: u64 = 12_000;

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "0", "1", "2", "3", "5", "n#", "n# - 1", "-1", "-1", "-3", "-9", "2147483647", "2147483646", "-2147483648",
    "268435456", "536870911", "1073741824",
];

struct Maze {
    /// Stands for `#`, which ends the name of each variable.
    number: String,
    may_fail: bool,
}

impl Builder {
    /// With `may_fail` it also indexes an array. Output before each access leaves one check to be the first to fail.
    pub fn maze(&mut self, may_fail: bool) -> Node {
        self.spend(STEPS);
        let mut nest = String::new();
        for name in ["x#", "y#", "z#"] {
            let [a, b, c] = [(); 3].map(|()| self.random.pick(VALUES));
            nest += &format!(
                "for turn := 0 to 2 do let var {name} := if turn = 0 then {a} else if turn = 1 then {b} else {c} in "
            );
        }
        let length = self.random.pick(&["n#", "n#", "n# + 1", "6"]);
        let template =
            format!("let var n# := 2 + wrap($v, 5) var a# := arr0[{length}] of 1 in {nest}$_ end end end end");
        let maze = Maze { number: self.fresh("_"), may_fail };
        let body = self.passage(&maze, DEPTH, LOOPS);
        let names = ["x", "y", "z", "n", "a"].map(|name| format!("{name}{}", maze.number));
        self.fill_with(Type::Unit, &template.replace('#', &maze.number), [body]).declaring(names)
    }

    fn name(&mut self) -> &'static str {
        self.random.pick(&["x#", "x#", "y#", "y#", "z#", "n#"])
    }

    fn term(&mut self) -> String {
        let (name, other, k) = (self.name(), self.name(), self.random.pick(&[1, 1, 1, 2, 3, 4, 8, 268_435_456]));
        match self.random.below(14) {
            0 | 1 => format!("{name} + {k}"),
            2 | 3 => format!("{name} - {k}"),
            4 => format!("{name} / {k}"),
            5 => format!("{name} * {k}"),
            6 => format!("{name} + {other}"),
            7 => format!("{name} - {name} / {k} * {k}"),
            _ => name.into(),
        }
    }

    fn comparison(&mut self) -> String {
        let left = if self.random.one_in(4) { self.term() } else { self.name().into() };
        let right =
            if self.random.one_in(2) { self.term() } else { self.random.pick(&["0", "0", "-1", "1", "5", "6"]).into() };
        format!("{left} {} {right}", self.random.pick(&["<", "<=", ">", ">="]))
    }

    fn passage(&mut self, maze: &Maze, depth: u32, loops: u32) -> Node {
        let (term, other, test, also) = (self.term(), self.term(), self.comparison(), self.comparison());
        let name = self.random.pick(&["x#", "y#", "z#"]);
        let step = self.random.pick(&["+ 1", "+ 1", "- 1", "+ 2", "- 3"]);
        let counted = "(fuel := fuel - 1; if fuel = 0 then break)";
        let (template, loops) = match self.random.below(12) {
            _ if depth == 0 => (self.probe(maze.may_fail), loops),
            0..=2 => (format!("if {test} then ($_) else ($_)"), loops),
            3 => (format!("if {test} & {also} then ($_) else ($_)"), loops),
            4 => (format!("if {name} >= 0 & {test} then ($_)"), loops),
            5 => (format!("let var {name} := {term} in $_ end"), loops),
            6 => (format!("let var {name} := if {test} then {term} else {other} in $_ end"), loops),
            7 if loops > 0 => {
                (format!("let var fuel := 4 in for {name} := {term} to {other} do ($_; {counted}) end"), loops - 1)
            }
            8 if loops > 0 => {
                let start = self.random.pick(&["0", "n# - 1", &term]);
                let body = format!("$_; {name} := {name} {step}; {counted}");
                (format!("let var fuel := 4 var {name} := {start} in while {test} do ({body}) end"), loops - 1)
            }
            9 => (format!("if {test} then (if {also} then break; $_; break) else ($_)"), loops),
            _ => ("($_; $_)".into(), loops),
        };
        let holes: Vec<_> = template.matches("$_").map(|_| self.passage(maze, depth - 1, loops)).collect();
        self.fill_with(Type::Unit, &template.replace('#', &maze.number), holes)
    }

    fn probe(&mut self, may_fail: bool) -> String {
        let (term, bound) = (self.term(), self.term());
        match self.random.below(if may_fail { 8 } else { 3 }) {
            0 => format!("print(if {term} >= 0 then \"+\" else \"-\")"),
            1 | 2 => format!("printi(({term}) / {})", self.random.pick(&[2, 4, 7])),
            3 => format!("(print(\".\"); printi(a#[{term}]))"),
            4 => format!("if {term} >= 0 then (print(\".\"); printi(a#[{term}]))"),
            5 => format!("if {term} < n# then (print(\".\"); printi(a#[{term}]))"),
            6 => format!("let var i := {term} in if i >= 0 & i < {bound} then (print(\".\"); printi(a#[i])) end"),
            _ => format!("(print(\".\"); printi(12 / ({term})))"),
        }
    }
}
