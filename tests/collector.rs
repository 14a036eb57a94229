//! The garbage collector and the limits on memory, through `run --stats`.

mod common;

use common::{Finished, Scratch, can_run, targets};

fn run(source: &str, flags: &[&str]) -> Finished {
    Scratch::new().write("p.tig", source).tigerc(&[&["run", "p.tig", "--stats"], flags].concat())
}

fn count(done: &Finished, name: &str) -> u64 {
    done.stderr.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok()).unwrap()
}

const LIST: &str = "type list = {head: int, tail: list}";

#[test]
fn memory_follows_what_is_kept() {
    let source = format!(
        "let {LIST} var l: list := nil var sum := 0
         in for i := 1 to 2000000 do (l := list{{head = i, tail = if i - i / 5000 * 5000 = 0 then nil else l}});
            while l <> nil do (sum := sum + l.head; l := l.tail); printi(sum) end"
    );
    let done = run(&source, &["--heap", "1M"]);
    assert_eq!((done.text().as_str(), count(&done, "bytes allocated")), ("2000000", 24_000_000));
    assert!(count(&done, "major collections") > 0 && count(&done, "peak heap") <= 1 << 20);
}

#[test]
fn a_large_array_is_never_copied_or_scanned_by_a_minor_collection() {
    let source = |length| {
        format!(
            "let {LIST} type lists = array of list var a := lists[{length}] of nil
             in for i := 1 to 600000 do a[i - i / 8 * 8] := list{{head = i, tail = nil}}; printi(a[1].head) end"
        )
    };
    let [small, large] = [10_000, 500_000].map(|length| run(&source(length), &["--heap", "8M"]));
    assert_eq!(large.text(), "599993");
    assert!(count(&large, "minor collections") > 2 && count(&large, "bytes copied") < 4000);
    // One major collection scans it, at about a dozen instructions an element.
    assert!(count(&large, "instructions") < count(&small, "instructions") + 20 * 500_000);
}

#[test]
fn a_deep_stack_keeps_collection_linear() {
    let instructions = |depth: u64| {
        let source = format!(
            "let {LIST} var junk: list := nil
                 function down(n: int): int =
                   if n = 0 then 0
                   else (for i := 1 to 20 do junk := list{{head = i, tail = nil}}; down(n - 1) / 2 + junk.head)
             in printi(down({depth})) end"
        );
        let done = run(&source, &[]);
        assert_eq!(done.text(), "39");
        count(&done, "instructions")
    };
    assert!(instructions(3_200_000) < 5 * instructions(800_000));
}

#[test]
fn stores_without_allocation_do_not_exhaust_the_remembered_set() {
    let source = format!(
        "let {LIST} type lists = array of list var a := lists[20000] of nil var young := list{{head = 3, tail = nil}} var sum := 0
         in for round := 1 to 30 do for i := 0 to 19999 do (a[i] := nil; sum := sum + (a[19999 - i] = nil); a[i] := young);
            for i := 1 to 30000 do young := list{{head = i, tail = nil}};
            for i := 0 to 19999 do sum := sum + a[i].head; printi(sum + young.head) end"
    );
    assert_eq!(run(&source, &["--heap", "1M"]).success(), "100000");
}

#[test]
fn a_remembered_set_that_outgrows_the_heap_is_dropped() {
    // Every cell holds the one young record, which must still be found when it moves.
    let source = format!(
        "let {LIST} type lists = array of list var a := lists[3000000] of nil var young := list{{head = 7, tail = nil}} var sum := 0
         in for i := 0 to 2999999 do a[i] := young;
            for i := 1 to 400000 do young := list{{head = i, tail = nil}};
            for i := 0 to 2999999 do sum := sum + a[i].head; printi(sum + young.head) end"
    );
    for target in targets().iter().filter(|target| can_run(target)) {
        assert_eq!(run(&source, &["--target", target, "--heap", "34M"]).success(), "21400000", "{target}");
    }
}

#[test]
fn a_full_remembered_set_starts_a_minor_collection() {
    // 24 stores for each allocation, and less than one nursery of those.
    let source = format!(
        "let {LIST} type lists = array of list var a := lists[1200000] of nil
         in for i := 0 to 49999 do let var young := list{{head = i, tail = nil}} in for j := 0 to 23 do a[i * 24 + j] := young end;
            printi(a[1199999].head - a[24].head) end"
    );
    let done = run(&source, &[]);
    assert_eq!((done.text().as_str(), count(&done, "major collections")), ("49998", 0));
    assert!(count(&done, "minor collections") > 5 && count(&done, "peak heap") < 14 << 20, "{}", done.stderr);
}

#[test]
fn a_growing_array_can_fill_most_of_the_heap() {
    let source = "let type ints = array of int var a := ints[1] of 0 var n := 10000
                  in while n < 13000000 do (a := ints[n] of n; n := n + n / 8); printi(a[0] * 4 / 1000000) end";
    for target in targets().iter().filter(|target| can_run(target)) {
        assert_eq!(run(source, &["--target", target, "--heap", "64M"]).success(), "46", "{target}");
    }
}

#[test]
fn running_out_is_an_error_on_every_target() {
    let hoard = format!(
        "let {LIST} var l: list := nil in print(\"a\"); while l = nil | l.head do l := list{{head = 1, tail = l}}; printi(l.tail.head) end"
    );
    let dive = "let function f(n: int): int = 1 + f(n + 1) in print(\"a\"); printi(f(0)) end";
    for target in targets().iter().filter(|target| can_run(target)) {
        for (source, cause) in [
            (hoard.as_str(), "out of memory (the limit is set by --heap)"),
            (dive, "stack overflow (the limit is set by --stack)"),
        ] {
            let done = run(source, &["--target", target, "--heap", "2M", "--stack", "1M"]);
            assert_eq!((done.status, done.text().as_str()), (120, "a"), "{target}: {}", done.stderr);
            assert!(done.stderr.starts_with(&format!("p.tig: runtime error: {cause}\n")), "{target}: {}", done.stderr);
        }
    }
}

#[test]
fn stress_collects_at_every_allocation() {
    let source = format!(
        "let {LIST} var l: list := nil in for i := 1 to 101 do l := list{{head = i, tail = l}}; printi(l.tail.head) end"
    );
    let done = run(&source, &["--gc-stress"]);
    assert_eq!(
        (done.text().as_str(), count(&done, "minor collections"), count(&done, "major collections")),
        ("100", 50, 50)
    );
    assert_eq!(count(&done, "bytes allocated"), 101 * 12);
}
