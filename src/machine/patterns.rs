//! A pattern file: a tree grammar whose rules are instructions.

use index_vec::IndexVec;
use pest::iterators::Pair;

use super::nonterminal::{Nonterminals, Role};
use super::reader::{Reader, Rule, all_or_errors, content};
use super::symbol::{Duty, Symbol};
use super::target::Target;
use super::template::{self, Stretch};
use super::tile::{Tile, TileId, TileReader};
use super::variable::{Kind, LEAF_KINDS};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources, Span};

const MAX_NONTERMINALS: usize = 64;

/// A piece of a line in a peephole rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fragment {
    Text(String),
    /// Any text without a comma or a space; the same text wherever the number recurs.
    Wildcard(usize),
}

/// Replaces adjacent lines of finished assembly.
#[derive(Debug)]
pub struct Peephole {
    pub from: Vec<Vec<Fragment>>,
    pub to: Vec<Vec<Fragment>>,
}

#[derive(Debug)]
pub struct Patterns {
    pub file: FileId,
    pub nonterminals: Nonterminals,
    pub tiles: IndexVec<TileId, Tile>,
    pub peepholes: Vec<Peephole>,
    /// If set, a guarded tile is the last resort for an offset or a frame size beyond it.
    pub reach: Option<u64>,
    /// For each duty, its tiles from the cheapest.
    duties: [Vec<TileId>; Duty::ALL.len()],
}

impl Patterns {
    /// Without a target, register names go unchecked and no feature is on.
    pub fn parse(sources: &Sources, file: FileId, target: Option<&Target>) -> Result<Self> {
        let reader = Reader::of(file);
        let mut items = reader.parse(Rule::pattern_file, &sources.file(file).text)?;
        reader.check_version(items.next().expect("the file starts with its version"))?;
        let features = target.map_or(&[][..], |target| &target.features);
        let of_kind = |rule| items.clone().filter(move |item| item.as_rule() == rule);
        let nonterminals = nonterminals(reader, of_kind(Rule::registers), of_kind(Rule::tile))?;
        let tile_reader =
            TileReader { reader, nonterminals: &nonterminals, registers: target.map(|target| &target.registers) };
        let tiles = of_kind(Rule::tile).filter(|item| applies(item, features)).map(|item| tile_reader.read(item));
        let tiles: IndexVec<TileId, _> = IndexVec::from_vec(all_or_errors(tiles)?);
        let peepholes =
            of_kind(Rule::peephole).filter(|item| applies(item, features)).map(|item| peephole(reader, item));
        let peepholes = all_or_errors(peepholes)?;
        let duties = Duty::ALL.map(|duty| {
            let mut found: Vec<TileId> =
                tiles.indices().filter(|&id| tiles[id].tree.root() == Some(Symbol::Duty(duty))).collect();
            found.sort_by_key(|&id| tiles[id].cost);
            found
        });
        Ok(Self { file, nonterminals, tiles, peepholes, reach: None, duties })
    }

    /// The cheapest tile for a duty whose guard accepts the operands. Only those of kind `const` are looked at.
    pub fn duty(&self, duty: Duty, operand: &impl Fn(usize) -> i64) -> Option<TileId> {
        let mut fitting = self.duties[duty as usize].iter().copied().filter(|&id| self.tiles[id].holds(operand));
        fitting.clone().find(|&id| !self.is_last_resort(id, operand)).or_else(|| fitting.next())
    }

    /// Whether the tile has a guard, and an offset beyond [`Self::reach`].
    pub fn is_last_resort(&self, id: TileId, operand: &impl Fn(usize) -> i64) -> bool {
        let tile = &self.tiles[id];
        let Some(reach) = self.reach.filter(|_| tile.guard.is_some()) else { return false };
        let is_duty = matches!(tile.tree.root(), Some(Symbol::Duty(_)));
        let is_offset = |kind| matches!(kind, Kind::Frame | Kind::Global) || is_duty && kind == Kind::Const;
        let mut variables = tile.variables.iter().enumerate();
        variables.any(|(at, variable)| is_offset(variable.kind) && operand(at).unsigned_abs() > reach)
    }

    pub fn has(&self, duty: Duty) -> bool {
        !self.duties[duty as usize].is_empty()
    }

    /// The error for a tree that the file cannot cover.
    pub fn gap(&self, tree: &str) -> Diagnostic {
        let error = Diagnostic::failure(format!("no pattern covers `{tree}`"));
        error.label(Span::new(self.file, 0..0), "in this file").help("`tigerc target check` finds every such gap")
    }
}

/// Whether the `when` and `unless` clauses of a rule agree with the target's features.
fn applies(item: &Pair<Rule>, features: &[String]) -> bool {
    item.clone().into_inner().filter(|clause| clause.as_rule() == Rule::feature).all(|clause| {
        let words: Vec<_> = clause.into_inner().map(|word| word.as_str()).collect();
        (words[0] == "when") == features.iter().any(|feature| feature == words[1])
    })
}

fn nonterminals<'a>(
    reader: Reader,
    declarations: impl Iterator<Item = Pair<'a, Rule>>,
    tiles: impl Iterator<Item = Pair<'a, Rule>>,
) -> Result<Nonterminals> {
    let mut nonterminals = Nonterminals::default();
    nonterminals.add("stmt", Role::Statement);
    let registers: Vec<_> = declarations.flat_map(content).collect();
    if let Some(name) = registers.iter().find(|name| name.as_str() == "stmt") {
        return Err(reader.error(name, "`stmt` is not a register").into());
    }
    if registers.is_empty() {
        nonterminals.add("reg", Role::Register);
    }
    let results = tiles.filter_map(|tile| tile.into_inner().next()).map(|name| (name, Role::Operand));
    for (name, role) in registers.into_iter().map(|name| (name, Role::Register)).chain(results) {
        if LEAF_KINDS.iter().any(|&(leaf, _)| leaf == name.as_str()) {
            return Err(reader
                .error(&name, format!("`{}` is a kind of leaf, not a nonterminal", name.as_str()))
                .into());
        }
        nonterminals.add(name.as_str(), role);
        if nonterminals.names.len() > MAX_NONTERMINALS {
            return Err(reader.error(&name, format!("a file may have at most {MAX_NONTERMINALS} nonterminals")).into());
        }
    }
    Ok(nonterminals)
}

fn peephole(reader: Reader, pair: Pair<Rule>) -> Result<Peephole> {
    let sides: Vec<_> = content(pair).collect();
    let mut names = Vec::new();
    let mut side = |quoted: &Pair<'_, Rule>, binds: bool| -> Result<Vec<Vec<Fragment>>> {
        let (mut lines, mut line) = (Vec::new(), Vec::new());
        for stretch in template::stretches(reader, quoted)? {
            match stretch {
                Stretch::Text(text) => line.push(Fragment::Text(text)),
                Stretch::Break => lines.push(std::mem::take(&mut line)),
                Stretch::Hole(name, start) => {
                    let known = names.iter().position(|known| known == name);
                    if known.is_none() && !binds {
                        let error = Diagnostic::failure(format!("the left side has no `{{{name}}}`"));
                        return Err(error.label(reader.range(start..start + name.len()), "here").into());
                    }
                    line.push(Fragment::Wildcard(known.unwrap_or(names.len())));
                    names.extend(known.is_none().then(|| name.to_owned()));
                }
            }
        }
        lines.push(line);
        lines.retain(|line| !line.is_empty());
        Ok(lines)
    };
    let (from, to) = (side(&sides[0], true)?, side(&sides[1], false)?);
    if from.is_empty() || to.len() > from.len() {
        return Err(reader.error(&sides[0], "a peephole rule matches at least one line, and never adds lines").into());
    }
    Ok(Peephole { from, to })
}
