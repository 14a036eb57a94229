//! Quoting the source in a name.

use crate::base::source::{Sources, Span};

/// The text of a span on one line, without its middle if it is longer than `longest` characters.
pub fn excerpt(sources: &Sources, span: Span, longest: usize) -> String {
    fn squeezed(characters: impl Iterator<Item = char>, count: usize) -> Vec<char> {
        let mut previous = ' ';
        let spaced = characters.map(|character| if character.is_whitespace() { ' ' } else { character });
        spaced.filter(|&next| std::mem::replace(&mut previous, next) != ' ' || next != ' ').take(count).collect()
    }
    let text = &sources.file(span.file).text[span.start as usize..span.end as usize];
    let mut shown = squeezed(text.chars(), longest + 1);
    if shown.len() > longest {
        let end = squeezed(text.chars().rev(), longest / 3);
        shown.truncate(longest - end.len() - 1);
        shown.push('…');
        shown.extend(end.iter().rev());
    }
    shown.into_iter().collect()
}
