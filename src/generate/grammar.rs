//! The notation of the files in `shapes/`, in which one paragraph stands for a family of statements.
//!
//! | notation | meaning |
//! |---|---|
//! | `<<a \|\| b>>` | one of these, which may be empty or have choices of their own |
//! | `NAME ~ a \|\| b` | defines a phrase that is chosen anew at each use; a line that starts with `\|\|` continues it |
//! | `NAME = a \|\| b` | defines a phrase that is chosen once for the whole statement |
//! | `CONSTANT`, `DIVISOR` | any integer, and one that is not zero |
//! | `// ...` | a line of comment |
//!
//! Each paragraph sees its own definitions, and then those of `shapes/phrases.txt`, which may use the paragraph's.

use std::collections::HashMap;

use super::random::{Random, literal};
use super::tree::{Node, Part, Role};

const PHRASES: &str = include_str!("shapes/phrases.txt");

/// The paragraphs of a file that are more than comments.
pub fn paragraphs(file: &str) -> Vec<&str> {
    file.split("\n\n").filter(|paragraph| paragraph.lines().any(|line| !line.starts_with("//"))).collect()
}

/// One member of a paragraph's family. Each choice is a node that knows its plainest alternative, for the shrinker.
pub fn expand(paragraph: &str, random: &mut Random) -> Node {
    let mut expander = Expander { phrases: HashMap::new(), plainest: HashMap::new(), random };
    expander.read(PHRASES);
    let text = expander.read(paragraph);
    Node::new(Role::Fixed, expander.expand(&text))
}

#[derive(Clone)]
enum Phrase {
    EachTime(String),
    Once(String),
    Chosen(String),
}

struct Expander<'a> {
    phrases: HashMap<&'a str, Phrase>,
    /// What the shortest of each list of alternatives gives.
    plainest: HashMap<String, String>,
    random: &'a mut Random,
}

/// A piece of a paragraph, once its phrase is looked up.
enum Piece {
    Text(String),
    Choice(String),
    Number(i32),
}

fn name_length(text: &str) -> usize {
    text.find(|letter: char| !letter.is_ascii_uppercase()).unwrap_or(text.len())
}

/// The alternatives up to the first unmatched `>>`, and the text after it.
fn alternatives(text: &str) -> (Vec<&str>, &str) {
    let mut found = Vec::new();
    let (mut start, mut at, mut depth) = (0, 0, 0);
    while at < text.len() {
        let mark = text.get(at..at + 2).filter(|mark| ["<<", "||", ">>"].contains(mark));
        match mark {
            Some("<<") => depth += 1,
            Some(">>") if depth == 0 => break,
            Some(">>") => depth -= 1,
            Some(_) if depth == 0 => {
                found.push(text[start..at].trim());
                start = at + 2;
            }
            _ => {}
        }
        at += mark.map_or(1, str::len);
    }
    found.push(text[start..at].trim());
    (found, text.get(at + 2..).unwrap_or_default())
}

impl<'a> Expander<'a> {
    /// Takes in the definitions of a text, and gives its other lines.
    fn read(&mut self, text: &'a str) -> String {
        let mut others = Vec::new();
        let mut lines = text.lines().filter(|line| !line.starts_with("//")).peekable();
        while let Some(line) = lines.next() {
            let (name, rest) = line.split_at(name_length(line));
            let phrase = match rest.get(..3) {
                Some(" ~ ") if !name.is_empty() => Phrase::EachTime,
                Some(" = ") if !name.is_empty() => Phrase::Once,
                _ => {
                    others.push(line);
                    continue;
                }
            };
            let mut choices = rest[3..].to_owned();
            while let Some(more) = lines.next_if(|line| line.trim_start().starts_with("||")) {
                choices += more;
            }
            self.phrases.insert(name, phrase(choices));
        }
        others.join("\n      ")
    }

    fn pieces(&mut self, mut text: &str) -> Vec<Piece> {
        let mut pieces = Vec::new();
        while !text.is_empty() {
            if let Some(inside) = text.strip_prefix("<<") {
                text = alternatives(inside).1;
                pieces.push(Piece::Choice(inside[..inside.len() - text.len()].into()));
            } else if let (name, rest) = text.split_at(name_length(text))
                && !name.is_empty()
            {
                pieces.push(self.phrase(name));
                text = rest;
            } else {
                let next_name = text.find(|letter: char| letter.is_ascii_uppercase()).unwrap_or(text.len());
                let (plain, rest) = text.split_at(text[..next_name].find("<<").unwrap_or(next_name));
                pieces.push(Piece::Text(plain.into()));
                text = rest;
            }
        }
        pieces
    }

    fn phrase(&mut self, name: &str) -> Piece {
        match (name, self.phrases.get(name).cloned()) {
            ("CONSTANT", _) => Piece::Number(self.random.constant()),
            ("DIVISOR", _) => Piece::Number(self.random.divisor()),
            (_, Some(Phrase::Chosen(text))) => Piece::Text(text),
            (_, Some(Phrase::EachTime(choices))) => Piece::Choice(choices),
            (_, Some(Phrase::Once(choices))) => {
                let text = self.choose(&choices).to_string();
                *self.phrases.get_mut(name).expect("it was just found") = Phrase::Chosen(text.clone());
                Piece::Text(text)
            }
            (_, None) => unreachable!("no phrase is called {name}"),
        }
    }

    fn expand(&mut self, text: &str) -> Vec<Part> {
        let pieces = self.pieces(text);
        let part = |piece| match piece {
            Piece::Text(text) => Part::Text(text),
            Piece::Choice(choices) => Part::Hole(self.choose(&choices)),
            Piece::Number(number) => Part::Hole(Node::text(Role::Fixed, literal(number)).or_plainly("1".into())),
        };
        pieces.into_iter().map(part).collect()
    }

    fn choose(&mut self, choices: &str) -> Node {
        let choice = self.random.pick(&alternatives(choices).0);
        Node::new(Role::Fixed, self.expand(choice)).or_plainly(self.plainest(choices))
    }

    fn plainest(&mut self, choices: &str) -> String {
        if let Some(known) = self.plainest.get(choices) {
            return known.clone();
        }
        let shortest = alternatives(choices).0.into_iter().min_by_key(|choice| choice.len()).unwrap_or_default();
        let pieces = self.pieces(shortest);
        let plain = |piece| match piece {
            Piece::Text(text) => text,
            Piece::Choice(choices) => self.plainest(&choices),
            Piece::Number(_) => "1".into(),
        };
        let text: String = pieces.into_iter().map(plain).collect();
        self.plainest.insert(choices.into(), text.clone());
        text
    }
}
