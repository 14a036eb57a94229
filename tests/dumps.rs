//! `tigerc dump`. What depends on particular code is tested at -O0.

mod common;

use std::collections::HashMap;

use common::{Scratch, finish, have, project, targets, tigerc};

const PROGRAM: &str = "\
let function sum(n: int): int = /* π, \u{1}, and a backslash \\ */
  let var total := 0 in
    for i := 1 to n do total := total + 7; /* \"é\" /* nested */ \\
    */ total
  end
in printi(sum(6)) end
";

const GRAPHS: [&str; 3] = ["tiles", "cfg", "interference"];

fn dump(arguments: &[&str]) -> String {
    Scratch::new().write("sum.tig", PROGRAM).tigerc(&[&["dump"], arguments, &["sum.tig"]].concat()).success()
}

/// The lines of one function, without its title.
fn function<'a>(text: &'a str, name: &str) -> Vec<&'a str> {
    text.lines()
        .skip_while(|line| *line != format!("function {name}"))
        .skip(1)
        .take_while(|line| !line.is_empty())
        .collect()
}

/// The line of a shipped file that the first `file:line` in some text names.
fn cited_line(text: &str) -> String {
    let (file, line) = text.split_whitespace().find(|word| word.contains(".pat:")).unwrap().split_once(':').unwrap();
    std::fs::read_to_string(project(file)).unwrap().lines().nth(line.parse::<usize>().unwrap() - 1).unwrap().into()
}

#[test]
fn every_phase_prints_at_every_level() {
    for phase in ["ast", "typed", "ir", "canon", "ssa", "opt", "tiles", "cfg", "interference", "asm"] {
        for level in ["-O0", "-O1", "-O2"] {
            assert!(!tigerc(&["dump", phase, "examples/queens.tig", level]).success().is_empty(), "{phase} {level}");
        }
    }
}

#[test]
fn the_runtime_is_shown_only_on_request() {
    for phase in [&["tiles"][..], &["cfg"], &["interference"], &["asm", "--annotate"]] {
        assert!(!dump(phase).contains("function runtime."), "{phase:?}");
        assert!(dump(&[phase, &["--runtime"]].concat()).contains("function runtime."), "{phase:?}");
    }
}

#[test]
fn a_tile_has_its_pattern_and_what_it_matched() {
    let text = dump(&["tiles", "-O0"]);
    let line = function(&text, "sum").into_iter().find(|line| line.ends_with("k = 7")).unwrap();
    assert!(line.contains("(add x:reg k:const)") && line.contains("cost 1"), "{line}");
    assert!(cited_line(line).contains("(add x:reg k:const)"));
}

#[test]
fn the_flow_graph_has_the_loop_in_both_formats() {
    let text = dump(&["cfg", "-O0"]);
    assert_eq!(function(&text, "sum").iter().filter(|line| line.contains("loop header")).count(), 1);
    let successors = text.lines().filter_map(|line| line.split_once("; to ")).map(|(_, to)| to.split(' ').count());
    assert_eq!(dump(&["cfg", "-O0", "--format", "dot"]).matches(" -> ").count(), successors.sum());
}

#[test]
fn values_that_interfere_have_different_registers() {
    let text = dump(&["interference", "-O0"]);
    let values = function(&text, "sum").into_iter().map(|line| line.trim().split_once(": ").unwrap());
    let values: HashMap<_, _> = values.collect();
    let home = |name| values.get(name).map_or(name, |rest| rest.split(';').next().unwrap());
    let neighbours = |name| values[name].split("interferes with ").skip(1).flat_map(|list| list.split(' '));
    let total = values.keys().find(|name| name.starts_with("total.")).unwrap();
    assert!(neighbours(total).any(|name| name.starts_with("i.")));
    assert!(values.keys().all(|name| neighbours(name).all(|other| home(other) != home(name))));
}

#[test]
fn graphviz_reads_the_graphs() {
    for phase in GRAPHS {
        let graph = tigerc(&["dump", phase, "examples/queens.tig", "--format", "dot"]).success();
        if have(&["dot"]) {
            let drawn = finish(Scratch::new().command("dot").arg("-Tsvg"), graph.as_bytes());
            assert_eq!((drawn.status, &*drawn.stderr), (0, ""), "{phase}");
        }
    }
}

#[test]
fn an_annotation_has_the_source_the_pattern_and_the_registers() {
    let text = dump(&["asm", "--annotate", "-O0"]);
    assert!(text.contains("# line 3: for i := 1 to n do total := total + 7;"));
    let line = text.lines().find(|line| line.contains(", 7 ") && line.contains(":= total.")).unwrap();
    assert!(cited_line(line).contains(line.split_whitespace().next().unwrap()), "{line}");
}

#[test]
fn annotating_adds_only_plain_comments_on_every_target() {
    for target in targets() {
        let file: toml::Table =
            std::fs::read_to_string(project(&format!("targets/{target}.toml"))).unwrap().parse().unwrap();
        let comment = format!("{} ", file["assembly"]["comment"].as_str().unwrap());
        let code = |text: &str| -> Vec<String> {
            let lines = text.lines().map(|line| line.split(&comment).next().unwrap().trim_end());
            lines.filter(|line| !line.is_empty()).map(String::from).collect()
        };
        let annotated = dump(&["asm", "--annotate", "--runtime", "--target", &target]);
        assert!(annotated.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')), "{target}");
        assert_eq!(code(&annotated), code(&dump(&["asm", "--target", &target])), "{target}");
    }
}

#[test]
fn annotated_assembly_runs_under_spim() {
    if have(&["spim"]) {
        let scratch = Scratch::new();
        scratch.write("sum.s", dump(&["asm", "--annotate", "--runtime"]));
        assert!(finish(scratch.command("spim").args(["-file", "sum.s"]), b"").success().ends_with("42"));
    }
}

#[test]
fn an_option_for_another_phase_is_refused() {
    for (arguments, message) in
        [(["ir", "--format=dot"], "--format dot is for"), (["cfg", "--annotate"], "is for `asm`")]
    {
        let finished = tigerc(&["dump", arguments[0], arguments[1], "examples/queens.tig"]);
        assert!(finished.status != 0 && finished.stderr.contains(message), "{}", finished.stderr);
    }
}
