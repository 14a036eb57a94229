//! Entering SSA form kept every value: each read gets what it got before, on every path.
//!
//! A missing phi leaves SSA form that is well formed, so this looks at the renaming itself. A claim says what a variable
//! holds at the start of a block, and is followed back to the assignments that settle it.

use rustc_hash::FxHashSet;

use super::fault::{Verdict, ensure};
use crate::ssa::Renaming;

pub fn check(renaming: &Renaming) -> Verdict {
    let (mut claims, mut followed) = (renaming.reads.clone(), FxHashSet::default());
    while let Some((key @ (block, variable), value, site)) = claims.pop() {
        if !followed.insert((key, value)) {
            continue;
        }
        let phi = renaming.phis.get(&key);
        ensure!(phi.is_none_or(|&(phi, _)| phi == value), site, "a read misses the phi of its block");
        for (way, &from) in renaming.predecessors[block].iter().enumerate() {
            let wanted = phi.map_or(value, |(_, arguments)| arguments[way]);
            match renaming.last_assigned.get(&(from, variable)) {
                Some(&last) => {
                    ensure!(last == wanted, site, "a read misses an assignment that reaches it, for want of a phi");
                }
                None => claims.push(((from, variable), wanted, site)),
            }
        }
    }
    Ok(())
}
