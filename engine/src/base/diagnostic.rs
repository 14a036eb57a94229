//! Errors and warnings, as data.

use super::source::Span;

/// What went wrong. The value is the compiler's exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Warning = 0,
    /// A file, a rule file, a target or a tool.
    Failure = 1,
    Lexical = 2,
    Syntax = 3,
    Binding = 4,
    Type = 5,
    Usage = 64,
    Internal = 70,
}

/// One message. The first label is its position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub kind: Kind,
    pub message: String,
    pub labels: Vec<(Span, String)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), labels: Vec::new(), help: None }
    }

    pub fn failure(message: impl Into<String>) -> Self {
        Self::new(Kind::Failure, message)
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push((span, text.into()));
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.help = Some(text.into());
        self
    }

    /// Adds "did you mean" when one of `known` is close to `name`.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let distances = known.into_iter().map(|other| (strsim::damerau_levenshtein(name, other), other));
        match distances.filter(|&(distance, _)| distance <= name.len().div_ceil(3) && distance < name.len()).min() {
            Some((_, closest)) => self.help(format!("did you mean `{closest}`?")),
            None => self,
        }
    }
}

/// The diagnostics that stopped a stage: at least one is an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Errors(pub Vec<Diagnostic>);

impl Errors {
    /// The lowest status among the errors.
    pub fn status(&self) -> u8 {
        self.0.iter().map(|diagnostic| diagnostic.kind as u8).filter(|&status| status > 0).min().unwrap_or(1)
    }
}

/// The diagnostics, if they are all warnings.
pub fn without_errors(diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>> {
    if diagnostics.iter().all(|diagnostic| diagnostic.kind == Kind::Warning) {
        Ok(diagnostics)
    } else {
        Err(Errors(diagnostics))
    }
}

impl From<Diagnostic> for Errors {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

pub type Result<T, E = Errors> = std::result::Result<T, E>;
