//! Proofs as indented text. Facts are written as `why` reads them, so any line can be asked about in turn.

use std::collections::VecDeque;
use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::layers::{Layer, Layers};
use crate::base::diagnostic::Result;
use crate::base::render::visible;
use crate::base::source::Span;
use crate::datalog::absence::Obstacle;
use crate::datalog::dialect::program::{RelationId, Type};
use crate::datalog::proof::{Pattern, Premise, Reason};
use crate::query::excerpt::excerpt;
use crate::query::format::{printable, quoted};
use crate::query::names::Names;
use crate::query::sort::{Sort, varies_in};
use crate::query::world::World;
use crate::semantic::ExpressionKind;

/// A deeper fact gets a tree of its own, so that a long chain keeps to the screen and needs little recursion.
const MAX_DEPTH: usize = 8;
const LONGEST_RULE: usize = 400;
/// The most characters of a source line to show before the place, and from it.
const CONTEXT: [usize; 2] = [40, 70];

pub struct Writer<'w> {
    world: &'w World<'w>,
    names: &'w Names<'w>,
    pub layers: Layers<'w>,
    witnesses: FxHashMap<(&'static str, Vec<u32>), Span>,
    out: String,
    /// The facts whose rule has been shown, or is waiting to be.
    proved: FxHashSet<(RelationId, Vec<u32>)>,
    waiting: VecDeque<(Layer<'w>, RelationId, Vec<u32>)>,
}

impl<'w> Writer<'w> {
    pub fn new(world: &'w World<'w>, names: &'w Names<'w>, layers: Layers<'w>) -> Self {
        let (out, proved, waiting) = Default::default();
        Self { world, names, layers, witnesses: witnesses(world), out, proved, waiting }
    }

    pub fn proof(&mut self, relation: RelationId, row: &[u32]) -> Result<String> {
        self.proved.clear();
        self.fact(None, relation, row, 0)?;
        while let Some((layer, relation, row)) = self.waiting.pop_front() {
            self.out.push('\n');
            self.fact(layer, relation, &row, 0)?;
        }
        Ok(std::mem::take(&mut self.out))
    }

    fn fact(&mut self, layer: Layer<'w>, relation: RelationId, row: &[u32], depth: usize) -> Result<()> {
        let shown = self.atom(relation, row.iter().copied().map(Some));
        let (reason, layer) = self.layers.reason(layer, relation, row)?;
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
            self.line(depth, &shown);
            self.line(depth + 1, &format!("by {how}"));
            premises.into_iter().try_for_each(|premise| self.premise(layer, premise, depth + 1))?;
        }
        Ok(())
    }

    fn premise(&mut self, layer: Layer<'w>, premise: Premise, depth: usize) -> Result<()> {
        let text = match premise {
            Premise::Fact(relation, row) => return self.fact(layer, relation, &row, depth),
            Premise::Absent(relation, pattern) => format!("!{}  [no such fact]", self.atom(relation, pattern)),
            Premise::Aggregate { span, value, ty } => format!("{} = {}", self.value(ty, value), self.text(span)),
        };
        self.line(depth, &text);
        Ok(())
    }

    pub fn absence(&mut self, relation: RelationId, pattern: &Pattern) -> Result<String> {
        self.line(0, &format!("{} does not hold", self.atom(relation, pattern.clone())));
        let Some(attempts) = self.layers.attempts(relation, pattern)? else {
            let group = self.world.book().deriver(relation).map_or("", |group| group.group().name);
            self.line(1, &format!("group `{group}` did not run on this code"));
            return Ok(std::mem::take(&mut self.out));
        };
        if attempts.is_empty() {
            let is_given = self.world.rules.inputs.iter().any(|input| input.0 == relation);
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
        Ok(std::mem::take(&mut self.out))
    }

    fn line(&mut self, depth: usize, text: &str) {
        let _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * depth);
    }

    fn value(&self, ty: Type, value: u32) -> String {
        let shown = self.names.show(Sort::of(self.world.rules, ty), value);
        if ty == Type::Number { shown } else { quoted(&shown) }
    }

    fn atom(&self, relation: RelationId, values: impl IntoIterator<Item = Option<u32>>) -> String {
        let declared = &self.world.rules.relations[relation];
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
        printable(&excerpt(&self.world.session.sources, span, LONGEST_RULE))
    }

    fn rule(&self, span: Span) -> String {
        let sources = &self.world.session.sources;
        format!("{}:{}: {}", printable(&sources.file(span.file).name), sources.line_column(span).0, self.text(span))
    }

    /// Shows the place in the source that a base fact is about, if there is one.
    fn source(&mut self, depth: usize, relation: RelationId, row: &[u32]) {
        let (world, sources) = (self.world, &self.world.session.sources);
        let name = world.rules.relations[relation].name.as_str();
        let witness =
            WITNESSED.iter().find(|known| **known == name).and_then(|it| self.witnesses.get(&(it, row.to_vec())));
        let mut spans = Sort::of_columns(world.rules, relation).into_iter().zip(row).filter_map(|(sort, &value)| {
            (!sort.is_varies(value)).then_some(())?;
            let is_main = sort == Sort::Function && value == world.program().main.raw();
            world.span(sort, value).filter(|span| !is_main && span.file == world.checked.file)
        });
        let Some(span) = witness.copied().or_else(|| spans.next()) else { return };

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

/// The base relations that leave out the place that makes them true.
const WITNESSED: [&str; 3] = ["mentioned_in", "calls", "assigned"];

/// For each fact of those relations, the first place that makes it true.
fn witnesses(world: &World) -> FxHashMap<(&'static str, Vec<u32>), Span> {
    let [mentioned_in, calls, assigned] = WITNESSED;
    let (program, mut witnesses) = (world.program(), FxHashMap::default());
    for info in &program.expressions {
        let Some(function) = info.function else { continue };
        let fact = match info.kind {
            ExpressionKind::Variable(variable) => (mentioned_in, vec![variable.raw(), function.raw()]),
            ExpressionKind::Call(callee, _) => (calls, vec![function.raw(), callee.raw()]),
            ExpressionKind::Assign(target, _) => match program.expressions[target].kind {
                ExpressionKind::Variable(variable) => (assigned, vec![variable.raw()]),
                _ => continue,
            },
            _ => continue,
        };
        witnesses.entry(fact).or_insert(program.sites[info.site]);
    }
    witnesses
}
