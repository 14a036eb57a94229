//! A function's finished text, with what linking needs to know of it.

use super::context::Context;
use super::item::{JumpTables, Label, Line, Origin};
use crate::allocate::{Frame, Location};
use crate::base::ids::{Function, Site};
use crate::ir::{Callee, Imported, Name};
use crate::machine::target::Directive;

/// One function's share of the program.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub function: Function,
    pub listing: &'a Listing,
    pub frame: &'a Frame,
    pub checks_stack: bool,
}

/// One function's assembly.
#[derive(Debug, Default)]
pub struct Listing {
    /// The finished text.
    pub text: String,
    /// Where each of its lines came from.
    pub origins: Vec<Origin>,
    /// What it refers to.
    pub functions: Vec<Function>,
    pub names: Vec<Name>,
    pub jump_tables: JumpTables,
    /// The return address of each safepoint, in the order of the text, with its roots.
    pub safepoints: Vec<(Label, Vec<Location>)>,
}

impl Listing {
    pub(super) fn write(&mut self, lines: Vec<Line>, function: Function, site: Site, context: Context) {
        let assembly = &context.machine.target.assembly;
        let name = context.callee_label(Callee::Function(function));
        let fill =
            |directive: &Option<Directive>| directive.as_ref().map(|directive| directive.fill(&[("name", &name)]));
        fill(&assembly.function_start)
            .iter()
            .flat_map(|text| text.lines())
            .for_each(|line| self.add(line, Origin::default()));
        self.add(&format!("{name}:"), Origin { site: Some(site), ..Origin::default() });
        let mut last_position = None;
        for line in lines {
            if let Some(directive) = assembly.line.as_ref().filter(|_| context.debug_lines)
                && let Some(position) = line.origin.site.and_then(context.position)
                && let (file, number) = Imported::locate(context.imported, position.0)
                && (file == 0 || assembly.numbers_files())
                && last_position.replace(position) != Some(position)
            {
                let text = directive.fill(&[("file", &(file + 1)), ("line", &number), ("column", &position.1)]);
                self.add(&text, Origin::default());
            }
            self.add(&line.text, line.origin);
        }
        fill(&assembly.function_end)
            .iter()
            .flat_map(|text| text.lines())
            .for_each(|line| self.add(line, Origin::default()));
    }

    fn add(&mut self, line: &str, origin: Origin) {
        self.text.extend([if line.ends_with(':') { "" } else { "    " }, line, "\n"]);
        self.origins.push(origin);
    }
}
