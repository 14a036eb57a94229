//! From allocated code to assembly text.

pub mod access;
mod context;
mod data;
mod delay;
mod far;
mod function;
pub mod item;
mod link;
mod listing;
pub mod names;
mod peephole;
pub mod render;
mod schedule;

pub use context::Context;
pub use link::{Assembly, link};
pub use listing::{Listing, Part};

use crate::allocate::Allocated;
use crate::base::diagnostic::Result;
use crate::machine::Machine;
use crate::rules::Rules;
use item::Orders;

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
    listing.jump_tables = std::mem::take(&mut body.tables);
    let mut lines = renderer.lines(body);
    if context.optimise {
        peephole::apply(&patterns.peepholes, &target.registers, &mut lines);
    }
    if let (Some(orders), Some(first), Some(last)) = (orders, first, last) {
        *orders = Orders { first, last, lines: lines.clone(), tables: listing.jump_tables.clone() };
    }
    listing.write(lines, allocated.code.function, allocated.code.site, context);
    Ok(listing)
}
