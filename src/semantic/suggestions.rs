//! Suggesting a name that was meant.

use crate::base::diagnostic::Diagnostic;

/// The work left for "did you mean". Without a bound, many errors among many names would take quadratic time.
pub struct Suggestions(usize);

impl Suggestions {
    pub fn new() -> Self {
        Self(30_000_000)
    }

    /// Suggests the closest to `name` of the `known` names that are `suitable`.
    pub fn offer<'a>(
        &mut self,
        diagnostic: Diagnostic,
        name: &str,
        known: impl Iterator<Item = &'a str>,
        suitable: impl Fn(&'a str) -> bool,
    ) -> Diagnostic {
        let affordable = known.take_while(|other| {
            self.0 = self.0.saturating_sub((name.len() + 4) * (other.len() + 4));
            self.0 > 0
        });
        diagnostic.suggest(name, affordable.filter(|other| suitable(other)))
    }
}
