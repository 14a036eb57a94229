mod beside_spim;
mod exact;
mod mutation;

use super::machine::Outcome;
use super::spim::{STOCK_HEAP, STOCK_STACK};
use super::*;

const LIMITS: Limits = Limits { heap: STOCK_HEAP, stack: STOCK_STACK, max_steps: Some(50_000_000) };

/// Uses every directive and system call, and behaves alike here and on SPIM.
const TOUR: &str = include_str!("tour.s");
const TOUR_INPUT: &[u8] = b"  -42 apples\nsecond line\nxraw\0\xff";

fn run_with(text: &str, limits: Limits, mut input: &[u8]) -> (Outcome, Vec<u8>) {
    let image = assemble(text).unwrap_or_else(|error| panic!("{error}"));
    let mut output = Vec::new();
    (run(&image, limits, &mut input, &mut output, &mut std::io::sink()), output)
}
