//! In lowered code, each store of a reference into the heap has a write barrier or provably needs none.

use index_vec::{IndexVec, index_vec};

use super::calls::Callees;
use super::fault::{Verdict, ensure};
use super::graph::Graph;
use crate::base::ids::{Block, Temp};
use crate::ir::{Action, Callee, Cell, Exit, Exp, Procedure, Stm, Storage, Tables, Tree, Ty};

/// The object made since the last safepoint.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Newest {
    address: Option<Temp>,
    reference: Option<Temp>,
    /// A large record is old from birth. Only its first values are safe, since the nursery was emptied for it.
    is_young: bool,
}

pub fn check(procedure: &Procedure, graph: &Graph, tables: &Tables, callees: &Callees) -> Verdict {
    let hooks = tables.hooks;
    let mut at_end: IndexVec<Block, Newest> = index_vec![Newest::default(); procedure.blocks.len()];
    for &id in &graph.order {
        let arriving = graph.predecessors[id].iter().map(|&from| at_end[from]);
        let mut newest = arriving.reduce(|a, b| if a == b { a } else { Newest::default() }).unwrap_or_default();
        let body = &procedure.blocks[id].body;
        for (position, stm) in body.iter().enumerate() {
            match (&stm.action, procedure.computation(&stm.action)) {
                (Action::Store(place, value), _) if place.class == hooks.heap_next.class => {
                    newest = Newest { address: value.temp(), reference: None, is_young: true };
                }
                (Action::Store(place, value), _)
                    if place.cell == Cell::Value(Ty::Ref) && tables.classes[place.class].storage == Storage::Heap =>
                {
                    let is_new =
                        place.base.temp().is_some_and(|base| [newest.address, newest.reference].contains(&Some(base)));
                    ensure!(
                        is_new
                            || matches!(value, Exp::Const(_) | Exp::Name(_))
                            || may_remember(procedure, tables, id, &body[position + 1..], BARRIER_TESTS),
                        stm.site,
                        "a store to `{}` has no write barrier",
                        tables.classes[place.class].name
                    );
                }
                (Action::Call(result, call), _) if callees.collects(call.callee) => {
                    let address = result.filter(|_| call.callee == Callee::Function(hooks.allocate));
                    newest = Newest { address, ..Newest::default() };
                }
                (_, Some((temp, Tree::Cast(Exp::Temp(address))))) if newest.address == Some(address) => {
                    newest = Newest { address: None, reference: newest.is_young.then_some(temp), ..newest };
                }
                (other, _) => {
                    let is_kept = |temp: &Temp| other.result() != Some(*temp);
                    (newest.address, newest.reference) =
                        (newest.address.filter(is_kept), newest.reference.filter(is_kept));
                }
            }
        }
        at_end[id] = newest;
    }
    Ok(())
}

/// The barrier asks whether the object is old, and whether the value and the one before it are young.
const BARRIER_TESTS: usize = 3;

/// Whether only moves and at most so many tests lead from `rest`, the end of `block`, to the barrier's slow path.
fn may_remember(procedure: &Procedure, tables: &Tables, block: Block, rest: &[Stm], tests: usize) -> bool {
    match (rest.iter().find(|stm| !matches!(stm.action, Action::Move(..))), &procedure.blocks[block].exit) {
        (Some(stm), _) => {
            matches!(&stm.action, Action::Call(_, call) if call.callee == Callee::Function(tables.hooks.remember))
        }
        (None, Exit::Branch(_, targets)) if tests > 0 => {
            targets.iter().any(|&next| may_remember(procedure, tables, next, &procedure.blocks[next].body, tests - 1))
        }
        (None, &Exit::Jump(next)) if next > block => {
            may_remember(procedure, tables, next, &procedure.blocks[next].body, tests)
        }
        _ => false,
    }
}
