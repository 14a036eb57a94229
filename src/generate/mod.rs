//! Random Tiger programs for differential testing, and a shrinker for those that expose a bug.
//!
//! A program is a tree of text templates with typed holes. Everything that bounds the running time (trip counts,
//! fuel, array and string lengths) is in the fixed text, and holds whatever fills the holes. The generator can thus
//! add up a worst case as it goes, and the shrinker can change any hole without making that case worse.
//!
//! [`generate`] makes a [`Program`], and [`shrink`] reduces one for as long as a test of it keeps failing. This folder
//! imports nothing from the crate, so that `tests/differential.rs` can include it.

mod builder;
mod declarations;
mod expressions;
mod loops;
mod random;
mod ranges;
mod shapes;
#[allow(dead_code, reason = "the differential test calls it")]
mod shrink;
mod statements;
mod tree;
mod types;

use std::fmt;
use std::ops::RangeInclusive;

use builder::Builder;
use random::Random;
#[allow(unused_imports, reason = "the differential test calls it")]
pub use shrink::shrink;
use tree::Node;

/// The worst case of a program. A step is one node of the tree; allocation and output count as many.
const MOST_STEPS: u64 = 120_000;
const LINES: RangeInclusive<usize> = 30..=200;

/// A well-typed program that ends, with status 120 if a check fails. It displays as its source.
#[derive(Clone)]
pub struct Program {
    body: Node,
    input: Vec<u8>,
}

impl Program {
    /// What to give the program on standard input.
    pub fn input(&self) -> &[u8] {
        &self.input
    }
}

impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.body.write(out, 0)?;
        writeln!(out)
    }
}

/// The same seed always gives the same program.
pub fn generate(seed: u64) -> Program {
    let mut random = Random::new(seed);
    let fails = random.one_in(4);
    let input: Vec<u8> = (0..random.between(4, 40)).map(|_| random.input_byte()).collect();
    loop {
        let mut builder = Builder::new(Random::new(random.next()));
        let program = Program { body: builder.program(fails), input: input.clone() };
        if builder.frame.steps <= MOST_STEPS && LINES.contains(&program.to_string().lines().count()) {
            return program;
        }
    }
}
