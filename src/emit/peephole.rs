//! The pattern file's rewrites of adjacent lines.

use smallvec::SmallVec;

use super::item::Line;
use crate::machine::patterns::{Fragment, Peephole};

type Captures<'t> = SmallVec<[&'t str; 4]>;

/// Tries each rule once on the lines that end at each line, so it always ends.
pub fn apply(rules: &[Peephole], lines: &mut Vec<Line>) {
    if rules.is_empty() {
        return;
    }
    for line in std::mem::replace(lines, Vec::with_capacity(lines.len())) {
        lines.push(line);
        for rule in rules {
            let Some(start) = lines.len().checked_sub(rule.from.len()) else { continue };
            if let Some(replacement) = rewrite(rule, &lines[start..]) {
                lines.truncate(start);
                lines.extend(replacement);
            }
        }
    }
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
                in_slot: false,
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

    fn after_rule(store_in_slot: bool) -> Vec<String> {
        let line = |mnemonic: &str| vec![Fragment::Text(format!("{mnemonic} ")), Fragment::Wildcard(0)];
        let rule = Peephole { from: vec![line("store"), line("load")], to: vec![line("store")] };
        let texts = [("store x", store_in_slot), ("load x", false), ("store y", false), ("load z", false)];
        let mut lines =
            texts.map(|(text, in_slot)| Line { text: text.into(), origin: Default::default(), in_slot }).into();
        apply(&[rule], &mut lines);
        lines.into_iter().map(|line| line.text).collect()
    }

    #[test]
    fn a_wildcard_means_the_same_text_each_time() {
        assert_eq!(after_rule(false), ["store x", "store y", "load z"]);
    }

    #[test]
    fn a_call_runs_between_its_delay_slot_and_the_next_line() {
        assert_eq!(after_rule(true), ["store x", "load x", "store y", "load z"]);
    }
}
