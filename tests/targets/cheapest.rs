//! The selector against exhaustive search, on random grammars and trees.

use super::*;

const NONTERMINALS: [&str; 3] = ["reg", "p", "q"];
const OPERATORS: [(&str, usize); 3] = [("add", 2), ("mul", 2), ("load", 1)];

/// A leaf is `temp`, `const` or, in a pattern, a nonterminal.
struct Tree(&'static str, Vec<Tree>);

impl Tree {
    fn random(random: &mut Random, depth: usize, leaves: &[&'static str]) -> Self {
        if depth == 0 {
            return Self(random.pick(leaves), Vec::new());
        }
        let (operator, arity) = random.pick(&OPERATORS);
        // No first operand is a constant, so nothing is folded.
        let operand = |at| {
            let depth = random.below(depth);
            Self::random(random, depth, if at == 0 && leaves[0] == "const" { &leaves[1..] } else { leaves })
        };
        Self(operator, (0..arity).map(operand).collect())
    }

    fn text(&self, leaf: &mut impl FnMut(&str) -> String) -> String {
        let operands: Vec<_> = self.1.iter().map(|operand| operand.text(leaf)).collect();
        if operands.is_empty() { leaf(self.0) } else { format!("({} {})", self.0, operands.join(" ")) }
    }
}

struct Rule(&'static str, Tree, usize);

/// The cost of every derivation. `chain` holds the nonterminals already sought for this same tree.
fn derivations(rules: &[Rule], goal: &'static str, tree: &Tree, chain: &[&str]) -> Vec<usize> {
    let mut costs = if goal == "reg" && tree.0 == "temp" { vec![0] } else { Vec::new() };
    for Rule(_, pattern, cost) in rules.iter().filter(|rule| rule.0 == goal && !chain.contains(&goal)) {
        costs.extend(matches(rules, pattern, tree, &[chain, &[goal]].concat()).iter().map(|more| cost + more));
    }
    costs.sort_unstable();
    costs.dedup();
    costs
}

fn matches(rules: &[Rule], pattern: &Tree, tree: &Tree, chain: &[&str]) -> Vec<usize> {
    if NONTERMINALS.contains(&pattern.0) {
        return derivations(rules, pattern.0, tree, chain);
    }
    let start = if pattern.0 == tree.0 { vec![0] } else { Vec::new() };
    pattern.1.iter().zip(&tree.1).fold(start, |sums, (pattern, tree)| {
        let costs = matches(rules, pattern, tree, &[]);
        sums.iter().flat_map(|sum| costs.iter().map(move |cost| sum + cost)).collect()
    })
}

fn grammar(random: &mut Random) -> Vec<Rule> {
    let leaf = |kind| Tree(kind, Vec::new());
    let plain = OPERATORS.map(|(operator, arity)| Tree(operator, (0..arity).map(|_| leaf("reg")).collect()));
    let mut rules: Vec<_> = plain.into_iter().chain([leaf("const")]).map(|tree| Rule("reg", tree, 8)).collect();
    for result in NONTERMINALS.repeat(6) {
        let depth = random.below(3);
        rules.push(Rule(result, Tree::random(random, depth, &["const", "reg", "p", "q"]), random.below(9)));
    }
    rules
}

#[test]
fn the_cover_costs_what_exhaustive_search_finds() {
    (0..200).into_par_iter().for_each(|seed| {
        let (mut random, scratch) = (Random(seed), Scratch::new());
        let (rules, tree) = (grammar(&mut random), Tree::random(&mut random, 4, &["const", "temp"]));
        let mut numbers = 1..;
        let mut line = |Rule(result, tree, cost): &Rule| {
            let tree = tree.text(&mut |kind| format!("v{}:{kind}", numbers.next().unwrap()));
            format!("{result} <- {tree} cost {cost} \"{}\"\n", if *result == "reg" { "{out}" } else { "text" })
        };
        scratch.write("random.pat", format!("version 1\n{}", rules.iter().map(&mut line).collect::<String>()));
        let text = tree.text(&mut |kind| if kind == "temp" { "t" } else { "7" }.into());
        let shown = scratch.tigerc(&["target", "tile", "--no-algebra", "--patterns", "random.pat", &text]).success();
        let total = shown.lines().find_map(|line| line.strip_prefix("total")).unwrap().trim();
        assert_eq!(total, derivations(&rules, "reg", &tree, &[])[0].to_string(), "seed {seed}: {text}");
    });
}
