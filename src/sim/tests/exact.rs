//! Results, counts and messages, against values worked out from the architecture.

use std::io::{self, ErrorKind, Write};

use super::*;

/// `main` with these instructions, which `;` separates here, ending with `$a0` as the status.
fn program(body: &str) -> String {
    format!("main: {}\nli $v0, 17\nsyscall\n", body.replace(';', "\n"))
}

fn end_of(body: &str) -> End {
    run_with(&program(body), LIMITS, b"").0.end
}

#[test]
fn instructions_give_exact_values() {
    for (body, expected) in [
        ("seb $a0, $t0", 0xffff_ff87_u32),
        ("seh $a0, $t0", 0xffff_9687),
        ("wsbh $a0, $t0", 0x3412_8796),
        ("rotr $a0, $t0, 8", 0x8712_3496),
        ("li $t1, 36; rotrv $a0, $t0, $t1", 0x7123_4968),
        ("ext $a0, $t0, 12, 8", 0x49),
        ("ext $a0, $t0, 0, 32", 0x1234_9687),
        ("li $a0, -1; ins $a0, $t0, 4, 8", 0xffff_f87f),
        ("clz $a0, $zero", 32),
        ("mult $t0, $t0; madd $t0, $t0; mfhi $a0", ((2 * 0x1234_9687_u64.pow(2)) >> 32) as u32),
        ("li $t0, -7; rem $a0, $t0, 2", u32::MAX),
        ("move $zero, $t0; move $a0, $zero", 0),
        ("div $t0, $zero; mtlo $t0; mflo $a0", 0x1234_9687),
        (".data; t: .word t+8; .text; lw $a0, t", 0x1001_0008),
        ("move $a0, $sp", 0x7fff_eff8),
    ] {
        assert_eq!(end_of(&format!("li $t0, 0x12349687; {body}")), End::Exit(expected as i32), "{body}");
    }
}

#[test]
fn statistics_count_machine_instructions() {
    let text = "f: jr $ra\nmain: sw $ra, ($sp)\nli $t0, -1\njal f\nlw $ra, ($sp)\nlb $t0, ($sp)\njr $ra";
    let steps = |max_steps| run_with(text, Limits { max_steps, ..LIMITS }, b"").0;
    let whole = Outcome { end: End::Exit(0), stats: Stats { instructions: 8, loads: 2, stores: 1, calls: 1 } };
    assert_eq!((steps(None), steps(Some(8))), (whole.clone(), whole));
    assert_eq!((steps(Some(7)).end, steps(Some(7)).stats.instructions), (End::OutOfSteps, 7));
}

#[test]
fn faults_name_their_line() {
    for (body, message) in [
        ("nop; lw $t0, 4($zero)", "2: the address 0x00000004 is reached through nil"),
        ("sw $t0, 2($sp)", "1: the address 0x7fffeffa is not aligned"),
        ("lh $t0, 1($gp)", "1: the address 0x10008001 is not aligned"),
        ("lb $t0, 0x10020000", "1: the address 0x10020000 is not in the data, the heap or the stack"),
        ("sw $t0, 0x7feffffc", "1: the address 0x7feffffc is past the limit of the stack"),
        ("li $v0, 4; syscall", "2: the address 0x00000000 is reached through nil"),
        ("li $t0, 0x7fffffff; addi $t0, $t0, 1", "2: arithmetic overflow"),
        ("lui $t0, 0x8000; neg $t0, $t0", "2: arithmetic overflow"),
        ("div $sp, $zero; nop; mflo $t0", "3: the last division was by zero"),
        ("lui $t0, 0x8000; rem $t0, $t0, -1", "2: the last division was by zero, or of -2147483648 by -1"),
        ("div $t0, $sp, $zero", "1: `break`"),
        ("tne $sp, $sp; teqi $zero, 0", "2: a trap's condition holds"),
        ("jr $gp", "1: a jump to 0x10008000, which is not an instruction of the program"),
        ("la $t0, main+2; jalr $t0", "2: a jump to 0x00400026"),
        ("li $v0, 13; syscall", "2: system call 13 is not simulated"),
    ] {
        let end = end_of(body);
        assert!(matches!(&end, End::Fault(text) if text.starts_with(&format!("assembly line {message}"))), "{end:?}");
    }
    let end = run_with("main: nop", LIMITS, b"").0.end;
    assert_eq!(end, End::Fault("assembly line 1: execution ran past the last instruction".into()));
}

#[test]
fn what_spim_gets_wrong_is_refused() {
    let padding = "nop;".repeat(8191);
    for (body, line, message) in [
        ("nop; j nowhere", 2, "`nowhere` is not defined"),
        ("nop; x: nop; x: nop", 3, "`x` is defined twice"),
        ("; not: nop", 2, "would read the label `not` as an instruction"),
        ("; c.eq.d: nop", 2, "as an instruction"),
        ("nop; nop # é", 2, "not ASCII"),
        ("x: nop", 1, "one label on a line"),
        (".align 2", 1, "into the data"),
        ("; __start: nop", 2, "start-up code"),
        (&format!("b far; {padding} far: nop"), 1, "8192 instructions away"),
        (&format!("nop; nop; {padding} b main"), 8194, "-8193 instructions away"),
        ("lw $t0, 32768($sp)", 1, "would take the offset 32768 as -32768"),
        ("bgt $t0, 2147483647, main", 1, "turns this comparison"),
        ("addiu $t0, $t0, 32768", 1, "takes -32768 to 32767"),
        ("andi $t0, $t0, -1", 1, "takes 0 to 65535"),
        ("sll $t0, $t0, 32", 1, "takes 0 to 31"),
        ("li $t0, 4294967296", 1, "not a number of 32 bits"),
        ("move $at, $t0", 1, ".set noat"),
        ("move $t0, $t10", 1, "`$t10` is not an integer register"),
        ("addu $t0, $t1", 1, "does not take these operands"),
        ("add.d $f0, $f2, $f4", 1, "is not simulated"),
        ("la $t0, main-4", 1, "write `label+-4`"),
        (r#".data; .ascii "\\""#, 2, "use `.byte`"),
        (r#".data; .ascii "\101""#, 2, "use `.byte`"),
        (".data; .byte 256", 2, "does not fit in 8 bits"),
        (".data; .space 2000000000", 2, "larger than 256 MiB"),
        (".data; d: .word 0; .text; j d", 4, "not in the text segment"),
    ] {
        let error = assemble(&program(body)).unwrap_err();
        assert!(error.line == line && error.message.contains(message), "wanted `{message}`, got {error}");
    }
    assert_eq!(assemble("").unwrap_err().to_string(), "assembly line 1: the label `main` is not defined");
}

#[test]
fn an_image_knows_what_spim_needs() {
    let image = assemble(&program("nop; seb $t0, $t0; .data; .space 70001; .text")).unwrap();
    assert_eq!((image.text_bytes(), image.data_bytes()), (52, 135_544));
    assert_eq!(image.beyond_spim().unwrap().to_string(), "assembly line 2: SPIM 8.0 lacks `seb`");
    assert_eq!(spim_flags(&image, 1 << 20, 1 << 20).join(" "), "-sdata 135544 -ldata 1184120 -lstack 2129920");
    assert_eq!(assemble(TOUR).unwrap().beyond_spim(), None);
}

#[test]
fn sbrk_stops_at_the_limit() {
    let all = format!("li $a0, {STOCK_HEAP}; li $v0, 9; syscall");
    assert_eq!(end_of(&format!("{all}; move $a0, $v0")), End::Exit(0x1002_0000));
    assert_eq!(end_of(&format!("{all}; li $a0, 1; li $v0, 9; syscall; move $a0, $v0")), End::Exit(-1));
    assert_eq!(end_of("li $a0, -4; li $v0, 9; syscall; move $a0, $v0"), End::Exit(-1));
}

#[test]
fn the_largest_heap_and_stack_are_usable() {
    let limits = Limits { heap: 1280 << 20, stack: 256 << 20, max_steps: None };
    let body = "lui $a0, 0x5000; li $v0, 9; syscall; addu $t0, $v0, $a0; sw $a0, -4($t0); lw $a0, -4($t0)
                sw $a0, -0x10000000($sp); lw $a0, -0x10000000($sp)";
    assert_eq!(run_with(&program(body), limits, b"").0.end, End::Exit(0x5000_0000));
}

struct Failing(ErrorKind);

impl Write for Failing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(self.0.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_failed_write_is_the_programs_to_handle_unless_the_pipe_closed() {
    let image = assemble(&program("li $a0, 1; move $a1, $gp; li $a2, 3; li $v0, 15; syscall; move $a0, $v0")).unwrap();
    let end = |stdout: &mut dyn Write| run(&image, LIMITS, &mut io::empty(), stdout, &mut io::sink()).end;
    assert_eq!(end(&mut io::sink()), End::Exit(3));
    assert_eq!(end(&mut Failing(ErrorKind::StorageFull)), End::Exit(-1));
    assert_eq!(end(&mut Failing(ErrorKind::BrokenPipe)), End::Exit(141));
}

#[test]
fn a_write_to_standard_error_may_cross_pages() {
    let body = "li $a0, 0x2a; sb $a0, 0x7ff00000; li $a0, 2; li $a1, 0x7feffffe; li $a2, 4; li $v0, 15; syscall";
    let (image, mut stderr) = (assemble(&program(body)).unwrap(), Vec::new());
    run(&image, Limits { stack: 2 << 20, ..LIMITS }, &mut io::empty(), &mut io::sink(), &mut stderr);
    assert_eq!(stderr, b"\0\0*\0");
}
