//! Interned strings. Numbers depend on which thread came first, so order and output only ever use the text.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::fmt;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

/// The string constants of the shipped rules, sorted. They take the first numbers, so they can be Rust constants.
const KNOWN: &[&str] = &include!(concat!(env!("OUT_DIR"), "/symbols.rs"));

/// The text of every other symbol, in chunks that double in size and never move, so that reading takes no lock.
static TEXTS: [OnceLock<Box<[OnceLock<&str>]>>; 32] = [const { OnceLock::new() }; 32];
static NUMBERS: LazyLock<Mutex<FxHashMap<&str, Symbol>>> = LazyLock::new(Mutex::default);

thread_local! {
    /// Spares a thread the lock for a text that it has seen before.
    static SEEN: RefCell<FxHashMap<&'static str, Symbol>> = RefCell::default();
}

/// A value of the type `symbol`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    pub fn new(text: &str) -> Self {
        SEEN.with_borrow_mut(|seen| {
            seen.get(text).copied().unwrap_or_else(|| {
                let symbol = Self::intern(text);
                seen.insert(symbol.as_str(), symbol);
                symbol
            })
        })
    }

    fn intern(text: &str) -> Self {
        if let Ok(number) = KNOWN.binary_search(&text) {
            return Self(number as u32);
        }
        let mut numbers = NUMBERS.lock().unwrap_or_else(PoisonError::into_inner);
        numbers.get(text).copied().unwrap_or_else(|| {
            let symbol = Self((KNOWN.len() + numbers.len()) as u32);
            numbers.insert(symbol.slot().get_or_init(|| Box::leak(text.into())), symbol);
            symbol
        })
    }

    fn slot(self) -> &'static OnceLock<&'static str> {
        let position = self.0 as usize - KNOWN.len() + 1;
        let chunk = position.ilog2() as usize;
        &TEXTS[chunk].get_or_init(|| vec![OnceLock::new(); 1 << chunk].into())[position - (1 << chunk)]
    }

    pub fn as_str(self) -> &'static str {
        KNOWN.get(self.0 as usize).unwrap_or_else(|| self.slot().get().expect("a symbol is made with its text"))
    }

    pub const fn from_raw(raw: u32) -> Self {
        Self(raw)
    }

    pub const fn raw(self) -> u32 {
        self.0
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other { Ordering::Equal } else { self.as_str().cmp(other.as_str()) }
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}
