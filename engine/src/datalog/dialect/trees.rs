//! Rewrites a clause so that its atoms hold only values: a tree in a body becomes atoms of the IR's description, and
//! `varies` in a flat column becomes a constant.

use super::program::{Comparator, Merge, Program};
use super::syntax::{Call, Form, Name, Node, Tree};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

type Result<T> = std::result::Result<T, Diagnostic>;

pub const UNARY: &[&str] = &["widen", "extend", "narrow", "cast", "length"];
pub const COMMUTATIVE: &[&str] =
    &["add", "mul", "mulh", "and", "or", "xor", "eq", "ne", "add64", "and64", "eq64", "ne64"];
/// The other operators with two operands.
pub const ORDERED: &[&str] = &[
    "sub", "div", "divu", "rem", "shl", "shr", "sar", "lt", "le", "gt", "ge", "ltu", "leu", "gtu", "geu", "sub64",
    "shl64", "shr64", "ltu64", "leu64", "gtu64", "geu64", "inside",
];

/// Starts the name of a relation that a tree stands for. That is the public one, whatever the file itself declares.
pub const DESCRIBED: char = '#';

pub struct Expander<'p> {
    program: &'p Program,
    variables: usize,
}

impl<'p> Expander<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self { program, variables: 0 }
    }

    /// Expands every condition in `node`.
    pub fn body(&mut self, node: &mut Node) -> Result<()> {
        match &mut node.form {
            Form::Or(parts) | Form::And(parts) => parts.iter_mut().try_for_each(|part| self.body(part))?,
            Form::Call(call) => {
                if let Some(conditions) = self.atom(call)? {
                    node.form = Form::And(conditions);
                }
            }
            Form::Not(inner) => {
                let Form::Call(call) = &mut inner.form else { return Ok(()) };
                match self.atom(call)?.as_deref() {
                    None => {}
                    Some([only @ Node { form: Form::Call(_), .. }]) => **inner = only.clone(),
                    Some(_) => {
                        let error = Diagnostic::failure("only an atom can be negated");
                        return Err(error.label(inner.span, "this tree takes several; give it a relation of its own"));
                    }
                }
            }
            _ => self.value(node)?,
        }
        Ok(())
    }

    /// The arguments of a head or of an atom.
    pub fn arguments(&mut self, call: &mut Call) -> Result<()> {
        let relation = self.program.names.in_file(call.name.span.file, &call.name.text);
        let columns = relation.map_or(&[][..], |relation| &self.program.relations[relation].columns);
        for (argument, column) in call.arguments.iter_mut().zip(columns) {
            if column.merge == Some(Merge::Flat) && matches!(&argument.form, Form::Variable(name) if name == "varies") {
                argument.form = Form::Varies;
            }
        }
        call.arguments.iter_mut().try_for_each(|argument| self.value(argument))
    }

    /// A value holds conditions only in its aggregates.
    fn value(&mut self, node: &mut Node) -> Result<()> {
        match &mut node.form {
            Form::Apply(_, parts) | Form::Call(Call { arguments: parts, .. }) => {
                parts.iter_mut().try_for_each(|part| self.value(part))
            }
            Form::Compare(_, sides) => sides.iter_mut().try_for_each(|side| self.value(side)),
            Form::Aggregate { body, .. } => self.body(body),
            _ => Ok(()),
        }
    }

    /// The conditions that stand for an atom, if it has trees. Each comes after the one that binds its root.
    fn atom(&mut self, call: &mut Call) -> Result<Option<Vec<Node>>> {
        self.arguments(call)?;
        if !call.arguments.iter().any(|argument| matches!(argument.form, Form::Tree(_))) {
            return Ok(None);
        }
        let mut conditions = Vec::new();
        if call.name.text == "computes"
            && let [root, Node { form: Form::Tree(tree), span }] = &call.arguments[..]
        {
            let root = if let Form::Wildcard = root.form { self.fresh(root.span) } else { root.clone() };
            self.matches(root, tree, *span, &mut conditions)?;
            return Ok(Some(conditions));
        }
        let arguments = call.arguments.iter().map(|argument| self.operand(argument, &mut conditions));
        let arguments = arguments.collect::<Result<_>>()?;
        conditions.insert(0, Node { form: Form::Call(Call { arguments, ..call.clone() }), span: call.span });
        Ok(Some(conditions))
    }

    /// What stands for `node` in an atom. Its conditions go to `inner`.
    fn operand(&mut self, node: &Node, inner: &mut Vec<Node>) -> Result<Node> {
        let Form::Tree(tree) = &node.form else { return Ok(node.clone()) };
        if let Tree::Name(name) = &**tree {
            return Ok(name.clone());
        }
        let root = self.fresh(node.span);
        self.matches(root.clone(), tree, node.span, inner)?;
        Ok(root)
    }

    fn matches(&mut self, root: Node, tree: &Tree, span: Span, conditions: &mut Vec<Node>) -> Result<()> {
        let node = |form| Node { form, span };
        let atom = |relation: &str, arguments: &[&Node]| {
            let name = Name { text: format!("{DESCRIBED}{relation}"), span };
            let arguments = [&root].into_iter().chain(arguments.iter().copied()).cloned().collect();
            node(Form::Call(Call { name, arguments, span }))
        };
        let (operator, operands) = match tree {
            Tree::Name(Node { form: Form::Wildcard, .. }) => return Ok(()),
            Tree::Name(name) => {
                conditions.push(node(Form::Compare(Comparator::Equal, [root, name.clone()].into())));
                return Ok(());
            }
            Tree::Value(value) | Tree::Constant(value) => {
                let relation = if let Form::Text(_) = value.form { "literal_text" } else { "literal" };
                conditions.push(atom(relation, &[value]));
                return Ok(());
            }
            Tree::Node(operator, operands) => (operator, operands),
        };
        let name = if let Form::Text(name) = &operator.form { Some(name.as_str()) } else { None };
        if name == Some("call") {
            let (callee, arguments) = callee(operands, span)?;
            conditions.push(atom("named_call", &[callee, &node(Form::Number(arguments.len() as i32))]));
            for (argument, number) in arguments.iter().zip(0..) {
                let mut inner = Vec::new();
                let argument = self.operand(argument, &mut inner)?;
                if !matches!(argument.form, Form::Wildcard) {
                    conditions.push(atom("argument", &[&node(Form::Number(number)), &argument]));
                }
                conditions.extend(inner);
            }
            return Ok(());
        }
        count_operands(operator, name, operands.len(), span)?;
        let is_constant = |node: &Node| matches!(&node.form, Form::Tree(tree) if tree.is_number());
        let commutes = name.is_some_and(|name| COMMUTATIVE.contains(&name));
        let (relation, operands) = match &operands[..] {
            [left, right] if commutes && !is_constant(right) && is_constant(left) => ("operation", vec![right, left]),
            [left, right] if commutes && !is_constant(right) => ("either_order", vec![left, right]),
            [left, right] => ("operation", vec![left, right]),
            _ => ("unary", operands.iter().collect()),
        };
        let mut inner = Vec::new();
        let operands = operands.into_iter().map(|it| self.operand(it, &mut inner)).collect::<Result<Vec<_>>>()?;
        conditions.push(atom(relation, &[operator].into_iter().chain(&operands).collect::<Vec<_>>()));
        conditions.extend(inner);
        Ok(())
    }

    /// No file can spell the name, and its underscore keeps it out of a goal's columns.
    fn fresh(&mut self, span: Span) -> Node {
        self.variables += 1;
        Node { form: Form::Variable(format!("_tree#{}", self.variables)), span }
    }
}

fn callee(operands: &[Node], span: Span) -> Result<(&Node, &[Node])> {
    if let [Node { form: Form::Tree(first), .. }, arguments @ ..] = operands
        && let Tree::Value(name) | Tree::Name(name @ Node { form: Form::Wildcard, .. }) = &**first
    {
        return Ok((name, arguments));
    }
    Err(Diagnostic::failure("a `call` starts with the name of a function").label(span, "as in `(call \"size\" s)`"))
}

/// `name` is `None` for an operator in braces.
fn count_operands(operator: &Node, name: Option<&str>, given: usize, span: Span) -> Result<()> {
    let (counts, wanted) = match name {
        None => (1..=2, "an operator takes 1 or 2 operands".into()),
        Some(name) if UNARY.contains(&name) => (1..=1, format!("`{name}` takes 1 operand")),
        Some(name) if COMMUTATIVE.contains(&name) || ORDERED.contains(&name) => {
            (2..=2, format!("`{name}` takes 2 operands"))
        }
        Some(name) => {
            let error = Diagnostic::failure(format!("unknown operator `{name}`"));
            let known = [UNARY, COMMUTATIVE, ORDERED, &["call"]].concat();
            return Err(error.label(operator.span, "no tree has this").suggest(name, known));
        }
    };
    if counts.contains(&given) {
        Ok(())
    } else {
        Err(Diagnostic::failure(wanted).label(span, format!("{given} given here")))
    }
}
