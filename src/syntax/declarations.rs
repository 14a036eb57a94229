//! Building declarations and types.

use super::ast::*;
use super::builder::{Builder, Parts};
use super::grammar::{Pair, Rule};
use super::strings::string_value;

impl Builder {
    pub fn declaration(&mut self, pair: Pair) -> Declaration {
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        let first = parts.take();
        let name = Name(self.span(&first));
        match rule {
            Rule::variable => Declaration::Variable(self.variable(name, parts)),
            Rule::function | Rule::primitive => Declaration::Function(self.function(name, parts)),
            Rule::import => {
                self.imports.push(Import {
                    path: string_value(first),
                    span: name.0,
                    nesting: self.nesting,
                    unit: None,
                });
                Declaration::Import(self.imports.len() - 1)
            }
            Rule::class_definition => Declaration::Type(TypeDeclaration { name, definition: self.class(parts) }),
            _ => Declaration::Type(TypeDeclaration { name, definition: self.definition(parts.take()) }),
        }
    }

    fn variable(&mut self, name: Name, mut parts: Parts) -> VariableDeclaration {
        VariableDeclaration { name, annotation: self.annotation(&mut parts), value: self.expression(parts.take()) }
    }

    pub fn function(&mut self, name: Name, mut parts: Parts) -> FunctionDeclaration {
        FunctionDeclaration {
            name,
            parameters: self.typed_names(parts.take()),
            result: self.annotation(&mut parts),
            body: parts.take_if(Rule::exp).map(|pair| self.expression(pair)),
        }
    }

    fn definition(&mut self, pair: Pair) -> Definition {
        match pair.as_rule() {
            Rule::record_type => Definition::Record(self.typed_names(pair)),
            Rule::array_type => Definition::Array(self.type_name(Parts::of(pair).take())),
            Rule::class_type => self.class(Parts::of(pair)),
            _ => Definition::Alias(self.type_name(pair)),
        }
    }

    fn class(&mut self, mut parts: Parts) -> Definition {
        let parent = parts.take_if(Rule::name).map(|pair| self.name(pair));
        let members = parts.take().into_inner().map(|pair| {
            let is_method = pair.as_rule() == Rule::method;
            let mut parts = Parts::of(pair);
            let name = self.name(parts.take());
            if is_method {
                Member::Method(self.function(name, parts))
            } else {
                Member::Attribute(self.variable(name, parts))
            }
        });
        Definition::Class(Class { parent, members: members.collect() })
    }

    fn typed_names(&mut self, pair: Pair) -> Vec<TypedName> {
        let mut parts = pair.into_inner();
        std::iter::from_fn(|| Some(TypedName { name: self.name(parts.next()?), ty: self.type_name(parts.next()?) }))
            .collect()
    }

    fn annotation(&mut self, parts: &mut Parts) -> Option<TypeName> {
        let pair = parts.0.next_if(|pair| matches!(pair.as_rule(), Rule::name | Rule::compound_type))?;
        Some(self.type_name(pair))
    }

    fn type_name(&mut self, pair: Pair) -> TypeName {
        let span = self.span(&pair);
        if pair.as_rule() == Rule::name {
            return TypeName::Named(Name(span));
        }
        let (mut parts, mut parameters) = (Parts::of(pair), Vec::new());
        while let Some(parameter) = self.nested(|builder| builder.annotation(&mut parts)) {
            parameters.push(parameter);
        }
        let Some(arrow) = parts.take_if(Rule::arrow) else { return parameters[0] };
        let result = self.nested(|builder| builder.annotation(&mut Parts::of(arrow)));
        TypeName::Function(self.arrows.push(ArrowInfo { parameters, result, span }))
    }
}
