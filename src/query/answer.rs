//! Evaluates a question, and turns its rows into sorted text.

use rustc_hash::FxHashMap;

use super::gather::Order;
use super::names::Names;
use super::question::Question;
use super::sort::{Sort, varies_in};
use super::world::{Audience, World};
use crate::base::diagnostic::Result;
use crate::datalog::dialect::program::{Column, RelationId};
use crate::datalog::rows::Rows;
use crate::datalog::table::Table;
use crate::datalog::value::Domain;
use crate::driver::{Checked, Session};

/// The rows of one output, sorted and without duplicates.
#[derive(Debug)]
pub struct Answer {
    pub name: String,
    pub columns: Vec<String>,
    /// The distinct values of each column, in order.
    cells: Vec<Vec<Cell>>,
    /// Positions in `cells`.
    rows: Rows,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    Number(i32),
    Text(String),
}

impl Answer {
    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = &Cell>> {
        self.rows.iter().map(|row| row.iter().zip(&self.cells).map(|(&rank, cells)| &cells[rank as usize]))
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn new(world: &World, names: &Names, relation: RelationId, rows: &Rows) -> Self {
        let (declared, sorts) = (&world.rules.relations[relation], Sort::of_columns(world.rules, relation));
        let ranked = |(column, &sort): (usize, _)| {
            rank(names, sort, &declared.columns[column], rows.iter().map(|row: &[u32]| row[column]))
        };
        let (cells, ranks): (Vec<_>, Vec<_>) = sorts.iter().enumerate().map(ranked).unzip();
        let (mut table, mut ranked) = (Table::new(sorts.len()), Vec::new());
        for row in rows.iter() {
            ranked.clear();
            ranked.extend(row.iter().zip(&ranks).map(|(value, ranks)| ranks[value]));
            table.insert(&ranked);
        }
        table.rows.sort(&vec![Domain::Entity; sorts.len()]);
        let columns = declared.columns.iter().map(|column| column.name.clone()).collect();
        Self { name: declared.name.clone(), columns, cells, rows: table.rows }
    }
}

/// The distinct values in order, and the position of each among them.
fn rank(
    names: &Names,
    sort: Sort,
    column: &Column,
    values: impl Iterator<Item = u32>,
) -> (Vec<Cell>, FxHashMap<u32, u32>) {
    let mut ranks: FxHashMap<u32, u32> = values.map(|value| (value, 0)).collect();
    let mut keys: Vec<_> = ranks.keys().map(|&value| (names.key(sort, value), value)).collect();
    keys.sort_unstable();
    let mut cells = Vec::new();
    for equal in keys.chunk_by(|a, b| a.0 == b.0) {
        ranks.extend(equal.iter().map(|&(_, value)| (value, cells.len() as u32)));
        let value = equal[0].1;
        cells.push(match sort {
            _ if varies_in(column, value) => Cell::Text("varies".into()),
            Sort::Number => Cell::Number(value as i32),
            _ => Cell::Text(names.show(sort, value)),
        });
    }
    (cells, ranks)
}

/// One answer for each output of the question.
pub fn answer(
    session: &mut Session,
    checked: &Checked,
    question: &Question,
    audience: Audience,
) -> Result<Vec<Answer>> {
    let (parts, mut answers) = (question.parts(session)?, Vec::new());
    for outputs in &parts {
        let demand = question.demand_for(session, outputs)?;
        let plan = demand.plan()?;
        let named = Vec::from_iter(question.named.iter().filter(|it| parts.len() == 1 || demand.reads(it.0)).cloned());
        let world = World::new(session, checked, Order::new(&demand, &named, audience))?;
        let names = Names::new(&world);
        let database = world.evaluate(&plan, names.rows(named.iter())?)?;
        let answer = |&goal: &RelationId| Answer::new(&world, &names, goal, database.rows(&plan, goal));
        answers.extend(outputs.iter().zip(demand.goals.iter().map(answer)));
    }
    answers.sort_by_key(|(output, _)| question.outputs.iter().position(|it| it == *output));
    Ok(answers.into_iter().map(|(_, answer)| answer).collect())
}
