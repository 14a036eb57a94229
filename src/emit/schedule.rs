//! List scheduling: within a straight run of instructions, puts other work between a slow one and its users.

use super::item::{Item, Kind};
use crate::ir::Thresholds;

/// Runs are cut to this length, so that a set of their items is one word.
const WINDOW: usize = 32;

pub fn schedule(items: &mut [Item], thresholds: Thresholds) {
    let window = thresholds.pick(WINDOW, 8);
    for run in items.split_mut(|item| item.kind != Kind::Plain) {
        run.chunks_mut(window).filter(|run| run.len() > 2 && run.iter().any(|item| item.latency > 1)).for_each(reorder);
    }
}

fn reorder(run: &mut [Item]) {
    let count = run.len();
    let delay = |from: usize, to: usize| {
        if (run[from].access.writes.registers & run[to].access.reads.registers).is_empty() {
            1
        } else {
            u32::from(run[from].latency)
        }
    };
    let mut before = [0_u32; WINDOW];
    // The cycles from each item to the end of the run, along its longest chain of dependences.
    let mut urgency = [0_u32; WINDOW];
    for from in (0..count).rev() {
        urgency[from] = run[from].latency.into();
        for to in (from + 1..count).filter(|&to| run[from].access.conflicts(&run[to].access)) {
            before[to] |= 1 << from;
            urgency[from] = urgency[from].max(delay(from, to) + urgency[to]);
        }
    }
    let (mut ready_at, mut place) = ([0_u32; WINDOW], [0; WINDOW]);
    let (mut done, mut cycle) = (0_u32, 0);
    for position in 0..count {
        let free = (0..count).filter(|&item| done >> item & 1 == 0 && before[item] & !done == 0);
        let next = free
            .min_by_key(|&item| (ready_at[item].max(cycle), std::cmp::Reverse(urgency[item])))
            .expect("one item is free");
        cycle = cycle.max(ready_at[next]);
        for later in (0..count).filter(|&later| before[later] >> next & 1 != 0) {
            ready_at[later] = ready_at[later].max(cycle + delay(next, later));
        }
        (place[next], done, cycle) = (position, done | 1 << next, cycle + 1);
    }
    for position in 0..count {
        while place[position] != position {
            let other = place[position];
            run.swap(position, other);
            place.swap(position, other);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::emit::access::{Access, Places};
    use crate::machine::registers::Register;

    fn item(text: &str, result: usize, operand: usize, latency: u8) -> Item {
        let [writes, reads] = [result, operand].map(|register| Places::of([Register::new(register)]));
        Item { access: Access { reads, writes, ..Access::default() }, latency, ..Item::new(Kind::Plain, text.into()) }
    }

    #[test]
    fn independent_work_goes_between_a_load_and_its_user() {
        let mut items =
            [item("load", 1, 0, 2), item("user", 2, 1, 1), item("other", 3, 0, 1), item("overwrite", 1, 0, 1)];
        schedule(&mut items, Thresholds::Usual);
        assert_eq!(items.map(|item| item.text), ["load", "other", "user", "overwrite"]);
    }
}
