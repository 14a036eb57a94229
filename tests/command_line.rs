//! Arguments, statuses and output files.

mod common;

use std::io::Read;
use std::process::Stdio;

use common::{Scratch, TIGERC, can_run, finish, project, tigerc};

const HELLO: &str = "print(\"hello\\n\")";

fn with(source: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p.tig", source);
    scratch
}

#[test]
fn a_file_alone_is_built_and_options_stand_anywhere() {
    let scratch = with(HELLO);
    let expected = scratch.tigerc(&["build", "p.tig", "-O1", "-o", "-"]).success();
    assert!(expected.starts_with("# Run with: spim -file FILE\n"));
    for arguments in [
        &["p.tig", "-O1", "-o", "-"][..],
        &["-O1", "-o", "-", "p.tig"],
        &["-O1", "build", "-o", "-", "p.tig"],
        &["-O2", "-O1", "p.tig", "-S", "-o", "-"],
    ] {
        assert_eq!(scratch.tigerc(arguments).success(), expected, "{arguments:?}");
    }
    scratch.tigerc(&["p.tig", "-O1"]).success();
    assert_eq!(scratch.read("p.s"), expected);
    assert_eq!(scratch.tigerc(&["run", "p.s"]).success(), "hello\n");
}

#[test]
fn a_dash_is_standard_input() {
    let done = finish(Scratch::new().command(TIGERC).args(["run", "-"]), b"printi(6 * 7)");
    assert_eq!(done.success(), "42");
}

#[test]
fn each_kind_of_fault_has_its_status() {
    for (source, status) in
        [("#", 2), ("(", 3), ("x", 4), ("1 + \"\"", 5), ("(x; 1 + \"\")", 4), ("exit(7)", 7), ("printi(1 / 0)", 120)]
    {
        assert_eq!(with(source).tigerc(&["run", "p.tig"]).status, status, "{source}");
    }
    for arguments in [
        &[][..],
        &["biuld", "p.tig"],
        &["run"],
        &["run", "p.tig", "-O9"],
        &["run", "p.tig", "--heap", "lots"],
        &["run", "p.tig", "--target", "vax"],
    ] {
        assert_eq!(with(HELLO).tigerc(arguments).status, 64, "{arguments:?}");
    }
    assert_eq!(with(HELLO).tigerc(&["run", "missing.tig"]).status, 1);
}

#[test]
fn a_run_time_error_gives_its_position_after_the_output() {
    let source = "let type a = array of int var v := a[2] of 0\nin print(\"é\"); printi(v[2]) end";
    for level in ["-O0", "-O2"] {
        let done = with(source).tigerc(&["run", "p.tig", level]);
        assert_eq!((done.status, done.text().as_str()), (120, "é"));
        assert_eq!(done.stderr, "p.tig:2:23: runtime error: index out of bounds\n");
    }
}

#[test]
fn unchecked_leaves_the_checks_out() {
    let scratch = with("print(chr(ord(getchar())))");
    assert!(scratch.tigerc(&["p.tig", "-o", "-"]).success().contains("fail_at"));
    assert!(!scratch.tigerc(&["p.tig", "-o", "-", "--unchecked"]).success().contains("fail_at"));
}

#[test]
fn the_source_is_never_overwritten() {
    let scratch = with(HELLO);
    scratch.write("q.s", HELLO);
    for arguments in [&["p.tig", "-o", "./p.tig"][..], &["q.s"]] {
        let done = scratch.tigerc(arguments);
        assert_eq!(done.status, 1);
        assert!(done.stderr.contains("would overwrite the input"), "{}", done.stderr);
    }
    assert_eq!([scratch.read("p.tig"), scratch.read("q.s")], [HELLO; 2]);
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let scratch = with("1 +");
    assert_eq!(scratch.write("p.s", "old").tigerc(&["p.tig"]).status, 3);
    assert_eq!(scratch.read("p.s"), "old");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let scratch = with(HELLO);
    let done = scratch.tigerc(&["p.tig", "-o", "/dev/full"]);
    assert_eq!(done.status, 1);
    assert!(done.stderr.contains("no space left"), "{}", done.stderr);
    for target in ["mips", "x86_64"].into_iter().filter(|target| can_run(target)) {
        let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
        let done = scratch.command(TIGERC).args(["run", "p.tig", "--target", target]).stdout(full).output().unwrap();
        assert_eq!(done.status.code(), Some(120));
        assert_eq!(done.stderr, b"p.tig: runtime error: cannot write to standard output\n");
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let scratch = with(&format!("(print(\"{}\"); while 1 do print(\"y\\n\"))", "x".repeat(200_000)));
    let mut commands = vec![vec!["dump", "asm", "p.tig"], vec!["run", "p.tig"]];
    commands.extend(can_run("x86_64").then(|| vec!["run", "p.tig", "--target", "x86_64"]));
    for arguments in commands {
        let mut child =
            scratch.command(TIGERC).args(&arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let done = child.wait_with_output().unwrap();
        assert_eq!(String::from_utf8_lossy(&done.stderr), "", "{arguments:?}");
        assert_eq!(done.status.code(), Some(if arguments[0] == "run" { 141 } else { 0 }));
    }
}

/// A copy of the default target whose services move at most three bytes at a time.
#[test]
fn programs_handle_short_reads_and_writes() {
    let scratch = with(
        "let var c := getchar() var all := \"\" in while c <> \"\" do (all := concat(all, c); c := getchar()); print(all) end",
    );
    let mut target = std::fs::read_to_string(project("targets/mips.toml")).unwrap();
    for service in ["system.read", "system.write"] {
        assert!(target.contains(service));
        target = target.replace(
            &format!("{service}:\n"),
            &format!("{service}:\n    li $t0, 3\n    slt $t1, $t0, $a2\n    movn $a2, $t0, $t1\n"),
        );
    }
    let input: Vec<u8> = (0..=255).collect();
    let done = finish(
        scratch.write("short.toml", target).command(TIGERC).args(["run", "p.tig", "--target", "short.toml"]),
        &input,
    );
    assert_eq!((done.status, done.stdout), (0, input));
}

#[test]
fn max_steps_stops_a_program_that_never_ends() {
    let done = with("(print(\"start\"); flush(); while 1 do ())").tigerc(&["run", "p.tig", "--max-steps", "10000"]);
    assert_eq!((done.status, done.text().as_str()), (124, "start"));
    assert_eq!(done.stderr, "p.tig: stopped after 10000 instructions (--max-steps)\n");
}

#[test]
fn check_gives_json_and_the_lowest_status() {
    let scratch = with("1 + \"\"");
    let done = scratch.write("q.tig", "\n  y").tigerc(&["check", "p.tig", "q.tig", "--format", "json"]);
    let found: serde_json::Value = serde_json::from_slice(&done.stdout).unwrap();
    assert_eq!(done.status, 4);
    assert_eq!((&found[1]["file"], &found[1]["line"], &found[1]["column"]), (&"q.tig".into(), &2.into(), &3.into()));
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    for target in ["mips", "x86_64"] {
        let build = |threads| {
            tigerc(&["build", "-S", "benches/more/sudoku.tig", "--target", target, "-o", "-", "-j", threads]).success()
        };
        let one = build("1");
        assert!(["2", "7"].into_iter().all(|threads| build(threads) == one), "{target}");
    }
}

#[test]
fn timings_name_the_stages() {
    let done = with(HELLO).tigerc(&["p.tig", "--timings"]);
    assert!(
        ["parse", "select", "allocate", "wall clock"].iter().all(|stage| done.stderr.contains(stage)),
        "{}",
        done.stderr
    );
}
