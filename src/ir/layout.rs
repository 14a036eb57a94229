//! The layout of objects. `runtime/objects.tig` reads the same headers, and `docs/runtime.md` draws them.

use super::{Cell, Ty};

pub const HEADER_SIZE: i32 = 4;
pub const LENGTH_OFFSET: i32 = 4;
/// An object or a closure is a record whose first int is the offset of its method table.
pub const TABLE_OFFSET: i32 = 4;
pub const ELEMENTS_OFFSET: i32 = 8;
/// The header of a string outside the heap.
pub const STATIC_STRING: i32 = 0b1_1010;
/// The one-byte strings lie `1 << BYTE_STRING_SHIFT` bytes apart.
pub const BYTE_STRING_SHIFT: i32 = 4;
/// A header counts a record's words in 14 bits.
pub const MAX_FIELDS: usize = 16_000;

const RECORD_TAG: i32 = 1;

pub fn align(offset: i32, to: i32) -> i32 {
    (offset + to - 1) / to * to
}

#[derive(Debug, PartialEq, Eq)]
pub struct RecordLayout {
    pub header: i32,
    pub size: i32,
    pub offsets: Vec<i32>,
}

/// Ints follow the header and references come last, so two counts tell the collector all it needs.
pub fn record(fields: &[Ty], word: i32) -> RecordLayout {
    let mut offsets = vec![0; fields.len()];
    let mut end = HEADER_SIZE;
    for references in [false, true] {
        for (offset, &ty) in offsets.iter_mut().zip(fields).filter(|&(_, &ty)| (ty == Ty::Ref) == references) {
            let size = Cell::Value(ty).size(word);
            *offset = align(end, size);
            end = *offset + size;
        }
    }
    let references = fields.iter().filter(|&&ty| ty == Ty::Ref).count() as i32;
    let (header, size) = header_and_size(end, references, word);
    RecordLayout { header, size, offsets }
}

/// For a record whose cells end at the offset `end`.
pub fn header_and_size(end: i32, references: i32, word: i32) -> (i32, i32) {
    // The second word holds the new address of a moved object.
    let size = align(end, word).max(2 * word);
    (((size / word) << 18) | (references << 4) | RECORD_TAG, size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_cell_takes_two_words_on_a_64_bit_machine() {
        let layout = record(&[Ty::Ref, Ty::Int], 8);
        assert_eq!(layout, RecordLayout { header: (2 << 18) | (1 << 4) | 1, size: 16, offsets: vec![8, 4] });
    }

    #[test]
    fn an_empty_record_has_room_for_its_new_address() {
        assert_eq!(record(&[], 4).size, 8);
    }
}
