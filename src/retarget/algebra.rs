//! Testing the rewrites of the algebra.

use super::meaning::{self, Sizes, Sort};
use super::numbers::{Condition, Random};
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::machine::algebra::Rewrite;
use crate::machine::formula::Formula;
use crate::machine::symbol::Symbol;
use crate::machine::tree::Tree;

const CHOICES_OF_CONSTANTS: usize = 100;
const OPERANDS_FOR_EACH: usize = 50;

/// An error with a counterexample for each wrong rewrite, and a warning for each that nothing could test.
pub fn check_algebra(rewrites: &[Rewrite]) -> Vec<Diagnostic> {
    rewrites.iter().filter_map(check).collect()
}

fn check(rewrite: &Rewrite) -> Option<Diagnostic> {
    let (sizes, Rewrite { from, to, variables, guard, span }) = (Sizes::WIDEST, rewrite);
    let mut sorts = vec![Sort::Int; variables.len()];
    let sort = width(from, None).or(width(to, None)).unwrap_or(Sort::Word);
    sizes.infer(from, sort, &mut sorts);
    let domains = sizes.domains(variables, &sorts);
    let hints = guard.as_ref().map(Formula::numbers).unwrap_or_default();
    let holds = |values: &[i64]| guard.as_ref().is_none_or(|guard| guard.value(&|at| values[at]) != 0);
    let condition = Condition { domains: &domains, hints: &hints, holds: &holds };
    let (mut random, mut tested, mut wrong) = (Random(0), false, Vec::new());
    for turn in 0..CHOICES_OF_CONSTANTS {
        let Some(mut values) = random.constants(&condition, turn) else { continue };
        let mut landmarks = values.clone();
        literals(from, &mut landmarks);
        for _ in 0..OPERANDS_FOR_EACH {
            for at in (0..values.len()).filter(|&at| domains[at].is_none()) {
                values[at] = random.operand(sizes.bytes(sorts[at]), &[&landmarks[..], &values].concat());
            }
            let Some(left) = value(from, &values) else { continue };
            let right = value(to, &values);
            tested = true;
            wrong.extend((right != Some(left)).then(|| (values.clone(), left, right)));
        }
    }
    let size = |values: &[i64]| values.iter().map(|value| u128::from(value.unsigned_abs())).sum::<u128>();
    let fault = |label: String| Some(Diagnostic::failure("this rewrite is wrong").label(*span, label));
    if let Some((values, left, right)) = wrong.into_iter().min_by_key(|(values, ..)| size(values)) {
        let given = variables.iter().zip(values).map(|(variable, value)| format!("{} = {value}, ", variable.name));
        let given = if variables.is_empty() { String::new() } else { format!("with {}", given.collect::<String>()) };
        let right = right.map_or("undefined".into(), |right| right.to_string());
        return fault(format!("{given}the left side is {left} and the right side is {right}"));
    }
    let is_constant = |at: usize| domains[at].is_some();
    if width(to, Some((&sorts, &is_constant))).is_some_and(|own| sizes.bytes(own) != sizes.bytes(sort)) {
        return fault("one side is an int and the other a word, which machines keep differently".into());
    }
    let never = Diagnostic::new(Kind::Warning, "this rewrite was not tested");
    (!tested).then(|| never.label(*span, "no operands were found that pass its guard and give its left side a value"))
}

/// The sorts of the variables, and which of them are constants and so serve both widths.
type Known<'a> = (&'a [Sort], &'a dyn Fn(usize) -> bool);

fn width(tree: &Tree, known: Option<Known>) -> Option<Sort> {
    match tree {
        Tree::Node(Symbol::Select, operands) => operands[1..].iter().find_map(|arm| width(arm, known)),
        Tree::Node(symbol, _) => meaning::width(*symbol),
        Tree::Variable(at) => known.filter(|(_, is_constant)| !is_constant(*at)).map(|(sorts, _)| sorts[*at]),
        Tree::Computed(_) => None,
    }
}

fn literals(tree: &Tree, found: &mut Vec<i64>) {
    match tree {
        Tree::Node(Symbol::Const(value), _) => found.push((*value).into()),
        Tree::Node(_, operands) => operands.iter().for_each(|operand| literals(operand, found)),
        Tree::Variable(_) | Tree::Computed(_) => {}
    }
}

fn value(tree: &Tree, values: &[i64]) -> Option<i64> {
    match tree {
        Tree::Node(symbol, operands) => {
            let operands: Option<Vec<_>> = operands.iter().map(|operand| value(operand, values)).collect();
            meaning::apply(*symbol, &operands?)
        }
        Tree::Variable(at) => Some(values[*at]),
        Tree::Computed(formula) => Some((formula.value(&|at| values[at]) as i32).into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::Sources;
    use crate::machine::algebra;

    fn verdicts(text: &str) -> Vec<String> {
        let mut sources = Sources::default();
        let file = sources.add("algebra.rw", text);
        let found = check_algebra(&algebra::parse(&sources, file).unwrap());
        let line = |fault: &Diagnostic| sources.line_column(fault.labels[0].0).0;
        found.iter().map(|fault| format!("{}: {}", line(fault), fault.labels[0].1)).collect()
    }

    #[test]
    fn the_shipped_rewrites_are_right() {
        assert_eq!(verdicts(include_str!("../../rules/algebra.rw")), [""; 0]);
    }

    #[test]
    fn a_wrong_rewrite_is_shown_with_its_counterexample() {
        let cases = [
            ("(div x 2) => (sar x 1)", "with x = -1, the left side is 0 and the right side is -1"),
            ("(lt x (add x 1)) => 1", "with x = 2147483647, the left side is 0 and the right side is 1"),
            ("(mul x 0) => (mul (div x x) 0)", "with x = 0, the left side is 0 and the right side is undefined"),
            ("(le x k:const) => (lt x {k + 1})", "k = 2147483647, the left side is 1 and the right side is 0"),
            ("(sub64 x k:const) => (add64 x {-k})", "k = -2147483648"),
            ("(mul x k:const) => x if k == 123456", "k = 123456"),
            ("(sar (sar x j:const) k:const) => (sar x {j + k}) if j + k < 33", "the right side is undefined"),
            ("(eq64 x y) => (eq x y)", "the left side is 0 and the right side is 1"),
            ("(extend x) => x", "one side is an int and the other a word"),
            ("(add x k:const) => x if k > 1 && k < 1", "no operands were found"),
        ];
        for (rewrite, expected) in cases {
            let said = verdicts(&format!("version 1\n{rewrite}")).concat();
            assert!(said.starts_with("2: ") && said.contains(expected), "{rewrite}: {said}");
        }
    }
}
