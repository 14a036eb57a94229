//! The shipped machines, the examples, and the `tigerc target` commands.

#[path = "targets/cheapest.rs"]
mod cheapest;
mod common;
#[path = "targets/formats.rs"]
mod formats;

use common::{Finished, Scratch, can_run, finish, have, programs, project, targets, tigerc};
use rayon::prelude::*;

/// A shipped target's two files, to be edited.
struct Port {
    scratch: Scratch,
    target: String,
    patterns: String,
}

impl Port {
    fn of(name: &str) -> Self {
        let scratch = Scratch::new();
        let listed = scratch.tigerc(&["target", "export", name, "."]).success();
        let [target, patterns] = [0, 1].map(|at| listed.lines().nth(at).unwrap().trim_start_matches("./").to_owned());
        Self { scratch, target, patterns }
    }

    /// Replaces text in the first line of a file that has `mark`, and gives that line's position.
    fn edit(&self, file: &str, mark: &str, from: &str, to: &str) -> String {
        let mut lines: Vec<_> = self.scratch.read(file).lines().map(str::to_owned).collect();
        let at = lines.iter().position(|line| line.contains(mark) && line.contains(from)).expect(mark);
        lines[at] = lines[at].replacen(from, to, 1);
        self.scratch.write(file, lines.join("\n"));
        format!("{file}:{}:", at + 1)
    }

    fn append(&self, text: &str) {
        self.scratch.write(&self.patterns, self.scratch.read(&self.patterns) + text);
    }

    fn check(&self) -> Finished {
        self.scratch.tigerc(&["target", "check", &self.target])
    }

    fn tigerc(&self, arguments: &[&str]) -> Finished {
        self.scratch.tigerc(&[arguments, &["--target", &self.target]].concat())
    }
}

#[track_caller]
fn expect_one_error(done: &Finished, parts: &[&str]) {
    let errors = done.stderr.lines().filter(|line| line.starts_with("error:")).count();
    assert!(
        done.status == 1 && errors == 1 && parts.iter().all(|part| done.stderr.contains(part)),
        "{parts:?}\n{}",
        done.stderr
    );
}

#[track_caller]
fn expect_clean(done: Finished) {
    assert_eq!(done.stderr, "");
    let summary = done.success();
    assert!(summary.contains("none wrong") && !summary.contains("not exercised: "), "{summary}");
}

fn runnable() -> Vec<String> {
    targets().into_iter().filter(|target| can_run(target)).collect()
}

#[test]
fn every_shipped_target_is_listed_and_passes_its_check() {
    let listed = tigerc(&["target", "list"]).success();
    assert_eq!(listed.lines().map(|line| line.split(' ').next().unwrap()).collect::<Vec<_>>(), targets());
    runnable().par_iter().for_each(|target| expect_clean(tigerc(&["target", "check", target])));
}

#[test]
fn export_overwrites_only_when_told() {
    let port = Port::of("mips-linux");
    assert_eq!([&port.target, &port.patterns], ["mips-linux.toml", "mips.pat"]);
    port.scratch.tigerc(&["target", "export", "mips-linux", "."]).success();
    port.append("# mine\n");
    expect_one_error(&port.scratch.tigerc(&["target", "export", "mips", "."]), &["mips.pat` exists", "--force"]);
    assert!(port.scratch.read("mips.pat").ends_with("# mine\n") && !port.scratch.path("mips.toml").exists());
    port.scratch.tigerc(&["target", "export", "mips", ".", "--force"]).success();
    assert!(!port.scratch.read("mips.pat").ends_with("# mine\n"));
}

#[test]
fn planted_faults_are_traced_to_their_lines() {
    let faults = [
        ("mips", "(sub ", "subu {out}, {x}, {y}", "subu {out}, {y}, {x}", "t0 = "),
        ("mips", "\"addiu {out}, {x}, {k}\"", "k, 16", "k, 17", "the assembler rejects this pattern"),
        ("mips", "(spill ", "{off}($sp)", "{off}($zero)", "the smallest test program fails"),
        ("mips", "(trap ", "$a1, $zero, {code}", "$a1, $zero, {line}", "argument 2 is"),
        ("mips", "(check_stack)", "$sp, $t9", "$t9, $sp", "it branches, and should not"),
        ("mips", "(indirect_call ", "jalr", "jr", "this pattern stops the program"),
        ("mips", "(indirect_call ", "jalr {f}", "nop", "it does not branch, and should"),
        ("mips", "(indirect_tail_call ", "jr {f}", "move $a0, {f}; jr $a0", "it changes a register"),
        ("mips", "(table_jump ", "jr {to}", "jr $ra", "it does not branch, and should"),
        ("mips-linux", "(table_jump ", "jr {to}", "jr {to}, 4", "the assembler rejects this pattern"),
        ("aarch64", "(indirect_call ", "blr {f}", "ldr x16, [{f}]; blr x16", "this pattern stops the program"),
        ("riscv64", "(table_jump ", "jr {to}", "mv t5, {to}; jr t5", "it changes a register"),
        ("x86_64", "(indirect_tail_call ", "jmp", "call", "control comes to the line after it"),
        ("x86_64", "(table_jump ", "jmp", "call", "control comes to the line after it"),
        // This assembler takes 40000 for a signed field without a word.
        ("mips-linux", "\"addiu {out}, {x}, {k}\"", "k, 16)", "k, 16) || unsigned(k, 16)", "this pattern is wrong"),
        ("riscv64", "imm ", "k, 12", "k, 13", "the assembler rejects this pattern"),
        ("riscv64", "(add ", "addw ", "add ", "its upper half"),
        ("riscv64", "(load8 ", "{a}\"", "0(zero)\"", "this pattern stops the program"),
        ("x86_64", "(div ", "clobbers \"%rdx\"", "", "this pattern is wrong"),
        ("x86_64", "(shr ", "${k}", "$absent{k}", "undefined reference"),
    ];
    faults.par_iter().filter(|fault| can_run(fault.0)).for_each(|&(target, mark, from, to, said)| {
        let port = Port::of(target);
        let position = port.edit(&port.patterns, mark, from, to);
        let is_located = !said.contains("smallest");
        expect_one_error(&port.check(), &[said, if is_located { &position } else { to }]);
    });
}

#[test]
fn a_deleted_pattern_leaves_a_gap() {
    let gaps = [
        ("(sar x:reg k:const)", "`(sar t0 1)`"),
        ("\"lui {out}, {k >> 16 & 0xffff}; ori", "`-32769`"),
        ("addu $at, $at, $sp; sw", "`(spill t0 32768)`"),
        ("(gtu x:src y:src)", "`(gtu t0 t1)`"),
    ];
    gaps.par_iter().for_each(|(mark, tree)| {
        let port = Port::of("mips");
        port.edit(&port.patterns, mark, "", "# ");
        let done = port.check();
        assert_eq!((done.status, done.stderr.lines().next()), (1, Some(&*format!("error: no pattern covers {tree}"))));
    });
}

#[test]
fn patterns_that_can_never_be_chosen_are_warned_of() {
    let port = Port::of("mips");
    port.append(
        r#"
reg   <- (add x:reg y:reg)                     cost 5  "addu {out}, {x}, {y}"
spare <- x:reg                                 cost 0  "{x}"
reg   <- k:const          if k > 3 && k < 2    cost 1  "li {out}, {k}"
reg   <- (add64 x:reg y:reg)                   cost 1  "addu {out}, {x}, {y}"
stmt  <- (return)                              cost 2  "jr $ra"
"#,
    );
    let done = port.check();
    for reason in
        ["as for `(add t0 t", "derived from `spare`", "its guard holds for no operand", "makes no tree", "this duty"]
    {
        assert!(done.stderr.contains(reason), "{reason}\n{}", done.stderr);
    }
    let summary = done.success();
    assert!(
        summary.contains("5 patterns can never be chosen") && summary.contains("not exercised: lines"),
        "{summary}"
    );
}

#[test]
fn a_cost_decides_the_instructions() {
    let port = Port::of("mips");
    port.scratch.write("times.tig", "printi(ord(getchar()) * 1024)");
    let multiplies = || {
        let assembly = port.scratch.tigerc(&["build", "times.tig", "-o", "-", "--patterns", "mips.pat"]).success();
        assembly.split("\n\n").find(|part| part.contains("tiger.main:")).unwrap().contains("mul ")
    };
    assert!(!multiplies());
    port.edit("mips.pat", "(shl x:reg k:const)", "cost 1", "cost 9");
    assert!(multiplies());
}

#[test]
fn jouette_takes_movem_while_it_costs_less_than_one() {
    const TREE: &str = "(store (add (load (add fp 8)) (mul i 4)) (load (add fp 12)))";
    let instructions = |file: &str, cost: &str| {
        let scratch = Scratch::new();
        let text = std::fs::read_to_string(project(&format!("examples/machines/{file}.pat"))).unwrap();
        scratch.write("j.pat", text.replace("cost 2", &format!("cost {cost}")));
        let shown = scratch.tigerc(&["target", "tile", "--patterns", "j.pat", TREE]).success();
        let names = shown.split_once("\n\n").unwrap().1.lines().map(|line| line.split(' ').next().unwrap());
        names.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(instructions("jouette", "0.99"), "LOAD ADDI MUL ADD ADDI MOVEM");
    assert_eq!(instructions("jouette", "1.01"), "LOAD ADDI MUL ADD LOAD STORE");
    assert_eq!(instructions("jouette-split", "2"), "MOVED LOAD ADDI MUL ADD MOVED MOVED LOAD STORE");
}

#[test]
fn the_port_in_the_docs_works() {
    const TARGET: &str = "examples/machines/i386.toml";
    if !(cfg!(target_arch = "x86_64") && have(&["as", "ld", "qemu-i386"])) {
        return;
    }
    expect_clean(tigerc(&["target", "check", TARGET]));
    programs("examples").par_iter().for_each(|program| {
        let beside = |extension| std::fs::read(program.with_extension(extension)).unwrap_or_default();
        let mut command = std::process::Command::new(common::TIGERC);
        command.args(["run", "--verify", "--target"]).arg(project(TARGET)).arg(program);
        assert_eq!(finish(&mut command, &beside("in")).success().as_bytes(), beside("out"));
    });
}

#[test]
fn the_other_byte_order_works_and_a_wrong_one_is_noticed() {
    if !have(&["mipsel-linux-gnu-as", "mipsel-linux-gnu-ld", "qemu-mips"]) {
        return;
    }
    let port = Port::of("mips-linux");
    port.edit(&port.target, "assembler =", "\"-o\"", "\"-EB\", \"-o\"");
    port.edit(&port.target, "linker =", "\"-o\"", "\"-EB\", \"-o\"");
    port.edit(&port.target, "runner =", "qemu-mipsel", "qemu-mips");
    expect_one_error(&port.check(), &["the machine's byte order is not the `endian` of the target file"]);
    port.edit(&port.target, "endian =", "little", "big");
    expect_clean(port.check());
    let done = port.tigerc(&["run", "--gc-stress", project("examples/factorials.tig").to_str().unwrap()]);
    assert_eq!(done.success(), std::fs::read_to_string(project("examples/factorials.out")).unwrap());
}

#[test]
fn a_missing_tool_is_named_with_its_package() {
    let port = Port::of("riscv64");
    port.edit(&port.target, "assembler =", "riscv64-linux-gnu-as", "tigerc-absent-as");
    port.scratch.write("one.tig", "printi(1)");
    for done in [port.tigerc(&["run", "one.tig"]), port.check()] {
        expect_one_error(&done, &["the assembler `tigerc-absent-as` is not installed", "`binutils-riscv64-linux-gnu`"]);
    }
}

#[test]
fn many_globals_a_large_frame_and_a_late_line() {
    const COUNT: usize = 9000;
    let declare =
        |name: char| (0..COUNT).map(|at| format!("var {name}{at} := if n > 0 then one else nil ")).collect::<String>();
    let sum = |name: char| (0..COUNT).map(|at| format!("s := s + ({name}{at} = one)")).collect::<Vec<_>>().join("; ");
    let source = format!(
        "let type cell = {{x: int}} var one := cell{{x = 1}} var n := ord(getchar()) + 2 var s := 0 {}
         function f(n: int) = let {} function all() = ({}) in all(); if n > 1 then f(n - 1); all() end
         function globals() = ({})
         in f(2); globals(); globals(); printi(s); {}printi(1 / (n - 1)) end",
        declare('g'),
        declare('v'),
        sum('v'),
        sum('g'),
        "\n".repeat(70_000)
    );
    let scratch = Scratch::new();
    scratch.write("large.tig", source);
    runnable().par_iter().for_each(|target| {
        let done = scratch.tigerc(&["run", "-O0", "large.tig", "--target", target]);
        assert_eq!((done.status, done.text()), (120, (6 * COUNT).to_string()), "{target}: {}", done.stderr);
        assert!(done.stderr.starts_with("large.tig:70004:"), "{target}: {}", done.stderr);
    });
}

#[test]
fn debuggers_see_names_and_lines() {
    let scratch = Scratch::new();
    scratch.write(
        "down.tig",
        "let\n\nfunction down(n: int): int = if n = 0 then 0 else 2 * down(n - 1)\nin printi(down(3)) end",
    );
    for target in runnable().iter().filter(|&target| target != "mips" && have(&["readelf", "addr2line"])) {
        scratch.tigerc(&["build", "-g", "-O0", "down.tig", "--target", target]).success();
        let symbols = finish(scratch.command("readelf").args(["-sW", "down"]), b"").success();
        let symbol = symbols.lines().find(|line| line.contains(" FUNC ") && line.ends_with("down")).expect(target);
        let address = symbol.split_whitespace().nth(1).unwrap();
        let place = finish(scratch.command("addr2line").args(["-se", "down", address]), b"").success();
        assert_eq!(place.trim(), "down.tig:3", "{target}");
    }
}

/// A linear congruential generator.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}
