//! Random Tiger programs for differential testing, and a shrinker for those that expose a bug.
//!
//! A program is a tree of text templates with typed holes. Everything that bounds the running time (trip counts,
//! fuel, array and string lengths) is in the fixed text, and holds whatever fills the holes. The generator can thus
//! add up a worst case as it goes, and the shrinker can change any hole without making that case worse.
//!
//! [`generate`] makes a [`Program`], and [`shrink`] reduces one for as long as a test of it keeps failing. This folder
//! imports nothing from the crate, so that `tests/differential.rs` can include it.

mod builder;
mod choices;
mod declarations;
mod disguises;
mod expressions;
mod families;
mod grammar;
mod hierarchies;
mod loops;
mod prelude;
mod program;
mod random;
mod ranges;
mod shapes;
mod shrink;
mod statements;
mod tree;
mod types;

use builder::{Builder, MOST_STEPS};
pub use program::Program;
use random::Random;
pub use shrink::shrink;

/// The longest source of a small random program, and of any. Compiling is most of what a test of one costs.
const SMALL_BYTES: usize = 4_000;
const MOST_BYTES: usize = 20_000;

/// The same seed always gives the same program.
pub fn generate(seed: u64) -> Program {
    let mut random = Random::new(seed);
    let fails = random.one_in(3);
    let input: Vec<u8> = (0..random.between(4, 40)).map(|_| random.input_byte()).collect();
    let kind = random.below(20);
    loop {
        let mut builder = Builder::new(Random::new(random.next()));
        let (body, most_bytes) = match kind {
            0 => (builder.random_program(3, fails), MOST_BYTES),
            1..=3 => (builder.random_program(1, fails), SMALL_BYTES),
            _ => (builder.focused_program(fails), MOST_BYTES),
        };
        let program = Program { body, input: input.clone(), is_extended: false };
        if builder.frame.steps <= MOST_STEPS && program.to_string().len() <= most_bytes {
            return program;
        }
    }
}

/// A program in the dialect `extended`.
pub fn generate_extended(seed: u64) -> Program {
    let mut random = Random::new(!seed);
    let mut program = original(seed).unwrap_or_else(|| {
        let input = (0..4).map(|_| random.input_byte()).collect();
        let body = Builder::new(Random::new(random.next())).extended_program(random.one_in(4));
        Program { body, input, is_extended: true }
    });
    if !program.is_extended || random.one_in(4) {
        disguises::disguise(&mut program.body, &mut random);
    }
    Program { is_extended: true, ..program }
}

/// For one seed in three, [`generate_extended`] rewrites this program of the book's, and keeps its output and status.
pub fn original(seed: u64) -> Option<Program> {
    let mut random = Random::new(seed);
    // Programs of shapes have few parts that can be rewritten, so the random ones are preferred.
    let parts = |program: &Program| {
        program.body.descendants().into_iter().filter(|node| disguises::can_be_disguised(node)).count()
    };
    seed.is_multiple_of(3)
        .then(|| (0..6).map(|_| generate(random.next())).max_by_key(|program| parts(program).min(50)))?
}
