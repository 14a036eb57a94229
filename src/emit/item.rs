//! Instructions as text, with what the passes over text need to know of them.

use crate::base::ids::{Instruction, Site};
use crate::machine::registers::RegisterSet;
use crate::machine::tile::TileId;

index_vec::define_index_type! {
    /// A label within one function. The first ones are its blocks.
    pub struct Label = u32;
}

/// Stands in an item's text for the label that it branches to, which may still change.
pub const TARGET_MARK: char = '\u{1}';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Label(Label),
    /// A directive, or an instruction that must stay where it is.
    Fixed,
    Plain,
    /// Moves the stack pointer.
    Adjust,
    /// Conditional. `returns` is false when the target reports an error.
    Branch {
        target: Label,
        returns: bool,
    },
    Jump(Label),
    Call,
    /// A return, a tail call or a trap.
    Leave,
}

impl Kind {
    pub fn transfers(self) -> bool {
        matches!(self, Self::Branch { .. } | Self::Jump(_) | Self::Call | Self::Leave)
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
    pub defs: RegisterSet,
    pub uses: RegisterSet,
    /// What a call or return hands on. These are read only after any delay slot.
    pub passes: RegisterSet,
    /// What a callee may change.
    pub clobbers: RegisterSet,
    pub loads: bool,
    pub stores: bool,
    /// Whether it must stay after the checks before it.
    pub guarded: bool,
    pub latency: u8,
    pub origin: Origin,
}

impl Item {
    pub fn new(kind: Kind, text: String) -> Self {
        let (defs, uses, passes, clobbers, origin) = Default::default();
        Self {
            kind,
            text,
            defs,
            uses,
            passes,
            clobbers,
            loads: false,
            stores: false,
            guarded: false,
            latency: 1,
            origin,
        }
    }

    pub fn label(label: Label) -> Self {
        Self::new(Kind::Label(label), String::new())
    }

    pub fn line_count(&self) -> usize {
        self.text.lines().count()
    }

    /// Whether the two must keep their order.
    pub fn conflicts(&self, other: &Self) -> bool {
        !(self.defs & (other.defs | other.uses) | self.uses & other.defs).is_empty()
            || self.stores && (other.loads || other.stores)
            || self.loads && other.stores
    }
}

/// A function's items.
pub struct Body {
    pub items: Vec<Item>,
    pub labels: usize,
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
    /// In a delay slot, it does not run just before the line that follows it.
    pub in_slot: bool,
}
