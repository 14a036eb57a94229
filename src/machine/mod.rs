//! A machine as data: its target file, its pattern file, and the algebra that feeds the patterns.

pub mod algebra;
pub mod formula;
pub mod nonterminal;
pub mod patterns;
mod reader;
pub mod registers;
pub mod shipped;
pub mod symbol;
pub mod target;
pub mod template;
pub mod tile;
pub mod tree;
pub mod variable;

use std::path::Path;

use crate::base::diagnostic::Result;
use crate::base::files;
use crate::base::source::Sources;
use patterns::Patterns;
use target::Target;

#[derive(Debug)]
pub struct Machine {
    pub target: Target,
    pub patterns: Patterns,
}

impl Machine {
    /// Loads a shipped target by name or a target file by path, with its own patterns unless others are given.
    pub fn load(target: &str, patterns: Option<&Path>, sources: &mut Sources) -> Result<Self> {
        let (file, folder) = shipped::find_target(target, sources)?;
        let target = Target::parse(sources, file)?;
        let file = match patterns {
            Some(path) => files::read(path, sources)?,
            None => shipped::find_patterns(&target.patterns, folder.as_deref(), sources)?,
        };
        let patterns = Patterns::parse(sources, file, Some(&target))?;
        Ok(Self { target, patterns })
    }

    /// Makes branches and offsets reach only a little way, so that small programs need their long forms.
    pub fn shorten_reach(&mut self) {
        self.target.assembly.branch_reach = Some(24);
        self.patterns.reach = Some(16);
    }
}
