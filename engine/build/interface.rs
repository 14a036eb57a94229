//! Writes the module through which Rust hands facts to each group and reads its results.

use std::collections::{BTreeMap, BTreeSet};

use crate::ascent;
use crate::dialect::program::{Expression, Form, Literal, Program, RelationId, Term, Type};
use crate::groups::{Group, Shipped, exported_name};

/// Every string constant, sorted.
pub fn symbols(program: &Program) -> Vec<&str> {
    fn in_expression<'p>(expression: &'p Expression, terms: &mut Vec<&'p Term>) {
        match &expression.form {
            Form::Term(term) => terms.push(term),
            Form::Apply(_, operands) => operands.iter().for_each(|operand| in_expression(operand, terms)),
        }
    }
    fn in_body<'p>(body: &'p [Literal], terms: &mut Vec<&'p Term>) {
        for literal in body {
            match literal {
                Literal::Atom(atom) | Literal::Not(atom) => terms.extend(&atom.terms),
                Literal::Compare(comparison) => comparison.sides.iter().for_each(|side| in_expression(side, terms)),
                Literal::Aggregate(aggregate) => in_body(&aggregate.body, terms),
            }
        }
    }
    let mut terms = Vec::new();
    for rule in &program.rules {
        terms.extend(&rule.head.terms);
        in_body(&rule.body, &mut terms);
    }
    let texts = terms.into_iter().filter_map(|term| if let Term::Text(text) = term { Some(&text[..]) } else { None });
    texts.collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn module(shipped: &Shipped, symbols: &[&str]) -> String {
    let files = join(&shipped.paths, |path| {
        let (name, path) = (exported_name(path), format!("rules/{path}"));
        let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))");
        format!("ShippedFile {{ name: {name:?}, path: {path:?}, text: {text} }},\n")
    });
    // Of two texts that differ only in case, the one in lower case sorts later and keeps the name.
    let identifiers = symbols.iter().enumerate().filter(|(_, text)| is_identifier(text));
    let names: BTreeMap<_, _> = identifiers.map(|(number, text)| (text.to_uppercase(), number)).collect();
    let constants =
        join(names, |(name, number)| format!("pub const {name}: super::Symbol = super::Symbol::from_raw({number});\n"));
    let table = join(&shipped.groups, |group| format!("r#{}::GROUP,", group.entry.name));
    let groups =
        join(shipped.groups.iter().enumerate(), |(id, group)| group_module(&shipped.program, id, group, symbols));
    format!(
        "/// Every file of `rules/`.
        pub const SHIPPED: &[ShippedFile] = &[{files}];
        /// The groups of `groups.toml`, in pipeline order.
        pub const GROUPS: &[Group] = &[{table}];
        /// The string constants of the shipped rules.
        #[allow(dead_code)]
        pub mod symbols {{ {constants} }}
        {groups}"
    )
}

fn is_identifier(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

pub fn join<T>(items: impl IntoIterator<Item = T>, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect()
}

pub fn domain(ty: Type) -> &'static str {
    match ty {
        Type::Number => "Domain::Number",
        Type::Symbol => "Domain::Symbol",
        Type::Entity(_) => "Domain::Entity",
    }
}

fn group_module(program: &Program, id: usize, group: &Group, symbols: &[&str]) -> String {
    let entry = &group.entry;
    let tables = Tables { program, group };
    let (facts, derived) = (tables.fields(&group.inputs), tables.fields(&group.outputs));
    let (inputs, outputs) = (tables.ports(&group.inputs), tables.ports(&group.outputs));
    let encode = join(&group.inputs, |&relation| tables.encode(relation));
    let decode = join(group.outputs.iter().enumerate(), |(index, &relation)| tables.decode(index, relation));
    let (function, compiled) = if entry.query_only {
        (String::new(), "None".into())
    } else {
        let (function, internal) = ascent::function(program, group, symbols);
        (function, format!("Some(Compiled {{ run, internal: &{internal:?} }})"))
    };
    let (name, scope, files) = (&entry.name, &entry.scope, &entry.files);
    format!(
        "#[allow(unused, clippy::all)]
        pub mod r#{name} {{
            use crate::rules::generated::*;
            /// What Rust supplies. Order and duplicates make no difference.
            #[derive(Clone, Debug, Default)]
            pub struct Facts {{ {facts} }}
            /// What Rust reads. A table has no duplicates, and is sorted unless `groups.toml` calls it unordered.
            #[derive(Clone, Debug, Default)]
            pub struct Derived {{ {derived} }}
            pub(super) const GROUP: Group = Group {{
                name: {name:?}, scope: Scope::{scope:?}, files: &{files:?},
                inputs: &[{inputs}], outputs: &[{outputs}], compiled: {compiled},
            }};
            impl GroupFacts for Facts {{
                type Derived = Derived;
                const GROUP: GroupId = GroupId::from_raw_unchecked({id});
                fn encode(self) -> Vec<Rows> {{ vec![{encode}] }}
                fn decode(tables: &[Rows]) -> Derived {{ Derived {{ {decode} }} }}
            }}
            {function}
        }}\n"
    )
}

struct Tables<'p> {
    program: &'p Program,
    group: &'p Group,
}

impl Tables<'_> {
    /// One piece of text for each column, each followed by a comma.
    fn columns(&self, relation: RelationId, text: impl Fn(usize, Type) -> String) -> String {
        join(self.program.relations[relation].columns.iter().enumerate(), |(index, column)| {
            text(index, column.ty) + ","
        })
    }

    fn rust_type(&self, ty: Type) -> String {
        match ty {
            Type::Number => "i32".into(),
            Type::Symbol => "Symbol".into(),
            Type::Entity(_) => format!("crate::base::ids::{}", self.program.type_name(ty)),
        }
    }

    fn fields(&self, relations: &[RelationId]) -> String {
        join(relations, |&relation| {
            let types = self.columns(relation, |_, ty| self.rust_type(ty));
            let doc = format!("`{}`", self.program.signature(relation));
            format!("#[doc = {doc:?}] pub r#{}: Vec<({types})>,\n", self.program.relations[relation].name)
        })
    }

    fn ports(&self, relations: &[RelationId]) -> String {
        join(relations, |&relation| {
            let name = &self.program.relations[relation].name;
            let types = self.columns(relation, |_, ty| format!("{:?}", self.program.type_name(ty)));
            let domains = self.columns(relation, |_, ty| domain(ty).into());
            let sorted = !self.group.entry.unordered.contains(name);
            format!("Port {{ name: {name:?}, types: &[{types}], domains: &[{domains}], sorted: {sorted} }},\n")
        })
    }

    fn encode(&self, relation: RelationId) -> String {
        let name = &self.program.relations[relation].name;
        let raw = self.columns(relation, |index, ty| match ty {
            Type::Number => format!("row.{index} as u32"),
            _ => format!("row.{index}.raw()"),
        });
        format!("Rows::from_arrays(self.r#{name}.into_iter().map(|row| [{raw}]).collect()),\n")
    }

    fn decode(&self, index: usize, relation: RelationId) -> String {
        let name = &self.program.relations[relation].name;
        let pattern = self.columns(relation, |index, _| format!("c{index}"));
        let typed = self.columns(relation, |index, ty| match ty {
            Type::Number => format!("c{index} as i32"),
            _ => format!("{}::from_raw(c{index})", self.rust_type(ty)),
        });
        format!("r#{name}: tables[{index}].arrays().map(|[{pattern}]| ({typed})).collect(),\n")
    }
}
