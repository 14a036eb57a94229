//! What operators, comparisons and aggregates mean. Both engines hold every value in a `u32` and call these.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

pub use super::dialect::program::Domain;
use super::dialect::program::{Comparator, Fold, Operator};
use super::symbol::Symbol;

impl Domain {
    #[inline(always)]
    pub fn order(self, left: u32, right: u32) -> Ordering {
        match self {
            Self::Number => (left as i32).cmp(&(right as i32)),
            Self::Symbol => Symbol::from_raw(left).cmp(&Symbol::from_raw(right)),
            Self::Entity => left.cmp(&right),
        }
    }

    #[inline(always)]
    pub fn test(self, comparator: Comparator, left: u32, right: u32) -> bool {
        match comparator {
            Comparator::Equal => left == right,
            Comparator::NotEqual => left != right,
            Comparator::Less => self.order(left, right).is_lt(),
            Comparator::LessOrEqual => self.order(left, right).is_le(),
            Comparator::Greater => self.order(left, right).is_gt(),
            Comparator::GreaterOrEqual => self.order(left, right).is_ge(),
            Comparator::Contains => text(right).contains(text(left)),
            Comparator::Lacks => !text(right).contains(text(left)),
        }
    }

    /// A result in this domain, or `None` on division by zero. An operator with one operand ignores `right`.
    #[inline(always)]
    pub fn apply(self, operator: Operator, left: u32, right: u32) -> Option<u32> {
        Some(match operator {
            Operator::Add => left.wrapping_add(right),
            Operator::Subtract => left.wrapping_sub(right),
            Operator::Multiply => left.wrapping_mul(right),
            Operator::Divide | Operator::Remainder if right == 0 => return None,
            Operator::Divide => (left as i32).wrapping_div(right as i32) as u32,
            Operator::Remainder => (left as i32).wrapping_rem(right as i32) as u32,
            Operator::And => left & right,
            Operator::Or => left | right,
            Operator::Xor => left ^ right,
            Operator::ShiftLeft => left.wrapping_shl(right),
            Operator::ShiftRight => (left as i32).wrapping_shr(right) as u32,
            Operator::ShiftRightUnsigned => left.wrapping_shr(right),
            Operator::Min => std::cmp::min_by(left, right, |&left, &right| self.order(left, right)),
            Operator::Max => std::cmp::max_by(left, right, |&left, &right| self.order(left, right)),
            Operator::Concatenate => Symbol::new(&[text(left), text(right)].concat()).raw(),
            Operator::ToString => Symbol::new(&(left as i32).to_string()).raw(),
            Operator::Length => text(left).chars().count() as u32,
            Operator::Ordinal => left,
        })
    }

    #[inline(always)]
    pub fn fold(self, fold: Fold, values: impl Iterator<Item = u32>) -> Option<u32> {
        match fold {
            Fold::Count => Some(values.count() as u32),
            Fold::Sum => Some(values.fold(0, u32::wrapping_add)),
            Fold::Min => values.min_by(|&left, &right| self.order(left, right)),
            Fold::Max => values.max_by(|&left, &right| self.order(left, right)),
        }
    }
}

pub fn text(symbol: u32) -> &'static str {
    Symbol::from_raw(symbol).as_str()
}

/// One aggregate's results for its large groups. A rule may ask about a group many times, and stays linear by this.
#[derive(Default)]
pub struct Folded(FxHashMap<Box<[u32]>, Option<u32>>);

impl Folded {
    const SMALL_GROUP: usize = 8;

    #[inline]
    pub fn get(&mut self, group: &[u32], domain: Domain, fold: Fold, values: impl Iterator<Item = u32>) -> Option<u32> {
        if let Some(&known) = self.0.get(group) {
            return known;
        }
        let mut size = 0;
        let result = domain.fold(fold, values.inspect(|_| size += 1));
        if size > Self::SMALL_GROUP {
            self.0.insert(group.into(), result);
        }
        result
    }
}
