//! Checks that a rule binds every variable, and gives each its type.

use index_vec::{IndexVec, index_vec};

use super::order::{self, Bound, Step};
use super::program::{
    Aggregate, Atom, Comparator, Comparison, Expression, Fold, Form, Literal, Operator, Program, Rule, Term, Type,
    VariableId,
};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

type Result<T = ()> = std::result::Result<T, Diagnostic>;

/// The head of a goal has no declaration to agree with.
pub fn check(program: &Program, rule: &mut Rule, head_is_declared: bool) -> Result {
    let mut typing = Typing { program, rule, types: index_vec![None; rule.variables.len()] };
    typing.body(&rule.body, order::nothing_bound(rule), rule.head.variables().collect())?;
    if head_is_declared {
        typing.atom(&rule.head)?;
    }
    let types = typing.types;
    for (variable, known) in rule.variables.iter_mut().zip(types) {
        variable.ty = known.expect("every variable is bound, and binding gives a type").0;
    }
    Ok(())
}

pub fn mismatch(program: &Program, expected: Type, found: Type, span: Span) -> Diagnostic {
    let (expected, found) = (program.type_name(expected), program.type_name(found));
    Diagnostic::failure(format!("expected `{expected}`, found `{found}`")).label(span, format!("this is a `{found}`"))
}

struct Typing<'r> {
    program: &'r Program,
    rule: &'r Rule,
    /// Each variable's type, and what gave it.
    types: IndexVec<VariableId, Option<(Type, Span)>>,
}

impl Typing<'_> {
    /// Follows the join order, in which every variable is bound before it is used.
    fn body(&mut self, body: &[Literal], mut bound: Bound, results: Vec<VariableId>) -> Result {
        let steps = order::steps(body, &mut bound, None);
        let mentioned = body.iter().flat_map(Literal::variables).chain(results);
        let named = |variable: &VariableId| self.rule.variables[*variable].name.is_some();
        if let Some(variable) = mentioned.filter(|&variable| !bound[variable]).filter(named).min() {
            return Err(self.unbound(variable, body));
        }
        steps.into_iter().try_for_each(|step| match step {
            Step::Join(_, atom) | Step::Not(atom) => self.atom(atom),
            Step::Bind(variable, value) => {
                self.types[variable] = Some((self.expression(value)?, value.span));
                Ok(())
            }
            Step::Test(comparison) => self.comparison(comparison),
            Step::Aggregate(aggregate) => self.aggregate(aggregate),
        })
    }

    fn unbound(&self, variable: VariableId, body: &[Literal]) -> Diagnostic {
        let name = |variable: VariableId| self.rule.variables[variable].name.as_deref();
        let text = name(variable).unwrap_or("_");
        let error = Diagnostic::failure(format!("variable `{text}` is not bound"));
        let error = error.label(self.rule.variables[variable].span, "no positive atom or `=` gives this a value");
        if body.iter().any(|literal| matches!(literal, Literal::Aggregate(inner) if inner.group.contains(&variable))) {
            return error.help("a variable that is also used outside an aggregate has to be bound outside it");
        }
        error.suggest(text, self.rule.variables.indices().filter_map(name).filter(|&other| other != text))
    }

    fn atom(&mut self, atom: &Atom) -> Result {
        let relation = &self.program.relations[atom.relation];
        for (term, column) in atom.terms.iter().zip(&relation.columns) {
            let (found, origin) = match term {
                Term::Any | Term::Varies => continue,
                Term::Number(_) => (Type::Number, atom.span),
                Term::Text(_) => (Type::Symbol, atom.span),
                Term::Variable(variable) => *self.types[*variable].get_or_insert((column.ty, atom.span)),
            };
            if found != column.ty {
                let (expected, found) = (self.program.type_name(column.ty), self.program.type_name(found));
                let message = format!("column `{}` of `{}` holds a `{expected}`", column.name, relation.name);
                let error = Diagnostic::failure(message).label(atom.span, format!("given a `{found}` here"));
                return Err(match term.variable().and_then(|variable| self.rule.variables[variable].name.as_ref()) {
                    Some(name) if origin != atom.span => {
                        error.label(origin, format!("this makes `{name}` a `{found}`"))
                    }
                    _ => error,
                });
            }
        }
        Ok(())
    }

    fn comparison(&self, Comparison { comparator, sides }: &Comparison) -> Result {
        match comparator {
            Comparator::Contains | Comparator::Lacks => self.expect(sides, Type::Symbol),
            _ => self.expect(&sides[1..], self.expression(&sides[0])?),
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Result {
        let mut bound = order::nothing_bound(self.rule);
        aggregate.group.iter().for_each(|&variable| bound[variable] = true);
        self.body(&aggregate.body, bound, aggregate.value.into_iter().collect())?;
        let ty = aggregate.value.map_or(Type::Number, |value| self.variable(value));
        if aggregate.fold == Fold::Sum && ty != Type::Number {
            let (span, name) = (aggregate.span, self.program.type_name(ty));
            return Err(Diagnostic::failure("`sum` adds numbers").label(span, format!("given a `{name}` here")));
        }
        self.types[aggregate.result] = Some((ty, aggregate.span));
        Ok(())
    }

    fn variable(&self, variable: VariableId) -> Type {
        self.types[variable].expect("the join order binds a variable before its use").0
    }

    fn expect(&self, expressions: &[Expression], expected: Type) -> Result {
        expressions.iter().try_for_each(|expression| match self.expression(expression)? {
            found if found == expected => Ok(()),
            found => Err(mismatch(self.program, expected, found, expression.span)),
        })
    }

    fn expression(&self, expression: &Expression) -> Result<Type> {
        let (operator, operands) = match &expression.form {
            Form::Term(Term::Variable(variable)) => return Ok(self.variable(*variable)),
            Form::Term(Term::Text(_)) => return Ok(Type::Symbol),
            Form::Term(_) => return Ok(Type::Number),
            Form::Apply(operator, operands) => (operator, operands),
        };
        let (operand, result) = match operator {
            Operator::Min | Operator::Max => {
                let ty = self.expression(&operands[0])?;
                return self.expect(&operands[1..], ty).map(|()| ty);
            }
            Operator::Ordinal => {
                return match self.expression(&operands[0])? {
                    Type::Entity(_) => Ok(Type::Number),
                    other => Err(Diagnostic::failure("`ord` takes a value of a type declared with `.type`")
                        .label(operands[0].span, format!("this is a `{}`", self.program.type_name(other)))),
                };
            }
            Operator::Concatenate => (Type::Symbol, Type::Symbol),
            Operator::ToString => (Type::Number, Type::Symbol),
            Operator::Length => (Type::Symbol, Type::Number),
            _ => (Type::Number, Type::Number),
        };
        self.expect(operands, operand).map(|()| result)
    }
}
