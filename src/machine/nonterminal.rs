//! The nonterminals of a pattern file.

use index_vec::IndexVec;

index_vec::define_index_type! {
    /// A nonterminal of a pattern file.
    pub struct Nonterminal = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Statement,
    /// Its value is in a register.
    Register,
    /// It is text inside another tile's instruction: an address, an immediate or a condition.
    Operand,
}

#[derive(Debug, Default)]
pub struct Nonterminals {
    pub names: IndexVec<Nonterminal, String>,
    pub roles: IndexVec<Nonterminal, Role>,
}

pub const STATEMENT: Nonterminal = Nonterminal::from_raw_unchecked(0);
/// The first register nonterminal. Temporaries are in it.
pub const REGISTER: Nonterminal = Nonterminal::from_raw_unchecked(1);

impl Nonterminals {
    pub fn named(&self, name: &str) -> Option<Nonterminal> {
        self.names.position(|known| known == name)
    }

    pub(super) fn add(&mut self, name: &str, role: Role) {
        if self.named(name).is_none() {
            self.names.push(name.into());
            self.roles.push(role);
        }
    }
}
