//! A goal or a query file, checked against the rulebook.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::demand::{Demand, Request};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::FileId;
use crate::datalog::dialect::parse;
use crate::datalog::dialect::program::{Comparator, Program, Relation, RelationId, Type};
use crate::datalog::dialect::syntax::{Call, Claim, Column, Declaration, File, Form, Name, Node};
use crate::driver::Session;
use crate::optimise::Moment;

pub struct Question {
    pub(super) program: Program,
    pub(super) outputs: Vec<RelationId>,
    /// For each string that stands for a thing of the program, the relation that is to hold the things of that name.
    pub(super) named: Vec<(RelationId, Name)>,
    /// Where in the pipeline the relations of passes are about, if the user has said.
    moment: Option<Moment>,
}

impl Question {
    /// The body of a rule, whose named variables become the columns.
    pub fn goal(session: &mut Session, text: &str, moment: Option<Moment>) -> Result<Self> {
        let file = session.sources.add("<goal>", text);
        let mut goal = parse::goal(file, text)?;
        let mut question = Self::about_rulebook(session, moment)?;
        question.replace_names(&mut goal, None)?;
        question.outputs.push(question.program.add_goal(&goal)?);
        question.checked(session)
    }

    /// A whole program. Its declarations hide those of the rulebook, so a new shipped relation breaks no query.
    pub fn file(session: &mut Session, file: FileId, moment: Option<Moment>) -> Result<Self> {
        let mut rules = parse::file(file, &session.sources.file(file).text)?;
        let mut question = Self::about_rulebook(session, moment)?;
        let (inputs, outputs) = (question.program.inputs.len(), question.program.outputs.len());
        rules.declarations.iter().for_each(|declaration| question.program.names.hide(&declaration.name.text));
        let first_own = question.program.relations.next_idx();
        question.program.add_files(&[rules.take_declarations()])?;
        for clause in &mut rules.clauses {
            question.replace_names(&mut clause.body, Some(&mut clause.head))?;
        }
        question.program.add_files(&[rules])?;
        if let Some(&(relation, span)) = question.program.inputs[inputs..].iter().find(|input| input.0 >= first_own) {
            let message = format!("the compiler does not supply `{}`", question.program.relations[relation].name);
            let help = "to use a relation of the compiler, leave out its `.decl`; else write its facts in this file";
            return Err(Diagnostic::failure(message).label(span, "this file declares it").help(help).into());
        }
        for &(relation, _) in &question.program.outputs[outputs..] {
            if !question.outputs.contains(&relation) {
                question.outputs.push(relation);
            }
        }
        if question.outputs.is_empty() {
            let error = Diagnostic::failure(format!("`{}` has no `.output`", session.sources.file(file).name));
            return Err(error.help("name the relations to print, as in `.output answer`").into());
        }
        question.checked(session)
    }

    /// Asks for nothing yet.
    pub(super) fn about_rulebook(session: &mut Session, moment: Option<Moment>) -> Result<Self> {
        let book = session.engine.open(&mut session.sources)?;
        let mut program = book.program().clone();
        // Of private relations with one name, that of the pass at the moment is meant, or else that of a user's pass.
        let chosen = moment.as_ref().and_then(|(Moment::Before(name) | Moment::After(name))| name.split('.').next());
        let mut passes =
            Vec::from_iter(book.program().passes.iter().map(|it| (Some(&*it.name) == chosen, it.span.file)));
        passes.retain(|&(is_chosen, file)| is_chosen || book.is_added(file));
        passes.sort_by_key(|&(is_chosen, _)| !is_chosen);
        for (is_chosen, file) in passes {
            for (id, Relation { name, .. }) in book.program().relations.iter_enumerated() {
                let is_free = program.relation(name).is_none() || is_chosen && book.is_added(file);
                if is_free && program.names.own(file, name) == Some(id) {
                    program.names.add_shadow(name, id);
                }
            }
        }
        program.names.expose(|_| true);
        Ok(Self { program, outputs: Vec::new(), named: Vec::new(), moment })
    }

    pub(super) fn demand(&self, session: &mut Session) -> Result<Demand> {
        self.demand_for(session, &self.outputs)
    }

    /// The outputs, in sets that read the same passes. Each set is then answered at the moment that suits it.
    pub(super) fn parts(&self, session: &mut Session) -> Result<Vec<Vec<RelationId>>> {
        if self.outputs.len() == 1 || self.moment.is_some() || self.demand(session)?.passes.is_empty() {
            return Ok(vec![self.outputs.clone()]);
        }
        let mut parts: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &output in &self.outputs {
            parts.entry(self.demand_for(session, &[output])?.passes).or_default().push(output);
        }
        Ok(parts.into_values().collect())
    }

    pub(super) fn demand_for(&self, session: &mut Session, outputs: &[RelationId]) -> Result<Demand> {
        let Self { program, moment, .. } = self;
        let named = &Vec::from_iter(self.named.iter().map(|named| named.0));
        let request = Request { program, outputs, named, moment: moment.as_ref(), includes: &|_| true };
        Demand::new(session.engine.open(&mut session.sources)?, &request)
    }

    /// Finds negation in a cycle, and joins that cannot match, before any stage has run.
    fn checked(self, session: &mut Session) -> Result<Self> {
        self.demand(session).map(|_| self)
    }

    /// Turns `escapes("total")` into `named(x), escapes(x)`, since the dialect has no constants for entities.
    fn replace_names(&mut self, body: &mut Node, head: Option<&mut Call>) -> Result<()> {
        let mut namer = Namer { program: &self.program, types: FxHashMap::default(), found: Vec::new() };
        namer.learn_types(body);
        namer.condition(body, self.named.len());
        if let Some(head) = head {
            let bindings = namer.arguments(head, self.named.len());
            prefix(body, bindings);
        }
        for (relation, name, ty) in namer.found {
            let column = Name { text: self.program.type_name(ty).into(), span: name.span };
            let columns = vec![Column { name: column.clone(), ty: column, is_flat: false }];
            let declarations = vec![Declaration { name: relation, doc: String::new(), columns, claim: Claim::Sole }];
            self.program.add_files(&[File { declarations, ..File::default() }])?;
            self.named.push((self.program.relations.last_idx(), name));
        }
        Ok(())
    }
}

struct Namer<'p> {
    program: &'p Program,
    /// The variables of the rule that stand in a column of entities.
    types: FxHashMap<String, Type>,
    /// The relation for each string, the string, and the type that it stands for.
    found: Vec<(Name, Name, Type)>,
}

impl Namer<'_> {
    fn entity_column(&self, call: &Call, column: usize) -> Option<Type> {
        // What `computes` starts from is a temporary, as the first column of `home` is.
        let name = if (&*call.name.text, column) == ("computes", 0) { "home" } else { &call.name.text };
        let relation = self.program.relation(&call.name.text).or_else(|| self.program.relation(name))?;
        let ty = self.program.relations[relation].columns.get(column)?.ty;
        matches!(ty, Type::Entity(_)).then_some(ty)
    }

    fn learn_types(&mut self, node: &Node) {
        match &node.form {
            Form::Or(parts) | Form::And(parts) => parts.iter().for_each(|part| self.learn_types(part)),
            Form::Compare(_, sides) => sides.iter().for_each(|side| self.learn_types(side)),
            Form::Aggregate { body, .. } => self.learn_types(body),
            Form::Call(call) => {
                for (column, argument) in call.arguments.iter().enumerate() {
                    if let (Form::Variable(name), Some(ty)) = (&argument.form, self.entity_column(call, column)) {
                        self.types.insert(name.clone(), ty);
                    }
                }
            }
            _ => {}
        }
    }

    /// `earlier` counts the strings of other rules.
    fn condition(&mut self, node: &mut Node, earlier: usize) {
        let mut bindings = Vec::new();
        match &mut node.form {
            Form::Or(parts) | Form::And(parts) | Form::Apply(_, parts) => {
                parts.iter_mut().for_each(|part| self.condition(part, earlier));
            }
            Form::Aggregate { body, .. } => self.condition(body, earlier),
            Form::Call(call) => bindings = self.arguments(call, earlier),
            Form::Not(inner) => {
                if let Form::Call(call) = &mut inner.form {
                    bindings = self.arguments(call, earlier);
                }
            }
            Form::Compare(comparator, sides) => {
                let is_equality = matches!(comparator, Comparator::Equal | Comparator::NotEqual);
                for (side, other) in [(0, 1), (1, 0)] {
                    self.condition(&mut sides[side], earlier);
                    if let Form::Variable(name) = &sides[other].form
                        && let Some(&ty) = self.types.get(name).filter(|_| is_equality)
                    {
                        bindings.extend(self.replace(&mut sides[side], ty, earlier));
                    }
                }
            }
            _ => {}
        }
        prefix(node, bindings);
    }

    fn arguments(&mut self, call: &mut Call, earlier: usize) -> Vec<Node> {
        let types: Vec<_> = (0..call.arguments.len()).map(|column| self.entity_column(call, column)).collect();
        call.arguments.iter_mut().zip(types).filter_map(|(argument, ty)| self.replace(argument, ty?, earlier)).collect()
    }

    /// If `node` is a string, makes it a variable, and gives the atom that binds that.
    fn replace(&mut self, node: &mut Node, ty: Type, earlier: usize) -> Option<Node> {
        let Form::Text(text) = &node.form else { return None };
        // No file can spell this, and the underscore keeps it out of a goal's columns.
        let (fresh, span) = (format!("_name#{}", earlier + self.found.len()), node.span);
        let name = Name { text: fresh.clone(), span };
        self.found.push((name.clone(), Name { text: text.clone(), span }, ty));
        node.form = Form::Variable(fresh);
        Some(Node { form: Form::Call(Call { name, arguments: vec![node.clone()], span }), span })
    }
}

fn prefix(node: &mut Node, mut conditions: Vec<Node>) {
    if !conditions.is_empty() {
        let span = node.span;
        conditions.push(std::mem::replace(node, Node { form: Form::Wildcard, span }));
        node.form = Form::And(conditions);
    }
}
