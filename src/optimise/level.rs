//! `-O`.

/// How hard the compiler works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// The textbook translation.
    O0,
    /// Inlining of small functions, tail calls, constants and dead code.
    O1,
    /// Everything.
    #[default]
    O2,
}
