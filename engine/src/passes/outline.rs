//! What the compiler has to know of a pass, without its rules. The build script stores this for the shipped ones.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::base::source::{Sources, Span};
use crate::datalog::dialect::program::{Domain, Merge, Side, Template};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pass {
    pub name: String,
    /// The base name of its file.
    pub file: String,
    pub origin: Origin,
    /// Whether a user's file is the pass, or changes a relation that it derives.
    pub is_users: bool,
    pub place: Option<Place>,
    /// In the order written.
    pub edits: Vec<EditRule>,
    /// Its position among the passes.
    pub(crate) number: usize,
    /// By [`Phase`].
    pub(crate) stages: [Option<Stage>; 3],
}

impl Pass {
    /// Whether it has to survey every function and be linked before it can edit one.
    pub fn is_whole_program(&self) -> bool {
        self.stage(Phase::Survey).is_some()
    }

    pub fn stage(&self, phase: Phase) -> Option<&Stage> {
        self.stages[phase as usize].as_ref()
    }

    /// The positions in the description of the relations that it may ask for.
    pub fn described(&self) -> Vec<usize> {
        let described = |input: &Input| if let Input::Described(position) = *input { Some(position) } else { None };
        let mut positions: Vec<_> = self.inputs().filter_map(described).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.stages.iter().flatten().flat_map(|stage| &stage.inputs)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// On each function, derives the shared relations.
    Survey,
    /// Once, derives what depends on those and on no one function.
    Link,
    /// On each function, derives the edits.
    Edit,
}

impl Phase {
    pub const ALL: [Self; 3] = [Self::Survey, Self::Link, Self::Edit];
}

/// Where a pass asks to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    pub side: Side,
    pub other: String,
    pub origin: Origin,
}

/// A clause whose head is an edit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EditRule {
    pub edit: String,
    pub origin: Origin,
    /// One that is not a `Tree` is always a column.
    pub arguments: Vec<Template>,
}

/// A place in a rule file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub path: String,
    pub line: u32,
    /// `None` if the file has not been read.
    #[serde(skip)]
    pub span: Option<Span>,
}

impl Origin {
    pub fn new(span: Span, sources: &Sources) -> Self {
        Self { path: sources.file(span.file).name.clone(), line: sources.line(span), span: Some(span) }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}", self.path, self.line)
    }
}

/// One program of a pass.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stage {
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// The outputs are empty unless every probe of one of these finds a row.
    pub triggers: Vec<Vec<Probe>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Input {
    /// A position in the description.
    Described(usize),
    /// The number of a group that runs on the whole program, and the name of its relation.
    Imported(usize, String),
    /// A position in the outputs of the survey, followed by those of the link.
    Linked(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Output {
    pub domains: Vec<Domain>,
    pub merges: Vec<Merge>,
}

/// Looks for a row of an input that has these raw values in these columns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Probe {
    pub input: usize,
    pub constants: Vec<(usize, u32)>,
}
