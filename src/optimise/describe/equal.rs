//! Equal expressions, by hashing.
//!
//! Memory is put in SSA form by class, so that a load is an expression of its address and its class's version. A test
//! is hashed in one canonical form, with the answer that makes it hold.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::values::{rows, symbol};
use crate::analysis::Flow;
use crate::base::ids::{Block, Class, Temp};
use crate::ir::{Cell, Op, PLACEMENT, Storage};
use crate::optimise::budget::Stop;
use crate::optimise::context::Context;
use crate::rules::{Allowance, Rows, versions};
use crate::ssa::{Access, Code, Kind, Node, Scopes, joining_edges};

pub const RELATIONS: &[&str] = &["repeats", "first_occurrence", "recurs", "occurs_as_value", "occurs_as_test"];

index_vec::define_index_type! {
    /// A class that the function reads.
    struct Tracked = u32;
}

/// An operator, the numbers of its operands, and the version of what it loads.
type Expression = (Kind, [Temp; 4], u32);

#[derive(Clone, Copy)]
enum Role {
    Computed,
    Stored,
    Test { answer: bool, how: u32 },
}

#[derive(Clone, Copy)]
struct Occurrence {
    /// That of its statement, unless the statement has several.
    number: u32,
    role: Role,
    temp: Temp,
    last: i32,
}

struct Known {
    /// A node that has the expression's value wherever both are defined.
    value: Temp,
    /// The first occurrence, until a second shows that it is worth listing.
    unlisted: Option<Occurrence>,
    latest: u32,
    /// The first and the latest statement that compute it.
    computed: Option<(Temp, Temp)>,
}

#[derive(Default)]
struct Tables {
    repeats: Vec<[u32; 3]>,
    first_occurrence: Vec<[u32; 2]>,
    recurs: Vec<[u32; 4]>,
    values: Vec<[u32; 3]>,
    tests: Vec<[u32; 4]>,
}

struct Walk<'a> {
    code: &'a Code,
    context: &'a Context<'a>,
    tracked: FxHashMap<Class, Tracked>,
    versions: Scopes<Tracked, u32>,
    next_version: u32,
    numbers: IndexVec<Temp, Temp>,
    known: FxHashMap<Expression, Known>,
    next_occurrence: u32,
    span: (i32, i32),
    tables: Tables,
}

pub fn tables(code: &Code, flow: &Flow, context: &Context, allowance: Allowance) -> Result<Vec<Rows>, Stop> {
    let mut tracked = FxHashMap::default();
    for class in code.members().filter_map(|(_, node)| class_read(node.kind, context)) {
        let next = Tracked::new(tracked.len());
        tracked.entry(class).or_insert(next);
    }
    let merges = merges(code, flow, &tracked, context, allowance)?;
    let mut walk = Walk {
        code,
        context,
        versions: Scopes::new(index_vec![0; tracked.len()]),
        tracked,
        next_version: 0,
        numbers: code.nodes.indices().collect(),
        known: FxHashMap::with_capacity_and_hasher(code.size(), Default::default()),
        next_occurrence: code.nodes.len() as u32,
        span: (0, 0),
        tables: Tables::default(),
    };
    for &id in &flow.preorder {
        walk.span = flow.span[id];
        walk.versions.enter(walk.span);
        let first = merges.partition_point(|&(block, _)| block < id);
        merges[first..].iter().take_while(|&&(block, _)| block == id).for_each(|&(_, class)| walk.renew(class));
        walk.block(id);
    }
    let Tables { repeats, first_occurrence, recurs, values, tests } = walk.tables;
    Ok(vec![rows(repeats), rows(first_occurrence), rows(recurs), rows(values), rows(tests)])
}

/// The class whose writes change a value.
fn class_read(kind: Kind, context: &Context) -> Option<Class> {
    match kind {
        Kind::Load(access) if context.tables.classes[access.class].storage != Storage::Fixed => Some(access.class),
        Kind::Inside => Some(PLACEMENT),
        _ => None,
    }
}

fn classes_written<'a>(kind: &'a Kind, context: &'a Context) -> impl Iterator<Item = Class> + 'a {
    let (classes, collects) = match kind {
        Kind::Store(access) => (std::slice::from_ref(&access.class), false),
        &Kind::Call { callee, .. } => (context.effects().written_by(callee), context.effects().collects(callee)),
        other => (&[][..], matches!(other, Kind::New(_))),
    };
    classes.iter().copied().chain(collects.then_some(PLACEMENT))
}

/// The blocks at whose start a class has a new version, sorted.
fn merges(
    code: &Code,
    flow: &Flow,
    tracked: &FxHashMap<Class, Tracked>,
    context: &Context,
    allowance: Allowance,
) -> Result<Vec<(Block, Class)>, Stop> {
    let writes: u64 = code.members().map(|(_, node)| classes_written(&node.kind, context).size_hint().0 as u64).sum();
    if writes > allowance.steps {
        return Err(Stop::Limit(None));
    }
    let mut latest: IndexVec<Tracked, _> = index_vec![None; tracked.len()];
    let mut writes_class = Vec::new();
    for (_, node) in code.members().take_while(|_| code.blocks.len() > 1) {
        let is_new =
            |class: &Class| tracked.get(class).is_some_and(|&key| latest[key].replace(node.block) != Some(node.block));
        writes_class.extend(classes_written(&node.kind, context).filter(is_new).map(|class| (class, node.block)));
    }
    if writes_class.is_empty() {
        return Ok(Vec::new());
    }
    let facts = versions::Facts { edge: joining_edges(flow), idom: flow.idom_facts(), writes_class };
    Ok(context.rules(code.function).derive_within(facts, allowance)?.ok_or(Stop::Limit(None))?.new_version)
}

impl Walk<'_> {
    fn block(&mut self, id: Block) {
        let (code, block) = (self.code, &self.code.blocks[id]);
        if let [from] = block.predecessors[..]
            && let branch = code.blocks[from].exit
            && let Kind::Branch(op) = code.kind(branch)
        {
            let op = if code.blocks[from].successors[0] == id { op } else { op.negated() };
            self.test(None, branch, op, &code.nodes[branch].operands, symbol!("known"));
        }
        for temp in block.statements() {
            let Node { kind, operands, .. } = &code.nodes[temp];
            classes_written(kind, self.context).for_each(|class| self.renew(class));
            match *kind {
                Kind::Check(op, _) => self.test(Some(temp), temp, op, operands, symbol!("checked")),
                Kind::Assume(op) => self.test(Some(temp), temp, op, operands, symbol!("known")),
                Kind::Branch(op) => self.test(Some(temp), temp, op, operands, symbol!("asked")),
                Kind::Store(access) => self.store(Some(temp), access, operands),
                Kind::New(shape) => {
                    let differs = Op::Ne.on_words(self.context.tables.word);
                    code.find_literal(0)
                        .into_iter()
                        .for_each(|nil| self.test(None, temp, differs, &[temp, nil], symbol!("known")));
                    code.shapes[shape]
                        .fields
                        .iter()
                        .zip(operands)
                        .for_each(|(&field, &value)| self.store(None, field, &[temp, value]));
                }
                kind if kind.is_arithmetic() || matches!(kind, Kind::Load(_)) => {
                    self.numbers[temp] = self.occur(self.expression(kind, operands), Some(temp), Role::Computed, temp);
                }
                _ => {}
            }
        }
    }

    fn renew(&mut self, class: Class) {
        if let Some(&key) = self.tracked.get(&class) {
            self.next_version += 1;
            self.versions.set(key, self.next_version);
        }
    }

    fn expression(&self, kind: Kind, operands: &[Temp]) -> Expression {
        let mut numbers = [Temp::new(0); 4];
        numbers.iter_mut().zip(operands).for_each(|(number, &operand)| *number = self.numbers[operand]);
        if matches!(kind, Kind::Binary(op) | Kind::Branch(op) if op.commutes()) && numbers[1] < numbers[0] {
            numbers.swap(0, 1);
        }
        let key = class_read(kind, self.context).and_then(|class| self.tracked.get(&class));
        (kind, numbers, key.map_or(0, |&key| self.versions.get(key)))
    }

    fn test(&mut self, statement: Option<Temp>, temp: Temp, mut op: Op, sides: &[Temp], how: u32) {
        let mut sides = [sides[0], sides[1]];
        if matches!(op, Op::Gt | Op::Le | Op::Gtu | Op::Leu | Op::Gtu64 | Op::Leu64) {
            op = op.mirrored();
            sides.reverse();
        }
        let answer = matches!(op, Op::Eq | Op::Lt | Op::Ltu | Op::Eq64 | Op::Ltu64);
        let canonical = self.expression(Kind::Branch(if answer { op } else { op.negated() }), &sides);
        self.occur(canonical, statement, Role::Test { answer, how }, temp);
    }

    /// The value is the last operand. A byte that is loaded need not be the int that was stored.
    fn store(&mut self, statement: Option<Temp>, access: Access, operands: &[Temp]) {
        if let Some((&value, address)) = operands.split_last().filter(|_| access.cell != Cell::Byte) {
            self.occur(self.expression(Kind::Load(access), address), statement, Role::Stored, value);
        }
    }

    /// Records an occurrence, and gives the number of its expression.
    fn occur(&mut self, expression: Expression, statement: Option<Temp>, role: Role, temp: Temp) -> Temp {
        self.next_occurrence += u32::from(statement.is_none());
        let number = statement.map_or(self.next_occurrence, Temp::raw);
        // A branch has not been passed anywhere in its own right.
        let is_asked = matches!(role, Role::Test { how, .. } if how == symbol!("asked"));
        let occurrence = Occurrence { number, role, temp, last: if is_asked { -1 } else { self.span.1 } };
        let fresh = || Known { value: self.numbers[temp], unlisted: Some(occurrence), latest: number, computed: None };
        let known = self.known.entry(expression).or_insert_with(fresh);
        if known.latest != number {
            if let Some(first) = known.unlisted.take() {
                self.tables.first_occurrence.push([first.number, first.last as u32]);
                self.tables.list(first);
            }
            let previous = std::mem::replace(&mut known.latest, number);
            self.tables.recurs.push([previous, number, self.span.0 as u32, occurrence.last as u32]);
            self.tables.list(occurrence);
        }
        if let Role::Computed = role {
            self.tables.repeats.extend(known.computed.map(|(first, latest)| [temp.raw(), latest.raw(), first.raw()]));
            known.computed = Some((known.computed.map_or(temp, |(first, _)| first), temp));
        }
        known.value
    }
}

impl Tables {
    fn list(&mut self, Occurrence { number, role, temp, .. }: Occurrence) {
        match role {
            Role::Computed => self.values.push([number, temp.raw(), symbol!("computed")]),
            Role::Stored => self.values.push([number, temp.raw(), symbol!("stored")]),
            Role::Test { answer, how } => self.tests.push([number, temp.raw(), answer.into(), how]),
        }
    }
}
