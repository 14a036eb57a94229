//! The final order of a function's instructions does what the first order did.
//!
//! Each order is run from every label to the next, noting for each holder which instruction wrote it last. They agree
//! when every instruction finds the same writers in what it reads, and every way out has the same writers in all that
//! is live there. Memory is one holder, which a store also reads, so stores and loads keep their order.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fault::{Fault, Verdict, ensure};
use super::touches::{self, HOLDERS, Holders, MEMORY, Step, Touches, members};
use crate::base::ids::Site;
use crate::emit::item::{Item, JumpTables, Kind, Label, Orders, TARGET_MARK};
use crate::machine::target::Target;

/// Who wrote a holder last. Instructions go by their position in the first order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Writer {
    /// Nothing since the last label.
    Earlier,
    Own(usize),
    Callee(usize),
    /// A delay slot that is meant for the other path.
    Stray,
}

/// When an instruction's reads are looked at.
#[derive(Clone, Copy)]
enum Moment {
    Running,
    /// As control goes to its target or its callee, or falls into it if it is a label.
    Leaving,
}

type Findings = SmallVec<[Writer; 4]>;

struct Checker<'a> {
    first: &'a [Item],
    tables: &'a JumpTables,
    touches: &'a [Touches],
    target: &'a Target,
    site: Site,
    labels: FxHashMap<Label, usize>,
    /// What is live before each item of the first order.
    live: Vec<Holders>,
    writers: [Writer; HOLDERS],
    /// What each item found at each moment in the first order, until the last order has been held to it.
    expected: Vec<[Option<Findings>; 2]>,
    is_comparing: bool,
}

pub fn check(orders: &Orders, touches: &[Touches], target: &Target, site: Site) -> Verdict {
    let first = &orders.first[..];
    let labels = label_positions(first);
    let kept = label_positions(&orders.last);
    let mut entries = orders.tables.values().flatten();
    let has_labels = entries.all(|entry| labels.contains_key(entry) && kept.contains_key(entry));
    ensure!(has_labels, site, "a table has an entry whose label is gone");
    let mut checker = Checker {
        first,
        tables: &orders.tables,
        touches,
        target,
        site,
        live: liveness(orders, touches, &labels),
        labels,
        writers: [Writer::Earlier; HOLDERS],
        expected: vec![[None, None]; first.len()],
        is_comparing: false,
    };
    for at in 0..first.len() {
        checker.run(at)?;
        checker.leave(at)?;
    }
    (checker.writers, checker.is_comparing) = ([Writer::Earlier; HOLDERS], true);
    checker.follow(&orders.last, &kept)?;
    let lost = checker.expected.iter().position(|moments| moments.iter().any(Option::is_some));
    lost.map_or(Ok(()), |at| Err(checker.fault(at, "is lost")))
}

fn label_positions(items: &[Item]) -> FxHashMap<Label, usize> {
    let label = |(at, item): (usize, &Item)| if let Kind::Label(label) = item.kind { Some((label, at)) } else { None };
    items.iter().enumerate().filter_map(label).collect()
}

fn liveness(orders: &Orders, touches: &[Touches], labels: &FxHashMap<Label, usize>) -> Vec<Holders> {
    let items = &orders.first;
    let mut live = vec![0; items.len() + 1];
    // What is live at any of an item's targets. It only grows, so a large table is never gone over again.
    let mut at_targets = vec![0; items.len()];
    let before = |step: Step, after: Holders| step.reads | after & !(step.writes & !MEMORY);
    let mut sources = vec![Vec::new(); items.len()];
    for (at, item) in items.iter().enumerate() {
        item.kind.targets(&orders.tables).for_each(|target| sources[labels[&target]].push(at));
    }
    let mut pending: Vec<_> = (0..items.len()).collect();
    while let Some(at) = pending.pop() {
        let after = at_targets[at] | if items[at].kind.goes_on() { live[at + 1] } else { 0 };
        let now = before(touches[at].own, before(touches[at].beyond, after));
        if std::mem::replace(&mut live[at], now) != now {
            sources[at].iter().for_each(|&source| at_targets[source] |= now);
            pending.extend(sources[at].iter().copied().chain(at.checked_sub(1)));
        }
    }
    live
}

fn serial(item: &Item) -> Option<usize> {
    item.serial.map(|serial| serial as usize)
}

fn is_boundary(item: &Item) -> bool {
    item.kind.transfers() || matches!(item.kind, Kind::Label(_))
}

impl Checker<'_> {
    fn fault(&self, at: usize, what: &str) -> Fault {
        let item = &self.first[at];
        let text = item.text.replace('\n', "; ").replace(TARGET_MARK, "...");
        let subject = if let Kind::Label(_) = item.kind { "the way into a label".into() } else { format!("`{text}`") };
        Fault { site: item.origin.site.unwrap_or(self.site), message: format!("{subject} {what}") }
    }

    fn observe(&mut self, at: usize, moment: Moment, holders: Holders) -> Verdict {
        let found: Findings = members(holders).map(|holder| self.writers[holder]).collect();
        let entry = &mut self.expected[at][moment as usize];
        if !self.is_comparing {
            *entry = Some(found);
            return Ok(());
        }
        let expected = entry.take().ok_or_else(|| self.fault(at, "is doubled"))?;
        let Some(((holder, _), _)) = members(holders).zip(found).zip(expected).find(|((_, a), b)| a != b) else {
            return Ok(());
        };
        let verb = if let Moment::Running = moment { "finds" } else { "hands on" };
        let name = touches::name(holder, &self.target.registers);
        Err(self.fault(at, &format!("{verb} another value in {name} than it did before it was reordered")))
    }

    fn write(&mut self, holders: Holders, writer: Writer) {
        members(holders).for_each(|holder| self.writers[holder] = writer);
    }

    /// All of an item that comes before its delay slot.
    fn run(&mut self, at: usize) -> Verdict {
        let Step { reads, writes } = self.touches[at].own;
        self.observe(at, Moment::Running, reads | writes & MEMORY)?;
        self.write(writes, Writer::Own(at));
        Ok(())
    }

    /// The rest of it.
    fn leave(&mut self, at: usize) -> Verdict {
        match self.first[at].kind {
            Kind::Plain | Kind::Fixed => return Ok(()),
            Kind::Label(_) => {
                let falls_in = at > 0 && self.first[at - 1].kind.goes_on();
                self.observe(at, Moment::Leaving, if falls_in { self.live[at] } else { 0 })?;
                self.writers = [Writer::Earlier; HOLDERS];
            }
            kind @ (Kind::Branch { .. } | Kind::Jump(_) | Kind::Table(_)) => {
                let live = kind.targets(self.tables).fold(0, |live, target| live | self.live[self.labels[&target]]);
                self.observe(at, Moment::Leaving, live)?;
            }
            Kind::Call | Kind::Leave => {
                self.observe(at, Moment::Leaving, self.touches[at].beyond.reads)?;
                self.write(self.touches[at].beyond.writes, Writer::Callee(at));
            }
        }
        Ok(())
    }

    /// The position of the first label or transfer after `at` in the first order.
    fn boundary_from(&self, at: usize) -> usize {
        (at..self.first.len()).find(|&next| is_boundary(&self.first[next])).unwrap_or(self.first.len())
    }

    fn follow(&mut self, last: &[Item], labels: &FxHashMap<Label, usize>) -> Verdict {
        let has_slots = self.target.assembly.delay_slot.is_some();
        // The items of the first order that may run here, and then the label or transfer that must end them.
        let mut stretch = 0..self.boundary_from(0);
        let mut items = last.iter();
        while let Some(item) = items.next() {
            let Some(at) = serial(item) else { continue };
            if !is_boundary(item) {
                if !stretch.contains(&at) {
                    return Err(self.fault(at, "has moved past a label or a transfer of control"));
                }
                self.run(at)?;
                continue;
            }
            if at != stretch.end {
                return Err(self.fault(at, "is out of order"));
            }
            let next = at + 1..self.boundary_from(at + 1);
            self.run(at)?;
            let mut slot = None;
            if has_slots && item.kind.transfers() {
                let fits = |slot: &&Item| !is_boundary(slot) && slot.line_count() == 1 && !slot.has_label;
                let filler = items.next().filter(fits);
                slot = serial(filler.ok_or_else(|| self.fault(at, "lacks one instruction for its delay slot"))?);
            }
            let is_conditional = matches!(item.kind, Kind::Branch { .. });
            match (item.kind.target(), self.first[at].kind.target()) {
                (Some(now), Some(before)) if now != before => {
                    let skipped = labels.get(&before).zip(labels.get(&now)).and_then(|(&from, &to)| last.get(from..to));
                    let skipped = skipped.into_iter().flatten().filter(|item| !matches!(item.kind, Kind::Label(_)));
                    let Some(copy) = slot.filter(|&copy| skipped.map(serial).eq([Some(copy)])) else {
                        return Err(self.fault(at, "goes to another place than it did"));
                    };
                    // Running the copy and going on after it is the same as going to the old label.
                    self.leave(at)?;
                    if is_conditional {
                        self.speculate(copy)?;
                        self.write(self.touches[copy].own.writes, Writer::Stray);
                    }
                }
                _ => {
                    if let Some(moved) = slot {
                        if is_conditional && next.contains(&moved) {
                            self.speculate(moved)?;
                        } else if !stretch.contains(&moved) {
                            return Err(self.fault(moved, "is in a delay slot far from its place"));
                        }
                        self.run(moved)?;
                    }
                    self.leave(at)?;
                }
            }
            stretch = next;
        }
        Ok(())
    }

    /// The item runs on a path that did not ask for it.
    fn speculate(&self, at: usize) -> Verdict {
        let item = &self.first[at];
        ensure!(
            !self.touches[at].may_fault,
            item.origin.site.unwrap_or(self.site),
            "`{}` may fault, and runs ahead of the test that guards it",
            item.text
        );
        Ok(())
    }
}
