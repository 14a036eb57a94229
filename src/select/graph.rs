//! The e-graph of one statement, and the rewriting that fills it.

use egg::{Analysis, DidMerge, Id, Language, Pattern, Searcher, Subst};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::term::Term;
use crate::machine::algebra::Rewrite;
use crate::machine::symbol::{Node, Symbol};
use crate::machine::tree::{Tree, egg_variable};
use crate::machine::variable::{Kind, Variable};

/// The rounds are counted, not timed, so that the result never depends on the machine's load.
const ROUNDS: usize = 3;
/// Rewriting stops when the graph has this many nodes for each of the statement's.
const GROWTH: usize = 8;

pub type Graph = egg::EGraph<Node, Leaves>;
/// The class that each variable of a rule matched.
pub type Bindings = SmallVec<[Id; 4]>;

/// Knows the leaf that a class equals, if any, and folds constants.
#[derive(Default)]
pub struct Leaves;

impl Analysis<Node> for Leaves {
    type Data = Option<Symbol>;

    fn make(graph: &mut Graph, node: &Node, _: Id) -> Option<Symbol> {
        let constant = |&class: &Id| {
            if let Some(Symbol::Const(value)) = graph[class].data { Some(i64::from(value)) } else { None }
        };
        let value = match (node.symbol, node.children()) {
            (leaf, []) => return Some(leaf),
            (Symbol::Binary(op), [left, right]) => op.apply(constant(left)?, constant(right)?)?,
            (Symbol::Convert(_), [operand]) => constant(operand)?,
            _ => return None,
        };
        i32::try_from(value).ok().map(Symbol::Const)
    }

    fn merge(&mut self, into: &mut Option<Symbol>, from: Option<Symbol>) -> DidMerge {
        // Only a wrong rewrite equates two constants. Folding round a cycle would then find lower ones for ever.
        if matches!((*into, from), (Some(Symbol::Const(_)), Some(Symbol::Const(_)))) {
            return DidMerge(false, *into != from);
        }
        egg::merge_option(into, from, egg::merge_min)
    }

    fn modify(graph: &mut Graph, class: Id) {
        if let Some(constant @ Symbol::Const(_)) = graph[class].data {
            let leaf = graph.add(Node::new(constant, &[]));
            graph.union(class, leaf);
        }
    }
}

/// egg times each rebuild for its log. Its real clock would first spend milliseconds on calibrating itself.
fn rebuild(graph: &mut Graph) {
    thread_local!(static STOPPED: quanta::Clock = quanta::Clock::mock().0);
    STOPPED.with(|clock| quanta::with_clock(clock, || graph.rebuild()));
}

/// The number in a leaf, as guards and templates see it.
pub fn number(leaf: Option<Symbol>) -> i64 {
    if let Some(Symbol::Const(value) | Symbol::Global(value) | Symbol::Frame(value)) = leaf { value.into() } else { 0 }
}

/// Whether each variable that asks for a kind of leaf matched one.
pub fn leaves_fit(graph: &Graph, variables: &[Variable], bindings: &[Id]) -> bool {
    variables.iter().zip(bindings).all(|(variable, &class)| {
        matches!(variable.kind, Kind::Any | Kind::Derived(_))
            || graph[class].data.is_some_and(|leaf| variable.kind.admits(leaf))
    })
}

/// Rules grouped by the shape of their tree, so that egg matches each shape once.
pub struct Shapes<R> {
    by_root: FxHashMap<Symbol, Vec<Shape<R>>>,
}

struct Shape<R> {
    pattern: Pattern<Node>,
    variables: usize,
    /// The operand positions at which the shape wants an operator or a certain constant.
    inner: SmallVec<[(usize, Symbol); 2]>,
    rules: Vec<R>,
}

impl<R: Copy> Shapes<R> {
    pub fn new<'a>(rules: impl Iterator<Item = (R, &'a Tree, usize)>) -> Self {
        let mut by_root: FxHashMap<Symbol, Vec<Shape<R>>> = FxHashMap::default();
        for (rule, tree, variables) in rules {
            let Tree::Node(root, operands) = tree else { continue };
            let (shapes, ast) = (by_root.entry(*root).or_default(), tree.pattern());
            match shapes.iter_mut().find(|shape| shape.pattern.ast == ast) {
                Some(shape) => shape.rules.push(rule),
                None => {
                    let inner =
                        operands.iter().enumerate().filter_map(|(at, operand)| Some((at, operand.root()?))).collect();
                    shapes.push(Shape { pattern: Pattern::new(ast), variables, inner, rules: vec![rule] });
                }
            }
        }
        Self { by_root }
    }

    /// Calls `found` for each way in which a rule's tree matches a class.
    pub fn search(&self, graph: &Graph, class: Id, mut found: impl FnMut(R, &Bindings)) {
        // A class keeps its nodes sorted, so those with one operator lie together.
        for nodes in graph[class].nodes.chunk_by(|a, b| a.symbol == b.symbol) {
            for shape in self.by_root.get(&nodes[0].symbol).into_iter().flatten() {
                // Most shapes fail one level down, and a search by egg allocates before it finds that out.
                let has = |node: &Node, &(at, wanted): &(usize, Symbol)| {
                    graph[node.children()[at]].nodes.iter().any(|operand| operand.symbol == wanted)
                };
                if !nodes.iter().any(|node| shape.inner.iter().all(|inner| has(node, inner))) {
                    continue;
                }
                let bind = |subst: &Subst| (0..shape.variables).map(|position| subst[egg_variable(position)]).collect();
                for subst in shape.pattern.search_eclass(graph, class).iter().flat_map(|matches| &matches.substs) {
                    let bindings = bind(subst);
                    shape.rules.iter().for_each(|&rule| found(rule, &bindings));
                }
            }
        }
    }
}

/// The classes in the order they were made, in which operands mostly come first.
pub fn classes(graph: &Graph) -> Vec<Id> {
    let mut classes: Vec<_> = graph.classes().map(|class| class.id).collect();
    classes.sort_unstable();
    classes
}

/// An e-graph of `term` and its equal forms, and the class of its root.
pub fn saturate(term: &Term, rewrites: &Shapes<&Rewrite>) -> (Graph, Id) {
    let mut graph = Graph::default();
    let mut ids: Vec<Id> = Vec::with_capacity(term.nodes.len());
    for node in &term.nodes {
        ids.push(graph.add(node.map_children(|child| ids[usize::from(child)])));
    }
    rebuild(&mut graph);
    let limit = GROWTH * term.nodes.len();
    let mut applied: Vec<(&Rewrite, Id, Bindings)> = Vec::new();
    for _ in 0..ROUNDS {
        let done = applied.len();
        // A constant needs no other forms.
        for class in classes(&graph).into_iter().filter(|&class| !matches!(graph[class].data, Some(Symbol::Const(_)))) {
            rewrites.search(&graph, class, |rewrite, bindings| {
                let value = |position: usize| number(graph[bindings[position]].data);
                if applied.len() < 4 * limit
                    && leaves_fit(&graph, &rewrite.variables, bindings)
                    && rewrite.guard.as_ref().is_none_or(|guard| guard.value(&value) != 0)
                    && !applied[..done]
                        .iter()
                        .any(|old| old.1 == class && std::ptr::eq(old.0, rewrite) && old.2 == *bindings)
                {
                    applied.push((rewrite, class, bindings.clone()));
                }
            });
        }
        let mut changed = false;
        for (rewrite, class, bindings) in &applied[done..] {
            if graph.nodes().len() < limit {
                let equal = instantiate(&mut graph, &rewrite.to, bindings);
                changed |= graph.union(*class, equal);
            }
        }
        rebuild(&mut graph);
        if !changed {
            break;
        }
    }
    let root = graph.find(ids[usize::from(term.root())]);
    (graph, root)
}

fn instantiate(graph: &mut Graph, tree: &Tree, bindings: &[Id]) -> Id {
    match tree {
        Tree::Variable(position) => bindings[*position],
        Tree::Computed(formula) => {
            let value = formula.value(&|position| number(graph[bindings[position]].data));
            graph.add(Node::new(Symbol::Const(value as i32), &[]))
        }
        Tree::Node(symbol, operands) => {
            let operands: Bindings = operands.iter().map(|operand| instantiate(graph, operand, bindings)).collect();
            graph.add(Node::new(*symbol, &operands))
        }
    }
}
