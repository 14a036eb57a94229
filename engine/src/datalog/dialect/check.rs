//! Adds parsed files and goals to a [`Program`].

use super::program::{Column, Entity, Program, Relation, RelationId, Type};
use super::resolve::{self, FUNCTORS};
use super::syntax::{Declaration, File, Name, Node};
use super::typing;
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::source::Span;

pub const MAX_COLUMNS: usize = 32;
const MAX_ERRORS: usize = 20;

impl Program {
    /// Checks `files`, which see each other's declarations and those already here, and adds them.
    /// Cycles are left to [`strata`](super::strata), since they depend on which rules run together.
    /// After an error the program is not fit for use.
    pub fn add_files(&mut self, files: &[File]) -> Result<()> {
        let mut errors = Vec::new();
        for declaration in files.iter().flat_map(|file| &file.types) {
            let Name { text, span } = declaration.name.clone();
            match self.named_type(&text) {
                Some(Type::Entity(earlier)) => errors.push(twice(&declaration.name, self.entities[earlier].span)),
                Some(_) => errors.push(built_in(&declaration.name)),
                None => _ = self.entities.push(Entity { name: text, doc: declaration.doc.clone(), span }),
            }
        }
        let declarations = files.iter().flat_map(|file| &file.declarations);
        errors.extend(declarations.filter_map(|declaration| self.declare(declaration).err()).take(MAX_ERRORS));
        // Every use of a refused declaration would be one more error.
        if errors.is_empty() {
            errors.extend(files.iter().flat_map(|file| self.add_rules(file)));
        }
        errors.truncate(MAX_ERRORS);
        if errors.is_empty() { Ok(()) } else { Err(Errors(errors)) }
    }

    /// Adds a nameless relation with a column for each named variable of `goal`, and the rules that derive it.
    pub fn add_goal(&mut self, goal: &Node) -> Result<RelationId> {
        let relation = self.relations.next_idx();
        let mut rules = resolve::goal(self, goal, relation)?;
        let mut columns: Vec<Column> = Vec::new();
        for rule in &mut rules {
            typing::check(self, rule, false)?;
            let shown = rule.head.variables().map(|variable| &rule.variables[variable]);
            for (index, variable) in shown.enumerate() {
                let name = variable.name.clone().unwrap_or_default();
                match columns.get(index) {
                    Some(column) if column.ty != variable.ty => {
                        return Err(typing::mismatch(self, column.ty, variable.ty, variable.span).into());
                    }
                    Some(_) => {}
                    None => columns.push(Column { name, ty: variable.ty }),
                }
            }
        }
        self.rules.extend(rules);
        Ok(self.relations.push(Relation { name: "goal".into(), doc: String::new(), span: goal.span, columns }))
    }

    fn named_type(&self, name: &str) -> Option<Type> {
        match name {
            "number" => Some(Type::Number),
            "symbol" => Some(Type::Symbol),
            _ => self.entities.position(|entity| entity.name == name).map(Type::Entity),
        }
    }

    fn declare(&mut self, Declaration { name, doc, columns }: &Declaration) -> Result<(), Diagnostic> {
        if let Some(earlier) = self.relation(&name.text) {
            return Err(twice(name, self.relations[earlier].span));
        }
        if name.text == "contains" || FUNCTORS.iter().any(|functor| functor.0 == name.text) {
            return Err(built_in(name));
        }
        if let Some((extra, _)) = columns.get(MAX_COLUMNS) {
            let message = format!("a relation may have at most {MAX_COLUMNS} columns");
            return Err(Diagnostic::failure(message).label(extra.span, "one too many"));
        }
        let columns = columns.iter().map(|(column, ty)| {
            let known = self.entities.iter().map(|entity| entity.name.as_str()).chain(["number", "symbol"]);
            let ty = self.named_type(&ty.text).ok_or_else(|| {
                let error = Diagnostic::failure(format!("unknown type `{}`", ty.text));
                error.label(ty.span, "no `.type` declares this").suggest(&ty.text, known)
            })?;
            Ok(Column { name: column.text.clone(), ty })
        });
        let columns = columns.collect::<Result<_, Diagnostic>>()?;
        let relation = Relation { name: name.text.clone(), doc: doc.clone(), span: name.span, columns };
        self.names.insert(name.text.clone(), self.relations.push(relation));
        Ok(())
    }

    fn add_rules(&mut self, file: &File) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for (names, is_input) in [(&file.inputs, true), (&file.outputs, false)] {
            for name in names {
                match resolve::relation(self, name) {
                    Ok(relation) if is_input => self.inputs.push((relation, name.span)),
                    Ok(relation) => self.outputs.push((relation, name.span)),
                    Err(error) => errors.push(error),
                }
            }
        }
        for clause in &file.clauses {
            let checked = resolve::clause(self, clause).and_then(|mut rules| {
                rules.iter_mut().try_for_each(|rule| typing::check(self, rule, true))?;
                Ok(rules)
            });
            match checked {
                Ok(rules) => self.rules.extend(rules),
                Err(_) if errors.len() >= MAX_ERRORS => break,
                Err(error) => errors.push(error),
            }
        }
        errors
    }
}

fn twice(name: &Name, earlier: Span) -> Diagnostic {
    let error = Diagnostic::failure(format!("`{}` is declared twice", name.text));
    error.label(name.span, "declared again here").label(earlier, "first declared here")
}

fn built_in(name: &Name) -> Diagnostic {
    Diagnostic::failure(format!("`{}` is built in", name.text)).label(name.span, "choose another name")
}
