//! One growing array of bytes, which starts with the program's static data.

use std::ops::Range;

use index_vec::IndexVec;

use super::terms::End;
use crate::ir::{Cell, Literal, Tables, Ty, layout};

/// Lower addresses are not mapped, so that an access through nil faults.
const FIRST_ADDRESS: i64 = 1 << 20;
const ALIGNMENT: usize = 1 << layout::BYTE_STRING_SHIFT;

pub struct Memory {
    bytes: Vec<u8>,
    word: i32,
    big_endian: bool,
    pub globals: i64,
    pub byte_strings: i64,
    pub strings: IndexVec<Literal, i64>,
}

impl Memory {
    pub fn new(tables: &Tables, big_endian: bool) -> Result<Self, End> {
        let (bytes, strings) = Default::default();
        let mut memory = Self { bytes, word: tables.word, big_endian, globals: 0, byte_strings: 0, strings };
        memory.globals = memory.reserve(tables.globals.last().map_or(0, |last| last.offset + tables.word) as usize);
        for global in &tables.globals {
            let address = memory.globals + i64::from(global.offset);
            memory.store(address, tables.classes[global.class].cell, global.initial.into())?;
        }
        memory.bytes.resize(memory.bytes.len().next_multiple_of(ALIGNMENT), 0);
        let table = (0..=u8::MAX).map(|byte| memory.string(&[byte])).collect::<Result<Vec<_>, _>>()?;
        memory.byte_strings = table[0];
        for text in &tables.strings {
            let address = if let [byte] = text[..] { table[usize::from(byte)] } else { memory.string(text)? };
            memory.strings.push(address);
        }
        Ok(memory)
    }

    fn string(&mut self, text: &[u8]) -> Result<i64, End> {
        let address = self.reserve((layout::ELEMENTS_OFFSET as usize + text.len()).next_multiple_of(ALIGNMENT));
        self.store(address, Cell::Value(Ty::Int), layout::STATIC_STRING.into())?;
        self.store(address + i64::from(layout::LENGTH_OFFSET), Cell::Value(Ty::Int), text.len() as i64)?;
        self.slice(address + i64::from(layout::ELEMENTS_OFFSET), text.len())?.copy_from_slice(text);
        Ok(address)
    }

    /// Whether the host has room for so many more bytes.
    pub fn has_room(&mut self, bytes: usize) -> bool {
        crate::base::memory::try_reserve(&mut self.bytes, bytes)
    }

    /// The address of new bytes, which are zero.
    pub fn reserve(&mut self, bytes: usize) -> i64 {
        let start = self.bytes.len();
        self.bytes.resize(start + bytes.next_multiple_of(self.word as usize), 0);
        FIRST_ADDRESS + start as i64
    }

    fn range(&self, address: i64, length: usize) -> Result<Range<usize>, End> {
        let address = if self.word == 4 { i64::from(address as u32) } else { address };
        usize::try_from(address.wrapping_sub(FIRST_ADDRESS))
            .ok()
            .and_then(|start| Some(start..start.checked_add(length)?))
            .filter(|range| range.end <= self.bytes.len())
            .ok_or_else(|| End::Fault(format!("there is no memory at {address:#x}")))
    }

    pub fn slice(&mut self, address: i64, length: usize) -> Result<&mut [u8], End> {
        self.range(address, length).map(|range| &mut self.bytes[range])
    }

    /// A byte has no sign, and 32 bits are sign-extended.
    pub fn load(&self, address: i64, cell: Cell) -> Result<i64, End> {
        Ok(match (&self.bytes[self.range(address, cell.size(self.word) as usize)?], self.big_endian) {
            (&[byte], _) => byte.into(),
            (&[a, b, c, d], false) => i32::from_le_bytes([a, b, c, d]).into(),
            (&[a, b, c, d], true) => i32::from_be_bytes([a, b, c, d]).into(),
            (word, big_endian) => {
                let word = word.try_into().expect("the other cells have 8 bytes");
                if big_endian { i64::from_be_bytes(word) } else { i64::from_le_bytes(word) }
            }
        })
    }

    pub fn store(&mut self, address: i64, cell: Cell, value: i64) -> Result<(), End> {
        let (size, big_endian) = (cell.size(self.word) as usize, self.big_endian);
        let bytes = self.slice(address, size)?;
        bytes.copy_from_slice(&value.to_le_bytes()[..size]);
        if big_endian {
            bytes.reverse();
        }
        Ok(())
    }
}
