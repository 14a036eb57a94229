//! Why a line of assembly is refused.

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("assembly line {line}: {message}")]
pub struct AssemblyError {
    /// Counted from 1.
    pub line: u32,
    pub message: String,
}
