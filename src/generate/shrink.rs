//! Makes a failing program smaller, one edit of one node at a time.

use std::collections::HashSet;

use super::prelude;
use super::program::Program;
use super::tree::{Node, Part, Role};
use super::types::Type;

/// A program for which `still_fails` holds and no single edit keeps it so.
///
/// Every candidate is well typed and within the bounds of the original, but may fail a run-time check.
pub fn shrink(mut program: Program, mut still_fails: impl FnMut(&Program) -> bool) -> Program {
    // A plainer choice may mention a helper that the program never declared.
    let names: HashSet<_> = prelude::helpers().iter().chain([&program.body]).flat_map(declared).collect();
    let mut tried = HashSet::new();
    loop {
        let before = program.to_string().len();
        let mut index = 0;
        while let Some(&node) = program.body.descendants().get(index) {
            let length = program.to_string().len();
            let smaller = edits(node).into_iter().find_map(|edit| {
                let mut candidate = program.clone();
                *descendant(&mut candidate.body, index) = edit;
                let text = candidate.to_string();
                let valid = text.len() < length && is_valid(&candidate.body, &names);
                (valid && tried.insert(text) && still_fails(&candidate)).then_some(candidate)
            });
            match smaller {
                Some(smaller) => program = smaller,
                None => index += 1,
            }
        }
        if program.to_string().len() == before {
            return program;
        }
    }
}

/// What may stand in a node's place, the boldest first.
fn edits(node: &Node) -> Vec<Node> {
    let mut edits: Vec<_> = node.plainly.iter().map(|text| Node::text(node.role, text)).collect();
    if let Role::Expression(ty) = node.role {
        let simplest: &[&str] = match ty {
            Type::Unit => &["()"],
            Type::Int => &["0", "1"],
            Type::String => &["\"\""],
            Type::Record(_) | Type::Nullable(_) => &["nil"],
            Type::Array(_) => &[],
        };
        edits.extend(simplest.iter().map(|&text| Node::text(node.role, text)));
        nearest_of_type(node, ty, &mut edits);
    }
    for (position, part) in node.parts.iter().enumerate() {
        let Part::Lines(lines) = part else { continue };
        // Later lines go first, since they are the ones that use the earlier.
        for run in std::iter::successors(Some(lines.len()), |run| Some(run / 2)).take_while(|&run| run > 0) {
            for start in (0..lines.len()).step_by(run).rev() {
                let mut edit = node.clone();
                edit.parts[position] = Part::Lines([&lines[..start], &lines[lines.len().min(start + run)..]].concat());
                edits.push(edit);
            }
        }
    }
    edits
}

fn nearest_of_type(node: &Node, ty: Type, found: &mut Vec<Node>) {
    for child in node.children() {
        match child.role {
            Role::Expression(inner) if ty.accepts(inner) => found.push(child.clone()),
            _ => nearest_of_type(child, ty, found),
        }
    }
}

/// The node at this place in [`Node::descendants`].
fn descendant(node: &mut Node, mut index: usize) -> &mut Node {
    if index == 0 {
        return node;
    }
    index -= 1;
    let children = node.parts.iter_mut().flat_map(|part| match part {
        Part::Text(_) => &mut [],
        Part::Hole(node) => std::slice::from_mut(node),
        Part::Lines(nodes) => nodes.as_mut_slice(),
    });
    for child in children {
        match index.checked_sub(child.descendants().len()) {
            Some(rest) => index = rest,
            None => return descendant(child, index),
        }
    }
    unreachable!("the index is that of a descendant")
}

fn declared(node: &Node) -> HashSet<String> {
    node.descendants().into_iter().flat_map(|node| node.declares.clone()).collect()
}

/// Names are unique and edits keep the order of what remains, so a name is in scope if it is still declared at all.
fn is_valid(body: &Node, names: &HashSet<String>) -> bool {
    let remaining = declared(body);
    body.words().all(|word| !names.contains(word) || remaining.contains(word)) && breaks_are_in_loops(body, false)
}

fn breaks_are_in_loops(node: &Node, in_loop: bool) -> bool {
    let in_loop = match node.role {
        Role::Break => return in_loop,
        Role::LoopBody => true,
        Role::FunctionBody => false,
        Role::Declaration | Role::Fixed | Role::Expression(_) => in_loop,
    };
    node.children().all(|child| breaks_are_in_loops(child, in_loop))
}
