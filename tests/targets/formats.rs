//! Pattern, algebra and target files that are mistaken, oddly saved or mutated.

use std::process::Stdio;
use std::time::{Duration, Instant};

use super::*;

const PROGRAM: &str = "let type ints = array of int var a := ints[9] of 1
                           function f(n: int): int = if n < 2 then a[n] else f(n - 1) * 3 - n / a[0]
                           in printi(f(5)) end";

fn first_line(done: &Finished) -> (i32, &str) {
    (done.status, done.stderr.lines().next().unwrap_or_default().trim_start_matches("error: "))
}

#[test]
fn mistakes_in_a_pattern_file() {
    let mistakes = [
        (r#"reg <- (ad x:reg y:reg) cost 1 "a {out}""#, "unknown operator `ad`"),
        (r#"reg <- (add x:reg) cost 1 "a {out}""#, "`add` takes 2 operands, not 1"),
        (r#"reg <- (load x:rag) cost 1 "a {out}""#, "`rag` is neither a nonterminal nor a kind of leaf"),
        (r#"reg <- (load x) cost 1 "a {out}""#, "`x` needs a kind, as in `x:reg` or `x:const`"),
        (r#"reg <- (load x:reg) "a {out}""#, "a pattern needs a cost, such as `cost 1`"),
        (r#"reg <- (load x:reg) cost 1"#, "a pattern needs a template in quotation marks"),
        (r#"reg <- (load x:reg) cost 1 "a {x}""#, "the template never sets `{out}`"),
        (r#"reg <- (load x:reg) cost 1 "a {out}, {y}""#, "the tree has no variable `y`"),
        (r#"reg <- (load x:reg) cost 1 "a {out""#, "this brace is not closed"),
        (r#"reg <- (load x:reg) cost 1 "a {out}"#, "this quotation mark is not closed on its line"),
        (r#"reg <- (load x:reg) cost 1 "a {out:w}""#, "the target file has no register view `w`"),
        (r#"reg <- (load x:reg) if x > 1 cost 1 "a {out}""#, "`x` is not a constant, so a formula cannot use it"),
        (r#"reg <- k:const if singed(k, 8) cost 1 "a {out}""#, "unknown function `singed`"),
        (r#"reg <- k:const clobbers "$at" cost 1 "a {out}""#, "`$at` is not among the registers to `allocate`"),
        (
            r#"reg <- (store x:reg y:reg) cost 1 "a {out}""#,
            "`stmt` derives the trees that have no value, and only those",
        ),
        (r#"stmt <- (jump) cost 1 "j""#, "`{target}` belongs in `branch`, `jump` and `check_stack`, and they need it"),
        (r#"reg = (load x:reg) cost 1 "a {out}""#, "unexpected `=`"),
        (r#"peephole "a {x}" => "b {y}""#, "the left side has no `{y}`"),
    ];
    mistakes.par_iter().for_each(|&(line, message)| {
        let scratch = Scratch::new();
        scratch.write("bad.pat", format!("version 1\n{line}\n"));
        let done = scratch.tigerc(&["target", "check", "mips", "--patterns", "bad.pat"]);
        assert_eq!(first_line(&done), (1, message));
        assert!(done.stderr.contains("bad.pat:2:"), "{}", done.stderr);
    });
}

#[test]
fn mistakes_in_a_target_file() {
    let mistakes = [
        ("version =", "1", "2", "this tigerc reads version 1 of the format, not 2"),
        ("word = 4", "4", "2", "a word has 4 or 8 bytes"),
        ("stack_align =", "= ", "= 100", "the stack's alignment is a power of two from the word size to 256"),
        ("endian =", "little", "middle", "unknown variant `middle`, expected `little` or `big`"),
        ("patterns =", "mips.pat", "other.pat", "cannot find the pattern file `other.pat`"),
        ("result =", "$v0", "$v9", "`$v9` is not among the registers to `allocate`"),
        ("result =", "$v0", "$s0", "`$s0` carries arguments or results, so it cannot be callee-saved"),
        ("link =", "$ra", "$v0", "`$v0` is listed twice, or is both allocated and the link register"),
        ("{log2}", "{log2}", "{log}", "`{log}` has no meaning here"),
        (
            "simulator =",
            "simulator",
            "simulate",
            "unknown field `simulate`, expected one of `simulator`, `assembler`, `linker`, `runner`, `native_on`",
        ),
    ];
    mistakes.par_iter().for_each(|&(mark, from, to, message)| {
        let port = Port::of("mips");
        let position = port.edit(&port.target, mark, from, to);
        let done = port.check();
        assert_eq!(first_line(&done), (1, message));
        assert!(done.stderr.contains(&position), "{}", done.stderr);
    });
    let port = Port::of("mips");
    port.edit(&port.target, "{start}", "{start}", "main");
    assert_eq!(first_line(&port.check()), (1, "the stub never calls `{start}`"));
}

/// A port with the algebra and a program beside it, and the names of its three files.
fn workshop(target: &str) -> (Port, [String; 3]) {
    let port = Port::of(target);
    port.scratch.write("algebra.rw", std::fs::read(project("rules/algebra.rw")).unwrap()).write("f.tig", PROGRAM);
    let files = [port.patterns.clone(), port.target.clone(), "algebra.rw".into()];
    (port, files)
}

const BUILD: [&str; 7] = ["build", "-S", "f.tig", "-o", "-", "--rules", "algebra.rw"];

#[test]
fn files_as_people_save_them_give_the_same_code() {
    let savers: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| text.replace('\n', "\r\n").into_bytes(),
        |text| text.trim_end().replace('\n', "\r").into_bytes(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let expected = workshop("mips").0.tigerc(&BUILD).success();
    savers.par_iter().for_each(|save| {
        let (port, files) = workshop("mips");
        for file in &files {
            port.scratch.write(file, save(&port.scratch.read(file)));
        }
        assert_eq!(port.tigerc(&BUILD).success(), expected);
    });
}

/// Mostly swaps a word for another from the file, so that the result often parses and reaches the compiler.
fn mutate(text: &str, random: &mut Random) -> String {
    const ODD: [&str; 12] = ["0", "-1", "64", "2147483647", "99999999999999999999", "(", ")", "{", "\"", ";", "é", ""];
    let mut lines: Vec<_> = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let split = |line: &str| -> Vec<String> {
        let characters: Vec<_> = line.chars().collect();
        characters.chunk_by(|a, b| a.is_alphanumeric() == b.is_alphanumeric()).map(String::from_iter).collect()
    };
    let at = random.below(lines.len());
    let (mut words, others) = (split(lines[at]), split(random.pick(&lines)));
    let position = random.below(words.len());
    let is_word = |text: &str| text.starts_with(char::is_alphanumeric);
    let alike = others.iter().chain(&words).filter(|other| is_word(other) == is_word(&words[position]));
    match random.below(6) {
        0 => words.clear(),
        1 => words[position] = random.pick(&ODD).into(),
        _ => words[position] = random.pick(&alike.collect::<Vec<_>>()).clone(),
    }
    let line = words.concat();
    lines[at] = &line;
    lines.join("\n")
}

/// `None` if it does not end.
fn status_within_a_minute(port: &Port, arguments: &[&str]) -> Option<i32> {
    let mut command = port.scratch.command(common::TIGERC);
    command.args(arguments).args(["--target", &port.target]).stdin(Stdio::null());
    let (mut child, start) = (command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(), Instant::now());
    while child.try_wait().unwrap().is_none() && start.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap().code()
}

#[test]
fn a_rewrite_that_equates_constants_does_not_hang() {
    let (port, _) = workshop("mips");
    port.edit("algebra.rw", "(add x 0) => x", "0", "y");
    assert!(matches!(status_within_a_minute(&port, &BUILD), Some(0 | 1)));
}

#[test]
fn mutated_files_never_panic_or_hang() {
    (0..600).into_par_iter().for_each(|seed| {
        let target = if seed % 2 == 0 { "mips" } else { "x86_64" };
        let ((port, files), mut random) = (workshop(target), Random(seed));
        let file = &files[seed as usize % 3];
        let mutant = mutate(&port.scratch.read(file), &mut random);
        port.scratch.write(file, &mutant);
        // Only the simulator runs mutants, since a mutated target file could name any program as a tool.
        let check = (target == "mips" && seed % 30 < 6).then_some(&["target", "check"][..]);
        for arguments in [&BUILD[..]].into_iter().chain(check) {
            let status = status_within_a_minute(&port, arguments);
            assert!(matches!(status, Some(0 | 1 | 64)), "seed {seed}, {arguments:?}: {status:?}\n{mutant}");
        }
    });
}
