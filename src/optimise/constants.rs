//! Sparse conditional constant propagation.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Optimiser;
use super::copies::{self, Substitution};
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, Exit, Exp, LENGTH, Name, Op, Place, Procedure, Test, Tree};
use crate::rules::{Symbol, constants::Facts, symbols};

/// The name under which the rules fold an operator. A word that is a constant fits an int, so equality is alike.
fn symbol(op: Op) -> Option<Symbol> {
    Some(match op {
        Op::Add => symbols::ADD,
        Op::Sub => symbols::SUB,
        Op::Mul => symbols::MUL,
        Op::Div => symbols::DIV,
        Op::And => symbols::AND,
        Op::Shr => symbols::SHR,
        Op::Eq | Op::Eq64 => symbols::EQ,
        Op::Ne | Op::Ne64 => symbols::NE,
        Op::Lt => symbols::LT,
        Op::Le => symbols::LE,
        Op::Gt => symbols::GT,
        Op::Ge => symbols::GE,
        Op::Ltu => symbols::LTU,
        Op::Leu => symbols::LEU,
        _ => return None,
    })
}

/// Literals and tests get numbers after the temporaries.
struct Gatherer {
    facts: Facts,
    /// Whether the facts say how a temporary is computed. An operation on any other has no constant value.
    described: IndexVec<Temp, bool>,
    literals: FxHashMap<i32, Temp>,
}

impl Gatherer {
    fn is_described(&self, exp: Exp) -> bool {
        exp.constant().is_some() || exp.temp().is_some_and(|temp| self.described[temp])
    }

    fn operand(&mut self, exp: Exp) -> Temp {
        match exp {
            Exp::Temp(temp) => temp,
            Exp::Const(value) => *self.literals.entry(value).or_insert_with(|| {
                self.facts.literal.push((self.described.next_idx(), value));
                self.described.push(true)
            }),
            _ => self.described.push(false),
        }
    }

    fn operation(&mut self, result: Option<Temp>, test: Test) -> Option<Temp> {
        let op = symbol(test.op).filter(|_| self.is_described(test.left) && self.is_described(test.right))?;
        let (left, right) = (self.operand(test.left), self.operand(test.right));
        let result = result.unwrap_or_else(|| self.described.push(true));
        self.described[result] = true;
        self.facts.operation.push((result, op, left, right));
        Some(result)
    }
}

/// Gives whether an edge was cut, after which the graph needs tidying.
pub fn propagate(procedure: &mut Procedure, optimiser: Optimiser) -> Result<bool> {
    let temps = procedure.temps.len();
    let mut gatherer =
        Gatherer { facts: Facts::default(), described: index_vec![false; temps], literals: FxHashMap::default() };
    let mut checks: Vec<(Block, usize, Temp)> = Vec::new();
    for (id, block) in procedure.blocks.iter_enumerated() {
        for phi in block.phis.iter() {
            if !phi.arguments.iter().any(|&(_, value)| gatherer.is_described(value))
                || phi.arguments.iter().any(|&(from, _)| from >= id)
            {
                continue;
            }
            gatherer.described[phi.result] = true;
            gatherer.facts.phi_size.push((phi.result, phi.arguments.len() as i32));
            for (&(from, value), position) in phi.arguments.iter().zip(0..) {
                let value = gatherer.operand(value);
                gatherer.facts.phi_argument.push((phi.result, position, from, id, value));
            }
        }
        for (at, stm) in block.body.iter().enumerate() {
            match (&stm.action, procedure.computation(&stm.action)) {
                (_, Some((temp, Tree::Binary(op, left, right)))) => {
                    gatherer.operation(Some(temp), Test::new(op, left, right));
                }
                (_, Some((temp, Tree::Convert(_, operand)))) => {
                    gatherer.operation(Some(temp), Test::new(Op::Add, operand, Exp::Const(0)));
                }
                (_, Some((temp, Tree::Load(Place { class: LENGTH, base: Exp::Name(Name::String(literal)), .. })))) => {
                    gatherer.facts.literal.push((temp, optimiser.tables.strings[literal].len() as i32));
                    gatherer.described[temp] = true;
                }
                (&Action::Check(test, _), _) => {
                    checks.extend(gatherer.operation(None, test).map(|test| (id, at, test)))
                }
                _ => {}
            }
        }
        if let Exit::Branch(test, [yes, no]) = block.exit
            && let Some(test) = gatherer.operation(None, test)
        {
            gatherer.facts.branches_on.push((id, test, yes, no));
        }
    }
    let mut facts = gatherer.facts;
    if facts.literal.is_empty() {
        return Ok(false);
    }
    if !facts.branches_on.is_empty() {
        facts.edge = procedure.edges().collect();
        (facts.way_in, facts.ways_in) = crate::analysis::ways_in(&procedure.predecessors());
    }
    let branches = facts.branches_on.clone();
    let values: FxHashMap<_, _> = optimiser.rules.derive(facts)?.constant.into_iter().collect();
    for (block, at, _) in checks.into_iter().filter(|(.., test)| values.get(test).is_some_and(|&holds| holds != 0)) {
        procedure.blocks[block].body[at].action = Action::NOTHING;
    }
    let decided: Vec<_> =
        branches.into_iter().filter_map(|(block, test, ..)| Some((block, *values.get(&test)? != 0))).collect();
    decided.iter().for_each(|&(block, holds)| procedure.decide_branch(block, holds));
    if !decided.is_empty() {
        procedure.sort_blocks();
    }
    let mut substitution = Substitution::new(procedure);
    values
        .into_iter()
        .filter(|(temp, _)| temp.index() < temps)
        .for_each(|(temp, value)| substitution.replace(temp, Exp::Const(value)));
    copies::forward_in_ssa(procedure, substitution);
    Ok(!decided.is_empty())
}
