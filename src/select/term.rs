//! A tree as the patterns see it.

use std::fmt::{self, Display};

use egg::{Id, Language};

use crate::machine::symbol::{Node, Symbol};
use crate::machine::tree::Tree;

/// Operands come before their operator, and the root comes last.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Term {
    pub nodes: Vec<Node>,
}

impl Term {
    pub fn add(&mut self, symbol: Symbol, operands: &[Id]) -> Id {
        self.nodes.push(Node::new(symbol, operands));
        self.root()
    }

    pub fn root(&self) -> Id {
        Id::from(self.nodes.len() - 1)
    }

    /// Adds a written tree, in which `variable` supplies the leaves that are names.
    pub fn add_tree(&mut self, tree: &Tree, variable: &mut impl FnMut(&mut Self, usize) -> Id) -> Id {
        match tree {
            Tree::Node(symbol, operands) => {
                let operands: Vec<_> = operands.iter().map(|operand| self.add_tree(operand, variable)).collect();
                self.add(*symbol, &operands)
            }
            Tree::Variable(position) => variable(self, *position),
            Tree::Computed(_) => unreachable!("only the result of a rewrite computes constants"),
        }
    }

    fn write(&self, id: Id, formatter: &mut fmt::Formatter) -> fmt::Result {
        let node = &self.nodes[usize::from(id)];
        match node.symbol {
            Symbol::Const(value) => write!(formatter, "{value}"),
            Symbol::Temp(number) => write!(formatter, "t{number}"),
            Symbol::Name(_) => write!(formatter, "n:name"),
            Symbol::Global(offset) | Symbol::Frame(offset) => write!(formatter, "at{offset}:{}", node.symbol.name()),
            operator => {
                write!(formatter, "({}", operator.name())?;
                node.children()
                    .iter()
                    .try_for_each(|&child| write!(formatter, " ").and(self.write(child, formatter)))?;
                write!(formatter, ")")
            }
        }
    }
}

impl Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.write(self.root(), formatter)
    }
}
