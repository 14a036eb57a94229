//! The optimiser. A pass is a rule file: it reads the one description of the IR and derives edits, and this applies them.

mod budget;
mod context;
mod describe;
mod edit;
mod history;
mod level;
mod pipeline;
mod run;
mod settings;
mod snapshot;
mod subject;

pub use edit::request::{Argument, Verb};
pub use history::{Cause, Edit, EditId, History, Run, Setback};
pub use level::Level;
pub use pipeline::{Moment, Pipeline};
pub use run::{Optimised, optimise, snapshot};
pub use settings::{Settings, Verify, Withheld};
pub use snapshot::{Described, Snapshot, Viewpoint};
