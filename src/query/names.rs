//! What things are called: in answers, and in the strings that stand for them in goals.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::excerpt::excerpt;
use super::facts;
use super::identifiers::{Local, Numbered};
use super::run::Source;
use super::sort::{LocalSort, Sort};
use super::world::{Audience, World};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{Expression, Function, Instruction, Site, Statement, Temp, Type, Value, Variable};
use crate::base::source::{FileId, Span};
use crate::datalog::dialect::program::RelationId;
use crate::datalog::dialect::syntax::Name;
use crate::datalog::rows::Rows;
use crate::datalog::value;
use crate::machine::registers::View;
use crate::ssa::Node;

/// The most characters of an expression in its name.
const LONGEST_EXCERPT: usize = 32;

impl<'w> World<'w> {
    /// Where a thing is in the source.
    pub fn span(&self, sort: Sort, value: u32) -> Option<Span> {
        let program = self.program();
        let site = match sort {
            Sort::Number | Sort::Symbol => return None,
            Sort::Site => Site::from_raw(value),
            Sort::Expression => program.expressions[Expression::from_raw(value)].site,
            Sort::Function => program.functions[Function::from_raw(value)].site,
            Sort::Variable => program.variables[Variable::from_raw(value)].site,
            Sort::Type => program.types[Type::from_raw(value)].site?,
            Sort::Class => program.variables[self.classes()[value as usize].variable?].site,
            Sort::Local(sort) => self.local_site(sort, self.identifiers.get(sort, value))?,
        };
        Some(program.sites[site])
    }

    /// The node of the snapshot that a temporary or a statement is.
    fn node(&self, sort: LocalSort, local: Local) -> Option<&Node> {
        let is_node = matches!(sort, LocalSort::Temp | LocalSort::Statement)
            && local.numbered == Numbered::of(Source::Stage(0), sort, self.keeps_temps);
        self.code(local.function).filter(|_| is_node)?.nodes.get(Temp::from_raw(local.index))
    }

    fn local_site(&self, sort: LocalSort, local: Local) -> Option<Site> {
        if let Some(node) = self.node(sort, local) {
            return (!node.kind.is_constant()).then_some(node.site);
        }
        let unit = self.unit(local.function).filter(|_| local.numbered == Numbered::Final)?;
        match sort {
            LocalSort::Statement => {
                facts::statement_site(&unit.lowered.as_ref()?.procedure, Statement::from_raw(local.index))
            }
            LocalSort::Instruction => {
                let mut instrs = unit.allocated.as_ref()?.before.as_ref()?.instrs();
                instrs.find(|(_, instr)| instr.id == Instruction::from_raw(local.index)).map(|(_, instr)| instr.site)
            }
            _ => Some(self.program().variables[self.local_variable(sort, local)?].site),
        }
    }

    fn local_variable(&self, sort: LocalSort, local: Local) -> Option<Variable> {
        if let Some(node) = self.node(sort, local) {
            return node.variable.filter(|_| sort == LocalSort::Temp);
        } else if sort == LocalSort::Temp && self.unit(local.function).is_none() {
            let histories = &self.compiled.as_ref()?.1.histories;
            let at = histories.binary_search_by_key(&local.function, |history| history.entered.function).ok()?;
            return histories[at].entered.nodes.get(Temp::from_raw(local.index))?.variable;
        }
        let unit = self.unit(local.function).filter(|_| local.numbered == Numbered::Final)?;
        match sort {
            LocalSort::Temp => unit.lowered.as_ref()?.procedure.temps.get(Temp::from_raw(local.index))?.variable,
            LocalSort::Value => unit.allocated.as_ref()?.code.values.get(Value::from_raw(local.index))?.variable,
            _ => None,
        }
    }

    /// The name that a function, variable, type or class was declared with. Several may share it.
    fn declared_name(&self, sort: Sort, value: u32) -> Option<&str> {
        let (program, index) = (self.program(), value as usize);
        Some(match sort {
            Sort::Function => &program.functions[index].name,
            Sort::Variable => &program.variables[index].name,
            Sort::Type => &program.types[index].name,
            Sort::Class => &self.classes()[index].name,
            _ => return None,
        })
    }

    /// The declared name, marked if it is private to the runtime.
    pub fn plain_name(&self, sort: Sort, value: u32) -> Cow<'_, str> {
        let name = self.declared_name(sort, value).unwrap_or_default();
        let is_private = self.span(sort, value).is_some_and(|span| !self.checked.has_file(span.file))
            && !(sort == Sort::Function && self.library[value as usize]);
        if is_private { format!("runtime.{name}").into() } else { name.into() }
    }

    fn count(&self, sort: Sort) -> u32 {
        let program = self.program();
        let count = match sort {
            Sort::Number | Sort::Symbol => 0,
            Sort::Site => program.sites.len(),
            Sort::Expression => program.expressions.len(),
            Sort::Function => program.functions.len(),
            Sort::Variable => program.variables.len(),
            Sort::Type => program.types.len(),
            Sort::Class => self.classes().len(),
            Sort::Local(sort) => self.identifiers.all(sort).len(),
        };
        count as u32
    }

    /// Every thing of a sort that the audience may see.
    pub fn things(&self, sort: Sort) -> impl Iterator<Item = u32> {
        (0..self.count(sort)).filter(move |&value| match sort {
            Sort::Local(sort) => self.shows_code_of(self.identifiers.get(sort, value).function),
            _ => self.shows(sort, value),
        })
    }
}

/// Puts names in alphabetical order and places in the order of the text. Values with one key print alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key<'w> {
    Number(i32),
    Place(FileId, u32, Option<u32>),
    Name(&'w str, u32),
}

pub struct Names<'w> {
    world: &'w World<'w>,
    /// Whether more than one thing has each name.
    is_shared: FxHashMap<(Sort, Cow<'w, str>), bool>,
}

impl<'w> Names<'w> {
    pub fn new(world: &'w World<'w>) -> Self {
        let mut is_shared = FxHashMap::default();
        for sort in [Sort::Function, Sort::Variable, Sort::Type, Sort::Class] {
            for value in 0..world.count(sort) {
                is_shared.entry((sort, world.plain_name(sort, value))).and_modify(|it| *it = true).or_insert(false);
            }
        }
        Self { world, is_shared }
    }

    pub fn key(&self, sort: Sort, value: u32) -> Key<'w> {
        let world = self.world;
        match sort {
            _ if sort.is_varies(value) => Key::Number(value as i32),
            Sort::Number => Key::Number(value as i32),
            Sort::Symbol => Key::Name(value::text(value), 0),
            Sort::Site | Sort::Expression => {
                let span = world.span(sort, value).expect("it is in the source");
                Key::Place(span.file, span.start, (sort == Sort::Expression).then_some(value))
            }
            Sort::Local(sort) => {
                Key::Name(&world.program().functions[world.identifiers.get(sort, value).function].name, value)
            }
            _ => Key::Name(world.declared_name(sort, value).unwrap_or_default(), value),
        }
    }

    pub fn show(&self, sort: Sort, value: u32) -> String {
        if sort.is_varies(value) {
            return "varies".into();
        }
        let (world, sources) = (self.world, &self.world.session.sources);
        let position = |span: Span| {
            let (line, column) = sources.line_column(span);
            let is_imported = sort != Sort::Site && world.checked.imported_files.binary_search(&span.file).is_ok();
            if is_imported {
                format!("{}:{line}:{column}", sources.file(span.file).name)
            } else {
                format!("{line}:{column}")
            }
        };
        match (sort, if let Sort::Local(_) = sort { None } else { world.span(sort, value) }) {
            (Sort::Number, _) => (value as i32).to_string(),
            (Sort::Symbol, _) => value::text(value).into(),
            (Sort::Local(sort), _) => self.local(sort, world.identifiers.get(sort, value)),
            (Sort::Site, Some(span)) => format!("{}:{}", sources.file(span.file).name, position(span)),
            (Sort::Expression, Some(span)) => format!("{}@{}", excerpt(sources, span, LONGEST_EXCERPT), position(span)),
            (_, span) => {
                let name = world.plain_name(sort, value);
                // The program's body and the library keep their names, and the user's namesakes give way.
                let is_fixed =
                    sort == Sort::Function && (value == world.program().main.raw() || world.library[value as usize]);
                match span.filter(|_| !is_fixed && self.is_shared[&(sort, name.clone())]) {
                    Some(span) => format!("{name}@{}", position(span)),
                    None => name.into(),
                }
            }
        }
    }

    fn local(&self, sort: LocalSort, local: Local) -> String {
        let (world, index) = (self.world, local.index);
        let register = || {
            let register = world.unit(local.function)?.allocated.as_ref()?.code.register(Value::from_raw(index))?;
            Some(world.compiled.as_ref()?.0.machine.target.registers.name(register, View::default()).to_owned())
        };
        let own = match (sort, world.local_variable(sort, local)) {
            (_, Some(variable)) => format!("{}.{index}", world.program().variables[variable].name),
            (LocalSort::Value, _) => register().unwrap_or_else(|| format!("#{index}")),
            _ => format!("{}{index}", sort.prefix(world.rules)),
        };
        let group = match local.numbered {
            Numbered::Group(group) => format!("@{}", group.group().name),
            Numbered::Moment if world.compiled.is_some() => "@passes".into(),
            _ => String::new(),
        };
        format!("{}:{own}{group}", self.show(Sort::Function, local.function.raw()))
    }

    /// The rows of the relations that stand for strings.
    pub fn rows<'n>(&self, named: impl Iterator<Item = &'n (RelationId, Name)>) -> Result<Vec<(RelationId, Rows)>> {
        let rules = self.world.rules;
        let rows = |(relation, name): &(RelationId, Name)| {
            let ty = rules.relations[*relation].columns[0].ty;
            let things = self.resolve(Sort::of(rules, ty), rules.type_name(ty), name)?;
            Ok((*relation, Rows::from_arrays(things.into_iter().map(|thing| [thing]).collect())))
        };
        named.map(rows).collect()
    }

    /// The things that print as `name`, or else those for which it is a short form.
    pub fn resolve(&self, sort: Sort, type_name: &str, name: &Name) -> Result<Vec<u32>> {
        let (world, text) = (self.world, name.text.as_str());
        let things: Vec<_> = world.things(sort).map(|value| (value, self.show(sort, value))).collect();
        let select = |test: &dyn Fn(u32, &str) -> bool| {
            let chosen = things.iter().filter(|(value, shown)| test(*value, shown));
            Some(chosen.map(|thing| thing.0).collect::<Vec<_>>()).filter(|chosen| !chosen.is_empty())
        };
        let found = select(&|_, shown| shown == text);
        if let Some(found) = found.or_else(|| select(&|value, shown| self.is_short_for(text, sort, value, shown))) {
            return Ok(found);
        }
        let error = Diagnostic::failure(format!("the program has no `{type_name}` called `{text}`"));
        let error = error.label(name.span, "unknown name");
        let is_hidden = |value| world.declared_name(sort, value) == Some(text.trim_start_matches("runtime."));
        if world.audience == Audience::Program && (0..world.count(sort)).any(is_hidden) {
            return Err(error.help("the runtime has one that the program does not use; --runtime shows it").into());
        }
        let known = things.iter().map(|(value, shown)| world.declared_name(sort, *value).unwrap_or(shown));
        let error = error.suggest(text, known);
        Err(match things.first() {
            Some((_, shown)) if error.help.is_none() => error.help(format!("one that it has is `{shown}`")).into(),
            _ => error.into(),
        })
    }

    /// `i` and `i@3` are short for `i@3:7`, `3:7` for `queens.tig:3:7`, and `f:i` for `f:i.7`.
    fn is_short_for(&self, text: &str, sort: Sort, value: u32, shown: &str) -> bool {
        if let Sort::Local(_) = sort {
            return shown.strip_prefix(text).is_some_and(|rest| rest.starts_with(['.', '@']));
        }
        let (name, place) = match self.world.declared_name(sort, value) {
            Some(name) if name == text => return true,
            Some(name) => (name, text.rsplit_once('@')),
            None if sort == Sort::Site => ("", Some(("", text))),
            None => (shown.rsplit_once('@').map_or(shown, |parts| parts.0), text.rsplit_once('@')),
        };
        let is_at = |place: &str| {
            let position = self.world.span(sort, value).map(|span| self.world.session.sources.line_column(span));
            position.is_some_and(|(line, column)| place == line.to_string() || place == format!("{line}:{column}"))
        };
        name == text || place.is_some_and(|(wanted, place)| (wanted.is_empty() || wanted == name) && is_at(place))
    }
}
