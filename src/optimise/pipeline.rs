//! The order of the passes: `rules/pipeline.toml`, with a user's passes at the places that they name.

use serde::Deserialize;
use toml::Spanned;

use super::edit::operator::Operator;
use super::edit::request::{Argument, Verb};
use super::level::Level;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::source::{FileId, Sources, Span};
use crate::rules::{EditRule, Origin, Pass, SHIPPED, Side, Symbol, Template};

const VERSION: u32 = 1;
const MOST_ROUNDS: u32 = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Spanned<u32>,
    passes: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: Spanned<String>,
    level: Option<Spanned<u32>>,
    rounds: Option<Spanned<u32>>,
    #[serde(default)]
    again: bool,
}

/// One place of a pass in the pipeline.
#[derive(Clone, Debug)]
pub struct Step {
    /// A position in the engine's passes.
    pub pass: usize,
    pub name: &'static str,
    pub level: Level,
    pub rounds: u32,
    /// It runs only on a function that has changed since its pass last ran.
    pub again: bool,
    /// Neither the level nor `--disable` leaves it out.
    pub is_on: bool,
    /// One for each of the pass's edit rules.
    pub verbs: Vec<Verb>,
    /// Whether its trees hold calls or strings, and the functions that they call by name.
    pub extends_program: bool,
    pub callees: Vec<String>,
}

/// A point in the pipeline, by the name of a step.
#[derive(Clone, Debug)]
pub enum Moment {
    Before(String),
    After(String),
}

#[derive(Clone, Debug, Default)]
pub struct Pipeline {
    pub steps: Vec<Step>,
}

impl Pipeline {
    pub fn new(file: FileId, sources: &Sources, passes: &[Pass], disabled: &[String]) -> Result<Self> {
        let fail = |message: String, at: std::ops::Range<usize>| {
            Diagnostic::failure(message).label(Span::new(file, at), "here")
        };
        let parsed: File = toml::from_str(&sources.file(file).text)
            .map_err(|error| fail(error.message().into(), error.span().unwrap_or_default()))?;
        if *parsed.version.get_ref() != VERSION {
            return Err(fail(format!("this tigerc reads pipelines of version {VERSION}"), parsed.version.span()).into());
        }
        let names = || passes.iter().map(|pass| pass.name.as_str());
        let mut pipeline = Self::default();
        for Entry { name, level, rounds, again } in parsed.passes {
            let unknown =
                || fail(format!("there is no pass `{}`", name.get_ref()), name.span()).suggest(name.get_ref(), names());
            let pass = names().position(|known| known == name.get_ref()).ok_or_else(unknown)?;
            let least = |level: Spanned<u32>| {
                let known = [Level::O0, Level::O1, Level::O2].get(*level.get_ref() as usize).copied();
                known.ok_or_else(|| fail("a level is 0, 1 or 2".into(), level.span()))
            };
            if let Some(rounds) = rounds.as_ref().filter(|rounds| !(1..=MOST_ROUNDS).contains(rounds.get_ref())) {
                return Err(fail(format!("a pass runs from 1 to {MOST_ROUNDS} rounds"), rounds.span()).into());
            }
            let (level, rounds) = (level.map_or(Ok(Level::O1), least)?, rounds.map_or(1, Spanned::into_inner));
            pipeline.steps.push(Step { level, rounds, again, ..Step::new(pass, &passes[pass])? });
        }
        pipeline.add_placed(passes)?;
        if let Some(unknown) = disabled.iter().find(|name| names().all(|known| known != *name)) {
            let error = Diagnostic::new(Kind::Usage, format!("there is no pass `{unknown}` to disable"));
            return Err(error.help("`tigerc passes` lists them").suggest(unknown, names()).into());
        }
        pipeline.steps.iter_mut().for_each(|step| step.is_on = disabled.iter().all(|name| name != step.name));
        Ok(pipeline)
    }

    pub fn at(&self, level: Level) -> Self {
        Self {
            steps: self
                .steps
                .iter()
                .map(|step| Step { is_on: step.is_on && step.level <= level, ..step.clone() })
                .collect(),
        }
    }

    /// Adds the passes that the file does not list. One may name another of them.
    fn add_placed(&mut self, passes: &[Pass]) -> Result<()> {
        let is_listed = |number: usize| self.steps.iter().any(|step| step.pass == number);
        let is_added = |pass: &Pass| pass.place.is_some() || SHIPPED.iter().all(|file| file.name != pass.file);
        let mut waiting: Vec<_> =
            passes.iter().enumerate().filter(|&(number, pass)| is_added(pass) && !is_listed(number)).collect();
        while !waiting.is_empty() {
            let position_of = |pass: &Pass| {
                let place = pass.place.as_ref()?;
                let anchor = self.steps.iter().position(|step| step.name == place.other)?;
                // Passes that name the same place keep their order.
                let shares_place = |step: &&Step| {
                    passes[step.pass].place.as_ref().is_some_and(|it| it.other == place.other && it.side == Side::After)
                };
                Some(if place.side == Side::Before {
                    anchor
                } else {
                    anchor + 1 + self.steps[anchor + 1..].iter().take_while(shares_place).count()
                })
            };
            let Some((at, position)) =
                waiting.iter().enumerate().find_map(|(at, (_, pass))| Some((at, position_of(pass)?)))
            else {
                return Err(self.unplaced(waiting[0].1).into());
            };
            let (number, pass) = waiting.remove(at);
            self.steps.insert(position, Step::new(number, pass)?);
        }
        Ok(())
    }

    fn unplaced(&self, pass: &Pass) -> Diagnostic {
        let Some(place) = &pass.place else {
            let error = located(format!("pass `{}` has no place in the pipeline", pass.name), &pass.origin);
            return error.help(format!("write `.pass {} after OTHER`; `tigerc passes` lists the others", pass.name));
        };
        let error = located(format!("the pipeline has no pass `{}`", place.other), &place.origin);
        error.help("`tigerc passes` lists them").suggest(&place.other, self.steps.iter().map(|step| step.name))
    }

    pub fn is_empty(&self) -> bool {
        self.steps.iter().all(|step| !step.is_on)
    }

    /// The first step that has not run at a moment.
    pub fn step_after(&self, moment: &Moment) -> Result<usize> {
        match moment {
            Moment::Before(name) => self.find(name),
            Moment::After(name) => Ok(self.find(name)? + 1),
        }
    }

    /// The step that `NAME` means: the first place of that pass, or with `NAME.2` its second.
    pub fn find(&self, name: &str) -> Result<usize> {
        let (pass, place) = name
            .rsplit_once('.')
            .and_then(|(pass, place)| Some((pass, place.parse::<usize>().ok()?)))
            .unwrap_or((name, 1));
        let mut places = (0..self.steps.len()).filter(|&step| self.steps[step].name == pass);
        place.checked_sub(1).and_then(|earlier| places.nth(earlier)).ok_or_else(|| {
            let error = Diagnostic::new(Kind::Usage, format!("the pipeline has no pass `{name}`"));
            error.help("`tigerc passes` lists them").suggest(name, self.steps.iter().map(|step| step.name)).into()
        })
    }

    /// The name that [`find`](Self::find) takes for a step.
    pub fn label(&self, step: usize) -> String {
        let name = self.steps[step].name;
        let place = self.steps[..=step].iter().filter(|step| step.name == name).count();
        if place == 1 { name.into() } else { format!("{name}.{place}") }
    }
}

pub fn located(message: String, origin: &Origin) -> Diagnostic {
    match origin.span {
        Some(span) => Diagnostic::failure(message).label(span, "here"),
        None => Diagnostic::failure(format!("{origin}: {message}")),
    }
}

impl Step {
    /// A user's pass runs at every level unless the pipeline says otherwise.
    fn new(number: usize, pass: &Pass) -> Result<Self> {
        let name = Symbol::new(&pass.name).as_str();
        let (verbs, callees) = Default::default();
        let mut step = Self {
            pass: number,
            name,
            level: Level::O0,
            rounds: 1,
            again: false,
            is_on: true,
            verbs,
            extends_program: false,
            callees,
        };
        for rule in &pass.edits {
            let fits = |(template, &column): (&Template, &&str)| {
                column == "Tree" || matches!(template, Template::Column(_, ty) if ty == column)
            };
            let matches = |verb: &Verb| {
                rule.arguments.len() == verb.columns().len() && rule.arguments.iter().zip(verb.columns()).all(fits)
            };
            let verb = Verb::named(&rule.edit).filter(matches);
            step.verbs.push(
                verb.ok_or_else(|| {
                    located(format!("the compiler cannot make the edit `{}`", rule.edit), &rule.origin)
                })?,
            );
            let trees = rule
                .arguments
                .iter()
                .zip(step.verbs[step.verbs.len() - 1].columns())
                .filter(|(_, column)| **column == "Tree");
            trees.into_iter().try_for_each(|(template, _)| step.check(template, rule))?;
        }
        Ok(step)
    }

    fn check(&mut self, template: &Template, rule: &EditRule) -> Result<()> {
        let (operator, mut operands, span) = match template {
            Template::Column(_, ty) if !Argument::TYPES.contains(&&ty[..]) => {
                return Err(located(format!("a tree cannot hold a `{ty}`"), &rule.origin).into());
            }
            Template::Node { operator, operands, span } => (&**operator, &operands[..], *span),
            leaf => {
                self.extends_program |=
                    matches!(leaf, Template::Text(_)) || matches!(leaf, Template::Column(_, ty) if ty == "symbol");
                return Ok(());
            }
        };
        if let Template::Text(name) = operator {
            let fail =
                |message: String| located(message, &Origin { span: span.or(rule.origin.span), ..rule.origin.clone() });
            let unknown =
                || fail(format!("there is no operator `{name}`")).suggest(name, Operator::all().map(|(name, _)| name));
            let operator = Operator::named(name).ok_or_else(unknown)?;
            if !operator.takes(operands.len()) {
                return Err(fail(format!("`{name}` cannot have {} operands", operands.len())).into());
            }
            if operator == Operator::Call {
                self.extends_program = true;
                self.callees.extend(if let Template::Text(callee) = &operands[0] {
                    Some(callee.clone())
                } else {
                    None
                });
                operands = &operands[1..];
            }
        }
        operands.iter().try_for_each(|operand| self.check(operand, rule))
    }
}
