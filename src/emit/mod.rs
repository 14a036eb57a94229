//! From allocated code to assembly text.

pub mod access;
mod data;
mod delay;
mod far;
mod function;
pub mod item;
mod link;
pub mod names;
mod peephole;
pub mod render;
mod schedule;

pub use link::{Assembly, Part, link};

use crate::allocate::{Allocated, Location};
use crate::base::diagnostic::Result;
use crate::base::ids::{Function, Site};
use crate::ir::{Callee, Name, Tables};
use crate::machine::Machine;
use crate::machine::target::Directive;
use crate::rules::Rules;
use item::{Label, Line, Orders, Origin};

/// What every function's assembly is written with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub machine: &'a Machine,
    pub tables: &'a Tables,
    /// The line and column of a site, unless it is in the runtime.
    pub position: &'a (dyn Fn(Site) -> Option<(u32, u32)> + Sync),
    pub optimise: bool,
    /// Whether to write line tables.
    pub debug_lines: bool,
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
    /// The return address of each safepoint, in the order of the text, with its roots.
    pub safepoints: Vec<(Label, Vec<Location>)>,
}

/// `checks_stack` is for a function that recursion can reach. `orders` gets what the checker of the final order needs.
pub fn function(
    allocated: &Allocated,
    checks_stack: bool,
    context: Context,
    rules: Rules,
    orders: Option<&mut Orders>,
) -> Result<Listing> {
    let renderer = render::Renderer::new(context, allocated.code.function);
    let (mut body, mut listing) = function::items(allocated, checks_stack, context, &renderer)?;
    let Machine { target, patterns } = context.machine;
    if let Some(reach) = target.assembly.branch_reach {
        far::lengthen(&mut body, reach, &renderer)?;
    }
    body.items.iter_mut().zip(0..).for_each(|(item, serial)| item.serial = Some(serial));
    let first = orders.is_some().then(|| body.items.clone());
    if context.optimise && patterns.tiles.iter().any(|tile| tile.latency > 1) {
        schedule::schedule(&mut body.items, context.tables.thresholds);
    }
    if let Some(filler) = &target.assembly.delay_slot {
        delay::fill(&mut body, filler, context.optimise.then_some(rules))?;
    }
    let last = orders.is_some().then(|| body.items.clone());
    let mut lines = renderer.lines(body);
    if context.optimise {
        peephole::apply(&patterns.peepholes, &target.registers, &mut lines);
    }
    if let (Some(orders), Some(first), Some(last)) = (orders, first, last) {
        *orders = Orders { first, last, lines: lines.clone() };
    }
    listing.write(lines, allocated.code.function, allocated.code.site, context);
    Ok(listing)
}

impl Listing {
    fn write(&mut self, lines: Vec<Line>, function: Function, site: Site, context: Context) {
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
                && last_position.replace(position) != Some(position)
            {
                self.add(&directive.fill(&[("line", &position.0), ("column", &position.1)]), Origin::default());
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
