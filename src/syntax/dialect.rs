//! The languages that tigerc compiles, and how a file chooses one.

/// A language that tigerc compiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Tiger, as in Appel's book.
    #[default]
    Book,
    /// Tiger with function values, classes and `case`.
    Extended,
    /// The Tiger of EPITA's course, with classes and imports.
    Epita,
    /// A subset of Java.
    MiniJava,
}

impl Dialect {
    pub(crate) const ALL: [Self; 4] = [Self::Book, Self::Extended, Self::Epita, Self::MiniJava];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Book => "book",
            Self::Extended => "extended",
            Self::Epita => "epita",
            Self::MiniJava => "minijava",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|dialect| dialect.name() == name)
    }

    /// The dialect that a file asks for, by its name or its first comment.
    pub(crate) fn of_file(name: &str, text: &str) -> Self {
        if name.ends_with(".java") { Self::MiniJava } else { declared(text).and_then(Self::named).unwrap_or_default() }
    }
}

/// The `NAME` of a text that starts with `/* dialect: NAME */`.
fn declared(text: &str) -> Option<&str> {
    let rest = text.trim_start().strip_prefix("/*")?.trim_start().strip_prefix("dialect:")?;
    Some(rest.split_once("*/")?.0.trim())
}
