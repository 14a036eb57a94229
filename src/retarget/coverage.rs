//! Whether every tree can be covered. By induction it can, if each leaf can be put in a register and each operator
//! can be applied to registers. The algebra is left out, since a user may replace it.

use egg::Id;

use super::meaning::{MAX_OFFSET, Sizes, Sort};
use super::numbers::Domain;
use crate::base::diagnostic::Diagnostic;
use crate::ir::{Name, Op};
use crate::machine::formula::Formula;
use crate::machine::nonterminal::{REGISTER, STATEMENT};
use crate::machine::patterns::Patterns;
use crate::machine::symbol::{Duty, Symbol};
use crate::select::term::Term;
use crate::select::tiler::Tiler;

/// The compiler uses these only where the patterns cover them.
const OPTIONAL: [Symbol; 9] = [
    Symbol::Binary(Op::Rem),
    Symbol::Binary(Op::MulHigh),
    Symbol::Binary(Op::Or),
    Symbol::Binary(Op::Xor),
    Symbol::Select,
    Symbol::Duty(Duty::TailCall),
    Symbol::Duty(Duty::IndirectCall),
    Symbol::Duty(Duty::IndirectTailCall),
    Symbol::Duty(Duty::TableJump),
];

/// The smallest tree of each form that has no cover, from the smallest.
pub fn gaps(tiler: &Tiler, sizes: Sizes) -> Vec<Diagnostic> {
    let patterns = tiler.patterns;
    let guards = patterns.tiles.iter().filter_map(|tile| tile.guard.as_ref());
    let search = Search {
        tiler,
        sizes: Sizes { frame: MAX_OFFSET, ..sizes },
        hints: guards.flat_map(Formula::numbers).collect(),
    };
    let offsets = Domain::up_to(MAX_OFFSET, 4);
    let leaves =
        [(Symbol::Const as fn(i32) -> Symbol, Domain::INT), (Symbol::Global, offsets), (Symbol::Frame, offsets)];
    let mut found = Vec::new();
    for (leaf, domain) in leaves {
        found.extend(search.first_gap(search.numbers(domain).into_iter().map(|number| over(leaf(number), &[]))));
    }
    found.extend(search.first_gap([over(Symbol::Name(Name::Globals), &[])]));
    for symbol in Symbol::operators().filter(|symbol| sizes.sees(*symbol) && *symbol != Symbol::Branch) {
        let is_offered = matches!(symbol, Symbol::Duty(duty) if patterns.has(duty));
        if is_offered || !OPTIONAL.contains(&symbol) {
            found.extend(search.operator(symbol));
        }
    }
    found.sort_by_key(|term| term.nodes.len());
    found.iter().map(|term| gap(patterns, term)).collect()
}

fn gap(patterns: &Patterns, term: &Term) -> Diagnostic {
    let root = term.nodes[usize::from(term.root())].symbol;
    let mut error = Diagnostic { help: None, ..patterns.gap(&term.to_string()) };
    let nearest = patterns.tiles.iter().find(|tile| match tile.variables.as_slice() {
        [only] if tile.tree.root().is_none() => tile.result == REGISTER && only.kind.admits(root),
        _ => tile.tree.root() == Some(root) && root != Symbol::Branch,
    });
    if let Some(tile) = nearest {
        error.labels = vec![(tile.span, "this comes close, but does not cover every case".into())];
    }
    error
}

fn over(symbol: Symbol, leaves: &[Symbol]) -> Term {
    let mut term = Term::default();
    let operands: Vec<Id> = leaves.iter().map(|&leaf| term.add(leaf, &[])).collect();
    term.add(symbol, &operands);
    term
}

struct Search<'a> {
    tiler: &'a Tiler<'a>,
    sizes: Sizes,
    hints: Vec<i64>,
}

impl Search<'_> {
    /// From the smallest in size.
    fn numbers(&self, domain: Domain) -> Vec<i32> {
        let mut numbers: Vec<_> = domain.landmarks(&self.hints).into_iter().map(|number| number as i32).collect();
        numbers.sort_by_key(|number| (number.unsigned_abs(), *number < 0));
        numbers
    }

    fn first_gap(&self, terms: impl IntoIterator<Item = Term>) -> Option<Term> {
        terms.into_iter().find(|term| {
            let is_statement = term.nodes[usize::from(term.root())].symbol.is_statement();
            self.tiler.cover(term, if is_statement { STATEMENT } else { REGISTER }, None).is_none()
        })
    }

    fn operator(&self, symbol: Symbol) -> Vec<Term> {
        let leaf = |at: usize, number: i32| match (symbol, self.sizes.operand(symbol, at, Sort::Word)) {
            (_, Sort::Constant(_)) => Symbol::Const(number),
            (Symbol::Duty(duty), _) if duty.form().1[at] == "name" => Symbol::Name(Name::Globals),
            _ => Symbol::Temp(at as u32),
        };
        let with = |number: &dyn Fn(usize) -> i32| {
            over(symbol, &(0..symbol.arity()).map(|at| leaf(at, number(at))).collect::<Vec<_>>())
        };
        // A shift by 0 is a poor example, since the algebra removes it.
        let mut terms = vec![with(&|_| matches!(symbol, Symbol::Binary(_)).into())];
        for moving in 0..symbol.arity() {
            let Sort::Constant(domain) = self.sizes.operand(symbol, moving, Sort::Word) else { continue };
            for number in self.numbers(domain) {
                terms.extend([with(&|at| if at == moving { number } else { 0 }), with(&|_| number)]);
            }
        }
        let branch = matches!(symbol, Symbol::Binary(op) if op.is_comparison()).then(|| {
            let mut term = with(&|_| 0);
            term.add(Symbol::Branch, &[term.root()]);
            term
        });
        self.first_gap(terms).into_iter().chain(self.first_gap(branch)).collect()
    }
}
