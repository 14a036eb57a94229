//! Checks a clause whose head is an edit. Its rules fill a table of their own with the values that the head mentions.

use super::program::{Column, Edit, EditRule, Program, Relation, Rule, Template, Term, Type};
use super::syntax::{Call, Clause, Form, Node, Tree};
use super::{resolve, typing};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

type Result<T> = std::result::Result<T, Diagnostic>;

/// Adds the table to `program`, and gives its rules.
pub fn clause(program: &mut Program, edit: &Edit, clause: &Clause) -> Result<Vec<Rule>> {
    let head = &clause.head;
    if edit.columns.len() != head.arguments.len() {
        return Err(resolve::wrong_arity(head, edit.columns.len(), edit.span, &program.edit_signature(edit)));
    }
    let mut leaves = Leaves::default();
    let arguments = head.arguments.iter().zip(&edit.columns).map(|(argument, (_, ty))| match (&argument.form, ty) {
        (Form::Tree(_), None) => leaves.tree(argument),
        (_, None) => Ok(leaves.column(argument, Wanted::Tree)),
        (_, Some(ty)) => Ok(leaves.column(argument, Wanted::Type(*ty))),
    });
    let mut arguments = arguments.collect::<Result<Vec<_>>>()?;
    if let Some(extra) = leaves.values.get(super::program::MAX_COLUMNS) {
        let message = format!("an edit may mention at most {} values", super::program::MAX_COLUMNS);
        return Err(Diagnostic::failure(message).label(extra.span, "one too many"));
    }

    let table = program.relations.next_idx();
    let flat = Clause { head: Call { arguments: leaves.values.clone(), ..head.clone() }, ..clause.clone() };
    let mut rules = resolve::clause(program, &flat, table)?;
    let mut types: Vec<Type> = Vec::new();
    for rule in &mut rules {
        typing::check(program, rule, false)?;
        for (column, term) in rule.head.terms.iter().enumerate() {
            let found = match term {
                Term::Variable(variable) => rule.variables[*variable].ty,
                Term::Text(_) => Type::Symbol,
                _ => Type::Number,
            };
            match types.get(column) {
                Some(&ty) if ty != found => {
                    return Err(typing::mismatch(program, ty, found, leaves.values[column].span));
                }
                Some(_) => {}
                None => types.push(found),
            }
        }
    }
    leaves.check(program, &types)?;
    arguments.iter_mut().for_each(|argument| name_types(argument, program, &types));

    let column = |(value, &ty): (&Node, &Type)| {
        let name = if let Form::Variable(name) = &value.form { name } else { "value" };
        Column { name: name.into(), ty, merge: None }
    };
    let columns = leaves.values.iter().zip(&types).map(column).collect();
    program.relations.push(Relation::private(&edit.name, head.name.span, columns));
    program.edit_rules.push(EditRule { edit: edit.name.clone(), table, span: clause.span, arguments });
    Ok(rules)
}

#[derive(Clone, Copy)]
enum Wanted {
    Anything,
    /// What may stand for a whole tree.
    Tree,
    Type(Type),
}

#[derive(Default)]
struct Leaves {
    /// One for each column of the table.
    values: Vec<Node>,
    uses: Vec<(usize, Wanted, Span)>,
}

impl Leaves {
    fn column(&mut self, value: &Node, wanted: Wanted) -> Template {
        let is_same =
            |known: &Node| matches!((&known.form, &value.form), (Form::Variable(a), Form::Variable(b)) if a == b);
        let column = self.values.iter().position(is_same).unwrap_or_else(|| {
            self.values.push(value.clone());
            self.values.len() - 1
        });
        self.uses.push((column, wanted, value.span));
        Template::Column(column, String::new())
    }

    fn leaf(&mut self, value: &Node, wanted: Wanted) -> Template {
        match (&value.form, wanted) {
            (Form::Number(number), Wanted::Anything) => Template::Number(*number),
            (Form::Text(text), _) => Template::Text(text.clone()),
            _ => self.column(value, wanted),
        }
    }

    fn tree(&mut self, node: &Node) -> Result<Template> {
        let Form::Tree(tree) = &node.form else { unreachable!("the operands of a tree are trees") };
        Ok(match &**tree {
            Tree::Name(value) | Tree::Value(value) => self.leaf(value, Wanted::Anything),
            Tree::Constant(_) => {
                return Err(Diagnostic::failure("`:const` matches, and cannot build").label(node.span, "leave it out"));
            }
            Tree::Node(operator, operands) => Template::Node {
                operator: self.leaf(operator, Wanted::Type(Type::Symbol)).into(),
                operands: operands.iter().map(|operand| self.tree(operand)).collect::<Result<_>>()?,
                span: Some(node.span),
            },
        })
    }

    fn check(&self, program: &Program, types: &[Type]) -> Result<()> {
        self.uses.iter().try_for_each(|&(column, wanted, span)| match (wanted, program.type_name(types[column])) {
            (Wanted::Type(ty), _) if ty != types[column] => Err(typing::mismatch(program, ty, types[column], span)),
            (Wanted::Tree, found) if found != "number" && found != "Temp" => {
                let error = Diagnostic::failure(format!("expected a tree, a `Temp` or a `number`, found `{found}`"));
                Err(error.label(span, format!("this is a `{found}`")))
            }
            _ => Ok(()),
        })
    }
}

fn name_types(template: &mut Template, program: &Program, types: &[Type]) {
    match template {
        Template::Column(column, name) => *name = program.type_name(types[*column]).into(),
        Template::Node { operator, operands, .. } => {
            operands.iter_mut().chain([&mut **operator]).for_each(|part| name_types(part, program, types));
        }
        Template::Number(_) | Template::Text(_) => {}
    }
}
