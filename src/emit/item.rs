//! Instructions as text, with what the passes over text need to know of them.

use std::collections::BTreeMap;

use super::access::{Access, Deed};
use crate::base::ids::{Instruction, Site};
use crate::machine::tile::TileId;

index_vec::define_index_type! {
    /// A label within one function. The first ones are its blocks.
    pub struct Label = u32;
}

/// The entries of each of a function's tables, by its number.
pub type JumpTables = BTreeMap<u32, Vec<Label>>;

/// Stands in an item's text for the label that it branches to, which may still change.
pub const TARGET_MARK: char = '\u{1}';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Label(Label),
    /// A directive, or an instruction that must stay where it is.
    Fixed,
    Plain,
    /// Conditional. `returns` is false when the target reports an error.
    Branch {
        target: Label,
        returns: bool,
    },
    Jump(Label),
    /// Goes to an entry of the function's table with this number.
    Table(u32),
    Call,
    /// A return, a tail call or a trap.
    Leave,
}

impl Kind {
    pub fn transfers(self) -> bool {
        matches!(self, Self::Branch { .. } | Self::Jump(_) | Self::Table(_) | Self::Call | Self::Leave)
    }

    /// Whether the item after it can run next.
    pub fn goes_on(self) -> bool {
        !matches!(self, Self::Jump(_) | Self::Table(_) | Self::Leave)
    }

    /// Every label that it may go to.
    pub fn targets(self, tables: &JumpTables) -> impl Iterator<Item = Label> {
        let entries = if let Self::Table(number) = self { &tables[&number][..] } else { &[] };
        self.target().into_iter().chain(entries.iter().copied())
    }

    pub fn target(self) -> Option<Label> {
        if let Self::Branch { target, .. } | Self::Jump(target) = self { Some(target) } else { None }
    }
}

/// Where a line of assembly came from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    pub site: Option<Site>,
    pub instruction: Option<Instruction>,
    pub tile: Option<TileId>,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: Kind,
    /// One or more lines.
    pub text: String,
    pub deed: Deed,
    pub access: Access,
    /// Whether its template has a label, and so a branch, inside.
    pub has_label: bool,
    pub latency: u8,
    pub origin: Origin,
    /// Its position before anything was reordered. Padding and labels that are added later have none.
    pub serial: Option<u32>,
}

impl Item {
    pub fn new(kind: Kind, text: String) -> Self {
        let (access, origin) = Default::default();
        Self { kind, text, deed: Deed::Nothing, access, has_label: false, latency: 1, origin, serial: None }
    }

    pub fn label(label: Label) -> Self {
        Self::new(Kind::Label(label), String::new())
    }

    pub fn line_count(&self) -> usize {
        self.text.lines().count()
    }
}

/// A function's items.
pub struct Body {
    pub items: Vec<Item>,
    pub labels: usize,
    pub tables: JumpTables,
}

impl Body {
    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label::new(self.labels - 1)
    }
}

#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    pub origin: Origin,
    /// That of its whole template.
    pub access: Access,
    /// In a delay slot, it does not run just before the line that follows it.
    pub in_slot: bool,
    /// The position of its item, and its own within that. A line that a peephole rule wrote has none.
    pub source: Option<(u32, u32)>,
}

/// A function's assembly on its way to the final order, for `--verify`.
#[derive(Clone, Debug, Default)]
pub struct Orders {
    /// In the order of the allocated code, without delay slots.
    pub first: Vec<Item>,
    /// After scheduling and the filling of delay slots.
    pub last: Vec<Item>,
    /// After the peephole rules.
    pub lines: Vec<Line>,
    pub tables: JumpTables,
}
