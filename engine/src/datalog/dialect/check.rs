//! Adds parsed files and goals to a [`Program`].

use super::program::{Column, Edit, Entity, MAX_COLUMNS, Merge, PassFile, Program, Relation, RelationId, Type};
use super::resolve::{self, FUNCTORS};
use super::syntax::{self, Claim, Clause, Declaration, File, Name, Node};
use super::trees::Expander;
use super::{edits, flat, typing};
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::source::Span;

/// The types whose values mean the same in every function.
const PROGRAM_WIDE: [&str; 6] = ["number", "symbol", "Function", "Class", "Variable", "Site"];
const MAX_ERRORS: usize = 20;

impl Program {
    /// Checks `files`, which see each other's declarations and those already here, and adds them.
    /// Cycles are left to [`strata`](super::strata), since they depend on which rules run together.
    /// After an error the program is not fit for use.
    pub fn add_files(&mut self, files: &[File]) -> Result<()> {
        self.add_declarations(files)?;
        self.add_clauses(files)
    }

    /// The first half of [`add_files`](Self::add_files).
    pub fn add_declarations(&mut self, files: &[File]) -> Result<()> {
        let mut errors = Vec::new();
        for declaration in files.iter().flat_map(|file| &file.types) {
            let Name { text, span } = declaration.name.clone();
            match self.named_type(&text) {
                Some(Type::Entity(earlier)) => errors.push(twice(&declaration.name, self.entities[earlier].span)),
                Some(_) => errors.push(built_in(&declaration.name)),
                None => _ = self.entities.push(Entity { name: text, doc: declaration.doc.clone(), span }),
            }
        }
        let declarations = files.iter().flat_map(|file| file.declarations.iter().map(move |it| (file, it)));
        let (same, new): (Vec<_>, Vec<_>) = declarations.partition(|(_, it)| matches!(it.claim, Claim::Same(_)));
        errors
            .extend(new.into_iter().chain(same).filter_map(|(file, it)| self.declare(file, it).err()).take(MAX_ERRORS));
        let edits = files.iter().flat_map(|file| &file.edits);
        errors.extend(edits.filter_map(|edit| self.declare_edit(edit).err()).take(MAX_ERRORS));
        at_most(errors)
    }

    /// The second half.
    pub fn add_clauses(&mut self, files: &[File]) -> Result<()> {
        at_most(files.iter().flat_map(|file| self.add_rules(file)).collect())
    }

    /// Adds a nameless relation with a column for each named variable of `goal`, and the rules that derive it.
    pub fn add_goal(&mut self, goal: &Node) -> Result<RelationId> {
        let relation = self.relations.next_idx();
        let mut goal = goal.clone();
        Expander::new(self).body(&mut goal)?;
        let mut rules = resolve::goal(self, &goal, relation)?;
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
                    None => columns.push(Column { name, ty: variable.ty, merge: None }),
                }
            }
        }
        for rule in rules {
            self.rules.extend(flat::split(self, rule)?);
        }
        Ok(self.relations.push(Relation::private("goal", goal.span, columns)))
    }

    fn named_type(&self, name: &str) -> Option<Type> {
        match name {
            "number" => Some(Type::Number),
            "symbol" => Some(Type::Symbol),
            _ => self.entities.position(|entity| entity.name == name).map(Type::Entity),
        }
    }

    fn declare(&mut self, file: &File, declaration: &Declaration) -> Result<(), Diagnostic> {
        let Declaration { name, doc, claim, .. } = declaration;
        let is_public = file.is_public(&name.text);
        let rival = if *claim == Claim::Sole { self.names.public(&name.text) } else { self.names.shadow(&name.text) };
        if let Some(earlier) = self.names.own(name.span.file, &name.text).or(rival.filter(|_| is_public)) {
            return Err(twice(name, self.relations[earlier].span));
        }
        if name.text == "contains" || FUNCTORS.iter().any(|functor| functor.0 == name.text) {
            return Err(built_in(name));
        }
        let same = if let Claim::Same(other) = *claim { self.names.own(other, &name.text) } else { None };
        let relation = match same {
            Some(relation) => relation,
            None => {
                let relation = Relation::private(&name.text, name.span, self.columns(declaration)?);
                self.relations.push(Relation { doc: doc.clone(), is_public, ..relation })
            }
        };
        self.names.add_own(name.span.file, &name.text, relation);
        match claim {
            _ if !is_public => {}
            Claim::Sole => self.names.add_public(&name.text, relation),
            Claim::Shadow | Claim::Same(_) => self.names.add_shadow(&name.text, relation),
        }
        Ok(())
    }

    fn columns(&self, declaration: &Declaration) -> Result<Vec<Column>, Diagnostic> {
        if let Some(extra) = declaration.columns.get(MAX_COLUMNS) {
            let message = format!("a relation may have at most {MAX_COLUMNS} columns");
            return Err(Diagnostic::failure(message).label(extra.name.span, "one too many"));
        }
        let mut columns: Vec<Column> = Vec::new();
        for written in &declaration.columns {
            let column = self.column(written)?;
            if column.merge.is_none() && columns.last().is_some_and(|last| last.merge.is_some()) {
                let error = Diagnostic::failure("lattice columns come last");
                return Err(error.label(written.name.span, "this is part of the key, and follows one"));
            }
            columns.push(column);
        }
        Ok(columns)
    }

    fn column(&self, syntax::Column { name, ty, is_flat }: &syntax::Column) -> Result<Column, Diagnostic> {
        let (ty, merge) = match (self.named_type(&ty.text), ty.text.as_str(), is_flat) {
            (Some(ty), ..) => (ty, is_flat.then_some(Merge::Flat)),
            (None, "least", false) => (Type::Number, Some(Merge::Least)),
            (None, "greatest", false) => (Type::Number, Some(Merge::Greatest)),
            (None, text, _) => {
                let error =
                    Diagnostic::failure(format!("unknown type `{text}`")).label(ty.span, "no `.type` declares this");
                let known = self.entities.iter().map(|entity| entity.name.as_str()).chain(["number", "symbol"]);
                return Err(match text {
                    "flat" => error.help("a flat column names its type, as in `k: flat number`"),
                    "Tree" => error.help("only an edit has columns of trees"),
                    _ => error.suggest(text, known.chain(["least", "greatest"].into_iter().filter(|_| !is_flat))),
                });
            }
        };
        Ok(Column { name: name.text.clone(), ty, merge })
    }

    fn declare_edit(&mut self, Declaration { name, doc, columns, .. }: &Declaration) -> Result<(), Diagnostic> {
        if let Some(earlier) = self.edits.iter().find(|edit| edit.name == name.text) {
            return Err(twice(name, earlier.span));
        }
        let columns = columns.iter().map(|written| match (written.ty.text.as_str(), self.column(written)) {
            ("Tree", _) if !written.is_flat => Ok((written.name.text.clone(), None)),
            (_, Ok(Column { merge: Some(_), .. })) => {
                Err(Diagnostic::failure("an edit has no lattice columns").label(written.name.span, "this is one"))
            }
            (_, column) => column.map(|column| (column.name, Some(column.ty))),
        });
        let columns = columns.collect::<Result<_, Diagnostic>>()?;
        self.edits.push(Edit { name: name.text.clone(), doc: doc.clone(), span: name.span, columns });
        Ok(())
    }

    fn add_rules(&mut self, file: &File) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        if let Some(syntax::Pass { name, place }) = file.pass.clone() {
            let place = place.map(|(side, other)| (side, other.text, other.span));
            self.passes.push(PassFile { name: name.text, span: name.span, place });
        }
        errors.extend(file.public.iter().filter_map(|name| self.own(name).err()));
        errors.extend(file.shared.iter().filter_map(|name| self.share(name).err()));
        for (names, is_input) in [(&file.inputs, true), (&file.outputs, false)] {
            for name in names {
                match resolve::relation(self, name) {
                    Ok(relation) if is_input => self.inputs.push((relation, name.span)),
                    Ok(relation) => self.outputs.push((relation, name.span)),
                    Err(error) => errors.push(error),
                }
            }
        }
        let clauses = file.clauses.iter();
        errors.extend(clauses.filter_map(|it| self.add_clause(it.clone(), file.pass.is_some()).err()).take(MAX_ERRORS));
        errors
    }

    /// A relation that is declared in the file that has `name`.
    fn own(&self, name: &Name) -> Result<RelationId, Diagnostic> {
        self.names.own(name.span.file, &name.text).ok_or_else(|| {
            let error = Diagnostic::failure(format!("this file does not declare `{}`", name.text));
            let own = self.relations.iter().filter(|relation| relation.span.file == name.span.file);
            error.label(name.span, "named here").suggest(&name.text, own.map(|relation| relation.name.as_str()))
        })
    }

    fn share(&mut self, name: &Name) -> Result<(), Diagnostic> {
        let relation = self.own(name)?;
        let mut types = self.relations[relation].columns.iter().map(|column| self.type_name(column.ty));
        if let Some(local) = types.find(|ty| !PROGRAM_WIDE.contains(ty)) {
            let error = Diagnostic::failure(format!("`{}` cannot be shared between functions", name.text));
            let error = error.label(name.span, format!("it has a column of type `{local}`"));
            return Err(error.help(format!("the types that every function agrees on are {}", PROGRAM_WIDE.join(", "))));
        }
        self.relations[relation].is_shared = true;
        Ok(())
    }

    fn add_clause(&mut self, mut clause: Clause, in_pass: bool) -> Result<(), Diagnostic> {
        let mut expander = Expander::new(self);
        expander.body(&mut clause.body)?;
        expander.arguments(&mut clause.head)?;
        let name = &clause.head.name;
        let may_edit = in_pass && self.names.own(name.span.file, &name.text).is_none();
        let rules = match self.edits.iter().find(|edit| may_edit && edit.name == name.text).cloned() {
            Some(edit) => edits::clause(self, &edit, &clause)?,
            None => {
                let mut rules = resolve::clause(self, &clause, resolve::relation_of(self, &clause.head)?)?;
                rules.iter_mut().try_for_each(|rule| typing::check(self, rule, true))?;
                rules
            }
        };
        for rule in rules {
            self.rules.extend(flat::split(self, rule)?);
        }
        Ok(())
    }
}

fn at_most(mut errors: Vec<Diagnostic>) -> Result<()> {
    errors.truncate(MAX_ERRORS);
    if errors.is_empty() { Ok(()) } else { Err(Errors(errors)) }
}

fn twice(name: &Name, earlier: Span) -> Diagnostic {
    let error = Diagnostic::failure(format!("`{}` is declared twice", name.text));
    error.label(name.span, "declared again here").label(earlier, "first declared here")
}

fn built_in(name: &Name) -> Diagnostic {
    Diagnostic::failure(format!("`{}` is built in", name.text)).label(name.span, "choose another name")
}
