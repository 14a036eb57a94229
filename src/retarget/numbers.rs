//! Operands for tests: boundary values, seeded random ones, and the edges of guards.

use std::sync::LazyLock;

/// The multiples of `step` from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Domain {
    pub low: i64,
    pub high: i64,
    pub step: i64,
}

/// A condition on the constants of a rule.
pub struct Condition<'a> {
    /// For each variable of the rule; `None` unless it is a constant.
    pub domains: &'a [Option<Domain>],
    /// Numbers near which the answer may change.
    pub hints: &'a [i64],
    pub holds: &'a dyn Fn(&[i64]) -> bool,
}

/// Far enough from a boundary to reach the next aligned value.
const NEAR: [i64; 13] = [0, -1, 1, -2, 2, -3, 3, -4, 4, -8, 8, -16, 16];
/// Masks that are far from any power of two.
const PATTERNS: [i32; 5] = [0x5555_5555, 0x0f0f_0f0f, 0x00ff_00ff, 0x0000_ff00, 0x0ff0_0000];
/// Short fields with holes, for the immediates that a machine shifts into place.
const FIELDS: [i64; 2] = [0b101, 0b1011_0101];
const ATTEMPTS: usize = 100;

fn around(value: i64) -> impl Iterator<Item = i64> {
    [value, value.wrapping_neg()].into_iter().flat_map(|centre| NEAR.map(|step| centre.wrapping_add(step)))
}

static BOUNDARIES: LazyLock<Vec<i64>> = LazyLock::new(|| {
    let centres = (0..32).map(|bits| 1 << bits).chain(PATTERNS.map(i64::from));
    let shifted = (0..32).flat_map(|bits| FIELDS.map(|field| field << bits)).flat_map(|value| [value, !value, -value]);
    let mut values: Vec<_> = centres.flat_map(around).chain(shifted).chain(-64..64).collect();
    values.sort_unstable();
    values.dedup();
    values
});

impl Domain {
    pub const INT: Self = Self { low: i32::MIN as i64, high: i32::MAX as i64, step: 1 };

    pub fn up_to(high: i64, step: i64) -> Self {
        Self { low: 0, high, step }
    }

    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value) && value % self.step == 0
    }

    /// Its boundary values and its values near `hints`, in rising order.
    pub fn landmarks(self, hints: &[i64]) -> Vec<i64> {
        let more = hints.iter().copied().chain([self.high]).flat_map(around);
        let mut values: Vec<_> =
            BOUNDARIES.iter().copied().chain(more).map(|value| value - value % self.step).collect();
        values.retain(|&value| self.contains(value));
        values.sort();
        values.dedup();
        values
    }
}

/// SplitMix64. Checks must say the same on every run, so the seed is never the clock.
pub struct Random(pub u64);

impl Random {
    fn bits(&mut self) -> i64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as i64
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.bits() as u64 % limit as u64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| choices[self.below(choices.len())])
    }

    /// A value of `bytes` bytes, sign-extended. It is often at or beside one of `others`, as comparisons need.
    pub fn operand(&mut self, bytes: i32, others: &[i64]) -> i64 {
        let (bits, step) = (8 * bytes as usize, self.below(3) as i64 - 1);
        let value = match (self.below(8), self.pick(others)) {
            (0, Some(other)) => other,
            (1, Some(other)) => other.wrapping_add(step),
            (0..=2, _) => step,
            (3, _) => (1_i64 << if self.one_in(2) { 31 } else { bits - 1 }).wrapping_add(step),
            (4, _) => (-1_i64 << self.below(bits)).wrapping_add(step) ^ -(self.below(2) as i64),
            (5, _) => self.bits() >> (63 - self.below(bits)),
            _ => self.bits(),
        };
        value << (64 - bits) >> (64 - bits)
    }

    /// Constants for which a condition holds. Successive turns put one of them at each end of what it accepts.
    pub fn constants(&mut self, condition: &Condition, turn: usize) -> Option<Vec<i64>> {
        let Condition { domains, hints, holds } = *condition;
        let mut values = vec![0; domains.len()];
        let hints = [hints, &[self.bits() >> 32, self.bits() >> 40, self.bits() >> 50]].concat();
        let choices = domains.iter().enumerate().filter_map(|(at, domain)| Some((at, (*domain)?)));
        let choices: Vec<_> = choices.map(|(at, domain)| (at, domain.step, domain.landmarks(&hints))).collect();
        if choices.is_empty() {
            return holds(&values).then_some(values);
        }
        for attempt in 0..if choices.len() == 1 { 1 } else { ATTEMPTS } {
            for (at, _, landmarks) in &choices {
                let first = self.pick(landmarks)?;
                let small = landmarks.iter().copied().filter(|value| value.abs() <= 8 || hints.contains(value));
                values[*at] = self.pick(&small.collect::<Vec<_>>()).filter(|_| self.one_in(2)).unwrap_or(first);
            }
            let (moving, step, landmarks) = &choices[(turn + attempt) % choices.len()];
            let (accepted, edges) = scan(landmarks, *step, &mut |value| {
                values[*moving] = value;
                holds(&values)
            });
            let (Some(&lowest), Some(&highest)) = (edges.first(), edges.last()) else { continue };
            values[*moving] = match turn / choices.len() {
                0 => highest,
                1 => lowest,
                round if round % 2 == 0 => self.pick(&edges)?,
                _ => self.pick(&accepted)?,
            };
            return Some(values);
        }
        None
    }
}

/// The landmarks that are accepted, and the ends of each run of them, found exactly by bisection.
fn scan(landmarks: &[i64], step: i64, accepts: &mut impl FnMut(i64) -> bool) -> (Vec<i64>, Vec<i64>) {
    let answers: Vec<_> = landmarks.iter().map(|&value| accepts(value)).collect();
    let (mut accepted, mut edges) = (Vec::new(), Vec::new());
    for (at, &value) in landmarks.iter().enumerate().filter(|&(at, _)| answers[at]) {
        accepted.push(value);
        for beside in [at.wrapping_sub(1), at + 1].into_iter().filter(|&beside| answers.get(beside) != Some(&true)) {
            let (mut inside, mut outside) = (value, landmarks.get(beside).copied().unwrap_or(value));
            while (outside - inside).abs() > step {
                let middle = inside + (outside - inside) / step / 2 * step;
                *(if accepts(middle) { &mut inside } else { &mut outside }) = middle;
            }
            edges.push(inside);
        }
    }
    (accepted, edges)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_turns_find_the_ends_of_a_guard() {
        let holds = |values: &[i64]| (-1000..=70_001).contains(&values[0]);
        let condition = Condition { domains: &[Some(Domain::INT)], hints: &[], holds: &holds };
        assert_eq!([0, 1].map(|turn| Random(1).constants(&condition, turn)), [Some(vec![70_001]), Some(vec![-1000])]);
    }
}
