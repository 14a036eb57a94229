//! The declarations that templates rely on.

use std::collections::HashSet;

use super::tree::{Node, Role};

/// `clip` cuts every string that can be stored to this length.
pub const LONGEST_STRING: i32 = 12;

/// These come after the program's own types.
pub fn helpers() -> Vec<Node> {
    let clip =
        format!("if size(s) > {LONGEST_STRING} then substring(s, size(s) - {LONGEST_STRING}, {LONGEST_STRING}) else s");
    let helpers = [
        ("type", "cell", " = {value: int, next: cell}"),
        ("type", "cells", " = array of cell"),
        ("type", "box", " = {first: cell, second: cell, count: int}"),
        ("type", "thunk", " = () -> int"),
        ("type", "thunks", " = array of thunk"),
        ("type", "unary", " = int -> int"),
        ("type", "unaries", " = array of unary"),
        ("function", "show", r#"(i: int) = (printi(i); print("\n"))"#),
        ("function", "wrap", "(i: int, n: int): int = let var r := i - i / n * n in if r < 0 then r + n else r end"),
        ("function", "clip", &format!("(s: string): string = {clip}")),
        (
            "function",
            "ramp",
            "(n: int): arr0 = let var a := arr0[n] of 1 in for i := 1 to n - 1 do a[i] := i * i; a end",
        ),
        (
            "function",
            "total",
            "(a: arr0, n: int) = let var h := 0 in for i := 0 to n - 1 do h := h * 31 + a[i]; show(h) end",
        ),
        // No other program ends with this status.
        ("function", "agree", r#"(a: int, b: int) = (show(a); if a <> b then (print("is not "); show(b); exit(101)))"#),
        // `c * c + c` is even.
        ("var", "naught", " := let var c := ord(getchar()) in (c * c + c) * -2147483648 end"),
    ];
    let declare = |(kind, name, rest): (&str, &str, &str)| {
        Node::text(Role::Declaration, format!("{kind} {name}{rest}")).declaring([name.to_owned()])
    };
    helpers.map(declare).into()
}

/// Those of the declarations that `users` need, directly or not.
pub fn needed<'a>(mut declarations: Vec<Node>, users: impl IntoIterator<Item = &'a Node>) -> Vec<Node> {
    let mut words: HashSet<_> = users.into_iter().flat_map(Node::words).collect();
    let is_named = |node: &Node, words: &HashSet<&str>| node.declares.iter().any(|name| words.contains(name.as_str()));
    let all = declarations.clone();
    let mut waiting: Vec<_> = all.iter().collect();
    while let Some(next) = waiting.iter().position(|node| is_named(node, &words)) {
        words.extend(waiting.swap_remove(next).words());
    }
    declarations.retain(|node| is_named(node, &words));
    declarations
}
