//! `tigerc explore`: the file, and the page in headless Chromium.

mod common;

use std::os::unix::fs::MetadataExt;

use common::{Scratch, finish, have, passes, project, targets, tigerc};

const PROGRAM: &str = "\
let
  type list = {value: int, next: list}
  var total := 0
  function add(cell: list, n: int): list =
    let var longer := list{value = n, next = cell} in
      total := total + cell.value * n;
      longer
    end
  var cells := list{value = 1, next = nil}
in
  for i := 1 to 9 do cells := add(cells, i);
  printi(total)
end
";

/// A pass whose edits are refused, since the operands are not ready.
const EARLY: &str = "\
.pass early after motion
move(t, b) :- this_function(f), !runtime_function(f), operation(t, \"add\", _, _), entry_block(b).";

const CHROMIUM_FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1440,900",
    "--dump-dom",
];

/// Runs scenarios of `explore/driver.js` on a program's page, each in a fresh browser. An argument may follow a name.
fn browse(name: &str, program: &str, options: &[&str], scenarios: &[&str]) {
    let scratch = Scratch::new();
    scratch.write(name, program).write("early.dl", EARLY);
    let page = scratch.tigerc(&[&["explore", name, "-o", "-"], options].concat()).success();
    if !have(&["chromium"]) {
        return;
    }
    // Chromium refuses to start as root with its sandbox on.
    let is_root = scratch.path(name).metadata().unwrap().uid() == 0;
    for scenario in scenarios {
        let (scenario, argument) = scenario.split_once(' ').unwrap_or((scenario, ""));
        let argument = serde_json::json!(argument);
        let driver = include_str!("explore/driver.js");
        scratch.write("page.html", format!("{page}<script>{{{driver}\ndrive('{scenario}', {argument})}}</script>"));
        let mut chromium = scratch.command("chromium");
        chromium.args(CHROMIUM_FLAGS).args(is_root.then_some("--no-sandbox"));
        chromium.arg(format!("--user-data-dir={}", scratch.path(scenario).display())).arg(scratch.path("page.html"));
        let document = finish(&mut chromium, b"").success();
        assert!(document.trim_end().ends_with(">passed</html>"), "{scenario}: {document:.2000}");
    }
}

#[test]
fn a_line_lights_its_counterparts_by_mouse_and_by_keyboard() {
    browse("list.tig", PROGRAM, &["-O0"], &["lines", "keyboard"]);
}

#[test]
fn each_view_draws_its_subject_and_an_escape_has_a_proof() {
    browse("list.tig", PROGRAM, &["-O0"], &["views"]);
}

#[test]
fn every_view_of_optimised_code_can_be_shown() {
    browse("queens.tig", &std::fs::read_to_string(project("examples/queens.tig")).unwrap(), &[], &["tour"]);
    browse("empty.tig", "let function unused() = () in end", &[], &["tour"]);
}

#[test]
fn the_passes_are_stepped_through_with_their_changes_edits_and_proofs() {
    let program = "let function twice(n: int): int = n + n\nvar k := ord(getchar())\n\
                   in for i := 0 to k do\nprinti(twice(i) - k * k) end";
    browse("twice.tig", program, &["--rules", "early.dl"], &["passes"]);
}

#[test]
fn the_differences_add_up_to_the_code_after_the_last_pass() {
    let (program, last) = (std::fs::read_to_string(project("examples/queens.tig")).unwrap(), passes().pop().unwrap());
    let dump = tigerc(&["dump", "--after", &last, "examples/queens.tig"]).success();
    let main = dump.split("\n\n").find(|function| function.starts_with("function main(")).unwrap();
    browse("queens.tig", &program, &[], &[&format!("replay {main}")]);
}

#[test]
fn java_is_marked_as_java() {
    let program = "/* /* */ class M { // \"class
        int total;
        public static void main(String[] args) { System.out.println(new M().add(2)); }
        int add(int step) { total = total + step; return total; }
    }";
    browse("M.java", program, &[], &["java", "tour"]);
}

#[test]
fn a_spill_is_marked_and_explained() {
    let declarations: String = (0..40).map(|n| format!("var v{n} := ord(getchar())\n")).collect();
    let uses: String = (0..40).map(|n| format!("printi(v{n});\n")).collect();
    browse("crowd.tig", &format!("let {declarations} in {uses} flush() end"), &["-O0"], &["spills"]);
}

#[test]
fn the_programs_text_stays_text() {
    let program = "/* </script><script>injected = 1</script> <!-- \u{2028} 😀 */ let var text := \n\
                   \"</script><!--<script>\u{2028}&lt;\" in print(text) end";
    browse("<img src=x>&amp;\u{2028}.tig", program, &["-O0"], &["text"]);
}

#[test]
fn a_huge_function_is_drawn_a_window_at_a_time() {
    let lines: String = (0..1000).map(|n| format!("if x > {n} then x := x - ord(getchar());\n")).collect();
    browse("long.tig", &format!("let var x := ord(getchar()) in\n{lines}printi(x)\nend"), &["-O0"], &["large"]);
}

#[test]
fn the_page_is_the_same_on_any_number_of_threads_for_every_target() {
    for target in targets() {
        let page = |threads| tigerc(&["explore", "examples/words.tig", "-o", "-", "--target", &target, "-j", threads]);
        assert!(page("1").success() == page("3").success(), "{target}");
    }
}

#[test]
fn the_page_goes_beside_the_source_and_never_over_it() {
    let scratch = Scratch::new();
    scratch.write("list.tig", PROGRAM).tigerc(&["explore", "list.tig"]).success();
    assert!(scratch.read("list.html").starts_with("<!DOCTYPE html>"));
    assert_ne!(scratch.tigerc(&["explore", "list.tig", "-o", "list.tig"]).status, 0);
    assert_eq!(scratch.read("list.tig"), PROGRAM);
    assert_ne!(scratch.write("bad.tig", "1 +").tigerc(&["explore", "bad.tig"]).status, 0);
    assert!(!scratch.path("bad.html").exists());
}
