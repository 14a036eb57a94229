//! Proofs as indented text. Facts are written as `why` reads them, so any line can be asked about in turn.

use std::collections::VecDeque;
use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::excerpt::excerpt;
use super::quoting::{printable, quoted};
use super::sort::{Sort, varies_in};
use crate::base::diagnostic::Result;
use crate::base::render::visible;
use crate::base::source::{Sources, Span};
use crate::datalog::absence::{Attempt, Obstacle};
use crate::datalog::dialect::program::{Program, RelationId, Type};
use crate::datalog::proof::{Pattern, Premise, Reason};

/// A deeper fact gets a tree of its own, so that a long chain keeps to the screen and needs little recursion.
const MAX_DEPTH: usize = 8;
const LONGEST_RULE: usize = 400;
/// The most characters of a source line to show before the place, and from it.
const CONTEXT: [usize; 2] = [40, 70];

/// Where the steps of a proof come from, and what its things are called.
pub trait Grounds {
    /// The evaluation that a fact belongs to. A proof starts in the default one.
    type Layer: Copy + Default;

    /// Why a fact of `layer` holds, and the layer of its premises.
    fn reason(&mut self, layer: Self::Layer, relation: RelationId, row: &[u32]) -> Result<(Reason, Self::Layer)>;

    fn show(&self, sort: Sort, value: u32) -> String;

    /// The place in the source to show under a base fact.
    fn place(&self, relation: RelationId, row: &[u32]) -> Option<Span>;
}

/// Why no rule derives a fact.
pub enum Absence {
    Failed(Vec<Attempt>),
    /// These rules, such as "group `ssa`", had no run for it.
    NotRun(String),
}

pub struct Writer<'w, G: Grounds> {
    sources: &'w Sources,
    rules: &'w Program,
    pub grounds: G,
    out: String,
    /// The facts whose rule has been shown, or is waiting to be.
    proved: FxHashSet<(RelationId, Vec<u32>)>,
    waiting: VecDeque<(G::Layer, RelationId, Vec<u32>)>,
}

impl<'w, G: Grounds> Writer<'w, G> {
    pub fn new(sources: &'w Sources, rules: &'w Program, grounds: G) -> Self {
        let (out, proved, waiting) = Default::default();
        Self { sources, rules, grounds, out, proved, waiting }
    }

    pub fn proof(&mut self, relation: RelationId, row: &[u32]) -> Result<String> {
        self.fact(G::Layer::default(), relation, row, 0)?;
        self.finish()
    }

    /// The proof of something that is no fact, such as an edit, by one rule.
    pub fn conclusion(&mut self, shown: &str, rule: Span, premises: Vec<Premise>) -> Result<String> {
        self.step(G::Layer::default(), (shown, &self.rule(rule)), premises, 0)?;
        self.finish()
    }

    fn finish(&mut self) -> Result<String> {
        while let Some((layer, relation, row)) = self.waiting.pop_front() {
            self.out.push('\n');
            self.fact(layer, relation, &row, 0)?;
        }
        self.proved.clear();
        Ok(std::mem::take(&mut self.out))
    }

    fn step(
        &mut self,
        layer: G::Layer,
        (shown, how): (&str, &str),
        premises: Vec<Premise>,
        depth: usize,
    ) -> Result<()> {
        self.line(depth, shown);
        self.line(depth + 1, &format!("by {how}"));
        premises.into_iter().try_for_each(|premise| self.premise(layer, premise, depth + 1))
    }

    fn fact(&mut self, layer: G::Layer, relation: RelationId, row: &[u32], depth: usize) -> Result<()> {
        let shown = self.atom(relation, row.iter().copied().map(Some));
        let (reason, layer) = self.grounds.reason(layer, relation, row)?;
        let (how, premises) = match reason {
            Reason::Rule(rule, premises) => (self.rule(rule), premises),
            Reason::Merged(premises) => ("merging".into(), premises),
            Reason::Widened(premises) => ("widening, since a bound kept changing".into(), premises),
            Reason::Supplied => {
                self.line(depth, &format!("{shown}  [given]"));
                self.source(depth + 1, relation, row);
                return Ok(());
            }
        };
        if !self.proved.insert((relation, row.to_vec())) && depth > 0 {
            self.line(depth, &format!("{shown}  [proved elsewhere]"));
        } else if depth == MAX_DEPTH {
            self.line(depth, &format!("{shown}  [proved below]"));
            self.waiting.push_back((layer, relation, row.to_vec()));
        } else {
            self.step(layer, (&shown, &how), premises, depth)?;
        }
        Ok(())
    }

    fn premise(&mut self, layer: G::Layer, premise: Premise, depth: usize) -> Result<()> {
        let text = match premise {
            Premise::Fact(relation, row) => return self.fact(layer, relation, &row, depth),
            Premise::Absent(relation, pattern) => format!("!{}  [no such fact]", self.atom(relation, pattern)),
            Premise::Aggregate { span, value, ty } => format!("{} = {}", self.value(ty, value), self.text(span)),
        };
        self.line(depth, &text);
        Ok(())
    }

    pub fn absence(&mut self, relation: RelationId, pattern: &Pattern, absence: Absence) -> String {
        self.line(0, &format!("{} does not hold", self.atom(relation, pattern.clone())));
        let attempts = match absence {
            Absence::Failed(attempts) => attempts,
            Absence::NotRun(rules) => {
                self.line(1, &format!("{rules} did not run on this code"));
                return std::mem::take(&mut self.out);
            }
        };
        if attempts.is_empty() {
            let is_given = self.rules.inputs.iter().any(|input| input.0 == relation);
            self.line(1, if is_given { "the compiler gives no such fact" } else { "no rule derives such a fact" });
        }
        for attempt in attempts {
            self.line(1, &format!("not by {}", self.rule(attempt.rule)));
            for (relation, row) in attempt.found {
                self.line(2, &format!("{} holds", self.atom(relation, row.into_iter().map(Some))));
            }
            let obstacle = match attempt.obstacle {
                Obstacle::Missing(relation, pattern) => format!("{} does not hold", self.atom(relation, pattern)),
                Obstacle::Present(relation, row) => {
                    format!("{} holds, and must not", self.atom(relation, row.into_iter().map(Some)))
                }
                Obstacle::False(span, values) => {
                    let shown =
                        |(name, ty, value): &(String, Type, u32)| format!("{name} = {}", self.value(*ty, *value));
                    let values: Vec<_> = values.iter().map(shown).collect();
                    let with = if values.is_empty() { "" } else { " with " };
                    format!("`{}` fails{with}{}", self.text(span), values.join(", "))
                }
            };
            self.line(2, &format!("but {obstacle}"));
        }
        std::mem::take(&mut self.out)
    }

    fn line(&mut self, depth: usize, text: &str) {
        let _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * depth);
    }

    fn value(&self, ty: Type, value: u32) -> String {
        let shown = self.grounds.show(Sort::of(self.rules, ty), value);
        if ty == Type::Number { shown } else { quoted(&shown) }
    }

    fn atom(&self, relation: RelationId, values: impl IntoIterator<Item = Option<u32>>) -> String {
        let declared = &self.rules.relations[relation];
        let columns = declared.columns.iter().zip(values);
        let values = columns.map(|(column, value)| match value {
            None => "_".into(),
            Some(value) if varies_in(column, value) => "varies".into(),
            Some(value) => self.value(column.ty, value),
        });
        let values: Vec<_> = values.collect();
        format!("{}({})", declared.name, values.join(", "))
    }

    fn text(&self, span: Span) -> String {
        printable(&excerpt(self.sources, span, LONGEST_RULE))
    }

    fn rule(&self, span: Span) -> String {
        let sources = self.sources;
        format!("{}:{}: {}", printable(&sources.file(span.file).name), sources.line_column(span).0, self.text(span))
    }

    /// Shows the place in the source that a base fact is about, if there is one.
    fn source(&mut self, depth: usize, relation: RelationId, row: &[u32]) {
        let Some(span) = self.grounds.place(relation, row) else { return };
        let sources = self.sources;
        let (file, (line, column)) = (sources.file(span.file), sources.line_column(span));
        let (before, after) = file.text.split_at(span.start as usize);
        let shown = |character: char| if character == '\t' { ' ' } else { visible(character) };
        let before: Vec<_> = before.chars().rev().take_while(|&it| it != '\n').take(CONTEXT[0]).collect();
        let before: String = before.into_iter().rev().skip_while(|it| it.is_whitespace()).map(shown).collect();
        let after = || after.chars().take_while(|&it| it != '\n').take(CONTEXT[1]);
        let marked = after().zip(file.text[span.start as usize..span.end as usize].chars()).count();
        let start = format!("{}:{line}:{column}: {before}", printable(&file.name));
        self.line(depth, &format!("{start}{}", after().map(shown).collect::<String>()));
        self.line(depth, &format!("{}{}", " ".repeat(start.chars().count()), "^".repeat(marked.max(1))));
    }
}
