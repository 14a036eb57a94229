//! Conditional branches whose targets are out of reach.

use index_vec::{IndexVec, index_vec};

use super::item::{Body, Item, Kind, Label};
use super::render::Renderer;
use crate::base::diagnostic::Result;

/// Makes each far branch go to a jump beside it. That needs no inverse of its condition.
pub fn lengthen(body: &mut Body, reach: usize, renderer: &Renderer) -> Result<()> {
    // Distances assume that every branch is lengthened and every transfer has a delay slot, so one pass is enough.
    let jump = renderer.jump(Label::new(0))?.line_count() + 1;
    let length = |item: &Item| match item.kind {
        Kind::Branch { .. } => item.line_count() + 1 + 2 * jump,
        kind => item.line_count() + usize::from(kind.transfers()),
    };
    let mut positions: IndexVec<Label, usize> = index_vec![0; body.labels];
    let mut position = 0;
    for item in &body.items {
        if let Kind::Label(label) = item.kind {
            positions[label] = position;
        }
        position += length(item);
    }
    if position <= reach {
        return Ok(());
    }
    position = 0;
    for item in std::mem::take(&mut body.items) {
        let (start, origin) = (position, item.origin);
        position += length(&item);
        match item.kind {
            Kind::Branch { target, returns }
                if positions[target].abs_diff(start).max(positions[target].abs_diff(position)) > reach =>
            {
                let (near, onward) = (body.new_label(), body.new_label());
                let jump = |label| renderer.jump(label).map(|jump| Item { origin, ..jump });
                let branch = Item { kind: Kind::Branch { target: near, returns }, ..item };
                body.items.extend([branch, jump(onward)?, Item::label(near), jump(target)?, Item::label(onward)]);
            }
            _ => body.items.push(item),
        }
    }
    Ok(())
}
