//! The parser that pest makes of `grammar/minijava.pest`.

use std::iter::Peekable;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/minijava.pest"]
pub struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub type Pairs<'a> = pest::iterators::Pairs<'a, Rule>;

/// The pairs inside one pair.
pub struct Parts<'a>(pub Peekable<Pairs<'a>>);

impl<'a> Parts<'a> {
    pub fn of(pair: Pair<'a>) -> Self {
        Self(pair.into_inner().peekable())
    }

    pub fn take(&mut self) -> Pair<'a> {
        self.0.next().expect("the grammar requires this part")
    }

    pub fn take_if(&mut self, rules: &[Rule]) -> Option<Pair<'a>> {
        self.0.next_if(|pair| rules.contains(&pair.as_rule()))
    }
}
