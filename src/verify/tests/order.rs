//! Each test plants one fault in the final order of right code, and expects the checker to object.

use crate::allocate::{Allocated, Location};
use crate::base::diagnostic::Result;
use crate::driver::{Build, Checked, Options, Selection, Session, Stage};
use crate::emit::access::Deed;
use crate::emit::item::{Item, Kind, Orders};
use crate::emit::{self, Context};
use crate::optimise::Level;
use crate::verify::Verifier;

/// `subject` has a frame, checked loads, branches that both go on, and calls that may collect.
const PROGRAM: &str = "
    let type cell = {value: int, next: cell}
        function subject(p: cell, n: int): int =
          let var sum := 0 in
            for i := 1 to n do
              (if p.value > i then sum := sum * 3 + subject(p.next, n - 1) else p := cell{value = sum + i, next = p};
               if sum > 9 then sum := sum - subject(p, i - 1) * p.next.value);
            sum + n
          end
    in printi(subject(cell{value = 1, next = nil}, ord(getchar()))) end";

/// The function `subject` of a program.
pub struct Subject {
    session: Session,
    checked: Checked,
    pub selection: Selection,
    build: Build,
    pub allocated: Allocated,
}

impl Subject {
    fn new(target: &str) -> Self {
        Self::of(PROGRAM, target)
    }

    pub fn of(program: &str, target: &str) -> Self {
        let options = Options { target: Some(target.into()), level: Level::O1, verify: true, ..Options::default() };
        let mut session = Session::new(options);
        let selection = session.load_machine().unwrap();
        let file = session.sources.add("subject.tig", program);
        let checked = session.check(file).unwrap();
        let mut build = session.build(&checked, &selection, Stage::Assembly).unwrap();
        let unit = build.units.iter_mut().find(|unit| build.tables.signatures[unit.function].name == "subject");
        let allocated = unit.unwrap().allocated.take().unwrap();
        Self { session, checked, selection, build, allocated }
    }

    pub fn emit(&self) -> Orders {
        let (machine, tables) = (&self.selection.machine, &self.build.tables);
        let context =
            Context { machine, tables, position: &|_| None, imported: &[], optimise: true, debug_lines: false };
        let mut orders = Orders::default();
        emit::function(&self.allocated, true, context, self.session.engine.for_program(), Some(&mut orders)).unwrap();
        orders
    }

    pub fn verifier(&self) -> Verifier<'_> {
        Verifier::new(&self.build.tables, &self.build.translated, &self.checked.program.sites, false)
    }

    pub fn check(&self, orders: &Orders) -> Result<()> {
        self.verifier().order(orders, &self.allocated, &self.selection.machine)
    }
}

#[track_caller]
fn objects(target: &str, wording: &str, plant: impl FnOnce(&mut Orders)) {
    let subject = Subject::new(target);
    let mut orders = subject.emit();
    plant(&mut orders);
    let message = subject.check(&orders).unwrap_err().0[0].message.clone();
    assert!(message.contains("after stage `emit`") && message.contains(wording), "{message}");
}

/// The position of the first of two neighbours.
#[track_caller]
fn pair(items: &[Item], wanted: impl Fn(&Item, &Item) -> bool) -> usize {
    items.windows(2).position(|pair| wanted(&pair[0], &pair[1])).unwrap()
}

#[track_caller]
fn swap(orders: &mut Orders, wanted: impl Fn(&Item, &Item) -> bool) {
    let at = pair(&orders.last, wanted);
    orders.last.swap(at, at + 1);
}

fn is_check(item: &Item) -> bool {
    matches!(item.kind, Kind::Branch { returns: false, .. })
}

#[test]
fn an_instruction_ahead_of_its_operand() {
    objects("x86_64", "finds another value in %", |orders| {
        swap(orders, |a, b| {
            [a.kind, b.kind] == [Kind::Plain; 2] && !(a.access.writes.registers & b.access.reads.registers).is_empty()
        })
    });
}

#[test]
fn a_load_from_a_frame_that_has_gone() {
    objects("x86_64", "finds another value in the stack pointer", |orders| {
        swap(orders, |a, b| matches!(a.deed, Deed::Restore(_)) && b.deed == Deed::Adjust)
    });
}

#[test]
fn a_load_ahead_of_its_check() {
    objects("x86_64", "has moved past", |orders| swap(orders, |a, b| is_check(a) && b.kind == Kind::Plain));
    objects("mips-linux", "may fault", |orders| {
        let items = &mut orders.last;
        let is_load = |item: &Item| item.kind == Kind::Plain && item.access.guarded;
        let at = items.windows(3).position(|run| is_check(&run[0]) && is_load(&run[2])).unwrap();
        let load = items.remove(at + 2);
        let displaced = std::mem::replace(&mut items[at + 1], load);
        let check = items[at].serial;
        items.insert(if displaced.serial < check { at } else { at + 2 }, displaced);
    });
}

#[test]
fn an_instruction_lost_or_doubled() {
    let save = |orders: &Orders| orders.last.iter().position(|item| matches!(item.deed, Deed::Save(_))).unwrap();
    objects("x86_64", "is doubled", |orders| orders.last.insert(save(orders), orders.last[save(orders)].clone()));
    objects("x86_64", "another value in memory", |orders| _ = orders.last.remove(save(orders)));
    objects("x86_64", "is lost", |orders| _ = orders.last.pop());
}

#[test]
fn faults_in_delay_slots() {
    objects("mips-linux", "lacks one instruction", |orders| {
        let at = pair(&orders.last, |a, _| a.kind == Kind::Call);
        orders.last[at + 1].text += "\nanother";
    });
    objects("mips-linux", "goes to another place", |orders| {
        let elsewhere = orders.last.iter().rev().find_map(|item| item.kind.target()).unwrap();
        let is_other = |item: &&mut Item| is_check(item) && item.kind.target() != Some(elsewhere);
        orders.last.iter_mut().find(is_other).unwrap().kind = Kind::Branch { target: elsewhere, returns: false };
    });
}

/// Each register in turn becomes a root that nothing else reads. Code that was emitted without knowing so may fill a
/// slot over it, and code that was emitted afterwards may not.
#[test]
fn a_delay_slot_that_overwrites_a_root() {
    let mut subject = Subject::new("mips-linux");
    let (unaware, mut objections) = (subject.emit(), 0);
    for map in 0..subject.allocated.maps.len() {
        for register in subject.selection.machine.target.registers.all.iter() {
            subject.allocated.maps[map].roots.push(Location::Register(register));
            let verdict = subject.check(&unaware);
            objections +=
                usize::from(verdict.is_err_and(|errors| errors.0[0].message.contains("hands on another value")));
            subject.check(&subject.emit()).unwrap();
            subject.allocated.maps[map].roots.pop();
        }
    }
    assert!(objections > 0);
}

#[test]
fn a_gap_in_what_the_emitter_knows() {
    objects("x86_64", "does not know", |orders| {
        orders.first.iter_mut().for_each(|item| item.access.passes = Default::default());
    });
}

#[test]
fn faults_of_peephole_rules() {
    objects("x86_64", "has dropped", |orders| {
        let is_load = |at: &usize| {
            let access = orders.lines[*at].access;
            access.reads.memory && !(access.writes.registers - access.reads.registers).is_empty()
        };
        let at = (0..orders.lines.len()).rfind(is_load).unwrap();
        orders.lines.remove(at);
    });
    objects("mips-linux", "in a delay slot", |orders| {
        orders.lines.iter_mut().find(|it| it.in_slot).unwrap().source = None
    });
    objects("x86_64", "is out of order", |orders| orders.lines.push(orders.lines[0].clone()));
}
