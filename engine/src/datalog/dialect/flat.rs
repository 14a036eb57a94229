//! Gives the variables of flat columns their meaning.
//!
//! Such a variable ranges over proper values, so its rule gets a test that it is not `varies`. Where it flows only into
//! flat columns of the head, a second rule passes `varies` on.

use super::order::{self, Step};
use super::program::{Comparator, Comparison, Expression, Form, Literal, Merge, Program, Rule, Term, VariableId};
use super::resolve::MAX_ALTERNATIVES;
use crate::base::diagnostic::Diagnostic;

/// The rules that stand for a typed `rule`.
pub fn split(program: &Program, rule: Rule) -> Result<Vec<Rule>, Diagnostic> {
    let flows = |variable: &VariableId| Flow::to_head(program, &rule, *variable).is_some();
    let flowing: Vec<_> = variables(program, &rule, &rule.body).into_iter().filter(flows).collect();
    let span = rule.span;
    let mut rules = vec![rule];
    for &variable in &flowing {
        let varying =
            rules.iter().filter_map(|rule| Some(Flow::to_head(program, rule, variable)?.varying(rule, &flowing)));
        rules.extend(varying.collect::<Vec<_>>());
        if rules.len() > MAX_ALTERNATIVES {
            let message = format!("a rule may have at most {MAX_ALTERNATIVES} alternatives");
            return Err(Diagnostic::failure(message).label(span, "each flat value may vary or not"));
        }
    }
    for rule in &mut rules {
        let mut body = std::mem::take(&mut rule.body);
        guard(program, rule, &mut body);
        rule.body = body;
    }
    Ok(rules)
}

/// The named variables in flat columns of the positive atoms of `body`.
fn variables(program: &Program, rule: &Rule, body: &[Literal]) -> Vec<VariableId> {
    let mut variables = Vec::new();
    for literal in body {
        let Literal::Atom(atom) = literal else { continue };
        let columns = atom.terms.iter().zip(&program.relations[atom.relation].columns);
        let flat = columns.filter(|(_, column)| column.merge == Some(Merge::Flat));
        variables.extend(flat.filter_map(|(term, _)| term.variable()).filter(|&it| rule.variables[it].name.is_some()));
    }
    variables.sort_unstable();
    variables.dedup();
    variables
}

fn guard(program: &Program, rule: &Rule, body: &mut Vec<Literal>) {
    for literal in body.iter_mut() {
        if let Literal::Aggregate(aggregate) = literal {
            guard(program, rule, &mut aggregate.body);
        }
    }
    for variable in variables(program, rule, body) {
        let side = |term| Expression { form: Form::Term(term), span: rule.variables[variable].span };
        let sides = [Term::Variable(variable), Term::Varies].map(side);
        body.push(Literal::Compare(Comparison { comparator: Comparator::NotEqual, sides }));
    }
}

/// The way from a variable to the head.
struct Flow {
    /// The variable, and those that are computed from it.
    carriers: Vec<VariableId>,
    /// The positions of the `=` that compute them.
    bindings: Vec<usize>,
}

impl Flow {
    /// `None` if the body does more with the variable than to compute from it.
    fn new(rule: &Rule, variable: VariableId) -> Option<Self> {
        let (mut carriers, mut bindings, mut mentions) = (vec![variable], Vec::new(), 0);
        for (position, step) in order::positioned_steps(&rule.body, &mut order::nothing_bound(rule), None) {
            let carried = rule.body[position].variables().iter().filter(|it| carriers.contains(it)).count();
            match step {
                _ if carried == 0 => {}
                Step::Join(..) => mentions += carried,
                Step::Bind(target, _) if target != variable => {
                    carriers.push(target);
                    bindings.push(position);
                }
                _ => return None,
            }
        }
        (mentions == 1).then_some(Self { carriers, bindings })
    }

    /// `None` unless the variable reaches flat columns of the head and nothing else.
    fn to_head(program: &Program, rule: &Rule, variable: VariableId) -> Option<Self> {
        let flow = Self::new(rule, variable)?;
        let head = rule.head.terms.iter().zip(&program.relations.get(rule.head.relation)?.columns);
        let reached: Vec<_> = head.filter(|(term, _)| flow.carries(term)).map(|(_, column)| column.merge).collect();
        (!reached.is_empty() && reached.iter().all(|&merge| merge == Some(Merge::Flat))).then_some(flow)
    }

    fn carries(&self, term: &Term) -> bool {
        term.variable().is_some_and(|variable| self.carriers.contains(&variable))
    }

    /// `rule` for when the variable varies. Those of `flowing` that then reach nothing may vary or not.
    fn varying(self, rule: &Rule, flowing: &[VariableId]) -> Rule {
        let mut rule = rule.clone();
        self.replace(&mut rule, &Term::Varies);
        for &other in flowing {
            if let Some(flow) = Self::new(&rule, other)
                && !rule.head.terms.iter().any(|term| flow.carries(term))
            {
                flow.replace(&mut rule, &Term::Any);
            }
        }
        rule
    }

    /// Takes the flow out of `rule`, and puts `replacement` at its ends.
    fn replace(&self, rule: &mut Rule, replacement: &Term) {
        let literals = std::mem::take(&mut rule.body).into_iter().enumerate();
        rule.body = literals.filter(|(position, _)| !self.bindings.contains(position)).map(|(_, it)| it).collect();
        let atoms = rule.body.iter_mut().filter_map(|it| if let Literal::Atom(atom) = it { Some(atom) } else { None });
        let terms = atoms.chain([&mut rule.head]).flat_map(|atom| &mut atom.terms);
        terms.filter(|term| self.carries(term)).for_each(|term| *term = replacement.clone());
    }
}
