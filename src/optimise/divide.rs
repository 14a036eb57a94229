//! Division by a constant, as shifts and a multiplication (Granlund and Montgomery).

use super::flatten::Appender;
use crate::base::ids::Temp;
use crate::ir::{Abilities, Action, Exp, Op, Procedure, Tree};

/// `natural` has the results of the divisions whose dividends are never negative, sorted.
pub fn by_constants(procedure: &mut Procedure, natural: &[Temp], abilities: &Abilities) {
    let division = |procedure: &Procedure, action: &Action| match procedure.computation(action)? {
        (result, Tree::Binary(Op::Div, dividend, Exp::Const(divisor))) if divisor != 0 => {
            (abilities.multiply_high || divisor.unsigned_abs().is_power_of_two()).then_some((result, dividend, divisor))
        }
        _ => None,
    };
    for id in procedure.blocks.indices() {
        if !procedure.blocks[id].body.iter().any(|stm| division(procedure, &stm.action).is_some()) {
            continue;
        }
        let mut body = Vec::new();
        for mut stm in std::mem::take(&mut procedure.blocks[id].body) {
            if let Some((result, dividend, divisor)) = division(procedure, &stm.action) {
                let mut appender = Appender { procedure, body: &mut body, site: stm.site };
                let mut apply = |op, left, right| appender.arithmetic(op, left, right);
                stm.action = Action::Move(
                    result,
                    quotient(dividend, divisor, natural.binary_search(&result).is_ok(), &mut apply),
                );
            }
            body.push(stm);
        }
        procedure.blocks[id].body = body;
    }
}

/// The multiplier and the shift for which `(x * multiplier) >> (32 + shift)` is the floor of `x / divisor`, or one
/// less for some negative `x`. The divisor is at least 3 and no power of two.
fn reciprocal(divisor: u32) -> (u32, i32) {
    let attempt = |shift: i32| {
        let scale = 1_u64 << (32 + shift);
        let multiplier = scale.div_ceil(divisor.into());
        (multiplier * u64::from(divisor) - scale <= 2 << shift).then_some((multiplier as u32, shift))
    };
    (0..32).find_map(attempt).expect("the shift that covers the divisor's bits is exact enough")
}

fn quotient(x: Exp, divisor: i32, natural: bool, apply: &mut impl FnMut(Op, Exp, Exp) -> Exp) -> Exp {
    let magnitude = divisor.unsigned_abs();
    let bits = magnitude.trailing_zeros() as i32;
    let positive = if divisor == i32::MIN {
        return apply(Op::Eq, x, Exp::Const(divisor));
    } else if magnitude == 1 {
        x
    } else if magnitude.is_power_of_two() && natural {
        apply(Op::Sar, x, Exp::Const(bits))
    } else if magnitude.is_power_of_two() {
        // A shift rounds down, so a negative dividend first gains the divisor less one.
        let sign = if bits == 1 { x } else { apply(Op::Sar, x, Exp::Const(31)) };
        let bias = apply(Op::Shr, sign, Exp::Const(32 - bits));
        let biased = apply(Op::Add, bias, x);
        apply(Op::Sar, biased, Exp::Const(bits))
    } else {
        let (multiplier, shift) = reciprocal(magnitude);
        let mut high = apply(Op::MulHigh, x, Exp::Const(multiplier as i32));
        if (multiplier as i32) < 0 {
            high = apply(Op::Add, high, x);
        }
        let floor = if shift == 0 { high } else { apply(Op::Sar, high, Exp::Const(shift)) };
        let sign = (!natural).then(|| apply(Op::Sar, x, Exp::Const(31)));
        sign.map_or(floor, |sign| apply(Op::Sub, floor, sign))
    };
    if divisor < 0 { apply(Op::Sub, Exp::Const(0), positive) } else { positive }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_expansion_divides_exactly() {
        let mut fold = |op: Op, left, right| Exp::Const(op.apply_to(left, right).unwrap());
        let near_powers = (2..32).flat_map(|bits| [-3, -1, 0, 1].map(|step| (1_i32 << bits).wrapping_add(step)));
        for divisor in (1..2000)
            .chain(near_powers)
            .chain([1_000_000_007])
            .flat_map(|divisor: i32| [divisor, divisor.wrapping_neg()])
        {
            let multiples = [
                0,
                divisor,
                i32::MAX / divisor * divisor,
                i32::MIN.wrapping_div(divisor).wrapping_mul(divisor),
                i32::MIN,
            ];
            for x in multiples.into_iter().flat_map(|multiple| [-1, 0, 1].map(|step| multiple.wrapping_add(step))) {
                for natural in [false, x >= 0] {
                    assert_eq!(
                        quotient(Exp::Const(x), divisor, natural, &mut fold),
                        Exp::Const(x.wrapping_div(divisor)),
                        "{x} / {divisor}"
                    );
                }
            }
        }
    }
}
