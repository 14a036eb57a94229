//! Pieces of generated Rust.

use std::collections::BTreeSet;

use crate::datalog::dialect::program::{Expression, Form, Literal, Program, Term, Type, VARIES};

/// Every string constant, sorted. Its position is its raw value.
pub struct Symbols(pub Vec<String>);

impl Symbols {
    pub fn new(program: &Program) -> Self {
        Self(texts(program))
    }

    /// The raw value of a term that is a constant.
    pub fn constant(&self, term: &Term) -> Option<u32> {
        match term {
            Term::Number(number) => Some(*number as u32),
            Term::Text(text) => Some(self.0.partition_point(|known| known < text) as u32),
            Term::Varies => Some(VARIES),
            Term::Any | Term::Variable(_) => None,
        }
    }
}

fn texts(program: &Program) -> Vec<String> {
    fn in_expression<'p>(expression: &'p Expression, terms: &mut Vec<&'p Term>) {
        match &expression.form {
            Form::Term(term) => terms.push(term),
            Form::Apply(_, operands) => operands.iter().for_each(|operand| in_expression(operand, terms)),
        }
    }
    fn in_body<'p>(body: &'p [Literal], terms: &mut Vec<&'p Term>) {
        for literal in body {
            match literal {
                Literal::Atom(atom) | Literal::Not(atom) => terms.extend(&atom.terms),
                Literal::Compare(comparison) => comparison.sides.iter().for_each(|side| in_expression(side, terms)),
                Literal::Aggregate(aggregate) => in_body(&aggregate.body, terms),
            }
        }
    }
    let mut terms = Vec::new();
    for rule in &program.rules {
        terms.extend(&rule.head.terms);
        in_body(&rule.body, &mut terms);
    }
    let texts = terms.into_iter().filter_map(|term| if let Term::Text(text) = term { Some(&text[..]) } else { None });
    texts.collect::<BTreeSet<_>>().into_iter().map(String::from).collect()
}

pub fn join<T>(items: impl IntoIterator<Item = T>, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect()
}

pub fn domain(ty: Type) -> &'static str {
    match ty {
        Type::Number => "Domain::Number",
        Type::Symbol => "Domain::Symbol",
        Type::Entity(_) => "Domain::Entity",
    }
}
