//! Global value numbering, for arithmetic, loads and tests alike.
//!
//! Memory is put in SSA form by class, so that a load is an expression of its address and its class's version. Equal
//! expressions are found by hashing, and the rules say which occurrence makes which other one redundant.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Optimiser;
use super::copies::{self, Substitution};
use super::ssa::{Scopes, joining_edges};
use crate::analysis::{Effects, Flow};
use crate::base::diagnostic::Result;
use crate::base::ids::{Block, Class, Statement, Temp};
use crate::ir::{Action, Cell, Exit, Exp, Op, PLACEMENT, Place, Procedure, Storage, Test, Tree};
use crate::rules::{numbering, versions};

/// What the pass leaves for others to follow up.
#[derive(Default)]
pub struct Changes {
    pub cut_edges: bool,
    pub found_constants: bool,
}

/// The class whose writes change a tree's value.
pub fn class_read(tree: Tree, optimiser: Optimiser) -> Option<Class> {
    match tree {
        Tree::Load(place) if optimiser.tables.classes[place.class].storage != Storage::Fixed => Some(place.class),
        Tree::Inside(..) => Some(PLACEMENT),
        _ => None,
    }
}

/// The classes that a statement may write.
pub fn classes_written<'a>(action: &'a Action, effects: &'a Effects) -> impl Iterator<Item = Class> + 'a {
    let classes = match action {
        Action::Store(place, _) => std::slice::from_ref(&place.class),
        Action::Call(_, call) => effects.written_by(call.callee),
        _ => &[],
    };
    classes.iter().copied().chain(effects.is_safepoint(action).then_some(PLACEMENT))
}

/// What an occurrence of an expression offers to later ones, and what becomes of it if an earlier one covers it.
#[derive(Clone, Copy)]
enum Occurrence {
    Computed(Temp, Block),
    Stored(Exp),
    /// The canonical form of a test is known to have this answer.
    Known(bool),
    /// The same, after a check that asks for it.
    Checked(bool, Block, usize),
    /// A branch's test holds when its canonical form has this answer.
    Asked(bool, Block),
}

const TEST_VERSION: usize = usize::MAX;

struct Walk<'a> {
    optimiser: Optimiser<'a>,
    /// For each class that is read, its key among the versions.
    tracked: FxHashMap<Class, Statement>,
    versions: Scopes<Statement, usize>,
    next_version: usize,
    /// A leaf that has the same value wherever both are defined.
    numbers: IndexVec<Temp, Exp>,
    /// Each expression's number, and its latest occurrence.
    expressions: FxHashMap<(Tree, usize), (Exp, Statement)>,
    occurrences: IndexVec<Statement, (Occurrence, (i32, i32))>,
    span: (i32, i32),
    facts: numbering::Facts,
}

impl Walk<'_> {
    fn key(&self, mut tree: Tree) -> (Tree, usize) {
        tree.each_operand(&mut |operand| *operand = operand.temp().map_or(*operand, |temp| self.numbers[temp]));
        if let Tree::Binary(op, left, right) = &mut tree
            && op.commutes()
            && right < left
        {
            std::mem::swap(left, right);
        }
        (
            tree,
            class_read(tree, self.optimiser)
                .and_then(|class| self.tracked.get(&class))
                .map_or(0, |&key| self.versions.get(key)),
        )
    }

    /// Records an occurrence, and gives the number of its expression.
    fn occur(&mut self, key: (Tree, usize), occurrence: Occurrence, number: Exp) -> Exp {
        let span = if let Occurrence::Asked(..) = occurrence { (self.span.0, -1) } else { self.span };
        let id = self.occurrences.push((occurrence, span));
        let (number, latest) = self.expressions.entry(key).or_insert((number, id));
        let previous = std::mem::replace(latest, id);
        if previous != id {
            self.facts.recurs.push((previous, id, span.0, span.1));
        }
        *number
    }

    fn test(&mut self, mut test: Test, occurrence: impl Fn(bool) -> Occurrence) {
        if matches!(test.op, Op::Gt | Op::Le | Op::Gtu | Op::Leu | Op::Gtu64 | Op::Leu64) {
            test = test.mirrored();
        }
        let answer = matches!(test.op, Op::Eq | Op::Lt | Op::Ltu | Op::Eq64 | Op::Ltu64);
        let (tree, _) = self.key(Tree::Binary(if answer { test.op } else { test.op.negated() }, test.left, test.right));
        self.occur((tree, TEST_VERSION), occurrence(answer), Exp::Const(0));
    }

    fn store(&mut self, place: Place, value: Exp) {
        if place.cell != Cell::Byte {
            let number = value.temp().map_or(value, |temp| self.numbers[temp]);
            self.occur(self.key(Tree::Load(place)), Occurrence::Stored(value), number);
        }
    }

    fn renew(&mut self, class: Class) {
        if let Some(&key) = self.tracked.get(&class) {
            self.next_version += 1;
            self.versions.set(key, self.next_version);
        }
    }

    fn block(&mut self, procedure: &Procedure, flow: &Flow, id: Block) {
        if let [from] = flow.predecessors[id][..]
            && let Exit::Branch(test, [yes, _]) = procedure.blocks[from].exit
        {
            self.test(if id == yes { test } else { test.negated() }, Occurrence::Known);
        }
        for (at, stm) in procedure.blocks[id].body.iter().enumerate() {
            classes_written(&stm.action, self.optimiser.effects).for_each(|class| self.renew(class));
            match (&stm.action, procedure.computation(&stm.action)) {
                (_, Some((_, Tree::Cast(_)))) => {}
                (_, Some((temp, tree))) => {
                    self.numbers[temp] = self.occur(self.key(tree), Occurrence::Computed(temp, id), Exp::Temp(temp))
                }
                (&Action::Store(place, value), _) => self.store(place, value),
                (&Action::Check(test, _), _) => self.test(test, |answer| Occurrence::Checked(answer, id, at)),
                (&Action::Assume(test), _) => self.test(test, Occurrence::Known),
                (Action::New(temp, record), _) => {
                    let base = Exp::Temp(*temp);
                    self.test(
                        Test::new(Op::Ne.on_words(self.optimiser.tables.word), base, Exp::Const(0)),
                        Occurrence::Known,
                    );
                    record.fields.iter().for_each(|&(place, value)| self.store(Place { base, ..place }, value));
                }
                _ => {}
            }
        }
        if let Exit::Branch(test, _) = procedure.blocks[id].exit {
            self.test(test, |answer| Occurrence::Asked(answer, id));
        }
    }
}

/// The blocks at whose start a class has a new version, sorted.
fn merges(
    procedure: &Procedure,
    flow: &Flow,
    tracked: &FxHashMap<Class, Statement>,
    optimiser: Optimiser,
) -> Result<Vec<(Block, Class)>> {
    let writes = procedure
        .statements()
        .flat_map(|(block, stm)| classes_written(&stm.action, optimiser.effects).map(move |class| (class, block)));
    let mut writes_class: Vec<_> = writes.filter(|(class, _)| tracked.contains_key(class)).collect();
    writes_class.sort_unstable();
    writes_class.dedup();
    if writes_class.is_empty() {
        return Ok(Vec::new());
    }
    Ok(optimiser
        .rules
        .derive(versions::Facts { edge: joining_edges(flow), idom: flow.idom_facts(), writes_class })?
        .new_version)
}

pub fn share(procedure: &mut Procedure, flow: &Flow, optimiser: Optimiser) -> Result<Changes> {
    let mut tracked = FxHashMap::default();
    for class in
        procedure.statements().filter_map(|(_, stm)| class_read(procedure.computation(&stm.action)?.1, optimiser))
    {
        let next = Statement::new(tracked.len());
        tracked.entry(class).or_insert(next);
    }
    let merges = merges(procedure, flow, &tracked, optimiser)?;
    let mut walk = Walk {
        optimiser,
        versions: Scopes::new(index_vec![0; tracked.len()]),
        tracked,
        next_version: 0,
        numbers: procedure.temps.indices().map(Exp::Temp).collect(),
        expressions: FxHashMap::with_capacity_and_hasher(procedure.temps.len(), Default::default()),
        occurrences: IndexVec::new(),
        span: (0, 0),
        facts: numbering::Facts::default(),
    };
    for &id in &flow.preorder {
        walk.versions.enter(flow, id);
        walk.span = flow.span[id];
        let first = merges.partition_point(|&(block, _)| block < id);
        merges[first..].iter().take_while(|&&(block, _)| block == id).for_each(|&(_, class)| walk.renew(class));
        walk.block(procedure, flow, id);
    }
    let Walk { mut facts, occurrences, .. } = walk;
    let mut is_repeat: IndexVec<Statement, bool> = index_vec![false; occurrences.len()];
    facts.recurs.iter().for_each(|&(_, next, ..)| is_repeat[next] = true);
    let firsts = facts.recurs.iter().filter(|&&(previous, ..)| !is_repeat[previous]);
    facts.first_occurrence = firsts.map(|&(first, ..)| (first, occurrences[first].1.1)).collect();
    describe_joins(&mut facts, flow, |occurrence| occurrences[occurrence].0);
    let derived = optimiser.rules.derive(facts)?;
    let pairs = |pairs: Vec<(Statement, Statement)>| {
        pairs.into_iter().map(|(later, earlier)| (occurrences[later].0, occurrences[earlier].0))
    };
    let mut substitution = Substitution::new(procedure);
    let changes = apply(procedure, pairs(derived.redundant), &mut substitution);
    let partial = pairs(derived.partially_redundant).filter_map(|pair| match pair {
        (Occurrence::Computed(later, _), Occurrence::Computed(earlier, arm)) => Some((later, earlier, arm)),
        _ => None,
    });
    super::partial::hoist(procedure, flow, partial.collect(), &mut substitution, optimiser);
    if changes.cut_edges {
        procedure.sort_blocks();
    }
    copies::forward_in_ssa(procedure, substitution);
    Ok(changes)
}

/// Says which of the repeated computations stand at a join, and which in an arm of a branch.
fn describe_joins(facts: &mut numbering::Facts, flow: &Flow, occurrence: impl Fn(Statement) -> Occurrence) {
    let repeats = facts.recurs.iter().map(|&(_, next, ..)| next);
    for id in repeats.chain(facts.first_occurrence.iter().map(|&(first, _)| first)) {
        let Occurrence::Computed(_, block) = occurrence(id) else { continue };
        let above = flow.dominator[block];
        if block != above && flow.innermost[block] == flow.innermost[above] {
            let list = if flow.predecessors[block].len() > 1 { &mut facts.at_join } else { &mut facts.in_arm };
            list.push((id, above));
        }
    }
}

fn apply(
    procedure: &mut Procedure,
    pairs: impl Iterator<Item = (Occurrence, Occurrence)>,
    substitution: &mut Substitution,
) -> Changes {
    use Occurrence::{Asked, Checked, Computed, Known, Stored};
    let mut changes = Changes::default();
    for pair in pairs {
        match pair {
            (Computed(temp, _), Computed(earlier, _)) => substitution.replace(temp, Exp::Temp(earlier)),
            (Computed(temp, _), Stored(value)) => {
                changes.found_constants |= value.constant().is_some();
                substitution.replace(temp, value);
            }
            (Checked(wanted, block, at), Known(answer) | Checked(answer, ..)) if wanted == answer => {
                procedure.blocks[block].body[at].action = Action::NOTHING;
            }
            (Asked(holds_on, block), Known(answer) | Checked(answer, ..)) => {
                procedure.decide_branch(block, holds_on == answer);
                changes.cut_edges = true;
            }
            _ => {}
        }
    }
    changes
}
