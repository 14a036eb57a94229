//! Checking expressions.

use super::checker::{Binding, Checker, INVALID, Typed, UNKNOWN};
use super::names::shown;
use super::program::*;
use super::types::{Demand, type_error};
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::{Expression, Type};
use crate::base::source::Span;
use crate::syntax::{Dialect, Name, Node, NodeKind};

impl<'a> Checker<'a> {
    /// Chains of left operands can be far deeper than other nesting, so they are walked without recursion.
    pub fn expression(&mut self, mut node: Node) -> Expression {
        let (nodes, outer) = (&self.ast.nodes, self.waiting.len());
        self.depth += 1;
        while let NodeKind::Binary(_, left, _)
        | NodeKind::Field(left, _)
        | NodeKind::Index(left, _)
        | NodeKind::Apply(left, _)
        | NodeKind::CallMember(left, ..) = nodes[node].kind
        {
            self.waiting.push(node);
            node = left;
        }
        let mut value = self.primary(node);
        while self.waiting.len() > outer
            && let Some(node) = self.waiting.pop()
        {
            let (kind, ty) = match nodes[node].kind {
                NodeKind::Binary(operator, _, right) => {
                    let right = self.expression(right);
                    self.binary(operator, value, right)
                }
                NodeKind::Field(_, name) => self.field(value, name),
                NodeKind::Index(_, index) => self.index(value, index),
                NodeKind::Apply(_, ref arguments) => self.apply(value, arguments, nodes[node].span),
                NodeKind::CallMember(_, name, ref arguments) => {
                    self.call_member(value, name, arguments, nodes[node].span)
                }
                _ => unreachable!("only these wait for a left operand"),
            };
            value = self.add(kind, ty, nodes[node].span);
        }
        self.depth -= 1;
        value
    }

    pub fn typed(&mut self, node: Node, wanted: Type, demand: Demand) -> Expression {
        let value = self.expression(node);
        self.require(value, wanted, demand)
    }

    fn primary(&mut self, node: Node) -> Expression {
        let ast = self.ast;
        let span = ast.nodes[node].span;
        let (kind, ty) = match ast.nodes[node].kind {
            NodeKind::Int(value) => (ExpressionKind::Int(value), INT),
            NodeKind::String(ref bytes) => (ExpressionKind::String(bytes.clone()), STRING),
            NodeKind::Nil => (ExpressionKind::Nil, NIL),
            NodeKind::Break => self.loop_exit(span),
            NodeKind::Variable(name) => self.value_named(name),
            NodeKind::Assign(place, value) => self.assign(place, value),
            NodeKind::Negate(operand) => self.negate(operand, span),
            NodeKind::Call(name, ref arguments) => self.call(name, arguments, span),
            NodeKind::Record(name, ref fields) => self.record(name, fields),
            NodeKind::Array { ty, length, fill } => self.array(ty, length, fill),
            NodeKind::Sequence(ref items) if items.len() == 1 => return self.expression(items[0]),
            NodeKind::Sequence(ref items) => self.sequence(Vec::new(), items),
            NodeKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            NodeKind::While(condition, body) => {
                let condition = self.typed(condition, INT, Demand::Of("the condition of `while`"));
                (ExpressionKind::While(condition, self.loop_body(body)), UNIT)
            }
            NodeKind::For { counter, low, high, body } => self.for_loop(counter, [low, high], body),
            NodeKind::Let(ref declarations, ref body) => {
                let (marks, mut declares) = (self.enter(), Vec::new());
                self.declarations(declarations, &mut declares);
                let typed = self.sequence(declares, body);
                self.leave(marks);
                typed
            }
            NodeKind::Function(ref declaration) => self.anonymous(declaration),
            NodeKind::New(name) => self.instance(name),
            NodeKind::Case(chooser, ref arms) => self.case(chooser, arms),
            NodeKind::Binary(..)
            | NodeKind::Field(..)
            | NodeKind::Index(..)
            | NodeKind::Apply(..)
            | NodeKind::CallMember(..) => unreachable!("has a left operand"),
        };
        self.add(kind, ty, span)
    }

    pub fn field(&mut self, record: Expression, name: Name) -> Typed {
        let ty = self.type_of(record);
        if matches!(self.shape(ty), Shape::Class(_)) {
            return self.attribute(record, name);
        }
        if matches!(self.shape(ty), Shape::Record(_)) {
            return self.field_of(ty, name).map_or(INVALID, |(at, ty)| (ExpressionKind::Field(record, at), ty));
        }
        if ty != UNKNOWN {
            let kinds = if self.root_class.is_some() { "a record or an object" } else { "a record" };
            self.errors.push(self.error_at(format!("only {kinds} has fields"), record));
        }
        INVALID
    }

    fn record_fields(&self, ty: Type) -> &[(String, Type)] {
        match self.shape(ty) {
            Shape::Record(fields) => fields,
            _ => &[],
        }
    }

    /// The position and type of a field of the record type `ty`.
    fn field_of(&mut self, ty: Type, name: Name) -> Option<(usize, Type)> {
        let spelling = self.ast.spelling(name);
        if let Some(&position) = self.fields.get(&(ty, spelling)) {
            return Some((position, self.record_fields(ty)[position].1));
        }
        let error =
            type_error(format!("{} has no field {}", self.describe(ty), shown(spelling)), name.0, "unknown field");
        let error = self.point_at(error, self.type_site(ty), "the type is declared here");
        if let Shape::Record(fields) = &self.program.types[ty].shape {
            let names = fields.iter().map(|(name, _)| name.as_str());
            self.errors.push(self.suggestions.offer(error, spelling, names, |_| true));
        }
        None
    }

    fn index(&mut self, array: Expression, index: Node) -> Typed {
        let index = self.typed(index, INT, Demand::Of("an index"));
        let ty = self.type_of(array);
        if let Shape::Array(element) = *self.shape(ty) {
            return (ExpressionKind::Index(array, index), element);
        }
        if ty != UNKNOWN {
            let error = self.error_at("only an array can be indexed", array);
            self.errors.push(if ty == STRING { error.help("write `substring(s, i, 1)`") } else { error });
        }
        INVALID
    }

    fn assign(&mut self, place: Node, value: Node) -> Typed {
        let place = self.expression(place);
        if let ExpressionKind::Variable(variable) = self.program.expressions[place].kind
            && let VariableInfo { kind: VariableKind::Counter, name, site, .. } = &self.program.variables[variable]
        {
            let message = format!("the loop variable {} cannot be assigned", shown(name));
            let error = type_error(message, self.span_of(place), "assigned here");
            self.errors.push(self.point_at(error, Some(*site), "declared by this `for`"));
        }
        match self.program.expressions[place].kind {
            ExpressionKind::Variable(variable) if self.is_self(variable) => {
                self.errors.push(type_error("`self` cannot be assigned", self.span_of(place), "assigned here"));
            }
            ExpressionKind::Closure(_) => {
                let error = Diagnostic::new(Kind::Binding, "a function's name is not a variable");
                self.errors.push(error.label(self.span_of(place), "assigned here"));
            }
            _ => {}
        }
        let value = self.typed(value, self.type_of(place), Demand::Assignment(place));
        (ExpressionKind::Assign(place, value), UNIT)
    }

    fn record(&mut self, name: Name, fields: &[(Name, Node)]) -> Typed {
        let ty = self.type_named(name);
        let mut values: Vec<_> = fields.iter().map(|&(_, value)| self.expression(value)).collect();
        if !matches!(self.shape(ty), Shape::Record(_)) {
            return self.wrong_shape(name, ty, "a record", "used to make a record");
        }
        let (mut all_known, mut misplaced) = (true, None);
        for (position, (&(field, _), value)) in fields.iter().zip(&mut values).enumerate() {
            let Some((declared, wanted)) = self.field_of(ty, field) else {
                all_known = false;
                continue;
            };
            *value = self.require(*value, wanted, Demand::Part("this field", ty));
            misplaced = misplaced.or((declared != position).then_some(position));
        }
        if all_known
            && let Some(position) = misplaced.or((fields.len() < self.record_fields(ty).len()).then_some(fields.len()))
        {
            self.wrong_fields(name, ty, fields, position);
        }
        (ExpressionKind::Record(values), ty)
    }

    /// Reports a record literal that departs from its type at `position`.
    #[cold]
    fn wrong_fields(&mut self, name: Name, ty: Type, fields: &[(Name, Node)], position: usize) {
        let is_given = |wanted: &str| fields.iter().any(|&(field, _)| self.ast.spelling(field) == wanted);
        let error = match self.record_fields(ty).get(position) {
            Some((wanted, _)) if is_given(wanted) && position < fields.len() => {
                let label = format!("expected {} here", shown(wanted));
                type_error("fields must be given in the order of their declaration", fields[position].0.0, label)
            }
            Some((wanted, _)) => {
                type_error(format!("the field {} is missing", shown(wanted)), name.0, "in this record")
            }
            None => {
                let field = fields[position].0;
                type_error(
                    format!("the field {} is given twice", shown(self.ast.spelling(field))),
                    field.0,
                    "given again",
                )
            }
        };
        self.errors.push(self.point_at(error, self.type_site(ty), "the type is declared here"));
    }

    fn array(&mut self, name: Name, length: Node, fill: Node) -> Typed {
        let ty = self.type_named(name);
        let length = self.typed(length, INT, Demand::Of("the size of an array"));
        let fill = self.expression(fill);
        let Shape::Array(element) = *self.shape(ty) else {
            return self.wrong_shape(name, ty, "an array", "used to make an array");
        };
        let fill = self.require(fill, element, Demand::Part("the initial value of the elements", ty));
        (ExpressionKind::Array { length, fill }, ty)
    }

    #[cold]
    pub fn wrong_shape(&mut self, name: Name, ty: Type, wanted: &str, label: &str) -> Typed {
        if ty != UNKNOWN {
            let message = format!("{} is not {wanted} type", shown(self.ast.spelling(name)));
            let error = type_error(message, name.0, label);
            self.errors.push(self.point_at(error, self.type_site(ty), "the type is declared here"));
        }
        INVALID
    }

    fn sequence(&mut self, mut values: Vec<Expression>, items: &[Node]) -> Typed {
        values.extend(items.iter().map(|&item| self.expression(item)));
        let ty = values.last().map_or(UNIT, |&last| self.type_of(last));
        (ExpressionKind::Sequence(values), ty)
    }

    fn conditional(&mut self, condition: Node, then: Node, otherwise: Option<Node>) -> Typed {
        let condition = self.typed(condition, INT, Demand::Of("the condition of `if`"));
        let then = self.expression(then);
        let Some(otherwise) = otherwise else {
            let ty = if self.type_of(then) == UNIT { UNIT } else { UNKNOWN };
            let then = self.require(then, UNIT, Demand::Of("the branch of an `if` without `else`"));
            return (ExpressionKind::If(condition, then, None), ty);
        };
        let otherwise = self.expression(otherwise);
        let Some(ty) = self.meet(self.type_of(then), self.type_of(otherwise)) else {
            self.disagreement("the branches of `if` must have the same type", then, otherwise);
            return INVALID;
        };
        if ty == NIL && self.dialect == Dialect::Epita {
            self.errors.push(self.error_at("the branches of `if` cannot both be `nil`", otherwise));
            return INVALID;
        }
        (ExpressionKind::If(condition, self.convert(then, ty), Some(self.convert(otherwise, ty))), ty)
    }

    fn for_loop(&mut self, name: Name, bounds: [Node; 2], body: Node) -> Typed {
        let [low, high] = bounds.map(|bound| self.typed(bound, INT, Demand::Of("a bound of `for`")));
        let counter = self.new_variable(name, INT, VariableKind::Counter, self.function);
        let mark = self.values.enter();
        self.values.bind(self.ast.spelling(name), Binding::Variable(counter));
        let body = self.loop_body(body);
        self.values.leave(mark);
        (ExpressionKind::For { counter, low, high, body }, UNIT)
    }

    fn loop_body(&mut self, body: Node) -> Expression {
        let outside = std::mem::replace(&mut self.in_loop, true);
        let body = self.typed(body, UNIT, Demand::Of("the body of a loop"));
        self.in_loop = outside;
        body
    }

    fn loop_exit(&mut self, span: Span) -> Typed {
        if self.in_loop {
            return (ExpressionKind::Break, UNIT);
        }
        let error = Diagnostic::new(Kind::Binding, "`break` is outside a loop");
        self.errors.push(error.label(span, "it must be in the body of a loop of the same function"));
        INVALID
    }
}
