//! Faults in table jumps and indirect calls, each of which the checkers must find.

use super::order::Subject;
use crate::base::diagnostic::Result;
use crate::code::{Role, value_of};
use crate::emit::item::{Kind, Orders};

/// `subject` has a table, an indirect call and an indirect tail call.
const PROGRAM: &str = "/* dialect: extended */
    let type rule = int -> int
        type rules = array of rule
        var all := rules[4] of function(n: int): int = n + 1
        function subject(x: int, y: int): int =
          case x of 0: y + 3; 1: y * 5; 2: all[y](7) + y; 3: all[y](y); 4: subject(y, 1) / subject(y, 2);
                    5: y - 9; 6: 60; 7: 70; 8: 80; 9: 90; 10: 100; 11: 110; else 0 end
    in all[1] := function(n: int): int = n * 2; all[2] := function(n: int): int = -n;
       all[3] := function(n: int): int = n / 3; printi(subject(ord(getchar()), ord(getchar()))) end";

#[track_caller]
fn objects(verdict: Result<()>, wording: &str) {
    let message = verdict.unwrap_err().0[0].message.clone();
    assert!(message.contains(wording), "{message}");
}

/// Exchanges the delay slot of an indirect transfer with the instruction that gives it its address.
fn delay_the_address(orders: &mut Orders, mnemonic: &str, is_wanted: fn(Kind) -> bool) {
    let items = &mut orders.last;
    let is_indirect = |text: &str| text.starts_with(mnemonic) && !text.ends_with("$ra");
    let at = items.iter().position(|item| is_wanted(item.kind) && is_indirect(&item.text)).unwrap();
    let address = items[at].access.reads.registers;
    let source = items[..at].iter().rposition(|item| !(item.access.writes.registers & address).is_empty()).unwrap();
    items.swap(source, at + 1);
}

#[test]
fn an_address_that_arrives_in_the_delay_slot() {
    let subject = Subject::of(PROGRAM, "mips-linux");
    subject.check(&subject.emit()).unwrap();
    let is_table: fn(Kind) -> bool = |kind| matches!(kind, Kind::Table(_));
    for (mnemonic, is_wanted) in [("jr ", is_table), ("jalr ", |kind| kind == Kind::Call)] {
        let mut orders = subject.emit();
        delay_the_address(&mut orders, mnemonic, is_wanted);
        objects(subject.check(&orders), &format!("`{mnemonic}"));
    }
}

#[test]
fn an_entry_without_its_label() {
    let subject = Subject::of(PROGRAM, "x86_64");
    let mut orders = subject.emit();
    let entry = orders.tables[&0][5];
    orders.last.retain(|item| item.kind != Kind::Label(entry));
    objects(subject.check(&orders), "whose label is gone");
}

#[test]
fn a_tail_call_through_a_register_that_is_restored() {
    let mut subject = Subject::of(PROGRAM, "x86_64");
    let code = &mut subject.allocated.code;
    let restored = value_of(code.preserved.first().unwrap());
    let mut instrs = code.blocks.iter_mut().flat_map(|block| &mut block.instrs);
    let call = instrs.find(|instr| instr.is_indirect && matches!(instr.role, Role::TailCall(_))).unwrap();
    *call.uses.last_mut().unwrap() = restored;
    let verdict = subject.verifier().allocation(&subject.allocated, &subject.selection.machine.target);
    objects(verdict, "that the epilogue restores");
}
