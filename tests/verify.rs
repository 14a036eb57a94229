//! The compiler acts on what the rules derive: a weakened rule file changes the code, or `--verify` objects.

mod common;

use common::{Finished, Scratch, project};

/// It captures a variable, stores into old objects, and keeps references in registers across collections.
const PROGRAM: &str = "
    let type cell = {value: int, next: cell}
        function build(n: int, rest: cell): cell =
          let var made := 0
              function note(k: int) = (made := made + 1; if k > 0 then (note(k - 1); note(k - 2)))
              var first := cell{value = n, next = rest}
          in note(2);
             if n > 0 then first.next := build(n - 1, cell{value = made, next = rest});
             cell{value = first.value, next = first}
          end
        var list := build(6 + ord(getchar()), nil)
    in while list <> nil do (printi(list.value); list := list.next) end";
const OUTPUT: &str = "55443322110055555";

/// A folder with the program, and a copy of a shipped rule file in which `old` has become `new`.
struct Weakened {
    scratch: Scratch,
    file: &'static str,
}

fn shipped_path(name: &str) -> std::path::PathBuf {
    let folders = std::fs::read_dir(project("rules")).unwrap().map(|entry| entry.unwrap().path());
    folders.filter(|folder| !folder.ends_with("reports")).map(|it| it.join(name)).find(|path| path.is_file()).unwrap()
}

impl Weakened {
    fn new(file: &'static str, old: &str, new: &str) -> Self {
        let (scratch, rules) = (Scratch::new(), std::fs::read_to_string(shipped_path(file)).unwrap());
        assert!(rules.contains(old), "{file} no longer has `{old}`");
        scratch.write("case.tig", PROGRAM).write(file, rules.replace(old, new));
        Self { scratch, file }
    }

    fn tigerc(&self, arguments: &[&str]) -> Finished {
        self.scratch.tigerc(&[arguments, &["case.tig", "--rules", self.file]].concat())
    }

    #[track_caller]
    fn is_refused(&self, wording: &str) {
        let Finished { status, stderr, .. } = self.tigerc(&["run", "--verify"]);
        assert!(status == 1 && stderr.contains("the rules are unsound") && stderr.contains(wording), "{stderr}");
    }

    #[track_caller]
    fn changes_the_code(&self) {
        let shipped = self.scratch.tigerc(&["build", "-S", "-o", "-", "case.tig"]).success();
        assert!(self.tigerc(&["build", "-S", "-o", "-"]).success() != shipped);
    }

    #[track_caller]
    fn fails_under_stress(&self) {
        let done = self.tigerc(&["run", "--gc-stress", "--max-steps", "100000000"]);
        assert!(
            !done.stderr.contains("unsound") && (done.status, done.text()) != (0, OUTPUT.into()),
            "{}",
            done.stderr
        );
    }
}

#[test]
fn an_unchanged_copy_passes() {
    let copy = Weakened::new("roots.dl", "root_slot", "root_slot");
    assert_eq!(copy.tigerc(&["run", "--verify", "--gc-stress"]).success(), OUTPUT);
}

#[test]
fn a_variable_that_does_not_escape() {
    let rule = "escapes(v) :- declared_in(v, owner),";
    Weakened::new("escapes.dl", rule, &format!("{rule} !variable_name(v, \"made\"),")).is_refused("`made`");
}

#[test]
fn every_variable_escaping_is_sound() {
    let rule = ".decl escapes(v: Variable)";
    let rules = Weakened::new("escapes.dl", rule, &format!("{rule}\nescapes(v) :- variable_name(v, _)."));
    rules.changes_the_code();
    assert_eq!(rules.tigerc(&["run", "--verify", "--gc-stress"]).success(), OUTPUT);
}

#[test]
fn liveness_that_does_not_cross_blocks() {
    let rules = Weakened::new("liveness.dl", "!writes_in(v, next),", "!writes_in(v, next), b = next,");
    rules.changes_the_code();
    rules.is_refused("after stage `allocate`");
}

#[test]
fn missing_interference() {
    let rules = Weakened::new("interference.dl", "other != source.", "other != source, from >= 0.");
    rules.changes_the_code();
    rules.is_refused("does not hold");
}

#[test]
fn values_that_do_not_survive_calls() {
    Weakened::new("interference.dl", "clobbers_at(b, at, n),", "clobbers_at(b, at, n), n < 0,")
        .is_refused("does not hold");
}

#[test]
fn one_root_fewer_is_caught_by_the_checker_and_by_stress() {
    let rule = "live_reference(i, v), in_register(v, register)";
    let all_but_one = format!("{rule}, last = max w : {{ live_reference(i, w) }}, v != last");
    let rules = Weakened::new("roots.dl", rule, &all_but_one);
    rules.changes_the_code();
    rules.is_refused("the stack map lacks");
    rules.fails_under_stress();
}

#[test]
fn a_missing_barrier_is_caught_by_the_checker_and_by_stress() {
    let rules = Weakened::new("barriers.dl", ":- stores_static(s).", ":- reference_store(s).");
    rules.is_refused("has no write barrier");
    rules.fails_under_stress();
}

#[test]
fn a_collection_that_callers_do_not_expect() {
    let rule = "may_collect(caller) :- may_collect(callee),";
    Weakened::new("effects.dl", rule, &format!("{rule} starts_collection(callee),")).is_refused("collect");
}

#[test]
fn recursion_that_does_not_check_the_stack() {
    let rule = "may_recurse(f) :- cycle_head(f)";
    Weakened::new("call_graph.dl", rule, &format!("{rule}, entry_point(f)")).is_refused("without a check of the stack");
}

#[test]
fn a_missing_phi() {
    let rules = Weakened::new("frontiers.dl", "frontier(from, join) :- ", "frontier(from, join) :- from < join, ");
    rules.is_refused("for want of a phi");
}

#[test]
fn nothing_is_reachable() {
    let rules =
        Weakened::new("call_graph.dl", "reachable(f) :- entry_point(f)", "reachable(f) :- cycle_head(f), 0 = 1");
    rules.is_refused("has no code");
}
