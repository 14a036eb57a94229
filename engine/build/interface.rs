//! Writes the module through which Rust hands facts to each group and reads its results.

use std::collections::BTreeMap;

use crate::ascent;
use crate::base::source::Sources;
use crate::datalog::dialect::program::{Program, RelationId, Type};
use crate::groups::{Pass, Shipped, exported_name};
use crate::text::{domain, join};

/// From the name and text of an ascent program to the item that stands for it.
type Include = fn(&str, &str) -> String;

const COMPILES: bool = !cfg!(feature = "interpret-rules");

pub fn module(shipped: &Shipped, sources: &Sources, include: Include) -> String {
    let (program, symbols) = (&shipped.program, &shipped.symbols.0);
    let files = join(&shipped.paths, |path| {
        let (name, file, path) =
            (exported_name(path), format!("{}/{path}", crate::groups::root()), format!("rules/{path}"));
        let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {file:?}))");
        format!("ShippedFile {{ name: {name:?}, path: {path:?}, text: {text} }},\n")
    });
    // Of two texts that differ only in case, the one in lower case sorts later and keeps the name.
    let identifiers = symbols.iter().enumerate().filter(|(_, text)| is_identifier(text));
    let names: BTreeMap<_, _> = identifiers.map(|(number, text)| (text.to_uppercase(), number)).collect();
    let constants =
        join(names, |(name, number)| format!("pub const {name}: super::Symbol = super::Symbol::from_raw({number});\n"));
    let table = join(&shipped.groups, |group| format!("r#{}::GROUP,", group.entry.name));
    let groups = join(0..shipped.groups.len(), |id| group_module(shipped, sources, id, include));
    let (description, local) =
        (Tables { program }.ports(&shipped.description.concat(), &[]), shipped.description[0].len());
    let stages =
        join(&shipped.passes, |pass| format!("({:?}, {}::STAGES),", pass.outline.file, pass_module_name(pass)));
    let passes = join(&shipped.passes, |pass| pass_module(shipped, sources, pass, include));
    format!(
        "/// Every file of `rules/`.
        pub const SHIPPED: &[ShippedFile] = &[{files}];
        /// The groups of `groups.toml`, in pipeline order.
        pub const GROUPS: &[Group] = &[{table}];
        /// The string constants of the shipped rules.
        #[allow(dead_code)]
        pub mod symbols {{ {constants} }}
        /// The relations that Rust gives to passes: the inputs of `code.dl`, and then those of `program.dl`.
        pub const DESCRIPTION: &[Port] = &[{description}];
        /// How many of them differ from one function to the next.
        pub const LOCAL_DESCRIPTION: usize = {local};
        /// For each pass, the base name of its file and the program of each phase.
        pub(super) static COMPILED_PASSES: &[(&str, [Option<Compiled>; 3])] = &[{stages}];
        {groups}
        {passes}"
    )
}

fn pass_module_name(pass: &Pass) -> String {
    format!("pass_{}", pass.outline.name.replace('-', "_"))
}

fn pass_module(shipped: &Shipped, sources: &Sources, pass: &Pass, include: Include) -> String {
    let (mut functions, mut stages) = (String::new(), String::new());
    for (unit, name) in pass.stages.iter().zip(["survey", "link", "edit"]) {
        let translated = unit.as_ref().filter(|_| COMPILES).map(|unit| ascent::translate(shipped, sources, unit, name));
        let (function, compiled) = translated.unwrap_or((String::new(), "None".into()));
        functions += &function;
        stages += &(compiled + ",");
    }
    let functions = include(&pass_module_name(pass), &functions);
    format!(
        "#[allow(unused, clippy::all)]
        mod {} {{
            use crate::rules::generated::*;
            pub(super) const STAGES: [Option<Compiled>; 3] = [{stages}];
            {functions}
        }}\n",
        pass_module_name(pass)
    )
}

fn is_identifier(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

fn group_module(shipped: &Shipped, sources: &Sources, id: usize, include: Include) -> String {
    let group = &shipped.groups[id];
    let (program, entry) = (&shipped.program, &group.entry);
    let tables = Tables { program };
    let (facts, derived) = (tables.fields(&group.inputs), tables.fields(&group.outputs));
    let (inputs, outputs) =
        (tables.ports(&group.inputs, &entry.unordered), tables.ports(&group.outputs, &entry.unordered));
    let exports = join(&group.exports, |&(relation, at)| format!("({:?}, {at}),", program.relations[relation].name));
    let encode = join(&group.inputs, |&relation| tables.encode(relation));
    let decode = join(group.outputs.iter().enumerate(), |(index, &relation)| tables.decode(index, relation));
    let (function, compiled) = if entry.query_only || !COMPILES {
        (String::new(), "None".into())
    } else {
        ascent::translate(shipped, sources, &group.unit, "run")
    };
    let function = include(&format!("group_{}", entry.name), &function);
    let (name, scope, files, query_only) = (&entry.name, &entry.scope, &entry.files, entry.query_only);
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
                name: {name:?}, scope: Scope::{scope:?}, files: &{files:?}, query_only: {query_only},
                inputs: &[{inputs}], outputs: &[{outputs}], exports: &[{exports}], compiled: {compiled},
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

    fn ports(&self, relations: &[RelationId], unordered: &[String]) -> String {
        join(relations, |&relation| {
            let name = &self.program.relations[relation].name;
            let types = self.columns(relation, |_, ty| format!("{:?}", self.program.type_name(ty)));
            let domains = self.columns(relation, |_, ty| domain(ty).into());
            let sorted = !unordered.contains(name);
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
