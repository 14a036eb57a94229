//! Directives: segments, static data and assembler options.

use super::assembler::{Assembler, Hole};
use super::image::DATA_START;
use super::scanner::{Address, Operand, Refusal, Scanner};

/// Keeps a slip in `.space` from exhausting the host.
const MOST_DATA: usize = 256 << 20;
/// SPIM gives room only to an `.extern` of at most this size.
const LARGEST_EXTERN: u32 = 8;
const LARGEST_ALIGNMENT: u32 = 16;

impl<'a> Assembler<'a> {
    pub(super) fn directive(&mut self, name: &str, scanner: &mut Scanner<'a>) -> Result<(), Refusal> {
        match name {
            ".text" => self.in_text = true,
            ".data" | ".rdata" => (self.in_text, self.aligns_data) = (false, true),
            ".globl" | ".ent" | ".end" => _ = scanner.name()?,
            ".set" => match scanner.name()? {
                "at" => self.may_name_at = false,
                "noat" => self.may_name_at = true,
                _ => {}
            },
            ".extern" => self.external(scanner.name()?, scanner.number()?)?,
            ".align" => self.align_directive(scanner.number()?)?,
            ".byte" | ".half" | ".word" | ".ascii" | ".asciiz" | ".space" if self.in_text => {
                return Err(format!("`{name}` belongs after `.data`"));
            }
            ".byte" => self.values(1, scanner)?,
            ".half" => self.values(2, scanner)?,
            ".word" => self.values(4, scanner)?,
            ".ascii" => self.strings(b"", scanner)?,
            ".asciiz" => self.strings(b"\0", scanner)?,
            ".space" => _ = self.reserve(scanner.number()? as usize)?,
            _ => return Err(format!("`{name}` is not a directive of the simulator")),
        }
        Ok(())
    }

    fn external(&mut self, label: &'a str, size: u32) -> Result<(), Refusal> {
        if (1..=LARGEST_EXTERN).contains(&size)
            && self.next_extern + size < DATA_START
            && !self.labels.contains_key(label)
        {
            self.define(label, self.next_extern)?;
            self.next_extern += size;
        }
        Ok(())
    }

    fn align_directive(&mut self, power: u32) -> Result<(), Refusal> {
        match power {
            0 => self.aligns_data = false,
            _ if power > LARGEST_ALIGNMENT => {
                return Err(format!("`.align` takes a power of 0 to {LARGEST_ALIGNMENT}"));
            }
            _ if self.in_text && !self.fresh_labels.is_empty() => {
                return Err("SPIM would move the label before this `.align` into the data".into());
            }
            // SPIM aligns the data, whichever segment is current.
            _ => self.align(1 << power)?,
        }
        Ok(())
    }

    fn align(&mut self, bytes: usize) -> Result<(), Refusal> {
        let length = self.image.data.len();
        if !length.is_multiple_of(bytes) {
            self.reserve(length.next_multiple_of(bytes) - length)?;
            let here = self.here();
            self.labels.extend(self.fresh_labels.iter().map(|&label| (label, here)));
        }
        Ok(())
    }

    /// Appends zeros to the data and returns them.
    fn reserve(&mut self, bytes: usize) -> Result<&mut [u8], Refusal> {
        let start = self.image.data.len();
        if start.saturating_add(bytes) > MOST_DATA {
            return Err(format!("the static data is larger than {} MiB", MOST_DATA >> 20));
        }
        self.image.data.resize(start + bytes, 0);
        Ok(&mut self.image.data[start..])
    }

    fn values(&mut self, width: usize, scanner: &mut Scanner<'a>) -> Result<(), Refusal> {
        if self.aligns_data {
            self.align(width)?;
        }
        loop {
            match scanner.operand()? {
                Operand::Number(value) => {
                    let bits = 8 * width;
                    if !(-1 << (bits - 1)..1 << bits).contains(&i64::from(value as i32)) {
                        return Err(format!("{} does not fit in {bits} bits", value as i32));
                    }
                    let copies = if scanner.eat(b':') { scanner.number()? as usize } else { 1 };
                    for copy in self.reserve(copies.saturating_mul(width))?.chunks_exact_mut(width) {
                        copy.copy_from_slice(&value.to_le_bytes()[..width]);
                    }
                }
                Operand::Address(Address { label: Some(label), offset, base: None }) if width == 4 => {
                    if offset != 0 {
                        self.note_beyond_spim(".word label+offset");
                    }
                    self.refer(label, offset, Hole::Word(self.image.data.len()));
                    self.reserve(width)?;
                }
                _ => return Err("expected a number, or a label after `.word`".into()),
            }
            if scanner.at_end() {
                return Ok(());
            }
        }
    }

    fn strings(&mut self, terminator: &[u8], scanner: &mut Scanner) -> Result<(), Refusal> {
        loop {
            scanner.string(&mut self.image.data)?;
            self.reserve(terminator.len())?.copy_from_slice(terminator);
            if scanner.at_end() {
                return Ok(());
            }
        }
    }
}
