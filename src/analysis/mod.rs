//! The analyses that several stages share. Each hands base facts to a rule group and indexes what it derives.

mod effects;
mod flow;
mod summary;

pub use effects::{Effects, call_graph};
pub use flow::{Flow, ways_in};
pub use summary::{Deed, Summary};
