//! The same text on the simulator and on the real SPIM.

use std::fmt::Write as _;
use std::io::{ErrorKind, Write as _};
use std::process::Command;

use super::*;

const BANNER_LINES: usize = 5;

/// Asserts that the output and the status agree, on SPIM with the flags that [`spim_flags`] asks for.
fn assert_agreement(text: &str, limits: Limits, input: &[u8]) {
    let (outcome, ours) = run_with(text, limits, input);
    let folder = tempfile::tempdir().unwrap();
    let (program, given) = (folder.path().join("program.s"), folder.path().join("input"));
    std::fs::write(&program, text).unwrap();
    std::fs::write(&given, input).unwrap();
    let flags = spim_flags(&assemble(text).unwrap(), limits.heap, limits.stack);
    let stdin = std::fs::File::open(given).unwrap();
    let done = match Command::new("spim").args(flags).arg("-file").arg(program).stdin(stdin).output() {
        Err(error) if error.kind() == ErrorKind::NotFound && std::env::var_os("CI").is_none() => {
            // Written past the test harness, which hides what a passing test prints.
            std::io::stderr().write_all(b"skipped: spim is not installed\n").unwrap();
            return;
        }
        result => result.expect("spim should be installed"),
    };
    assert_eq!(String::from_utf8_lossy(&done.stderr), "");
    let lines = |output: &[u8]| -> Vec<String> {
        output.split(|&byte| byte == b'\n').map(|line| line.escape_ascii().to_string()).collect()
    };
    let (ours, theirs) = (lines(&ours), lines(&done.stdout).split_off(BANNER_LINES));
    for (ours, theirs) in ours.iter().zip(&theirs) {
        assert_eq!(ours, theirs, "the simulator is on the left");
    }
    assert_eq!((ours.len(), outcome.end), (theirs.len(), End::Exit(done.status.code().unwrap())));
}

const VALUES: [i32; 13] = [0, 1, -1, 5, 31, 32767, 32768, -32768, -32769, 65536, 0x1234_8765, i32::MAX, i32::MIN];

/// Prints a case's text, its size, and all that it may have changed.
const HARNESS: &str = "
        .set noat
        .data
cells:  .word 0x80c1a2f3, 0x04857617
        .text
before: li $t0, 77
        li $t3, 0x80c1a2f3
        sw $t3, cells
        mthi $t1
        mtlo $t3
        li $at, 99
        jr $ra
after:  move $s1, $at
        move $s2, $ra
        li $v0, 4
        syscall
        subu $a0, $s2, $s0
        jal show
        move $a0, $t0
        jal show
        move $a0, $s1
        jal show
        mfhi $a0
        jal show
        mflo $a0
        jal show
        lw $a0, cells
        jal show
        li $a0, 10
        syscall
        jr $s2
show:   li $v0, 1
        syscall
        li $a0, 32
        li $v0, 11
        syscall
        jr $ra
main:
";

/// Runs each instruction with `$t1` and `$t2` set to its two values. `@` stands for a label just after it.
fn assert_cases_agree(cases: impl IntoIterator<Item = (String, i32, i32)>) {
    let mut text = HARNESS.to_owned();
    for (number, (instruction, x, y)) in cases.into_iter().enumerate() {
        let code = instruction.replace('@', &format!("past{number}"));
        let skipped = if code == instruction { "" } else { "li $t0, 1" };
        writeln!(
            text,
            ".data\nname{number}: .asciiz \"{instruction} on {x} {y}: \"\n.text
            la $a0, name{number}\nli $t1, {x}\nli $t2, {y}\nla $s0, case{number}\njal before
            case{number}: {code}\n{skipped}\npast{number}: jal after"
        )
        .unwrap();
    }
    text += "li $v0, 10\nsyscall\n.data\n.align 2\nforward: .word 11, 12\n";
    assert_agreement(&text, LIMITS, b"");
}

/// Every mnemonic on every pair of values. `X` and `Y` stand for the second value, as a register and as a constant.
fn on_all_pairs(mnemonics: &str, shapes: &[&str], valid: impl Fn(i32, i32) -> bool) {
    let mut cases = Vec::new();
    for (mnemonic, shape) in mnemonics.split(' ').flat_map(|name| shapes.iter().map(move |shape| (name, shape))) {
        for (x, y) in VALUES.into_iter().flat_map(|x| VALUES.map(|y| (x, y))).filter(|&(x, y)| valid(x, y)) {
            cases.push((format!("{mnemonic} {}", shape.replace('X', "$t2").replace('Y', &y.to_string())), x, y));
        }
    }
    assert_cases_agree(cases);
}

const OPERATION: &[&str] = &["$t0, $t1, X", "$t0, $t1, Y"];

#[test]
fn arithmetic_agrees() {
    on_all_pairs("addu subu and or xor nor slt sltu mul", OPERATION, |_, _| true);
    on_all_pairs("add sub", OPERATION, |x, y| x.unsigned_abs().max(y.unsigned_abs()) < 1 << 30);
    on_all_pairs("addiu slti sltiu", &["$t0, $t1, Y", "$t0, Y"], |_, y| i16::try_from(y).is_ok());
    on_all_pairs("andi ori xori", &["$t0, $t1, Y"], |_, y| u16::try_from(y).is_ok());
    on_all_pairs("sll srl sra rol ror", &["$t0, $t1, Y"], |_, y| (0..32).contains(&y));
    on_all_pairs("sllv srlv srav rol ror movn movz", &["$t0, $t1, X"], |_, _| true);
    on_all_pairs("move neg negu not abs clz clo", &["$t0, $t1"], |x, y| y == 0 && x != i32::MIN);
    on_all_pairs("li la", &["$t0, Y"], |x, _| x == 0);
}

#[test]
fn products_and_quotients_agree() {
    on_all_pairs("mult multu madd maddu msub msubu", &["$t1, X"], |_, _| true);
    on_all_pairs("div divu rem remu", OPERATION, |x, y| x.checked_div(y).is_some());
    on_all_pairs("div divu", &["$t1, X", "$zero, $t1, X"], |x, y| x.checked_div(y).is_some());
    on_all_pairs("mulo mulou", OPERATION, |x, y| x >= 0 && y >= 0 && x.checked_mul(y).is_some());
}

#[test]
fn comparisons_and_branches_agree() {
    on_all_pairs("seq sne sle sleu sgt sgtu sge sgeu", OPERATION, |_, _| true);
    let mnemonics = "beq bne blt bltu ble bleu bgt bgtu bge bgeu";
    on_all_pairs(mnemonics, &["$t1, X, @", "$t1, Y, @"], |_, y| y != i32::MAX);
    on_all_pairs("beqz bnez bltz blez bgtz bgez bltzal bgezal", &["$t1, @"], |_, y| y == 0);
    on_all_pairs("b bal j jal", &["@"], |x, y| x == 0 && y == 0);
}

#[test]
fn addressing_agrees() {
    const CELLS: i32 = 0x1001_0000;
    let mut cases = Vec::new();
    let sized = [("lb lbu sb lwl lwr swl swr ulw usw la", 1), ("lh lhu sh", 2), ("lw sw", 4)];
    for (mnemonic, width) in sized.into_iter().flat_map(|(names, width)| names.split(' ').map(move |n| (n, width))) {
        for at in (0..4).step_by(width) {
            let mut case = |address: String, base| cases.push((format!("{mnemonic} $t0, {address}"), base, 0));
            for label in ["cells", "forward"] {
                case(format!("{label}+{at}"), 0);
                case(format!("{label}+40000($t1)"), at - 40000);
                case(format!("{label}+-8($t1)"), at + 8);
                case(format!("{label} - 8($t1)"), at + 8);
            }
            case("($t1)".into(), CELLS + at);
            case((CELLS + at).to_string(), 0);
            for offset in [4, 32760, -32768, -32780, 65536, 100_000] {
                case(format!("{offset}($t1)"), CELLS + at - offset);
            }
        }
    }
    assert_cases_agree(cases);
}

#[test]
fn directives_and_system_calls_agree() {
    assert_agreement(TOUR, LIMITS, TOUR_INPUT);
}

#[test]
fn the_longest_branches_agree() {
    let padding = "break 0\n".repeat(8190);
    let text = format!("main: b on\nback: li $a0, 7\nli $v0, 17\nsyscall\n{}on: nop\nb back\n", &padding[24..]);
    assert_agreement(&text, LIMITS, b"");
    assert_agreement(&format!("main: j on\nback: jr $ra\n{padding}nop\non: b back\n"), LIMITS, b"");
}

/// Fills the text, the data, the heap and the stack to their last words.
fn filling(text_bytes: usize, data_bytes: u64, Limits { heap, stack, .. }: Limits, frame: u64) -> String {
    let body = format!(
        ".data\n.space {}\nlast: .word 5\n.text\nmain: li $a0, {heap}\nli $v0, 9\nsyscall
        addu $t0, $v0, $a0\nsw $v0, -4($t0)\nlw $a0, -4($t0)\nli $v0, 1\nsyscall
        subu $t0, $sp, {}\ndeeper: subu $sp, $sp, {frame}\nsw $t0, ($sp)\nbgeu $sp, $t0, deeper\n",
        data_bytes - 4,
        stack - frame,
    );
    let end = "lw $a0, last\nli $v0, 17\nsyscall\n";
    let used = assemble(&(body.clone() + end)).unwrap().text_bytes() as usize;
    body + &"nop\n".repeat((text_bytes - used) / 4) + end
}

#[test]
fn stock_limits_need_no_flags() {
    let text = filling(65536, 65536, LIMITS, 64);
    assert!(spim_flags(&assemble(&text).unwrap(), LIMITS.heap, LIMITS.stack).is_empty());
    assert_agreement(&text, LIMITS, b"");
}

#[test]
fn flags_make_room_for_more() {
    let barely = Limits { heap: STOCK_HEAP + 4, stack: STOCK_STACK + 4, ..LIMITS };
    assert_agreement(&filling(65540, 65540, barely, 64), barely, b"");
    let large = Limits { heap: 40_000_000, stack: 20_000_000, ..LIMITS };
    assert_agreement(&filling(300_000, 2_000_000, large, 200_000), large, b"");
}
