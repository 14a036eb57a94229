//! Calls through method tables, on machines that have the duties for them and on those that have not.

mod common;

use common::{Scratch, can_run, have, project, targets};
use rayon::prelude::*;

const PROGRAM: &str = include_str!("cases/indirect_calls.tig");
const OUTPUT: &str = include_str!("cases/indirect_calls.out");

fn path(file: &str) -> String {
    project(file).to_str().unwrap().to_owned()
}

#[track_caller]
fn assert_runs(scratch: &Scratch, flags: &[&str]) {
    let done = scratch.write("p.tig", PROGRAM).tigerc(&[&["run", "p.tig", "--verify", "--gc-stress"], flags].concat());
    assert_eq!((done.status, done.text().as_str()), (120, OUTPUT), "with {flags:?}\n{}", done.stderr);
}

fn assembly(source: &str, flags: &[&str]) -> String {
    Scratch::new().write("p.tig", source).tigerc(&[&["dump", "asm", "p.tig"], flags].concat()).success()
}

/// The registers that lines with this mnemonic go through.
fn operands<'a>(assembly: &'a str, mnemonic: &str) -> Vec<&'a str> {
    let all = assembly.lines().filter_map(|line| line.trim().strip_prefix(mnemonic)?.strip_prefix(' '));
    all.filter(|&operand| operand != "$ra").collect()
}

#[test]
fn tables_are_written_only_for_code_that_uses_them() {
    let indirect = assembly(PROGRAM, &[]);
    assert!(!operands(&indirect, "jalr").is_empty() && !operands(&indirect, "jr").is_empty());
    assert!(indirect.contains("\nL.methods"));
    let direct = assembly(PROGRAM, &["--target", &path("tests/released/machines/mips.toml")]);
    assert!(operands(&direct, "jalr").is_empty() && operands(&direct, "jr").is_empty());
    assert!(!direct.contains("L.methods"));
    let functions = |text: &str| text.lines().filter(|line| line.starts_with("tiger.")).count();
    assert!(functions(&indirect) < functions(&direct), "the dispatchers are still linked");
}

#[test]
fn released_machines_compare_and_call_directly() {
    targets().par_iter().filter(|target| can_run(target)).for_each(|target| {
        assert_runs(&Scratch::new(), &["--target", &path(&format!("tests/released/machines/{target}.toml"))]);
    });
}

#[test]
fn each_duty_is_optional_by_itself() {
    ["(indirect_call ", "(indirect_tail_call ", "(tail_call "].par_iter().for_each(|duty| {
        let kept: Vec<_> = include_str!("../patterns/mips.pat").lines().filter(|line| !line.contains(duty)).collect();
        assert_runs(Scratch::new().write("less.pat", kept.join("\n")), &["--patterns", "less.pat"]);
    });
}

/// Its three arguments take every register that the epilogue does not restore.
#[test]
fn a_tail_call_with_no_register_for_its_address_uses_the_dispatcher() {
    if !(cfg!(target_arch = "x86_64") && have(&["as", "ld", "qemu-i386"])) {
        return;
    }
    let duties = r#"
stmt <- (indirect_call f:reg)       cost 1  "call *{f}"
stmt <- (indirect_tail_call f:reg)  cost 1  "jmp *{f}"
stmt <- (table_jump to:reg)         cost 1  "jmp *{to}"
"#;
    let scratch = Scratch::new();
    scratch.write("i386.pat", [include_str!("../examples/machines/i386.pat"), duties].concat());
    scratch.write("i386.toml", include_str!("../examples/machines/i386.toml"));
    assert!(scratch.tigerc(&["target", "check", "i386.toml"]).success().contains("48 patterns exercised"));
    assert_runs(&scratch, &["--target", "i386.toml"]);
    let code = scratch.tigerc(&["dump", "asm", "p.tig", "--target", "i386.toml"]).success();
    let through: Vec<_> = operands(&code, "jmp").into_iter().filter(|to| to.starts_with('*')).collect();
    assert!(!through.is_empty() && through.iter().all(|&to| to == "*%edx" || to == "*%ecx"), "{through:?}");
}

/// Four classes pass a call round a ring. `body` has the call as `#`.
fn ring(body: &str, turns: i32) -> Scratch {
    let class = |number| {
        let body = body.replace('#', &format!("next.go(n - 1, sum + {number})"));
        format!("class C{number} extends Base {{ method go(n: int, sum: int): int = if n = 0 then sum else {body} }}\n")
    };
    let scratch = Scratch::new();
    scratch.write(
        "p.tig",
        format!(
            "/* dialect: extended */
             let class Base {{ var next: Base := nil method go(n: int, sum: int): int = 0 }} {}
                 var a := new C0 var b := new C1 var c := new C2 var d := new C3
                 function link(from: Base, onto: Base) = from.next := onto
             in link(a, b); link(b, c); link(c, d); link(d, a); printi(a.go({turns}, 0)) end",
            (0..4).map(class).collect::<String>()
        ),
    );
    scratch
}

#[test]
fn tail_calls_need_no_stack_and_other_recursion_is_caught() {
    targets().par_iter().filter(|target| can_run(target)).for_each(|target| {
        let run =
            |scratch: Scratch| scratch.tigerc(&["run", "p.tig", "--verify", "--stack", "64K", "--target", target]);
        assert_eq!(run(ring("#", 100_000)).success(), "150000");
        let deep = run(ring("sum / (# + n)", 100_000));
        assert!(deep.status == 120 && deep.stderr.contains("stack overflow"), "{target}: {deep:?}");
    });
}
