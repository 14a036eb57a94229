//! `tigerc target tile`: the cover of a tree given as text.

use std::fmt::Write;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources};
use crate::code::Piece;
use crate::ir::{Literal, Name};
use crate::machine::algebra::Rewrite;
use crate::machine::nonterminal::{REGISTER, STATEMENT};
use crate::machine::patterns::Patterns;
use crate::machine::registers::Registers;
use crate::machine::symbol::Symbol;
use crate::machine::tree::Tree;
use crate::machine::variable::{Kind, Variable};
use crate::select::plan::{Operand, Plan, Step};
use crate::select::term::Term;
use crate::select::tiler::{Cover, Tiler};

/// The tiles of the cheapest cover with their lines and costs, and then the instructions.
pub fn tile(
    sources: &Sources,
    file: FileId,
    patterns: &Patterns,
    rewrites: &[Rewrite],
    registers: Option<&Registers>,
) -> Result<String> {
    let (tree, variables) = Tree::parse(sources, file)?;
    let leaves = variables.iter().enumerate().map(leaf).collect::<Result<Vec<_>>>()?;
    let mut term = Term::default();
    term.add_tree(&tree, &mut |term, at| term.add(leaves[at], &[]));
    let result = (!tree.root().is_some_and(Symbol::is_statement)).then_some(variables.len() as u32);
    let cover = Tiler::new(patterns, rewrites).cover(&term, if result.is_some() { REGISTER } else { STATEMENT }, None);
    let cover = cover.ok_or_else(|| patterns.gap(sources.file(file).text.trim()))?;
    let mut text = String::from("line   cost  tile\n");
    list_tiles(&mut text, sources, patterns, &cover, 0);
    let _ = writeln!(text, "total {:>5}\n", cover.cost(patterns).to_string());
    for step in Plan::new(patterns, cover, result).steps {
        let _ = writeln!(text, "{}", instruction(&step, &variables, registers));
    }
    Ok(text)
}

/// A bare name is a temporary. The digits that end the name of a global or a frame cell are its offset.
fn leaf((at, Variable { name, kind, span }): (usize, &Variable)) -> Result<Symbol> {
    let digits = &name[name.trim_end_matches(|character: char| character.is_ascii_digit()).len()..];
    let fault = |message| Diagnostic::failure(message).label(*span, "here");
    let offset =
        || if digits.is_empty() { Ok(0) } else { digits.parse().map_err(|_| fault("this offset is too large")) };
    Ok(match kind {
        Kind::Any | Kind::Derived(_) => Symbol::Temp(at as u32),
        Kind::Name => Symbol::Name(Name::String(Literal::new(at))),
        Kind::Global => Symbol::Global(offset()?),
        Kind::Frame => Symbol::Frame(offset()?),
        Kind::Const => return Err(fault("write a constant as a number").into()),
    })
}

fn list_tiles(text: &mut String, sources: &Sources, patterns: &Patterns, cover: &Cover, depth: usize) {
    let Cover::Tile(id, operands) = cover else { return };
    let tile = &patterns.tiles[*id];
    let (line, result) = (sources.line_column(tile.span).0, &patterns.nonterminals.names[tile.result]);
    let shape = shape(&tile.tree, &|at| match (tile.variables[at].kind, &operands[at]) {
        (Kind::Derived(nonterminal), _) => patterns.nonterminals.names[nonterminal].clone(),
        (Kind::Const, constant) => constant.number().to_string(),
        (_, Cover::Leaf(leaf)) => leaf.name().into(),
        (_, Cover::Tile(..)) => unreachable!("only a nonterminal has a tile"),
    });
    let _ =
        writeln!(text, "{line:>4} {:>6}  {:indent$}{result} ← {shape}", tile.cost.to_string(), "", indent = 2 * depth);
    operands.iter().for_each(|operand| list_tiles(text, sources, patterns, operand, depth + 1));
}

fn shape(tree: &Tree, variable: &impl Fn(usize) -> String) -> String {
    match tree {
        Tree::Node(Symbol::Const(value), _) => value.to_string(),
        Tree::Node(symbol, operands) => {
            let operands = operands.iter().flat_map(|operand| [" ".into(), shape(operand, variable)]);
            format!("({}{})", symbol.name(), operands.collect::<String>())
        }
        Tree::Variable(at) => variable(*at),
        Tree::Computed(_) => unreachable!("a tile computes no constants"),
    }
}

/// No registers are allocated, so values keep their names and new ones are `v1`, `v2` and so on.
fn instruction(step: &Step, variables: &[Variable], registers: Option<&Registers>) -> String {
    let name = |operand, view| match (operand, registers) {
        (Operand::Temp(at), _) => variables.get(at as usize).map_or("out", |variable| &variable.name).to_owned(),
        (Operand::Local(number), _) => format!("v{}", number + 1),
        (Operand::Register(register), Some(registers)) => registers.name(register, view).into(),
        (Operand::Register(_), None) => unreachable!("without a target no register is fixed"),
    };
    let Some(form) = &step.form else {
        let [to, from] = [step.defs[0], step.uses[0]].map(|operand| name(operand, Default::default()));
        return format!("(copy {from} to {to})");
    };
    let text = |piece: &Piece| match *piece {
        Piece::Text(ref text) => text.clone(),
        Piece::Break => "\n".into(),
        Piece::Def(at, view) => name(step.defs[at], view),
        Piece::Use(at, view) => name(step.uses[at], view),
        Piece::Name(Name::String(at)) => variables[at.index()].name.clone(),
        Piece::Name(_) => unreachable!("every name in the tree stands as a string"),
        Piece::Target => "target".into(),
        Piece::Here => "here".into(),
    };
    form.pieces.iter().map(text).collect()
}
