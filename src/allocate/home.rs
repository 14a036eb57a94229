//! Where a value is kept.

use crate::code::SlotId;
use crate::machine::registers::Register;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// No instruction mentions the value.
    Nowhere,
    Register(Register),
    Slot(SlotId),
    /// A constant that is computed again at each use.
    Remade,
}
