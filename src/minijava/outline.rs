//! The shape of the code, as the facts of `rules/source/java_flow.dl`.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::ast::{Ast, Label, Node, NodeKind};
use crate::base::ids::{Function, Site, Variable};
use crate::base::source::Span;
use crate::rules::Symbol;
use crate::rules::java_flow::Facts;
use crate::semantic::{Operator, Program, UNIT};

/// What the checker has found out about the nodes.
pub struct Meanings {
    /// The local or parameter that a node declares or names.
    pub variables: IndexVec<Node, Option<Variable>>,
    /// The values of constant expressions.
    pub constants: IndexVec<Node, Option<i32>>,
    /// The locals that have no value where their scope opens. No other can be unassigned.
    pub blank: FxHashSet<Variable>,
}

/// Each piece of code gets a new site in `program`.
pub fn facts(
    ast: &Ast,
    meanings: &Meanings,
    program: &mut Program,
    bodies: impl Iterator<Item = (Function, Node)>,
) -> Facts {
    let mut outline = Outline { ast, meanings, sites: &mut program.sites, facts: Facts::default(), target: None };
    for (function, body) in bodies {
        let body = outline.statement(body);
        outline.facts.method_body.push((function, body));
        outline.facts.returns_value.extend((program.functions[function].result != UNIT).then_some((function,)));
    }
    outline.facts
}

struct Outline<'a> {
    ast: &'a Ast<'a>,
    meanings: &'a Meanings,
    sites: &'a mut IndexVec<Site, Span>,
    facts: Facts,
    /// What a `break` would leave.
    target: Option<Site>,
}

/// The relation that joins two pieces into one.
type Pairing = fn(&mut Facts) -> &mut Vec<(Site, Site, Site)>;

impl Outline<'_> {
    fn site(&mut self, node: Node) -> Site {
        self.sites.push(self.ast.span(node))
    }

    /// A balanced tree of the items, or an inert piece at `node` if there are none.
    fn join(&mut self, items: &[Site], pairing: Pairing, node: Node) -> Site {
        match *items {
            [] => {
                let site = self.site(node);
                self.facts.inert.push((site,));
                site
            }
            [only] => only,
            _ => {
                let (first, second) = items.split_at(items.len() / 2);
                let (first, second) = (self.join(first, pairing, node), self.join(second, pairing, node));
                let site = self.sites.push(self.sites[first]);
                pairing(&mut self.facts).push((site, first, second));
                site
            }
        }
    }

    fn sequence(&mut self, items: &[Site], node: Node) -> Site {
        self.join(items, |facts| &mut facts.sequence, node)
    }

    fn statements(&mut self, nodes: &[Node], whole: Node) -> Site {
        let items: Vec<_> = nodes.iter().map(|&node| self.statement(node)).collect();
        self.sequence(&items, whole)
    }

    fn statement(&mut self, node: Node) -> Site {
        let ast = self.ast;
        match *ast.kind(node) {
            NodeKind::Block(ref nodes) | NodeKind::Group(_, ref nodes) => self.statements(nodes, node),
            NodeKind::If(test, yes, no) => {
                let (test, yes, no) = (self.condition(test), self.statement(yes), self.statements(no.as_slice(), node));
                let site = self.site(node);
                self.facts.if_statement.push((site, test, yes, no));
                site
            }
            NodeKind::While(test, body) => self.repetition(node, Some(test), body, None),
            NodeKind::For { start, test, update, body } => {
                let items = [self.simple(start, node), self.repetition(node, test, body, Some(update))];
                self.sequence(&items, node)
            }
            NodeKind::Switch(selector, ref groups) => self.switch(node, selector, groups),
            NodeKind::Break => {
                let site = self.site(node);
                self.facts.break_statement.extend(self.target.map(|target| (site, target)));
                site
            }
            NodeKind::Return(value) => {
                let (site, value) = (self.site(node), self.operands(value.as_slice(), node));
                self.facts.return_statement.push((site, value));
                site
            }
            _ => self.simple(node, node),
        }
    }

    /// A declaration, an expression statement or an empty statement, placed at `at`.
    fn simple(&mut self, node: Node, at: Node) -> Site {
        let mut steps = Vec::new();
        self.steps(node, &mut steps);
        let operands = self.sequence(&steps, at);
        if steps.is_empty() { operands } else { self.evaluation(operands, at) }
    }

    fn evaluation(&mut self, evaluated: Site, at: Node) -> Site {
        let site = self.site(at);
        self.facts.evaluates.push((site, evaluated));
        site
    }

    fn repetition(&mut self, node: Node, test: Option<Node>, body: Node, update: Option<Node>) -> Site {
        let site = self.site(node);
        let test = match test {
            Some(test) => self.condition(test),
            None => self.constant(true, node),
        };
        let outer = self.target.replace(site);
        let (body, update) = (self.statement(body), self.operands(update.as_slice(), node));
        self.target = outer;
        self.facts.loop_statement.push((site, test, body, update));
        site
    }

    fn switch(&mut self, node: Node, selector: Node, groups: &[Node]) -> Site {
        let (ast, site, mut steps) = (self.ast, self.site(node), Vec::new());
        self.steps(selector, &mut steps);
        for &group in groups {
            let NodeKind::Group(labels, statements) = ast.kind(group) else { unreachable!("a switch holds groups") };
            self.facts.has_default.extend(labels.iter().any(|it| matches!(it, Label::Default(_))).then_some((site,)));
            // A jump to a later label passes over these declarations.
            for &statement in statements {
                if let NodeKind::Locals(locals) = ast.kind(statement) {
                    locals.iter().for_each(|&local| self.step(local, |facts| &mut facts.declares_local, &mut steps));
                }
            }
        }
        let selector = self.sequence(&steps, selector);
        let outer = self.target.replace(site);
        let groups: Vec<_> = groups.iter().map(|&group| self.statement(group)).collect();
        self.target = outer;
        let groups = self.join(&groups, |facts| &mut facts.switch_groups, node);
        self.facts.switch_statement.push((site, selector, groups));
        site
    }

    fn constant(&mut self, value: bool, node: Node) -> Site {
        let site = self.site(node);
        self.facts.constant_condition.push((site, Symbol::new(if value { "true" } else { "false" })));
        site
    }

    fn condition(&mut self, node: Node) -> Site {
        if let Some(value) = self.meanings.constants[node] {
            return self.constant(value != 0, node);
        }
        match *self.ast.kind(node) {
            NodeKind::Parenthesised(inner) => self.condition(inner),
            NodeKind::Binary(operator @ (Operator::And | Operator::Or), ..) => self.chain(operator, node),
            NodeKind::Not(operand) => {
                let (site, operand) = (self.site(node), self.condition(operand));
                self.facts.not_condition.push((site, operand));
                site
            }
            _ => {
                let (site, operands) = (self.site(node), self.operands(&[node], node));
                self.facts.other_condition.push((site, operands));
                site
            }
        }
    }

    /// `&&` and `||` are associative, so a chain of either is balanced too.
    fn chain(&mut self, operator: Operator, node: Node) -> Site {
        let (mut rest, mut operands) = (node, Vec::new());
        while let NodeKind::Binary(other, left, right) = *self.ast.kind(rest)
            && other == operator
        {
            operands.push(right);
            rest = left;
        }
        operands.push(rest);
        let operands: Vec<_> = operands.into_iter().rev().map(|operand| self.condition(operand)).collect();
        match operator {
            Operator::And => self.join(&operands, |facts| &mut facts.and_condition, node),
            _ => self.join(&operands, |facts| &mut facts.or_condition, node),
        }
    }

    fn operands(&mut self, nodes: &[Node], at: Node) -> Site {
        let mut steps = Vec::new();
        nodes.iter().for_each(|&node| self.steps(node, &mut steps));
        self.sequence(&steps, at)
    }

    /// Adds what evaluating `node` does with blank locals, in order.
    fn steps(&mut self, node: Node, steps: &mut Vec<Site>) {
        let ast = self.ast;
        match *ast.kind(node) {
            NodeKind::Name(_) => self.step(node, |facts| &mut facts.reads_local, steps),
            NodeKind::Assign(place, value) if self.meanings.variables[ast.without_parentheses(place)].is_some() => {
                self.steps(value, steps);
                self.step(ast.without_parentheses(place), |facts| &mut facts.assigns_local, steps);
            }
            NodeKind::Local(_, value) => {
                self.step(node, |facts| &mut facts.declares_local, steps);
                if let Some(value) = value {
                    self.steps(value, steps);
                    self.step(node, |facts| &mut facts.assigns_local, steps);
                }
            }
            NodeKind::Binary(Operator::And | Operator::Or, ..) => {
                let condition = self.condition(node);
                steps.push(self.evaluation(condition, node));
            }
            ref kind => kind.parts().into_iter().for_each(|part| self.steps(part, steps)),
        }
    }

    fn step(&mut self, node: Node, relation: fn(&mut Facts) -> &mut Vec<(Site, Variable)>, steps: &mut Vec<Site>) {
        if let Some(variable) = self.meanings.variables[node].filter(|it| self.meanings.blank.contains(it)) {
            let site = self.site(node);
            relation(&mut self.facts).push((site, variable));
            steps.push(site);
        }
    }
}
