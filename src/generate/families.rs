//! Shapes from the files in `shapes/`, and the surroundings that run each on several values.
//!
//! A paragraph is written around one optimisation. Its choices give both code that the optimisation applies to, and
//! code that differs in one point for which it would be wrong.

use super::builder::Builder;
use super::choices::choice;
use super::grammar::{expand, paragraphs};
use super::hierarchies::hierarchy;
use super::random::literal;
use super::tree::{Node, Part, Role};
use super::types::Type;

/// These pass every check.
const SAFE: [&str; 5] = [
    include_str!("shapes/arithmetic.txt"),
    include_str!("shapes/calls.txt"),
    include_str!("shapes/counters.txt"),
    include_str!("shapes/loops.txt"),
    include_str!("shapes/memory.txt"),
];
const FAILURES: &str = include_str!("shapes/failures.txt");
const MARATHONS: &str = include_str!("shapes/marathons.txt");

/// For the dialect `extended`.
const CLOSURES: &str = include_str!("shapes/closures.txt");
const CLASSES: &str = include_str!("shapes/classes.txt");
const EXTENDED_FAILURES: &str = include_str!("shapes/extended_failures.txt");

/// What all the runs of one shape are charged.
const STEPS: u64 = 10_000;
const LARGEST_N: i32 = 17;

impl Builder {
    pub fn safe_family(&mut self) -> Node {
        self.family(&SAFE.map(paragraphs).concat())
    }

    pub fn failing_family(&mut self) -> Node {
        self.family(&paragraphs(FAILURES))
    }

    pub fn extended_family(&mut self) -> Node {
        let make = match self.random.below(10) {
            0..=3 => return self.family(&paragraphs(CLOSURES)),
            4 | 5 => return self.family(&paragraphs(CLASSES)),
            6 | 7 => hierarchy,
            _ => choice,
        };
        let shape = Node::text(Role::Fixed, make(&mut self.random));
        self.surround(shape)
    }

    pub fn failing_extended_family(&mut self) -> Node {
        self.family(&paragraphs(EXTENDED_FAILURES))
    }

    pub fn marathon(&mut self) -> Node {
        let shape = expand(self.random.pick(&paragraphs(MARATHONS)), &mut self.random);
        self.once(shape)
    }

    fn family(&mut self, families: &[&str]) -> Node {
        self.spend(STEPS);
        let shape = expand(self.random.pick(families), &mut self.random);
        self.surround(shape)
    }

    /// In a function the shape's captured variables are in a frame, and in the program's body they are global.
    fn surround(&mut self, shape: Node) -> Node {
        match self.random.below(8) {
            0 => self.once(shape),
            1..=3 => self.in_a_loop(shape),
            _ => self.in_a_function(shape),
        }
    }

    fn once(&mut self, shape: Node) -> Node {
        let hidden = !self.random.one_in(3);
        let [x, y, n] = self.values(&shape, hidden);
        self.fill_with(
            Type::Unit,
            &format!("let var x := {x} var y := {y} var n := {n} in\n      $_\n    end"),
            [shape],
        )
    }

    fn in_a_loop(&mut self, shape: Node) -> Node {
        let [first, second, third] = [(); 3].map(|()| self.values(&shape, false));
        let hidden = self.random.pick(&["", " + naught"]);
        let choice = |at: usize| {
            format!(
                "(if round < 2 then {} else if round < 4 then {} else {}){hidden}",
                first[at], second[at], third[at]
            )
        };
        let (x, y) = (choice(0), choice(1));
        let n = format!("round * {} + {}{hidden}", self.random.between(1, 3), self.random.between(0, LARGEST_N - 15));
        let variables = format!("var x := {x} + round - round / 2 * 2\n      var y := {y} var n := {n}");
        self.fill_with(Type::Unit, &format!("for round := 0 to 5 do let {variables} in\n      $_\n    end"), [shape])
    }

    fn in_a_function(&mut self, shape: Node) -> Node {
        let name = self.fresh("shape");
        let hidden = !self.random.one_in(3);
        let call = |this: &mut Self| {
            Node::text(Role::Expression(Type::Unit), format!("{name}({})", this.values(&shape, hidden).join(", ")))
        };
        let calls = (0..self.random.between(4, 8)).map(|_| call(self)).collect();
        let parts = vec![
            Part::Text(format!("let function {name}(x: int, y: int, n: int) =\n      ")),
            Part::Hole(shape),
            Part::Text("\n    in ".into()),
            Part::Lines(calls),
            Part::Text(" end".into()),
        ];
        Node::new(Role::Expression(Type::Unit), parts).declaring([name])
    }

    /// For `x`, `y` and `n`. Mistakes are at the edges, so many are next to a number that the shape mentions.
    fn values(&mut self, shape: &Node, hidden: bool) -> [String; 3] {
        let text = shape.to_string();
        let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
        let mentioned: Vec<i32> = words.filter_map(|word| word.parse().ok()).chain([0]).collect();
        let mut value = || match self.random.below(8) {
            0..=3 => self.random.pick(&mentioned).wrapping_add(self.random.between(-1, 1)),
            4 => self.random.pick(&[i32::MIN, i32::MAX, -1, 0]),
            _ => self.random.constant(),
        };
        let (x, other) = (value(), value());
        let y = if self.random.one_in(6) { x } else { other };
        let most = self.random.pick(&[4, 9, LARGEST_N]);
        let n = self.random.between(0, most);
        [x, y, n].map(|value| literal(value) + if hidden { " + naught" } else { "" })
    }
}
