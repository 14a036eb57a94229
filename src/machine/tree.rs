//! Trees with variables: the left sides of tiles and both sides of rewrites.

use egg::{ENodeOrVar, PatternAst};
use pest::iterators::Pair;

use super::formula::Formula;
use super::reader::{Reader, Rule, content};
use super::symbol::{Node, Symbol};
use super::variable::{Kind, LEAF_KINDS, Variable};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Sources};

#[derive(Clone, Debug)]
pub enum Tree {
    Node(Symbol, Vec<Tree>),
    /// By position among the rule's variables.
    Variable(usize),
    /// A constant worked out from the matched ones, on the right of a rewrite.
    Computed(Formula),
}

const MAX_NODES: usize = 1000;

impl Tree {
    /// A tree on its own, in which a bare name is a temporary.
    pub fn parse(sources: &Sources, file: FileId) -> Result<(Self, Vec<Variable>)> {
        let reader = Reader::of(file);
        let pair = reader.parse(Rule::lone_tree, &sources.file(file).text)?.next().expect("the grammar has a tree");
        let mut variables = Vec::new();
        let tree = TreeReader { reader, nonterminals: &[], variables: &mut variables, binds: true }.whole(pair)?;
        Ok((tree, variables))
    }

    pub fn root(&self) -> Option<Symbol> {
        if let Self::Node(symbol, _) = self { Some(*symbol) } else { None }
    }

    pub fn contains(&self, wanted: &impl Fn(Symbol) -> bool) -> bool {
        matches!(self, Self::Node(symbol, children) if wanted(*symbol) || children.iter().any(|child| child.contains(wanted)))
    }

    /// The tree for egg. Variable `n` is [`egg_variable`]`(n)`.
    pub fn pattern(&self) -> PatternAst<Node> {
        fn add(tree: &Tree, ast: &mut PatternAst<Node>) -> egg::Id {
            let node = match tree {
                Tree::Node(symbol, children) => {
                    let children: Vec<_> = children.iter().map(|child| add(child, ast)).collect();
                    ENodeOrVar::ENode(Node::new(*symbol, &children))
                }
                Tree::Variable(position) => ENodeOrVar::Var(egg_variable(*position)),
                Tree::Computed(_) => unreachable!("a tree that is matched computes nothing"),
            };
            ast.add(node)
        }
        let mut ast = PatternAst::default();
        add(self, &mut ast);
        ast
    }
}

pub fn egg_variable(position: usize) -> egg::Var {
    egg::Var::from_u32(position as u32)
}

pub(super) struct TreeReader<'a> {
    pub reader: Reader,
    pub nonterminals: &'a [String],
    pub variables: &'a mut Vec<Variable>,
    /// Whether the tree introduces variables, or only uses them.
    pub binds: bool,
}

impl TreeReader<'_> {
    pub fn whole(&mut self, pair: Pair<Rule>) -> Result<Tree> {
        if pair.clone().into_inner().flatten().filter(|part| part.as_rule() == Rule::node).count() > MAX_NODES {
            return Err(self.reader.error(&pair, format!("a tree may have at most {MAX_NODES} operators")).into());
        }
        self.tree(pair)
    }

    fn tree(&mut self, pair: Pair<Rule>) -> Result<Tree> {
        match pair.as_rule() {
            Rule::integer => match i32::try_from(self.reader.integer(&pair)?) {
                Ok(value) => Ok(Tree::Node(Symbol::Const(value), Vec::new())),
                Err(_) => Err(self.reader.error(&pair, "a constant in a tree has 32 bits and a sign").into()),
            },
            Rule::computed if self.binds => {
                Err(self.reader.error(&pair, "only the result of a rewrite computes constants").into())
            }
            Rule::computed => {
                let formula = content(pair).next().expect("braces hold a formula");
                Ok(Tree::Computed(Formula::read(self.reader, formula, self.variables)?))
            }
            Rule::variable => self.variable(pair),
            _ => self.node(pair),
        }
    }

    fn node(&mut self, pair: Pair<Rule>) -> Result<Tree> {
        let mut parts = content(pair.clone());
        let head = parts.next().expect("a node has an operator");
        let name = head.as_str();
        let Some(symbol) = Symbol::operators().find(|symbol| symbol.name() == name) else {
            let error = self.reader.error(&head, format!("unknown operator `{name}`"));
            return Err(error.suggest(name, Symbol::operators().map(Symbol::name)).into());
        };
        let children = parts.map(|part| self.operand(part)).collect::<Result<Vec<_>>>()?;
        if children.len() != symbol.arity() {
            let message = format!("`{name}` takes {} operands, not {}", symbol.arity(), children.len());
            return Err(self.reader.error(&pair, message).into());
        }
        Ok(Tree::Node(symbol, children))
    }

    fn operand(&mut self, pair: Pair<Rule>) -> Result<Tree> {
        let tree = self.tree(pair.clone())?;
        match tree.root() {
            Some(symbol) if symbol.is_statement() || matches!(symbol, Symbol::Duty(_)) => {
                Err(self.reader.error(&pair, format!("`{}` can only be the root of a tree", symbol.name())).into())
            }
            _ => Ok(tree),
        }
    }

    fn variable(&mut self, pair: Pair<Rule>) -> Result<Tree> {
        let span = self.reader.span(&pair);
        let mut parts = content(pair);
        let name = parts.next().expect("a variable has a name").as_str();
        let kind = parts.next().map(|kind| self.kind(&kind)).transpose()?;
        match self.variables.iter().position(|variable| variable.name == name) {
            Some(position) if kind.is_none_or(|kind| kind == self.variables[position].kind) => {
                Ok(Tree::Variable(position))
            }
            Some(position) => {
                let error = Diagnostic::failure(format!("`{name}` has two kinds")).label(span, "this one");
                Err(error.label(self.variables[position].span, "and this one").into())
            }
            None if self.binds => {
                self.variables.push(Variable { name: name.into(), kind: kind.unwrap_or(Kind::Any), span });
                Ok(Tree::Variable(self.variables.len() - 1))
            }
            None => {
                Err(Diagnostic::failure(format!("the left side has no variable `{name}`")).label(span, "here").into())
            }
        }
    }

    fn kind(&self, pair: &Pair<Rule>) -> Result<Kind> {
        let derived = self.nonterminals.iter().enumerate().map(|(at, name)| (name.as_str(), Kind::Derived(at.into())));
        let known = LEAF_KINDS.into_iter().chain(derived);
        let name = pair.as_str();
        known.clone().find(|&(known, _)| known == name).map(|(_, kind)| kind).ok_or_else(|| {
            let error = self.reader.error(pair, format!("`{name}` is neither a nonterminal nor a kind of leaf"));
            error.suggest(name, known.map(|(known, _)| known)).into()
        })
    }
}
