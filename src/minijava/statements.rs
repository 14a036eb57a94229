//! Checking statements. Each becomes an expression with no value.

use rustc_hash::FxHashMap;

use super::ast::{Label, Node, NodeKind};
use super::checker::Checker;
use super::names::binding_error;
use super::types::type_error;
use crate::base::ids::Expression;
use crate::base::source::Span;
use crate::semantic::*;

impl Checker<'_> {
    pub fn statement(&mut self, node: Node) -> Expression {
        let (ast, span) = (self.ast, self.ast.span(node));
        let mark = self.locals.enter();
        let kind = match *ast.kind(node) {
            NodeKind::Empty => ExpressionKind::Sequence(Vec::new()),
            NodeKind::Block(ref statements) => ExpressionKind::Sequence(self.statements(statements, None)),
            NodeKind::Effects(ref effects) if effects.len() == 1 => return self.effect(effects[0]),
            NodeKind::Effects(ref effects) => {
                ExpressionKind::Sequence(effects.iter().map(|&it| self.effect(it)).collect())
            }
            NodeKind::If(test, yes, no) => {
                let test = self.typed(test, BOOLEAN, "the condition of `if`");
                ExpressionKind::If(test, self.statement(yes), no.map(|no| self.statement(no)))
            }
            NodeKind::While(test, body) => {
                ExpressionKind::While(self.typed(test, BOOLEAN, "the condition of `while`"), self.loop_body(body))
            }
            NodeKind::For { start, test, update, body } => self.for_loop(start, test, [body, update], span),
            NodeKind::Switch(selector, ref groups) => self.switch(selector, groups, span),
            NodeKind::Break => self.loop_exit(span),
            NodeKind::Return(value) => self.result(value, span),
            _ => unreachable!("an expression or a declaration is no body"),
        };
        self.locals.leave(mark);
        self.add((kind, UNIT), span)
    }

    /// Declarations go into `hoisted` if there is one, and leave only assignments among the statements.
    fn statements(&mut self, nodes: &[Node], mut hoisted: Option<&mut Vec<Expression>>) -> Vec<Expression> {
        let (ast, mut items) = (self.ast, Vec::new());
        for &node in nodes {
            match ast.kind(node) {
                NodeKind::Locals(locals) => {
                    locals.iter().for_each(|&it| self.local(it, hoisted.as_deref_mut(), &mut items))
                }
                NodeKind::Effects(effects) => items.extend(effects.iter().map(|&effect| self.effect(effect))),
                _ => items.push(self.statement(node)),
            }
        }
        items
    }

    fn local(&mut self, node: Node, hoisted: Option<&mut Vec<Expression>>, items: &mut Vec<Expression>) {
        let NodeKind::Local(local, value) = *self.ast.kind(node) else { unreachable!("a declaration holds locals") };
        let (span, ty) = (self.ast.span(node), self.resolve(local.ty));
        let variable = self.new_variable(local.name.text, local.name.span, ty, VariableKind::Local);
        self.meanings.variables[node] = Some(variable);
        // A local is in scope in its own initial value, and is blank there.
        self.bind("variable", local.name, Some(variable));
        self.initialising = Some(variable);
        let value = value.map(|value| {
            let value = self.expression(value);
            self.require(value, ty, |_| format!("the initial value of {}", shown(local.name.text)))
        });
        self.initialising = None;
        if let Some(value) = value.filter(|_| hoisted.is_none() && !self.meanings.blank.contains(&variable)) {
            return items.push(self.declare(variable, value, span));
        }
        self.meanings.blank.insert(variable);
        let zero = self.default_value(ty, local.name.span);
        hoisted.unwrap_or(items).push(self.declare(variable, zero, span));
        if let Some(value) = value {
            let place = self.read(variable, local.name.span);
            items.push(self.add((ExpressionKind::Assign(place, value), UNIT), span));
        }
    }

    fn effect(&mut self, node: Node) -> Expression {
        if let NodeKind::Assign(place, value) = *self.ast.kind(node) {
            let (place, value) = self.assignment(place, value);
            return self.add((ExpressionKind::Assign(place, value), UNIT), self.ast.span(node));
        }
        let value = self.expression(node);
        self.discard(value)
    }

    fn loop_body(&mut self, body: Node) -> Expression {
        let could_break = std::mem::replace(&mut self.can_break, true);
        let body = self.statement(body);
        self.can_break = could_break;
        body
    }

    /// `(start; while test do (body; update))`, which is right because there is no `continue`.
    fn for_loop(&mut self, start: Node, test: Option<Node>, [body, update]: [Node; 2], span: Span) -> ExpressionKind {
        let mut items = self.statements(&[start], None);
        let test = match test {
            Some(test) => self.typed(test, BOOLEAN, "the condition of `for`"),
            None => self.add((ExpressionKind::Int(1), BOOLEAN), span),
        };
        let turn = [vec![self.loop_body(body)], self.statements(&[update], None)].concat();
        let turn = self.block(turn, self.ast.span(body));
        items.push(self.add((ExpressionKind::While(test, turn), UNIT), span));
        ExpressionKind::Sequence(items)
    }

    /// A local that is declared directly in a switch is in scope in the later groups, so it is declared before them all.
    fn switch(&mut self, selector: Node, groups: &[Node], span: Span) -> ExpressionKind {
        let operands = vec![self.typed(selector, INT, "the selector of `switch`")];
        let mut case = Case { operands, labels: Vec::new(), otherwise: None, falls_through: true };
        let (ast, mut seen, mut hoisted) = (self.ast, FxHashMap::default(), Vec::new());
        let could_break = std::mem::replace(&mut self.can_break, true);
        for (arm, &group) in groups.iter().enumerate() {
            let NodeKind::Group(labels, statements) = ast.kind(group) else { unreachable!("a switch holds groups") };
            for &label in labels {
                match self.label(label, &mut seen) {
                    Some(value) => case.labels.push((value, arm)),
                    None => case.otherwise = Some(arm),
                }
            }
            let items = self.statements(statements, Some(&mut hoisted));
            case.operands.push(self.block(items, ast.span(group)));
        }
        self.can_break = could_break;
        let case = ExpressionKind::Case(Box::new(case));
        if hoisted.is_empty() {
            return case;
        }
        hoisted.push(self.add((case, UNIT), span));
        ExpressionKind::Sequence(hoisted)
    }

    /// The value of a `case` label. `seen` has the earlier labels of the switch, with `None` for `default`.
    fn label(&mut self, label: Label, seen: &mut FxHashMap<Option<i32>, Span>) -> Option<i32> {
        let (value, span) = match label {
            Label::Default(span) => (None, span),
            Label::Case(node) => (Some(self.case_constant(node)?), self.ast.span(node)),
        };
        if let Some(first) = seen.insert(value, span) {
            let label = value.map_or("`default`".to_owned(), |value| value.to_string());
            let error = binding_error(format!("the label {label} is used twice in this `switch`"), span, "used again");
            self.errors.push(error.label(first, "first used here"));
        }
        value
    }

    fn case_constant(&mut self, node: Node) -> Option<i32> {
        let sizes = (self.program.expressions.len(), self.program.sites.len());
        let value = self.typed(node, INT, "a `case` label");
        if self.type_of(value) != INT {
            return None;
        }
        let Some(constant) = self.meanings.constants[node] else {
            let label = "only literals and operators can make one";
            self.errors.push(type_error("a `case` label must be a constant", self.ast.span(node), label));
            return None;
        };
        // Only the value is kept, so that every expression of the program is in some function's body.
        self.program.expressions.truncate(sizes.0);
        self.program.sites.truncate(sizes.1);
        Some(constant)
    }

    fn loop_exit(&mut self, span: Span) -> ExpressionKind {
        if !self.can_break {
            self.errors.push(binding_error(
                "`break` is outside any loop or `switch`",
                span,
                "there is nothing to leave",
            ));
        }
        ExpressionKind::Break
    }

    fn result(&mut self, value: Option<Node>, span: Span) -> ExpressionKind {
        let function = self.function.expect("a statement is in a method");
        let (wanted, value) = (self.program.functions[function].result, value.map(|value| self.expression(value)));
        let name = |this: &Self| shown(&this.program.functions[function].name);
        match value {
            Some(value) if wanted == UNIT => {
                let message = format!("{} is `void`, and cannot return a value", name(self));
                self.errors.push(type_error(message, self.span_of(value), "remove this"));
            }
            Some(value) => _ = self.require(value, wanted, |this| format!("the result of {}", name(this))),
            None if self.fits(UNIT, wanted) => {}
            None => {
                let message = format!("{} must return {}", name(self), self.describe(wanted));
                self.errors.push(type_error(message, span, "this has no value"));
            }
        }
        ExpressionKind::Return(value)
    }
}
