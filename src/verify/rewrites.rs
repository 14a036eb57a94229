//! The finished lines are those of the final order, but for what peephole rules may do.
//!
//! Whether a rule's two sides mean the same is the pattern file's word. But it may replace only lines that run one
//! after the other, and the registers that they set must still be there.

use super::fault::{Verdict, ensure};
use super::touches::{self, Holders, Touches, holders, members};
use crate::base::ids::Site;
use crate::emit::item::{Kind, Line, Orders};
use crate::machine::target::Target;

/// A line of the final order: the position of its item, and its own within that.
type Source = (u32, u32);

struct Checker<'a> {
    orders: &'a Orders,
    touches: &'a [Touches],
    target: &'a Target,
    site: Site,
}

pub fn check(orders: &Orders, touches: &[Touches], target: &Target, site: Site) -> Verdict {
    let checker = Checker { orders, touches, target, site };
    let sources = orders.last.iter().zip(0..).flat_map(|(item, at)| {
        let count = if let Kind::Label(_) = item.kind { 1 } else { item.line_count() as u32 };
        (0..count).map(move |within| (at, within))
    });
    let sources: Vec<Source> = sources.collect();
    let mut rest = &sources[..];
    for lines in orders.lines.split_inclusive(|line| line.source.is_some()) {
        let (last, new) = lines.split_last().expect("a piece is not empty");
        let Some(kept) = last.source else { return checker.replaced(rest, lines) };
        let count = rest.partition_point(|&source| source < kept);
        ensure!(rest.get(count) == Some(&kept), site, "`{}` is out of order", last.text);
        checker.replaced(&rest[..count], new)?;
        rest = &rest[count + 1..];
    }
    checker.replaced(rest, &[])
}

impl Checker<'_> {
    fn replaced(&self, old: &[Source], new: &[Line]) -> Verdict {
        ensure!(new.len() <= old.len(), self.site, "a peephole rule has added lines");
        let registers = &self.target.registers;
        let named = |text: &str| holders(registers.named_in(text).iter());
        let still_named = new.iter().fold(0, |set, line| set | named(&line.text));
        let mut known: Holders = 0;
        for &(at, within) in old {
            let (before, item) = (&self.orders.last[..at as usize], &self.orders.last[at as usize]);
            let text = item.text.lines().nth(within as usize).unwrap_or_default();
            let site = item.origin.site.unwrap_or(self.site);
            let in_slot =
                self.target.assembly.delay_slot.is_some() && before.last().is_some_and(|it| it.kind.transfers());
            ensure!(!in_slot, site, "a peephole rule has replaced `{text}` in a delay slot");
            let step = item.serial.map(|serial| self.touches[serial as usize].own).unwrap_or_default();
            known |= step.reads;
            if let Some(lost) = members(step.writes & named(text) & !known & !still_named).next() {
                let name = touches::name(lost, registers);
                ensure!(false, site, "a peephole rule has dropped `{text}`, which sets {name}");
            }
        }
        Ok(())
    }
}
