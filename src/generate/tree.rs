//! The tree of a program, and its layout as text.

use std::fmt;

use super::types::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// May be replaced by any other expression of the type. Unless it has no value, it can stand as an operand.
    Expression(Type),
    Break,
    /// The statements of a loop, among which `break` is allowed.
    LoopBody,
    /// All after a function's `=`. Only its holes may change, so a guard on fuel stays.
    FunctionBody,
    Declaration,
    /// A shape or a piece of one, which has a meaning only where it stands.
    Fixed,
}

#[derive(Clone)]
pub enum Part {
    Text(String),
    Hole(Node),
    /// Statements or declarations, one on a line. Any may be left out.
    Lines(Vec<Node>),
}

#[derive(Clone)]
pub struct Node {
    pub role: Role,
    pub parts: Vec<Part>,
    /// The names that this node declares for other nodes. No two nodes declare the same one.
    pub declares: Vec<String>,
    /// Text that may stand in this node's place.
    pub plainly: Option<String>,
}

impl Node {
    pub fn new(role: Role, parts: Vec<Part>) -> Self {
        Self { role, parts, declares: Vec::new(), plainly: None }
    }

    pub fn text(role: Role, text: impl Into<String>) -> Self {
        Self::new(role, vec![Part::Text(text.into())])
    }

    pub fn declaring(mut self, names: impl IntoIterator<Item = String>) -> Self {
        self.declares.extend(names);
        self
    }

    pub fn or_plainly(self, text: String) -> Self {
        Self { plainly: Some(text), ..self }
    }

    pub fn children(&self) -> impl Iterator<Item = &Node> {
        self.parts.iter().flat_map(|part| match part {
            Part::Text(_) => &[],
            Part::Hole(node) => std::slice::from_ref(node),
            Part::Lines(nodes) => nodes.as_slice(),
        })
    }

    /// This node and all below it, parents first.
    pub fn descendants(&self) -> Vec<&Node> {
        std::iter::once(self).chain(self.children().flat_map(Node::descendants)).collect()
    }

    /// The names, keywords and numbers in this node and all below it.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        let parts = self.descendants().into_iter().flat_map(|node| &node.parts);
        let texts = parts.filter_map(|part| if let Part::Text(text) = part { Some(text) } else { None });
        texts.flat_map(|text| text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_'))
    }

    fn write(&self, out: &mut fmt::Formatter, depth: usize) -> fmt::Result {
        for part in &self.parts {
            match part {
                Part::Text(text) => out.write_str(text)?,
                Part::Hole(node) => node.write(out, depth)?,
                Part::Lines(nodes) => write_lines(nodes, out, depth)?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.write(out, 0)
    }
}

fn write_lines(nodes: &[Node], out: &mut fmt::Formatter, depth: usize) -> fmt::Result {
    if let [only] = nodes {
        return only.write(out, depth);
    }
    for (index, node) in nodes.iter().enumerate() {
        let separator = if index > 0 && node.role != Role::Declaration { ";" } else { "" };
        write!(out, "{separator}\n{}", "  ".repeat(depth + 1))?;
        node.write(out, depth + 1)?;
    }
    Ok(())
}
