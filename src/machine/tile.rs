//! One rule of a pattern file.

use pest::iterators::Pair;

use super::formula::Formula;
use super::nonterminal::{Nonterminal, Nonterminals, Role};
use super::reader::{Reader, Rule, content};
use super::registers::{Register, Registers};
use super::symbol::Symbol;
use super::template::{self, Part};
use super::tree::{Tree, TreeReader};
use super::variable::{Kind, Variable};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;

index_vec::define_index_type! {
    pub struct TileId = u32;
}

/// A cost in hundredths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(pub u64);

impl std::fmt::Display for Cost {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}", self.0 as f64 / 100.0)
    }
}

#[derive(Debug)]
pub struct Tile {
    pub result: Nonterminal,
    pub tree: Tree,
    pub variables: Vec<Variable>,
    pub guard: Option<Formula>,
    pub cost: Cost,
    /// Cycles until the result is ready.
    pub latency: u8,
    /// The variable whose register is also the result's.
    pub tied: Option<usize>,
    /// Variables that must be in certain registers.
    pub fixed: Vec<(usize, Register)>,
    pub fixed_out: Option<Register>,
    pub clobbers: Vec<Register>,
    /// The instructions.
    pub code: Vec<Part>,
    /// For an operand nonterminal, the text that stands for it.
    pub text: Vec<Part>,
    pub span: Span,
}

const MAX_COST: f64 = 1e6;

impl Tile {
    pub fn holds(&self, variable: &impl Fn(usize) -> i64) -> bool {
        self.guard.as_ref().is_none_or(|guard| guard.value(variable) != 0)
    }
}

pub(super) struct TileReader<'a> {
    pub reader: Reader,
    pub nonterminals: &'a Nonterminals,
    /// Absent when the patterns are read without a target, only to show covers.
    pub registers: Option<&'a Registers>,
}

impl TileReader<'_> {
    pub fn read(&self, pair: Pair<Rule>) -> Result<Tile> {
        let reader = self.reader;
        let span = reader.span(&pair);
        let mut parts = content(pair);
        let result =
            parts.next().and_then(|name| self.nonterminals.named(name.as_str())).expect("results were collected");
        let mut variables = Vec::new();
        let nonterminals = self.nonterminals.names.as_raw_slice();
        let tree = parts.next().expect("a tile has a tree");
        let tree = TreeReader { reader, nonterminals, variables: &mut variables, binds: true }.whole(tree)?;
        let (fixed, clobbers, code, text) = Default::default();
        let mut tile = Tile {
            result,
            tree,
            variables,
            guard: None,
            cost: Cost(0),
            latency: 1,
            tied: None,
            fixed,
            fixed_out: None,
            clobbers,
            code,
            text,
            span,
        };
        self.check_variables(&tile)?;
        let mut seen = Vec::new();
        for clause in parts {
            if !matches!(clause.as_rule(), Rule::fixed | Rule::feature) && seen.contains(&clause.as_rule()) {
                return Err(reader.error(&clause, "the pattern has such a clause already").into());
            }
            seen.push(clause.as_rule());
            self.clause(&mut tile, clause)?;
        }
        let fault = |message: &str| Err(Diagnostic::failure(message).label(span, "in this pattern").into());
        let operand = self.nonterminals.roles[result] == Role::Operand;
        match (seen.contains(&Rule::string), seen.contains(&Rule::yields)) {
            (false, false) => return fault("a pattern needs a template in quotation marks"),
            (_, true) if !operand => return fault("only an operand nonterminal `yields` text"),
            (true, false) if operand => tile.text = std::mem::take(&mut tile.code),
            _ => {}
        }
        if !seen.contains(&Rule::cost) {
            return fault("a pattern needs a cost, such as `cost 1`");
        }
        self.fault(&tile).map_or(Ok(tile), |message| fault(&message))
    }

    fn check_variables(&self, tile: &Tile) -> Result<()> {
        for Variable { name, kind, span } in &tile.variables {
            let message = match kind {
                Kind::Any => format!("`{name}` needs a kind, as in `{name}:reg` or `{name}:const`"),
                Kind::Derived(kind) if self.nonterminals.roles[*kind] == Role::Statement => {
                    "a statement is not an operand".into()
                }
                _ if template::is_reserved(name) => format!("`{name}` has its own meaning in templates"),
                _ => continue,
            };
            return Err(Diagnostic::failure(message).label(*span, "here").into());
        }
        Ok(())
    }

    fn clause(&self, tile: &mut Tile, clause: Pair<Rule>) -> Result<()> {
        let reader = self.reader;
        let parts: Vec<_> = content(clause.clone()).collect();
        match clause.as_rule() {
            Rule::guard => tile.guard = Some(Formula::read(reader, parts[0].clone(), &tile.variables)?),
            Rule::cost => match parts[0].as_str().parse::<f64>() {
                Ok(cost) if cost <= MAX_COST => tile.cost = Cost((cost * 100.0).round() as u64),
                _ => return Err(reader.error(&parts[0], format!("a cost is at most {MAX_COST}")).into()),
            },
            Rule::latency => {
                let cycles = u8::try_from(reader.integer(&parts[0])?);
                tile.latency = cycles.map_err(|_| reader.error(&parts[0], "a latency is from 0 to 255"))?;
            }
            Rule::tied => tile.tied = Some(self.register_variable(tile, &parts[0])?),
            Rule::fixed if parts[0].as_str() == "out" => tile.fixed_out = self.register(&parts[1])?,
            Rule::fixed => {
                let variable = self.register_variable(tile, &parts[0])?;
                if let Some(register) = self.register(&parts[1])? {
                    if tile.fixed.iter().any(|&(other, taken)| other == variable || taken == register) {
                        return Err(reader.error(&clause, "this variable or register is fixed already").into());
                    }
                    tile.fixed.push((variable, register));
                }
            }
            Rule::clobbers => {
                for part in &parts {
                    tile.clobbers.extend(self.register(part)?);
                }
            }
            Rule::yields => tile.text = template::read(reader, &parts[0], &tile.variables, self.registers)?,
            Rule::string => tile.code = template::read(reader, &clause, &tile.variables, self.registers)?,
            _ => {}
        }
        Ok(())
    }

    fn is_register(&self, variable: &Variable) -> bool {
        matches!(variable.kind, Kind::Derived(kind) if self.nonterminals.roles[kind] == Role::Register)
    }

    fn register_variable(&self, tile: &Tile, name: &Pair<Rule>) -> Result<usize> {
        let position =
            tile.variables.iter().position(|variable| variable.name == name.as_str() && self.is_register(variable));
        Ok(position
            .ok_or_else(|| self.reader.error(name, format!("the tree has no register variable `{}`", name.as_str())))?)
    }

    fn register(&self, quoted: &Pair<Rule>) -> Result<Option<Register>> {
        let Some(registers) = self.registers else { return Ok(None) };
        Ok(Some(registers.find(quoted.as_str().trim_matches('"'), self.reader.span(quoted))?))
    }

    /// What is wrong with a tile as a whole.
    fn fault(&self, tile: &Tile) -> Option<String> {
        let role = self.nonterminals.roles[tile.result];
        let root = tile.tree.root();
        let mentions = |wanted: fn(&Part) -> bool| tile.code.iter().chain(&tile.text).any(wanted);
        let sets_out = tile.tied.is_some() || tile.fixed_out.is_some() || mentions(|part| matches!(part, Part::Out(_)));
        let jumps = matches!(
            root,
            Some(Symbol::Branch | Symbol::Duty(super::symbol::Duty::Jump | super::symbol::Duty::CheckStack))
        );
        let message = if root.is_some_and(Symbol::is_statement) != (role == Role::Statement) {
            "`stmt` derives the trees that have no value, and only those"
        } else if role == Role::Register && !sets_out {
            "the template never sets `{out}`"
        } else if role != Role::Register && sets_out {
            "only a register nonterminal has an `out`"
        } else if tile.tied.is_some()
            && (tile.fixed_out.is_some() || tile.fixed.iter().any(|&(fixed, _)| Some(fixed) == tile.tied))
        {
            "a tied register cannot be fixed too; fix the variable and `out` to the same register instead"
        } else if jumps != mentions(|part| matches!(part, Part::Target)) {
            "`{target}` belongs in `branch`, `jump` and `check_stack`, and they need it"
        } else if tile.text.iter().any(|part| matches!(part, Part::Break)) {
            "the text of an operand is one line; put instructions before `yields`"
        } else if let Tree::Node(Symbol::Duty(duty), operands) = &tile.tree {
            let (name, kinds) = duty.form();
            let fits = |(position, (operand, &kind)): (usize, (&Tree, &&str))| match *operand {
                Tree::Variable(variable) if variable == position => match kind {
                    "reg" => self.is_register(&tile.variables[position]),
                    "const" => tile.variables[position].kind == Kind::Const,
                    _ => tile.variables[position].kind == Kind::Name,
                },
                _ => false,
            };
            let constrained =
                tile.tied.is_some() || tile.fixed_out.is_some() || !tile.fixed.is_empty() || !tile.clobbers.is_empty();
            return if !operands.iter().zip(kinds).enumerate().all(fits) {
                Some(format!("the operands of `{name}` are variables of kind {}", kinds.join(", ")))
            } else if constrained || role == Role::Operand || mentions(|part| matches!(part, Part::Scratch(..))) {
                Some(format!(
                    "`{name}` is written after registers are allocated, so it can only use reserved ones as scratch"
                ))
            } else {
                None
            };
        } else {
            return None;
        };
        Some(message.into())
    }
}
