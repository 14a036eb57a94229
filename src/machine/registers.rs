//! A machine's registers and its calling convention.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{FileId, Span};

index_vec::define_index_type! {
    /// A position in the target's list of registers to allocate. The link register comes after them.
    pub struct Register = u8;
}

/// One way of naming every register, such as by its lower half. The default is the plain name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct View(usize);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RegisterSet(u64);

impl RegisterSet {
    pub const EMPTY: Self = Self(0);

    pub fn of(register: Register) -> Self {
        Self(1 << register.index())
    }

    pub fn contains(self, register: Register) -> bool {
        self.0 >> register.index() & 1 != 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn first(self) -> Option<Register> {
        (self.0 != 0).then(|| Register::new(self.0.trailing_zeros() as usize))
    }

    pub fn iter(self) -> impl Iterator<Item = Register> {
        std::iter::successors(Some(self), |rest| Some(Self(rest.0 & rest.0.wrapping_sub(1)))).map_while(Self::first)
    }
}

impl std::ops::BitOr for RegisterSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::BitOrAssign for RegisterSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl std::ops::BitAnd for RegisterSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl std::ops::Sub for RegisterSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl FromIterator<Register> for RegisterSet {
    fn from_iter<I: IntoIterator<Item = Register>>(registers: I) -> Self {
        registers.into_iter().fold(Self::default(), |set, register| set | Self::of(register))
    }
}

/// The `[registers]` table as written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    allocate: Spanned<Vec<Spanned<String>>>,
    #[serde(default)]
    callee_saved: Vec<Spanned<String>>,
    arguments: Vec<Spanned<String>>,
    result: Spanned<String>,
    link: Option<Spanned<String>>,
    #[serde(default)]
    views: BTreeMap<String, Spanned<Vec<String>>>,
}

#[derive(Debug)]
pub struct Registers {
    /// Each view's name and its names for the registers. The first is the plain view.
    views: Vec<(String, Vec<String>)>,
    pub all: RegisterSet,
    pub callee_saved: RegisterSet,
    pub arguments: Vec<Register>,
    pub result: Register,
    /// Where a call leaves the return address. Without one, a call pushes it.
    pub link: Option<Register>,
}

const FEWEST: usize = 4;
const MOST: usize = 63;

impl Registers {
    pub(super) fn new(table: Table, file: FileId) -> Result<Self> {
        let fault =
            |range, message: String| Err(Diagnostic::failure(message).label(Span::new(file, range), "here").into());
        let count = table.allocate.get_ref().len();
        if !(FEWEST..=MOST).contains(&count) {
            return fault(
                table.allocate.span(),
                format!("a target allocates from {FEWEST} to {MOST} registers, not {count}"),
            );
        }
        let mut names = Vec::new();
        for name in table.allocate.get_ref().iter().chain(&table.link) {
            if names.contains(name.get_ref()) {
                return fault(
                    name.span(),
                    format!("`{name}` is listed twice, or is both allocated and the link register"),
                );
            }
            names.push(name.get_ref().clone());
        }
        let link_name = table.link.map(Spanned::into_inner);
        let mut registers = Self {
            views: vec![(String::new(), names)],
            all: (0..count).map(Register::new).collect(),
            callee_saved: RegisterSet::default(),
            arguments: Vec::new(),
            result: Register::new(0),
            link: link_name.is_some().then(|| Register::new(count)),
        };
        for (view, names) in table.views {
            if names.get_ref().len() != count {
                return fault(
                    names.span(),
                    format!("a view has a name for each of the {count} registers of `allocate`"),
                );
            }
            registers.views.push((view, names.into_inner().into_iter().chain(link_name.clone()).collect()));
        }
        let find = |name: &Spanned<String>| registers.find(name.get_ref(), Span::new(file, name.span()));
        let callee_saved: RegisterSet = table.callee_saved.iter().map(find).collect::<Result<_>>()?;
        let mut arguments = Vec::new();
        for name in table.arguments.iter().chain([&table.result]) {
            let register = find(name)?;
            if callee_saved.contains(register) {
                return fault(
                    name.span(),
                    format!("`{name}` carries arguments or results, so it cannot be callee-saved"),
                );
            }
            if arguments.contains(&register) && arguments.len() < table.arguments.len() {
                return fault(name.span(), format!("`{name}` is listed twice"));
            }
            arguments.push(register);
        }
        registers.result = arguments.pop().expect("the result was added last");
        (registers.callee_saved, registers.arguments) = (callee_saved, arguments);
        Ok(registers)
    }

    /// The allocatable register of that name.
    pub fn find(&self, name: &str, span: Span) -> Result<Register> {
        let known = || self.all.iter().map(|register| self.name(register, View::default()));
        known().position(|known| known == name).map(Register::new).ok_or_else(|| {
            let error = Diagnostic::failure(format!("`{name}` is not among the registers to `allocate`"));
            error.label(span, "here").suggest(name, known()).into()
        })
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn name(&self, register: Register, view: View) -> &str {
        &self.views[view.0].1[register.index()]
    }

    /// The registers that a line of assembly names, in any view.
    pub fn named_in(&self, line: &str) -> RegisterSet {
        let joins = |character: char| character.is_alphanumeric() || matches!(character, '_' | '.');
        let is_named = |name: &str| {
            line.match_indices(name)
                .any(|(at, _)| !line[..at].ends_with(joins) && !line[at + name.len()..].starts_with(joins))
        };
        let names = self.views.iter().flat_map(|(_, names)| names.iter().enumerate());
        names.filter(|(_, name)| is_named(name)).map(|(position, _)| Register::new(position)).collect()
    }

    pub fn view(&self, name: &str) -> Option<View> {
        self.views.iter().position(|(known, _)| known == name).map(View)
    }

    pub fn view_names(&self) -> impl Iterator<Item = &str> {
        self.views.iter().skip(1).map(|(name, _)| name.as_str())
    }

    /// The registers that a function of so many arguments gives back unchanged.
    pub fn preserved(&self, keeps_registers: bool, arguments: usize) -> RegisterSet {
        if keeps_registers { self.all - self.carrying(arguments) } else { self.callee_saved }
    }

    /// The registers that carry the first `count` arguments.
    pub fn carrying(&self, count: usize) -> RegisterSet {
        self.arguments.iter().copied().take(count).collect()
    }
}
