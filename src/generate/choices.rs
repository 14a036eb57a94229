//! Random `case` expressions. Each is compared with a search of an array of its labels.

use super::random::{Random, literal};

/// Labels that are few, sparse, dense, dense with holes, or in clusters. They may lie at either end of the integers.
fn labels(random: &mut Random) -> Vec<i32> {
    let run = |random: &mut Random, length: i32, gaps: &[i32]| -> Vec<i32> {
        let anywhere = random.constant();
        let mut next =
            random.pick(&[0, 0, 1, -1, -length / 2, -length - 3, i32::MIN, i32::MAX - (length - 1), anywhere]);
        let step = |_| {
            let label = next;
            next = next.wrapping_add(random.pick(gaps));
            label
        };
        (0..length).map(step).collect()
    };
    let length = random.pick(&[4, 5, 8, 13, 24]);
    let mut labels = match random.below(6) {
        0 => (0..random.between(1, 3)).map(|_| random.constant()).collect(),
        1 => (0..length).map(|_| random.constant()).collect(),
        2 => run(random, length, &[1]),
        3 => run(random, length, &[1, 1, 2, 3]),
        4 => [run(random, length, &[1]), run(random, 6, &[1, 2])].concat(),
        _ => [run(random, length, &[1]), vec![i32::MIN, i32::MAX]].concat(),
    };
    labels.sort_unstable();
    labels.dedup();
    labels
}

/// A shape, which is a statement over `x`, `y` and `n`.
pub fn choice(random: &mut Random) -> String {
    let labels = labels(random);
    let mut arms = vec![Vec::new(); random.pick(&[1, 2, 5, labels.len(), 2 * labels.len()])];
    for &label in &labels {
        let arm = random.below(arms.len());
        arms[arm].push(label);
    }
    arms.retain(|arm| !arm.is_empty());
    let numbered = || (1..).zip(&arms);
    // Each form of an arm has the value `number * 3 + k`.
    let forms = ["@ * 3 + k", "(s := s + 1; k + @ * 3)", "(cell{value = @ * 3, next = nil}).value + k", "@ * 3 + #"];
    let mut arm = |(number, labels): (i32, &Vec<i32>)| {
        let known = if let [only] = labels[..] { literal(only) } else { "k".to_owned() };
        let value = random.pick(&forms).replace('@', &number.to_string()).replace('#', &known);
        format!("{}: {value}", labels.iter().map(i32::to_string).collect::<Vec<_>>().join(", "))
    };
    let text = numbered().map(&mut arm).collect::<Vec<_>>().join("; ");
    let entries = numbered().flat_map(|(number, labels)| labels.iter().map(move |&label| (number, label)));
    let fill: String = entries
        .enumerate()
        .map(|(at, (number, label))| format!("keys[{at}] := {label}; arms[{at}] := {number}; "))
        .collect();
    let case = if random.one_in(3) {
        format!("if search(k) = 0 then k else case k of {text} end")
    } else {
        format!("case k of {text}; else k end")
    };
    let (count, last) = (labels.len(), labels.len() - 1);
    let constant = literal(random.pick(&labels));
    format!(
        "let var keys := arr0[{count}] of 0 var arms := arr0[{count}] of 0 var s := 0
      function search(k: int): int = let var found := 0 in for i := 0 to {last} do if keys[i] = k then found := arms[i]; found end
      function choose(k: int): int = {case}
      function try(k: int) = agree(choose(k), search(k) * 3 + k)
      in {fill}
        for i := 0 to {last} do if wrap(i + n, 3) = 0 then for near := -1 to 1 do try(keys[i] + near);
        try(x); try(y); try({constant}); show(s) end"
    )
}
