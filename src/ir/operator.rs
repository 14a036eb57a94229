//! Binary operators and their meaning, shared by the IR, the pattern files and the algebra.

macro_rules! operators {
    ($($(#[$doc:meta])* $variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Op { $($(#[$doc])* $variant,)* }

        impl Op {
            pub const ALL: &[Op] = &[$(Op::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Op::$variant => $name,)* }
            }
        }
    };
}

operators! {
    Add "add", Sub "sub", Mul "mul",
    /// Rounds toward zero and wraps. The divisor is never zero.
    Div "div",
    /// `x - x / y * y`. Only the algebra introduces it.
    Rem "rem",
    /// The upper half of the signed product.
    MulHigh "mulh",
    And "and", Or "or", Xor "xor", Shl "shl", Shr "shr", Sar "sar",
    Eq "eq", Ne "ne", Lt "lt", Le "le", Gt "gt", Ge "ge", Ltu "ltu", Leu "leu", Gtu "gtu", Geu "geu",
    Add64 "add64", Sub64 "sub64", And64 "and64", Shl64 "shl64", Shr64 "shr64",
    Eq64 "eq64", Ne64 "ne64", Ltu64 "ltu64", Leu64 "leu64", Gtu64 "gtu64", Geu64 "geu64",
}

use Op::*;

/// Each 32-bit operator that words have too, with its 64-bit twin.
const TWINS: [(Op, Op); 11] = [
    (Add, Add64),
    (Sub, Sub64),
    (And, And64),
    (Shl, Shl64),
    (Shr, Shr64),
    (Eq, Eq64),
    (Ne, Ne64),
    (Ltu, Ltu64),
    (Leu, Leu64),
    (Gtu, Gtu64),
    (Geu, Geu64),
];

impl Op {
    /// Whether the operands have 64 bits.
    pub fn is_wide(self) -> bool {
        self >= Add64
    }

    pub fn is_comparison(self) -> bool {
        (Eq..=Geu).contains(&self) || self >= Eq64
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Shl | Shr | Sar | Shl64 | Shr64)
    }

    pub fn commutes(self) -> bool {
        matches!(self, Add | Mul | MulHigh | And | Or | Xor | Eq | Ne | Add64 | And64 | Eq64 | Ne64)
    }

    /// The same operation on words of `word` bytes. Words have no sign.
    pub fn on_words(self, word: i32) -> Op {
        let unsigned = match self {
            Lt => Ltu,
            Le => Leu,
            Gt => Gtu,
            Ge => Geu,
            other => other,
        };
        TWINS.iter().find(|&&(narrow, _)| word == 8 && narrow == unsigned).map_or(unsigned, |&(_, wide)| wide)
    }

    /// The comparison that holds exactly when this one fails.
    pub fn negated(self) -> Op {
        self.partner(&[
            (Eq, Ne),
            (Lt, Ge),
            (Le, Gt),
            (Ltu, Geu),
            (Leu, Gtu),
            (Eq64, Ne64),
            (Ltu64, Geu64),
            (Leu64, Gtu64),
        ])
    }

    /// The comparison that gives the same answer with its operands exchanged.
    pub fn mirrored(self) -> Op {
        self.partner(&[(Lt, Gt), (Le, Ge), (Ltu, Gtu), (Leu, Geu), (Ltu64, Gtu64), (Leu64, Geu64)])
    }

    fn partner(self, pairs: &[(Op, Op)]) -> Op {
        pairs.iter().find(|&&(a, b)| self == a || self == b).map_or(self, |&(a, b)| if self == a { b } else { a })
    }

    /// The result, sign-extended when it has 32 bits. `None` for a zero divisor or a shift count out of range.
    pub fn apply(self, x: i64, y: i64) -> Option<i64> {
        let (a, b) = (x as i32, y as i32);
        let count = u32::try_from(b).ok();
        Some(match self {
            Add => a.wrapping_add(b).into(),
            Sub => a.wrapping_sub(b).into(),
            Mul => a.wrapping_mul(b).into(),
            Div | Rem if b == 0 => return None,
            Div => a.wrapping_div(b).into(),
            Rem => a.wrapping_rem(b).into(),
            MulHigh => (i64::from(a) * i64::from(b)) >> 32,
            And => (a & b).into(),
            Or => (a | b).into(),
            Xor => (a ^ b).into(),
            Shl => a.checked_shl(count?)?.into(),
            Shr => ((a as u32).checked_shr(count?)? as i32).into(),
            Sar => a.checked_shr(count?)?.into(),
            Eq => (a == b).into(),
            Ne => (a != b).into(),
            Lt => (a < b).into(),
            Le => (a <= b).into(),
            Gt => (a > b).into(),
            Ge => (a >= b).into(),
            Ltu => ((a as u32) < b as u32).into(),
            Leu => (a as u32 <= b as u32).into(),
            Gtu => (a as u32 > b as u32).into(),
            Geu => (a as u32 >= b as u32).into(),
            Add64 => x.wrapping_add(y),
            Sub64 => x.wrapping_sub(y),
            And64 => x & y,
            Shl64 => x.checked_shl(count?)?,
            Shr64 => (x as u64).checked_shr(count?)? as i64,
            Eq64 => (x == y).into(),
            Ne64 => (x != y).into(),
            Ltu64 => ((x as u64) < y as u64).into(),
            Leu64 => (x as u64 <= y as u64).into(),
            Gtu64 => (x as u64 > y as u64).into(),
            Geu64 => (x as u64 >= y as u64).into(),
        })
    }
}

/// A change of width. Only 64-bit machines see these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Conversion {
    /// An int that is not negative, as a word. Most machines do this for nothing.
    Widen,
    /// Any int as a word, keeping its sign.
    Extend,
    /// The lower half of a word.
    Narrow,
}

impl Conversion {
    pub const ALL: [Self; 3] = [Self::Widen, Self::Extend, Self::Narrow];

    pub fn name(self) -> &'static str {
        match self {
            Self::Widen => "widen",
            Self::Extend => "extend",
            Self::Narrow => "narrow",
        }
    }
}
