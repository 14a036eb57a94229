//! A target file: everything about a machine but its instructions.

use std::fmt::{Display, Write};

use serde::Deserialize;
use toml::Spanned;

use super::registers::{self, Registers};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::size::Size;
use crate::base::source::{FileId, Sources, Span};

const VERSION: i64 = 1;

/// Text with `{name}` holes. `{{` and `}}` are plain braces.
#[derive(Debug, Deserialize)]
#[serde(transparent)]
pub struct Directive(Spanned<String>);

impl Directive {
    /// The text in turns: plain text, and the name of the hole after it.
    fn pieces(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let mut rest = Some(self.0.get_ref().as_str());
        std::iter::from_fn(move || {
            let text = rest.take()?;
            let Some((plain, after)) = text.split_once('{') else { return Some((text, None)) };
            if let Some(after) = after.strip_prefix('{') {
                rest = Some(after);
                return Some((&text[..=plain.len()], None));
            }
            let (name, after) = after.split_once('}').unwrap_or((after, ""));
            rest = Some(after);
            Some((plain, Some(name)))
        })
    }

    pub fn mentions(&self, hole: &str) -> bool {
        self.pieces().any(|(_, name)| name == Some(hole))
    }

    pub fn fill(&self, holes: &[(&str, &dyn Display)]) -> String {
        let mut text = String::new();
        for (plain, name) in self.pieces() {
            text += &plain.replace("}}", "}");
            if let Some((_, value)) = holes.iter().find(|&&(hole, _)| Some(hole) == name) {
                let _ = write!(text, "{value}");
            }
        }
        text
    }

    fn check(&self, file: FileId, holes: &[&str]) -> Result<()> {
        let Some(unknown) = self.pieces().filter_map(|(_, name)| name).find(|name| !holes.contains(name)) else {
            return Ok(());
        };
        let known: Vec<_> = holes.iter().map(|hole| format!("`{{{hole}}}`")).collect();
        let error = Diagnostic::failure(format!("`{{{unknown}}}` has no meaning here"));
        let error = error.label(Span::new(file, self.0.span()), format!("this text may use {}", known.join(", ")));
        Err(error.suggest(unknown, holes.iter().copied()).into())
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Endian {
    Little,
    Big,
}

/// The assembler's dialect.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Assembly {
    pub comment: String,
    pub local_prefix: String,
    #[serde(default)]
    pub symbol_prefix: String,
    pub text: String,
    pub data: String,
    pub byte: String,
    pub int: String,
    pub word: String,
    pub ascii: Option<String>,
    pub align: Directive,
    pub function_start: Option<Directive>,
    pub function_end: Option<Directive>,
    pub loop_start: Option<String>,
    pub file: Option<Directive>,
    pub line: Option<Directive>,
    /// What goes in a delay slot that nothing useful fills. Absent when branches have none.
    pub delay_slot: Option<String>,
    /// How many lines a conditional branch may span.
    pub branch_reach: Option<usize>,
    pub stub: Directive,
}

impl Assembly {
    /// Whether the line tables can name more than one file.
    pub fn numbers_files(&self) -> bool {
        [&self.file, &self.line].into_iter().flatten().all(|directive| directive.mentions("file"))
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    pub heap: Size,
    pub stack: Size,
}

/// An outside program, and the Debian package that has it.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tool {
    pub program: String,
    #[serde(default)]
    pub arguments: Vec<Directive>,
    pub package: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tools {
    /// Whether the assembly is the product, and runs on the built-in simulator.
    #[serde(default)]
    pub simulator: bool,
    pub assembler: Option<Tool>,
    pub linker: Option<Tool>,
    pub runner: Option<Tool>,
    /// The host architecture, as Rust names it, on which no runner is needed.
    pub native_on: Option<String>,
}

#[derive(Deserialize)]
struct Versioned {
    version: Spanned<i64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: i64,
    name: String,
    #[serde(default)]
    description: String,
    patterns: Spanned<String>,
    #[serde(default)]
    features: Vec<String>,
    word: Spanned<i32>,
    endian: Endian,
    #[serde(default)]
    unaligned_access: bool,
    stack_align: Spanned<i32>,
    registers: registers::Table,
    assembly: Assembly,
    limits: Limits,
    build_limits: Option<Limits>,
    #[serde(default)]
    tools: Tools,
}

#[derive(Debug)]
pub struct Target {
    pub name: String,
    pub description: String,
    /// The pattern file's name, and where it is written.
    pub patterns: (String, Span),
    pub features: Vec<String>,
    /// Bytes in a word.
    pub word: i32,
    pub endian: Endian,
    pub unaligned_access: bool,
    pub stack_align: i32,
    pub registers: Registers,
    pub assembly: Assembly,
    pub limits: Limits,
    /// The defaults of `tigerc build`.
    pub build_limits: Limits,
    pub tools: Tools,
}

impl Target {
    pub fn parse(sources: &Sources, id: FileId) -> Result<Self> {
        let text = &sources.file(id).text;
        let fault = |range, message: &str| Diagnostic::failure(message).label(Span::new(id, range), "here");
        if text.trim().is_empty() {
            return Err(fault(0..0, "the target file is empty").into());
        }
        let parsed = toml::from_str::<File>(text);
        // A later version may have keys that this one rejects, so the version is the better complaint.
        if !matches!(&parsed, Ok(file) if file.version == VERSION)
            && let Ok(Versioned { version }) = toml::from_str(text)
            && *version.get_ref() != VERSION
        {
            return Err(fault(
                version.span(),
                &format!("this tigerc reads version {VERSION} of the format, not {version}"),
            )
            .into());
        }
        let file = parsed.map_err(|error| fault(error.span().unwrap_or(0..0), error.message()))?;
        let (word, stack_align) = (*file.word.get_ref(), *file.stack_align.get_ref());
        if word != 4 && word != 8 {
            return Err(fault(file.word.span(), "a word has 4 or 8 bytes").into());
        }
        if !(word..=256).contains(&stack_align) || stack_align.count_ones() != 1 {
            return Err(fault(
                file.stack_align.span(),
                "the stack's alignment is a power of two from the word size to 256",
            )
            .into());
        }
        let target = Self {
            name: file.name,
            description: file.description,
            patterns: (file.patterns.get_ref().clone(), Span::new(id, file.patterns.span())),
            features: file.features,
            word,
            endian: file.endian,
            unaligned_access: file.unaligned_access,
            stack_align,
            registers: Registers::new(file.registers, id)?,
            assembly: file.assembly,
            limits: file.limits,
            build_limits: file.build_limits.unwrap_or(file.limits),
            tools: file.tools,
        };
        target.check_directives(id)?;
        Ok(target)
    }

    fn check_directives(&self, file: FileId) -> Result<()> {
        let Self { assembly, tools, .. } = self;
        let directives: [(_, &[&str]); 6] = [
            (Some(&assembly.align), &["bytes", "log2"]),
            (assembly.function_start.as_ref(), &["name"]),
            (assembly.function_end.as_ref(), &["name"]),
            (assembly.file.as_ref(), &["file", "name"]),
            (assembly.line.as_ref(), &["file", "line", "column"]),
            (Some(&assembly.stub), &["start", "new_stack", "stack"]),
        ];
        directives
            .iter()
            .try_for_each(|(directive, holes)| directive.map_or(Ok(()), |directive| directive.check(file, holes)))?;
        if !assembly.stub.mentions("start") {
            let error = Diagnostic::failure("the stub never calls `{start}`");
            let start = assembly.stub.0.span().start;
            return Err(error.label(Span::new(file, start..start + 1), "in this text").into());
        }
        let tools = [&tools.assembler, &tools.linker, &tools.runner].into_iter().flatten();
        tools.flat_map(|tool| &tool.arguments).try_for_each(|argument| argument.check(file, &["input", "output"]))
    }
}
