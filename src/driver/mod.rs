//! Runs the stages in order.

mod back_end;
mod job;
mod options;
mod session;
pub mod simulate;
mod timings;
pub mod tools;

pub use back_end::{Stage, Unit};
pub use job::Build;
pub use options::{Options, Purpose};
pub use session::{Checked, Selection, Session};
