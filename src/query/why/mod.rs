//! `tigerc why`: the proof of a fact, or what stops each rule from deriving it.

mod grounds;
mod layers;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::demand::Demand;
use super::gather::Order;
use super::names::Names;
use super::question::Question;
use super::sort::{Sort, varies_in};
use super::world::{Audience, World};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::Variable;
use crate::datalog::dialect::parse;
use crate::datalog::dialect::program::{RelationId, VARIES};
use crate::datalog::dialect::syntax::{Call, Form, Name};
use crate::datalog::symbol::Symbol;
use crate::driver::{Checked, Session};
use crate::optimise::Moment;

/// When a fact has `_`, variables or shared names, at most this many rows are explained.
const MAX_EXPLAINED: usize = 10;

/// One atom, checked against the rulebook.
pub struct Fact {
    question: Question,
    relation: RelationId,
    call: Call,
}

impl Fact {
    pub fn parse(session: &mut Session, text: &str, moment: Option<Moment>) -> Result<Self> {
        let mut node = parse::goal(session.sources.add("<goal>", text), text)?;
        while let Form::And(parts) | Form::Or(parts) = &mut node.form
            && parts.len() == 1
        {
            node = parts.remove(0);
        }
        let is_plain =
            |form: &Form| matches!(form, Form::Text(_) | Form::Number(_) | Form::Wildcard | Form::Variable(_));
        // Checking it as a goal finds a wrong name, arity or type.
        let mut question = Question::goal(session, text, moment)?;
        match node.form {
            Form::Call(call) if call.arguments.iter().all(|argument| is_plain(&argument.form)) => {
                if let Some(relation) = question.program.relation(&call.name.text) {
                    question.outputs = vec![relation];
                    return Ok(Self { question, relation, call });
                }
            }
            _ => {}
        }
        let error = Diagnostic::failure("`why` explains one fact").label(node.span, "this is not a plain atom");
        Err(error.help("write a relation with names, numbers or `_`, as in `escapes(\"total\")`").into())
    }

    /// For each column, the values that it may have. `None` allows any.
    fn choices(&self, names: &Names) -> Result<Vec<Option<Vec<u32>>>> {
        let program = &self.question.program;
        let columns = self.call.arguments.iter().zip(&program.relations[self.relation].columns);
        let choices = columns.map(|(argument, column)| match (&argument.form, Sort::of(program, column.ty)) {
            (Form::Number(number), _) => Ok(Some(vec![*number as u32])),
            (Form::Variable(name), _) if name == "varies" && varies_in(column, VARIES) => Ok(Some(vec![VARIES])),
            (Form::Text(text), Sort::Symbol) => Ok(Some(vec![Symbol::new(text).raw()])),
            (Form::Text(text), sort) => {
                let name = Name { text: text.clone(), span: argument.span };
                names.resolve(sort, program.type_name(column.ty), &name).map(Some)
            }
            _ => Ok(None),
        });
        choices.collect()
    }

    /// Whether a row has equal values wherever the fact repeats a variable.
    fn agrees_with(&self, row: &[u32]) -> bool {
        let mut values = FxHashMap::default();
        self.call.arguments.iter().zip(row).all(|(argument, value)| match &argument.form {
            Form::Variable(name) => *values.entry(name).or_insert(value) == value,
            _ => true,
        })
    }
}

/// The proof of each row that matches `fact`, or if there is none, why not.
pub fn explain(session: &mut Session, checked: &Checked, fact: &Fact, audience: Audience) -> Result<String> {
    let demand = fact.question.demand(session)?;
    let (world, relation) = (world_for(session, checked, &demand, audience)?, demand.goals[0]);
    let names = Names::new(&world);
    let choices = fact.choices(&names)?;
    let mut writer = grounds::writer(&world, &names)?;
    let is_chosen = |row: &&[u32]| {
        let mut columns = choices.iter().zip(*row);
        columns.all(|(allowed, value)| allowed.as_ref().is_none_or(|it| it.contains(value))) && fact.agrees_with(row)
    };
    let mut rows: Vec<_> = writer.grounds.layers.rows(relation).iter().filter(is_chosen).map(<[u32]>::to_vec).collect();
    let sorts = Sort::of_columns(world.rules, relation);
    rows.sort_by_cached_key(|row| sorts.iter().zip(row).map(|(&sort, &it)| names.key(sort, it)).collect::<Vec<_>>());

    let mut parts = Vec::new();
    for row in rows.iter().take(MAX_EXPLAINED) {
        parts.push(writer.proof(relation, row)?);
    }
    if rows.len() > MAX_EXPLAINED {
        parts.push(format!("... and {} more; `tigerc query` lists them\n", rows.len() - MAX_EXPLAINED));
    }
    if rows.is_empty() {
        for pattern in patterns(&choices) {
            let absence = writer.grounds.layers.absence(relation, &pattern)?;
            parts.push(writer.absence(relation, &pattern, absence));
        }
    }
    Ok(parts.join("\n"))
}

/// The first few ways to pick one value for each column.
fn patterns(choices: &[Option<Vec<u32>>]) -> Vec<Vec<Option<u32>>> {
    choices.iter().fold(vec![Vec::new()], |starts, allowed| {
        let values: Vec<_> = allowed.as_ref().map_or(vec![None], |it| it.iter().copied().map(Some).collect());
        let longer = starts.iter().flat_map(|start| values.iter().map(move |&value| [&start[..], &[value]].concat()));
        longer.take(MAX_EXPLAINED).collect()
    })
}

/// The proof of `escapes(v)` for every variable of the program that escapes, as `tigerc why` prints it.
pub fn escapes(session: &mut Session, checked: &Checked) -> Result<FxHashMap<Variable, String>> {
    let demand = Fact::parse(session, "escapes(_)", None)?.question.demand(session)?;
    let (world, relation) = (world_for(session, checked, &demand, Audience::Program)?, demand.goals[0]);
    let names = Names::new(&world);
    let mut writer = grounds::writer(&world, &names)?;
    let rows = writer.grounds.layers.rows(relation).clone();
    rows.iter().map(|row| Ok((Variable::from_raw(row[0]), writer.proof(relation, row)?))).collect()
}

/// A proof goes on into the groups that derive the inputs of a group, so those are recorded too.
fn world_for<'w>(
    session: &'w mut Session,
    checked: &'w Checked,
    demand: &'w Demand,
    audience: Audience,
) -> Result<World<'w>> {
    let (book, order) = (session.engine.open(&mut session.sources)?, Order::new(demand, &[], audience));
    let (mut pending, mut groups) =
        (Vec::from_iter(order.groups.iter().copied().chain(demand.imported())), BTreeSet::new());
    while let Some(group) = pending.pop() {
        if groups.insert(group) && !group.group().is_query_only() {
            let read = book.rules(group).into_iter().flat_map(|rule| rule.reads());
            pending.extend(read.filter_map(|(atom, _)| book.deriver(atom.relation)).filter(|&earlier| earlier < group));
        }
    }
    World::new(session, checked, Order { groups, ..order })
}
