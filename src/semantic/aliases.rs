//! Types that are made of other types: aliases and function types.

use rustc_hash::FxHashMap;

use super::checker::{Checker, Declared, UNKNOWN};
use super::names::shown;
use super::program::*;
use super::types::type_error;
use crate::base::ids::Type;
use crate::syntax::{Ast, Definition, Name, TypeDeclaration, TypeName};

/// A function type's name holds those of its parts, so uncut it could double with each declaration.
const MAX_NAME_BYTES: usize = 200;

/// An alias that waits for those that it mentions.
struct Open<'a> {
    ast: &'a Ast,
    name: Name,
    target: TypeName,
    /// The names in `target` that are still to be looked at.
    mentioned: Vec<Name>,
    is_in_cycle: bool,
}

impl<'a> Checker<'a> {
    pub fn resolve(&mut self, ty: TypeName) -> Type {
        match ty {
            TypeName::Named(name) => self.type_named(name),
            TypeName::Function(arrow) => {
                let arrow = &self.ast.arrows[arrow];
                let parameters = arrow.parameters.iter().map(|&parameter| self.resolve(parameter)).collect();
                let result = arrow.result.map_or(UNIT, |result| self.resolve(result));
                self.function_type((parameters, result))
            }
        }
    }

    /// The one type that has these parameters and this result.
    pub fn function_type(&mut self, signature: (Vec<Type>, Type)) -> Type {
        if signature.1 == UNKNOWN || signature.0.contains(&UNKNOWN) {
            return UNKNOWN;
        }
        if let Some(&ty) = self.function_types.get(&signature) {
            return ty;
        }
        let (name, shape) = (self.spell_signature(&signature), Shape::Function(signature.0.clone(), signature.1));
        let ty = self.program.types.push(TypeInfo { name, site: None, shape });
        self.function_types.insert(signature, ty);
        ty
    }

    pub fn spell_signature(&self, (parameters, result): &(Vec<Type>, Type)) -> String {
        let part = |ty: Type| {
            let name = if ty == UNIT { "()" } else { &self.program.types[ty].name };
            &name[..name.len().min(MAX_NAME_BYTES)]
        };
        let listed: Vec<_> = parameters.iter().take(MAX_NAME_BYTES).map(|&parameter| part(parameter)).collect();
        let mut name = match (&parameters[..], listed.join(", ")) {
            (&[only], listed) if !matches!(self.shape(only), Shape::Function(..)) => listed,
            (_, listed) => format!("({listed})"),
        };
        name.extend([" -> ", part(*result)]);
        if name.len() > MAX_NAME_BYTES {
            name.replace_range(MAX_NAME_BYTES.., "...");
        }
        name
    }

    /// Binds each alias of a run after those that it mentions. A chain of them may be too long for recursion.
    pub fn declare_aliases(&mut self, run: &[Declared<'a, TypeDeclaration>]) {
        let aliases = run.iter().filter_map(|&(ast, declaration)| match declaration.definition {
            Definition::Alias(target) => Some((ast.spelling(declaration.name), (ast, declaration.name, target))),
            _ => None,
        });
        // An alias that is open maps to `None`.
        let mut unbound: FxHashMap<_, _> = aliases.clone().map(|(name, alias)| (name, Some(alias))).collect();
        let mut open = Vec::new();
        for (name, _) in aliases {
            open.extend(unbound.get_mut(name).and_then(Option::take).map(Open::new));
            while let Some(alias) = open.last_mut() {
                self.ast = alias.ast;
                let Some(mentioned) = alias.mentioned.pop() else {
                    let name = alias.ast.spelling(alias.name);
                    let ty = if alias.is_in_cycle { UNKNOWN } else { self.resolve(alias.target) };
                    unbound.remove(name);
                    self.types.bind(name, ty);
                    open.pop();
                    continue;
                };
                match unbound.get_mut(alias.ast.spelling(mentioned)).map(Option::take) {
                    Some(Some(next)) => open.push(Open::new(next)),
                    Some(None) => {
                        self.alias_cycle(alias.name, mentioned);
                        alias.is_in_cycle = true;
                        alias.mentioned.clear();
                    }
                    None => {}
                }
            }
        }
    }

    #[cold]
    fn alias_cycle(&mut self, alias: Name, mentioned: Name) {
        let message = format!("the type {} is defined in terms of itself", shown(self.ast.spelling(alias)));
        let kinds = if self.root_class.is_some() { "a record, an array or a class" } else { "a record or an array" };
        let error = type_error(message, mentioned.0, "this leads back to it");
        self.errors.push(error.help(format!("a cycle of types must pass through {kinds}")));
    }
}

impl<'a> Open<'a> {
    fn new((ast, name, target): (&'a Ast, Name, TypeName)) -> Self {
        let (mut mentioned, mut pending) = (Vec::new(), vec![target]);
        while let Some(ty) = pending.pop() {
            match ty {
                TypeName::Named(name) => mentioned.push(name),
                TypeName::Function(arrow) => {
                    pending.extend(ast.arrows[arrow].parameters.iter().chain(&ast.arrows[arrow].result));
                }
            }
        }
        Self { ast, name, target, mentioned, is_in_cycle: false }
    }
}
