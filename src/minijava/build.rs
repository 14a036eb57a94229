//! From the pairs of a text that has no mistakes to its [`Ast`]. It finds the syntax errors that need a tree.

use std::path::Path;

use index_vec::IndexVec;

use super::ast::*;
use super::grammar::{Pair, Pairs, Parts, Rule};
use super::wording::{self, lacks, syntax};
use crate::base::diagnostic::{Diagnostic, Errors, Kind, Result};
use crate::base::source::{FileId, Sources, Span};
use crate::semantic::shown;
use crate::syntax::MAX_NESTING;

/// The most dimensions of an array and parameters of a method, `this` included, that Java allows.
const MAX_COUNT: usize = 255;

pub fn build<'a>(pairs: Pairs<'a>, sources: &'a Sources, file: FileId) -> Result<Ast<'a>> {
    let ast = Ast { classes: Vec::new(), nodes: IndexVec::new(), start: Span::new(file, 0..0) };
    let mut builder = Builder { ast, heights: IndexVec::new(), errors: Vec::new(), too_deep: None };
    for pair in pairs {
        let class = builder.class(pair, Path::new(&sources.file(file).name));
        builder.ast.classes.push(class);
    }
    let Builder { ast, mut errors, too_deep, .. } = builder;
    errors.extend(too_deep.map(wording::too_deep));
    if ast.classes.is_empty() {
        errors.push(syntax("a program needs a main class", ast.start, "the file has no class"));
    }
    errors.sort_by_key(|error| error.labels[0].0.start);
    if errors.is_empty() { Ok(ast) } else { Err(Errors(errors)) }
}

pub struct Builder<'a> {
    pub ast: Ast<'a>,
    /// The length of the longest path down from each node, which bounds the stack of every later walk.
    heights: IndexVec<Node, usize>,
    pub errors: Vec<Diagnostic>,
    too_deep: Option<Span>,
}

#[derive(Default)]
struct Modifiers<'a> {
    access: Option<Name<'a>>,
    shared: Option<Name<'a>>,
}

impl Modifiers<'_> {
    fn access(&self) -> Access {
        let written = self.access.map(|word| word.text);
        let all = [Access::Private, Access::Protected, Access::Public];
        all.into_iter().find(|access| access.word() == written).unwrap_or(Access::Package)
    }
}

impl<'a> Builder<'a> {
    pub fn span(&self, pair: &Pair) -> Span {
        Span::new(self.ast.start.file, pair.as_span().start()..pair.as_span().end())
    }

    pub fn name(&self, pair: Pair<'a>) -> Name<'a> {
        Name { text: pair.as_str(), span: self.span(&pair) }
    }

    pub fn add(&mut self, kind: NodeKind<'a>, span: Span) -> Node {
        let height = kind.parts().into_iter().map(|part| self.heights[part] + 1).max().unwrap_or(0);
        if height > MAX_NESTING {
            self.too_deep.get_or_insert(Span { start: span.end, ..span });
        }
        self.heights.push(height);
        self.ast.nodes.push(NodeInfo { kind, span })
    }

    /// Adds a node that ends with its last part. Its pair would take in the white space after that too.
    pub fn add_open_ended(&mut self, kind: NodeKind<'a>, start: Span) -> Node {
        let end = kind.parts().last().map_or(start.end, |&last| self.ast.span(last).end);
        self.add(kind, Span { end, ..start })
    }

    fn modifiers(&mut self, parts: &mut Parts<'a>) -> Modifiers<'a> {
        let mut modifiers = Modifiers::default();
        while let Some(pair) = parts.take_if(&[Rule::access, Rule::shared]) {
            let slot = if pair.as_rule() == Rule::access { &mut modifiers.access } else { &mut modifiers.shared };
            let word = self.name(pair);
            if let Some(earlier) = slot.replace(word) {
                let message = format!("`{}` cannot follow `{}`", word.text, earlier.text);
                self.errors.push(syntax(message, word.span, "remove one of them"));
            }
        }
        modifiers
    }

    fn forbid(&mut self, modifiers: [Option<Name>; 2], what: &str) {
        let error = |word: Name| syntax(format!("{what} cannot be `{}`", word.text), word.span, "remove this");
        self.errors.extend(modifiers.into_iter().flatten().map(error));
    }

    fn class(&mut self, pair: Pair<'a>, path: &Path) -> Class<'a> {
        let mut parts = Parts::of(pair);
        let modifiers = self.modifiers(&mut parts);
        self.forbid([modifiers.access.filter(|word| word.text != "public"), modifiers.shared], "a class");
        let name = self.name(parts.take());
        if matches!(name.text, "var" | "yield" | "record" | "sealed" | "permits") {
            self.errors.push(syntax(
                format!("a class cannot be called `{}`", name.text),
                name.span,
                "a restricted word",
            ));
        }
        let is_misfiled =
            path.extension().is_some_and(|it| it == "java") && path.file_stem().is_some_and(|it| it != name.text);
        if modifiers.access() == Access::Public && is_misfiled {
            let message = format!("the public class {} must be in a file of its own name", shown(name.text));
            self.errors.push(syntax(message, name.span, "rename the file, or remove `public`"));
        }
        let parent = parts.take_if(&[Rule::superclass]).map(|pair| self.name(Parts::of(pair).take()));
        let mut class = Class { name, parent, fields: Vec::new(), methods: Vec::new() };
        parts.take().into_inner().for_each(|member| self.member(member, &mut class));
        class
    }

    fn member(&mut self, pair: Pair<'a>, class: &mut Class<'a>) {
        let mut parts = Parts::of(pair);
        let modifiers = self.modifiers(&mut parts);
        let ty = self.type_name(parts.take());
        if let Some(method) = parts.take_if(&[Rule::method]) {
            return class.methods.push(self.method(method, &modifiers, ty));
        }
        self.errors.extend(modifiers.shared.map(|word| lacks(Kind::Syntax, "static fields", word.span)));
        for declarator in parts.0 {
            let mut parts = Parts::of(declarator);
            let field = self.typed_name(ty, &mut parts);
            if parts.0.next().is_some() {
                let error = lacks(Kind::Syntax, "initial values for fields", field.name.span);
                self.errors.push(error.help("a field starts as 0, `false` or `null`; assign it in a method"));
            }
            class.fields.push((modifiers.access(), field));
        }
    }

    fn method(&mut self, pair: Pair<'a>, modifiers: &Modifiers, result: TypeName<'a>) -> Method<'a> {
        let mut parts = Parts::of(pair);
        let (name, is_static) = (self.name(parts.take()), modifiers.shared.is_some());
        if result.dimensions > 0 {
            self.check_value_type(result);
        }
        let parameters: Vec<_> = parts.take().into_inner().map(|pair| self.parameter(pair, name)).collect();
        if parameters.len() + usize::from(!is_static) > MAX_COUNT {
            let label = format!("Java allows {MAX_COUNT}, and `this` is one");
            self.errors.push(syntax("this method has too many parameters", name.span, label));
        }
        let first = self.ast.nodes.next_idx();
        let body = self.statement(parts.take());
        Method { access: modifiers.access(), is_static, result, name, parameters, body, first }
    }

    fn parameter(&mut self, pair: Pair<'a>, method: Name) -> TypedName<'a> {
        let mut parts = Parts::of(pair);
        let modifiers = self.modifiers(&mut parts);
        self.forbid([modifiers.access, modifiers.shared], "a parameter");
        let mut ty = self.type_name(parts.take());
        if let Some(ellipsis) = parts.take_if(&[Rule::ellipsis]) {
            ty.dimensions += 1;
            if method.text != "main" || ty.base.text != "String" {
                self.errors.push(lacks(Kind::Syntax, "variable numbers of arguments", self.span(&ellipsis)));
            }
        }
        self.typed_name(ty, &mut parts)
    }

    fn type_name(&mut self, pair: Pair<'a>) -> TypeName<'a> {
        let mut parts = Parts::of(pair);
        TypeName { base: self.name(parts.take()), dimensions: parts.0.count() }
    }

    /// A name, and the brackets that may follow it, as in `int a[]`.
    fn typed_name(&mut self, mut ty: TypeName<'a>, parts: &mut Parts<'a>) -> TypedName<'a> {
        let name = self.name(parts.take());
        while parts.take_if(&[Rule::brackets]).is_some() {
            ty.dimensions += 1;
        }
        self.check_value_type(ty);
        TypedName { ty, name }
    }

    pub fn check_value_type(&mut self, TypeName { base, dimensions }: TypeName) {
        let error = match base.text {
            "void" => syntax("`void` is not the type of any value", base.span, "only a method can be `void`"),
            "var" => lacks(Kind::Syntax, "`var`", base.span).help("write the type"),
            _ if dimensions > MAX_COUNT => {
                syntax("this array has too many dimensions", base.span, format!("Java allows {MAX_COUNT}"))
            }
            _ => return,
        };
        if self.errors.last() != Some(&error) {
            self.errors.push(error);
        }
    }

    fn statement(&mut self, pair: Pair<'a>) -> Node {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = Parts::of(pair);
        let kind = match rule {
            Rule::block => NodeKind::Block(parts.0.map(|pair| self.statement(pair)).collect()),
            Rule::terminated | Rule::for_start | Rule::for_update => self.locals_or_effects(parts),
            Rule::loop_exit => NodeKind::Break,
            Rule::result => NodeKind::Return(parts.0.next().map(|pair| self.expression(pair))),
            Rule::switch => NodeKind::Switch(self.condition(parts.take()), self.groups(parts.take())),
            Rule::empty => NodeKind::Empty,
            _ => {
                let kind = self.with_body(rule, parts);
                return self.add_open_ended(kind, span);
            }
        };
        self.add(kind, span)
    }

    fn with_body(&mut self, rule: Rule, mut parts: Parts<'a>) -> NodeKind<'a> {
        if rule == Rule::for_loop {
            let mut header = Parts::of(parts.take());
            let start = self.statement(header.take());
            let test = header.take_if(&[Rule::exp]).map(|pair| self.expression(pair));
            let update = self.statement(header.take());
            return NodeKind::For { start, test, update, body: self.body(parts.take(), "for") };
        }
        let test = self.condition(parts.take());
        match rule {
            Rule::while_loop => NodeKind::While(test, self.body(parts.take(), "while")),
            _ => NodeKind::If(test, self.body(parts.take(), "if"), parts.0.next().map(|pair| self.body(pair, "else"))),
        }
    }

    fn condition(&mut self, pair: Pair<'a>) -> Node {
        self.expression(Parts::of(pair).take())
    }

    fn body(&mut self, pair: Pair<'a>, keyword: &str) -> Node {
        let body = self.statement(pair);
        if let NodeKind::Locals(_) = self.ast.kind(body) {
            let message = format!("a declaration cannot be the body of `{keyword}`");
            self.errors.push(syntax(message, self.ast.span(body), "put braces around this"));
        }
        body
    }

    fn locals_or_effects(&mut self, mut parts: Parts<'a>) -> NodeKind<'a> {
        let Some(locals) = parts.take_if(&[Rule::locals]) else {
            return NodeKind::Effects(parts.0.map(|pair| self.effect(pair)).collect());
        };
        let mut parts = Parts::of(locals);
        let ty = self.type_name(parts.take());
        let local = |declarator| {
            let mut parts = Parts::of(declarator);
            let local = self.typed_name(ty, &mut parts);
            let value = parts.0.next().map(|pair| self.expression(pair));
            self.add_open_ended(NodeKind::Local(local, value), local.name.span)
        };
        NodeKind::Locals(parts.0.map(local).collect())
    }

    fn effect(&mut self, pair: Pair<'a>) -> Node {
        let node = self.expression(pair);
        let help = match self.ast.kind(node) {
            NodeKind::Assign(..) | NodeKind::Call(..) | NodeKind::New(..) => return node,
            NodeKind::Binary(crate::syntax::Operator::Equal, ..) => "an assignment is written with one `=`",
            _ => "only an assignment, a call or a new object can stand alone",
        };
        self.errors.push(syntax("this is not a statement", self.ast.span(node), "its value is not used").help(help));
        node
    }

    fn groups(&mut self, cases: Pair<'a>) -> Vec<Node> {
        let (mut parts, mut groups) = (Parts::of(cases), Vec::new());
        let is_label = |pair: &Pair| matches!(pair.as_rule(), Rule::case | Rule::default);
        while let Some(start) = parts.0.peek().map(|pair| self.span(pair)) {
            let (mut labels, mut statements) = (Vec::new(), Vec::new());
            while let Some(label) = parts.0.next_if(is_label) {
                labels.extend((label.as_rule() == Rule::default).then(|| Label::Default(self.span(&label))));
                labels.extend(label.into_inner().map(|pair| Label::Case(self.expression(pair))));
            }
            while let Some(statement) = parts.0.next_if(|pair| !is_label(pair)) {
                statements.push(self.statement(statement));
            }
            if labels.is_empty() {
                self.errors.push(syntax("a `switch` starts with `case` or `default`", start, "this has no label"));
            }
            groups.push(self.add_open_ended(NodeKind::Group(labels, statements), start));
        }
        groups
    }
}
