//! Where a pass gets each relation from.

use index_vec::{IndexVec, index_vec};

use crate::base::source::FileId;
use crate::datalog::dialect::program::{Program, RelationId, Rule};

/// The files whose `.input` relations Rust gives to passes: those of one function, and those that all functions share.
pub const DESCRIPTION_FILES: [&str; 2] = ["code.dl", "program.dl"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    /// Its position in the description, and whether it differs from one function to the next.
    Described {
        position: usize,
        is_local: bool,
    },
    /// From the latest run of the group with this number.
    Imported(usize),
    Rules,
}

/// A group that the compiler runs.
pub struct GroupFiles {
    pub number: usize,
    pub is_whole_program: bool,
    pub files: Vec<FileId>,
    pub inputs: Vec<RelationId>,
}

pub struct Supplies<'p> {
    program: &'p Program,
    supply: IndexVec<RelationId, Supply>,
    /// For each relation, the rules that every pass has for it.
    common: IndexVec<RelationId, Vec<&'p Rule>>,
}

impl<'p> Supplies<'p> {
    /// `description` has the relations of each of [`DESCRIPTION_FILES`].
    pub fn new(program: &'p Program, description: [&[RelationId]; 2], groups: &[GroupFiles], users: &[FileId]) -> Self {
        let mut supply = index_vec![Supply::Rules; program.relations.len()];
        let mut has_deriver = index_vec![false; program.relations.len()];
        // The last group that derives a relation has it, or else the first that is given it or declares it.
        for group in groups.iter().rev().filter(|group| group.is_whole_program) {
            let declared =
                program.relations.indices().filter(|&it| group.files.contains(&program.relations[it].span.file));
            declared.chain(group.inputs.iter().copied()).for_each(|it| supply[it] = Supply::Imported(group.number));
        }
        for group in groups {
            for rule in program.rules.iter().filter(|rule| group.files.contains(&rule.span.file)) {
                has_deriver[rule.head.relation] = true;
                if group.is_whole_program {
                    supply[rule.head.relation] = Supply::Imported(group.number);
                }
            }
        }
        for (position, &relation) in description.concat().iter().enumerate() {
            supply[relation] = Supply::Described { position, is_local: position < description[0].len() };
        }
        let mut common = index_vec![Vec::new(); program.relations.len()];
        for rule in program.rules.iter().filter(|rule| !is_confined(program, rule)) {
            let head = rule.head.relation;
            let applies = match supply[head] {
                Supply::Described { .. } => users.contains(&rule.span.file) && !has_deriver[head],
                Supply::Imported(_) => false,
                Supply::Rules => true,
            };
            common[head].extend(applies.then_some(rule));
        }
        Self { program, supply, common }
    }

    pub fn of(&self, relation: RelationId) -> Supply {
        self.supply[relation]
    }

    /// For each relation, the rules that the pass in `file` has for it.
    pub fn rules(&self, file: FileId) -> IndexVec<RelationId, Vec<&'p Rule>> {
        let mut rules = self.common.clone();
        for rule in self.program.rules.iter().filter(|rule| rule.span.file == file && is_confined(self.program, rule)) {
            rules[rule.head.relation].push(rule);
        }
        rules
    }
}

/// Whether a rule is in a pass, and for a relation of another file. It then applies in that pass only.
pub fn is_confined(program: &Program, rule: &Rule) -> bool {
    program.pass_in(rule.span.file).is_some() && program.relations[rule.head.relation].span.file != rule.span.file
}
