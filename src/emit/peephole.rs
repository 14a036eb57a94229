//! The pattern file's rewrites of adjacent lines.

use smallvec::SmallVec;

use super::access::Access;
use super::item::Line;
use crate::machine::patterns::{Fragment, Peephole};
use crate::machine::registers::{RegisterSet, Registers};

type Captures<'t> = SmallVec<[&'t str; 4]>;

/// Tries each rule once on the lines that end at each line, so it always ends.
pub fn apply(rules: &[Peephole], registers: &Registers, lines: &mut Vec<Line>) {
    if rules.is_empty() {
        return;
    }
    for line in std::mem::replace(lines, Vec::with_capacity(lines.len())) {
        lines.push(line);
        for rule in rules {
            let Some(start) = lines.len().checked_sub(rule.from.len()) else { continue };
            if let Some(replacement) = rewrite(rule, &lines[start..])
                && keeps_results(&lines[start..], &replacement, registers)
            {
                lines.truncate(start);
                lines.extend(replacement);
            }
        }
    }
}

/// A rule cannot know that a register is dead, so it is not applied where it would drop the setting of one.
fn keeps_results(old: &[Line], new: &[Line], registers: &Registers) -> bool {
    let named =
        |lines: &[Line]| lines.iter().fold(RegisterSet::EMPTY, |set, line| set | registers.named_in(&line.text));
    let access = access_of(old);
    (((access.writes.registers - access.reads.registers) & named(old)) - named(new)).is_empty()
}

fn access_of(lines: &[Line]) -> Access {
    lines.iter().fold(Access::default(), |access, line| access.then(line.access))
}

fn rewrite(rule: &Peephole, lines: &[Line]) -> Option<Vec<Line>> {
    let mut captures = Captures::new();
    if !rule
        .from
        .iter()
        .zip(lines)
        .all(|(fragments, line)| !line.in_slot && matches(fragments, &line.text, &mut captures))
    {
        return None;
    }
    let text = |fragment: &Fragment| match fragment {
        Fragment::Text(text) => text.clone(),
        Fragment::Wildcard(number) => captures[*number].to_owned(),
    };
    Some(
        rule.to
            .iter()
            .zip(lines)
            .map(|(fragments, old)| Line {
                text: fragments.iter().map(text).collect(),
                origin: old.origin,
                access: access_of(lines),
                in_slot: false,
                source: None,
            })
            .collect(),
    )
}

/// A new wildcard ends at the first comma or space, or where the text that follows it starts.
fn matches<'t>(fragments: &[Fragment], mut rest: &'t str, captures: &mut Captures<'t>) -> bool {
    for (position, fragment) in fragments.iter().enumerate() {
        let expected = match fragment {
            Fragment::Text(text) => text.as_str(),
            Fragment::Wildcard(number) if *number < captures.len() => captures[*number],
            Fragment::Wildcard(_) => {
                let stop = if let Some(Fragment::Text(next)) = fragments.get(position + 1) {
                    next.chars().next()
                } else {
                    None
                };
                let end = rest
                    .find(|character| matches!(character, ',' | ' ') || Some(character) == stop)
                    .unwrap_or(rest.len());
                captures.push(&rest[..end]);
                &rest[..end]
            }
        };
        match rest.strip_prefix(expected) {
            Some(after) => rest = after,
            None => return false,
        }
    }
    rest.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::Sources;
    use crate::emit::access::Places;
    use crate::machine::registers::{Register, View};
    use crate::machine::{Machine, shipped};

    /// Applies `store {x}; load {y}` => `store {x}` to a store and a load, of the registers with these numbers.
    fn is_rewritten(wildcards: [usize; 2], operands: [usize; 2], store_in_slot: bool) -> bool {
        let machine = Machine::load(shipped::default_target(), None, &mut Sources::default()).unwrap();
        let registers = &machine.target.registers;
        let side =
            |mnemonic: &str, wildcard| vec![Fragment::Text(format!("{mnemonic} ")), Fragment::Wildcard(wildcard)];
        let (store, load) = (side("store", wildcards[0]), side("load", wildcards[1]));
        let rule = Peephole { from: vec![store.clone(), load], to: vec![store] };
        let [stored, loaded] = operands.map(Register::new);
        let line = |mnemonic: &str, register, access, in_slot| {
            let text = format!("{mnemonic} {}", registers.name(register, View::default()));
            Line { text, origin: Default::default(), access, in_slot, source: None }
        };
        let mut lines = vec![
            line("store", stored, Access { reads: Places::of([stored]), ..Access::default() }, store_in_slot),
            line("load", loaded, Access { writes: Places::of([loaded]), ..Access::default() }, false),
        ];
        apply(&[rule], registers, &mut lines);
        lines.len() == 1
    }

    #[test]
    fn a_wildcard_means_the_same_text_each_time() {
        assert!(is_rewritten([0, 0], [1, 1], false));
        assert!(!is_rewritten([0, 0], [1, 2], false));
    }

    #[test]
    fn a_call_runs_between_its_delay_slot_and_the_next_line() {
        assert!(!is_rewritten([0, 0], [1, 1], true));
    }

    #[test]
    fn the_setting_of_a_register_is_never_dropped() {
        assert!(is_rewritten([0, 1], [1, 1], false));
        assert!(!is_rewritten([0, 1], [1, 2], false));
    }
}
