//! The code as text.

use super::code::{Code, Kind};
use crate::base::ids::{Site, Temp, Variable};
use crate::ir::Tables;
use crate::ir::print::Printer;

/// One line of a listing.
pub struct Line {
    pub text: String,
    /// The phi, statement or exit, unless the line is a heading.
    pub temp: Option<Temp>,
    pub site: Option<Site>,
}

impl Code {
    /// As a procedure is printed, but a statement with no value shows its number too, and one with a guard names it.
    pub fn lines(&self, tables: &Tables, variable_name: &dyn Fn(Variable) -> String) -> Vec<Line> {
        let procedure = self.to_procedure();
        let printer = Printer { tables, procedure: &procedure, variable_name };
        let blocks = self.blocks.iter().flat_map(|block| [None].into_iter().chain(block.members().map(Some)));
        let temps = [None].into_iter().chain(blocks);
        let line = |((mut text, site), temp): ((String, Option<Site>), Option<Temp>)| {
            if let Some((temp, node)) = temp.map(|temp| (temp, &self.nodes[temp])) {
                let name = printer.temp(temp);
                text = match node.kind {
                    Kind::Jump | Kind::Return | Kind::Unreachable => text,
                    Kind::Anchor => format!("    {name}: assume"),
                    Kind::NaturalQuotient => text.replacen("(div ", "(divu ", 1),
                    _ if text.trim_start().starts_with(&format!("{name}:")) => text,
                    _ => format!("    {name}: {}", text.trim_start()),
                };
                text.extend(node.guard.map(|guard| format!(" behind {}", printer.temp(guard))));
            }
            Line { text, temp, site }
        };
        printer.lines().into_iter().zip(temps).map(line).collect()
    }
}
