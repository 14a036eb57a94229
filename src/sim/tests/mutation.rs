//! Damaged assembly is refused or runs to an end. It never panics or hangs.

use super::*;

const MUTANTS: usize = 20_000;
const SCRAPS: &str = "0 1 -1 4 15 32 65535 32768 -2147483648 2147483647 4294967295 0x $ $sp $ra $zero $v0 $a0 $a1 $a2 \
    ( ) : + - ' \" \\ # \n \0 é main later .text .data .word .align .space .extern lwl swr ulw div rem mulo ext ins \
    rol jr jalr bgtu seq syscall";

/// Xorshift, so that each run tries the same mutants.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 % bound as u64) as usize
    }
}

#[test]
fn mutants_end() {
    let tokens: Vec<&str> = TOUR.split_inclusive([' ', '\t', '\n']).collect();
    let scraps: Vec<&str> = SCRAPS.split(' ').collect();
    let mut random = Random(0x5eed);
    let mut ran = 0;
    for _ in 0..MUTANTS {
        let mut mutant: Vec<String> = tokens.iter().map(|&token| token.into()).collect();
        for _ in 0..=random.below(2) {
            let token = &mut mutant[random.below(tokens.len())];
            let scrap = scraps[random.below(scraps.len())];
            match random.below(4) {
                0 => *token = tokens[random.below(tokens.len())].into(),
                1 => *token = token.chars().take(random.below(4)).collect(),
                2 => token.insert_str(0, scrap),
                _ => token.replace_range(..token.trim_end().len(), scrap),
            }
        }
        if let Ok(image) = assemble(&mutant.concat()) {
            let limits = Limits { max_steps: Some(2000), ..LIMITS };
            let outcome = run(&image, limits, &mut { TOUR_INPUT }, &mut std::io::sink(), &mut std::io::sink());
            assert!(outcome.stats.instructions <= 2000);
            ran += 1;
        }
    }
    assert!(ran > MUTANTS / 20, "only {ran} mutants got as far as running");
}
