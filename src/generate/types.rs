//! The types of a program. They promise more than Tiger's do, so that most accesses need no guard.

use super::random::Random;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RecordId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ArrayId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Unit,
    Int,
    String,
    /// Never nil.
    Record(RecordId),
    Nullable(RecordId),
    Array(ArrayId),
}

#[derive(Clone, Copy)]
pub struct Array {
    pub element: Type,
    /// Every array of the type has at least this many elements.
    pub length: i32,
}

/// The first record type is a list: its field 0 is an integer and its field 1 the rest.
pub const LIST: RecordId = RecordId(0);
/// The first array type holds integers.
pub const INTS: ArrayId = ArrayId(0);
/// How far a digest follows references.
pub const DIGEST_DEPTH: u32 = 3;
/// How many elements of an array a digest reads.
const DIGEST_SAMPLES: i32 = 5;

pub struct Types {
    records: Vec<Vec<Type>>,
    arrays: Vec<Array>,
}

impl Types {
    /// A type refers only to earlier ones, except through nullable fields, so every type has a finite value.
    pub fn new(random: &mut Random) -> Self {
        let mut types = Self {
            records: vec![vec![Type::Int, Type::Nullable(LIST)]],
            arrays: vec![Array { element: Type::Int, length: random.between(4, 12) }],
        };
        let extra = types.any(random);
        if !matches!(extra, Type::Record(_)) {
            types.records[LIST.0].push(extra);
        }
        for _ in 0..random.between(2, 5) {
            if random.one_in(2) {
                let length = if random.one_in(8) { random.pick(&[70, 300, 2100]) } else { random.between(1, 9) };
                types.arrays.push(Array { element: types.reference(random), length });
            } else {
                let own = Type::Nullable(RecordId(types.records.len()));
                let fields = (0..random.below(6)).map(|_| if random.one_in(5) { own } else { types.any(random) });
                types.records.push(fields.collect());
            }
        }
        types
    }

    pub fn any(&self, random: &mut Random) -> Type {
        if random.one_in(2) { Type::Int } else { self.reference(random) }
    }

    pub fn reference(&self, random: &mut Random) -> Type {
        match random.below(7) {
            0 => Type::String,
            1 | 2 => Type::Record(self.any_record(random)),
            3 | 4 => Type::Nullable(self.any_record(random)),
            _ => Type::Array(self.any_array(random)),
        }
    }

    pub fn any_record(&self, random: &mut Random) -> RecordId {
        RecordId(random.below(self.records.len()))
    }

    pub fn any_array(&self, random: &mut Random) -> ArrayId {
        ArrayId(random.below(self.arrays.len()))
    }

    pub fn fields(&self, record: RecordId) -> &[Type] {
        &self.records[record.0]
    }

    pub fn array(&self, array: ArrayId) -> Array {
        self.arrays[array.0]
    }

    /// The types, then for each a function that folds a value into an integer: each one's text and name.
    pub fn declarations(&self) -> Vec<(String, String)> {
        let mut types = vec![("alias".to_owned(), LIST_NAME.to_owned())];
        let mut digests = Vec::new();
        for (index, fields) in self.records.iter().enumerate() {
            let ty = Type::Record(RecordId(index));
            let declared: Vec<_> = fields.iter().enumerate().map(|(n, ty)| format!("m{n}: {}", ty.name())).collect();
            types.push((ty.name(), format!("{{{}}}", declared.join(", "))));
            let terms = fields.iter().enumerate().map(|(n, ty)| (2 * n + 3, ty.digest(&format!("x.m{n}"), "d - 1")));
            let sum: String = terms.map(|(factor, term)| format!(" + {factor} * {term}")).collect();
            digests.push((ty, format!("if x = nil then 0 else if d = 0 then 1 else 2{sum}")));
        }
        for (index, &Array { element, length }) in self.arrays.iter().enumerate() {
            let ty = Type::Array(ArrayId(index));
            types.push((ty.name(), format!("array of {}", element.name())));
            let last = if element == Type::Int { length } else { length.min(DIGEST_SAMPLES) } - 1;
            let term = element.digest(&format!("x[i * {} / {}]", length - 1, last.max(1)), "d - 1");
            digests
                .push((ty, format!("let var h := 1 in if d then for i := 0 to {last} do h := h * 31 + {term}; h end")));
        }
        let types = types.into_iter().map(|(name, body)| (format!("type {name} = {body}"), name));
        let digests = digests.into_iter().map(|(ty, body)| {
            let name = format!("digest_{}", ty.name());
            (format!("function {name}(x: {}, d: int): int = {body}", ty.name()), name)
        });
        types.chain(digests).collect()
    }

    pub fn digest_steps(&self, ty: Type, depth: u32) -> u64 {
        6 + match ty {
            _ if depth == 0 => 0,
            Type::Record(record) | Type::Nullable(record) => {
                self.fields(record).iter().map(|&field| self.digest_steps(field, depth - 1)).sum()
            }
            Type::Array(array) => {
                let Array { element, length } = self.array(array);
                let samples = if element == Type::Int { length } else { length.min(DIGEST_SAMPLES) };
                samples as u64 * self.digest_steps(element, depth - 1)
            }
            _ => 0,
        }
    }
}

const LIST_NAME: &str = "rec0";

impl Type {
    pub fn name(self) -> String {
        match self {
            Self::Unit => unreachable!("Tiger has no name for the type of `()`"),
            Self::Int => "int".into(),
            Self::String => "string".into(),
            Self::Record(record) | Self::Nullable(record) => format!("rec{}", record.0),
            Self::Array(array) => format!("arr{}", array.0),
        }
    }

    /// The name, or now and then an alias of it.
    pub fn spelling(self, random: &mut Random) -> String {
        Some(self.name()).filter(|name| name != LIST_NAME || !random.one_in(3)).unwrap_or_else(|| "alias".into())
    }

    pub fn accepts(self, value: Self) -> bool {
        self == value || matches!((self, value), (Self::Nullable(wanted), Self::Record(given)) if wanted == given)
    }

    /// An integer that depends on the contents of a place.
    pub fn digest(self, place: &str, depth: &str) -> String {
        match self {
            Self::Int => place.into(),
            Self::String => format!("(size({place}) + 32 * ord({place}))"),
            _ => format!("digest_{}({place}, {depth})", self.name()),
        }
    }
}
