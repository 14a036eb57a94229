//! Turns a clause into one rule for each way through its disjunctions. Types are left to [`typing`](super::typing).

use index_vec::IndexVec;

use super::program::{
    Aggregate, Atom, Comparator, Comparison, Expression, Fold, Form, Literal, Operator, Program, RelationId, Rule,
    Term, Type, Variable, VariableId,
};
use super::syntax::{self, Call, Clause, Name, Node};
use super::trees::DESCRIBED;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

type Result<T> = std::result::Result<T, Diagnostic>;

pub const MAX_ALTERNATIVES: usize = 256;
const MAX_LITERALS: usize = 128;
const MAX_CONCATENATED: usize = 16;

/// Each functor's name, and the fewest and most arguments it takes.
pub const FUNCTORS: [(&str, Operator, usize, usize); 6] = [
    ("min", Operator::Min, 2, 2),
    ("max", Operator::Max, 2, 2),
    ("cat", Operator::Concatenate, 2, MAX_CONCATENATED),
    ("to_string", Operator::ToString, 1, 1),
    ("strlen", Operator::Length, 1, 1),
    ("ord", Operator::Ordinal, 1, 1),
];

pub fn relation(program: &Program, name: &Name) -> Result<RelationId> {
    let (text, file) = (name.text.trim_start_matches(DESCRIBED), name.span.file);
    let found = if text == name.text { program.names.in_file(file, text) } else { program.names.public(text) };
    found.ok_or_else(|| {
        if program.edits.iter().any(|edit| edit.name == text) {
            let error = Diagnostic::failure(format!("`{text}` is an edit"));
            return error.label(name.span, "it can only be the head of a rule, in a file that has `.pass`");
        }
        if let Some(private) = program.relations.iter().find(|relation| relation.name == text && !relation.is_public) {
            let error = Diagnostic::failure(format!("`{text}` is private to another file"));
            return error.label(name.span, "used here").label(private.span, "no `.public` names this");
        }
        let error =
            Diagnostic::failure(format!("unknown relation `{text}`")).label(name.span, "no `.decl` declares this");
        if text == "computes" {
            return error.help("`computes` takes a value and a tree in backquotes");
        }
        let relations = program.relations.iter().map(|relation| relation.name.as_str());
        let known = relations.filter(|known| program.names.in_file(file, known).is_some());
        error.suggest(text, known.chain(program.edits.iter().map(|edit| edit.name.as_str())))
    })
}

/// The relation of an atom, which has to have as many columns.
pub fn relation_of(program: &Program, call: &Call) -> Result<RelationId> {
    let relation = relation(program, &call.name)?;
    match &program.relations[relation] {
        declared if declared.columns.len() == call.arguments.len() => Ok(relation),
        declared => Err(wrong_arity(call, declared.columns.len(), declared.span, &program.signature(relation))),
    }
}

pub fn wrong_arity(call: &Call, columns: usize, declaration: Span, signature: &str) -> Diagnostic {
    let name = call.name.text.trim_start_matches(DESCRIBED);
    let message = format!("`{name}` has {columns} column{}", if columns == 1 { "" } else { "s" });
    let error = Diagnostic::failure(message).label(call.span, format!("{} given here", call.arguments.len()));
    error.label(declaration, format!("declared as `{signature}`"))
}

/// The rules of a clause, with `relation` as their head.
pub fn clause(program: &Program, clause: &Clause, relation: RelationId) -> Result<Vec<Rule>> {
    let rule = |conjuncts: Vec<&Node>| {
        let mut resolver = Resolver::new(program, clause.head.arguments.iter().chain(conjuncts.iter().copied()));
        conjuncts.iter().try_for_each(|node| resolver.condition(node))?;
        if let Some(wildcard) = clause.head.arguments.iter().find(|node| matches!(node.form, syntax::Form::Wildcard)) {
            return Err(misplaced_wildcard(wildcard.span));
        }
        let head = Atom { relation, terms: resolver.terms(&clause.head, false)?, span: clause.head.span };
        Ok(Rule { head, body: resolver.body, variables: resolver.variables, span: clause.span })
    };
    alternatives(&clause.body)?.into_iter().map(rule).collect()
}

/// The rules of a goal. Their heads list its named variables, but not those that start with `_`.
pub fn goal(program: &Program, goal: &Node, relation: RelationId) -> Result<Vec<Rule>> {
    let mut shown = Vec::new();
    outer_names(goal, &mut shown);
    shown.retain(|(name, _)| !name.starts_with('_'));
    let rule = |conjuncts: Vec<&Node>| {
        let mut resolver = Resolver::new(program, conjuncts.iter().copied());
        conjuncts.iter().try_for_each(|node| resolver.condition(node))?;
        let terms = shown.iter().map(|&(name, span)| Term::Variable(resolver.named(name, span))).collect();
        let head = Atom { relation, terms, span: goal.span };
        Ok(Rule { head, body: resolver.body, variables: resolver.variables, span: goal.span })
    };
    alternatives(goal)?.into_iter().map(rule).collect()
}

/// The disjunctive normal form of a condition.
fn alternatives(node: &Node) -> Result<Vec<Vec<&Node>>> {
    let too_many = || {
        let message = format!("a rule may have at most {MAX_ALTERNATIVES} alternatives");
        Diagnostic::failure(message).label(node.span, "these multiply out to more")
    };
    let mut all = Vec::new();
    match &node.form {
        syntax::Form::Or(options) => {
            for option in options {
                all.extend(alternatives(option)?);
                if all.len() > MAX_ALTERNATIVES {
                    return Err(too_many());
                }
            }
        }
        syntax::Form::And(parts) => {
            all.push(Vec::new());
            for part in parts {
                let endings = alternatives(part)?;
                if all.len() * endings.len() > MAX_ALTERNATIVES {
                    return Err(too_many());
                }
                all = all.iter().flat_map(|start| endings.iter().map(|end| [&start[..], end].concat())).collect();
                if all.iter().any(|conjuncts| conjuncts.len() > MAX_LITERALS) {
                    return Err(too_long(part.span));
                }
            }
        }
        _ => all.push(vec![node]),
    }
    Ok(all)
}

/// Collects the variables mentioned outside aggregates.
fn outer_names<'s>(node: &'s Node, names: &mut Vec<(&'s str, Span)>) {
    use syntax::Form::*;
    let children: &[Node] = match &node.form {
        Or(nodes) | And(nodes) | Apply(_, nodes) => nodes,
        Call(call) => &call.arguments,
        Compare(_, sides) => &sides[..],
        Not(inner) => std::slice::from_ref(inner),
        Variable(name) if names.iter().all(|(known, _)| known != name) => return names.push((name, node.span)),
        Variable(_) | Aggregate { .. } | Wildcard | Number(_) | Text(_) | Varies | Tree(_) => &[],
    };
    children.iter().for_each(|child| outer_names(child, names));
}

struct Resolver<'p> {
    program: &'p Program,
    variables: IndexVec<VariableId, Variable>,
    /// The variables that names refer to. Those of the current aggregate come last.
    scope: Vec<VariableId>,
    body: Vec<Literal>,
    literals: usize,
    in_aggregate: bool,
}

impl<'p> Resolver<'p> {
    fn new<'s>(program: &'p Program, nodes: impl Iterator<Item = &'s Node>) -> Self {
        let mut names = Vec::new();
        nodes.for_each(|node| outer_names(node, &mut names));
        let variables = IndexVec::new();
        let mut this = Self { program, variables, scope: vec![], body: vec![], literals: 0, in_aggregate: false };
        names.into_iter().for_each(|(name, span)| _ = this.named(name, span));
        this
    }

    fn fresh(&mut self, span: Span) -> VariableId {
        self.variables.push(Variable { name: None, ty: Type::Number, span })
    }

    fn named(&mut self, name: &str, span: Span) -> VariableId {
        let known = self.scope.iter().find(|&&variable| self.variables[variable].name.as_deref() == Some(name));
        known.copied().unwrap_or_else(|| {
            let variable = self.fresh(span);
            self.variables[variable].name = Some(name.into());
            self.scope.push(variable);
            variable
        })
    }

    fn push(&mut self, literal: Literal, span: Span) -> Result<()> {
        self.literals += 1;
        self.body.push(literal);
        if self.literals > MAX_LITERALS { Err(too_long(span)) } else { Ok(()) }
    }

    fn condition(&mut self, node: &Node) -> Result<()> {
        let (negated, inner) = match &node.form {
            syntax::Form::Not(inner) => (true, &**inner),
            _ => (false, node),
        };
        let literal = match &inner.form {
            syntax::Form::Call(call) if call.name.text == "contains" => {
                count_arguments(call, 2, 2)?;
                let sides = [self.expression(&call.arguments[0])?, self.expression(&call.arguments[1])?];
                let comparator = if negated { Comparator::Lacks } else { Comparator::Contains };
                Literal::Compare(Comparison { comparator, sides })
            }
            syntax::Form::Call(call) if negated => Literal::Not(self.atom(call, false)?),
            syntax::Form::Call(call) => Literal::Atom(self.atom(call, self.in_aggregate)?),
            _ if negated => {
                return Err(Diagnostic::failure("only an atom can be negated").label(inner.span, "this is not an atom"));
            }
            syntax::Form::Compare(comparator, sides) => {
                let sides = [self.expression(&sides[0])?, self.expression(&sides[1])?];
                Literal::Compare(Comparison { comparator: *comparator, sides })
            }
            _ => {
                return Err(Diagnostic::failure("expected an atom or a comparison").label(node.span, "this is a value"));
            }
        };
        self.push(literal, node.span)
    }

    /// An aggregate counts rows that differ only under a `_` separately, so it sets `name_wildcards`.
    fn atom(&mut self, call: &Call, name_wildcards: bool) -> Result<Atom> {
        let relation = relation_of(self.program, call)?;
        Ok(Atom { relation, terms: self.terms(call, name_wildcards)?, span: call.span })
    }

    fn terms(&mut self, call: &Call, name_wildcards: bool) -> Result<Vec<Term>> {
        let terms = call.arguments.iter().map(|argument| match &argument.form {
            syntax::Form::Wildcard if name_wildcards => Ok(Term::Variable(self.fresh(argument.span))),
            syntax::Form::Wildcard => Ok(Term::Any),
            syntax::Form::Number(number) => Ok(Term::Number(*number)),
            syntax::Form::Text(text) => Ok(Term::Text(text.clone())),
            syntax::Form::Varies => Ok(Term::Varies),
            _ => self.variable_for(argument).map(Term::Variable),
        });
        terms.collect()
    }

    /// A variable that equals `node`.
    fn variable_for(&mut self, node: &Node) -> Result<VariableId> {
        let value = self.expression(node)?;
        if let (Some(variable), syntax::Form::Variable(_)) = (value.variable(), &node.form) {
            return Ok(variable);
        }
        let variable = self.fresh(node.span);
        let sides = [Expression { form: Form::Term(Term::Variable(variable)), span: node.span }, value];
        self.push(Literal::Compare(Comparison { comparator: Comparator::Equal, sides }), node.span)?;
        Ok(variable)
    }

    fn expression(&mut self, node: &Node) -> Result<Expression> {
        let span = node.span;
        let form = match &node.form {
            syntax::Form::Variable(name) => Form::Term(Term::Variable(self.named(name, span))),
            syntax::Form::Number(number) => Form::Term(Term::Number(*number)),
            syntax::Form::Text(text) => Form::Term(Term::Text(text.clone())),
            syntax::Form::Wildcard => return Err(misplaced_wildcard(span)),
            syntax::Form::Apply(operator, operands) => Form::Apply(*operator, self.expressions(operands)?),
            syntax::Form::Call(call) => self.functor(call)?,
            syntax::Form::Aggregate { fold, value, body } => {
                Form::Term(Term::Variable(self.aggregate(*fold, value.as_deref(), body, span)?))
            }
            syntax::Form::Tree(_) => {
                let label = "it can be an argument of an atom in a body, or stand in a `Tree` column of an edit";
                return Err(Diagnostic::failure("a tree is not a value").label(span, label));
            }
            _ => return Err(Diagnostic::failure("expected a value").label(span, "this is a condition")),
        };
        Ok(Expression { form, span })
    }

    fn expressions(&mut self, nodes: &[Node]) -> Result<Vec<Expression>> {
        nodes.iter().map(|node| self.expression(node)).collect()
    }

    fn functor(&mut self, call: &Call) -> Result<Form> {
        let Name { text, span } = &call.name;
        let Some(&(_, operator, fewest, most)) = FUNCTORS.iter().find(|functor| functor.0 == text) else {
            let error = Diagnostic::failure(format!("unknown functor `{text}`")).label(*span, "a value is needed here");
            return Err(error.suggest(text, FUNCTORS.map(|functor| functor.0)));
        };
        count_arguments(call, fewest, most)?;
        let mut operands = self.expressions(&call.arguments)?;
        while operands.len() > 2 {
            let form = Form::Apply(operator, operands.split_off(operands.len() - 2));
            operands.push(Expression { form, span: call.span });
        }
        Ok(Form::Apply(operator, operands))
    }

    fn aggregate(&mut self, fold: Fold, value: Option<&Node>, body: &Node, span: Span) -> Result<VariableId> {
        let refuse = |message: &str| Diagnostic::failure(message).label(span, "give this a relation of its own");
        if self.in_aggregate {
            return Err(refuse("an aggregate cannot hold another"));
        }
        let [conjuncts] = &alternatives(body)?[..] else { return Err(refuse("an aggregate cannot hold `;`")) };
        let (outer_body, outer_scope) = (std::mem::take(&mut self.body), self.scope.clone());
        self.in_aggregate = true;
        conjuncts.iter().try_for_each(|node| self.condition(node))?;
        let value = value.map(|value| self.variable_for(value)).transpose()?;
        self.in_aggregate = false;
        let body = std::mem::replace(&mut self.body, outer_body);
        let mentioned: Vec<_> = body.iter().flat_map(Literal::variables).chain(value).collect();
        let group = outer_scope.iter().copied().filter(|variable| mentioned.contains(variable)).collect();
        self.scope = outer_scope;
        let result = self.fresh(span);
        self.push(Literal::Aggregate(Aggregate { fold, result, value, group, body, span }), span)?;
        Ok(result)
    }
}

fn count_arguments(call: &Call, fewest: usize, most: usize) -> Result<()> {
    let given = call.arguments.len();
    let wanted = match (fewest, most) {
        _ if (fewest..=most).contains(&given) => return Ok(()),
        (1, 1) => "1 argument".into(),
        _ if fewest == most => format!("{most} arguments"),
        _ => format!("{fewest} to {most} arguments"),
    };
    Err(Diagnostic::failure(format!("`{}` takes {wanted}", call.name.text))
        .label(call.span, format!("{given} given here")))
}

fn misplaced_wildcard(span: Span) -> Diagnostic {
    Diagnostic::failure("`_` has no value").label(span, "it can only be an argument of an atom in a body")
}

fn too_long(span: Span) -> Diagnostic {
    let message = format!("a rule may have at most {MAX_LITERALS} atoms and comparisons");
    Diagnostic::failure(message).label(span, "one too many")
}
