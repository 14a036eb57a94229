//! Files as people save them, and programs of extreme shapes.

mod common;

use common::{Scratch, TIGERC, finish, have, project};

/// The ways in which editors save the same text.
fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
    vec![
        ("byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16 LE", utf16(u16::to_le_bytes)),
        ("UTF-16 BE", utf16(u16::to_be_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(text).0.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no final newline", text.trim_end().into()),
        ("tabs", text.replace("\n  ", "\n\t\t").into()),
    ]
}

#[test]
fn every_kind_of_file_reads_the_same_however_it_was_saved() {
    let shipped = |path| std::fs::read_to_string(project(path)).unwrap().replace('←', "<-");
    let files = [
        ("my prôgram.tig", "/* café */\n(print(\"€ é\");\n  printi(1 / (ord(getchar()) + 1)))\n".to_owned()),
        ("règles/escapes.dl", format!("// café\n{}", shipped("rules/source/escapes.dl"))),
        ("règles/algebra.rw", format!("# café\n{}", shipped("rules/algebra.rw"))),
        ("a machine/mips.pat", format!("# café\n{}", shipped("patterns/mips.pat"))),
        ("a machine/mips.toml", format!("# café\n{}", shipped("targets/mips.toml"))),
    ];
    let scratch = Scratch::new();
    for variant in 0..variants("").len() {
        let mut name = "";
        for (path, text) in &files {
            let saved = variants(text).swap_remove(variant);
            name = saved.0;
            scratch.write(path, saved.1);
        }
        let done = scratch.tigerc(&["run", "my prôgram.tig", "--rules", "règles", "--target", "a machine/mips.toml"]);
        assert_eq!(done.stderr, "my prôgram.tig:3:10: runtime error: division by zero\n", "{name}");
        assert_eq!(done.text(), "€ é", "{name}");
    }
}

#[test]
fn an_empty_file_a_folder_and_a_binary_file_are_named_as_such() {
    let scratch = Scratch::new();
    scratch
        .write("empty", "")
        .write("folder/x", "")
        .write("binary", b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x02\0>\0\x01\0\0\0");
    scratch.write("p.tig", "()");
    for name in ["empty", "folder", "binary"] {
        for arguments in [
            &["check", name][..],
            &["build", "p.tig", "--patterns", name],
            &["build", "p.tig", "--target", &format!("./{name}")],
        ] {
            let done = scratch.tigerc(arguments);
            assert_ne!(done.status, 0);
            let message = done.stderr.lines().next().unwrap().replacen(&format!("{name}`"), "", 1);
            assert!(message.contains(name), "{arguments:?}: {}", done.stderr);
        }
    }
}

fn repeat(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// Programs with `x` equal to -1, unknown to the compiler, and what each prints.
fn extremes() -> Vec<(&'static str, String, String)> {
    const DEEP: usize = 2000;
    let closing = |word: &str| word.repeat(DEEP);
    vec![
        ("lets", format!("{} printi(x) {}", closing("let var x := x + 1 in "), closing("end ")), "1999".into()),
        ("parentheses", format!("printi({}x{})", closing("(x + "), closing(")")), "-2001".into()),
        (
            "else if",
            format!("printi({} 0)", repeat(DEEP, |i| format!("if x + 2000 = {i} then {} else ", i * 3))),
            "5997".into(),
        ),
        (
            "a variable for each arm",
            format!(
                "let {} in {} (); printi({} 0) end",
                repeat(400, |i| format!("var v{i} := x ")),
                repeat(400, |i| format!("if x + 8 = {i} then v{i} := {i} else ")),
                repeat(400, |i| format!("v{i} + "))
            ),
            "-392".into(),
        ),
        (
            "many functions and many globals",
            format!(
                "let {} {} in f0(5); printi(g2 * 10 + g7) end",
                repeat(2100, |i| format!("var g{i} := x ")),
                repeat(2100, |i| format!(
                    "function f{i}(n: int) = (g{i} := g{i} + n + 1; if n then (f{}(n - 1); f{}(0))) ",
                    (i + 1) % 2100,
                    (i + 7) % 2100
                ))
            ),
            "30".into(),
        ),
        ("sum", format!("printi(x{})", " + x".repeat(19_999)), "-20000".into()),
        ("string", format!("printi(size(\"{}\"))", "ab\\n".repeat(350_000)), "1050000".into()),
        ("and", format!("printi({} 7)", repeat(DEEP, |i| format!("x < {i} & "))), "7".into()),
        (
            "arguments",
            format!(
                "let function f({}z: int): int = if z then f({}0) else p0 + p999 in printi(f({}x)) end",
                repeat(1000, |i| format!("p{i}: int, ")),
                repeat(1000, |i| format!("p{} + 1, ", 999 - i)),
                repeat(1000, |i| format!("x + {i}, "))
            ),
            "999".into(),
        ),
        (
            "functions",
            format!("{} printi(x) {}", closing("let function f() = (x := x + 1; "), closing(") in f() end")),
            "1999".into(),
        ),
        (
            "loops",
            format!("({} x := x + 2; printi(x))", repeat(300, |i| format!("for i{i} := x to x do "))),
            "1".into(),
        ),
        (
            "fields",
            format!(
                "let type r = {{{}s: string}} var v := r{{{}s = \"end\"}} function show(v: r, n: int) = if n then (show(v, n - 1); print(v.s)) else printi(v.f2999) in show(v, 1) end",
                repeat(3000, |i| format!("f{i}: int, ")),
                repeat(3000, |i| format!("f{i} = x + {i}, "))
            ),
            "2998end".into(),
        ),
    ]
}

#[test]
fn extreme_shapes_compile_and_run() {
    for (name, body, expected) in extremes() {
        let scratch = Scratch::new();
        scratch.write("p.tig", format!("let var x := ord(getchar()) in {body} end"));
        for level in ["-O0", "-O2"] {
            assert_eq!(scratch.tigerc(&["run", "p.tig", level]).success(), expected, "{name} {level}");
        }
    }
}

#[test]
fn limits_are_refused_clearly_in_two_gigabytes() {
    if !have(&["bash"]) {
        return;
    }
    let scratch = Scratch::new();
    let limited = |arguments: &[&str]| {
        finish(
            scratch.command("bash").args(["-c", "ulimit -v 2000000 && exec \"$@\"", "-", TIGERC]).args(arguments),
            b"",
        )
    };
    scratch.write("deep.tig", "(".repeat(1_000_000)).write("fine.tig", "printi(size(concat(getchar(), \"ab\")))");
    scratch.write(
        "endless.dl",
        ".decl n(x: number)\nn(0).\nn(x + 1) :- n(x).\nescapes(v) :- variable_name(v, _), n(-5).\n",
    );
    std::fs::File::create(scratch.path("huge.tig")).unwrap().set_len(1 << 32).unwrap();
    assert_eq!(limited(&["run", "fine.tig"]).success(), "2");
    for (arguments, status, said) in [
        (&["check", "deep.tig"][..], 3, "nest"),
        (&["check", "huge.tig"], 1, "64 MiB"),
        (&["fine.tig", "--rules", "endless.dl"], 1, "limit"),
    ] {
        let done = limited(arguments);
        assert!(done.status == status && done.stderr.contains(said), "{arguments:?}: {}", done.stderr);
    }
}
