//! Chains of tests of one value: the forms that they take, and that each form goes where the chain did.

mod common;

use common::{Scratch, can_run, project, targets};
use rayon::prelude::*;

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

    /// Clusters, some of which wrap from the greatest int to the least. A label may come twice.
    fn labels(&mut self) -> Vec<i32> {
        let mut labels = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            let start = self.pick(&[0, 1, 7, 9, -6, -1000, 32_760, 70_000, i32::MIN, i32::MAX - 11, i32::MAX - 5]);
            let step = self.pick(&[1, 1, 1, 2, 8, 9, 1 << 28]);
            labels.extend((0..self.pick(&[2, 5, 12, 14])).map(|at: i32| start.wrapping_add(at.wrapping_mul(step))));
        }
        for _ in 0..self.below(4) {
            let (one, other) = (self.below(labels.len()), self.below(labels.len()));
            if self.below(2) == 0 { labels.swap(one, other) } else { labels.insert(one, labels[other]) }
        }
        labels
    }

    /// Empty arms and copies leave moves for phis between the tests, and equal arithmetic is hoisted there.
    fn arm(&mut self, in_loop: bool) -> String {
        let arms = [
            "()",
            "()",
            "a := #",
            "b := a",
            "let var old := a in a := b; b := old end",
            "a := a + #",
            "b := y * 3 + x",
            "c := y * 3 + x + #",
            "c := note(a + #)",
            "for k := 1 to y do c := c * 3 + #",
            "if a > b then break",
        ];
        let arm = self.pick(&arms[..arms.len() - usize::from(!in_loop)]);
        arm.replace('#', &self.below(100).to_string())
    }

    fn chain(&mut self, labels: &[i32], in_loop: bool) -> String {
        if labels.is_empty() {
            return self.arm(in_loop);
        }
        let (group, rest) = labels.split_at(self.pick(&[1, 1, 1, 1, 2, 4]).min(labels.len()));
        let between = match self.below(40) {
            0 => "c := c + y;",
            1 => "b := a;",
            2 => "x := x + 1;",
            3 => "c := y * 3 + x;",
            _ => "",
        };
        let (arm, rest) = (self.arm(in_loop), self.chain(rest, in_loop));
        let tests =
            |form: &str, joint| group.iter().map(|&k| form.replace('#', &literal(k))).collect::<Vec<_>>().join(joint);
        match self.below(6) {
            0 => format!("if {} then ({between} {rest}) else ({arm})", tests("x <> #", " & ")),
            1 => format!("if {} then ({arm})\nelse ({between} {rest})", tests("# = x", " | ")),
            _ => format!("if {} then ({arm})\nelse ({between} {rest})", tests("x = #", " | ")),
        }
    }
}

fn literal(value: i32) -> String {
    if value == i32::MIN { "(-2147483647 - 1)".into() } else { value.to_string() }
}

/// Each chain is tried on its labels, their neighbours, and the values half way round from them.
fn random_program(seed: u64) -> String {
    let (mut random, mut functions, mut calls) = (Random(seed), String::new(), String::new());
    for number in 0..6 {
        let labels = random.labels();
        let locals = "var a := y var b := 1 var c := 2";
        functions += &if number % 2 == 0 {
            format!(
                "function f{number}(x: int, y: int): int =
                   let {locals} in if y < 0 then a := f{number}(x, -y); {}; a * 31 + b * 7 + c end
                 function g{number}(y: int) = for i := 0 to count - 1 do show(f{number}(probes[i], y))\n",
                random.chain(&labels, false)
            )
        } else {
            format!(
                "function g{number}(y: int) =
                   let {locals} var i := 0 in
                     while i < count do while i < count do let var x := probes[i] in
                       i := i + 1; show(a * 31 + b * 7 + c); {}
                     end
                   end\n",
                random.chain(&labels, true)
            )
        };
        let probes: String = labels.iter().map(|&label| format!("probe({}); ", literal(label))).collect();
        calls += &format!("count := 0; {probes} g{number}(two); print(\"\\n\");\n");
    }
    format!(
        "let type ints = array of int var probes := ints[400] of 0 var count := 0 var two := ord(getchar()) + 3
             function add(k: int) = (probes[count] := k; count := count + 1)
             function probe(k: int) = (for d := -1 to 1 do add(k + d * (two - 1)); add(k + 2147483647 + 1))
             function show(n: int) = (printi(n); print(\" \"))
             function note(n: int): int = if n < 0 then note(-(n / 2)) + 1 else (show(n); n / 3)
             {functions} in {calls} () end"
    )
}

fn runnable() -> Vec<String> {
    targets().into_iter().filter(|target| can_run(target)).collect()
}

fn released(target: &str) -> String {
    project(&format!("tests/released/machines/{target}.toml")).to_str().unwrap().to_owned()
}

fn program(source: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p.tig", source);
    scratch
}

#[track_caller]
fn run(scratch: &Scratch, flags: &[&str]) -> String {
    scratch.tigerc(&[&["run", "p.tig", "--verify"], flags].concat()).success()
}

fn lowered(scratch: &Scratch, function: &str, flags: &[&str]) -> String {
    let all = scratch.tigerc(&[&["dump", "opt", "p.tig"], flags].concat()).success();
    all.split("function ").find(|code| code.starts_with(&format!("{function}("))).unwrap().to_owned()
}

/// `TIGERC_SWITCH_SEEDS` asks for more programs for each target.
#[test]
fn random_chains_do_what_the_interpreter_does() {
    let rounds = std::env::var("TIGERC_SWITCH_SEEDS").map_or(1, |count| count.parse().unwrap());
    let targets = runnable();
    (0..rounds * targets.len()).into_par_iter().for_each(|seed| {
        let (scratch, target) = (program(random_program(seed as u64)), &targets[seed % targets.len()]);
        let expected = run(&scratch, &["--interpret"]);
        let ways: [&[&str]; 4] = [
            &["--target", target],
            &["--target", target, "--tiny-thresholds"],
            &["--target", target, "--tiny-thresholds", "-O1"],
            &["--target", &released(target)],
        ];
        for flags in ways {
            assert!(run(&scratch, flags) == expected, "seed {seed} with {flags:?}");
        }
    });
}

/// A function that gives the position of its argument among `labels`, or -1.
fn finder(labels: &[i32]) -> String {
    let tests = labels.iter().enumerate().map(|(at, &k)| format!("if x = {} then note({at}) else\n", literal(k)));
    format!(
        "function note(n: int): int = if n < -1 then note(n + 1) * 2 else n
         function find(x: int): int = {} if x = 123456789 + ord(getchar()) then find(x + 2) / find(x + 3) else -1",
        tests.collect::<String>()
    )
}

/// How many tables, how many tests for less, and how many for equality the lowered code of [`finder`] has.
fn form(labels: impl IntoIterator<Item = i32>, flags: &[&str]) -> [usize; 3] {
    let labels: Vec<_> = labels.into_iter().collect();
    // The product may be any int, so no label is known to be out of range.
    let scratch = program(format!("let {} in printi(find(ord(getchar()) * 99999989)) end", finder(&labels)));
    let code = lowered(&scratch, "find", flags);
    // The test that follows the chain, and its inlined copies, compare with a sum.
    let lines = || code.lines().map(str::trim).filter(|line| !line.contains("123456789"));
    let count = |starts: &[&str]| lines().filter(|line| starts.iter().any(|it| line.starts_with(it))).count();
    [count(&["table "]), count(&["branch (lt x.", "branch (ge x."]), count(&["branch (eq x.", "branch (ne x."])]
}

#[test]
fn the_form_suits_the_labels_and_the_machine() {
    assert_eq!(form(0..4, &[]), [0, 0, 4]);
    assert_eq!(form(0..4, &["--tiny-thresholds"]), [1, 0, 0]);
    assert_eq!(form(0..7, &["--target", "x86_64"]), [1, 0, 0]);
    assert_eq!(form(0..7, &["--target", "mips"]), [0, 0, 7]);
    assert_eq!(form(-20..20, &[]), [1, 0, 0]);
    assert_eq!(form(-20..20, &["-O0"]), [0, 0, 40]);
    assert_eq!(form((0..24).map(|k| k * 100), &[]), [0, 7, 24]);
    assert_eq!(form((0..20).chain(5000..5020).chain([-900, 900, 90_000]), &[])[0], 2);
    assert_eq!(form((i32::MIN..i32::MIN + 12).chain(i32::MAX - 11..=i32::MAX), &[]), [2, 0, 0]);
    let [tables, searches, _] = form(0..40, &["--target", &released("mips")]);
    assert!(tables == 0 && searches > 8, "{tables} tables and {searches} steps of search");
}

#[test]
fn labels_that_share_a_target_are_tested_as_ranges() {
    let tests = |labels: std::ops::Range<i32>| labels.map(|k| format!("x = {k}")).collect::<Vec<_>>().join(" | ");
    let scratch = program(format!(
        "let var zero := ord(getchar()) + 1 in
           for x := zero - 400 to 400 do if {} | {} then print(\"a\") else if {} then print(\"b\") end",
        tests(-300..-100),
        tests(200..210),
        tests(-110..5)
    ));
    let expected = ["a".repeat(200), "b".repeat(105), "a".repeat(10)].concat();
    runnable().par_iter().for_each(|target| assert_eq!(run(&scratch, &["--target", target]), expected));
    let code = lowered(&scratch, "main", &[]);
    assert!(code.matches("branch").count() < 12 && !code.contains("table "), "{code}");
}

#[test]
fn one_byte_strings_are_looked_up_in_a_table() {
    let arms = ('a'..='z')
        .map(|letter| format!("if substring(s, i, 1) = \"{letter}\" then print(\"{letter}{letter}\") else "));
    let scratch = program(format!(
        "let var s := concat(getchar(), \"a`z{{m\\255\") in for i := 0 to size(s) - 1 do {} print(\"?\") end",
        arms.collect::<String>()
    ));
    assert_eq!(run(&scratch, &[]), "aa?zz?mm?");
    assert!(scratch.tigerc(&["dump", "cfg", "p.tig"]).success().contains("    table "));
}

#[test]
fn a_string_is_looked_up_only_if_it_has_one_byte() {
    let arm = |byte: u8| format!("if c = \"\\{byte:03}\" then printi({byte}) else ");
    let arms: String = (0..12).chain(97..109).chain([255]).map(arm).collect();
    let scratch = program(format!(
        r#"let function name(c: string) = ({arms} if c = "" then print("none") else (print("<"); name(""); print(">")))
               var empty := getchar()
           in name(empty); name(concat(empty, "ab")); name(concat(empty, "a")); name(substring("\000l", size(empty), 2));
              for byte := size(empty) to 255 do if byte < 2 | byte > 253 | byte = 108 | byte = 109 then name(chr(byte))
           end"#
    ));
    let expected = "none<none>97<none>01108<none><none>255";
    runnable().par_iter().for_each(|target| assert_eq!(run(&scratch, &["--target", target]), expected));
    assert_eq!(lowered(&scratch, "name", &[]).matches("    table ").count(), 2);
}

#[test]
fn five_thousand_labels_take_a_few_instructions_each() {
    const COUNT: i32 = 5000;
    [(1, 40), (1001, 90)].into_par_iter().for_each(|(step, most)| {
        let labels: Vec<_> = (0..COUNT).map(|at| (at * 7 % COUNT - 2000) * step).collect();
        let scratch = program(format!(
            "let {} var wrong := 0 in
               for at := 0 to {COUNT} - 1 do
                 wrong := wrong + (find((at * 7 - at * 7 / {COUNT} * {COUNT} - 2000) * {step}) <> at);
               printi(wrong); printi(find(3000 * {step})); printi(find(-2001 * {step}))
             end",
            finder(&labels)
        ));
        let done = scratch.tigerc(&["run", "p.tig", "-O1", "--verify", "--stats"]);
        let count = |line: &str| line.strip_prefix("instructions: ")?.parse::<i32>().ok();
        assert!(
            done.stderr.lines().find_map(count).is_some_and(|count| count < (most + 30) * COUNT),
            "{}",
            done.stderr
        );
        assert_eq!(done.success(), "0-1-1");
    });
}

#[test]
fn every_view_shows_a_table() {
    let scratch = program(format!("let {} in printi(find(ord(getchar()))) end", finder(&Vec::from_iter(0..12))));
    let show = |arguments: &[&str]| scratch.tigerc(arguments).success();
    assert!(show(&["dump", "tiles", "p.tig"]).contains("table0"));
    show(&["explore", "p.tig", "-o", "p.html"]);
    assert!(scratch.read("p.html").contains("jump to "));
    assert!(show(&["dump", "asm", "--annotate", "p.tig"]).contains("_table0:"));
    let graph = show(&["dump", "cfg", "p.tig", "--format", "dot"]);
    let table = graph.lines().find(|line| line.contains("table x")).unwrap().split_whitespace().next().unwrap();
    let edges = graph.lines().filter(|line| line.contains(&format!("{table} -> ")) && !line.contains("label"));
    assert_eq!(edges.count(), 12, "{graph}");
    let rows = |goal| {
        show(&["query", "p.tig", goal, "--format", "tsv"]).lines().skip(1).map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(rows("jump_table(_, low, high)"), ["0\t11"]);
    assert_eq!(rows("statement(s, \"table\")").len(), 1);
    assert_eq!(rows("instruction(i, \"table\")").len(), 1);
}

#[test]
fn a_users_rules_choose_the_form_and_cannot_spoil_a_table() {
    let scratch = program(format!("let {} in for x := -2 to 9 do printi(find(x)) end", finder(&[7, 0, 3, 4])));
    let rules =
        "jump_table(head, low, high) :- label_run(head, _, _, _), (low = -5 ; low = 1), (high = 3 ; high = 99).";
    scratch.write("more.dl", rules);
    assert!(scratch.tigerc(&["dump", "cfg", "p.tig", "--rules", "more.dl"]).success().contains("    table "));
    assert_eq!(run(&scratch, &["--rules", "more.dl"]), "-1-11-1-123-1-10-1-1");
}
