//! How far a run may go.

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The bytes that `sbrk` may give in all. The heap also ends where the stack may begin.
    pub heap: u64,
    /// The bytes below the first `$sp` that can be used. Up to 1 MiB more is mapped, and at most 1 GiB.
    pub stack: u64,
    /// The instructions that may be executed.
    pub max_steps: Option<u64>,
}
