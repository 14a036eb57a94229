//! Rewrites parts of a finished program with the forms of the dialect `extended`, so that it does the same.
//!
//! A part that moves into a closure, a method or an initial value captures whatever it mentions, at any depth of
//! loops and functions. The program as it was then says what the output must be.

use super::random::Random;
use super::tree::{Node, Part, Role};
use super::types::Type;

/// About so many parts of a program are rewritten.
const DISGUISES: usize = 10;

/// `$` is the part, `%` its type, `@` that type as an annotation, and `#` a value of it. No name here is used elsewhere.
const IN_FUNCTIONS: &[&str] = &[
    "(function ()@ = $)()",
    "(if size(\"\") then function ()@ = # else function ()@ = $)()",
    "let function named()@ = $ var held := named in held() end",
    "let function later(): () -> % = function ()@ = $ in later()() end",
    "let type holder = {run: () -> %} var held := holder{run = function ()@ = $} in held.run() end",
    "let type holders = array of () -> % var held := holders[2] of function ()@ = # in held[1] := (function ()@ = $); held[1]() end",
    "let class doer { method run()@ = $ } in new doer.run() end",
    "let class keeper { var kept := $ } in (new keeper).kept end",
    "let class idler { method run()@ = # } class doer extends idler { method run()@ = $ } \
     in (if size(\"\") then new idler else new doer).run() end",
];
/// These may hold a `break`.
const IN_PLACE: &[&str] =
    &["case size(\"ab\") of 1, 3: #; 2: $ end", "case size(\"\") of 1, 2, 3, 4, 5: #; else $ end"];

pub fn can_be_disguised(node: &Node) -> bool {
    matches!(node.role, Role::Expression(Type::Unit | Type::Int | Type::String))
}

pub fn disguise(body: &mut Node, random: &mut Random) {
    let candidates = body.descendants().into_iter().filter(|node| can_be_disguised(node)).count();
    visit(body, random, (candidates / DISGUISES).max(2));
}

fn visit(node: &mut Node, random: &mut Random, rarity: usize) {
    for part in &mut node.parts {
        match part {
            Part::Text(_) => {}
            Part::Hole(child) => visit(child, random, rarity),
            Part::Lines(children) => children.iter_mut().for_each(|child| visit(child, random, rarity)),
        }
    }
    if let (Role::Expression(_), Some(Part::Text(text))) = (node.role, node.parts.first_mut())
        && let Some((name, arguments)) = text.split_once('(')
        && name.strip_prefix('f').is_some_and(|number| number.parse::<u32>().is_ok())
        && random.one_in(3)
    {
        *text = format!("({name})({arguments}");
    }
    if can_be_disguised(node) && random.one_in(rarity) {
        *node = wrapped(node.clone(), random);
    }
}

fn wrapped(node: Node, random: &mut Random) -> Node {
    let (result, annotation, value) = match node.role {
        Role::Expression(Type::Int) => ("int", ": int", "0"),
        Role::Expression(Type::String) => ("string", ": string", "\"\""),
        _ => ("()", "", "()"),
    };
    let stays = node.words().any(|word| word == "break") || random.one_in(8);
    let template = random.pick(if stays { IN_PLACE } else { IN_FUNCTIONS });
    let template = template.replace('%', result).replace('@', annotation).replace('#', value);
    let (before, after) = template.split_once('$').expect("each template has a place for the part");
    Node::new(node.role, vec![Part::Text(format!("{before}(")), Part::Hole(node), Part::Text(format!("){after}"))])
}
