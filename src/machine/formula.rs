//! Arithmetic on the constants that a tree matched, for guards and templates. Values have 64 bits.

use std::iter::Peekable;

use pest::iterators::Pair;

use super::reader::{Reader, Rule, content};
use super::variable::{Kind, Variable};
use crate::base::diagnostic::Result;

type Operation = fn(i64, i64) -> i64;

#[derive(Clone, Debug)]
pub enum Formula {
    Number(i64),
    /// By position among the tree's variables.
    Variable(usize),
    /// An operation of one operand ignores its second.
    Apply(Operation, Box<[Formula; 2]>),
}

/// Loosest first. Unlike in C, comparisons are looser than the operators on bits.
const INFIX: [&[(&str, Operation)]; 9] = [
    &[("||", |a, b| (a != 0 || b != 0).into())],
    &[("&&", |a, b| (a != 0 && b != 0).into())],
    &[
        ("==", |a, b| (a == b).into()),
        ("!=", |a, b| (a != b).into()),
        ("<", |a, b| (a < b).into()),
        ("<=", |a, b| (a <= b).into()),
        (">", |a, b| (a > b).into()),
        (">=", |a, b| (a >= b).into()),
    ],
    &[("|", |a, b| a | b)],
    &[("^", |a, b| a ^ b)],
    &[("&", |a, b| a & b)],
    &[("<<", |a, b| a.wrapping_shl(b as u32)), (">>", |a, b| a.wrapping_shr(b as u32))],
    &[("+", i64::wrapping_add), ("-", i64::wrapping_sub)],
    &[
        ("*", i64::wrapping_mul),
        ("/", |a, b| a.checked_div(b).unwrap_or(0)),
        ("%", |a, b| a.checked_rem(b).unwrap_or(0)),
    ],
];

const FUNCTIONS: [(&str, usize, Operation); 8] = [
    ("signed", 2, |value, bits| (sign_extend(value, bits) == value).into()),
    ("unsigned", 2, |value, bits| (value >= 0 && value >> bits.clamp(0, 63) == 0).into()),
    ("sign_extend", 2, sign_extend),
    ("wrap", 1, |value, _| sign_extend(value, 32)),
    ("power_of_two", 1, |value, _| (value > 0 && value.count_ones() == 1).into()),
    ("log2", 1, |value, _| value.checked_ilog2().unwrap_or(0).into()),
    ("rotated", 2, |value, bits| {
        (0..16).any(|half| u64::from((value as u32).rotate_left(2 * half)) >> bits.clamp(0, 32) == 0).into()
    }),
    ("bitmask", 2, |value, bits| is_bitmask(value, bits).into()),
];

const MAX_PARTS: usize = 100;

fn sign_extend(value: i64, bits: i64) -> i64 {
    let spare = 64 - bits.clamp(1, 64);
    (value << spare) >> spare
}

/// Whether the low `bits` bits repeat an element that is one run of ones, rotated.
fn is_bitmask(value: i64, bits: i64) -> bool {
    let bit = |position: i64| value >> position & 1;
    let bits = bits.clamp(1, 64);
    let repeats = |size: &i64| bits % size == 0 && (0..bits).all(|position| bit(position) == bit(position % size));
    let size = [2, 4, 8, 16, 32, 64].into_iter().find(repeats).unwrap_or(1);
    (0..size).filter(|&position| bit(position) != bit((position + 1) % size)).count() == 2
}

impl Formula {
    pub fn value(&self, variable: &impl Fn(usize) -> i64) -> i64 {
        match self {
            Self::Number(number) => *number,
            Self::Variable(position) => variable(*position),
            Self::Apply(operation, operands) => operation(operands[0].value(variable), operands[1].value(variable)),
        }
    }

    /// The numbers written in the formula, near which its answer is likely to change.
    pub fn numbers(&self) -> Vec<i64> {
        match self {
            Self::Number(number) => vec![*number],
            Self::Variable(_) => Vec::new(),
            Self::Apply(_, operands) => operands.iter().flat_map(Self::numbers).collect(),
        }
    }

    pub(super) fn read(reader: Reader, pair: Pair<Rule>, variables: &[Variable]) -> Result<Self> {
        if pair.clone().into_inner().flatten().count() > MAX_PARTS {
            return Err(reader.error(&pair, "this formula is too long").into());
        }
        FormulaReader { reader, variables }.level(0, &mut content(pair).peekable())
    }
}

struct FormulaReader<'a> {
    reader: Reader,
    variables: &'a [Variable],
}

impl FormulaReader<'_> {
    fn level<'p>(&self, level: usize, parts: &mut Peekable<impl Iterator<Item = Pair<'p, Rule>>>) -> Result<Formula> {
        let Some(operators) = INFIX.get(level) else { return self.term(parts) };
        let mut left = self.level(level + 1, parts)?;
        while let Some(&(_, operation)) =
            parts.peek().and_then(|part| operators.iter().find(|(name, _)| *name == part.as_str()))
        {
            parts.next();
            left = Formula::Apply(operation, Box::new([left, self.level(level + 1, parts)?]));
        }
        Ok(left)
    }

    fn term<'p>(&self, parts: &mut impl Iterator<Item = Pair<'p, Rule>>) -> Result<Formula> {
        let part = parts.next().expect("the grammar puts a term after each operator");
        match part.as_rule() {
            Rule::prefix => {
                let operation: Operation = match part.as_str() {
                    "-" => |value, _| value.wrapping_neg(),
                    "~" => |value, _| !value,
                    _ => |value, _| (value == 0).into(),
                };
                Ok(Formula::Apply(operation, Box::new([self.term(parts)?, Formula::Number(0)])))
            }
            Rule::integer => Ok(Formula::Number(self.reader.integer(&part)?)),
            Rule::formula => Formula::read(self.reader, part, self.variables),
            _ => self.mention(part),
        }
    }

    fn mention(&self, pair: Pair<Rule>) -> Result<Formula> {
        let mut parts = content(pair);
        let name = parts.next().expect("a mention starts with a name");
        let text = name.as_str();
        let Some(operands) = parts.next() else {
            let numeric = |variable: &Variable| matches!(variable.kind, Kind::Const | Kind::Global | Kind::Frame);
            return match self.variables.iter().position(|variable| variable.name == text) {
                Some(position) if numeric(&self.variables[position]) => Ok(Formula::Variable(position)),
                Some(_) => Err(self
                    .reader
                    .error(&name, format!("`{text}` is not a constant, so a formula cannot use it"))
                    .into()),
                None => {
                    let known = self.variables.iter().map(|variable| variable.name.as_str());
                    Err(self
                        .reader
                        .error(&name, format!("the tree has no variable `{text}`"))
                        .suggest(text, known)
                        .into())
                }
            };
        };
        let Some(&(_, arity, operation)) = FUNCTIONS.iter().find(|&&(function, ..)| function == text) else {
            let known = FUNCTIONS.iter().map(|&(function, ..)| function);
            return Err(self.reader.error(&name, format!("unknown function `{text}`")).suggest(text, known).into());
        };
        let operands = content(operands).map(|operand| Formula::read(self.reader, operand, self.variables));
        let operands = operands.collect::<Result<Vec<_>>>()?;
        if operands.len() != arity {
            return Err(self
                .reader
                .error(&name, format!("`{text}` takes {arity} operands, not {}", operands.len()))
                .into());
        }
        let mut operands = operands.into_iter();
        Ok(Formula::Apply(operation, Box::new([(); 2].map(|()| operands.next().unwrap_or(Formula::Number(0))))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bitmasks_are_repeated_rotated_runs() {
        assert!([1, 255, -16, 0x0f0f_0f0f, 0x5555_5555, i32::MIN.into()].iter().all(|&mask| is_bitmask(mask, 32)));
        assert!([0, -1, 5, 0x0f0f].iter().all(|&mask| !is_bitmask(mask, 32)));
    }
}
