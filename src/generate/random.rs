//! SplitMix64, and the constants that programs are made of.

#[rustfmt::skip]
const BOUNDARIES: [i32; 20] = [
    i32::MAX, i32::MAX - 1, i32::MIN, i32::MIN + 1, 1 << 30, -(1 << 30), 32767, 32768, -32768, -32769, 65535, 65536,
    2047, 2048, -2049, 4095, 4096, 255, 256, 46341,
];
const DIVISORS: [i32; 16] = [1, -1, 2, -2, 3, -3, 4, 5, 6, 7, -7, 8, 10, 16, 641, 1000];

pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }

    /// Both ends are included.
    pub fn between(&mut self, low: i32, high: i32) -> i32 {
        low + self.below((high - low + 1) as usize) as i32
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Prefers the end of the list, where the innermost declarations are.
    pub fn pick_recent<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        let window = if self.one_in(2) { choices.len().min(4) } else { choices.len() };
        (window > 0).then(|| self.pick(&choices[choices.len() - window..]))
    }

    pub fn constant(&mut self) -> i32 {
        match self.below(10) {
            0..=5 => self.between(-2, 9),
            6 => self.between(-100, 300),
            7 | 8 => self.pick(&BOUNDARIES),
            _ => self.next() as i32 >> self.below(20),
        }
    }

    pub fn divisor(&mut self) -> i32 {
        match self.constant() {
            constant if constant != 0 && self.one_in(2) => constant,
            _ => self.pick(&DIVISORS),
        }
    }

    pub fn input_byte(&mut self) -> u8 {
        if self.one_in(3) { self.between(0, 9) as u8 } else { self.next() as u8 }
    }
}

/// An integer as an operand.
pub fn literal(value: i32) -> String {
    if value < 0 { format!("({value})") } else { value.to_string() }
}
