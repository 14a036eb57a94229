//! Lays a user's files over the shipped ones, and checks them as one program.
//!
//! A file written for the released rules has neither `.pass` nor `.public`. If it replaces a file that has one, it is an
//! *overlay*: ours stays, less the rules for the relations that it derives itself.

use super::overrides::Overrides;
use super::released;
use super::shipped::{GROUPS, SHIPPED, ShippedFile};
use crate::base::diagnostic::{Diagnostic, Errors, Result};
use crate::base::source::{FileId, Sources};
use crate::datalog::dialect::parse;
use crate::datalog::dialect::program::{Program, RelationId};
use crate::datalog::dialect::syntax::{Claim, Declaration, File};

pub struct Loaded {
    pub program: Program,
    pub files: Files,
}

#[derive(Default)]
pub struct Files {
    /// The shipped files and those that replace them, each with the shipped name.
    pub standard: Vec<(&'static str, FileId)>,
    pub users: Vec<FileId>,
    /// The files of `rules/released/`.
    pub stand_ins: Vec<FileId>,
    /// The relations whose shipped rules a user's file has taken away.
    pub altered: Vec<RelationId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Shipped,
    Replacement,
    Overlay,
    Added,
}

struct Entry {
    id: FileId,
    syntax: File,
    role: Role,
    shipped: Option<&'static ShippedFile>,
}

impl Entry {
    fn is_stand_in(&self) -> bool {
        self.role == Role::Shipped && self.shipped.is_some_and(ShippedFile::is_stand_in)
    }

    fn shipped_name(&self) -> Option<&'static str> {
        self.shipped.map(|file| file.name)
    }

    /// Whether it may be written for the released rules, and takes the place of one of their files.
    fn may_be_released(&self) -> bool {
        matches!(self.role, Role::Replacement | Role::Overlay) && !self.syntax.is_scoped()
    }

    fn publishes(&self, name: &str) -> bool {
        self.syntax.is_public(name) && self.syntax.declaration(name).is_some()
    }

    /// Whether it declares a relation that only queries derive.
    fn derives_for_queries(&self, name: &str) -> bool {
        let mut files = GROUPS.iter().filter(|group| group.is_query_only()).flat_map(|group| group.files);
        let is_message = name == "warning" || name == "error";
        files.any(|&file| Some(file) == self.shipped_name()) && !self.syntax.is_input(name) && !is_message
    }
}

pub fn load(overrides: &Overrides, sources: &mut Sources) -> Result<Loaded> {
    let mut entries = read(overrides, sources)?;
    let mut taken = Vec::new();
    for user in (0..entries.len()).filter(|&at| entries[at].role != Role::Shipped).collect::<Vec<_>>() {
        drop_known_types(&mut entries, user);
        for at in 0..entries[user].syntax.declarations.len() {
            let declaration = &entries[user].syntax.declarations[at];
            let (claim, name) = (claim(&entries, &entries[user], declaration)?, declaration.name.text.clone());
            entries[user].syntax.declarations[at].claim = claim;
            if let (Claim::Same(file), false) = (claim, entries[user].syntax.is_input(&name)) {
                let ours = entries.iter_mut().find(|entry| entry.id == file).expect("the claim names an entry");
                ours.syntax.clauses.retain(|clause| clause.head.name.text != name);
                taken.push((file, name));
            }
        }
    }

    let (mut program, mut files) = (Program::default(), Files::default());
    for entry in &entries {
        files.standard.extend(entry.shipped_name().map(|name| (name, entry.id)));
        files.users.extend((entry.role != Role::Shipped).then_some(entry.id));
        files.stand_ins.extend(entry.is_stand_in().then_some(entry.id));
        if matches!(entry.role, Role::Shipped | Role::Replacement) {
            program.names.add_standard(entry.id);
        }
    }
    let parsed: Vec<_> = entries.into_iter().map(|entry| entry.syntax).collect();
    program.add_declarations(&parsed)?;
    // A released name stays in sight, though its relation may have become private.
    for (id, relation) in program.relations.iter_enumerated().filter(|(_, it)| files.stand_ins.contains(&it.span.file))
    {
        if released::named(&relation.name).is_some() && program.names.public(&relation.name).is_none() {
            program.names.add_public(&relation.name, id);
        }
    }
    program.names.expose(|name| released::named(name).is_some());
    program.add_clauses(&parsed)?;
    files.altered = taken.iter().filter_map(|(file, name)| program.names.own(*file, name)).collect();
    Ok(Loaded { program, files })
}

/// The shipped files come first, so that of two declarations of one name the user's is blamed.
fn read(overrides: &Overrides, sources: &mut Sources) -> Result<Vec<Entry>> {
    let mut errors = Vec::new();
    let mut entry = |id: FileId, role, shipped, sources: &Sources| {
        let syntax =
            parse::file(id, &sources.file(id).text).map_err(|found| errors.extend(found.0)).unwrap_or_default();
        Entry { id, syntax, role, shipped }
    };
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for file in SHIPPED.iter().filter(|file| file.name.ends_with(".dl") && !file.name.contains('/')) {
        let user = overrides.replacement(file.name).map(|id| entry(id, Role::Replacement, Some(file), sources));
        if user.as_ref().is_some_and(|user| user.syntax.is_scoped()) {
            theirs.extend(user);
            continue;
        }
        let mut shipped = entry(sources.add(file.path, file.text), Role::Shipped, Some(file), sources);
        match user {
            Some(user) if !shipped.syntax.is_scoped() => {
                keep_unknown(&mut shipped.syntax, file.name, &user.syntax);
                theirs.push(user);
            }
            Some(user) if released::named(file.name).is_some() => theirs.push(Entry { role: Role::Overlay, ..user }),
            // The user had the name before we did.
            Some(user) => theirs.push(Entry { role: Role::Added, shipped: None, ..user }),
            None => {}
        }
        ours.push(shipped);
    }
    ours.extend(theirs);
    ours.extend(overrides.additions.iter().map(|&id| entry(id, Role::Added, None, sources)));
    if errors.is_empty() { Ok(ours) } else { Err(Errors(errors)) }
}

/// Leaves of a replaced file only what its released version did not declare, and its replacement does not either.
fn keep_unknown(ours: &mut File, name: &str, theirs: &File) {
    let is_unknown = |declared: &str| released::named(declared).is_none_or(|released| released.file != name);
    ours.types.retain(|ty| is_unknown(&ty.name.text));
    ours.edits.retain(|edit| theirs.edits.iter().all(|other| other.name.text != edit.name.text));
    ours.declarations.retain(|it| is_unknown(&it.name.text) && theirs.declaration(&it.name.text).is_none());
    let is_kept = |name: &str| ours.declarations.iter().any(|declaration| declaration.name.text == name);
    ours.clauses.retain(|clause| is_kept(&clause.head.name.text));
    ours.inputs.retain(|name| is_kept(&name.text));
    ours.outputs.retain(|name| is_kept(&name.text));
}

/// Entities are opaque, so a user's type is as good as ours of the same name. Only an added file could never have that
/// of a released one.
fn drop_known_types(entries: &mut [Entry], user: usize) {
    let (earlier, [user, ..]) = entries.split_at_mut(user) else { return };
    let standard = || earlier.iter().filter(|entry| entry.role != Role::Added).flat_map(|entry| &entry.syntax.types);
    let may_repeat = |name: &str| user.role != Role::Added || released::named(name).is_none();
    user.syntax.types.retain(|ty| !may_repeat(&ty.name.text) || standard().all(|it| it.name.text != ty.name.text));
}

fn claim(entries: &[Entry], user: &Entry, declaration: &Declaration) -> Result<Claim> {
    let (name, released) = (&declaration.name.text, released::named(&declaration.name.text));
    let others = || entries.iter().filter(|entry| entry.id != user.id && entry.role != Role::Added);
    if user.role == Role::Added {
        // To hide a released relation that the compiler acts on would silently do nothing, and is refused.
        let may_hide = |entry: &Entry| released.is_none() || entry.derives_for_queries(name);
        let is_shadow = others().any(|entry| entry.publishes(name) && may_hide(entry));
        return Ok(if is_shadow { Claim::Shadow } else { Claim::Sole });
    }
    if !user.may_be_released() {
        return Ok(Claim::Sole);
    }
    let ours = || others().filter(|entry| !entry.may_be_released() && entry.syntax.declaration(name).is_some());
    let public = ours().find(|entry| entry.publishes(name));
    let Some(released) = released else { return Ok(if public.is_some() { Claim::Shadow } else { Claim::Sole }) };
    let beneath = || ours().find(|entry| entry.shipped_name() == user.shipped_name());
    let Some(target) = ours().find(|entry| entry.is_stand_in()).or(public).or_else(beneath) else {
        return Ok(Claim::Sole);
    };
    let theirs = target.syntax.declaration(name).expect("it was found by this");
    let types = |it: &Declaration| it.columns.iter().map(|it| (it.ty.text.clone(), it.is_flat)).collect::<Vec<_>>();
    if types(declaration) == types(theirs) {
        Ok(Claim::Same(target.id))
    } else if released.is_port {
        let error = Diagnostic::failure(format!("the columns of `{name}` cannot change"));
        Err(error
            .label(declaration.name.span, "declared here")
            .label(theirs.name.span, "the compiler needs these")
            .into())
    } else {
        Ok(Claim::Shadow)
    }
}
